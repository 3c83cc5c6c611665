"""The FIR equalizers that receivers run: linear, decision-feedback and integer-forcing.

Symbols have unit power, and are circular on a complex channel. With ``ffe_taps=None`` the FIR is
about the shortest that loses 0.01 dB against an unlimited one, but at most ``MAX_FIR_TAPS`` long.
With ``ffe_taps=n`` it is the best of that length over all delays; under ZF, the one that leaves
the least ISI.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.channels.channel import Channel, noise_variance
from intforce.equalizers.equalizer import Equalizer, error_autocorrelation, measured
from intforce.equalizers.finite import FiniteDesign
from intforce.equalizers.integer_filter import checked_filter
from intforce.equalizers.search import best_filter, checked_length, node_budget
from intforce.equalizers.spectrum import ridge_for
from intforce.equalizers.unlimited import shortened_response, whitened_matched_fir, wiener_fir
from intforce.errors import InputError, whole_number
from intforce.limits import MAX_CHANNEL_TAPS

__all__ = [
    "Equalizer",
    "decision_feedback",
    "error_autocorrelation",
    "integer_forcing",
    "linear",
    "wiener",
]

_TRIM_LOSS = 10 ** (0.004 / 10) - 1


def wiener(
    channel: Channel,
    snr_db: float,
    target: ArrayLike,
    *,
    criterion: str = "mmse",
    ffe_taps: int | None = None,
) -> Equalizer:
    """Return the FIR that best estimates ``target * x``, with its bias kept."""
    ridge, noise = ridge_for(criterion, snr_db), noise_variance(snr_db)
    try:
        Channel(target)
    except InputError as error:
        raise InputError(f"the target cannot be used: {error}") from None
    wanted = np.array(target, ndmin=1)
    if ffe_taps is None:
        return wiener_fir(channel.taps, noise, ridge, wanted)
    finite = FiniteDesign(channel.taps, ridge, ffe_taps)
    delay = finite.delay_for(wanted)
    return measured(channel.taps, noise, finite.solve(wanted, delay)[0], delay, wanted)


def linear(
    channel: Channel, snr_db: float, *, criterion: str = "mmse", ffe_taps: int | None = None
) -> Equalizer:
    """Return the linear equalizer, with its bias removed.

    >>> equalizer = linear(Channel([0.9, 1]), 7.423, ffe_taps=3)
    >>> round(1 / equalizer.noise_variance, 2)
    2.4
    """
    made = wiener(channel, snr_db, [1.0], criterion=criterion, ffe_taps=ffe_taps)
    return _with_feedback(channel, snr_db, made.feed_forward, made.delay, 0, unbiased=True)


def decision_feedback(
    channel: Channel,
    snr_db: float,
    *,
    criterion: str = "mmse",
    ffe_taps: int | None = None,
    dfe_taps: int | None = None,
    unbiased: bool = True,
) -> Equalizer:
    """Return the DFE: a monic target, whose later taps are the feedback.

    It has at most ``dfe_taps`` of them; ``None`` keeps all but a tail worth under 0.005 dB.
    ``unbiased=False`` gives the plain Wiener pair, which is also the MMSE channel shortener.
    """
    ridge, noise = ridge_for(criterion, snr_db), noise_variance(snr_db)
    taps = channel.taps
    count = MAX_CHANNEL_TAPS * 2
    if dfe_taps is not None:
        count = whole_number("dfe_taps", dfe_taps, 0, MAX_CHANNEL_TAPS)
    if ffe_taps is not None:
        finite = FiniteDesign(taps, ridge, ffe_taps)
        delay = finite.feedback_delay(count)
        feed_forward = finite.solve(np.ones(1), delay, count)[0]
    elif count >= np.ptp(np.flatnonzero(taps)):
        feed_forward, delay = whitened_matched_fir(taps, noise, ridge)
    else:
        made = wiener_fir(taps, noise, ridge, shortened_response(taps, ridge, count + 1))
        feed_forward, delay = made.feed_forward, made.delay
    made = _with_feedback(channel, snr_db, feed_forward, delay, count, unbiased)
    if dfe_taps is not None:
        return made
    tail = np.cumsum(np.abs(made.target[:0:-1]) ** 2)
    kept = made.target.size - np.searchsorted(tail, _TRIM_LOSS * min(made.noise_variance, 1))
    return measured(taps, noise, made.feed_forward, delay, made.target[:kept])


def integer_forcing(
    channel: Channel,
    snr_db: float,
    *,
    criterion: str = "mmse",
    ffe_taps: int | None = None,
    max_taps: int = 8,
    integer_filter: ArrayLike | None = None,
    search: str = "exact",
) -> Equalizer:
    """Return the paper's A(D) for the best I(D) of at most ``max_taps`` taps, or for a given one.

    The target is I(D). The bias is kept (b₀ = 1), since removing it adds to the error that the
    modulo sees.
    """
    ridge, budget = ridge_for(criterion, snr_db), node_budget(search)
    max_taps = checked_length(channel.taps, max_taps)
    if integer_filter is not None:
        target = checked_filter(integer_filter, max_taps)
    elif ffe_taps is None:
        target = best_filter(channel.taps, ridge, max_taps, budget).taps
    else:
        finite = FiniteDesign(channel.taps, ridge, ffe_taps)
        target, delay, _ = finite.integer_filter(max_taps, budget)
        feed_forward = finite.solve(target, delay)[0]
        return measured(channel.taps, noise_variance(snr_db), feed_forward, delay, target)
    return wiener(channel, snr_db, target, criterion=criterion, ffe_taps=ffe_taps)


def _with_feedback(
    channel: Channel,
    snr_db: float,
    feed_forward: NDArray[Any],
    delay: int,
    count: int,
    unbiased: bool,
) -> Equalizer:
    """Take the first ``count`` postcursors as feedback, after scaling the cursor to 1 if asked."""
    target = np.convolve(feed_forward, channel.taps)[delay : delay + count + 1].copy()
    if unbiased:
        feed_forward, target = feed_forward / target[0], target / target[0]
    target[0] = 1
    return measured(channel.taps, noise_variance(snr_db), feed_forward, delay, target)
