"""The SNR that each scheme needs on each channel."""

from collections.abc import Callable, Iterable
from numbers import Number
from typing import Any

from intforce.arguments import ChannelLike, FrameLike, as_any_channel, as_channel
from intforce.blas import one_blas_thread
from intforce.captures.recorded import as_recorded
from intforce.channels.channel import Channel
from intforce.channels.fading import Fading
from intforce.errors import whole_number
from intforce.frames.format import users_frame
from intforce.limits import MAX_COMPARED_CHANNELS
from intforce.schemes.registry import SchemeList, check_options, scheme_list
from intforce.simulation.case import Case
from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.experiment import FRAMES_PER_DRAW, checked_channel_or_fading
from intforce.simulation.required_snr.result import Comparison
from intforce.simulation.storage.read_and_merge import distinct
from intforce.simulation.storage.store import StorePath
from intforce.simulation.study import Study, run_studies
from intforce.simulation.tables.notebook import Results
from intforce.simulation.tables.summaries import full_table

DEFAULT_SCHEMES = "if,if-np,if-turbo,le,dfe,dfe-gray,dfe-precoded,mlse,turbo,dfe-ideal"


@one_blas_thread
def compare(
    channels: "ChannelLike | Iterable[ChannelLike]",
    frame: FrameLike,
    *,
    schemes: SchemeList = DEFAULT_SCHEMES,
    target_fer: float = 1e-2,
    max_errors: float = 100,
    seed: int = 0,
    frames_per_draw: int = FRAMES_PER_DRAW,
    workers: int | None = None,
    store: StorePath | None = None,
    cluster: str | None = None,
    progress: Callable[[Comparison | ErrorRates], None] | None = None,
    assumed_channel: "ChannelLike | None" = None,
    method: str | None = None,
    **options: Any,
) -> list[Comparison]:
    """Find the SNR that each scheme needs on each channel to reach a frame error rate.

    The search simulates one SNR after another, up to 45 dB, and interpolates between the two on
    either side of the target. A scheme that cannot run, or does not reach the target, still gets a
    row, whose ``note`` says so.

    Args:
        channels: A ``Channel``, a ``Fading`` ensemble or a ``Capture``, or a list of up to 1,000.
            Names that repeat are numbered.
        frame: The ``FrameFormat`` to send.
        schemes: The schemes, as for ``simulate``.
        target_fer: The frame error rate to reach, from 1e-18 to 0.5.
        max_errors: The frame errors to count at each SNR next to the crossing. Four times as many
            halve the confidence interval.
        seed: As for ``simulate``.
        frames_per_draw: As for ``simulate``.
        workers: As for ``simulate``.
        store: As for ``simulate``. A later search reuses the points in it.
        cluster: As for ``simulate``.
        progress: A function that is called with each point's ``ErrorRates`` as they grow, and with
            each ``Comparison`` when it is finished.
        assumed_channel: The channel that both ends are designed for, as in ``Link``.
        method: ``"count"`` or ``"predict"``, as for ``simulate``. By default a target under 1e-9 is
            predicted, and any other is simulated by Monte Carlo. A scheme that cannot be predicted
            is simulated down to 1e-3, which for a lower target gives only a lower bound on the SNR.
            Each predicted curve is checked against a count, and its row has a warning if they
            differ. A capture is replayed, and its model serves for a target that it is too short
            for.
        **options: The schemes' options, which ``Link`` describes.

    Returns:
        One ``Comparison`` for each channel and scheme: every scheme on the first channel, then on
            the next. A notebook shows the list as a table.

    Raises:
        InputError: If an argument is out of range, ``method`` is ``"count"`` for a target under
            1e-9, or no scheme can run at all.

    Examples:
        >>> import intforce
        >>> channel = intforce.Channel([1, 0.9]).normalized()
        >>> frame = intforce.FrameFormat(intforce.BCH(1023, 923))
        >>> forcing, linear = intforce.compare(channel, frame, schemes="if,le", target_fer=0.1)
        >>> 18 < forcing.required_snr_db < 19 and 23 < linear.required_snr_db < 25
        True
    """
    shared: dict[str, Any] = {
        "target_fer": target_fer,
        "max_errors": max_errors,
        "method": method,
        "seed": seed,
        "frames_per_draw": frames_per_draw,
        "assumed_channel": None if assumed_channel is None else as_channel(assumed_channel),
        "is_stored": store is not None,
    }
    chosen, frame = scheme_list(schemes), users_frame(frame)
    check_options(options, chosen, compare)
    studies = [
        Study(Case(channel, options, name=name, **shared), frame, chosen)
        for name, channel in named_apart(channels).items()
    ]
    run_studies(studies, progress, workers=workers, store=store, cluster=cluster)
    return Results((row for study in studies for row in study.rows), full_table)


def named_apart(channels: Any) -> dict[str, Channel | Fading]:
    is_one = isinstance(channels, str) or not isinstance(channels, Iterable)
    listed = [channels] if is_one else list(channels)
    if listed and all(isinstance(each, Number) for each in listed):  # They are one channel's taps.
        listed = [listed]
    given = [as_recorded(as_any_channel(each)) for each in listed]
    whole_number("the number of channels", len(given), 1, MAX_COMPARED_CHANNELS)
    names = distinct(checked_channel_or_fading(channel).name for channel in given)
    return dict(zip(names, given, strict=True))
