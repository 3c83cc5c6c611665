"""What the modem's receiver reports."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Reception:
    """The outcome of one transmission. ``problem`` says in a sentence what was lost, if anything.

    ``data`` holds the bytes only if all are right, and only from ``demodulate``. Frames are those
    that carry data, counted from 0. If the header was lost, ``length`` is ``None`` and so are the
    counts. ``taps`` have unit energy, so ``snr_db`` is that of the samples heard.
    """

    problem: str | None
    data: bytes | None = field(default=None, repr=False)
    length: int | None = None  # of the file that was sent
    frames: int | None = None
    failed_frames: int | None = None
    lost_frames: tuple[range, ...] = ()
    lost_bytes: tuple[range, ...] = ()
    start: int  # the sample at which the preamble begins
    gain: float
    carrier_offset: float  # cycles a symbol
    snr_db: float
    taps: NDArray[Any] = field(repr=False)
    integer_filter: NDArray[Any] | None = None

    @property
    def ok(self) -> bool:
        """Whether every block passed its CRC, and the whole its SHA-256."""
        return self.problem is None


def spans(ranges: tuple[range, ...], most: int = 6) -> str:
    """Write ranges as ``3, 7-9 and 2 more runs``."""
    text = ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in ranges[:most])
    return text + (f" and {len(ranges) - most:,} more runs" if len(ranges) > most else "")
