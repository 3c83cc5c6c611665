"""``intforce compare`` and its report."""

import csv
import json
import re
import shlex
from html.parser import HTMLParser

import pytest

from intforce.cli.run_options import SCHEME_HELP
from intforce.schemes.registry import SCHEMES, scheme_list

QUICK = ("--scheme", "if,le", "--max-errors", 20, "--target-fer", 0.1)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], {}
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if self.tags and data.strip():
            self.text.setdefault(self.tags[-1], []).append(data)


def test_the_reference_snrs_on_proakis_b(shared, cli):
    table = csv.DictReader((shared / "reference" / "required-snr.csv").read_text().splitlines())
    (expected,) = (row for row in table if row["channel"] == "proakis-b")
    words = ["--normalize", "--scheme", "if,dfe,dfe-ideal,le", "--json"]
    *rows, linear = json.loads(cli("compare", "proakis-b", *words).out)
    for row in rows:
        assert row["required_snr_db"] == pytest.approx(float(expected[row["scheme"]]), abs=0.2)
        assert row.keys() >= {"channel", "rate", "gap_to_capacity_db"}
    assert (linear["required_snr_db"], linear["note"]) == (None, "not reached by 45 dB")


def test_the_report_stands_alone_keeps_names_as_text_and_reproduces(
    cli, tmp_path, monkeypatch, small_batches, rough_plots
):
    monkeypatch.chdir(tmp_path)
    name = "=<script>alert('$x$')[red]|.txt"
    (tmp_path / name).write_text("1\n0.9\n")
    words = [name, "-0.2,1", *QUICK, "--seed", 5, "--no-trim", "--normalize", "--csv", "rows.csv"]
    first = cli("compare", *words, "--workers", 1, "--report", "page.html")
    page = Page((tmp_path / "page.html").read_text())
    assert name in first.out
    assert name in page.text["h2"]
    assert "script" not in page.tags
    assert "if" in page.text.get("code", [])
    assert not re.search(r"&lt;/?(p|code)&gt;", (tmp_path / "page.html").read_text())
    assert page.tags.count("img") == 6
    assert all(link.startswith(("data:", "#")) for link in page.links)

    def rows():
        found = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
        return [row | {"seconds_per_symbol": ""} for row in found]

    before, command = rows(), shlex.split(page.text["pre"][0])
    assert before[0]["channel"] == f"'{name}"
    assert command[:4] == ["intforce", "compare", name, "-0.2,1"]
    assert "--no-trim" in command
    again = cli(
        *(word for word in command[1:] if word not in ("--report", "page.html")), "--markdown"
    )
    assert rows() == before
    assert r"| =\<script\>alert('\$x\$')\[red\]\|.txt | " in again.out


def test_each_file_may_have_its_own_baud_rate(shared, cli, small_batches):
    path = shared / "channels" / "peters_01_0605_B1_thru.s4p"
    words = ["--normalize", "--json", *QUICK]
    slow, _, fast, _ = json.loads(cli("compare", f"{path}@5G", path, "--baud", "16G", *words).out)
    assert slow["channel"].endswith("thru.s4p@5G")
    assert slow["required_snr_db"] < fast["required_snr_db"] - 1
    alone = json.loads(cli("compare", path, "--baud", "5G", *words).out)[0]
    assert alone["required_snr_db"] == slow["required_snr_db"]


def test_all_and_the_help_name_every_scheme():
    assert set(re.findall(r"[a-z-]+", SCHEME_HELP)) >= SCHEMES.keys()
    assert [scheme.name for scheme in scheme_list("le, all")] == [
        "le",
        *(name for name in SCHEMES if name != "le" and "ethernet" not in name),
    ]


def verdict(cli, *words):
    return " ".join(cli("compare", *words).out.split())


def test_no_credit_is_taken_where_the_filter_is_one(cli, small_batches):
    text = verdict(cli, "1,0.5", "--normalize", "--scheme", "if,if-np,dfe", "--max-errors", 10)
    assert "Sequence: integer forcing adds nothing. if-np needs 16." in text
    assert "wins" not in text


def test_the_filters_share_is_measured_though_its_twin_was_not_asked_for(cli, small_batches):
    words = ["1,0,0,0.9", "--code", "bch:255,223", "--target-fer", 0.1, "--max-errors", 20]
    ours, twin = json.loads(cli("compare", *words, "--scheme", "if,le", "--json").out)
    assert (ours["filter"], twin["filter"]) == ([1, 0, 0, 1], None)
    share = twin["required_snr_db"] - ours["required_snr_db"]
    assert f"The filter is worth {share:.2f} dB" in verdict(cli, *words, "--scheme", "if,dfe")
    assert len(json.loads(cli("compare", *words, "--scheme", "if,dfe", "--json").out)) == 2


def test_the_verdict_says_when_only_one_side_decodes_softly(cli, small_batches, short_trials):
    words = "1,0.9", "--scheme", "if-turbo,dfe", "--target-fer", 0.3, "--max-errors", 5
    for code, is_unequal in ("bch:63,51", True), ("chase:63,51", False):
        assert ("and a hard-decision decoder" in verdict(cli, *words, "--code", code)) == is_unequal
