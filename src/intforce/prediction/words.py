"""From a sample of bursts to the probability that a word holds too many errors.

Along a word, placed bursts are a renewal process. At a free position p, the burst i starts with
the probability h[i], has c[i] errors, and leaves the word free again at end[i]. The probability of
at least m more errors from there on is

    V[p, m] = (1 − Σ h[i])·V[p + 1, m] + Σ h[i]·V[end[i], m − c[i]],    V[p, m ≤ 0] = 1.

That is exact for one count of errors. Words that fail by it are then drawn, and show how often the
other attempts fail too, and how much the result depends on each replicate.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.prediction.bursts import REPLICATES
from intforce.prediction.decoders import Floats, Indices
from intforce.prediction.failure import TooDense
from intforce.prediction.placement import Placed
from intforce.simd.jit import kernel

_WORDS = 4000  # that are drawn
_MOST_DRAWS = 400_000  # of bursts, in all those words together
_SCALE = 2.0**100  # of V, which single precision then holds down to 1e-60
_RARELY_ALL = 0.02  # of the words that fail one attempt, under which a sum of counts is tried


class Estimate(NamedTuple):
    """A probability. The other fields are in proportion to it, so that estimates add."""

    value: float = 0.0
    influence: Floats = np.zeros(REPLICATES)  # its derivative by the log of a replicate's rates
    error: float = 0.0  # the standard error from drawing words
    cut_short: float = 0.0  # the part that is due to bursts whose end was not seen
    wrong_bits: float = 0.0  # times the mean number of them in a word that fails

    def plus(self, other: "Estimate", weight: float = 1.0) -> "Estimate":
        parts: Any = zip(self, other, strict=True)
        return Estimate._make(a + weight * b for a, b in parts)

    @property
    def relative_error(self) -> float:
        if not self.value:
            return 0.0
        spread = REPLICATES * float(np.var(self.influence / self.value, ddof=1))
        return math.sqrt(spread + (self.error / self.value) ** 2)


def poisson_tail(rates: NDArray[Any]) -> Floats:
    """Return P(at least m errors) for m < len(rates), where ``rates[k]`` bursts have k errors.

    This is Panjer's recursion. It ignores where bursts lie, so it only serves to steer the work.
    """
    size, weighted = len(rates), rates * np.arange(len(rates))
    if weighted.sum() > size:
        return np.ones(size)
    pmf = np.zeros(3 * size + 10)  # with ``size`` zeros ahead
    pmf[size] = 1
    for k in range(size + 1, len(pmf)):
        pmf[k] = weighted[:0:-1] @ pmf[k - size + 1 : k] / (k - size)
        if pmf[k] > 1e100:
            pmf /= pmf[k]
    return np.cumsum(pmf[::-1])[::-1][size : 2 * size] / pmf.sum()


class Word:
    """The renewal process of the bursts along a word of ``length`` symbols."""

    def __init__(self, parts: Sequence[Placed], length: int) -> None:
        placed = Placed._make(map(np.concatenate, zip(*parts, strict=True)))
        order = np.argsort(placed.start, kind="stable")
        self._bursts = bursts = Placed._make(each[order] for each in placed)
        changes = np.bincount(bursts.start + 1, bursts.rate, length + 1)
        free = 1 - np.cumsum(changes - np.bincount(bursts.end, bursts.rate, length + 1))
        self._hazards = bursts.rate / np.maximum(free, 0.1)[bursts.start]
        self._idle: Any = 1 - np.bincount(bursts.start, self._hazards, length)
        if np.quantile(free, 0.1) < 0.1 or self._idle.min() < 0.1:
            raise TooDense
        self._bounds = np.searchsorted(bursts.start, np.arange(length + 1))

    @property
    def mean_errors(self) -> float:
        """The mean number of wrong code symbols in a word, at the first attempt."""
        return float(self._bursts.rate @ self._bursts.counts[:, 0].mean(axis=1))

    def each_alone(self) -> Iterator["Word"]:
        """Yield the same process for each of the words that share its time."""
        bursts = self._bursts
        for word in range(bursts.counts.shape[2]):
            counts, wrong_bits = bursts.counts[..., [word]], bursts.wrong_bits[:, [word]]
            alone = copy.copy(self)
            alone._bursts = bursts._replace(counts=counts, wrong_bits=wrong_bits)
            yield alone

    def tail(self, needed: int) -> Floats:
        """Return the probabilities of at least 0 … ``needed`` errors, at the first attempt."""
        return self._values(self._bursts.counts[:, 0, 0], needed)[0].astype(float) / _SCALE

    def failure(self, needed: int, deciding: Floats, rng: np.random.Generator) -> Estimate:
        """Return the probability that every attempt fails, up to the one that is ``deciding``."""
        counts = self._bursts.counts
        alone = [
            sum(float(self._values(each, needed)[0, -1]) for each in attempt.T) / _SCALE
            for attempt in counts.swapaxes(0, 1)
        ]
        found = Estimate()
        for tried in range(len(alone), 0, -1):
            best = int(np.argmin(alone[:tried]))
            if deciding[tried - 1] * alone[best] > 1e-3 * found.value:
                own, fraction = self._all_fail(counts[:, best], needed, needed, tried, rng)
                if fraction < _RARELY_ALL:
                    sums = counts[:, :tried].sum(axis=(1, 2))[:, None]
                    other, better = self._all_fail(sums, needed * tried, needed, tried, rng)
                    own = other if better > fraction else own
                found = found.plus(own, deciding[tried - 1])
        return found

    def _all_fail(
        self, guides: Indices, least: int, needed: int, attempts: int, rng: np.random.Generator
    ) -> tuple[Estimate, float]:
        """Return the probability that the first ``attempts`` fail, and the fraction of such draws.

        In every such word, some column of ``guides`` sums to at least ``least``.
        """
        bursts, found, fractions = self._bursts, Estimate(), [0.0]
        count = int(np.clip(_MOST_DRAWS / (least + bursts.rate.sum()), 200, _WORDS))
        expected = np.bincount(bursts.replicate, bursts.rate, REPLICATES)
        for guide in guides.T:
            values = self._values(guide, least)
            if not (bound := float(values[0, -1]) / _SCALE):
                continue
            word, drawn = self._draw(guide, values, count, rng)
            totals = _sums(word, bursts.counts[drawn, :attempts], count)
            weights = (totals.max(axis=2) >= needed).all(axis=1) / np.maximum(
                (_sums(word, guides[drawn], count) >= least).sum(axis=1), 1
            )
            fractions.append(fraction := float(weights.mean()))
            if not fraction:  # It is under the resolution of the draws.
                found = found.plus(Estimate(1, error=1, wrong_bits=needed), bound / count / 2)
                continue
            used = np.bincount(bursts.replicate[drawn], weights[word], REPLICATES) / count
            cut_short = weights @ (np.bincount(word, bursts.is_cut_short[drawn], count) > 0) / count
            error = float(weights.std()) / math.sqrt(count)
            wrong_bits = weights @ _sums(word, bursts.wrong_bits[drawn], count).max(axis=1) / count
            influence = used - fraction * expected
            found = found.plus(Estimate(fraction, influence, error, cut_short, wrong_bits), bound)
        return found, max(fractions)

    def _values(self, counts: Indices, needed: int) -> NDArray[np.float32]:
        values = np.zeros((len(self._idle) + 1, needed + 1), np.float32)
        values[:, 0] = _SCALE
        ends, counts = self._bursts.end, np.minimum(counts, needed)
        _recursion(self._bounds, self._idle, self._hazards, ends, counts, values)
        return values

    def _draw(
        self, counts: Indices, values: NDArray[np.float32], words: int, rng: np.random.Generator
    ) -> tuple[Indices, Indices]:
        """Draw words that reach the last count of ``values``. Return the bursts and their words."""
        log_idle = np.append(0, np.cumsum(np.log(self._idle)))
        position, needed = np.zeros(words, np.intp), np.full(words, values.shape[1] - 1)
        going, found, counts = np.arange(words), [], np.ascontiguousarray(counts)
        while going.size:
            drawn, uniforms = np.empty(going.size, np.intp), rng.random((2, going.size))
            state = position[going], needed[going]
            process = self._bounds, log_idle, self._hazards, self._bursts.end, counts
            _next_bursts(*process, values, *state, uniforms, drawn)
            going, drawn = going[drawn >= 0], drawn[drawn >= 0]
            position[going] = self._bursts.end[drawn]
            needed[going] = np.maximum(needed[going] - counts[drawn], 0)
            found.append((going, drawn))
        word, drawn = np.concatenate(found, axis=1)
        return word, drawn


def _sums(word: Indices, values: NDArray[Any], words: int) -> NDArray[Any]:
    """Add up the rows of ``values`` that belong to each word."""
    columns = values.reshape(len(word), math.prod(values.shape[1:])).T
    return np.column_stack([np.bincount(word, x, words) for x in columns]).reshape(
        -1, *values.shape[1:]
    )


@kernel
def _recursion(
    bounds: Indices,
    idle: Floats,
    hazards: Floats,
    ends: Indices,
    counts: Indices,
    values: NDArray[np.float32],
) -> None:
    """Fill in V backward. The bursts from ``bounds[p]`` to ``bounds[p + 1]`` start at p."""
    row = np.empty(values.shape[1])
    for p in range(len(idle) - 1, -1, -1):
        for m in range(len(row)):
            row[m] = idle[p] * values[p + 1, m]
        for i in range(bounds[p], bounds[p + 1]):
            later, count = values[ends[i]], counts[i]
            for m in range(count):
                row[m] += hazards[i] * _SCALE
            for m in range(count, len(row)):
                row[m] += hazards[i] * later[m - count]
        for m in range(1, len(row)):
            values[p, m] = row[m] if row[m] > 1e-30 else 0


@kernel
def _next_bursts(
    bounds: Indices,
    log_idle: Floats,
    hazards: Floats,
    ends: Indices,
    counts: Indices,
    values: NDArray[np.float32],
    position: Indices,
    needed: Indices,
    uniforms: Floats,
    drawn: Indices,
) -> None:
    """Draw each word's next burst, given that it gets the errors ``needed``; or −1 for none.

    It is idle from p to r with the probability V[r, m]·Π idle / V[p, m], which is inverted.
    """
    length = len(log_idle) - 1
    for word in range(len(drawn)):
        p, m = position[word], needed[word]
        level = uniforms[0, word] * values[p, m]
        low, high = p, length + 1
        while high - low > 1:
            r = (low + high) // 2
            if values[r, m] * math.exp(log_idle[r] - log_idle[p]) > level:
                low = r
            else:
                high = r
        while low < length and bounds[low] == bounds[low + 1]:  # Rounding can stop it early.
            low += 1
        drawn[word], total = -1, 0.0
        if low == length:
            continue
        for i in range(bounds[low], bounds[low + 1]):
            total += hazards[i] * values[ends[i], max(m - counts[i], 0)]
        left = uniforms[1, word] * total
        for i in range(bounds[low], bounds[low + 1]):
            if left >= 0:
                drawn[word] = i
                left -= hazards[i] * values[ends[i], max(m - counts[i], 0)]
