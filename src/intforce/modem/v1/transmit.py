"""The version 1 transmitter: from a file to samples, in chunks."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from intforce.frames.format import frame_of
from intforce.frames.transmitter import Transmitter
from intforce.modem.payload import PayloadReader
from intforce.modem.v1.layout import GUARD, LayoutV1
from intforce.modem.v1.preamble import Header

_CHUNK = 2**17  # symbols made at a time


def samples(file: BinaryIO, layout: LayoutV1) -> Iterator[NDArray[Any]]:
    frame = layout.frame
    kind = np.complex64 if frame_of(frame).constellation.is_complex else np.float32
    yield Header.of(frame, layout.length).preamble().astype(kind)
    transmitter, reader = Transmitter(frame), PayloadReader(file, layout.length)
    step = max(_CHUNK // layout.block_symbols, 1)
    for first in range(0, layout.total_blocks, step):
        count = min(step, layout.total_blocks - first)
        payload = reader.read(layout.numbers(first, count)[1].size * layout.block_bytes)
        bits = layout.pack(payload, first, count).reshape(-1, frame.bits_per_frame)
        yield transmitter.send(bits, first * layout.block_frames)
    yield np.zeros(GUARD, kind)
