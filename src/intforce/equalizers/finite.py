"""Finite-length equalizers: the best FIR of a given length, over every decision delay."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import convolution_matrix, solve_triangular

from intforce.channels.channel import Channel, noise_of
from intforce.channels.noise import colour_of
from intforce.equalizers.equalizer import Equalizer, measured
from intforce.equalizers.integer_filter import fits, trimmed
from intforce.equalizers.response import energy, triangular
from intforce.equalizers.spectrum import FLOOR
from intforce.errors import whole_number
from intforce.lattice.shortest import short_monic_vector, short_vectors
from intforce.limits import MAX_FILTER_TAPS

MAX_FFE_TAPS = 1024
_NEAR_DELAYS = 4  # on each side
_RESOLVED = (1e-11, 1e5)  # of the taps' energy: the range of noise in which delays can be ranked


class FiniteDesign:
    """Least squares over the ``ffe_taps`` taps f of a filter: |Tf − target|² + ridge·|Rf|².

    T convolves with the channel, and RᴴR is the covariance of noise of unit power, so whitening
    comes out of the same taps. An FIR cannot force all ISI to zero, so under ZF this leaves the
    least ISI, and the noise only breaks ties. The delay and I(D) are still chosen by the whole
    error. By ISI alone, a DFE would decide on the faintest precursor, and I(D) would be a large
    multiple of the channel.

    With ``precursor_taps`` there is only one delay: that of the main cursor, plus that many.
    """

    def __init__(
        self,
        channel: Channel,
        noise: float,
        ridge: float,
        ffe_taps: int,
        precursor_taps: int | None = None,
    ) -> None:
        self._channel, self._noise = channel, noise
        taps = channel.taps.astype(complex) if channel.is_complex else channel.taps
        self.n = whole_number("ffe_taps", ffe_taps, 1, MAX_FFE_TAPS)
        self._fixed_delay = None
        if precursor_taps is not None:
            precursor_taps = whole_number("precursor_taps", precursor_taps, 0, self.n - 1)
            self._fixed_delay = int(np.abs(taps).argmax()) + precursor_taps
        self.matrix = convolution_matrix(taps, self.n)
        self.root = triangular(convolution_matrix(colour_of(noise_of(channel)).shaping, self.n))
        self.delays = len(self.matrix)
        self.ranking_ridge = float(np.clip(ridge / energy(taps), *_RESOLVED)) * energy(taps)
        self.ridge = max(ridge, FLOOR * energy(taps)) if ridge else self.ranking_ridge
        stacked = np.vstack([self.matrix, np.sqrt(self.ranking_ridge) * self.root])
        # A target t has error tᴴ(1 − QQᴴ)t, of which |NQᴴt|² is noise at the ranking ridge.
        self.q, self._noise_rows = np.split(np.linalg.qr(stacked)[0], [self.delays])
        # Under ZF the true noise is more than that, by this many times as much.
        self._more_noise = 0.0 if ridge else max(noise / self.ranking_ridge - 1, 0.0)

    def wiener(self, target: NDArray[Any], delay: int | None = None) -> Equalizer:
        """Return the FIR for a fixed target, by default at its best delay."""
        delay = self.delay_for(target) if delay is None else delay
        return measured(self._channel, self._noise, self.solve(target, delay)[0], delay, target)

    def integer_forcing(self, max_taps: int, budget: int) -> tuple[Equalizer, bool]:
        """Return the FIR for the best I(D), and whether no other is better."""
        target, delay, proven = self.integer_filter(max_taps, budget)
        return self.wiener(target, delay), proven

    def ahead_of_feedback(self, feedback: int) -> tuple[NDArray[Any], int]:
        """Return the FIR and the delay of a DFE with ``feedback`` taps."""
        delay = self.feedback_delay(feedback)
        if not self._more_noise or self._fixed_delay is not None:
            return self.solve(np.ones(1), delay, feedback)[0], delay
        # No bound prunes ZF's delays, so try those around MMSE's.
        near = self._mmse.feedback_delay(feedback) + np.arange(-_NEAR_DELAYS, _NEAR_DELAYS + 1)
        delays = dict.fromkeys([delay, *near[(near >= 0) & (near < self.delays)].tolist()])
        solved = {each: self.solve(np.ones(1), each, feedback) for each in delays}

        def whole_error(delay: int) -> float:
            feed_forward, error = solved[delay]
            return error + self._more_noise * self.ridge * energy(self.root @ feed_forward)

        delay = min(solved, key=whole_error)
        return solved[delay][0], delay

    def solve(
        self, target: NDArray[Any], delay: int, feedback: int = 0
    ) -> tuple[NDArray[Any], float]:
        """Return the filter and its error, not counting ``feedback`` taps after the cursor."""
        n = self.n
        system = np.zeros((self.delays + n + 1, n + 1), np.result_type(self.matrix, target))
        system[: self.delays, :n] = self.matrix
        system[self.delays : -1, :n] = np.sqrt(self.ridge) * self.root
        reached = target[: self.delays - delay]
        system[delay : delay + reached.size, n] = reached
        system[delay + 1 : min(delay + 1 + feedback, self.delays)] = 0
        r = triangular(system)
        return solve_triangular(r[:n, :n], r[:n, n]), abs(r[n, n]) ** 2

    def delay_for(self, target: NDArray[Any]) -> int:
        """Return the best delay for a fixed target."""
        if self._fixed_delay is not None:
            return self._fixed_delay
        reach = np.zeros(self.q.shape, np.result_type(self.q, target))
        for m in np.flatnonzero(target[: self.delays]):
            reach[: self.delays - m] += np.conj(target[m]) * self.q[m:]
        explained = (np.abs(reach) ** 2).sum(axis=1)
        if self._more_noise:
            passed = reach.conj() @ self._noise_rows.T
            explained -= self._more_noise * (np.abs(passed) ** 2).sum(axis=1)
        return int(explained.argmax())

    def feedback_delay(self, feedback: int) -> int:
        """Return the best delay for a DFE with ``feedback`` taps."""

        def error(delay: int) -> float:
            if feedback > max(self.n, 64):
                return self.solve(np.ones(1), delay, feedback)[1]
            return abs(np.linalg.cholesky(self._gram(delay, feedback + 1)[::-1, ::-1])[-1, -1]) ** 2

        return self._best_delay(error) if self._fixed_delay is None else self._fixed_delay

    def integer_filter(self, max_taps: int, budget: int) -> tuple[NDArray[Any], int, bool]:
        """Return the best I(D), its delay, and whether no other pair is better."""
        max_taps = whole_number("max_taps with ffe_taps", max_taps, 1, MAX_FILTER_TAPS)
        if (fixed := self._fixed_delay) is not None:  # A leading zero would move the cursor.
            taps = short_monic_vector(self._whole_gram(fixed, max_taps))
            return trimmed(taps if fits(taps) else taps[:1]), fixed, False
        found = {}
        nodes_per_delay = budget // min(self.n, 64)

        def error(delay: int) -> float:
            factor = np.linalg.cholesky(self._whole_gram(delay, max_taps)).conj().T
            found[delay] = best = short_vectors(factor, node_budget=nodes_per_delay)[0]
            return best.norm if fits(best.coordinates) else np.inf

        delay = self._best_delay(error)
        taps = found[delay].coordinates
        proven = all(best.proven and fits(best.coordinates) for best in found.values())
        if not fits(taps) or np.flatnonzero(taps)[0] + delay >= self.delays:
            one = np.ones(1, taps.dtype)
            return one, self.delay_for(one), False
        return trimmed(taps), delay + int(np.flatnonzero(taps)[0]), proven

    @cached_property
    def _mmse(self) -> "FiniteDesign":
        return FiniteDesign(self._channel, self._noise, self._noise, self.n)

    def _gram(self, delay: int, size: int) -> NDArray[Any]:
        """The matrix K of a target's error tᴴKt at this delay."""
        rows = self.q[delay : delay + size]
        gram = (1 + 1e-14) * np.eye(size, dtype=rows.dtype)
        gram[: len(rows), : len(rows)] -= rows @ rows.conj().T
        return gram

    def _whole_gram(self, delay: int, size: int) -> NDArray[Any]:
        """K, and under ZF the noise that a target's filter passes beyond what K holds."""
        if not self._more_noise:
            return self._gram(delay, size)
        passed = self._noise_rows @ self.q[delay : delay + size].conj().T
        passed = np.pad(passed, ((0, 0), (0, size - passed.shape[1])))
        return self._gram(delay, size) + self._more_noise * (passed.conj().T @ passed)

    def _best_delay(self, error: Callable[[int], float]) -> int:
        """Minimize ``error``, skipping delays where even unlimited feedback would do worse."""
        bounds = self._unlimited_feedback_errors()
        order = np.argsort(bounds, kind="stable")
        best, least = int(order[0]), np.inf
        for delay in map(int, order):
            if bounds[delay] >= least * (1 - 1e-9):
                break
            if (value := error(delay)) < least:
                best, least = delay, value
        return best

    def _unlimited_feedback_errors(self) -> NDArray[Any]:
        """Each delay's error, by recursive least squares over the rows of T, a block at a time."""
        root = np.sqrt(self.ranking_ridge) * self.root
        errors = []
        for rows in np.array_split(self.matrix, -(-self.delays // max(self.n, 64))):
            white = solve_triangular(root, rows.conj().T, trans="C", check_finite=False)
            pivots = triangular(np.vstack([white, np.eye(len(rows))])).diagonal()
            errors.append(np.abs(pivots) ** -2)
            root = triangular(np.vstack([root, rows]))
        return np.concatenate(errors)
