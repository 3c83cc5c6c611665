"""``intforce simulate``."""

from dataclasses import asdict
from typing import Annotated

import typer

from intforce.arguments import parse_snrs
from intforce.cli.channel_options import ChannelArgument, ChannelOptions
from intforce.cli.groups import Subject
from intforce.cli.link_options import FrameOptions, SchemeOptions, lane_use, scheme_keywords
from intforce.cli.output import JsonFlag, announce_compilation, print_json
from intforce.cli.run_options import (
    METHOD_HELP,
    SCHEME_HELP,
    CsvOption,
    PlotOption,
    RunOptions,
    SnrsOption,
    check_run,
    parse_count,
)
from intforce.cli.running import picture, run_and_deliver
from intforce.schemes.registry import scheme_list

EXAMPLES = """
# Two schemes at two SNRs
intforce simulate proakis-b --normalize --snr 20,23 --scheme if,dfe

# A curve that a later run can resume or extend
intforce simulate 1,0.9 --snr 15:0.5:17 --store runs.db --plot rates.png
"""


def simulate(
    context: typer.Context,
    source: ChannelArgument,
    *,
    snr: SnrsOption = None,
    ebn0: Annotated[
        str | None,
        Subject.CHANNEL.option("DB", "In place of --snr: Eb/N0, at each scheme's own rate."),
    ] = None,
    scheme: Annotated[str, Subject.RECEIVERS.option("LIST", SCHEME_HELP)] = "if",
    max_errors: Annotated[
        str, Subject.RUN.option("N", "Stop a point at this many frame errors.")
    ] = "100",
    max_frames: Annotated[
        str | None,
        Subject.RUN.option(
            "N", "Or at this many frames. Default: 1e5, or 1e4 with fading or pilots."
        ),
    ] = None,
    method: Annotated[str, Subject.RUN.option("count|predict", METHOD_HELP)] = "count",
    csv: CsvOption = None,
    plot: PlotOption = None,
    json: JsonFlag = False,
    running: RunOptions,
    framing: FrameOptions,
    designing: SchemeOptions,
    reading: ChannelOptions,
) -> None:
    """Find error rates on a channel, by Monte Carlo simulation or by prediction."""
    snrs = None if snr is None else parse_snrs(snr)
    energies = None if ebn0 is None else parse_snrs(ebn0, "--ebn0")
    errors = parse_count("--max-errors", max_errors)
    frames = None if max_frames is None else parse_count("--max-frames", max_frames)
    check_run([source], [csv], plot, running.store)

    from intforce.simulation.error_rates import ErrorRates
    from intforce.simulation.simulate import simulate as run
    from intforce.simulation.tables.cells import order_lines
    from intforce.simulation.tables.formats import as_csv
    from intforce.simulation.tables.points import errors_text, rates_table

    announce_compilation()
    schemes, options = [each.name for each in scheme_list(scheme)], scheme_keywords(designing)
    framing = framing.as_given(context)
    channel = reading.load_or_fading(source, **lane_use(framing, designing))
    frame = framing.frame(channel)
    levels, field = (
        list(dict.fromkeys(energies or snrs or [0.0])),
        "ebn0_db" if energies else "snr_db",
    )
    latest: dict[tuple[str, float], ErrorRates] = {}

    def curves() -> dict[str, list[ErrorRates]]:
        def place(point: ErrorRates) -> int:
            return levels.index(min(levels, key=lambda level: abs(level - getattr(point, field))))

        ordered = sorted(latest.values(), key=place)
        return {name: [point for point in ordered if point.scheme == name] for name in schemes}

    def points() -> list[ErrorRates]:
        return [point for curve in curves().values() for point in curve]

    def show() -> None:
        if json:
            print_json([asdict(point) for point in points()])
        else:
            print(rates_table(points()).text())
            notes = dict.fromkeys(f"{x.scheme}: {x.note}" for x in points() if x.note)
            for line in *order_lines(points()), *notes:
                print(line)
            for point in points() if len(levels) == 1 else ():
                if point.method == "predict":
                    print(f"\n{errors_text(point)}")

    def draw() -> bytes:
        from intforce.report.curves import plot_error_rates

        return picture(plot_error_rates(curves(), axis=field), plot)

    run_and_deliver(
        lambda: run(
            channel,
            frame,
            snrs,
            ebn0_db=energies,
            schemes=schemes,
            max_errors=errors,
            max_frames=frames,
            method=method,
            progress=lambda point: latest.update({(point.scheme, point.snr_db): point}),
            **running.keywords(),
            **options,
        ),
        view=lambda: ("", rates_table(list(latest.values())[-200:])),
        show=show,
        outputs={
            csv: lambda: as_csv([asdict(point) for point in points()]).encode(),
            plot: draw,
        },
        has_results=lambda: bool(latest),
    )
