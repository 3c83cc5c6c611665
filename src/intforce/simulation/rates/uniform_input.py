"""The information rate of independent, uniform PAM or QAM symbols on an ISI channel.

It is h(Y) − h(noise), and h(Y) = −(1/n) log p(y₁ … yₙ) comes from the forward recursion on the
channel's trellis (Arnold, Loeliger, Vontobel, Kavčić and Zeng 2006).

Where that trellis is too large, a genie gives an upper bound. By the chain rule the rate is
I(x₀; y | earlier symbols). The genie also reveals the later symbols, all but the few whose pulses
overlap that of x₀ most. With none left, this is the matched-filter bound.
"""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import noise_variance
from intforce.equalizers.equalizer import autocorrelation
from intforce.equalizers.model_designer import ModelDesigner
from intforce.equalizers.response import compact
from intforce.frames.constellation import Constellation
from intforce.simd.elementary import exp, log
from intforce.simd.jit import kernel
from intforce.simd.memory import load, store
from intforce.simd.vector import F32, convert, fma, maximum

_MOST_BRANCHES, _MOST_HYPOTHESES = 4096, 1024
_LANES, _WARM_UP = 16, 64  # sequences that run side by side, and unscored steps of each
_GENIE_TRIALS = 2**15


def uniform_input_rate(
    designer: ModelDesigner, constellation: Constellation, symbols: int, rng: np.random.Generator
) -> tuple[NDArray[Any], bool]:
    """Return samples whose mean is the rate, in bits a symbol, and whether it is only a bound."""
    taps = compact(designer.white.taps)[0] / math.sqrt(noise_variance(designer.snr_db))
    levels = constellation.amplitudes
    if constellation.is_complex:
        taps = taps * math.sqrt(2)  # The noise now has unit variance on each rail.
    is_coupled = bool(taps.imag.any()) and taps.size > 1
    points = np.add.outer(levels, 1j * levels).ravel() if is_coupled else levels
    taps = taps if is_coupled else np.abs(taps) if taps.size == 1 else taps.real
    rails = 1 if is_coupled else constellation.rails  # that are independent channels
    if taps.size * math.log2(points.size) <= math.log2(_MOST_BRANCHES):
        return rails * _by_forward_recursion(taps, points, symbols, rng), False
    if points.size > _MOST_HYPOTHESES:  # Take each rail's matched-filter bound.
        taps, points, rails = np.array([np.linalg.norm(taps)]), levels, 2
    return rails * _genie_bound(taps, points, rng), True


def _noise(rng: np.random.Generator, shape: tuple[int, int], like: NDArray[Any]) -> NDArray[Any]:
    parts = rng.standard_normal((2, *shape))
    noise: NDArray[Any] = parts[0] + 1j * parts[1] if np.iscomplexobj(like) else parts[0]
    return noise


def _by_forward_recursion(
    taps: NDArray[Any], points: NDArray[Any], symbols: int, rng: np.random.Generator
) -> NDArray[Any]:
    """Return log₂(p(yₖ | the symbols) / p(yₖ | earlier y)) along each sequence in turn."""
    steps = _WARM_UP + symbols // _LANES
    sent = rng.choice(points, (steps + taps.size - 1, _LANES))
    noise = _noise(rng, (steps, _LANES), points)
    received = noise + np.lib.stride_tricks.sliding_window_view(sent, taps.size, 0) @ taps[::-1]
    # A branch's number has its symbols as digits, the oldest first.
    outputs = np.array(list(itertools.product(points, repeat=taps.size))) @ taps[::-1]
    samples, branches = (np.array([x.real, x.imag], np.float32) for x in (received, outputs))
    scratch = np.ones((2, outputs.size, _LANES), np.float32)
    log_likelihoods = np.empty((steps, _LANES), np.float32)
    _forward(samples, branches, points.size, scratch[0], scratch[1], log_likelihoods)
    nats: NDArray[Any] = -0.5 * np.abs(noise) ** 2 - log_likelihoods
    return nats[_WARM_UP:].T.ravel() / math.log(2)


@kernel
def _forward(
    received: NDArray[np.float32],  # [real or imaginary part, step, lane]
    outputs: NDArray[np.float32],  # [real or imaginary part, branch]
    inputs: int,
    alphas: NDArray[np.float32],  # [state, lane]
    weights: NDArray[np.float32],  # [branch, lane]
    log_likelihoods: NDArray[np.float32],  # [step, lane]
) -> None:
    """α'(s') = Σ α(s)·exp(−|y − output|²/2) / inputs, over the branches from s to s'.

    The α are kept at a sum of one, so the sum of the α' is p(y | earlier y).
    """
    branches = outputs.shape[1]
    states = branches // inputs
    for step in range(received.shape[1]):
        real, imag = load(F32, received, (0, step, 0)), load(F32, received, (1, step, 0))
        total = convert(F32, 0)
        for state in range(states):
            alpha = load(F32, alphas, (state, 0))
            for branch in range(state * inputs, (state + 1) * inputs):
                across, up = real - outputs[0, branch], imag - outputs[1, branch]
                # The floors keep every product a normal float32, and so quick.
                weight = alpha * exp(maximum(fma(across, across, up * up) * -0.5, -40))
                store(weights, (branch, 0), weight)
                total += weight
        store(log_likelihoods, (step, 0), log(total * (1 / inputs)))
        for state in range(states):
            alpha = convert(F32, 0)
            for branch in range(state, branches, states):
                alpha += load(F32, weights, (branch, 0))
            store(alphas, (state, 0), maximum(alpha / total, 1e-20))


def _genie_bound(
    taps: NDArray[Any], points: NDArray[Any], rng: np.random.Generator
) -> NDArray[Any]:
    """Return log₂(P(x₀ | y) / P(x₀)), where the matched filters' outputs are whitened to y."""
    unknown = min(int(math.log(_MOST_HYPOTHESES + 0.5, points.size)), taps.size)
    correlations = autocorrelation(taps, taps.size)
    delays = np.argsort(-np.abs(correlations), kind="stable")[:unknown]
    pulses = np.array([np.pad(taps, (delay, taps.size - delay)) for delay in delays])
    mixing = np.linalg.qr(pulses.T).R
    outputs = np.array(list(itertools.product(points, repeat=unknown))) @ mixing.T
    sent = rng.integers(len(outputs), size=_GENIE_TRIALS)
    received = outputs[sent] + _noise(rng, (_GENIE_TRIALS, unknown), points)
    found = []
    for chunk in np.split(np.arange(_GENIE_TRIALS), 64):
        metrics = (received[chunk] @ outputs.conj().T).real - (np.abs(outputs) ** 2).sum(1) / 2
        metrics = np.maximum(metrics - metrics.max(1, keepdims=True), -60).astype(np.float32)
        by_symbol = np.exp(metrics).reshape(len(chunk), points.size, -1).sum(axis=2)
        right = by_symbol[np.arange(len(chunk)), sent[chunk] * points.size // len(outputs)]
        found.append(np.log2(points.size * right / by_symbol.sum(axis=1)))
    return np.concatenate(found)
