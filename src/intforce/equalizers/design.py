"""The best integer filter for a channel, what it costs, and how far that is from capacity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.arguments import ChannelLike, as_channel, suggests_keywords
from intforce.blas import one_blas_thread
from intforce.channels.channel import Channel, noise_variance
from intforce.channels.with_snr import own_snr_db
from intforce.equalizers import capacity
from intforce.equalizers.bounds import (
    SHAPING_LOSS_DB,
    alpha_db,
    bound_from_alpha,
)
from intforce.equalizers.equalizer import Equalizer, measured
from intforce.equalizers.integer_filter import checked_filter, polynomial_text
from intforce.equalizers.response import compact, decibels
from intforce.equalizers.search import (
    Choice,
    best_filter,
    checked_length,
    node_budget,
)
from intforce.equalizers.spectrum import CRITERIA, Spectrum
from intforce.equalizers.verdict import limited_rival, verdict
from intforce.errors import InputError, one_of
from intforce.limits import MAX_CHANNEL_TAPS, MAX_FILTER_TAPS

_NOTABLE_GAIN_DB = 0.05
_LOOK_AHEAD_NODES = 200_000


@dataclass(frozen=True, eq=False)
class LongerFilter:
    """A filter longer than was allowed, and the SNR that it would save.

    Attributes:
        integer_filter: Its taps, earliest first.
        gain_db: The noise behind the filter that was chosen over the noise behind this one, in dB.
    """

    integer_filter: NDArray[Any]
    gain_db: float


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """What ``design`` returns: an integer filter I(D) for a channel, and what it costs.

    Three equalizers are compared. ``"if"`` is integer forcing, which filters the channel to I(D).
    ``"le"`` is the linear equalizer, which filters it to 1. ``"dfe"`` is the ideal
    decision-feedback equalizer (DFE), which cancels the postcursor ISI from decisions that are
    always correct.

    Attributes:
        channel: The ``Channel`` that the design is for.
        snr_db: The SNR that it is for, or ``None``.
        criterion: ``"mmse"`` or ``"zf"``.
        integer_filter: The taps of I(D), earliest first: int64, or complex128 with whole parts.
        proven_shortest: Whether the search proved that no allowed filter leaves less noise. It is
            false for a filter that was given.
        noise_variance: The paper's σ² under the keys ``"if"``, ``"le"`` and ``"dfe"``: the variance
            of the equalizer's error over that of the channel's noise. Under MMSE it includes the
            interference that is left, and the bias is kept. With ``ffe_taps``, the first two are
            for filters of that length, and the ideal DFE stays unlimited.
        loss_db: The paper's γ under the keys ``"if"`` and ``"le"``: σ² over the ideal DFE's, in dB.
        alpha_db: The channel's α_H, as the function ``alpha_db`` gives it.
        bound_db: Theorem 1's bound on γ, for an I(D) of up to ``bound_taps`` taps and an unlimited
            feed-forward filter. It is infinite at a spectral null.
        bound_taps: That length, or ``None`` if the bound is infinite.
        verdict: A sentence on whether integer forcing is likely to beat a DFE that is fed its own
            decisions. With ``ffe_taps``, that DFE has as many, and a target response as long as
            I(D). It is a rule of thumb, and ``compare`` measures the answer.
        longer_filter: A filter of more than ``max_taps`` taps that gains 0.05 dB or more, with the
            attributes ``integer_filter`` and ``gain_db``, or ``None``. None is sought if
            ``integer_filter`` or ``ffe_taps`` was given.
        equalizer: With ``ffe_taps``, the feed-forward filter for I(D), and otherwise ``None``. It
            has the taps ``feed_forward``, a ``delay`` in symbols, the ``target`` I(D), and the
            ``noise_variance`` of its error for symbols of unit power.

    Examples:
        >>> import intforce
        >>> best = intforce.design([1, 0.9])
        >>> {name: round(value, 3) for name, value in best.noise_variance.items()}
        {'if': 1.053, 'le': 5.263, 'dfe': 1.0}
        >>> best.proven_shortest, round(best.gap_to_capacity_db, 2)
        (True, 1.76)
    """

    channel: Channel
    snr_db: float | None
    criterion: str
    integer_filter: NDArray[Any]
    proven_shortest: bool
    noise_variance: Mapping[str, float]
    loss_db: Mapping[str, float]
    alpha_db: float
    bound_db: float
    bound_taps: int | None
    verdict: str
    longer_filter: LongerFilter | None
    equalizer: Equalizer | None

    def __repr__(self) -> str:
        at = "" if self.snr_db is None else f" at {self.snr_db:g} dB"
        longer = ""
        if other := self.longer_filter:
            loss = max(self.loss_db["if"] - other.gain_db, 0)
            longer = f"; with max_taps={other.integer_filter.size} it loses {loss:.2f} dB"
        return (
            f"<Design for {self.channel.name}, {self.criterion.upper()}{at}: "
            f"I(D) = {polynomial_text(self.integer_filter)} loses {self.loss_db['if']:.2f} dB "
            f"to the ideal DFE, and a linear equalizer {self.loss_db['le']:.2f} dB{longer}>"
        )

    @property
    def gap_to_capacity_db(self) -> float:
        """The paper's Γ in dB: the gap to capacity at high SNR, with a perfect code.

        It is γ plus the shaping loss of 1.53 dB, which is what symbols that are uniform and not
        Gaussian cost. A real code's own gap comes on top.
        """
        return SHAPING_LOSS_DB + self.loss_db["if"]

    def modulo_rate(self, levels: int, *, is_complex: bool | None = None) -> float:
        """Compute the rate that a perfect code could carry behind this equalizer.

        The decoder sees (x + z) mod q, where x is uniform over q integers and z is the equalizer's
        error. As in the paper, z is taken to be white and Gaussian.

        Args:
            levels: q, the levels on one axis, from 2 to 256.
            is_complex: Whether the symbols are QAM, which has two axes. By default they are if the
                channel or the filter is complex.

        Returns:
            The rate in bits a symbol, at most log₂ q for each axis.

        Raises:
            InputError: If the design has no SNR, or ``is_complex`` is false and the channel or the
                filter is complex.

        Examples:
            >>> import intforce
            >>> round(intforce.design([1, 0.9], snr_db=15).modulo_rate(4), 2)
            1.95
        """
        if self.snr_db is None:
            raise InputError("the modulo channel's rate needs a design with an SNR")
        needs_complex = self.channel.is_complex or self.integer_filter.dtype.kind == "c"
        if needs_complex and is_complex is False:
            raise InputError("a complex channel or filter needs a QAM modulation, such as qam16")
        error = self.noise_variance["if"] * noise_variance(self.snr_db)
        return capacity.modulo_rate(error, levels, is_complex=bool(is_complex or needs_complex))


@suggests_keywords
@one_blas_thread
def design(
    channel: ChannelLike,
    snr_db: float | None = None,
    *,
    criterion: str | None = None,
    max_taps: int = 8,
    ffe_taps: int | None = None,
    integer_filter: ArrayLike | None = None,
    search: str = "exact",
) -> Design:
    """Find the integer filter that leaves the least noise on a channel, or analyse a given one.

    An integer-forcing receiver filters the channel H(D) to a response I(D) whose taps are integers.
    That multiplies the noise's power by

        σ² = the mean over frequency of |I|² / (|H|² + 1/SNR),

    where zero forcing leaves out the 1/SNR. The least σ² belongs to the shortest vector of a
    lattice (the paper's Section IV). The search reduces that lattice by the algorithm of Lenstra,
    Lenstra and Lovász (LLL), and then enumerates its short vectors.

    Args:
        channel: A ``Channel``, or its taps, or a ``Capture``, whose ``model`` is taken. Coloured
            noise is taken into account.
        snr_db: The power sent over the noise's power in one sample, in dB. A ``Lane`` has its own
            by default.
        criterion: ``"mmse"`` for the least mean squared error, or ``"zf"`` for zero forcing, which
            leaves no interference. The default is ``"mmse"`` if there is an SNR, and otherwise
            ``"zf"``.
        max_taps: The most taps of I(D), up to 64. A channel whose taps are all multiples of s
            symbols apart allows 64 s.
        ffe_taps: The length of the feed-forward filter, up to 1,024. I(D) and the delay are then
            chosen for that length. By default it is unlimited.
        integer_filter: The taps of an I(D) to analyse in place of the best one: at most
            ``max_taps`` integers, real or complex, of at most 1,000 in size.
        search: ``"exact"``, or ``"lll"`` to leave out the enumeration, which finds what LLL misses
            and proves a filter best.

    Returns:
        The filter, its noise beside that of other equalizers, and the paper's bounds.

    Raises:
        InputError: If ``"mmse"`` or ``ffe_taps`` comes without an SNR, or zero forcing meets a
            spectral null that the filter does not share.

    Examples:
        >>> import intforce
        >>> best = intforce.design([1, 0.9])
        >>> best.integer_filter.tolist()
        [1, 1]
        >>> round(best.loss_db["if"], 2), round(best.loss_db["le"], 2)
        (0.22, 7.21)
    """
    channel = as_channel(channel)
    snr_db = own_snr_db(channel) if snr_db is None else snr_db
    if criterion is None:
        criterion = "zf" if snr_db is None else "mmse"
    is_mmse = one_of("criterion", criterion, CRITERIA) == "mmse"
    if snr_db is None and (is_mmse or ffe_taps is not None):
        raise InputError(f"{'the mmse criterion' if is_mmse else 'ffe_taps'} needs an SNR")
    noise = 0.0 if snr_db is None else noise_variance(snr_db)
    ridge = noise if is_mmse else 0.0
    taps, budget = channel.whitened().taps, node_budget(search)
    max_taps = checked_length(taps, max_taps)
    given = None if integer_filter is None else checked_filter(integer_filter, max_taps)
    spectrum = Spectrum.of(compact(taps)[0], ridge)
    le, longer, equalizer = spectrum.variance(np.ones(1)), None, None
    rival = None  # the DFE that a user would build instead, if it is not the ideal one

    if ffe_taps is not None:
        equalizer, proven, le, rival = _finite(
            channel, noise, ridge, ffe_taps, max_taps, given, budget
        )
        variance = equalizer.noise_variance / noise
        choice = Choice(equalizer.target, variance, spectrum.dfe_variance(), proven)
    elif given is not None:
        variance = Spectrum.of(taps, ridge, given.size).variance(given)
        if math.isinf(variance):
            raise InputError(
                "zero forcing is impossible: the channel has a spectral null that the filter lacks;"
                " use the mmse criterion, with an SNR"
            )
        choice = Choice(given, variance, spectrum.dfe_variance(), proven=False)
    else:
        choice = best_filter(taps, ridge, max_taps, budget)
        longer = _longer_filter(taps, ridge, max_taps, choice)

    variances = {"if": choice.variance, "le": le, "dfe": choice.dfe_variance}
    alpha = alpha_db(channel, snr_db if is_mmse else None)
    losses = [decibels(v / (rival or choice.dfe_variance)) for v in (choice.variance, le)]
    is_linear = bool(np.abs(choice.taps).sum() == 1)
    advice = verdict(*losses, is_linear=is_linear, longer_gain_db=longer.gain_db if longer else 0)
    if ffe_taps is not None:
        advice += " " + limited_rival(ffe_taps, _feedback_like(choice.taps), losses[0])
    bound, bound_taps = bound_from_alpha(channel, alpha)
    return Design(
        channel=channel,
        snr_db=None if snr_db is None else float(snr_db),
        criterion=criterion,
        integer_filter=choice.taps,
        proven_shortest=choice.proven,
        noise_variance=variances,
        loss_db={name: _loss_db(variances[name] / choice.dfe_variance) for name in ("if", "le")},
        alpha_db=alpha,
        bound_db=bound,
        bound_taps=bound_taps,
        verdict=advice,
        longer_filter=longer,
        equalizer=equalizer,
    )


def _loss_db(ratio: float) -> float:
    return 0.0 if abs(ratio - 1) < 1e-12 else decibels(ratio)


def _finite(
    channel: Channel,
    noise: float,
    ridge: float,
    ffe_taps: int,
    max_taps: int,
    given: NDArray[Any] | None,
    budget: int,
) -> tuple[Equalizer, bool, float, float]:
    """Return the FIR for I(D), whether it is proven best, and σ² of an LE and a DFE as long."""
    from intforce.equalizers.finite import FiniteDesign  # SciPy is slow to load.

    finite = FiniteDesign(channel, noise, ridge, ffe_taps)
    if given is None:
        equalizer, proven = finite.integer_forcing(max_taps, budget)
    else:
        equalizer, proven = finite.wiener(given), False
    le = finite.wiener(np.ones(1))
    feed_forward, delay = finite.ahead_of_feedback(count := _feedback_like(equalizer.target))
    feedback = np.append(1, np.convolve(feed_forward, channel.taps)[delay + 1 :][:count])
    dfe = measured(channel, noise, feed_forward, delay, feedback)
    return equalizer, proven, le.noise_variance / noise, dfe.noise_variance / noise


def _feedback_like(integer_filter: NDArray[Any]) -> int:
    """Return the feedback taps of the DFE whose target response is as long as I(D)."""
    return max(integer_filter.size - 1, 1)


def _longer_filter(
    taps: NDArray[Any], ridge: float, max_taps: int, choice: Choice
) -> LongerFilter | None:
    """Look at filters twice as long, and as long as the channel, for a gain worth telling of."""
    dense, stride = compact(taps)
    n = min(max(2 * ((max_taps - 1) // stride + 1), dense.size + 8, 16), MAX_FILTER_TAPS)
    length = min((n - 1) * stride + 1, MAX_CHANNEL_TAPS)
    if length <= max_taps:
        return None
    longer = best_filter(taps, ridge, length, _LOOK_AHEAD_NODES)
    gain = decibels(choice.variance / longer.variance)
    if longer.taps.size > max_taps and gain >= _NOTABLE_GAIN_DB:
        return LongerFilter(longer.taps, gain)
    return None
