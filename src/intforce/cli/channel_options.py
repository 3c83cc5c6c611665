"""The CHANNEL argument, and the options that say how to read it."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from intforce.cli.groups import option
from intforce.cli.output import note

if TYPE_CHECKING:
    from intforce.channels.channel import Channel
    from intforce.channels.fading import Fading

CHANNEL_HELP = (
    "A preset (proakis-a, proakis-b, proakis-c, dicode, pr4, epr4), taps (1,0.9 or 1,0.5+0.2j), "
    "a file (Touchstone, text, CSV, .npy, .mat) or, for simulate and compare, a fading ensemble "
    "(tdl-a, tdl-b, tdl-c, epa, eva, etu, gaussian:5, rayleigh:5)."
)
ChannelArgument = Annotated[str, typer.Argument(metavar="CHANNEL", help=CHANNEL_HELP)]


@dataclass(frozen=True)
class ChannelOptions:
    """The keywords of ``load_channel``. A channel ignores those that do not apply to it."""

    baud: Annotated[str | None, option("RATE", "Symbol rate, as 53.125e9 or 53.125G.")] = None
    normalize: Annotated[
        bool, typer.Option("--normalize", help="Scale the taps to unit energy.")
    ] = False
    ports: Annotated[
        str | None,
        option("LIST", "Touchstone ports, IN,OUT or IN+,IN-,OUT+,OUT-; else found from the data."),
    ] = None
    rx_filter: Annotated[
        str | None,
        option(
            "NAME",
            "Receive filter: butterworth:ORDER, bessel:ORDER or none. "
            "Default butterworth:4, but none for a pulse response.",
        ),
    ] = None
    rx_bandwidth: Annotated[
        float, option("RATIO", "The receive filter's 3 dB corner over the baud rate.")
    ] = 0.75
    sampling_phase: Annotated[
        str, option("peak|best", "Sample the pulse at its peak, or where a DFE does best.")
    ] = "peak"
    trim: Annotated[
        bool, typer.Option(help="Drop the ends of a sampled pulse that do not matter.")
    ] = True
    response: Annotated[
        str | None, option("KIND", "What a table holds: taps, pulse, impulse or step.")
    ] = None
    time_step: Annotated[
        str | None, option("TIME", "Time between a response's samples, as 1e-12 or 1ps.")
    ] = None
    time_unit: Annotated[
        str | None, option("UNIT", "Unit of a time column: s, ms, us, ns, ps or fs.")
    ] = None
    column: Annotated[
        str | None,
        option("NAME", "Column or variable to read, by name or from 1; REAL,IMAG for two."),
    ] = None
    decimal: Annotated[
        str | None, option("point|comma", "The decimal mark, where a file leaves it open.")
    ] = None
    delay_spread: Annotated[
        str | None, option("TIME", "RMS delay spread of tdl-a, tdl-b and tdl-c. Default 100ns.")
    ] = None

    def load(self, source: str) -> "Channel":
        """Read one channel, and say what was understood."""
        from intforce.files.load import load_channel

        channel = load_channel(source, **asdict(self))
        _show(channel)
        return channel

    def load_or_fading(self, source: str) -> "Channel | Fading":
        """Read one channel or an ensemble, and say what was understood."""
        from intforce.files.load import load_channel_or_fading

        channel = load_channel_or_fading(source, **asdict(self))
        _show(channel)
        return channel


def _show(channel: "Channel | Fading") -> None:
    if channel.notes:
        note("\n  ".join((f"{channel.name}:", *channel.notes)))
