"""What every code offers, and the checks on what users give it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.errors import InputError
from intforce.simd.rails import all_finite

Words = NDArray[Any]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's result. Where ``ok`` is true, the row of ``codewords`` is a codeword."""

    codewords: Words  # (words, n)
    messages: Words  # (words, k)
    ok: Flags  # (words,)


class SoftResult(NamedTuple):
    words: Words
    ok: Flags
    extrinsic: NDArray[np.float32] | None  # what the code adds to the LLRs of failed words


class Named:
    """A code's name, as ``--code`` spells it, identifies it: in a store too."""

    name: str

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Named) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)


class Code(Named, ABC):
    """The multiples of ``generator`` of degree under ``n``: a cyclic code, perhaps shortened.

    Words ascend in D. The first ``n - k`` symbols are parity, and the last ``k`` the message.
    A new code sets these attributes and writes ``_add_parity`` and ``_correct``. Methods with a
    leading underscore are for this package: they work in place and check nothing.
    """

    n: int
    k: int
    generator: NDArray[Any]
    alphabet: int = 2
    _planes: int = 1  # a symbol of GF(2^m) is sent as m bits, each in its own plane
    _soft: bool = False  # whether the decoder takes LLRs

    def encode(self, messages: ArrayLike) -> Words:
        """Turn messages ``(words, k)`` into codewords ``(words, n)``. One row may stand alone."""
        given = checked_symbols("messages", messages, self.k, self.alphabet)
        words = np.zeros((*given.shape[:-1], self.n), given.dtype)
        words[..., self.n - self.k :] = given
        self._add_parity(words.reshape(-1, self.n))
        return words

    def decode(self, received: ArrayLike) -> Decoded:
        """Decode hard decisions ``(words, n)``, parity included."""
        words = checked_symbols("received words", received, self.n, self.alphabet).copy()
        return self._decoded(words, self._correct(words.reshape(-1, self.n)))

    def decode_soft(self, llrs: ArrayLike) -> Decoded:
        """Decode log-likelihood ratios ``(words, n)``. A positive one means bit 0."""
        if not self._soft:
            raise InputError(f"{self.name} has no soft decoder; use ChaseBCH or CyclicLDPC")
        values = _checked_rows("llrs", llrs, self.n)
        with np.errstate(over="ignore"):
            rows = np.require(values, np.float32, ["C", "A", "W"])
        if not all_finite(rows.reshape(-1, self.n)):
            if np.isnan(rows).any():
                raise InputError("llrs must not hold NaN")
            rows = np.clip(rows, -1e6, 1e6)
        words, ok, _ = self._correct_soft(rows.reshape(-1, self.n))
        return self._decoded(words.reshape(values.shape), ok)

    def _decoded(self, words: Words, ok: Flags) -> Decoded:
        return Decoded(words, words[..., self.n - self.k :], ok.reshape(words.shape[:-1]))

    @abstractmethod
    def _add_parity(self, words: Words) -> None:
        """Fill in the parity of each row, which is zero so far."""

    @abstractmethod
    def _correct(self, words: Words) -> Flags:
        """Correct each row, and say which are now known to be codewords."""

    def _correct_soft(self, llrs: NDArray[np.float32], extrinsic: bool = False) -> SoftResult:
        raise NotImplementedError

    def _softened(self) -> "Code":
        """Return the same code with a soft decoder, if it has one."""
        return self

    def _nearest(self, length: int, parity: int) -> "Code":
        """Return the code of this family nearest to ``length`` symbols with ``parity`` checks."""
        return self


def checked_symbols(name: str, values: ArrayLike, length: int, alphabet: int) -> Words:
    """Return rows of whole numbers under ``alphabet``, in the type that kernels take."""
    array = _checked_rows(name, values, length)
    if array.size:
        whole = array.dtype.kind != "f" or (array == np.floor(array)).all()
        if not (whole and array.max() < alphabet and (array.dtype.kind == "u" or array.min() >= 0)):
            raise InputError(f"{name} must hold whole numbers from 0 to {alphabet - 1}")
    return np.require(array, np.uint8 if alphabet <= 256 else np.uint16, ["C", "A", "W"])


def _checked_rows(name: str, values: ArrayLike, length: int) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be rows of the same length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name} values")
    if array.ndim not in (1, 2) or array.shape[-1] != length:
        raise InputError(f"{name} must have the shape (rows, {length}), not {array.shape}")
    return array
