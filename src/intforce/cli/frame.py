"""``intforce frame``."""

import shlex
from typing import TYPE_CHECKING, Annotated, Any

from intforce.cli.channel_options import ChannelArgument, ChannelOptions
from intforce.cli.groups import Subject
from intforce.cli.link_options import SchemeOptions, scheme_keywords, tap_limits
from intforce.cli.output import JsonFlag, announce_compilation, note, print_json
from intforce.cli.run_options import RunOptions, check_run, parse_count

if TYPE_CHECKING:
    from intforce.simulation.choose_frame import FrameChoice

_KEYS = (
    *("channel", "scheme", "target_fer", "method", "rate", "required_snr_db"),
    *("required_snr_low_db", "required_snr_high_db", "gap_to_gaussian_rate_db"),
    *("margin_db", "filter", "note", "raw_error_rate", "ber", "hardware"),
)

EXAMPLES = """
# The best frame of up to 255 symbols, with 1.7 bits in each
intforce frame 1,0.9 --normalize --symbols 255 --rate 1.7 --scheme if
"""


def frame(
    source: ChannelArgument,
    *,
    symbols: Annotated[int, Subject.TARGET.option("N", "The maximum frame length, in symbols.")],
    rate: Annotated[
        float, Subject.TARGET.option("BITS", "The minimum rate, in information bits per symbol.")
    ],
    scheme: Annotated[
        str, Subject.RECEIVERS.option("NAME", "The scheme to choose it for.")
    ] = "if-np",
    target_fer: Annotated[
        float, Subject.TARGET.option("RATE", "The target post-FEC frame error rate.")
    ] = 1e-2,
    modulation: Annotated[
        str | None,
        Subject.FRAME.option("NAME", "Default: the smallest that carries the rate, or the next."),
    ] = None,
    max_errors: Annotated[
        str, Subject.RUN.option("N", "Four times as many halve the confidence interval.")
    ] = "100",
    json: JsonFlag = False,
    running: RunOptions,
    designing: SchemeOptions,
    reading: ChannelOptions,
) -> None:
    """Choose the zero padding and each bit level's code for a length, rate and target."""
    errors = parse_count("--max-errors", max_errors)
    check_run([source], [], None, running.store)

    from intforce.simulation.choose_frame import choose_frame

    announce_compilation()
    options = scheme_keywords(designing)
    chosen = choose_frame(
        reading.load_or_fading(source, **tap_limits(designing)),
        symbols,
        rate,
        scheme=scheme.strip().lower(),
        target_fer=target_fer,
        modulation=modulation,
        max_errors=errors,
        progress=note,
        **running.keywords() | options,
    )
    if json:
        figures: dict[str, Any] = {key: getattr(chosen.result, key) for key in _KEYS}
        print_json({"options": chosen.options, "symbols": chosen.symbols} | figures)
    else:
        print(_as_text(chosen))


def _as_text(chosen: "FrameChoice") -> str:
    from intforce.simulation.tables.summaries import comparison_table

    row = chosen.result
    title = f"In {chosen.symbols:,} symbols, at a frame error rate of {row.target_fer:g}:"
    lines = [shlex.join(chosen.options), "", title, comparison_table([row]).text(), row.note]
    return "\n".join(line for line in lines if line is not None)
