"""``intforce compare``."""

import shlex
import shutil
import sys
import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from intforce.cli.channel_options import CHANNEL_HELP, ChannelOptions
from intforce.cli.groups import Subject
from intforce.cli.lane_options import LaneOptions
from intforce.cli.link_options import FrameOptions, SchemeOptions
from intforce.cli.output import JsonFlag, announce_compilation, note, print_json
from intforce.cli.run_options import CsvOption, PlotOption, RunOptions, check_run
from intforce.cli.running import picture, run_and_deliver
from intforce.cli.studies import Flags, SearchOptions, studies_of
from intforce.errors import InputError
from intforce.files.content import printable
from intforce.files.output import is_stream

if TYPE_CHECKING:
    from intforce.simulation.error_rates import ErrorRates
    from intforce.simulation.required_snr.result import Comparison
    from intforce.simulation.study import Study
    from intforce.simulation.tables.formats import Table

_SOURCES = f"{CHANNEL_HELP} A folder of Touchstone files is a lane, as for budget."
_SWEEP = (
    "Repeat for each value of a numeric option, such as ffe-taps, or of a lane's key, such as "
    "rx.adc_bits or extra_loss_db."
)

EXAMPLES = """
# Three schemes on two channels
intforce compare 1,0.9 proakis-b --normalize --scheme if,if-np,dfe

# From a folder of Touchstone files to a report at 1e-12
intforce compare examples/lane --baud 26.5625G --package 802.3ck-long \\
    --scheme if,ethernet-dfe --ffe-taps 24 --target-fer 1e-12 \\
    --best-frames --report report.html
"""


def compare(
    context: typer.Context,
    sources: Annotated[list[str], Subject.CHANNEL.argument("CHANNEL...", _SOURCES)],
    *,
    searching: SearchOptions,
    sweep: Annotated[list[str] | None, Subject.RUN.option("NAME=A,B,C", _SWEEP)] = None,
    report: Annotated[
        Path | None, Subject.OUTPUT.option("FILE.html", "Write a self-contained HTML report.")
    ] = None,
    csv: CsvOption = None,
    plot: PlotOption = None,
    taps: Annotated[
        bool, Subject.OUTPUT.flag("--taps", "Print each receiver's FFE and target response too.")
    ] = False,
    markdown: Annotated[
        bool, Subject.OUTPUT.flag("--markdown", "Print one Markdown table, a row per channel.")
    ] = False,
    json: JsonFlag = False,
    running: RunOptions,
    framing: FrameOptions,
    designing: SchemeOptions,
    reading: ChannelOptions,
    lanes: LaneOptions,
) -> None:
    """Find each scheme's required SNR on each channel, and its margin on a lane."""
    if json and markdown:
        raise InputError("choose one of --json and --markdown")
    if len(sweep or ()) > 1:
        raise InputError("one --sweep is taken at a time; run the command again for the other")
    check_run(sources, [report, csv], plot, running.store)
    if report and report.suffix.lower() not in (".html", ".htm") and not is_stream(report):
        raise InputError(f"{report}: a report's name must end in .html; --plot draws a PDF")

    from intforce.simulation.study import run_studies
    from intforce.simulation.tables.studies import frame_warnings

    announce_compilation()
    flags = Flags(searching, running, framing.as_given(context), designing, reading, lanes)
    studies = studies_of(
        sources,
        flags,
        sweep[0] if sweep else None,
        with_twins=bool(report) or not (json or markdown),
    )
    for warning in dict.fromkeys(each for study in studies for each in frame_warnings(study)):
        note(warning)
    progress = _Progress(studies)
    where = {"workers": running.workers, "store": running.store, "cluster": running.cluster}
    run_and_deliver(
        partial(run_studies, studies, progress.update, **where),
        view=progress.view,
        show=partial(_show, studies, json, markdown, taps),
        outputs={
            csv: partial(_csv, studies),
            report: partial(_report, studies, _command(context)),
            plot: partial(_plot, studies, plot),
        },
        has_results=lambda: any(row.curve for row in _rows(studies)),
        unfinished=progress.unfinished,
    )


class _Progress:
    """The latest point of each search that is still running."""

    def __init__(self, studies: "list[Study]") -> None:
        self._studies = studies
        self._latest: dict[tuple[str, str], ErrorRates] = {}

    def update(self, news: "Comparison | ErrorRates") -> None:
        from intforce.simulation.error_rates import ErrorRates

        if isinstance(news, ErrorRates):
            self._latest[news.channel, news.scheme] = news
        else:
            self._latest.pop((news.channel, news.scheme), None)

    def view(self) -> "tuple[str, Table]":
        from intforce.simulation.tables.points import rates_table

        done = sum(len(each.finished) for each in self._studies)
        status = f"{done} of {sum(len(each.schemes) for each in self._studies)} searches done."
        return f"{status} The latest points of the rest:", rates_table(list(self._latest.values()))

    def unfinished(self) -> str:
        status, table = self.view()
        return f"{status}\n{table.text()}" if table.rows else ""


def _rows(studies: "list[Study]") -> "list[Comparison]":
    return [row for study in studies for row in study.rows]


def _show(studies: "list[Study]", json: bool, markdown: bool, taps: bool) -> None:
    from intforce.report.verdict import overall
    from intforce.simulation.tables.studies import records
    from intforce.simulation.tables.summaries import summary_legend, summary_table

    rows, done = _rows(studies), [study for study in studies if study.finished]
    if json:
        print_json(records(studies, with_taps=taps))
    elif markdown:
        print(f"{summary_table(rows).markdown()}\n\n{summary_legend(rows)}")
    else:
        parts = [part for study in done for part in _paragraphs(study, taps)]
        if len(done) > 1:
            if done[0].sweep:
                parts.append(f"{_fitted(summary_table(rows))}\n{_filled(summary_legend(rows))}")
            parts.append("\n".join(overall(rows, [row for x in done for row in x.twins])))
        print("\n\n".join(filter(None, parts)))


def _paragraphs(study: "Study", with_taps: bool) -> list[str]:
    from intforce.report.verdict import judge, ranking
    from intforce.simulation.tables.studies import remarks, taps_lines
    from intforce.simulation.tables.summaries import by_class, classed_table, hardware_table

    rows = study.rows
    title = f"{study.label}, at a frame error rate of {study.case.target_fer:g}"
    hardware = hardware_table([row for own in by_class(rows).values() for row in own])
    return [
        "\n".join(
            [printable(title), _fitted(classed_table(rows)), *map(printable, remarks(study))]
        ),
        _fitted(hardware) if hardware.rows else "",
        "\n".join(taps_lines(study)) if with_taps else "",
        "\n".join(map(_filled, ranking([*rows, *study.twins]))) if len(rows) > 1 else "",
        *(
            f"{each.headline}\n{textwrap.indent(_filled(' '.join(each.sentences)), '  ')}"
            for each in judge(rows, study.twins)
        ),
    ]


def _fitted(table: "Table") -> str:
    return (
        table.fitted(shutil.get_terminal_size().columns) if sys.stdout.isatty() else table
    ).text()


def _filled(text: str) -> str:
    return textwrap.fill(text, 78, break_on_hyphens=False)


def _csv(studies: "list[Study]") -> bytes:
    from intforce.simulation.tables.formats import as_csv
    from intforce.simulation.tables.studies import records

    rows = records(studies)
    for row in rows:  # Each option gets a column.
        words = row["options"] or []
        row["options"] = {x[2:]: y for x, y in zip(words[::2], words[1::2], strict=True)} or None
    return as_csv(rows).encode()


def _report(studies: "list[Study]", command: str) -> bytes:
    from intforce.report.page import html_report

    return html_report([study for study in studies if study.finished], command).encode()


def _plot(studies: "list[Study]", path: Path | None) -> bytes:
    from intforce.report.curves import plot_comparison
    from intforce.report.margin_plots import plot_sweep

    return picture(
        plot_sweep(studies) if studies[0].sweep else plot_comparison(_rows(studies)), path
    )


def _command(context: typer.Context) -> str:
    """Spell this run as a shell line, without the options that change no result."""
    # A word such as -0.2,1 arrives with a space before it; see main.
    words = [word.removeprefix(" ") for word in context.params["sources"]]
    for parameter in context.command.params:
        name, value = parameter.name, context.params.get(str(parameter.name))
        if name in ("sources", "workers", "cluster", "store") or value in (
            None,
            (),
            parameter.default,
        ):
            continue
        if isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
        else:
            for each in value if isinstance(value, tuple | list) else [value]:
                words += [parameter.opts[0], str(each)]
    return shlex.join(["intforce", "compare", *words])
