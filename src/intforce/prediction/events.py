"""Error events: the patterns of decision errors that a detector is likely to make.

By the metric of ``DetectorModel``, the pattern ε wins when a statistic passes a threshold:

    u = Re⟨s, whitening * e⟩ + bias·Re⟨ε, x⟩  >  (|s|² − bias·|ε|²) / 2,    s = response * ε,

with s cut off where the paths merge (Forney 1972). The statistic is linear in the white noise w
and in the levels x, so for given symbols an event is a half-space of the noise.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_toeplitz
from scipy.special import erfcx

from intforce.equalizers.response import energy
from intforce.prediction.detectors import Detector
from intforce.prediction.error_signal import Response

_BEAM, _LONGEST = 32, 160  # patterns kept at each length, and steps in a pattern
_DEPTH = 40.0  # nats under the likeliest pattern, where the search ends
_NEWTON_STEPS = 5
_FORCED_LEAD = 14  # symbols


@dataclass(frozen=True, eq=False)
class Pattern:
    """``errors[0]`` is the first wrong symbol. ``observed`` samples after the last are seen."""

    errors: NDArray[np.complex128]
    observed: int
    log_probability: float  # by its distance alone
    is_forced: bool = False  # by an error so large that no choice of the detector is right


@dataclass(frozen=True, eq=False)
class ErrorEvent:
    """A pattern at position 0. ``on_noise`` and ``on_levels`` give u, from position ``start`` on.

    Values are complex, with the two rails as their parts.
    """

    detector: int
    errors: NDArray[np.complex128]
    signature: NDArray[np.complex128]  # s, from position ``signature_start`` on
    signature_start: int
    threshold: float
    start: int
    on_noise: NDArray[np.complex128]
    on_levels: NDArray[np.complex128]
    log_tilts: NDArray[np.float64]  # [rail, position, level]: ln q(x)/p(x) of the best symbol tilt
    probability: float

    @property
    def end(self) -> int:
        return self.start + self.on_noise.size


@functools.lru_cache(maxsize=32)
def likely_patterns(detector: Detector, q: int, rails: int, pad: int | None) -> list[Pattern]:
    """Return the patterns of small distance, up to a rotation and the likeliest first.

    They come from a beam search. With a ``pad``, return those that the end of a frame cuts off
    before the paths merge.
    """
    model, step = detector.model, detector.step
    stride, memory = model.stride, model.memory
    response = model.response[::stride][: _LONGEST + memory + 1].astype(complex)
    response = np.pad(response, (0, max(memory + 2 - response.size, 1)))
    alphabet = step * _alphabet(rails == 2 and _couples_rails(detector), 2 if memory else 1)
    log_priors = np.log([_room(each, q, model.is_modulo) for each in alphabet])
    variance = energy(detector.error.noise.taps) + energy(detector.error.isi.taps) * (q**2 - 1) / 12
    observed = [memory] if pad is None else range(pad // stride, memory)
    is_first = (alphabet.real > 0) & (alphabet.imag >= 0)

    paths, future = np.zeros((1, 0), complex), np.zeros((1, response.size), complex)
    distances, priors, found, best = np.zeros(1), np.zeros(1), list[Pattern](), -math.inf
    for length in range(1, _LONGEST + 1 if memory else 2):
        errors = np.flatnonzero(is_first if length == 1 else np.ones_like(is_first))
        path, error = np.tile(np.arange(len(paths)), len(errors)), np.repeat(errors, len(paths))
        paths = np.column_stack([paths[path], alphabet[error]])
        outputs = future[path] + np.outer(alphabet[error], response)
        distances, priors = (
            distances[path] + np.abs(outputs[:, 0]) ** 2,
            priors[path] + log_priors[error],
        )
        future = np.column_stack([outputs[:, 1:], np.zeros(len(outputs))])
        later = np.cumsum(np.abs(np.column_stack([0 * distances, future[:, :memory]])) ** 2, axis=1)
        closed = priors[:, None] - (distances[:, None] + later) / (8 * variance)
        for seen in observed:
            logs = np.where(paths[:, -1] != 0, closed[:, seen], -np.inf)
            best = max(best, logs.max())
            kept = np.flatnonzero((logs >= max(best - _DEPTH, logs.max() - 7)) & (logs > -np.inf))
            found += [
                Pattern(_spread(paths[each], stride), seen * stride, logs[each])
                for each in kept[np.argsort(-logs[kept])][: _BEAM // 2]
            ]
        is_open = paths[:, max(length - memory, 0) :].any(axis=1) & (closed[:, 0] > best - _DEPTH)
        promise = closed[:, 0] + 0.5 * (closed[:, -1] - closed[:, 0])
        kept = np.flatnonzero(is_open)[np.argsort(-promise[is_open])][:_BEAM]
        paths, future, distances, priors = (x[kept] for x in (paths, future, distances, priors))
        if not kept.size:
            break
    if model.is_floor_or_ceiling and pad is None:
        forced = -(step**2) / (2 * variance * energy(_inverse(model.whitening)))
        found += [  # The detector may turn wrong some symbols ahead of the large error.
            Pattern(np.r_[np.zeros(ahead), step + 0j], memory, forced - 1.5 - ahead / 8, True)
            for ahead in range(_FORCED_LEAD)
        ]
    return sorted(found, key=lambda each: -each.log_probability)


def error_events(
    pattern: Pattern, number: int, detector: Detector, q: int, rails: int
) -> Iterator[ErrorEvent]:
    """Yield a pattern's event under each rotation of the constellation."""
    model, errors = detector.model, pattern.errors
    signature = np.convolve(errors, model.response)[: errors.size + pattern.observed]
    signature = np.pad(signature, (0, errors.size + pattern.observed - signature.size))
    threshold, early = (energy(signature) - model.bias * energy(errors)) / 2, 0
    if pattern.is_forced:  # The statistic is then e itself.
        signature = np.r_[np.zeros(errors.size), _inverse(model.whitening)[::-1].conj() + 0j]
        threshold, early = detector.step, signature.size - errors.size
    noise, isi = detector.error
    before, after = max(noise.postcursors, isi.postcursors), max(noise.cursor, isi.cursor)
    on_noise, on_levels = (_matched(signature, each, before, after) for each in (noise, isi))
    before += early
    on_levels[before : before + errors.size] += model.bias * errors

    placed = np.zeros_like(on_levels)
    placed[before : before + errors.size] = 0 if model.is_modulo else errors
    tilts, probability = _tilted(threshold, energy(on_noise), on_levels, placed, q, rails)
    for turn in range(4) if rails == 2 else (0, 2):
        unit = (1, 1j, -1, -1j)[turn]
        real, imaginary = tilts if rails == 2 else (tilts[0], tilts[0])
        for _ in range(turn):  # Multiplying by j takes (re, im) to (−im, re).
            real, imaginary = imaginary[:, ::-1], real
        yield ErrorEvent(
            *(number, unit * errors, unit * signature, -early, threshold, -before),
            *(unit * on_noise, unit * on_levels, np.array([real, imaginary][:rails]), probability),
        )


def _inverse(whitening: NDArray[Any]) -> NDArray[Any]:
    """Return the response of 1/P(D), as far as it matters."""
    column = np.pad(whitening, (0, _LONGEST))[:_LONGEST]
    impulse = np.eye(1, _LONGEST)[0]
    taps: NDArray[Any] = solve_toeplitz((column, column[0] * impulse), impulse)
    left = np.cumsum(np.abs(taps[::-1]) ** 2)[::-1]
    return taps[left > 1e-3 * left[0]]


def _matched(
    signature: NDArray[Any], response: Response, before: int, after: int
) -> NDArray[np.complex128]:
    """Return the a for which Re⟨a, input⟩ = Re⟨signature, response * input⟩."""
    matched = np.convolve(signature, response.taps[::-1].conj())
    return np.pad(matched, (before - response.postcursors, after - response.cursor))


def _tilted(
    threshold: float,
    noise_variance: float,
    on_levels: NDArray[Any],
    errors: NDArray[Any],
    q: int,
    rails: int,
) -> tuple[NDArray[np.float64], float]:
    """Tilt the levels by exp(λu), with λ at the saddle point, and estimate the event's probability.

    A level from which the error would leave the constellation gets no probability.
    """
    levels, symbols = np.arange(q) - (q - 1) / 2, np.arange(q)
    gains, errors = (np.array([x.real, x.imag][:rails])[:, :, None] for x in (on_levels, errors))
    allowed = np.where((symbols + errors >= 0) & (symbols + errors < q), 0, -np.inf)
    parts, tilt, variance = gains * levels, 0.0, noise_variance
    for _ in range(_NEWTON_STEPS + 1):
        logs = tilt * parts + allowed
        peaks = logs.max(axis=2, keepdims=True)
        totals = peaks + np.log(np.exp(logs - peaks).sum(axis=2, keepdims=True))
        pmf, used = np.exp(logs - totals), tilt
        means = (pmf * parts).sum(axis=2)
        variance = noise_variance + float((pmf * parts**2).sum() - (means**2).sum())
        shortfall = threshold - tilt * noise_variance - float(means.sum())
        if abs(shortfall) < 0.05 * math.sqrt(variance) or (shortfall < 0 and not tilt):
            break
        tilt = max(tilt + shortfall / variance, 0.0)
    chernoff = float((totals - math.log(q)).sum()) + used**2 * noise_variance / 2 - used * threshold
    probability = math.exp(chernoff) * erfcx(used * math.sqrt(variance / 2)) / 2
    return logs - totals + math.log(q), max(float(probability), 1e-290)


def _alphabet(is_complex: bool, largest: int) -> NDArray[np.complex128]:
    if is_complex:
        parts = (0, 1, -1)
        values = [a + 1j * b for a in parts for b in parts if largest > 1 or not (a and b)]
        return np.array(values)
    return np.arange(-largest, largest + 1).astype(complex)


def _room(error: complex, q: int, is_modulo: bool) -> float:
    """Return the fraction of the symbols on which this error stays inside the constellation."""
    if is_modulo:  # Such a detector chooses between neighbours.
        return 1.0
    return max(q - abs(error.real), 1e-99) * max(q - abs(error.imag), 1e-99) / q**2


def _couples_rails(detector: Detector) -> bool:
    return bool(np.imag(detector.model.response).any())


def _spread(errors: NDArray[Any], stride: int) -> NDArray[np.complex128]:
    spread = np.zeros((errors.size - 1) * stride + 1, complex)
    spread[::stride] = errors
    return spread
