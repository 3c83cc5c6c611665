"""Reassembly of the file from decoded blocks, with erasure decoding of those that are missing."""

from typing import BinaryIO

from intforce.codes.algebraic.erasure import restored
from intforce.modem.payload import PayloadWriter
from intforce.modem.reception import append_range
from intforce.modem.v2.layout import LayoutV2

_LATE_RUNS = 2  # by which a block may arrive out of order


class Assembler:
    """Of the missing data blocks, ``repaired`` counts those restored and ``lost`` has the rest."""

    def __init__(self, layout: LayoutV2, sink: BinaryIO) -> None:
        self._layout, self._writer = layout, PayloadWriter(sink, layout.length)
        self._group, self._pending = 0, dict[int, bytes]()
        self.lost, self.repaired = list[range](), 0

    def add(self, blocks: dict[int, bytes]) -> None:
        size = self._layout.group_data + self._layout.parity
        self._pending.update(blocks)
        settled = min(blocks, default=0) - _LATE_RUNS * self._layout.run_blocks
        while settled >= (self._group + 1) * size:
            self._write_group()

    def finish(self) -> bool:
        """Write the rest, and say whether the checksum holds."""
        while self._group < self._layout.groups:
            self._write_group()
        return not self.lost and self._writer.is_intact

    def _write_group(self) -> None:
        layout, data = self._layout, self._layout.data_of(self._group)
        first, self._group = self._group * (layout.group_data + layout.parity), self._group + 1
        numbers = (
            each for each in range(len(data) + layout.parity) if first + each in self._pending
        )
        rows = {number: self._pending.pop(first + number) for number in numbers}
        missing = [block for index, block in enumerate(data) if index not in rows]
        if (whole := restored(rows, len(data))) is None:
            for block in missing:
                append_range(self.lost, block, block + 1)
            return
        self.repaired += len(missing)
        if not self.lost:
            self._writer.write(b"".join(whole))
