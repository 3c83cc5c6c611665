"""Sources of samples: a batch number in, the bits and the received samples out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from intforce.codes.words import Words
from intforce.schemes.link import Link, Transmission, transmit


class Source(Protocol):
    def batch(self, link: Link, index: int, frames: int) -> Transmission:
        """Return batch number ``index`` of the link's frames. It is the same every time."""


@dataclass(frozen=True)
class SimulatedSource:
    """Random bits through the link's transmitter and its channel model.

    The seed leaves out the scheme and the SNR, so all of them get the same bits and noise (common
    random numbers).
    """

    seed: int
    fades: bool  # If so, the batch's seed draws the channel, and a child seed the bits and noise.

    def batch(self, link: Link, index: int, frames: int) -> Transmission:
        return transmit(link, *self.bits(index, frames, link.frame.bits_per_frame))

    def bits(self, index: int, frames: int, length: int) -> tuple[Words, np.random.Generator]:
        """Return a batch's frames of ``length`` bits, and the generator that draws its noise."""
        rng = generator(self.seed, *((index, 1) if self.fades else (index,)))
        count = frames * length
        octets = rng.bit_generator.random_raw(-(-count // 64)).view(np.uint8)
        return np.unpackbits(octets, count=count).reshape(frames, -1), rng


def generator(seed: int, *path: int) -> np.random.Generator:
    """Return the random stream at this path under a seed."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=path)))
