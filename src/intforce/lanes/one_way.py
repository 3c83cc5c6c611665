"""Completing the S-parameters of a sweep in which only one end was driven."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.physics import PASSIVE_GAIN

_NOTHING, _FAINT, _HIGHEST_FLOOR = 1e-8, 1e-5, 2e-4


def completed(s: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
    """Fill in what an analyser left blank, with a warning. The inputs are the first half.

    A passive path is reciprocal, so S12 is known exactly. S22 is only guessed from S11.
    """
    s, half = s.copy(), s.shape[1] // 2
    near, far = slice(half), slice(half, None)
    s11, s21, s12, s22 = s[:, near, near], s[:, far, near], s[:, near, far], s[:, far, far]
    if np.abs(s21).max() > PASSIVE_GAIN:  # An amplifier does pass signals one way.
        return s, []
    guesses = []
    for blank, mirror, guess in (
        (s12, s21, "the reverse path is taken to equal the forward one"),
        (s22, s11, "the output is taken to reflect as the input does"),
        (s11, s22, "the input is taken to reflect as the output does"),
    ):
        if _is_blank(blank) and not _is_blank(mirror) and np.abs(mirror).max() > _FAINT:
            blank[:] = mirror.transpose(0, 2, 1)
            guesses.append(guess)
    warning = (
        f"warning: some S-parameters are zero, as in a one-way sweep; {', and '.join(guesses)}"
    )
    return s, [warning] * bool(guesses)


def _is_blank(s: NDArray[Any]) -> bool:
    """In a file of decibels, zeros are read as ones, or a constant floor stands for them."""
    sizes = np.abs(s)
    is_floor = sizes.max() < _HIGHEST_FLOOR and np.ptp(sizes, axis=0).max() <= 1e-6 * sizes.max()
    return bool(sizes.max() < _NOTHING or is_floor or (s == 1).all())
