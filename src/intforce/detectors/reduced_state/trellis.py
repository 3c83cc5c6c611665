"""Reduced-state BCJR, which is the noise-predictive detector with soft outputs.

Predicting the noise at the output of I(D)/H(D) is equivalent to cancelling the postcursors of the
MMSE-DFE's target response B. In that form the search is over the transmitted levels, and can stay
within the constellation.

Each level is ``low + step * t``, for a *choice* t from 0 to ``top``. A *state* is the parities of
the last few choices, the newest lowest. Its two branches go to the nearest even and the nearest odd
choice, so the work does not grow with q. What a state leaves out is taken from its *survivor*, the
best path into it, as in reduced-state sequence estimation (Eyuboglu and Qureshi 1988). The
survivor's past levels give the postcursor ISI, ``isi``, through B. A branch's *label*, for which
priors come in and LLRs go out, is the parity of I(D) times the choices. The branch metric is

    γ = (value - isi - level)² / 2σe² - level² / 2σs² + prior · label.

The recursions are those of Bahl et al. (1974), in max-log form:

    α[k + 1, later] = min over its two earlier states of (α[k, earlier] + γ),
    β[k, earlier] = min over its two later states of (γ + β[k + 1, later]),
    LLR[k] = min over label 1 of (α + γ + β) - min over label 0 of the same.

With ``is_exact``, each minimum is −ln(e⁻ᵃ + e⁻ᵇ) instead (log-MAP), which a strong code needs at
its low SNR. Only the forward pass has survivors, so it records each γ for the backward pass.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.detectors.reduced_state.steps import taps_by_step
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, empty_vectors, load, store, zero_vectors
from intforce.simd.vector import (
    F32,
    I32,
    Floats,
    Ints,
    convert,
    fma,
    magnitude,
    maximum,
    minimum,
    nearest,
    select,
)

MAX_PARITY_TAPS = 15  # of I(D), whose parities run in an int32
_RING = 256  # steps that the record holds
_OVERLAP = 64  # steps that β needs to converge, when it starts short of the end
_NEVER = 1e9  # the branch metric of a choice above the top
_MAX_LLR = 1e3

# A *note* describes a state's two branches in one int32, so that one select moves all of it.
_EVEN_LABEL = 1  # a mask: the even branch's label; the odd branch has the other
_EVEN_CHOICE, _ODD_CHOICE = 8, 16  # shifts: a byte for each branch's choice


class _Inputs(NamedTuple):
    """Each is ``[group, k, lane]``."""

    values: NDArray[np.float32]
    lows: NDArray[np.float32]
    tops: NDArray[np.uint8]
    priors: NDArray[np.float32]


class _Model(NamedTuple):
    taps: NDArray[np.float32]  # [rail, lag]: B, from ``taps_by_step``
    label_masks: NDArray[np.int64]  # [rail]: bit j is set if an odd choice flips label k + 1 + j
    step: int
    error_weight: float  # 1 / 2σe², for errors measured in units of ``step``
    level_weight: float  # 1 / 2σs², likewise, minus the weight of any prior
    is_exact: bool


class _Survivors(NamedTuple):
    """What each survivor contributes to later samples and labels. SIMD lanes are a last axis."""

    postcursors: NDArray[np.float32]  # [k % 2, state, j]: to sample k + j
    labels: NDArray[np.int32]  # [k % 2, state]: bit j, to label k + j


class _Record(NamedTuple):
    """What the forward pass leaves for the backward one. SIMD lanes are a last axis."""

    alphas: NDArray[np.float32]  # [k % _RING, state]
    gammas: NDArray[np.float32]  # [k % _RING, state, parity of the branch]: γ
    notes: NDArray[np.int32]  # [k % _RING, state]


def can_track_parity(taps: NDArray[np.number]) -> bool:
    """Say whether the trellis can give LLRs for the parity of I(D) times the symbols.

    The first tap must be real and odd, so that a state's two branches have different labels.
    """
    return len(taps) <= MAX_PARITY_TAPS and taps[0].imag == 0 and taps[0].real % 2 == 1


class ReducedTrellis:
    """For samples B·s + e, with variances of e and s on each rail in units of the spacing.

    The MMSE equalizer is biased, and its exact metric is e²/2σe² - s²/2σs². Under ZF, give an
    infinite ``power`` to drop the second term. Shaping adds ``prior_weight`` times s².
    """

    def __init__(
        self,
        target: NDArray[np.inexact],
        variance: float,
        power: float,
        coupled: bool,
        memory: int,
        *,
        prior_weight: float = 0.0,
        is_exact: bool = False,
    ) -> None:
        self.coupled, self._taps = coupled, taps_by_step(target, coupled)
        self._states = 2**memory
        self._weights = 0.5 / min(max(variance, 1e-3), 0.99 * power), 0.5 / power - prior_weight
        self._is_exact = is_exact

    def states(self, integer_filter: NDArray[np.number], *, is_binary: bool) -> int:
        """With two levels to choose from, a parity is a whole choice and older ones add nothing."""
        lags = max(self._taps.shape[1], len(integer_filter) * (1 + self.coupled))
        return min(self._states, 2 ** max(lags - 1, 1)) if is_binary else self._states

    def run(
        self, inputs: tuple[NDArray[Any], ...], step: int, integer_filter: NDArray[np.number]
    ) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
        """Return extrinsic LLRs, and the likeliest t of each level ``low + step * t``, t ≤ top.

        ``inputs`` are the samples, lows, tops and priors, laid out by ``Steps``.
        """
        odd = taps_by_step(np.append(1, integer_filter[1:]), self.coupled).astype(np.int64) & 1
        masks = odd[:, 1:] @ (1 << np.arange(odd.shape[1] - 1))
        error_weight, level_weight = (weight * step**2 for weight in self._weights)
        model = _Model(self._taps, masks, step, error_weight, level_weight, self._is_exact)
        states = self.states(integer_filter, is_binary=inputs[2].max(initial=0) <= 1)
        lags = self._taps.shape[1]
        survivors = _Survivors(
            postcursors=zero_vectors(2, states, lags + 1),
            labels=zero_vectors(2, states, dtype=np.int32),
        )
        record = _Record(
            alphas=empty_vectors(_RING, states),
            gammas=empty_vectors(_RING, states, 2),
            notes=empty_vectors(_RING, states, dtype=np.int32),
        )
        llrs, choices = np.empty_like(inputs[0]), np.empty(inputs[0].shape, np.uint8)
        _run(_Inputs(*inputs), model, survivors, record, zero_vectors(2, states), llrs, choices)
        return llrs, choices


@inline
def _min_star(a: Floats, b: Floats, is_exact: bool) -> Floats:
    """Combine two path metrics: min(a, b), minus ln(1 + exp(−|a − b|)) if exact."""
    if not is_exact:
        return minimum(a, b)
    short = maximum(4.7 - magnitude(a - b), 0)  # A cubic in this is within 0.02 of the logarithm.
    return fma(short * short, short * -0.00655, minimum(a, b))


@inline
def _branch_metrics(
    inputs: _Inputs, model: _Model, survivors: _Survivors, record: _Record, group: int, k: int
) -> Floats:
    """Record each state's two branches. Return the lowest level, in units of ``step``."""
    error_weight, level_weight = model.error_weight, model.level_weight
    now, slot = k & 1, k % _RING
    value = load(F32, inputs.values, (group, k)) * (1 / model.step)
    low = load(F32, inputs.lows, (group, k)) * (1 / model.step)
    top, prior = load(F32, inputs.tops, (group, k)), load(F32, inputs.priors, (group, k))
    unbias = np.float32(error_weight / (error_weight - level_weight))
    for state in range(record.alphas.shape[1]):
        residual = value - load(F32, survivors.postcursors, (now, state, 0))
        centre = fma(residual, unbias, low * -1)  # the real number t of least γ
        near = minimum(maximum(nearest(centre), 0), top)
        upward = (near == 0) | ((centre > near) & (near < top))
        far = near + select(upward, convert(F32, 1), -1)
        near_is_odd = (convert(I32, near) & 1) != 0
        even, odd = select(near_is_odd, far, near), select(near_is_odd, near, far)
        even_label = load(I32, survivors.labels, (now, state)) & 1
        for parity in range(2):
            choice = odd if parity else even
            level = low + choice
            error = residual - level
            gamma = error * error * error_weight - level * level * level_weight
            gamma = select(even_label != parity, gamma + prior, gamma)
            store(record.gammas, (slot, state, parity), select(choice > top, _NEVER, gamma))
        note = even_label | convert(I32, even) << _EVEN_CHOICE | convert(I32, odd) << _ODD_CHOICE
        store(record.notes, (slot, state), note)
    return low


@inline
def _forward(
    model: _Model, survivors: _Survivors, record: _Record, k: int, low: Floats, offset: Floats
) -> Floats:
    """Find α[k + 1] minus ``offset``, and extend the survivors. Return the least α."""
    postcursors, labels = survivors
    alphas, gammas, notes = record
    states, lags = alphas.shape[1], model.taps.shape[1]
    now, slot, rail = k & 1, k % _RING, k & (len(model.taps) - 1)
    least = convert(F32, np.inf)
    for later in range(states):
        lower, upper, parity = later // 2, (later + states) // 2, later & 1  # its earlier states
        via_lower = load(F32, alphas, (slot, lower)) + load(F32, gammas, (slot, lower, parity))
        via_upper = load(F32, alphas, (slot, upper)) + load(F32, gammas, (slot, upper, parity))
        lower_wins = via_lower <= via_upper
        alpha = _min_star(via_lower, via_upper, model.is_exact) - offset
        store(alphas, ((k + 1) % _RING, later), alpha)
        least = minimum(least, alpha)

        note = select(lower_wins, load(I32, notes, (slot, lower)), load(I32, notes, (slot, upper)))
        level = low + convert(F32, note >> (_ODD_CHOICE if parity else _EVEN_CHOICE) & 255)
        past = select(lower_wins, load(I32, labels, (now, lower)), load(I32, labels, (now, upper)))
        store(labels, (1 - now, later), past >> 1 ^ model.label_masks[rail] * parity)
        for lag in range(1, lags):
            of_lower = load(F32, postcursors, (now, lower, lag))
            of_upper = load(F32, postcursors, (now, upper, lag))
            isi = fma(level, model.taps[rail, lag], select(lower_wins, of_lower, of_upper))
            store(postcursors, (1 - now, later, lag - 1), isi)
    return least


@inline
def _backward(
    record: _Record, betas: NDArray[np.float32], k: int, is_exact: bool
) -> tuple[Floats, Ints]:
    """Find β[k]. Return the label's LLR, and the likeliest choice in a lane's lowest byte."""
    alphas, gammas, notes = record
    states, now, slot = alphas.shape[1], k & 1, k % _RING
    label_zero = label_one = least = convert(F32, _NEVER * _RING)
    likeliest = convert(I32, 0)
    for state in range(states):
        later = 2 * state & (states - 1)  # by the even branch
        via_even = load(F32, gammas, (slot, state, 0)) + load(F32, betas, (1 - now, later))
        via_odd = load(F32, gammas, (slot, state, 1)) + load(F32, betas, (1 - now, later + 1))
        alpha, note = load(F32, alphas, (slot, state)), load(I32, notes, (slot, state))
        beta = _min_star(via_even, via_odd, is_exact)
        store(betas, (now, state), beta)

        even_is_zero = (note & _EVEN_LABEL) == 0
        label_zero = _min_star(
            label_zero, alpha + select(even_is_zero, via_even, via_odd), is_exact
        )
        label_one = _min_star(label_one, alpha + select(even_is_zero, via_odd, via_even), is_exact)
        choice = select(via_even <= via_odd, note >> _EVEN_CHOICE, note >> _ODD_CHOICE)
        likeliest = select(alpha + beta < least, choice, likeliest)
        least = minimum(least, alpha + beta)
    return label_one - label_zero, likeliest


@kernel
def _run(
    inputs: _Inputs,
    model: _Model,
    survivors: _Survivors,
    record: _Record,
    betas: NDArray[np.float32],  # [k % 2, state, lane]
    llrs: NDArray[np.float32],
    choices: NDArray[np.uint8],
) -> None:
    """Go forward until the record is full, then back over it, and so on to the end."""
    groups, count, _ = llrs.shape
    postcursors, labels = survivors
    alphas, gammas, notes = record
    states, zero = betas.shape[1], convert(F32, 0)
    assume_equal((states, postcursors.shape[1], labels.shape[1]))
    assume_equal((states, alphas.shape[1], gammas.shape[1], notes.shape[1]))
    assume_equal((2, gammas.shape[2]))
    for group in range(groups):
        for at in range(0, postcursors.size, 16):
            store(postcursors, at, zero)
        for state in range(states):
            store(labels, (0, state), zero)
            store(alphas, (0, state), zero)
        done, least = 0, zero  # Results are out for the steps before ``done``.
        for k in range(count):
            low = _branch_metrics(inputs, model, survivors, record, group, k)
            least = _forward(model, survivors, record, k, low, least)
            if k + 1 < count and k + 1 - done < _RING - 1:
                continue
            for at in range(0, betas.size, 16):
                store(betas, at, zero)
            settled = count if k + 1 == count else k + 1 - _OVERLAP
            for back in range(k, done - 1, -1):
                llr, choice = _backward(record, betas, back, model.is_exact)
                if back < settled:
                    llr -= load(F32, inputs.priors, (group, back))
                    store(llrs, (group, back), minimum(maximum(llr, -_MAX_LLR), _MAX_LLR))
                    store(choices, (group, back), choice)
            done = settled
