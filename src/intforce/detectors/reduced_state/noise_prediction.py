"""Noise-predictive sequence detection, for the coloured noise at the output of I(D)/H(D).

Each sample's integer is its floor or its ceiling, whatever q is. Call that *choice* b, 0 or 1, and
the sample's distance above its floor the *fraction* f. The noise is then f - b. It is whitened by
the prediction-error filter P, whose first tap is 1:

    error[k] = Σ P[lag] · f[k - lag] - Σ P[lag] · b[k - lag]  over lag ≥ 0.

A Viterbi search finds the choices of least Σ error². A *state* is the last few choices, the newest
lowest, and older ones come from its *survivor*, the best path into it. This is noise-predictive
sequence detection (Chevillat and Eleftheriou 1989):

    metric[k + 1, later] = min over its two earlier states of (metric[k, earlier] + error[k]²).

The sum over f is the same for every survivor. The sum over b is looked up, four choices at a time.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Words
from intforce.detectors.detector import Detector, after_lead
from intforce.detectors.reduced_state.steps import Pieces, Steps, taps_by_step
from intforce.detectors.symbolwise.slicer import residue
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, load, store, zero_vectors
from intforce.simd.rails import Rails
from intforce.simd.vector import (
    F32,
    I32,
    Floats,
    Ints,
    convert,
    fma,
    lookup,
    minimum,
    nearest,
    select,
)

ORDER = 16  # past samples in a prediction
LEAD = 32  # samples of the frame before, in which the survivors converge
_MEMORY = 32  # choices that a survivor holds, in an int32
_STRETCH = 24  # steps between checkpoints, which leaves room for the state at the one before


class _Survivors(NamedTuple):
    """The work arrays for one group of sequences. Each has the SIMD lanes as a last axis."""

    metrics: NDArray[np.float32]  # [k % 2, state]
    paths: NDArray[np.int32]  # [k % 2, state]: bit j is the choice at k - 1 - j
    checkpoints: NDArray[np.int32]  # [stretch, state]: the paths at the end of each stretch


class Predictor:
    """The MMSE linear predictor of noise with the autocorrelation ``lags``, as kernels take it.

    ``taps[rail, j]`` is P[j + 1], for a sample on that rail. ``tables[rail, i, nibble]`` is the sum
    of the four taps from ``4 * i`` on, each times its bit of the nibble.
    """

    def __init__(self, lags: NDArray[Any]) -> None:
        self.coupled = bool(np.abs(lags.imag).max() > 1e-6 * lags[0].real)
        order = ORDER - self.coupled  # Fifteen complex samples fill a survivor.
        gaps = np.arange(order)[:, None] - np.arange(order)
        matrix = np.where(gaps >= 0, lags[abs(gaps)], lags[abs(gaps)].conj())
        weights = np.linalg.solve(matrix + 1e-7 * lags[0] * np.eye(order), lags[1 : order + 1])
        self.error_filter = np.append(1, -weights)  # P
        sources = taps_by_step(self.error_filter, self.coupled)
        rails, count = len(sources), ORDER * len(sources)
        sources = np.pad(sources, ((0, 0), (0, count + 1 - sources.shape[1])))
        lag = np.arange(1, count + 1)
        self.taps = np.array([sources[(rail - lag) % rails, lag] for rail in range(rails)])
        nibbles = (np.arange(16) >> np.arange(4)[:, None] & 1).astype(np.float32)
        self.tables = zero_vectors(rails, count // 4)
        self.tables[:] = self.taps.reshape(rails, -1, 4) @ nibbles
        self.states = 32 if self.coupled else 8


class PredictingDetector(Detector):
    """``stream`` is whole numbers plus noise, from ``LEAD`` samples before the first frame.

    Each later frame's lead is the end of the one before, and ``memory`` carries what was decoded
    of it from one piece of the stream to the next. With no ``memory``, the frames lie apart, each
    after its own lead. Each frame is searched in this many ``pieces``.
    """

    def __init__(
        self,
        stream: Rails,
        length: int,
        q: int,
        predictor: Predictor,
        memory: dict[Any, Any] | None,
        pieces: int = 1,
    ) -> None:
        count, is_apart = stream.shape[1], memory is None
        frames = count // (LEAD + length) if is_apart else (count - LEAD) // length
        cut = Pieces(LEAD + length, LEAD, pieces) if pieces > 1 else None
        self._steps = steps = Steps(len(stream), frames, length, LEAD, predictor.coupled, cut)
        self._values = steps.from_rows(stream) if is_apart else steps.from_stream(stream)
        self._q, self._predictor, self._memory = q, predictor, memory

    def decide(self, known: Words | None, step: int) -> Words:
        rows = self._first_pass
        if known is not None:
            rows = self._search(self._with_leads(known, step), step)
        return rows[:, LEAD:].copy()

    def _with_leads(self, known: Words, step: int) -> Words:
        """Lay out the decoded bit levels. One wrong bit in a lead would mislead the prediction."""
        steps = self._steps
        if self._memory is None:  # These leads were not decoded, so their first decisions stand.
            return steps.from_rows(np.hstack([self._first_pass[:, :LEAD], known]))
        stream = after_lead(self._memory, step, known.reshape(steps.rails, -1), LEAD)
        return steps.from_stream(stream)

    @cached_property
    def _first_pass(self) -> Words:
        return self._search(np.zeros(self._values.shape, np.uint8), 1)

    def _search(self, symbols: Words, step: int) -> Words:
        predictor, count = self._predictor, self._values.shape[1]
        # In a decoded coset the points are twice as far apart, and the prediction alone will do.
        states = predictor.states if step == 1 else 2
        survivors = _Survivors(
            metrics=zero_vectors(2, states),
            paths=zero_vectors(2, states, dtype=np.int32),
            checkpoints=zero_vectors(-(-count // _STRETCH), states, dtype=np.int32),
        )
        taps, tables, fractions = predictor.taps, predictor.tables, zero_vectors(_MEMORY + count)
        _search(self._values, symbols, step, self._q, taps, tables, fractions, survivors)
        return self._steps.to_rows(symbols)


@inline
def _filter_fractions(
    fractions: NDArray[np.float32], at: int, taps: NDArray[np.float32], rail: int
) -> Floats:
    """Return Σ P[lag] · fractions[at - lag], in two independent sums that can be pipelined."""
    odd, even = load(F32, fractions, (at,)), convert(F32, 0)
    for j in range(0, taps.shape[1], 2):
        odd = fma(load(F32, fractions, (at - j - 1,)), taps[rail, j], odd)
        even = fma(load(F32, fractions, (at - j - 2,)), taps[rail, j + 1], even)
    return odd + even


@inline
def _branches(
    filtered: Floats,
    tables: NDArray[np.float32],
    rail: int,
    survivors: _Survivors,
    now: int,
    state: int,
) -> tuple[Floats, Floats, Ints]:
    """Return a survivor's path metrics for the floor and the ceiling, and its shifted path."""
    path = load(I32, survivors.paths, (now, state))
    metric, error = load(F32, survivors.metrics, (now, state)), filtered
    for half in range(len(tables)):  # of the path: 16 choices for each rail
        for nibble in range(4):
            table = load(F32, tables, (rail, 4 * half + nibble))
            error -= lookup(table, path >> (16 * half) >> (4 * nibble))
    return fma(error, error, metric), fma(error - 1, error - 1, metric), path << 1


@inline
def _checkpoint(survivors: _Survivors, now: int, stretch: int) -> Ints:
    """Save the survivors' paths, make the least metric zero, and return the state that has it."""
    metrics, paths, checkpoints = survivors
    least, best = convert(F32, np.inf), convert(I32, 0)
    for state in range(metrics.shape[1]):
        store(checkpoints, (stretch, state), load(I32, paths, (now, state)))
        metric = load(F32, metrics, (now, state))
        best, least = select(metric < least, state, best), minimum(metric, least)
    for state in range(metrics.shape[1]):
        store(metrics, (now, state), load(F32, metrics, (now, state)) - least)
    return best


@inline
def _trace_back(
    checkpoints: NDArray[np.int32], best: Ints, symbols: Words, group: int, step: int, q: int
) -> None:
    """Raise each symbol from its floor where the survivor of the last state ``best`` says so."""
    count, states = symbols.shape[1], checkpoints.shape[1]
    for stretch in range(len(checkpoints) - 1, -1, -1):
        path = convert(I32, 0)
        for state in range(states):
            path = select(best == state, load(I32, checkpoints, (stretch, state)), path)
        for k in range(min(count, (stretch + 1) * _STRETCH) - 1, stretch * _STRETCH - 1, -1):
            symbol = select((path & 1) == 0, convert(I32, 0), step) + load(I32, symbols, (group, k))
            store(symbols, (group, k), select(symbol >= q, symbol - q, symbol))
            path >>= 1
        best = path & (states - 1)


@kernel
def _search(
    values: NDArray[np.float32],  # [group, k, lane]
    symbols: Words,  # likewise; they come in known modulo ``step``, and go out decided
    step: int,
    q: int,
    taps: NDArray[np.float32],
    tables: NDArray[np.float32],
    fractions: NDArray[np.float32],  # [_MEMORY + k, lane], after zeros
    survivors: _Survivors,
) -> None:
    metrics, paths, checkpoints = survivors
    groups, count, _ = values.shape
    states, rails = metrics.shape[1], len(taps)
    assume_equal((states, paths.shape[1], checkpoints.shape[1]))
    for group in range(groups):
        for k in range(count):
            lower = load(F32, symbols, (group, k))
            scaled = (load(F32, values, (group, k)) - lower) * (1 / step)
            floor = nearest(scaled - 0.5)
            store(fractions, (_MEMORY + k,), scaled - floor)
            store(symbols, (group, k), residue(fma(floor, step, lower), q))
        for state in range(states):
            # Only the first state's choices agree with the zero fractions before the start.
            store(metrics, (0, state), convert(F32, 1e9 if state else 0.0))
            store(paths, (0, state), convert(I32, state))
        best = convert(I32, 0)
        for k in range(count):
            rail, now = k & (rails - 1), k & 1
            filtered = _filter_fractions(fractions, _MEMORY + k, taps, rail)
            for a in range(states // 2):
                b = a + states // 2  # States a and b differ in their oldest choice alone.
                floor_a, ceil_a, path_a = _branches(filtered, tables, rail, survivors, now, a)
                floor_b, ceil_b, path_b = _branches(filtered, tables, rail, survivors, now, b)
                by_floor, by_ceil = (1 - now, 2 * a), (1 - now, 2 * a + 1)
                store(metrics, by_floor, minimum(floor_a, floor_b))
                store(paths, by_floor, select(floor_a < floor_b, path_a, path_b))
                store(metrics, by_ceil, minimum(ceil_a, ceil_b))
                store(paths, by_ceil, select(ceil_a < ceil_b, path_a, path_b) | 1)
            if k + 1 == count or (k + 1) % _STRETCH == 0:
                best = _checkpoint(survivors, 1 - now, k // _STRETCH)
        _trace_back(checkpoints, best, symbols, group, step, q)
