import matplotlib
import pytest

from intforce.errors import InputError
from intforce.report.style import plain, render, save, styled_figure


def test_users_text_stays_text():
    with matplotlib.rc_context({"svg.fonttype": "none"}), styled_figure() as figure:
        axes = figure.subplots()
        axes.plot([0, 1], label=plain(r"_$x$ $\nonsense{$"))
        axes.legend()
        assert rb"_$x$ $\nonsense{$" in render(figure, "svg")


@pytest.mark.parametrize(
    ("name", "mark"), [("a.PNG", b"PNG"), ("a.svg", b"svg"), ("a.pdf", b"PDF")]
)
def test_the_suffix_sets_the_format_and_no_setting_leaks(tmp_path, name, mark):
    before = matplotlib.rcParams["axes.grid"]
    with styled_figure() as figure:
        figure.subplots()
    save(figure, tmp_path / name)
    assert mark in (tmp_path / name).read_bytes()[:200]
    assert matplotlib.rcParams["axes.grid"] == before


@pytest.mark.parametrize(("name", "cause"), [("a", "must end in"), ("no/a.png", "does not exist")])
def test_bad_paths(tmp_path, name, cause):
    with styled_figure() as figure, pytest.raises(InputError, match=cause):
        save(figure, tmp_path / name)
