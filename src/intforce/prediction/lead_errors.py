"""Errors that a wrong decision just before a frame causes in its upper bit levels.

The reduced-state detector takes the symbols before a frame from its first pass, undecoded. Where
the pad is shorter than the target response, a wrong one is fed back into the frame's first symbols.
It can then cause an error on a bit level that is otherwise 6 dB safer, and has a weak code.

That takes two error events, one on each bit level. Their statistics are jointly Gaussian, and the
union bound over the likely pairs gives the rate. So this part of a prediction errs on the safe
side.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from scipy.special import ndtr

from intforce.equalizers.equalizer import later_correlation
from intforce.equalizers.response import energy
from intforce.prediction.attempts import Attempts
from intforce.prediction.bursts import REPLICATES, Bursts
from intforce.prediction.decoders import Decoder, Floats
from intforce.prediction.events import ErrorEvent

_NODES, _WEIGHTS = leggauss(12)
_DEPTH = 3.0  # standard deviations past its threshold, over which the first statistic is integrated


def bursts_from_lead(
    lower: Sequence[ErrorEvent], upper: Sequence[ErrorEvent], attempts: Attempts, decoder: Decoder
) -> Bursts:
    """Return each upper event as a burst at the start of the frame, with its rate for a frame."""
    response, q = attempts.detectors[0].model.response, attempts.labelling.q
    rates = np.array([sum(_rate(x, y, response, decoder.pad, q) for x in lower) for y in upper])
    lengths = np.array([each.errors.size for each in upper])
    errors = np.zeros((len(upper), lengths.max() + 16), complex)
    for row, each in zip(errors, upper, strict=True):
        row[: each.errors.size] = each.errors
    by_rail = (np.array([errors.real, errors.imag][: attempts.labelling.rails]) % q).astype(
        np.uint8
    )
    by_rail = np.tile(by_rail, (len(attempts.detectors), 1, REPLICATES, 1))
    lengths = np.tile(lengths, REPLICATES)
    return Bursts(
        rate=np.tile(rates, REPLICATES) / REPLICATES,
        replicate=np.repeat(np.arange(REPLICATES), len(upper)),
        start=np.full(len(lengths), -int(decoder.symbols)),
        length=lengths,
        footprint=lengths,
        is_cut_short=np.zeros(len(lengths), bool),
        wrong=attempts.wrong_bits(by_rail, 0 * by_rail[0], np.random.default_rng(0)),
    )


def _rate(first: ErrorEvent, second: ErrorEvent, response: NDArray[Any], pad: int, q: int) -> float:
    """Sum over the lags between the two events, and over where the frame's start falls."""
    scale = ((q**2 - 1) / 12) ** 0.5
    sigmas = [(energy(x.on_noise) + scale**2 * energy(x.on_levels)) ** 0.5 for x in (first, second)]
    lags = np.arange(1, first.errors.size + response.size)

    def at_lags(a: NDArray[Any], b: NDArray[Any]) -> Floats:
        return later_correlation(a, b, lags.size).real

    covariance = at_lags(first.on_noise, second.on_noise)
    covariance += scale**2 * at_lags(first.on_levels, second.on_levels)
    rho = np.clip(covariance / sigmas[0] / sigmas[1], -0.99, 0.99)[:, None]
    margins = [x.threshold / sigma for x, sigma in zip((first, second), sigmas, strict=True)]
    values = margins[0] + _DEPTH * (_NODES + 1) / 2
    density = _WEIGHTS * np.exp((margins[0] ** 2 - values**2) / 2)

    total, size = 0.0, first.errors.size
    for in_lead in range(1 if pad == 0 else size, size + 1):
        fed_back = at_lags(np.convolve(first.errors[:in_lead], response), second.signature)
        margin = (margins[1] + fed_back / sigmas[1])[:, None]
        given_first = ndtr((rho * values - margin) / np.sqrt(1 - rho**2)) @ density / density.sum()
        starts = np.maximum(lags - size - pad + 1, 0) if in_lead == size else lags >= in_lead
        total += float(starts @ (given_first * (margin[:, 0] < 0.97 * margins[1])))
    sizes = np.abs(np.r_[second.errors.real, second.errors.imag])
    room = np.prod((q - sizes[sizes > 0]) / (q - 1))  # as if the first event had ruled out one edge
    return first.probability * total * float(room)
