"""How a text table is written: its separator, its decimal mark and its comments."""

import csv
import io
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.content import shown
from intforce.files.tables.columns import is_count
from intforce.files.tables.numbers import number, split_at_spaces
from intforce.files.tables.suffixes import is_unit, split_suffix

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
    values: dict[int, float | complex]  # by the cell's position
    suffixes: dict[int, str]  # such as p or mV, which the values do not yet include


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str
    is_stated: bool  # Only then can the other mark be taken to group thousands.
    has_suffixes: bool = False  # Without, 10G is a word.

    def row(self, line_number: int, line: str) -> Row:
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line)
        cells = [cell.strip().strip("'") for cell in self._split(line)]
        if comment:
            return Row(-line_number, cells, {}, {})
        cells = self._with_units_joined(cells)
        values, suffixes = {}, {}
        for position, cell in enumerate(cells):
            value = self._number(cell) if cell else None
            if value is None and self.has_suffixes:
                digits, suffix = split_suffix(cell)
                if suffix and (value := self._number(digits)) is not None:
                    suffixes[position] = suffix
            if value is not None:
                values[position] = value
            elif self.has_suffixes and position - 1 in values and is_unit(cell):
                suffixes.setdefault(position - 1, cell)  # a column of units
        if self.separator == " " and values and 0 not in values and len(cells) > len(values) + 1:
            values, suffixes = {}, {}  # a sentence with numbers in it
        return Row(line_number, cells, values, suffixes)

    def block(self, lines: list[tuple[int, str]]) -> NDArray[Any] | None:
        """Return lines of nothing but numbers as an array, far faster than ``row`` can."""
        text = "\n".join(line for _, line in lines)
        if self.decimal == "," and ("." in text or self.separator == ","):
            return None
        try:
            values = self.array(text, complex if "i" in text or "j" in text else float)
        except ValueError:
            return None
        return values if len(self.row(*lines[0]).values) == values.shape[1] else None

    def array(self, text: str, dtype: Any, positions: list[int] | None = None) -> NDArray[Any]:
        """Parse all the columns, or those at ``positions``. Bad text raises a ``ValueError``."""
        text = text.replace(self.decimal, ".")
        return np.loadtxt(
            io.StringIO(text.replace("i", "j") if np.dtype(dtype).kind == "c" else text),
            dtype,
            comments=None,
            delimiter=self.separator.strip(" ") or None,
            usecols=positions,
            ndmin=2,
            quotechar='"',
        )

    def _split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                return [line]
        return split_at_spaces(line) if self.separator == " " else line.split(self.separator)

    def _with_units_joined(self, cells: list[str]) -> list[str]:
        """Rejoin ``120 mV``, which was split at its space."""
        if self.separator != " " or not self.has_suffixes:
            return cells
        joined: list[str] = []
        for cell in cells:
            if joined and is_unit(cell) and self._number(joined[-1]) is not None:
                joined[-1] += f" {cell}"
            else:
                joined.append(cell)
        return joined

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
    readings = dict(
        _reading(Dialect(separator, mark, decimal is not None), sample)
        for mark in marks
        for separator in ";\t|, "
        if separator == " " or any(separator in line for _, line in sample)
    )

    def score(dialect: Dialect) -> tuple[int, bool, bool, bool]:
        rows = [row for row in readings[dialect] if row.values]
        numbers = "".join(row.cells[position] for row in rows for position in row.values)
        is_regular = len({tuple(row.values) for row in rows}) == 1
        splits = any(len(row.cells) > 1 for row in rows)
        # A separator that splits no data only garbles the header, and one mark cannot be both.
        is_sound = dialect.separator != dialect.decimal
        return sum(map(str.isdigit, numbers)), is_regular, is_sound, splits

    best = max(readings, key=score)
    rows = [row for row in readings[best] if row.values]
    if decimal is None and best.separator == "," and best.decimal == "." and len(rows) > 1:
        whole = next(each for each in readings if (each.separator, each.decimal) == (" ", ","))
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


def _reading(dialect: Dialect, sample: list[tuple[int, str]]) -> tuple[Dialect, list[Row]]:
    """Return the dialect and its rows, with suffixes if more than a title such as 10G has one."""
    suffixed = replace(dialect, has_suffixes=True)
    rows = [suffixed.row(*line) for line in sample]
    first, *rest = [row for row in rows if row.values] or [Row(0, [], {}, {})]
    is_lone_row = not rest and len(first.values) > 1 and first.suffixes
    is_small_tap = first.suffixes.get(0, "").startswith(("m", "u"))
    if is_lone_row or is_small_tap or any(row.suffixes for row in rest):
        return suffixed, rows
    return dialect, [dialect.row(*line) for line in sample] if first.suffixes else rows


def _has_pandas_index(lines: list[str]) -> bool:
    """Tell ``,0`` over ``0,1`` and ``1,2``, which would also pass for decimal commas."""
    header, *rows = [line.strip() for line in lines if not _COMMENT.match(line)] or [""]
    return header == ",0" and all(re.fullmatch(r"-?\d+,[^,]*", row) for row in rows)


def _commas_separate(rows: list[Row]) -> bool:
    """Settle by the header whether lines such as ``0,5`` hold two numbers or one."""
    first = next(position for position, row in enumerate(rows) if row.values)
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
