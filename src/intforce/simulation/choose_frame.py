"""The frame that needs the least SNR, among those of a given length and rate."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from intforce.arguments import ChannelLike, as_any_channel
from intforce.blas import one_blas_thread
from intforce.captures.recorded import as_recorded, recorded_modulation
from intforce.channels.channel import Channel
from intforce.channels.fading import Fading
from intforce.errors import InputError, real_number
from intforce.frames.constellation import Constellation
from intforce.frames.format import FrameFormat
from intforce.schemes.registry import as_scheme, check_options
from intforce.schemes.scheme import Scheme
from intforce.simulation.case import Case
from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.experiment import FRAMES_PER_DRAW
from intforce.simulation.frame_search.algebraic_candidates import Candidate
from intforce.simulation.frame_search.best_frame import FrameSearch, has_fixed_frame, row_need_db
from intforce.simulation.required_snr.result import Comparison
from intforce.simulation.status import Status
from intforce.simulation.storage.store import StorePath
from intforce.simulation.workers.dispatcher import Procedure, run_procedures

_HEARTBEAT_SECONDS = 3


@dataclass(frozen=True)
class FrameChoice:
    """The frame that ``choose_frame`` found best.

    Attributes:
        frame: Its ``FrameFormat``.
        keywords: The options that the scheme needs with it, as ``simulate`` takes them.
        options: The frame and those options, as command-line arguments.
        symbols: Its length in symbols as it is sent, with any cyclic prefix.
        result: Its ``Comparison``, with the SNR that it needs.
    """

    frame: FrameFormat
    keywords: dict[str, Any]
    options: list[str]
    symbols: int
    result: Comparison


@one_blas_thread
def choose_frame(
    channel: ChannelLike,
    symbols: int,
    rate: float,
    *,
    scheme: str | Scheme = "if-np",
    target_fer: float = 1e-2,
    modulation: str | None = None,
    max_errors: float = 100,
    seed: int = 0,
    frames_per_draw: int = FRAMES_PER_DRAW,
    workers: int | None = None,
    store: StorePath | None = None,
    cluster: str | None = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> FrameChoice:
    """Find the frame that needs the least SNR, among those of a given length and rate.

    It chooses the pad, and a BCH code for each bit level of the symbols. For a target of 1e-4 or
    more, 5G NR's LDPC codes are tried too, with and without shaping. A Gray-mapped (BICM) scheme
    gets its best single code in the same way, which may be a Reed-Solomon code.

    Args:
        channel: A ``Channel``, a ``Fading`` ensemble or a ``Capture``.
        symbols: The maximum number of symbols in a frame, from 7 to 65,535.
        rate: The minimum rate, in information bits per transmitted symbol.
        scheme: The scheme that is to carry the frame: a name that ``Link`` lists, or a ``Scheme``.
        target_fer: The frame error rate to reach, from 1e-18 to 0.5. One under 1e-4 is predicted.
        modulation: A name such as ``"pam4"``. By default it is the smallest that carries the rate,
            and for the LDPC codes the next larger one too. One that carries just the rate is tried
            uncoded, and the codes go on the larger ones. A capture has its own.
        max_errors: As for ``compare``.
        seed: As for ``simulate``.
        frames_per_draw: As for ``simulate``.
        workers: As for ``simulate``.
        store: As for ``simulate``.
        cluster: As for ``simulate``.
        progress: A function that is called with a line of text at each step.
        **options: The scheme's options, which ``Link`` describes, except ``gray_code``.

    Returns:
        An object with five attributes. ``frame`` is the ``FrameFormat``, and ``symbols`` its
            length. ``keywords`` are the options that the scheme needs with it, as ``simulate``
            takes them. ``options`` are the frame and those keywords as command-line arguments.
            ``result`` is its ``Comparison``, with the SNR that it needs.

    Raises:
        InputError: If no frame has this length and rate, none reaches the target, the scheme fixes
            its own frame, or the target is under 1e-4 and the scheme cannot be predicted.

    Examples:
        >>> import intforce
        >>> chosen = intforce.choose_frame(
        ...     intforce.Channel([1]), symbols=63, rate=0.7, scheme="le", max_errors=25
        ... )
        >>> chosen.frame.codes, chosen.frame.modulation
        ((<BCH bch:63,45>,), 'pam2')
    """
    own, tell = as_scheme(scheme), progress or (lambda _: None)
    check_options(options, [own], choose_frame)
    case = Case(
        as_recorded(as_any_channel(channel)),
        options,
        target_fer=target_fer,
        max_errors=max_errors,
        seed=seed,
        frames_per_draw=frames_per_draw,
        is_stored=store is not None,
    )
    modulation = modulation or recorded_modulation(case.channel)
    constellations = _constellations(case.channel, rate, modulation)
    if has_fixed_frame(own, case) or options.get("gray_code") is not None:
        raise InputError("Ethernet's links and gray_code fix the frame, so none is left to choose")
    frames, chosen = FrameSearch(case, own, constellations, case.target_fer, tell), []

    def measure(each: Candidate) -> Procedure:
        tell(f"Finding the SNR of {' '.join(each.arguments())}")
        about = each.frame, each.options, each.arguments(), frames.sent(each).symbols_per_frame
        chosen.append(FrameChoice(*about, (yield from frames.row(each))))

    def procedure() -> Procedure:
        yield from measure((yield from frames.best(symbols, rate)))
        with suppress(InputError):  # The scheme may need a code, or a pad.
            if not modulation and (uncoded := frames.uncoded(symbols, float(rate))):
                yield from measure(uncoded)
        chosen.sort(key=lambda choice: row_need_db(choice.result))

    running: dict[str, Any] = {"workers": workers, "store": store, "cluster": cluster}
    run_procedures([procedure()], progress=_Heartbeat(tell), **running)
    result = chosen[0].result
    if Status.of(result.note) is Status.NOT_REACHED:
        raise InputError(f"no frame reaches the target: with the best, {own.name} is {result.note}")
    if result.required_snr_db is None:
        raise InputError(f"the best frame for {own.name} has no answer: {result.note}")
    return chosen[0]


class _Heartbeat:
    """Reports a search's latest point every few seconds."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._last = tell, time.monotonic()

    def __call__(self, news: ErrorRates) -> None:
        if time.monotonic() > self._last + _HEARTBEAT_SECONDS:
            self._last = time.monotonic()
            found = f"{news.frame_errors:,} of {news.frames:,} frames lost"
            found = found if news.frames else f"a predicted frame error rate of {news.fer:.1e}"
            self._tell(f"  at {news.snr_db:.2f} dB, {found}")


def _constellations(
    channel: Channel | Fading, rate: float, name: str | None
) -> list[Constellation]:
    """Return the one that is named, or else the smallest with room for parity and the next."""
    rails = 1 + channel.is_complex
    bits = int(real_number("rate", rate, 1e-3, 8 * rails - 1e-9) // rails) + 1
    if name:
        return [Constellation.named(name)]
    return [Constellation(2**each, rails == 2) for each in (bits, bits + 1)]
