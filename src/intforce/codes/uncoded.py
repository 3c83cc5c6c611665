"""No code at all."""

import numpy as np

from intforce.codes.code import Code, Flags, Words
from intforce.errors import whole_number
from intforce.limits import MAX_FRAME_LENGTH


class Uncoded(Code):
    """Every word of ``n`` symbols. It sets the length of a frame that carries no parity."""

    def __init__(self, n: int) -> None:
        self.n = self.k = whole_number("n", n, 1, MAX_FRAME_LENGTH)
        self.name = f"none:{self.n}"
        self.generator = np.ones(1, np.uint8)

    def _add_parity(self, words: Words) -> None:
        pass

    def _correct(self, words: Words) -> Flags:
        return np.ones(len(words), bool)

    def _nearest(self, length: int, parity: int) -> Code:
        return Uncoded(min(length, MAX_FRAME_LENGTH))
