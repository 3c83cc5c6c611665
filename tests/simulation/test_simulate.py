"""``simulate``: its stop rule, its statistics and its agreement with closed forms."""

import platform
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from intforce import BCH, Channel, CyclicLDPC, FrameFormat, InputError, Uncoded
from intforce.channels.fading import Fading
from intforce.equalizers.capacity import gaussian_rate
from intforce.schemes.registry import SCHEMES
from intforce.simulation import experiment as experiments
from intforce.simulation import point as points
from intforce.simulation.counts import Tally
from intforce.simulation.error_rates import interval
from intforce.simulation.outage import outage_probability, outage_snr
from intforce.simulation.simulate import simulate
from intforce.simulation.workers import local_pool

CHANNEL, FRAME = Channel([1, 0.9]).normalized(), FrameFormat(BCH(1023, 923))
FLAT = Fading("flat", (0,), (0,))


def counts(results):
    return [replace(each, seconds=0) for each in results]


@pytest.mark.parametrize(("workers", "task_seconds"), [(1, 0), (2, 0.1), (5, 100)])
def test_a_point_stops_at_the_first_batch_that_reaches_the_errors(
    workers, task_seconds, monkeypatch
):
    monkeypatch.setattr(points, "frames_per_batch", lambda *_: 256)
    monkeypatch.setattr(local_pool.LocalPool, "task_seconds", task_seconds)
    point = points.Point(experiments.Experiment(CHANNEL, FRAME, SCHEMES["if"], {}, seed=7), 18.6)
    batches = []
    while np.count_nonzero(batches) < 60:
        batches.append(point.batch(len(batches))[0])
    (found,) = simulate(CHANNEL, FRAME, 18.6, max_errors=60, seed=7, workers=workers)
    assert len(batches) > 10
    assert found.frames == np.size(batches)
    assert (found.frame_errors, found.bit_errors) == (np.count_nonzero(batches), np.sum(batches))


@pytest.mark.parametrize("frames", [1, 255, 256, 257, 1000])
def test_the_frame_budget_is_met_exactly_by_the_start_of_a_longer_run(frames):
    point = points.Point(experiments.Experiment(CHANNEL, FRAME, SCHEMES["if"], {}, seed=0), 18)
    errors = np.concatenate([point.batch(index)[0] for index in range(5)])[:frames]
    (found,) = simulate(CHANNEL, FRAME, 18, max_frames=frames, max_errors=10**6)
    assert (found.frames, found.bit_errors) == (frames, errors.sum())
    assert (found.bits, found.symbols) == (frames * 1932, frames * 1023)


def test_schemes_meet_the_same_noise_and_seeds_do_not():
    frame = FrameFormat(BCH(63, 51), "pam2", 0)
    linear, ideal = simulate(Channel([1]), frame, 6, schemes=["le", "dfe-ideal"])
    assert linear.bit_errors == ideal.bit_errors
    assert simulate(Channel([1]), frame, 6, schemes="le", seed=1)[0].bit_errors != ideal.bit_errors


@pytest.mark.parametrize("modulation", ["pam2", "qam4"])
def test_uncoded_errors_follow_the_q_function_of_ebn0(modulation):
    frame = FrameFormat(Uncoded(100), modulation, 0)
    (found,) = simulate(Channel([1]), frame, 8, schemes="le", max_errors=5000)
    assert found.ber == pytest.approx(stats.norm.sf(np.sqrt(2 * 10 ** (found.ebn0_db / 10))), 0.05)


def test_each_link_is_designed_once(monkeypatch):
    designs, link = [], experiments.Link
    monkeypatch.setattr(
        experiments, "Link", lambda *args, **kw: designs.append(args) or link(*args, **kw)
    )
    simulate(CHANNEL, FRAME, [18, 19, 19.0], schemes="if,le", max_frames=2000, workers=2)
    assert len(designs) == 4


def test_memory_does_not_grow_with_the_batches(monkeypatch, tmp_path):
    errors = np.ones(256, np.int64)
    monkeypatch.setattr(points.Point, "batch", lambda *_: (errors, 0.0))
    monkeypatch.setattr(local_pool.LocalPool, "task_seconds", 0.005)
    monkeypatch.setattr("intforce.simulation.storage.store.SAVE_SECONDS", 0.02)
    simulate(CHANNEL, FRAME, 18, max_frames=1)
    tracemalloc.start()
    try:
        frames, store = 256 * 12_000, tmp_path / "runs.db"
        simulate(CHANNEL, FRAME, 18, max_errors=frames, max_frames=frames, workers=1, store=store)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1_000_000  # a list of the batches would take 2 MB


@pytest.mark.parametrize(("errors", "frames"), [(0, 50), (1, 1000), (100, 12345), (7, 7)])
def test_independent_frames_get_the_exact_binomial_interval(errors, frames):
    exact = stats.binomtest(errors, frames).proportion_ci()
    assert interval(Tally(frames, errors, 0, errors, errors), 1) == pytest.approx(tuple(exact))


@pytest.mark.parametrize(("size", "spread"), [(4, 0.2), (32, 0.2), (32, 3), (32, 1000)])
@pytest.mark.parametrize("blocks", [50, 2000])
def test_intervals_cover_when_frames_fail_together(size, spread, blocks):
    rng, covered = np.random.default_rng(1), 0
    for _ in range(400):
        errors = rng.binomial(size, rng.beta(0.03 * spread, 0.97 * spread, blocks))
        tally = Tally(blocks * size, errors.sum(), 0, np.count_nonzero(errors), errors @ errors)
        low, high = interval(tally, size)
        covered += low <= 0.03 <= high
    assert covered >= 0.925 * 400


def test_flat_rayleigh_fading_matches_its_closed_forms():
    frame, snr = FrameFormat(Uncoded(32), "qam4", 0), 10**1.5
    options = {"schemes": "le", "max_frames": 8000, "max_errors": 8000, "frames_per_draw": 16}
    (found,) = simulate(FLAT, frame, 15, **options)

    def lost(bits):
        def density(gain):
            return np.exp(-gain) * (1 - stats.norm.cdf(np.sqrt(snr * gain)) ** bits)

        return integrate.quad(density, 0, 10)[0]

    assert found.fer_low < lost(64) < found.fer_high
    naive = stats.binomtest(found.frame_errors, found.frames).proportion_ci()
    assert found.fer_high - found.fer_low > 2.5 * (naive.high - naive.low)
    assert (found.draws, found.outage) == (500, pytest.approx(lost(64 * 16), abs=0.06))
    assert found.capacity_outage == pytest.approx(1 - np.exp(-3 / snr), abs=0.01)
    assert outage_snr(FLAT, 2, True, 0.1) == pytest.approx(10 * np.log10(-3 / np.log(0.9)), abs=0.3)
    assert outage_snr(FLAT, 2, True, 1e-5) is None


def test_outage_of_real_symbols_on_a_complex_ensemble_agrees_with_the_gaussian_rate():
    fading, rng = Fading("two", (0, 1), (0, 0)), np.random.default_rng(5)
    rates = np.array([gaussian_rate(fading.draw(rng), 10, is_complex=False) for _ in range(600)])
    assert outage_probability(fading, 1.9, False, 10) == pytest.approx(
        np.mean(rates < 1.9), abs=0.06
    )


def test_fading_counts_do_not_depend_on_the_workers(rough_outage):
    fading, frame = Fading("three", (0, 1, 2), (0, 0, 0), False), FrameFormat(BCH(63, 51))
    one, two = (simulate(fading, frame, 20, max_errors=30, workers=count) for count in (1, 3))
    assert counts(one) == counts(two)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"schemes": ["if", "magic"]}, "not 'magic'"),
        ({"schemes": []}, "at least one"),
        ({"schemes": "le,dfe", "dfe_taps": -1}, "dfe: dfe_taps"),
        ({"snr_db": []}, "1 to 1,000 SNR points"),
        ({"snr_db": [20, np.nan]}, "snr_db"),
        ({"channel": None}, "must be a Channel"),
        ({"frame": 4}, "FrameFormat"),
        ({"max_frames": 0}, "max_frames"),
        ({"max_errors": 1.5}, "max_errors"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"frames_per_draw": 0}, "frames_per_draw"),
        ({"ffe_tapz": 3}, "no scheme takes ffe_tapz"),
    ],
)
def test_bad_input_is_refused_before_any_batch(keywords, message):
    seen = []
    with pytest.raises(InputError, match=message):
        simulate(
            **{"channel": CHANNEL, "frame": FRAME, "snr_db": 20} | keywords, progress=seen.append
        )
    assert not seen


def test_groups_of_batches_count_alike_however_a_run_is_cut(tmp_path):
    frame, channel = FrameFormat(CyclicLDPC.euclidean(63, 37)), Channel([1, 0.9])

    def run(frames, **settings):
        settings |= {"schemes": "rsse-turbo", "max_frames": frames, "max_errors": 1e9}
        (point,) = simulate(channel, frame, 14, iterations=2, **settings)
        return point.frames, point.frame_errors, point.bit_errors

    whole, store = run(16_000, workers=1), tmp_path / "runs.db"
    assert run(10_240, store=store)[1] < whole[1]  # five batches, so one of the third group's four
    assert run(16_000, store=store, workers=3) == whole


@pytest.mark.skipif(
    platform.system() != "Linux" or platform.libc_ver()[0] != "glibc",
    reason="it asks glibc about its heap",
)
def test_the_hosts_allocator_is_left_alone():
    """A 24 MiB block is mapped apart from the heap, unless glibc's threshold has been raised."""
    program = """
import ctypes, numpy, intforce
class Heap(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_int * 10)]
mallinfo = ctypes.CDLL(None).mallinfo
mallinfo.restype = Heap
frame = intforce.FrameFormat(intforce.BCH(63, 51))
intforce.simulate(intforce.Channel([1, 0.9]), frame, 30, max_frames=100)
before = mallinfo().counts[4]
block = numpy.empty(24 * 2**20, numpy.uint8)
assert mallinfo().counts[4] - before >= block.size
"""
    subprocess.run([sys.executable, "-c", program], check=True)
