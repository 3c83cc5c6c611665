"""Worker processes take work from this one, and never change a count."""

import pickle
import subprocess
import sys
import threading
import time
from contextlib import nullcontext
from dataclasses import replace

import numba
import psutil
import pytest

import intforce
from intforce.schemes.registry import SCHEMES
from intforce.simd import sources
from intforce.simulation.experiment import Experiment
from intforce.simulation.point import Point
from intforce.simulation.workers import compile_ahead, local_pool, process

FADING = intforce.load_channel_or_fading("gaussian:3")
FRAME = intforce.FrameFormat(intforce.BCH(63, 51))
STARTING = threading.Lock()  # held while a worker process starts

pytestmark = pytest.mark.usefixtures("rough_outage")


class Enough(Exception):
    pass


@pytest.fixture
def calls(monkeypatch):
    """What became of each call to a worker process, by its method."""
    outcomes, call = [], process.WorkerProcess.call

    def recorded(self, job, method, *arguments):
        try:
            with STARTING if method == "warm_up" else nullcontext():
                result = call(self, job, method, *arguments)
        except process.WorkerLost:
            outcomes.append("lost")
            raise
        outcomes.append(method)
        return result

    monkeypatch.setattr(local_pool, "SHORT_RUN_SECONDS", 0)
    monkeypatch.setattr(process.WorkerProcess, "call", recorded)
    yield outcomes
    process.stop_spares()


def counts_until(is_enough, **settings):
    """Run on two workers until ``is_enough()``, and check the counts against one worker's."""
    seen, deadline = [], time.monotonic() + 100

    def progress(rates):
        seen.append(rates)
        while STARTING.locked() and time.monotonic() < deadline:
            time.sleep(0.02)  # Frames that are run meanwhile would all have to be run again.
        assert time.monotonic() < deadline
        if is_enough():
            raise Enough

    def run(**more):
        return intforce.simulate(FADING, FRAME, 18, max_errors=1e9, **settings, **more)

    with pytest.raises(Enough):
        run(max_frames=1e9, workers=2, progress=progress)
    (alone,) = run(max_frames=seen[-1].frames, workers=1)
    assert 0 < alone.frame_errors < alone.frames
    assert replace(alone, seconds=0) == replace(seen[-1], seconds=0)


def worker_processes():
    described = (x.as_dict(["cmdline", "pid"], ad_value=[]) for x in psutil.Process().children())
    return [psutil.Process(x["pid"]) for x in described if "worker.serve" in str(x["cmdline"])]


def test_a_worker_process_gives_the_same_counts_and_is_replaced_if_it_dies(calls):
    def is_enough():
        if calls.count("run") >= 3 and "killed" not in calls:
            calls.append("killed")
            for each in worker_processes():
                each.kill()
        return "lost" in calls and calls[-2:] == ["run", "run"]

    counts_until(is_enough)
    assert calls.count("warm_up") == 2


def test_another_build_is_no_help(calls, monkeypatch):
    monkeypatch.setattr(process, "sources", type("Build", (), {"DIGEST": sources.DIGEST[::-1]}))
    counts_until(lambda: calls)
    assert calls == ["lost"]


def test_your_own_parts_stay_in_this_process(calls):
    built = []

    def build(frame, channel, snr_db):
        built.append(channel.name)
        return intforce.IntegerForcingReceiver(frame, channel, snr_db)

    scheme = intforce.Scheme("mine", build)
    intforce.simulate(FADING, FRAME, 18, schemes=scheme, max_frames=400, max_errors=1e9, workers=2)
    assert len(built) >= 100
    assert not calls
    assert not worker_processes()


def test_a_script_needs_no_main_guard_and_leaves_no_process(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        """
import intforce, psutil, time
from intforce.simulation import outage
from intforce.simulation.workers import process

print("started")
outage._DRAWS = 200
call, helped = process.WorkerProcess.call, []
process.WorkerProcess.call = lambda *arguments: (call(*arguments), helped.append(1))[0]

def progress(rates):
    if len(helped) > 1:
        raise SystemExit(print(*(each.pid for each in psutil.Process().children())))
    if not helped:
        time.sleep(0.1)  # to leave the core to the process that is starting

fading, frame = intforce.Fading("two", (0, 1), (0, 0)), intforce.FrameFormat(intforce.BCH(63, 51))
intforce.simulate(fading, frame, 30, max_frames=1e9, max_errors=1e9, workers=2, progress=progress)
"""
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=100)
    started, pid = run.stdout.split()
    assert (started, run.stderr) == ("started", "")
    assert not psutil.pid_exists(int(pid))


def test_a_helper_compiles_the_later_schemes_only_once_this_process_compiles(monkeypatch):
    started, warmed, is_done = [], [], threading.Event()

    class Helper:
        def __init__(self):
            started.append(self)

        def call(self, job, method):
            warmed.append((pickle.loads(job).experiment.scheme.name, method))
            if len(warmed) == 2:
                is_done.set()

        def stop(self):
            started.remove(self)

    monkeypatch.setattr(compile_ahead, "WorkerProcess", Helper)
    jobs = [Point(Experiment(FADING, FRAME, SCHEMES[name], {}), 20) for name in ("dfe", "le")]
    with compile_ahead.compiling_ahead(jobs):
        pass
    numba.njit(lambda: 1)()
    with compile_ahead.compiling_ahead(jobs):
        assert not started
        numba.njit(lambda: 2)()
        assert is_done.wait(30)
        assert len(started) == 1
    assert warmed == [("dfe", "warm_up"), ("le", "warm_up")]
    assert not started
