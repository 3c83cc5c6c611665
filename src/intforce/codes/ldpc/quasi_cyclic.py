"""Quasi-cyclic low-density parity-check codes."""

import hashlib
import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.codes.code import Code, Decoded
from intforce.codes.ldpc import nr, sum_product
from intforce.codes.ldpc.circulants import Circulants, find_circulants
from intforce.codes.ldpc.cyclic import checked_positions
from intforce.codes.ldpc.gather import gathered_llrs, taken
from intforce.codes.ldpc.quasi_cyclic_encoder import BlockEncoder
from intforce.codes.words import Llrs, Words, checked_llrs, checked_symbols
from intforce.errors import InputError, whole_number
from intforce.limits import MAX_FRAME_LENGTH, MAX_LDPC_EDGES, MAX_QC_LAYERS

_KNOWN = 100.0  # the LLR of a filler bit

_SURE_RATE = 0.85  # up to which every NR code decodes


class QuasiCyclicLDPC(Code):
    """A quasi-cyclic low-density parity-check (LDPC) code, such as 5G's, with a soft decoder.

    Its parity-check matrix is made of square blocks of Z = ``block_size`` bits, each zero or a
    shifted identity. The decoder is layered belief propagation, with up to 50 iterations.

    The other members are those of ``Code``, but there is no generator polynomial to use. The parity
    is in the last columns of blocks if they determine it, or else in the first. A word is as its
    standard sends it, so unlike those of other codes it need not end in its message. Each check
    takes one bit from ``k``, so dependent checks leave bits that are always zero.

    Args:
        shifts: The base matrix, with one entry for each block, in at most 256 rows. With the entry
            s, check i of that row takes bit (i + s) mod Z of that column. −1 is a block of zeros,
            and a list of shifts is the sum of their blocks.
        block_size: The lifting size Z, from 2 up. Before puncturing, a word has at most 65,535
            bits.
        punctured: The columns of blocks, counted from 0, whose bits are not sent.

    Attributes:
        n: The bits that are sent for a word.
        block_size: Z.

    Raises:
        InputError: If the table is malformed or too large, or neither its last columns nor its
            first can hold the parity.

    Examples:
        >>> import intforce
        >>> code = intforce.QuasiCyclicLDPC([[0, 1, 0, -1], [2, -1, 0, 0]], block_size=5)
        >>> code.n, code.k
        (20, 10)
    """

    def __init__(
        self, shifts: Sequence[Sequence[Any]], block_size: int, punctured: Iterable[int] = ()
    ) -> None:
        size = whole_number("block_size", block_size, 2, MAX_FRAME_LENGTH)
        checks = _checked_table(shifts, size)
        unsent = {whole_number("a punctured column", x, 0, checks.blocks - 1) for x in punctured}
        self._start(checks, [block for block in range(checks.blocks) if block not in unsent])

    @classmethod
    def from_checks(cls, n: int, checks: Sequence[Sequence[int]]) -> "QuasiCyclicLDPC":
        """Make a code from its parity checks, and find the block size.

        Args:
            n: The bits in a word.
            checks: For each check, in any order, two or more distinct positions from 0 to
                ``n - 1``.

        Returns:
            The code, with nothing punctured.

        Raises:
            InputError: If no block size of 4 or more makes the checks quasi-cyclic.
        """
        n = whole_number("an LDPC code's n", n, 3, MAX_FRAME_LENGTH)
        rows = [checked_positions(check, n).tolist() for check in checks]
        whole_number("the number of checks", len(rows), 1, MAX_LDPC_EDGES)
        code, found = cls.__new__(cls), find_circulants(n, rows)
        code._start(found, range(found.blocks))
        return code

    @classmethod
    def nr(cls, n: int, k: int, base_graph: int | None = None) -> "QuasiCyclicLDPC":
        """Make the code of 5G New Radio (NR), after 3GPP TS 38.212.

        The bits sent are the first ``n`` of the standard's circular buffer. There is no CRC and no
        interleaver.

        Args:
            n: The bits that are sent, at most 65,535.
            k: The bits in a message: at most 8,448, or 3,840 on base graph 2, and at most 0.95 n.
            base_graph: Which of the standard's two tables of shifts to use, 1 or 2. By default it
                is the standard's choice for this size and rate, with one exception. For over 3,840
                bits at a rate of 1/4 or less, the standard segments the message and takes base
                graph 2. Here a message is one code block, so it takes base graph 1.

        Returns:
            The code named ``nr:n,k``, with the base graph added if it is not the default.

        Raises:
            InputError: If a size is out of range, or too little parity is sent to recover the
                punctured bits.

        Examples:
            >>> import intforce
            >>> intforce.QuasiCyclicLDPC.nr(12672, 8448).block_size
            384
        """
        code, graph = cls.__new__(cls), nr.rate_matched_graph(n, k, base_graph)
        encoder = BlockEncoder(graph.checks, list(range(graph.message_blocks, graph.checks.blocks)))
        fillers = np.arange(k, graph.message_blocks * graph.checks.size)
        code._finish(Whole(graph.checks, encoder, np.arange(k), fillers, graph.sent))
        code.name = f"nr:{code.n},{code.k}" + f",{base_graph}" * graph.is_unusual
        if k > _SURE_RATE * n and not code._is_decodable():
            raise InputError(
                f"{code.name} sends too little parity to decode its punctured bits; lower the rate"
            )
        return code

    @property
    def generator(self) -> NDArray[Any]:  # type: ignore[override]
        """Asking for it raises ``InputError``: the words are not multiples of one polynomial."""
        raise InputError(f"{self.name} is quasi-cyclic, so it has no generator polynomial")

    def encode(self, messages: ArrayLike) -> Words:
        """Turn messages into the bits that are sent.

        Args:
            messages: Bits ``(words, k)``, or one message ``(k,)``.

        Returns:
            The words without their punctured bits, ``(words, n)`` or ``(n,)``, as uint8.
        """
        given = checked_symbols("messages", messages, self.k, 2)
        words = taken(self._whole.encode(given.reshape(-1, self.k)), self._whole.sent)
        return words.reshape(*given.shape[:-1], self.n)

    def decode_soft(self, llrs: ArrayLike) -> Decoded:
        """Iterate on each word until it satisfies every check, or the iterations run out.

        Args:
            llrs: Log-likelihood ratios of the bits sent, positive for a 0: ``(words, n)``, or one
                word ``(n,)``.

        Returns:
            The decided words and their messages. ``ok`` is true where every check holds, and
                ``extrinsic`` is zero there.
        """
        values, whole = checked_llrs("llrs", llrs, self.n), self._whole
        rows, shape = values.reshape(-1, self.n), values.shape[:-1]
        gathered = gathered_llrs(rows, whole.sent, whole.size)
        result = whole.decode(gathered)
        extrinsic = np.zeros_like(rows)
        if (failed := ~result.ok).any():
            # A bit that is sent twice learns from its other copy too.
            beliefs = gathered[failed] + cast(Llrs, result.extrinsic)[failed]
            extrinsic[failed] = taken(beliefs, whole.sent) - rows[failed]
        return Decoded(
            taken(result.codewords, whole.sent).reshape(values.shape),
            result.messages.reshape(*shape, self.k),
            result.ok.reshape(shape),
            extrinsic.reshape(values.shape),
        )

    def _is_decodable(self) -> bool:
        message = np.random.default_rng(0).integers(0, 2, self.k, np.uint8)
        return np.array_equal(self.decode_soft(9 - 18.0 * self.encode(message)).messages, message)

    def _start(self, checks: Circulants, sent_blocks: Iterable[int]) -> None:
        layers = whole_number("the rows of blocks", len(checks.starts) - 1, 1, MAX_QC_LAYERS)
        whole_number("the ones in the checks", len(checks.columns) * checks.size, 1, MAX_LDPC_EDGES)
        whole_number("the code's length", checks.blocks * checks.size, 1, MAX_FRAME_LENGTH)
        if layers >= checks.blocks:
            raise InputError(f"{layers} rows of blocks leave no message in {checks.blocks} columns")
        positions = np.arange(checks.blocks * checks.size).reshape(checks.blocks, -1)
        parity = list(range(layers))
        encoder = None
        with suppress(InputError):
            encoder = BlockEncoder(checks, last := [checks.blocks - 1 - x for x in parity])
            parity = last
        message = np.delete(positions, parity, axis=0).ravel()
        sent = positions[list(sent_blocks)].ravel()
        if sent.size <= message.size:
            raise InputError(
                f"only {sent.size:,} bits would be sent for a message of {message.size:,}"
            )
        self._finish(
            Whole(checks, encoder or BlockEncoder(checks, parity), message, sent[:0], sent)
        )
        self.name = f"qc:{self.n},{self.k},{self._whole.digest[:16]}"

    def _finish(self, whole: "Whole") -> None:
        self._whole, self.block_size = whole, whole.checks.size
        self.n, self.k = whole.sent.size, whole.message.size


class Whole:
    """The mother code, before puncturing and shortening. Its codewords are called whole words.

    ``message``, ``fillers`` and ``sent`` list positions in a whole word. The filler bits follow the
    message in its blocks. They are zero, and are not sent.
    """

    def __init__(
        self,
        checks: Circulants,
        encoder: BlockEncoder,
        message: NDArray[np.intp],
        fillers: NDArray[np.intp],
        sent: NDArray[np.intp],
    ) -> None:
        self.checks, self._encoder = checks, encoder
        self.message, self.fillers, self.sent = message, fillers, sent
        self.size, self.block = checks.blocks * checks.size, checks.size
        self.unused_bits = encoder.free_bits  # Dependent checks would leave these to the message.
        described = [checks.size, checks.layers(), message.tolist(), sent.tolist()]
        self.digest = hashlib.sha256(repr(described).encode()).hexdigest()

    def encode(self, messages: Words) -> Words:
        words = np.zeros((len(messages), self.size), np.uint8)
        words[:, self.message[0] : self.message[-1] + 1] = messages
        return self._encoder.filled(words)

    def decode(self, llrs: Llrs) -> Decoded:
        """Decode whole words, with extrinsic LLRs for failed ones only. Fillers' LLRs are set."""
        llrs[:, self.fillers] = _KNOWN
        words, ok, extrinsic = sum_product.decode(self.checks, self._schedule, llrs)
        return Decoded(words, taken(words, self.message), ok, extrinsic)

    @cached_property
    def _schedule(self) -> sum_product.Schedule:
        return sum_product.schedule_of(self.checks)


def whole_of(code: QuasiCyclicLDPC) -> Whole:
    return code._whole


def _checked_table(shifts: Sequence[Sequence[Any]], size: int) -> Circulants:
    rows = shifts.tolist() if isinstance(shifts, np.ndarray) else shifts
    is_table = isinstance(rows, Sequence) and all(isinstance(row, Sequence) for row in rows)
    if not is_table or len({len(row) for row in rows}) != 1:
        raise InputError("shifts must be a table, with as many entries in each row")
    layers = []
    for number, row in enumerate(rows, 1):
        cells = [cell if isinstance(cell, Sequence) else [cell] for cell in row]
        if not all(isinstance(x, int | np.integer) and x >= -1 for x in itertools.chain(*cells)):
            raise InputError(f"row {number} of the shifts has other than whole numbers from -1 up")
        edges = [(block, x % size) for block, cell in enumerate(cells) for x in cell if x >= 0]
        if len(set(edges)) < max(len(edges), 2):
            raise InputError(f"row {number} of the shifts needs two or more blocks, all different")
        layers.append(edges)
    return Circulants.of(size, len(rows[0]), layers)
