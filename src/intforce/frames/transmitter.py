"""The transmitter: encode, pad, dither, map. It knows nothing of the channel."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.arguments import FrameLike
from intforce.codes.words import checked_symbols
from intforce.errors import InputError, whole_number
from intforce.frames.format import FrameFormat, frame_of, users_frame
from intforce.frames.frame import Frame
from intforce.simd.rails import for_kernels, from_rails


class Transmitter:
    """Turns bits into samples of unit power, one per symbol.

    It pads and encodes each frame, adds the dither, and maps the result to the constellation. It
    knows nothing of the channel, and keeps no state.

    Args:
        frame: The ``FrameFormat`` to send.

    Attributes:
        frame: That format.

    Examples:
        >>> import numpy as np
        >>> import intforce
        >>> frame = intforce.FrameFormat(intforce.BCH(63, 51), "pam4")
        >>> sent = intforce.Transmitter(frame).send(np.zeros((10, frame.bits_per_frame)))
        >>> sent.shape
        (630,)
        >>> [round(level, 2) for level in np.unique(sent).tolist()]
        [-1.34, -0.45, 0.45, 1.34]
    """

    def __init__(self, frame: "FrameLike | Frame") -> None:
        frame = frame if isinstance(frame, FrameFormat | Frame) else users_frame(frame)
        self.frame, self._framing = frame, frame_of(frame)

    def send(self, bits: ArrayLike, first_frame: int = 0) -> NDArray[Any]:
        """Send frames one after another, as one run of samples.

        Args:
            bits: Zeros and ones ``(frames, frame.bits_per_frame)``, or one frame's as a single row.
            first_frame: To continue a stream, the number of frames already sent. The dither runs on
                from frame to frame.

        Returns:
            The samples ``(frames * frame.symbols_per_frame,)``: float32, or complex64 for QAM.

        Raises:
            InputError: If the bits have the wrong shape, or are not all 0 or 1.
        """
        size, length = self.frame.bits_per_frame, self.frame.symbols_per_frame
        rows = for_kernels(checked_symbols("bits", bits, size, 2), np.uint8)
        start = whole_number("first_frame", first_frame, 0, 2**62) * length
        check_whole_blocks(self._framing.frames_per_block, rows.size // size, first_frame)
        return from_rails(self._framing.modulate(rows.reshape(-1, size), start))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._framing.summary()}>"


def check_whole_blocks(depth: int, frames: int, first_frame: int) -> None:
    """Refuse a transmission that would cut a block of ``depth`` interleaved frames."""
    for name, count in ("the frames sent", frames), ("first_frame", first_frame):
        if count % depth:
            raise InputError(f"{name} must be a multiple of the depth, {depth}, not {count}")
