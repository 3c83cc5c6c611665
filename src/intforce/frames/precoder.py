"""The precoder 1/P(D) modulo q, for a frame with natural labels.

In place of the frame's symbols u the transmitter sends x, where P(D)·x = u modulo q on the data
positions. The pad of x is zero, and each plane starts from rest. A detector's errors in x come in
bursts. Where P(D) matches them, it leaves only the ends of a burst wrong in u.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Words
from intforce.frames import modular
from intforce.frames.frame import Frame


class Precoder:
    """P(D) for one frame. Symbols are ``(rails * frames, symbols)``, and end in a zero pad."""

    def __init__(self, frame: Frame, taps: NDArray[Any]) -> None:
        self.taps, self._frame = taps, frame
        self._is_none = taps.tolist() == [1]

    @property
    def parities(self) -> NDArray[Any]:
        """P(D) modulo 2, which is all that an LLR depends on. An odd q has no LLRs: it gets 1."""
        if self._frame.q % 2:
            return np.ones(1)
        return modular.parities_of(self.taps)

    def divide(self, symbols: Words) -> Words:
        """Turn u into x. Modulo a factor of q, x depends only on u modulo that factor."""
        if self._is_none:
            return symbols
        frame = self._frame
        sent, _ = modular.undo_filter(self._planes(symbols), self.taps, frame.q, frame.pad)
        return self._padded(sent).reshape(symbols.shape)

    def multiply(self, sent: Words) -> Words:
        """Turn x into u."""
        if self._is_none:
            return sent
        symbols = modular.apply_filter(self._planes(sent), self.taps, self._frame.q)
        return self._padded(symbols).reshape(sent.shape)

    def _planes(self, symbols: Words) -> Words:
        return symbols.reshape(self._frame.rails, -1, self._frame.period)

    def _padded(self, planes: Words) -> Words:
        planes[:, :, planes.shape[2] - self._frame.pad :] = 0
        return planes
