"""The states and branches of the full trellis, and the branch metric.

A *choice* is the index of a candidate level on one rail, and an *input* is the trellis's input
symbol at one time. It is one choice, unless a complex target response couples the I and Q rails.
They are then *joint*, and the input is ``real + choices * imag``. A *state* is the last few inputs,
as the digits of a number with the newest lowest. A *branch* leads from an earlier state to a later
one: it drops the ``oldest`` input, keeps the ``shared`` ones, and adds the ``newest``. So

    earlier = shared + oldest * oldest_weight,
    later = shared * inputs + newest.

The branch metric is γ = |value - output|² + c(newest). Here ``value`` is the received sample,
``output`` is the noiseless output of the target response for the branch's inputs, and c is the
*input metric*: the terms in the slope, the curve and the prior, which ``trellis.py`` defines.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.simd.jit import inline
from intforce.simd.memory import load, store
from intforce.simd.vector import F32, FloatPair, Floats, convert, fma


class Branches(NamedTuple):
    """The time-invariant structure of a trellis."""

    outputs: NDArray[np.float32]  # [rail, later * inputs + oldest]; with feedback, [rail, newest]
    states: int
    inputs: int
    oldest_weight: int  # states / inputs
    choices: int  # on each rail
    curve: np.float32

    @classmethod
    def of_response(cls, response: NDArray[np.inexact], choices: int, curve: float) -> "Branches":
        inputs = choices**2 if response.imag.any() else choices
        imag, real = np.divmod(np.arange(inputs), choices)
        points, outputs = real + 1j * imag, np.zeros(1, complex)
        for tap in [*response[-2::-1], response[-1]]:  # by the later state, then the oldest input
            outputs = np.add.outer(outputs, tap * points).ravel()
        rails = np.array([outputs.real, outputs.imag], np.float32)
        states = len(outputs) // inputs
        return cls(rails, states, inputs, states // inputs, choices, np.float32(curve))


# Its length is the number of inputs, or zero. It is part of the type, so the compiler knows it.
Unrolled = tuple[int, ...]


def unrolled_for(branches: Branches) -> Unrolled:
    """Give the usual cases, two or four inputs on one rail, each a kernel with unrolled loops."""
    return (0,) * (branches.inputs if branches.inputs == branches.choices in (2, 4) else 0)


@inline
def inputs_and_joint(branches: Branches, unrolled: int) -> tuple[int, bool]:
    """Return the number of inputs, and whether the rails are joint: constants, if ``unrolled``."""
    return (unrolled, False) if unrolled else (branches.inputs, branches.inputs > branches.choices)


@inline
def both_rails(array: NDArray[np.float32], group: int, time: int) -> FloatPair:
    """Read ``array[group, :, time]``. The second rail is zero if there is only one."""
    imag = load(F32, array, (group, 1, time)) if array.shape[1] == 2 else convert(F32, 0)
    return load(F32, array, (group, 0, time)), imag


@inline
def set_input_metrics(
    branches: Branches,
    slope: FloatPair,
    prior: FloatPair,
    least: Floats,
    metrics: NDArray[np.float32],
) -> None:
    """Set ``metrics[input]`` to c(input) - ``least``.

    Subtracting the previous step's least path metric normalizes the metrics at no extra work.
    """
    choices, curve = branches.choices, branches.curve
    for imag in range(branches.inputs // choices):
        base = fma(slope[1] + curve * imag, imag, fma(prior[1], imag & 1, 0 - least))
        for real in range(choices):
            metric = fma(slope[0] + curve * real, real, fma(prior[0], real & 1, base))
            store(metrics, (imag * choices + real,), metric)


@inline
def add_error(
    metric: Floats,
    value: FloatPair,
    outputs: NDArray[np.float32],
    branch: int,
    joint: bool,
) -> Floats:
    """Return ``metric`` + |value - output|², for the output at index ``branch``."""
    error = value[0] - outputs[0, np.uintp(branch)]  # Unsigned, to spare the test for a negative.
    metric = fma(error, error, metric)
    if joint:
        error = value[1] - outputs[1, np.uintp(branch)]
        metric = fma(error, error, metric)
    return metric
