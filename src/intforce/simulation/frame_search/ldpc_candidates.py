"""Candidate frames with 5G NR LDPC codes, from a mutual-information model of the AWGN channel.

The lowest bit level carries I(x₀; y) bits, and a good code of rate r works where that slightly
exceeds r. The BCH code of the next bit level is sized for its error rate at that SNR, and the
shaping entropy is then set to meet the rate. Frames are ranked by the resulting SNR.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from intforce.codes.algebraic import bch
from intforce.codes.algebraic.bch import BCH
from intforce.codes.code import Code
from intforce.codes.ldpc import nr
from intforce.codes.ldpc.quasi_cyclic import QuasiCyclicLDPC
from intforce.errors import InputError
from intforce.frames.constellation import Constellation
from intforce.frames.format import FrameFormat, frame_of
from intforce.frames.matcher import boltzmann_counts
from intforce.simulation.frame_search.algebraic_candidates import Candidate

_LEAST_SYMBOLS = 400  # under which these codes gain little on BCH
_PAD = 2  # enough for 1 + D, 1 + D² and 1 + D + D², which are the usual best
_CODE_RATES = (0.5, 0.6, 2 / 3, 0.75, 5 / 6)
_EXCESS = 0.07  # of 1 − r, by which a long code's mutual information must exceed its rate r
_KEPT = 3


def ldpc_frames(
    constellations: list[Constellation], symbols: int, rate: float, target: float, has_filter: bool
) -> list[Candidate]:
    """Return the few best frames of at most so many symbols and at least this rate.

    The model ignores any peak-power limit, so the best of each constellation is kept too.
    """
    found, pad = [], _PAD * has_filter
    for constellation in constellations if symbols >= _LEAST_SYMBOLS else ():
        for kind in _kinds(constellation, rate / constellation.rails):
            with suppress(InputError):
                found.append(_fitted(constellation, symbols, pad, rate, target, *kind))
    ranked = [frame for _, frame in sorted(found, key=lambda each: each[0])]
    of_each = {(frame.modulation, frame.shaping is None): frame for frame in reversed(ranked)}
    return list(map(Candidate, dict.fromkeys([*ranked[:_KEPT], *of_each.values()])))


def gray_ldpc_codes(constellation: Constellation, symbols: int, rate: float) -> list[Code]:
    """Return the longest NR code with this rate over all the bits, if there is one."""
    width = constellation.label_bits
    length = min(symbols, int(nr.MOST_BITS[1] / rate))
    with suppress(InputError):
        return [QuasiCyclicLDPC.nr(length * width, math.ceil(rate * length))] * (
            symbols >= _LEAST_SYMBOLS
        )
    return []


def _kinds(constellation: Constellation, rail_rate: float) -> Iterator[tuple[bool, float]]:
    """Yield whether to shape, and the lowest code's rate."""
    upper = math.log2(constellation.levels) - 1
    if 0.2 < rail_rate - upper < 0.9:
        yield False, rail_rate - upper
    for code_rate in _CODE_RATES if constellation.levels % 2 == 0 else ():
        if 0.1 < rail_rate - code_rate < upper - 0.05:
            yield True, code_rate


def _fitted(
    constellation: Constellation,
    symbols: int,
    pad: int,
    rate: float,
    target: float,
    is_shaped: bool,
    code_rate: float,
) -> tuple[float, FrameFormat]:
    """Return the SNR in dB that the model requires, and a frame that meets the rate."""
    q, rail_rate = constellation.levels, rate / constellation.rails
    n = min(symbols - pad, int(nr.MOST_BITS[1] / (code_rate + 0.03 * (not is_shaped))))
    k, entropy = int(code_rate * n), 1 + rail_rate - code_rate if is_shaped else math.log2(q)
    for _ in range(12):  # Iterate, since the overheads depend a little on k and the entropy.
        sigma, snr_db = _threshold(q, entropy, k / n, n)
        upper = [_second_code(n, q, entropy, sigma, target)] if q % 4 == 0 else []
        shaping = round(entropy, 4) if is_shaped else None
        frame = FrameFormat(
            [QuasiCyclicLDPC.nr(n, k), *upper], constellation.name, pad, shaping=shaping
        )
        short = (rate - frame.rate) / frame_of(frame).rails
        if short <= 0:
            return snr_db, frame
        if is_shaped:
            entropy += 1.02 * short + 1e-4
        else:
            k += math.ceil(short * frame.symbols_per_frame)
    raise InputError("the rate is out of reach")


def _probabilities(q: int, entropy: float) -> NDArray[Any]:
    counts = boltzmann_counts(q // 2, entropy - 1, 2**20)
    return np.r_[counts[::-1], counts] / (2 * counts.sum())


def _threshold(q: int, entropy: float, code_rate: float, n: int) -> tuple[float, float]:
    """Return the lowest code's threshold: the noise's σ, in level spacings, and the SNR in dB."""
    levels, priors = np.arange(q) - (q - 1) / 2, _probabilities(q, entropy)
    y = np.linspace(-q / 2 - 5, q / 2 + 5, 100 * (q + 10))

    def excess(sigma: float) -> float:
        densities = np.exp(-(((y - levels[:, None]) / sigma) ** 2) / 2) / math.sqrt(2 * math.pi)
        joint = priors[:, None] * densities / sigma + 1e-300
        by_bit = np.array([joint[0::2].sum(axis=0), joint[1::2].sum(axis=0)])
        equivocation = -np.trapezoid((by_bit * np.log2(by_bit / by_bit.sum(axis=0))).sum(axis=0), y)
        return 1 - equivocation - code_rate - (1 - code_rate) * _EXCESS - 1.5 / math.sqrt(n)

    if excess(0.05) < 0:
        raise InputError("the code is too weak for its length")
    sigma = optimize.brentq(excess, 0.05, 3, xtol=1e-4)
    return sigma, 10 * math.log10(priors @ levels**2 / sigma**2)


def _second_code(n: int, q: int, entropy: float, sigma: float, target: float) -> Code:
    """Return the weakest BCH code that fails far less often than the target."""
    priors = _probabilities(q, entropy) + 1e-300
    shift = sigma * np.log(priors[:-2] / priors[2:]) / 2  # of each MAP decision threshold
    upward, downward = special.ndtr(-1 / sigma - shift), special.ndtr(-1 / sigma + shift)
    wrong, sizes = priors[:-2] @ upward + priors[2:] @ downward, bch.dimensions(n)
    too_weak = special.pdtrc(np.arange(len(sizes) - 1), n * wrong) > target / 5  # Poisson's tail
    return BCH(n, sizes[np.count_nonzero(too_weak)])
