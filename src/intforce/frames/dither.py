"""The dither: a fixed pseudo-random sequence that both ends know.

It is centred, so ``symbol + dither``, wrapped into [-q/2, q/2), is the level that is sent. It is
part of the signal format, so it comes from SHAKE-128 and not from a library's generator.
"""

import functools
import hashlib

import numpy as np
from numpy.typing import NDArray

from intforce.frames.constellation import Constellation
from intforce.simd.rails import Rails

KINDS = ("discrete", "continuous")
PERIOD = 65537  # a prime above every codeword's length
_KEPT = 2**21  # symbols cached from a stream's start, which every simulated batch asks for


def dither_values(constellation: Constellation, kind: str, start: int, count: int) -> Rails:
    """Return the dither of ``count`` symbols from ``start`` on; before 0 it is zero.

    The result may be shared: do not write to it.
    """
    if start < 0:
        silent = np.zeros((constellation.rails, min(-start, count)), np.float32)
        return np.hstack([silent, dither_values(constellation, kind, 0, count - silent.shape[1])])
    run = _run if start == 0 and count <= _KEPT else _run.__wrapped__
    return run(constellation, kind, start % PERIOD, count)


def scrambler_bits(count: int, seed: bytes = b"intforce scrambler") -> NDArray[np.uint8]:
    """Return a fixed pseudo-random sequence of bits, for a frame that scrambles instead."""
    octets = hashlib.shake_128(seed).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(octets, np.uint8), count=count)


@functools.lru_cache(maxsize=4)
def _run(constellation: Constellation, kind: str, start: int, count: int) -> Rails:
    period, end = _period(constellation, kind), start + count
    repeated = period if end <= PERIOD else np.tile(period, -(-end // PERIOD))
    return np.ascontiguousarray(repeated[:, start:end])


@functools.lru_cache(maxsize=8)
def _period(constellation: Constellation, kind: str) -> Rails:
    octets = hashlib.shake_128(b"intforce dither").digest(4 * PERIOD * constellation.rails)
    uniform = np.frombuffer(octets, "<u4").reshape(constellation.rails, PERIOD) / 2**32
    q = constellation.levels
    if kind == "none":  # The symbols then count the levels upward.
        values = np.full(uniform.shape, (1 - q) / 2)
    elif kind == "discrete":
        values = np.floor(uniform * q) - (q - 1) / 2
    else:  # On a grid that float32 adds exactly, and that misses the interval's ends.
        values = (np.floor(uniform * q * 1024) + 0.5) / 1024 - q / 2
    return values.astype(np.float32)
