"""Predictions in searches, stores, tables and plots, and the choice of a frame."""

import json
import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from intforce import (
    BCH,
    Channel,
    Fading,
    FrameFormat,
    InputError,
    Link,
    Scheme,
    choose_frame,
    compare,
    load_code,
    merge_stores,
    plot_error_rates,
    read_curves,
    simulate,
)
from intforce.frames.constellation import Constellation
from intforce.prediction.failure import PredictionFailed
from intforce.report.verdict import judge
from intforce.simulation import predicted_point
from intforce.simulation.frame_search.algebraic_candidates import gray_frames, natural_frames
from intforce.simulation.required_snr.secant import next_snr_db
from intforce.simulation.storage.store import Store
from intforce.simulation.tables.summaries import summary_legend, summary_table

FLAT, SHORT = Channel([1]), FrameFormat(BCH(63, 45), "pam2", 0)
QUICK = {"schemes": "le", "max_errors": 25}


def version(path):
    with sqlite3.connect(path) as store:
        return store.execute("PRAGMA user_version").fetchone()[0]


def test_a_store_keeps_predictions_apart_from_counts(tmp_path, monkeypatch):
    path, merged = tmp_path / "runs.db", tmp_path / "all.db"
    counted = simulate(FLAT, SHORT, 7, store=path, **QUICK)
    assert version(path) == 1
    points = simulate(FLAT, SHORT, [7, 9], store=path, method="predict", workers=2, **QUICK)
    alone = simulate(FLAT, SHORT, 9, method="predict", workers=1, **QUICK)
    assert replace(alone[0], seconds=0) == replace(points[1], seconds=0)
    monkeypatch.setattr(predicted_point, "predict", None)
    assert simulate(FLAT, SHORT, [7, 9], store=path, method="predict", **QUICK) == points
    assert (merge_stores(path, into=merged), merge_stores(path, into=merged)) == (3, 0)
    curves = read_curves(merged, path)
    assert (version(merged), curves) == (2, {"le": [*counted, *points]})

    lines = [each for each in plot_error_rates(curves).axes[0].lines if len(each.get_xdata())]
    assert [(len(x.get_xdata()), x.get_linestyle()) for x in lines] == [(1, "None"), (2, "--")]


@pytest.mark.parametrize(
    ("channel", "code", "scheme", "snr_db", "reason"),
    [
        (FLAT, "eg:63,37", "le", 8, "its floor"),
        (FLAT, "cyclic:7,2,1,1,0,1", "le", 8, "a known number of errors"),
        (FLAT, "bch:63,45", "ofdm", 8, "bursts along one stream"),
        (FLAT, "bch:63,45", "le", -5, "too dense"),
        (FLAT, "bch:63,45", Scheme("mine", lambda *x: Link("le", *x).receiver), 8, "your own"),
        (Fading("flat", (0,), (0,), False), "bch:63,45", "le", 8, "deep fades"),
    ],
)
def test_what_is_not_covered_is_counted_and_says_why(
    channel, code, scheme, snr_db, reason, small_batches, rough_outage
):
    frame = FrameFormat(load_code(code), "pam2", 0)
    (point,) = simulate(channel, frame, snr_db, schemes=scheme, method="predict", max_frames=20)
    assert (point.method, point.frames) == ("count", 20)
    assert reason in point.note


def test_a_search_predicts_through_counted_points_and_bounds_the_rest(small_batches):
    def excess(snr_db):
        return stats.binom.logsf(3, 63, stats.norm.sf(10 ** (snr_db / 20))) + 10 * 2.302585

    rows = compare(FLAT, SHORT, schemes="le,ofdm", target_fer=1e-10, max_errors=25)
    assert rows[0].required_snr_db == pytest.approx(optimize.brentq(excess, 0, 20), abs=0.1)
    counted, predicted = (
        [x.snr_db for x in rows[0].curve if x.method == m] for m in ("count", "predict")
    )
    assert len(counted) == 1
    assert counted[0] in predicted
    assert rows[0].note is None
    assert (rows[1].method, rows[1].required_snr_db) == ("count", None)
    assert rows[1].note.startswith("cannot be predicted")
    assert 6 < rows[1].required_snr_low_db < rows[0].required_snr_db
    text = " ".join(judge(rows)[0].sentences)
    assert "(predicted)" in text
    assert "ofdm" not in text
    with pytest.raises(InputError, match="too low to count"):
        compare(FLAT, SHORT, target_fer=1e-10, method="count")


def altered_predictions(monkeypatch, change):
    """Pass each prediction through ``change(prediction, snr_db)``."""
    real = predicted_point.predict
    monkeypatch.setattr(
        predicted_point, "predict", lambda x, *rest: change(real(x, *rest), x.link.snr_db)
    )


def test_a_failed_estimate_is_never_a_rate_nor_stored(monkeypatch, tmp_path, small_batches):
    def failing(prediction, snr_db):
        if snr_db > 11:
            raise PredictionFailed("the test says so")
        return prediction

    altered_predictions(monkeypatch, failing)
    path = tmp_path / "runs.db"
    (row,) = compare(FLAT, SHORT, target_fer=1e-12, store=path, **QUICK)
    assert (row.required_snr_db, row.method) == (None, "count")
    assert row.note.startswith("cannot be predicted, as the test says so")
    (point,) = simulate(FLAT, SHORT, 12, method="predict", max_frames=10, store=path, **QUICK)
    assert (point.method, point.note) == ("count", "counted and not predicted, as the test says so")
    assert all(x.snr_db <= 11 for x in read_curves(path)["le"] if x.method == "predict")


def test_a_prediction_that_a_count_contradicts_stays_out_of_the_verdict(monkeypatch, small_batches):
    def hopeful(found, _):
        return found._replace(**{x: getattr(found, x) / 5 for x in ("fer", "fer_low", "fer_high")})

    altered_predictions(monkeypatch, hopeful)
    (row,) = compare(FLAT, SHORT, target_fer=1e-10, **QUICK)
    assert row.note.startswith("warning: a count contradicts the prediction")
    (contest,) = judge([row])
    assert contest.sentences == ["A count contradicts the prediction for le."]
    other = replace(row, scheme="dfe", note=None)
    assert [each.title for each in judge([row, other])] == ["Baselines", "Left out"]
    assert [cell.endswith("†") for cell in summary_table([row, other]).rows[0][1:]] == [True, False]
    assert "† le on 1: warning: a count contradicts" in summary_legend([row, other])


def test_an_old_stores_failure_is_marked_and_its_predictions_are_not_reused(tmp_path):
    path = tmp_path / "runs.db"
    now = simulate(FLAT, SHORT, [8, 9], store=path, method="predict", **QUICK)
    with Store(path) as store:
        old = [x._replace(method=x.method | {"revision": 1}) for x in store.predictions()]
    old[1].result.update(fer=0.0, fer_low=0.0, fer_high=1.6e-7)
    with Store(tmp_path / "old.db", create=True) as store:
        store.write_predictions(old)
    curves = read_curves(tmp_path / "old.db")
    kept, failed = curves["le"]
    assert (kept.fer, kept.note[:7]) == (now[0].fer, "warning")
    assert (np.isnan(failed.fer), failed.note[:6]) == (True, "cannot")
    figure = plot_error_rates(curves)
    assert [len(x.get_xdata()) for x in figure.axes[0].lines].count(2) == 0
    assert "le: warning: predicted by an earlier method" in figure.subfigs[0].get_supxlabel()
    (again,) = simulate(FLAT, SHORT, 9, store=tmp_path / "old.db", method="predict", **QUICK)
    assert again.fer == now[1].fer


def test_the_secant_does_not_return_to_a_rate_out_of_range():
    fers = {15.67: 0.999993, 18.5: 1.1e-11, 18.75: 8.6e-13, 19.25: 2e-14}
    assert all(15.9 < next_snr_db(fers, target) < 18.5 for target in np.logspace(-9, -1, 200))


def test_an_error_floor_over_the_target_is_not_reached(small_batches):
    """One tap cannot remove this ISI, and one pattern of symbols in 32 closes the eye."""
    channel, frame = Channel([1, 0.21, 0.21, 0.21, 0.21, 0.21]), FrameFormat(BCH(63, 45), "pam2", 0)
    (row,) = compare(channel, frame, target_fer=1e-12, ffe_taps=1, **QUICK)
    assert (row.required_snr_db, row.note) == (None, "not reached by 45 dB")


def test_every_output_marks_a_prediction(cli, tmp_path, small_batches, rough_plots):
    words = "1", "--code", "bch:63,45", "--modulation", "pam2", "--scheme", "le", "--max-errors", 25
    words += "--method", "predict", "--store", tmp_path / "runs.db"
    assert "errors per word" in cli("simulate", *words, "--snr", 9, "--csv", tmp_path / "a.csv").out
    assert ",predict," in (tmp_path / "a.csv").read_text()
    (point,) = json.loads(cli("simulate", *words, "--snr", 9, "--json").out)
    assert (point["method"], point["frames"], len(point["errors_in_word"])) == ("predict", 0, 5)
    search = "compare", *words, "--target-fer", 1e-3
    assert "predicted" in cli(*search, "--markdown").out
    assert "  predicted" in cli(*search, "--report", tmp_path / "a.html").out
    assert "(predicted)" in (tmp_path / "a.html").read_text("utf-8")


def test_ethernets_links_have_its_frame_whatever_is_asked_for(small_batches):
    rows = simulate(Channel([1, 0.5]), SHORT, 30, schemes="ethernet", max_frames=2)
    assert [(row.rate, row.symbols, row.frame_errors) for row in rows] == [
        (5140 / 2720, 5440, 0)
    ] * 4


@pytest.mark.parametrize(
    ("symbols", "rate", "modulation"),
    [
        (2720, 1.889, "pam4"),
        (300, 1.2, "pam4"),
        (70, 5, "qam64"),
        (200, 2.3, "pam6"),
        (9, 1, "pam2"),
    ],
)
def test_every_candidate_keeps_to_the_length_and_the_rate(symbols, rate, modulation):
    constellation = Constellation.named(modulation)
    frames = [x.frame for group in natural_frames(constellation, symbols, rate) for x in group]
    for group in gray_frames(constellation, symbols, rate) if modulation != "pam6" else ():
        frames += [Link("dfe-gray", x.frame, FLAT, 20, **x.options).frame for x in group]
    assert frames
    assert all(each.symbols_per_frame <= symbols and each.rate >= rate for each in frames)


def test_a_low_target_moves_parity_to_the_upper_level(cli, small_batches, rough_predictions):
    words = "--symbols", 63, "--rate", 1.4, "--scheme", "le", "--max-errors", 25
    found = json.loads(cli("frame", "1", *words, "--target-fer", 1e-6, "--json").out)
    assert found["options"][1].count("+") == 1
    assert found["symbols"] <= 63
    assert found["rate"] >= 1.4
    assert cli("simulate", "1", "--snr", 25, "--max-frames", 5, *found["options"]).code == 0
    assert len(choose_frame(FLAT, 63, 1.8, scheme="le", max_errors=10).frame.codes) == 1
    with pytest.raises(InputError, match="no frame of 100 symbols on pam4"):
        choose_frame(FLAT, 100, 2.5, modulation="pam4")


def test_a_countable_target_gets_an_ldpc_code_and_shaping(small_batches):
    chosen = choose_frame(FLAT, 1200, 1.7, scheme="le", target_fer=0.2, max_errors=15)
    assert (chosen.options[1][:3], chosen.options[-2]) == ("nr:", "--shaping")
    assert chosen.symbols <= 1200
    assert chosen.frame.rate >= 1.7
    assert chosen.result.gap_to_gaussian_rate_db < 1.5


def test_a_filter_given_as_an_array_sets_the_least_pad():
    with pytest.raises(InputError, match="no frame of 15 symbols"):
        choose_frame(FLAT, 15, 1.5, integer_filter=np.ones(12, int))
