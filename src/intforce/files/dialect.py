"""How a text table is written: its separator, its decimal mark and its comments."""

import csv
import io
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.columns import is_count
from intforce.files.content import shown
from intforce.files.numbers import number, split_at_spaces

_COMMENT = re.compile(r"\s*+(?:#(?![A-Z/]++[?!0]|N/A|NV\b|##++\s*+$)|%|!|//)[#%!/]*+\s*+")
_TRAILING_COMMENT = re.compile(r"(?<=[\d.ij,;])[ \t]++(?:#(?![A-Z])|%(?= *+[^\W\d])|!|//).*")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_AMBIGUOUS = "give --decimal comma if it is the decimal mark, or else --decimal point"


class Row(NamedTuple):
    """One line, split. A comment has no values, and the negative of its line number."""

    line: int
    cells: list[str]
    values: dict[int, float | complex]  # by the cell's place


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str
    is_stated: bool  # Only then can the other mark be taken to group thousands.

    def row(self, line_number: int, line: str) -> Row:
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line)
        cells = [cell.strip().strip("'") for cell in self._split(line)]
        values = ((place, self._number(cell)) for place, cell in enumerate(cells) if cell)
        found = {} if comment else {place: value for place, value in values if value is not None}
        if self.separator == " " and found and 0 not in found and len(cells) > len(found) + 1:
            found = {}  # a sentence with numbers in it
        return Row(-line_number if comment else line_number, cells, found)

    def block(self, lines: list[tuple[int, str]]) -> NDArray[Any] | None:
        """Return lines of nothing but numbers as an array, far faster than ``row`` can."""
        text = "\n".join(line for _, line in lines).replace("i", "j")
        if self.decimal == "," and ("." in text or self.separator == ","):
            return None
        try:
            values = np.loadtxt(
                io.StringIO(text.replace(self.decimal, ".")),
                complex if "j" in text else float,
                comments=None,
                delimiter=self.separator.strip(" ") or None,
                ndmin=2,
                quotechar='"',
            )
        except ValueError:
            return None
        return values if len(self.row(*lines[0]).values) == values.shape[1] else None

    def _split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                return [line]
        return split_at_spaces(line) if self.separator == " " else line.split(self.separator)

    def _number(self, cell: str) -> float | complex | None:
        if self.is_stated and _GROUPED[self.decimal].fullmatch(cell):
            cell = cell.replace("," if self.decimal == "." else ".", "")
        return number(cell, self.decimal)


def find_dialect(lines: list[tuple[int, str]], decimal: str | None) -> Dialect:
    """Return the dialect in which the most digits are parts of numbers."""
    sample = lines if len(lines) <= 300 else lines[:150] + lines[150 :: len(lines) // 150]
    sample = [(count, line[:5000]) for count, line in sample]
    if decimal is None and _has_pandas_index([line for _, line in sample[:150]]):
        return Dialect(",", ".", False)
    marks = {None: ".,", "point": ".", "comma": ","}[decimal]
    readings = {
        dialect: [dialect.row(*line) for line in sample]
        for mark in marks
        for separator in ";\t|, "
        if separator == " " or any(separator in line for _, line in sample)
        for dialect in [Dialect(separator, mark, decimal is not None)]
    }

    def score(dialect: Dialect) -> tuple[int, bool, bool, bool]:
        rows = [row for row in readings[dialect] if row.values]
        numbers = "".join(row.cells[place] for row in rows for place in row.values)
        is_regular = len({tuple(row.values) for row in rows}) == 1
        splits = any(len(row.cells) > 1 for row in rows)
        # A separator that splits no data only garbles the header, and one mark cannot be both.
        is_sound = dialect.separator != dialect.decimal
        return sum(map(str.isdigit, numbers)), is_regular, is_sound, splits

    best = max(readings, key=score)
    rows = [row for row in readings[best] if row.values]
    if decimal is None and best.separator == "," and best.decimal == "." and len(rows) > 1:
        whole = Dialect(" ", ",", False)
        if score(whole)[:2] >= score(best)[:2] and any(len(row.values) > 1 for row in rows):
            return best if _commas_separate(readings[best]) else whole
    if decimal is None and best.decimal == "," and best.separator != ";":
        marked = [(row, row.cells[at]) for row in rows for at in row.values if "," in row.cells[at]]
        if marked and all(_GROUPED["."].fullmatch(cell) for _, cell in marked):
            row, cell = marked[0]
            raise InputError(
                f"line {row.line}: the comma of {shown(cell)} is unclear; {_AMBIGUOUS}"
            )
    return best


def _has_pandas_index(lines: list[str]) -> bool:
    """Tell ``,0`` over ``0,1`` and ``1,2``, which would also pass for decimal commas."""
    header, *rows = [line.strip() for line in lines if not _COMMENT.match(line)] or [""]
    return header == ",0" and all(re.fullmatch(r"-?\d+,[^,]*", row) for row in rows)


def _commas_separate(rows: list[Row]) -> bool:
    """Settle by the header whether lines such as ``0,5`` hold two numbers or one."""
    first = next(place for place, row in enumerate(rows) if row.values)
    if not rows[first].cells[0]:
        return True
    if first and len(rows[first - 1].cells) == len(rows[first].cells):
        return True
    counts = np.array([row.values.get(0, np.nan) for row in rows if row.values])
    if first and len(rows[first - 1].cells) == 1 and not is_count(counts):
        return False
    row = next(row for row in rows if len(row.values) > 1)
    line = shown(",".join(row.cells))
    raise InputError(f"line {row.line}: a comma in {line} can be read two ways; {_AMBIGUOUS}")
