"""The search for I(D): the shortest vector of the paper's lattice Λ(Fₙ)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel
from intforce.equalizers.integer_filter import canonical, fits, is_coprime
from intforce.equalizers.nulls import split_nulls
from intforce.equalizers.response import compact, power_response
from intforce.equalizers.spectrum import Spectrum, ridge_for
from intforce.errors import InputError, one_of, whole_number
from intforce.lattice.shortest import NODE_BUDGET, short_vectors
from intforce.limits import MAX_CHANNEL_TAPS, MAX_FILTER_TAPS

_BUDGETS = {"exact": NODE_BUDGET, "lll": 0}
_TIE = 1 + 1e-6  # variances this close are equal within the error of their integrals


@dataclass(frozen=True, eq=False)
class Choice:
    """An integer filter, its σ² and the ideal DFE's, in units of the channel's noise."""

    taps: NDArray[Any]
    variance: float
    dfe_variance: float
    proven: bool


def node_budget(search: str) -> int:
    """Return how many nodes the named search may enumerate after LLL."""
    return _BUDGETS[one_of("search", search, _BUDGETS)]


def checked_length(taps: NDArray[Any], max_taps: int) -> int:
    """Check ``max_taps``. A channel G(Dˢ) allows s times as many, as its lattice is that of G."""
    most = min(MAX_FILTER_TAPS * compact(taps)[1], MAX_CHANNEL_TAPS)
    return whole_number("max_taps", max_taps, 1, most)


def best_filter(
    taps: NDArray[Any], ridge: float, max_taps: int, budget: int = NODE_BUDGET
) -> Choice:
    """Return the filter of least mean |I|²/(|H|² + ridge); of several, the one of least span."""
    dense, stride = compact(taps)
    spectrum, factor, basis = _lattice(dense, ridge, max_taps, stride)
    best = short_vectors(basis, node_budget=budget)[0]
    proven = best.proven
    while budget and (span := int(np.ptp(np.flatnonzero(best.coordinates)))):
        shorter = short_vectors(basis[:span, :span], node_budget=budget // 4)[0]
        if shorter.norm > best.norm * _TIE:
            break
        best = shorter
    chosen, variance = np.convolve(best.coordinates, factor), best.norm
    if not fits(chosen):  # More noise in the design favours smaller taps.
        chosen = best_filter(dense, 100 * spectrum.values.min(), len(basis), budget).taps
        variance, proven = Spectrum.of(dense, ridge, chosen.size).variance(chosen), False
    chosen = canonical(chosen, dense)
    spread = np.zeros((chosen.size - 1) * stride + 1, chosen.dtype)
    spread[::stride] = chosen
    return Choice(spread, variance, spectrum.dfe_variance(), proven)


def short_filters(
    channel: Channel, snr_db: float, *, criterion: str = "mmse", max_taps: int = 8, count: int = 8
) -> list[NDArray[Any]]:
    """Return the ``count`` filters of least variance that have coprime taps, best first.

    Shifts, unit multiples and mirror images count once. There are fewer if no more exist, or
    if the rest are so much worse that thousands of multiples of these come before them.
    """
    ridge = ridge_for(criterion, snr_db)
    max_taps = whole_number("max_taps", max_taps, 1, MAX_FILTER_TAPS)
    count = whole_number("count", count, 1, 256)
    channel = channel.whitened()
    best = best_filter(channel.taps, ridge, max_taps).taps
    _, factor, basis = _lattice(channel.taps, ridge, max_taps)
    wanted = count * len(basis) * (2 if channel.is_complex else 1)
    while True:
        filters = {tuple(best): best}
        vectors = short_vectors(basis, wanted)
        for vector in vectors:
            if len(filters) == count:
                break
            # Each filter also comes shifted so as to start at the first tap.
            if vector.coordinates[0] and is_coprime(vector.coordinates):
                taps = canonical(np.convolve(vector.coordinates, factor), channel.taps)
                if fits(taps):
                    filters.setdefault(tuple(taps), taps)
        if len(filters) == count or len(basis) == 1 or not vectors[0].proven or wanted > 2000:
            return list(filters.values())
        wanted *= 4


def _lattice(
    taps: NDArray[Any], ridge: float, max_taps: int, stride: int = 1
) -> tuple[Spectrum, NDArray[Any], NDArray[Any]]:
    """Return a spectrum, the factor that I(D) must contain, and Fₙ for the other factor."""
    n = (max_taps - 1) // stride + 1
    spectrum = Spectrum.of(taps, ridge, n)
    if not spectrum.has_null:
        return spectrum, np.ones(1, np.int64), spectrum.factor(n)
    rest, factor, extra = split_nulls(taps)
    spectrum = Spectrum.of(rest, 0.0, n + extra.size)
    if spectrum.has_null:
        raise InputError(
            "zero forcing is impossible: the channel has a spectral null that is not at a root of"
            " unity of low order; use the mmse criterion, with an SNR"
        )
    if factor.size > n:
        raise InputError(
            f"zero forcing needs a filter of {(factor.size - 1) * stride + 1} taps to match the"
            f" channel's spectral nulls, but {max_taps} are allowed; allow more, or use mmse"
        )
    shaped = replace(spectrum, weights=spectrum.weights * power_response(extra)(spectrum.omega))
    return spectrum, factor, shaped.factor(n - factor.size + 1)
