"""``compare`` and its search, against closed forms."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from intforce import BCH, Channel, FrameFormat, InputError, Uncoded
from intforce.channels.fading import Fading
from intforce.simulation import point as points
from intforce.simulation.compare import compare
from intforce.simulation.counts import Tally
from intforce.simulation.error_rates import interval
from intforce.simulation.required_snr.crossing import find_crossing

SHORT = FrameFormat(BCH(63, 51), "pam2", 0)


def search(curve, rng, start=10):
    """Run the search on coin tosses, and return its result and the frames it took."""
    steps, spent = find_crossing(start, 0.25, 1e-2, 100, 1), 0
    try:
        snr, budget = next(steps)
        while True:
            failed = np.cumsum(rng.random(budget.max_frames) < curve(snr))
            frames = min(int(np.searchsorted(failed, budget.max_errors)) + 1, failed.size)
            errors, spent = failed[frames - 1], spent + frames
            low, high = interval(Tally(frames, errors, 0, errors, errors), 1)
            rates = {"fer": errors / frames, "fer_low": low, "fer_high": high}
            snr, budget = steps.send(SimpleNamespace(snr_db=snr, frames=frames, **rates))
    except StopIteration as end:
        return end.value, spent


@pytest.mark.parametrize("db_a_decade", [0.1, 0.5, 10])
@pytest.mark.parametrize(("answer", "start"), [(21.1, 10), (21.1, 30), (40.6, 44)])
def test_the_interval_covers_the_true_crossing(db_a_decade, answer, start):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(40):
        found, _ = search(lambda snr: 1e-2 * 10 ** min((answer - snr) / db_a_decade, 9), rng, start)
        assert found.low_db <= found.snr_db <= found.high_db
        covered += found.low_db <= answer <= found.high_db
    assert covered >= 36


def test_the_band_of_a_steep_curve_is_extrapolated_in_place_of_a_third_long_run():
    def exact(snr_db):
        return 0.0095 * 10 ** min((21 - snr_db) / 0.4, 2)

    evenly = SimpleNamespace(random=lambda count: np.arange(1, count + 1) * 0.618034 % 1)
    found, _ = search(exact, evenly)
    assert found.curve[-1].snr_db == 21 < found.high_db
    assert exact(found.high_db) * found.curve[-1].fer_high / exact(21) == pytest.approx(1e-2, 0.02)


def test_a_floor_is_not_reached_and_that_is_found_quickly():
    found, frames = search(lambda _: 0.2, np.random.default_rng(0))
    assert found[:3] == (None, None, None)
    assert (found.curve[-1].snr_db, frames < 2500) == (45, True)


def test_a_bch_code_needs_what_the_binomial_tail_says():
    def excess(snr_db):
        return stats.binom.sf(2, 63, stats.norm.sf(10 ** (snr_db / 20))) - 1e-2

    exact = optimize.brentq(excess, 0, 20)
    (row,) = compare(Channel([1]), SHORT, schemes="le", max_errors=400)
    assert (
        row.required_snr_low_db < exact < row.required_snr_high_db < row.required_snr_low_db + 0.2
    )
    capacity_db = 10 * math.log10(2 ** (2 * 51 / 63) - 1)
    assert row.gap_to_capacity_db == pytest.approx(row.required_snr_db - capacity_db, abs=1e-6)
    assert (row.rate, row.latency, row.transmitter_needs_channel) == (51 / 63, 63, False)


def test_under_fading_the_gap_is_to_the_outage_capacity():
    frame = FrameFormat(Uncoded(32), "qam4", 0)
    (row,) = compare(Fading("flat", (0,), (0,)), frame, schemes="le", target_fer=0.2, max_errors=40)
    limit = 10 * math.log10(-3 / math.log(0.8))
    assert row.required_snr_db - row.gap_to_capacity_db == pytest.approx(limit, abs=0.3)


def test_too_few_errors_for_a_lower_end_still_give_an_answer(small_batches, rough_outage):
    (row,) = compare(Channel([1, 0.5]), SHORT, schemes="dfe", target_fer=0.3, max_errors=1)
    assert row.note is None
    flat = Fading("flat", (0,), (0,), False)
    (row,) = compare(flat, SHORT, schemes="le", target_fer=0.3, max_errors=1)
    assert (row.required_snr_low_db, row.curve[0].snr_db > -60) == (None, True)


def test_a_scheme_that_cannot_run_is_a_row_unless_none_can():
    channels = [Channel([1, 1], "same"), Channel([1], "same"), Channel([1e-3], "weak")]
    null, fine, weak = compare(channels, SHORT, schemes="le", criterion="zf")
    assert (null.required_snr_db, null.note.startswith("cannot run: ")) == (None, True)
    assert (fine.channel, fine.note) == ("same (2)", None)
    assert (weak.required_snr_db, weak.note) == (None, "not reached by 45 dB")
    with pytest.raises(InputError, match="criterion"):
        compare(channels, SHORT, schemes="le,dfe", criterion="best")


def test_a_stored_comparison_runs_nothing_again(tmp_path, monkeypatch, small_batches):
    def run(**keywords):
        rows = compare(Channel([1, 0.5]), SHORT, schemes="le,dfe", **keywords)
        return [(row.required_snr_db, row.required_snr_high_db) for row in rows]

    first = run(store=tmp_path / "runs.db", workers=3)
    assert run(workers=1) == first
    batches, batch = [], points.Point.batch
    monkeypatch.setattr(
        points.Point, "batch", lambda *args: batches.append(args[1]) or batch(*args)
    )
    assert run(store=tmp_path / "runs.db") == first
    assert set(batches) <= {0}  # but for short probes, which end inside a stored batch
