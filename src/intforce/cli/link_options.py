"""The options that describe a frame and the schemes that carry it."""

from dataclasses import Field, asdict, dataclass, make_dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import typer

from intforce.cli.groups import Subject, given
from intforce.errors import InputError, one_of
from intforce.schemes.options import USER_OPTIONS, About, Options

if TYPE_CHECKING:
    from intforce.frames.format import FrameFormat

# The options whose value is text to be read: each one's flag, and what stands for it in the help.
_TEXTS = {
    "integer_filter": ("--filter", "TAPS"),
    "precoder": ("--precoder", "TAPS"),
    "gray_code": ("--gray-code", "SPEC"),
}


@dataclass(frozen=True)
class FrameOptions:
    """The frame format, which the transmitter and the receiver share."""

    code: Annotated[
        str,
        Subject.FRAME.option(
            "SPEC",
            "bch:N,K, chase:N,K, rs:N,K, rs-prime:N,K, eg:N,K, pg:N,K, cyclic:N,Q,G0,G1,..., "
            "circulant:N,P1,P2,..., nr:N,K, alist:FILE, qc:FILE, signal:N[,1,F1,...] or none:N. "
            "For a multilevel code, join one code per bit level with +, lowest first.",
        ),
    ] = "bch:1023,923"
    modulation: Annotated[
        str, Subject.FRAME.option("NAME", "Such as pam2 (NRZ), pam4, pam17, qam4 or qam16.")
    ] = "pam4"
    pad: Annotated[int, Subject.FRAME.option("N", "Zero-padding symbols per frame.")] = 7
    dither: Annotated[str, Subject.FRAME.option("discrete|continuous", "The kind of dither.")] = (
        "discrete"
    )
    shaping: Annotated[
        float | None,
        Subject.FRAME.option(
            "BITS", "Probabilistic shaping: the entropy of a symbol, per real dimension."
        ),
    ] = None

    def as_given(self, context: typer.Context) -> "FrameOptions":
        """Leave the modulation open, unless it was typed."""
        return self if given(context, "modulation") else replace(self, modulation="")

    def frame(self, channel: object = None) -> "FrameFormat":
        """Return the frame. An open modulation is that of a capture, or of a lane's standard."""
        from intforce.frames.format import FrameFormat

        return FrameFormat(
            self._codes,
            self.modulation or own_modulation(channel) or FrameOptions.modulation,
            self.pad,
            dither=self.dither,
            shaping=self.shaping,
        )

    @cached_property
    def _codes(self) -> Any:
        """Loaded once, so that a warning about them is given once."""
        from intforce.files.codes.load_code import load_code

        return load_code(self.code)


def _subject(about: About) -> Subject:
    if about.is_of_the_run:
        return Subject.RUN
    return Subject.RIVALS if about.changes_signal else Subject.RECEIVERS


def _flag(declared: Field[Any]) -> tuple[str, Any, Any]:
    """Return the name, the annotation and the default with which Typer shows one option."""
    about: About = declared.metadata["about"]
    option = _subject(about).option
    if about.choices:
        shown = option("|".join(about.choices), about.help)
        return declared.name, Annotated[str, shown], declared.default
    if declared.name in _TEXTS:
        flag, metavar = _TEXTS[declared.name]
        return declared.name, Annotated[str | None, option(metavar, about.help, flag)], None
    default = "" if declared.default is None else f" Default: {declared.default}."
    return declared.name, Annotated[int | None, option("N", about.help + default)], None


_ABOUT: dict[str, About] = {each.name: each.metadata["about"] for each in USER_OPTIONS}
if TYPE_CHECKING:
    SchemeOptions = Options
    ReceiverOptions = Options
else:
    SchemeOptions = make_dataclass("SchemeOptions", map(_flag, USER_OPTIONS))
    ReceiverOptions = make_dataclass(
        "ReceiverOptions",
        [_flag(x) for x in USER_OPTIONS if _subject(_ABOUT[x.name]) is Subject.RECEIVERS],
    )


def scheme_keywords(flags: Options) -> dict[str, Any]:
    """Return the options as ``Link`` takes them. Nonsense is refused even if it is unused."""
    from intforce.files.codes.load_code import load_code
    from intforce.frames.wire_order import checked_order

    keywords = {name: value for name, value in asdict(flags).items() if value is not None}
    for name, value in keywords.items():
        flag, about = f"--{name.replace('_', '-')}", _ABOUT[name]
        if about.choices:
            one_of(flag, value, about.choices)
        if about.least is not None and value < about.least:
            raise InputError(f"{flag} must be {about.least} or more, not {value}")
        if about.most is not None and value > about.most:
            raise InputError(f"{flag} must be {about.most} or less, not {value}")
    checked_order(keywords.get("bit_mux"), keywords.get("interleave"))
    for name, (flag, metavar) in _TEXTS.items():
        if name in keywords:
            text = keywords[name]
            keywords[name] = parse_filter(text, flag) if metavar == "TAPS" else load_code(text)
    return keywords


def own_modulation(channel: object) -> str | None:
    from intforce.channels.with_snr import ChannelWithSnr

    if not isinstance(channel, ChannelWithSnr):
        return None
    from intforce.captures.recorded import recorded_modulation
    from intforce.lanes.lane import Lane
    from intforce.lanes.standards import STANDARDS

    standard = STANDARDS.get(channel.budget.standard or "") if isinstance(channel, Lane) else None
    return standard.modulation if standard else recorded_modulation(channel)


def lane_use(framing: FrameOptions, flags: Options) -> dict[str, Any]:
    """Return what a lane's CTLE and FFE are to be chosen for. A wrong frame is refused first."""
    modulation = framing.frame().modulation
    return tap_limits(flags) | ({"modulation": modulation} if framing.modulation else {})


def tap_limits(flags: Options) -> dict[str, Any]:
    return {"ffe_taps": flags.ffe_taps, "dfe_taps": flags.dfe_taps}


def parse_filter(text: str | None, flag: str = "--filter") -> list[float | complex] | None:
    from intforce.files.tables.lists import inline_taps

    if text is None:
        return None
    if (taps := inline_taps(text)) is None:
        raise InputError(f"{flag} must be integers such as 1,2,1, not {text.strip()!r}")
    return taps
