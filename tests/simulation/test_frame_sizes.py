"""What ``choose_frame`` tries and reports at the edges, and what a scheme does to a frame."""

import pytest

from intforce import Channel, FrameFormat, Link, choose_frame, compare, load_code, simulate

QUICK = {"target_fer": 0.3, "max_errors": 10}

pytestmark = pytest.mark.usefixtures("small_batches")


def test_the_symbols_of_ofdm_include_its_prefix():
    channel = Channel([1, 0.3, 0.2])
    chosen = choose_frame(channel, 63, 1.5, scheme="ofdm", prefix=4, **QUICK)
    sent = Link("ofdm", chosen.frame, channel, 20, prefix=4, **chosen.keywords).frame
    assert chosen.symbols == sent.symbols_per_frame == chosen.frame.symbols_per_frame + 4 <= 63


@pytest.mark.parametrize("modulation", [None, "pam2"])
def test_a_whole_rate_may_be_sent_uncoded(modulation):
    """OFDM needs no prefix here, and its search is the quickest."""
    chosen = choose_frame(Channel([1]), 15, 1, scheme="ofdm", modulation=modulation, **QUICK)
    assert chosen.options == ["--code", "none:15", "--modulation", "pam2", "--pad", "0"]


def test_a_gray_scheme_says_that_it_drops_the_shaping():
    frame, schemes = FrameFormat(load_code("nr:600,400"), "pam4", shaping=1.8), ["le", "dfe-gray"]
    points = simulate(Channel([1]), frame, 20, schemes=schemes, max_frames=16)
    rows = compare(Channel([1]), frame, schemes=schemes, **QUICK)
    for shaped, gray in points, rows:
        assert shaped.note is None
        assert "take no shaping" in gray.note
