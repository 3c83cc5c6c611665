"""The version 2 transmitter: framing, pulse shaping, resampling and upconversion, in chunks."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from intforce.codes.algebraic.erasure import Parity
from intforce.files.content import check_size
from intforce.limits import MAX_RECORDING_SAMPLES
from intforce.modem.payload import PayloadReader
from intforce.modem.profile import Profile
from intforce.modem.v2 import preamble
from intforce.modem.v2.header import Header
from intforce.modem.v2.layout import LayoutV2
from intforce.modem.v2.preamble import Symbols
from intforce.modem.v2.pulse import pulse
from intforce.simd.resample import HALF_SPAN, phasors, resampled

_RMS = 10 ** (-15 / 20)  # per rail: enough back-off that a Gaussian signal seldom clips
_SILENCE = 0.1  # seconds before and after a sound, in which a device starts and stops
_CHUNK = 2**16  # samples generated at a time


class Transmission:
    """``count`` is the number of samples that ``samples`` will yield."""

    def __init__(self, profile: Profile, length: int, flags: int = 0) -> None:
        self.profile, self.layout = profile, LayoutV2.of(profile, length)
        self._header = Header.of(profile, self.layout.parity, length, flags)
        self._pulse, self._step = pulse(profile.rolloff), 2 * profile.baud / profile.sample_rate
        self._silence = 2 * HALF_SPAN + (0 if profile.iq else math.ceil(_SILENCE * profile.baud))
        half_symbols = 2 * (self.layout.symbols + 2 * self._silence) + len(self._pulse)
        self.count = math.ceil(half_symbols / self._step)
        check_size("a recording", self.count, MAX_RECORDING_SAMPLES, "samples")

    def samples(self, file: BinaryIO) -> Iterator[NDArray[Any]]:
        """Yield float32 for sound, and complex64 for I/Q, within ±1."""
        profile, shaped = self.profile, self._pulse_shaped(self._symbols(file))
        buffered, first = np.zeros(0, np.complex64), 0  # It starts at half-symbol number ``first``.
        phase_step = 2 * math.pi * profile.carrier / profile.sample_rate
        for start in range(0, self.count, _CHUNK):
            count = min(_CHUNK, self.count - start)
            parts, needed = [buffered], (start + count) * self._step + 2 * HALF_SPAN - first
            while sum(map(len, parts)) <= needed:
                parts.append(next(shaped))
            done = max(math.floor(start * self._step) - 2 * HALF_SPAN - first, 0)
            buffered, first = np.concatenate(parts)[done:], first + done
            values = resampled(buffered, 2.0, start * self._step - first, self._step, count)
            values *= phasors(phase_step * start, phase_step, count) * np.float32(_RMS * 2**0.5)
            values.view(np.float32).clip(-1, 1, out=values.view(np.float32))
            yield values if profile.iq else values.real

    def _symbols(self, file: BinaryIO) -> Iterator[Symbols]:
        layout = self.layout
        yield np.zeros(self._silence, np.complex64)
        yield preamble.training(layout.period)
        yield self._header.symbols(layout.period)
        payloads = blocks(file, layout)
        for run in range(layout.runs):
            data = [layout.symbols_of(number, next(payloads)) for number in layout.blocks_of(run)]
            yield np.concatenate([layout.pilot(run), *data])
        yield layout.pilot(layout.runs)

    def _pulse_shaped(self, chunks: Iterable[Symbols]) -> Iterator[NDArray[np.complex64]]:
        """Yield the pulse-shaped signal at two samples per symbol, and then zeros for ever."""
        tail = np.zeros(len(self._pulse), np.complex64)
        for symbols in itertools.chain(chunks, itertools.repeat(np.zeros(1024, np.complex64))):
            size = fft.next_fast_len(len(symbols) + len(tail))
            values = fft.ifft(np.tile(fft.fft(symbols, size), 2) * fft.fft(self._pulse, 2 * size))
            values[: len(tail)] += tail
            tail = values[2 * len(symbols) :][: len(tail)]
            yield values[: 2 * len(symbols)]


def blocks(file: BinaryIO, layout: LayoutV2) -> Iterator[bytes]:
    """Yield each block's bytes: a group's data, then its parity."""
    reader = PayloadReader(file, layout.length)
    for group in range(layout.groups):
        parity = Parity(layout.parity, layout.block_bytes)
        for index in range(len(layout.data_of(group))):
            parity.add(index, row := reader.read(layout.block_bytes))
            yield row
        yield from parity.rows()
