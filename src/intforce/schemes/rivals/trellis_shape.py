"""How to divide a channel's ISI between the FFE, the trellis and the per-survivor feedback.

The aim is the cheapest trellis that is within a small loss of the best that the budget allows.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import convolution_matrix

from intforce.detectors.full_trellis.design import TrellisShape
from intforce.detectors.full_trellis.screening import can_screen
from intforce.equalizers.designer import Designer
from intforce.equalizers.equalizer import Equalizer
from intforce.errors import InputError, whole_number
from intforce.frames.natural import NaturalFrame

MAX_STATES = 4096
_MAX_INPUTS = 256  # a survivor is a byte
_SMALL_LOSS_DB = 0.03  # A loss this small is not worth more states.
_QUICK_LOSS_DB = 0.2  # With this loss, a small first trellis still decodes nine frames in ten.
_SCREENED_STATES = 64  # With fewer states, a small first trellis does not pay for its decoding.
_FEEDBACK_COST = 4  # states without feedback that take about as long as one with it
_LEAST_STEPS = 8  # of a frame that is de-interleaved by a stride; fewer would be mostly lead
_OVERSTATED = 2  # The union bound gives about twice the loss that is measured.
_EXPONENT = 4.0  # d²/8σ² of the likeliest error event, at the threshold of a high-rate code


def choose_trellis(
    designer: Designer, frame: NaturalFrame, states: int, parities: NDArray[Any]
) -> tuple[Equalizer, TrellisShape]:
    """Design for at most ``states`` states. ``parities`` are the precoder's taps modulo 2."""
    is_joint = designer.couples_rails or bool(parities.imag.any())
    inputs = frame.q**2 if is_joint else frame.q
    affordable = _affordable_memory(frame, inputs, whole_number("states", states, 2, MAX_STATES))
    stride = math.gcd(designer.stride, *np.flatnonzero(parities).tolist())
    if stride > max(frame.symbols_per_frame // _LEAST_STEPS, _LEAST_STEPS):
        stride = 1
    span = max(designer.memory // stride, 1)

    whole = designer.decision_feedback(unbiased=False)
    losses_db = feedback_losses_db(whole.target[::stride], frame.q, min(affordable, span))
    memory, quick = (1 + int(np.argmax(losses_db <= db)) for db in (_SMALL_LOSS_DB, _QUICK_LOSS_DB))

    # A filter that shortens the channel to the states needs no feedback, if it loses as little.
    as_fast = min(memory + (inputs <= _FEEDBACK_COST), affordable, span)
    lengths = range(stride, as_fast * stride + 1, stride)
    equalizer = designer.shortest_near(whole, lengths, _SMALL_LOSS_DB)
    postcursors = (len(equalizer.target) - 1) // stride
    if postcursors <= as_fast:
        memory = max(postcursors, 1)

    degree = (len(parities) - 1) // stride
    if frame.is_soft and degree <= affordable:  # LLRs are exact if the states cover P(D).
        memory = max(memory, degree)

    saving = inputs ** (memory - quick) / (1 if postcursors > memory else _FEEDBACK_COST)
    screens = saving > 2 and inputs**memory >= _SCREENED_STATES and can_screen(frame)
    return equalizer, TrellisShape(stride, memory, quick if screens else None)


def _affordable_memory(frame: NaturalFrame, inputs: int, budget: int) -> int:
    if inputs > _MAX_INPUTS:
        raise InputError(
            f"with a complex channel or precoder a trellis takes up to qam256, not qam{inputs}"
        )
    if inputs > budget:
        raise InputError(
            f"{frame.modulation} on this channel needs at least {inputs} states, not {budget}"
        )
    return max(memory for memory in range(1, 13) if inputs**memory <= budget)


def feedback_losses_db(response: NDArray[np.inexact], q: int, most: int) -> NDArray[np.floating]:
    """Estimate what each memory m from 1 to ``most`` loses against the last, with feedback.

    A wrong path merges with the correct one m steps after its last error, so an event e has the
    distance d² = Σ |(response * e)[k]|² up to there. The union bound on their rate is the sum of
    exp(-d²/8σ²), each weighted by the fraction of the symbol sequences that allow the event.
    """
    events = _short_events(bool(response.imag.any()))
    errors = np.abs(events.real) + np.abs(events.imag)
    weights, ends = (1 - 1 / q) ** errors.sum(axis=1), errors.cumsum(axis=1).argmax(axis=1)
    head = np.pad(response, (0, most))[: events.shape[1] + most]
    so_far = np.cumsum(np.abs(events @ convolution_matrix(head, events.shape[1]).T) ** 2, axis=1)
    distances = np.take_along_axis(so_far, ends[:, None] + np.arange(1, most + 1), axis=1)
    rates = weights @ np.exp(-_EXPONENT * distances / distances[:, -1].min())
    return 10 * np.log10(1 + np.log(rates / rates[-1]) / _EXPONENT) / _OVERSTATED


@functools.cache
def _short_events(is_complex: bool) -> NDArray[np.inexact]:
    """Return the short runs of errors to a neighbouring level that start with 1, a row each."""
    errors, length = ((0, 1, -1, 1j, -1j), 5) if is_complex else ((0, 1, -1), 7)
    return np.array([(1.0, *rest) for rest in itertools.product(errors, repeat=length - 1)])
