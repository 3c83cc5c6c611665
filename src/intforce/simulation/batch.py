"""One batch of frames from a source through a receiver, and the count of its bit errors."""

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Words
from intforce.schemes.link import Link, built_in_plan, receive
from intforce.simd.jit import kernel
from intforce.simd.memory import load_until
from intforce.simd.vector import U8, total
from intforce.simulation.source import Source


def frames_per_batch(link: Link, symbols: int) -> int:
    """Return the frames in about this many symbols: whole blocks, and if possible whole vectors."""
    frame = link.frame
    blocks = max(symbols // (frame.frames_per_block * frame.symbols_per_frame), 1)
    return frame.frames_per_block * (blocks - blocks % 64 or blocks)


def run_batch(source: Source, link: Link, index: int, frames: int) -> NDArray[np.int64]:
    """Return the number of wrong bits in each frame."""
    transmission = source.batch(link, index, frames)
    if (plan := built_in_plan(link)) and not plan.first.is_ideal:
        # The receiver then reuses the memory of the samples sent, which is still in the cache.
        transmission = transmission._replace(sent=np.empty(0))
    return count_errors(transmission.bits, receive(link, transmission).bits)


def count_errors(sent: Words, received: Words) -> NDArray[np.int64]:
    """Return the number of bits that differ in each row."""
    errors = np.empty(len(sent), np.int64)
    _count_errors(sent, received, errors)
    return errors


@kernel
def _count_errors(sent: Words, received: Words, errors: NDArray[np.int64]) -> None:
    length = sent.shape[1]
    for row in range(len(sent)):
        errors[row], end = 0, (row + 1) * length
        for at in range(row * length, end, 64):
            errors[row] += total(load_until(U8, sent, at, end) ^ load_until(U8, received, at, end))
