"""Every example in the README and the docs runs, and their links lead somewhere."""

import math
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot

import intforce

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
TUTORIAL = DOCS / "guides" / "tutorial.md"
NUMBER = re.compile(r"\d(?:,?\d)*(?:\.(\d+))?(?:e([-+]?\d+))?")
TERMS = (
    "AWGN, FEC, pre-FEC, KP4, NRZ, insertion loss, Monte Carlo, importance sampling, BICM, PAPR, "
    "multilevel splitting, target response, ENOB, channel estimation, synchronization"
)
TOLERANCE_DB = 0.05
FRAMES = 2  # that another processor's rounding may turn from right to wrong, or back


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def value(number):
    return float(number[0].replace(",", ""))


def last_digit(number):
    """Return one unit of a number's last digit, or zero for an integer, which is exact."""
    decimals, exponent = number.groups("")
    return 10.0 ** (int(exponent or 0) - len(decimals)) if decimals or exponent else 0


def tolerances(text):
    """Yield how far each number may move, by its unit or by the heading of its column."""
    headings = []
    for line in text.splitlines():
        if not line or line.startswith("scheme "):  # A table's heading or its end.
            headings = list(re.finditer(r"\S+(?: \S+)*", line))
        cells = [
            (next((each[0] for each in headings if each.end() > number.start()), ""), number)
            for number in NUMBER.finditer(line)
        ]
        errors = next((value(number) for column, number in cells if column == "errors"), 0)
        for column, number in cells:
            if re.search("Msym/s|ns/symbol", column):  # the machine's speed
                yield math.inf
            elif column == "errors":
                yield FRAMES
            elif errors and re.search("FER|BER|CI", column):
                # An interval's lower end, and the bit errors, move a little more than the count.
                yield value(number) * 1.5 * FRAMES / errors + last_digit(number)
            elif line.startswith(" dB", number.end()) or re.search(
                r"dB|SNR|Eb/N0|gap|margin|\+-", column
            ):
                yield max(TOLERANCE_DB, last_digit(number))
            else:
                yield last_digit(number)


def assert_alike(printed, shown):
    """The words must be the same, and the numbers as near as another processor's would be."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), printed
    numbers = zip(NUMBER.finditer(printed), NUMBER.finditer(shown), tolerances(shown), strict=True)
    for ours, theirs, tolerance in numbers:
        is_near = abs(value(ours) - value(theirs)) <= 1.001 * tolerance
        assert is_near, f"the page shows {theirs[0]} for {ours[0]} in\n{printed}"


SHOWN = """\
scheme    SNR  frames  errors       FER  blind gap  margin (dB)   rate  Msym/s
if      23.00   7,168     105  1.46e-02       6.60        +4.17  1.889   142.7

Ideal DFE  21.68 dB
Cursor     39.76 mV
"""


@pytest.mark.parametrize(
    ("shown", "near", "far"),
    [
        ("23.00", "23.04", "23.30"),
        ("6.60", "6.56", "6.30"),
        ("4.17", "4.21", "4.47"),
        ("21.68", "21.72", "21.98"),
        ("39.76", "39.77", "39.79"),
        ("1.889", "1.888", "1.892"),
        ("7,168", "7,168", "7,169"),
        ("105", "107", "110"),
        ("1.46e-02", "1.49e-02", "1.55e-02"),
        ("142.7", "14.3", "-"),
    ],
)
def test_rounding_is_allowed_for_and_a_change_such_as_three_tenths_of_a_db_is_not(shown, near, far):
    assert_alike(SHOWN.replace(shown, near), SHOWN)
    with pytest.raises(AssertionError):
        assert_alike(SHOWN.replace(shown, far), SHOWN)


def pictures(text):
    return set(re.findall(r"!\[[^]]*\]\(([^)]*)\)", text))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty folder to work in, and no window for a figure."""
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield tmp_path
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_examples_run(page, cli, capsys, folder):
    text, names = page.read_text("utf-8"), {}
    blocks = re.findall(r"^```(python|console)\n(.*?)^```", text, re.S | re.M)
    if any("examples/" in block for _, block in blocks):
        shutil.copytree(ROOT / "examples", folder / "examples")
    for language, block in blocks:
        if language == "python":
            exec(block, names)
            capsys.readouterr()
            continue
        for command, shown in re.findall(r"^\$ intforce (.*)\n((?:(?!\$).*\n)*)", block, re.M):
            run = cli(*shlex.split(command))
            assert run.code == 0, run.err
            if shown.strip():
                assert_alike(run.out, shown)
    if page == TUTORIAL:
        assert {path.name for path in folder.iterdir()} == pictures(text)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_page_is_in_the_readme_and_every_picture_on_a_page():
    linked = set(re.findall(r"\]\((docs/[\w/-]+\.md)", PAGES[0].read_text("utf-8")))
    assert linked == set(map(page_name, PAGES[1:]))
    shown = {page.parent / name for page in PAGES for name in pictures(page.read_text("utf-8"))}
    assert shown == {*DOCS.rglob("*.png"), *DOCS.rglob("*.svg")}


def test_the_readme_is_short_and_opens_with_the_commands_that_ci_runs():
    lines = PAGES[0].read_text("utf-8").splitlines()
    run, test = (line for line in lines[:20] if line.startswith("python3 -m venv"))
    script = (ROOT / ".ci" / "run").read_text("utf-8")
    assert len(lines) <= 110
    assert test in script
    assert run.partition("bin/intforce ")[2] in script


def test_the_changelog_opens_with_the_version_and_the_citation_does_not_repeat_it():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert re.findall(r"^## (.*)", (DOCS / "changelog.md").read_text("utf-8"), re.M)[0] == version
    assert "\nversion:" not in (ROOT / "CITATION.cff").read_text("utf-8")


def test_each_citation_is_in_the_list_of_sources():
    sources = (DOCS / "reference" / "references.md").read_text("utf-8")
    entries = [entry.partition("\n\n")[0] for entry in sources.split("\n- ")[1:]]
    text = "".join(page.read_text("utf-8") for page in PAGES)
    cited = re.findall(r"\[(\w[\w-]*)[^][]*\s(\d{4})\]\([./\w]*references\.md", text)
    assert len(cited) > 20
    for author, year in cited:
        assert any(author in entry and f"({year})" in entry for entry in entries), author


@pytest.mark.parametrize("term", TERMS.split(", "))
def test_a_search_for_a_textbook_term_finds_the_glossary_and_another_page(term):
    pattern = re.compile(term.replace(" ", r"\s"), re.I)
    found = [page.name for page in PAGES[1:] if pattern.search(page.read_text("utf-8"))]
    assert "glossary.md" in found
    assert len(found) > 1


def test_the_tutorial_uses_only_the_public_names():
    code = "".join(re.findall(r"^```python\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.S | re.M))
    assert set(re.findall(r"^(?:import|from) (\w+)", code, re.M)) == {
        "intforce",
        "matplotlib",
        "numpy",
    }
    assert set(re.findall(r"intforce\.(\w+)", code)) <= set(intforce.__all__)
    assert not re.search(r"\._\w", code)


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"`(\w+)", (DOCS / "reference" / "api.md").read_text("utf-8"))
    assert set(intforce.__all__) <= set(listed)
    assert all(getattr(intforce, name).__doc__ for name in intforce.__all__)


def test_the_examples_of_extending_are_short_and_use_only_the_public_names():
    text = (DOCS / "guides" / "extending.md").read_text("utf-8")
    examples = re.findall(r"^```python\n(.*?)^```", text, re.S | re.M)
    assert len(examples) == 3
    for example in examples:
        assert len(example.splitlines()) < 30
        assert re.findall(r".*\bimport\b.*", example) == ["import intforce"]
        assert set(re.findall(r"intforce\.(\w+)", example)) <= set(intforce.__all__)
