"""Text tables of millions of lines.

The reader of tables takes the first and the last lines, which hold any header, settings and totals.
NumPy parses the lines between them in bulk.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.content import check_size, decode, ordinary_size, read_bytes
from intforce.files.tables.arrays import Limits
from intforce.files.tables.columns import Table
from intforce.files.tables.dialect import Dialect, find_dialect
from intforce.files.tables.text import read_table
from intforce.limits import MAX_CAPTURE_TEXT_BYTES, MAX_TABLE_BYTES

_END_BYTES, _BULK_BYTES = 2**15, 2**22
# Advice to give an option that only the readers of channels have.
_ADVICE = re.compile(r"[;,] (?:or )?(?:give )?--(?:decimal|skip-rows).*")


def read_long_text(path: Path, limits: Limits) -> Table:
    """Read in bulk where that is possible, and otherwise as a channel's table is read."""
    size = ordinary_size(path)
    check_size("a capture's text file", size, MAX_CAPTURE_TEXT_BYTES, "bytes")
    try:
        if size > 4 * _END_BYTES:
            try:
                with path.open("rb") as file:
                    return _in_bulk(file, size, limits)
            except InputError:
                if size > MAX_TABLE_BYTES:
                    raise
        return read_table(decode(read_bytes(path, "a text table", MAX_TABLE_BYTES)), None, 0)
    except InputError as error:
        raise InputError(_ADVICE.sub("", str(error))) from None


def _in_bulk(file: BinaryIO, size: int, limits: Limits) -> Table:
    head = file.read(_END_BYTES) + file.readline(_END_BYTES)
    file.seek(size - _END_BYTES)
    file.readline(_END_BYTES)
    stop, text = file.tell(), decode(head)
    lines = [(count, line) for count, line in enumerate(text.split("\n"), 1) if line.strip()]
    above = read_table(text, None, 0).columns[0].values.size
    ends = read_table(text + decode(file.read()), None, 0)
    dialect = find_dialect(lines, None)
    positions = list(dialect.row(*lines[-1]).values)
    if b"\0" in head or dialect.has_suffixes or len(positions) != len(ends.columns):
        raise InputError("a file this long must be ASCII or UTF-8, with plain numbers in columns")
    most = ends.columns[0].values.size
    for block in _blocks(file, len(head), stop):
        most += block.count(b"\n") + 1
        limits.check_count(most * len(positions))
    known = np.column_stack([each.values for each in ends.columns])
    values, done, line = np.empty((most, len(positions)), known.dtype), above, text.count("\n") + 1
    values[:above] = known[:above]
    for block in _blocks(file, len(head), stop):
        rows = _parsed(block, line, dialect, positions, known.dtype)
        values[done : done + len(rows)] = rows
        done, line = done + len(rows), line + block.count(b"\n")
    values = values[: done + len(known) - above]
    values[done:] = known[above:]
    return replace(
        ends,
        columns=[
            each._replace(values=own) for each, own in zip(ends.columns, values.T, strict=True)
        ],
    )


def _blocks(file: BinaryIO, start: int, stop: int) -> Iterator[bytes]:
    """Yield whole lines, some megabytes at a time."""
    file.seek(start)
    while (left := stop - file.tell()) > 0 and (block := file.read(min(_BULK_BYTES, left))):
        yield block + (b"" if block.endswith(b"\n") else file.readline(_END_BYTES))


def _parsed(
    block: bytes, first_line: int, dialect: Dialect, positions: list[int], dtype: Any
) -> NDArray[Any]:
    text = block.decode("latin-1")
    if not text.strip():
        return np.zeros((0, len(positions)))
    try:
        return dialect.array(text, dtype, positions)
    except ValueError as error:
        row = re.search(r"at row (\d+)", str(error))
        line = first_line + (int(row[1]) if row else 0)
        raise InputError(f"a value is missing or is not a number, at about line {line:,}") from None
