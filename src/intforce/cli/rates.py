"""``intforce rates``."""

from dataclasses import asdict
from typing import Annotated

from intforce.arguments import parse_snrs
from intforce.cli.channel_options import ChannelArgument, ChannelOptions
from intforce.cli.groups import Subject
from intforce.cli.link_options import SchemeOptions, own_modulation, scheme_keywords, tap_limits
from intforce.cli.output import JsonFlag, announce_compilation, print_json
from intforce.cli.run_options import (
    SCHEME_HELP,
    AxisOption,
    CsvOption,
    PlotOption,
    SnrsOption,
    check_run,
    parse_count,
)
from intforce.errors import one_of
from intforce.files.output import write_whole

EXAMPLES = """
# Three receivers beside the channel's limits
intforce rates proakis-b --snr 10:5:20 --scheme if,le,dfe --plot rates.png
"""


def rates(
    source: ChannelArgument,
    *,
    snr: SnrsOption = None,
    modulation: Annotated[
        str | None, Subject.FRAME.option("NAME", "Such as pam2, pam4 or qam16. Default: pam4.")
    ] = None,
    pad: Annotated[int, Subject.FRAME.option("N", "I(D) may have one tap more than this.")] = 7,
    scheme: Annotated[str, Subject.RECEIVERS.option("LIST", SCHEME_HELP)] = "if,le,dfe,dfe-ideal",
    symbols: Annotated[str, Subject.RUN.option("N", "Symbols to send at each point.")] = "262144",
    seed: Annotated[int, Subject.RUN.option("N", "The same seed gives the same rates.")] = 0,
    workers: Annotated[int | None, Subject.RUN.option("N", "Cores to use. Default: all.")] = None,
    csv: CsvOption = None,
    plot: PlotOption = None,
    axis: AxisOption = "snr",
    json: JsonFlag = False,
    designing: SchemeOptions,
    reading: ChannelOptions,
) -> None:
    """Find each receiver's achievable rate (GMI), beside the channel's limits."""
    snrs, count = None if snr is None else parse_snrs(snr), parse_count("--symbols", symbols)
    one_of("--axis", axis, ("snr", "ebn0"))
    check_run([source], [csv], plot)

    from intforce.frames.constellation import Constellation
    from intforce.simulation.rates.information_rates import information_rates, information_table
    from intforce.simulation.tables.formats import as_csv

    announce_compilation()
    options = scheme_keywords(designing)
    use = tap_limits(designing)
    use |= {"modulation": Constellation.named(modulation).name} if modulation else {}
    channel = reading.load_or_fading(source, **use)
    rows = information_rates(
        channel,
        snrs,
        schemes=scheme,
        modulation=modulation or own_modulation(channel),
        pad=pad,
        symbols=count,
        seed=seed,
        workers=workers,
        **options,
    )
    records = [asdict(row) for row in rows]
    if json:
        print_json(records)
    else:
        print(information_table(rows).text())
        widest = max(row.rate_high - row.rate for row in rows)
        print(f"Rates are in bits a symbol, within +-{widest:.3f} at 95% confidence.")
        if any(row.is_upper_bound for row in rows):
            print("<= marks an upper bound: the channel's trellis is too large.")
        if noted := next((row.note for row in rows if row.note), None):
            print(f"The three limits are {noted}.")
    if csv:
        write_whole(csv, as_csv(records).encode())
    if plot:
        from intforce.report.rates_plot import plot_information_rates
        from intforce.report.style import save

        save(plot_information_rates(rows, axis=axis), plot)
