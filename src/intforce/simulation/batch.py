"""One seeded batch of frames through a link."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.link.link import Link
from intforce.simd.jit import kernel
from intforce.simd.memory import load_until
from intforce.simd.vector import U8, total

# The C library hands big blocks back to the system when they are freed, and every batch would then
# pay for fresh pages. Freeing one larger block first makes glibc keep them.
np.empty(31 * 2**20, np.uint8)


def frames_per_batch(link: Link) -> int:
    """Enough symbols to make Python's share small, and few enough to stay in the cache."""
    frame = link.frame
    symbols = frame.frames_per_block * frame.symbols_per_frame
    return frame.frames_per_block * max(2**18 // symbols, 1)


def run_batch(link: Link, frames: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Send random bits, and return the number of wrong ones in each frame."""
    sent = frames + -frames % link.frame.frames_per_block
    count = sent * link.frame.bits_per_frame
    octets = rng.bit_generator.random_raw(-(-count // 64)).view(np.uint8)
    bits = np.unpackbits(octets, count=count).reshape(sent, -1)
    errors = np.empty(sent, np.int64)
    _count_errors(bits, link.carry(bits, rng).bits, errors)
    return errors[:frames]


@kernel
def _count_errors(sent: Any, received: Any, errors: Any) -> None:
    length = sent.shape[1]
    for row in range(len(sent)):
        errors[row], end = 0, (row + 1) * length
        for at in range(row * length, end, 64):
            errors[row] += total(load_until(U8, sent, at, end) ^ load_until(U8, received, at, end))
