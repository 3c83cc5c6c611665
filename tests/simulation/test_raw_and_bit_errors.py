"""The pre-FEC error rate and the post-FEC BER of a comparison's rows."""

import pytest
from scipy import stats
from support import SCHEMES

from intforce import (
    BCH,
    Channel,
    FrameFormat,
    ReedSolomon,
    compare,
    load_channel_or_fading,
    simulate,
)

FRAME = FrameFormat(BCH(255, 223))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_with_no_isi_the_raw_errors_explain_the_lost_frames(scheme, small_batches, short_trials):
    """They are independent, so the binomial's tail gives the target back, for a hard decoder."""
    (row,) = compare(Channel([1]), FRAME, schemes=scheme, target_fer=0.2, max_errors=60, depth=2)
    (decoder,) = row.hardware["decoders"]
    n = int(decoder["code"].split(":")[1].split(",")[0])
    lost = stats.binom.sf(decoder["corrects"], n, row.raw_error_rate)
    if row.soft_decoding or scheme in ("if-np", "rsse"):  # Their later attempts save frames.
        assert lost > 0.3
    else:  # A precoder doubles the errors, and makes them come in pairs.
        assert lost == pytest.approx(0.2, abs=0.15 if "precoded" in scheme else 0.1)


@pytest.mark.parametrize("method", ["count", "predict"])
def test_the_raw_error_rate_is_that_of_4_pam(method):
    (row,) = compare(Channel([1]), FRAME, schemes="le", target_fer=0.01, method=method)
    symbol_errors = 1.5 * stats.norm.sf((10 ** (row.required_snr_db / 10) / 5) ** 0.5)
    assert row.raw_error_rate == pytest.approx(symbol_errors, rel=0.12)
    assert row.ber == pytest.approx(
        0.01 * 5.3 * 1.5 / 510, rel=0.25
    )  # A lost word has t + 1 or so.


def test_under_fading_there_is_a_raw_rate_but_no_one_receiver(rough_outage):
    ensemble, frame = load_channel_or_fading("rayleigh:2"), FrameFormat(BCH(63, 45), "qam4")
    (row,) = compare(ensemble, frame, schemes="dfe", target_fer=0.2, max_errors=20)
    assert 0.01 < row.raw_error_rate < 0.1
    assert row.hardware is None


@pytest.mark.parametrize(
    ("scheme", "code", "snr_db"),
    [
        ("if", BCH(255, 223), 16.3),
        ("if", ReedSolomon(255, 239), 17),
        ("dfe", BCH(255, 223), 18.5),
        ("ethernet-dfe-precoded", BCH(255, 223), 16.4),
        ("mlse", BCH(255, 223), 16),
    ],
)
def test_a_predicted_lost_frame_has_the_wrong_bits_of_a_counted_one(scheme, code, snr_db):
    setting = Channel([1, 0.9]), FrameFormat(code), snr_db
    (counted,) = simulate(*setting, schemes=scheme)
    (predicted,) = simulate(*setting, schemes=scheme, method="predict", max_errors=25)
    assert predicted.method == "predict"
    assert predicted.ber / predicted.fer == pytest.approx(counted.ber / counted.fer, rel=0.35)
