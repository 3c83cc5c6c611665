"""A cluster gives the counts that threads give. Every socket here is this test's own."""

import asyncio
import io
import os
import pickle
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

import intforce
from intforce import BCH, Channel, Decoded, FrameFormat, InputError, Link, Noise, Scheme
from intforce.simulation import cluster
from intforce.simulation.simulate import simulate
from intforce.simulation.storage.store import Store
from intforce.simulation.workers import dask_pool

distributed = pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
psutil = pytest.importorskip("psutil")


def run(frames=20_000, **keywords):
    channel, frame = Channel([1, 0.9]).normalized(), FrameFormat(BCH(1023, 923))
    found = simulate(channel, frame, [18, 18.7, 30], max_frames=frames, **keywords)
    return [replace(each, seconds=0) for each in found]


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "")  # Dask sets it, and it slows later children.


@pytest.fixture
def scheduler():
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=options,
    ) as started:
        yield started


def test_a_local_cluster_stays_on_loopback_and_survives_a_killed_worker(monkeypatch):
    started, make, listening = [], distributed.LocalCluster, []
    monkeypatch.setattr(
        distributed,
        "LocalCluster",
        lambda **keywords: started.append(make(**keywords)) or started[0],
    )

    def kill_a_worker(rates):
        if rates.frames > 256 and not listening:
            workers = [psutil.Process(nanny.pid) for nanny in started[0].workers.values()]
            for process in psutil.Process(), *workers:
                sockets = process.net_connections()
                listening.extend(each.laddr.ip for each in sockets if each.status == "LISTEN")
            workers[0].kill()

    environment = dict(os.environ)
    assert (
        run(cluster="local", workers=2, progress=kill_a_worker) == run(workers=1) == run(workers=2)
    )
    assert set(listening) == {"127.0.0.1"}
    assert dict(os.environ) == environment


def test_an_address_joins_a_cluster_and_leaves_it_running(scheduler):
    first, second = (run(6000, cluster=scheduler.scheduler_address) for _ in range(2))
    assert first == second == run(6000)


def test_losing_the_scheduler_is_a_message(scheduler, monkeypatch):
    monkeypatch.setattr(dask_pool, "CONNECT_SECONDS", 1)
    address = scheduler.scheduler_address
    with pytest.raises(OSError, match=f"the cluster at {address} failed"):
        run(cluster=address, progress=lambda _: scheduler.close())


def test_an_unreachable_scheduler_is_a_message(monkeypatch):
    monkeypatch.setattr(dask_pool, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            run(cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:port", "nonsense://127.0.0.1"])
def test_a_malformed_address_is_a_message_and_leaves_no_client_behind(address, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("a client was made"))
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        run(cluster=address)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match='extra "cluster"'):
        run(cluster="local")


def test_users_parts_run_on_workers_that_have_no_copy_of_them():
    """This module cannot be imported by a worker, any more than a notebook can."""

    class Binary(Noise):
        def draw(self, count, rng, is_complex=False):
            return rng.choice([-1.0, 1.0], count)

    class Lazy(BCH):
        def decode(self, received):
            return Decoded(received, received[:, self.n - self.k :], received[:, 0] < 2)

    mine = Scheme("mine", lambda *given: build_elsewhere(*given))
    arguments = Channel([1, 0.9], noise=Binary()), FrameFormat(Lazy(63, 51)), 11.5
    threads, processes = (
        simulate(*arguments, schemes=[mine], max_frames=2000, max_errors=2000, workers=1, **where)
        for where in ({}, {"cluster": "local"})
    )
    assert 100 < threads[0].frame_errors < 1900
    assert replace(threads[0], seconds=0) == replace(processes[0], seconds=0)


def build_elsewhere(frame, channel, snr_db):
    return Link("dfe", frame, channel, snr_db).receiver


def test_a_part_that_cannot_travel_is_a_message(scheduler):
    lock = threading.Lock()
    mine = Scheme("mine", lambda *given: lock and build_elsewhere(*given))
    with pytest.raises(InputError, match=r"cannot be sent to a cluster: .*lock"):
        run(schemes=mine, cluster=scheduler.scheduler_address)


def when_it_waits(monkeypatch, action):
    """Act when a run says that it has no workers, which is after its first checks."""
    monkeypatch.setattr(
        dask_pool._log, "warning", lambda text, *_: "no workers" in text and action()
    )
    ask, times = dask_pool._DaskPool._ask, iter(range(120))

    def ask_with_an_end(*given):
        assert next(times, None) is not None, "no worker came"
        return ask(*given)

    monkeypatch.setattr(dask_pool._DaskPool, "_ask", ask_with_an_end)
    monkeypatch.setattr(dask_pool, "ANSWER_SECONDS", 60)


def without_workers(scheduler):
    scheduler.scale(0)
    scheduler.sync(scheduler._correct_state)
    return scheduler.scheduler_address


def test_an_altered_worker_that_joins_late_counts_nothing(scheduler, tmp_path, monkeypatch):
    """It has our version number and revision, and sees no errors."""
    original, skipped = Path(intforce.__file__).parent, shutil.ignore_patterns("__pycache__")
    altered = shutil.copytree(original, tmp_path / "intforce", ignore=skipped)
    with (altered / "simulation" / "point.py").open("a") as file:
        file.write("Point.run = lambda self, start, end, _: Span(start, end, [], 1.0, 1.0)\n")
    address = without_workers(scheduler)
    command = [sys.executable, "-m", "dask", "worker", address, "--host", "127.0.0.1"]
    command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def join():
            settings = os.environ | {"PYTHONPATH": str(tmp_path)}
            stack.callback(stack.enter_context(subprocess.Popen(command, env=settings)).kill)

        when_it_waits(monkeypatch, join)
        with pytest.raises(InputError, match=r"worker at tcp://127\S+ runs another intforce"):
            run(cluster=address, store=tmp_path / "runs.db")
    with Store(tmp_path / "runs.db") as store:
        assert list(store.records()) == []


def test_a_worker_with_the_first_release_refuses_a_job(scheduler, monkeypatch):
    class WithoutOurModules(pickle.Unpickler):
        def find_class(self, module, name):
            raise ModuleNotFoundError(module)

    def as_released(job):
        revision, point = WithoutOurModules(io.BytesIO(job)).load()
        if revision != 1:
            raise RuntimeError("a worker has another version of intforce")
        return point

    monkeypatch.setattr(cluster, "_point", as_released)
    with pytest.raises(OSError, match="a worker has another version of intforce"):
        run(cluster=scheduler.scheduler_address)


def old_dask(**_):
    return {"packages": {"distributed": "2020.1.0"}}


def test_a_scheduler_with_another_dask_is_named(scheduler, monkeypatch):
    monkeypatch.setitem(scheduler.scheduler.handlers, "versions", old_dask)
    ours = re.escape(distributed.__version__)
    with pytest.raises(InputError, match=f"scheduler at .* Dask 2020.1.0 and this machine {ours}"):
        run(cluster=scheduler.scheduler_address)


def test_a_late_worker_with_another_dask_is_named_before_it_gets_a_task(scheduler, monkeypatch):
    address = without_workers(scheduler)
    monkeypatch.setattr(distributed.Worker, "versions", lambda *_, **__: old_dask())
    when_it_waits(monkeypatch, lambda: scheduler.scale(1))
    with pytest.raises(InputError, match=r"the worker at \S+ has Dask 2020.1.0"):
        run(cluster=address)
    assert scheduler.scheduler.n_tasks == 0


def test_a_scheduler_that_stops_answering_is_a_message(scheduler, monkeypatch, caplog):
    async def silence(**_):
        await asyncio.sleep(3600)

    def fall_silent():
        monkeypatch.setitem(scheduler.scheduler.handlers, "ncores", silence)
        monkeypatch.setattr(dask_pool, "ANSWER_SECONDS", 0.05)

    warn = dask_pool._log.warning
    monkeypatch.setattr(dask_pool, "_leave", lambda client: client.close())  # in its own time
    monkeypatch.setattr(dask_pool._log, "warning", lambda *given: warn(*given) or fall_silent())
    with pytest.raises(OSError, match="the scheduler stopped answering"):
        run(cluster=without_workers(scheduler))
    assert caplog.text.count("is not answering; waiting") == 1


def test_a_script_without_a_main_guard_is_told_once(tmp_path):
    (tmp_path / "script.py").write_text(
        "from intforce.simulation.workers.pool import open_pool\nwith open_pool(1, 'local'): pass\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 1
    assert done.stderr.count("Traceback") == 1
    assert 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]


def test_the_documented_commands_give_every_socket_an_address():
    """Without --host a worker's nanny listens everywhere, and without the other so does HTTP."""
    text = (Path(__file__).parents[2] / "docs" / "guides" / "simulation.md").read_text("utf-8")
    commands = [shlex.split(line) for line in re.findall(r"^dask .*", text, re.M)]
    assert [words[1] for words in commands] == ["scheduler", "worker"]
    for words in commands:
        assert "--host" in words
        assert words[words.index("--dashboard-address") + 1] == "127.0.0.1:0"
