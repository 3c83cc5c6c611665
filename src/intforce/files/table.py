"""Text that holds numbers: find its separator, its decimal mark, its header and its data."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.columns import Column, columns_of, is_count, is_part
from intforce.files.content import shown
from intforce.files.numbers import PLAIN, number, pasted_lists, split_at_spaces

_COMMENT = re.compile(r"\s*+(?:#(?![A-Z/]++[?!0]|N/A|NV\b|##++\s*+$)|%|!|//)[#%!/]*+\s*+")
_TRAILING_COMMENT = re.compile(r"(?<=[\d.ij,;])[ \t]++(?:#(?![A-Z])|%(?= *+[^\W\d])|!|//).*")
_MISSING = re.compile(r"(?i)#[A-Z/]++[?!0]++|#?n/?a|#NV|###+|null|<na>|\?")
_TOTAL = re.compile(r"(?i)(grand )?(total|sum|summe|mean|average|energy)\b")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b|\d\d?:\d\d")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_AMBIGUOUS = "give --decimal comma if it is the decimal mark, or else --decimal point"


class _Row(NamedTuple):
    line: int
    cells: list[str]
    values: dict[int, float | complex]  # by the cell's place


@dataclass(frozen=True)
class _Dialect:
    separator: str
    decimal: str
    is_stated: bool  # Only then can the other mark be taken to group thousands.

    def row(self, line_number: int, line: str) -> _Row:
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else _TRAILING_COMMENT.sub("", line)
        cells = [cell.strip().strip("'") for cell in self._split(line)]
        values = ((place, self._number(cell)) for place, cell in enumerate(cells) if cell)
        found = {} if comment else {place: value for place, value in values if value is not None}
        if self.separator == " " and found and 0 not in found and len(cells) > len(found) + 1:
            found = {}  # a sentence with numbers in it
        return _Row(-line_number if comment else line_number, cells, found)

    def block(self, lines: list[tuple[int, str]]) -> NDArray[Any] | None:
        """Return lines of nothing but real numbers as an array, far faster than ``row`` can."""
        text = "\n".join(line for _, line in lines)
        if self.decimal == "," and ("." in text or self.separator == ","):
            return None
        try:
            plain = io.StringIO(text.replace(self.decimal, "."))
            return np.loadtxt(
                plain, delimiter=self.separator.strip(" ") or None, comments=None, ndmin=2
            )
        except ValueError:
            return None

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


def read_table(text: str, decimal: str | None) -> tuple[list[Column], list[str]]:
    """Return the columns of numbers, with rows standing in for columns if they are the longer."""
    text = text.translate(PLAIN)
    if lists := pasted_lists(text):
        if any(len({len(row) for row in rows}) != 1 for _, rows in lists):
            raise InputError("a list is empty, or its rows differ in length")
        return [column for name, rows in lists for column in columns_of(name, np.array(rows))], []

    lines = [(count, line) for count, line in enumerate(text.split("\n"), 1) if line.strip()]
    dialect = _find_dialect(lines, decimal)
    middle = dialect.block(lines[100:-100]) if len(lines) > 1000 else None
    if middle is not None and any(
        len(dialect.row(*lines[at]).values) != middle.shape[1] for at in (99, -100)
    ):
        middle = None
    rows = [
        dialect.row(*line) for line in (lines if middle is None else lines[:100] + lines[-100:])
    ]
    rows = [row for row in rows if any(row.cells) or len(row.cells) == 1]
    notes = ["commas read as decimal marks"] if dialect.decimal == "," else []
    header, data = _header_and_data(rows, notes)
    if dialect.separator == " " and len({len(row.cells) for row in data}) > 1:
        row = max(data, key=lambda row: len(row.cells))
        raise InputError(f"line {row.line} mixes numbers and words: start a title or remark with #")
    values = [list(row.values.values()) for row in data]
    if middle is not None:
        if not data[0].line < lines[100][0] < data[-1].line:
            raise InputError(f"line {lines[100][0]} is in a second table, unlike the first")
        place = sum(row.line < lines[100][0] for row in data)
        values[place:place] = middle.tolist()
    return _columns(header, data, np.array(values)), notes


def _find_dialect(lines: list[tuple[int, str]], decimal: str | None) -> _Dialect:
    """Return the dialect in which the most digits are parts of numbers."""
    sample = lines if len(lines) <= 300 else lines[:150] + lines[150 :: len(lines) // 150]
    sample = [(count, line[:5000]) for count, line in sample]
    marks = {None: ".,", "point": ".", "comma": ","}[decimal]
    readings = {
        dialect: [dialect.row(*line) for line in sample]
        for mark in marks
        for separator in ";\t|, "
        if separator == " " or any(separator in line for _, line in sample)
        for dialect in [_Dialect(separator, mark, decimal is not None)]
    }

    def score(dialect: _Dialect) -> tuple[int, bool, bool, bool]:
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
        whole = _Dialect(" ", ",", False)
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


def _commas_separate(rows: list[_Row]) -> bool:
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


def _header_and_data(rows: list[_Row], notes: list[str]) -> tuple[list[str], list[_Row]]:
    """Return the rows that have numbers in the same places, and the labels above them."""
    numeric = [row for row in rows if row.values and not _TOTAL.match(row.cells[0])]
    if not numeric:
        damaged = next((row for row in rows if _damage(row)), None)
        raise _not_a_number(damaged) if damaged else InputError("there are no numbers in it")
    header: list[str] | None = None
    if _is_pandas_header(numeric):
        header = ["" if cell else "index" for cell in numeric[0].cells]
        notes.append(f"line {numeric[0].line} read as pandas's column numbers")
        rows = [row for row in rows if row is not numeric[0]]
        numeric = numeric[1:]

    votes = Counter(tuple(row.values) for row in reversed(numeric))
    places = max(votes, key=lambda places: votes[places] * len(places))
    data = [row for row in numeric if tuple(row.values) == places]
    kept = {row.line for row in data}
    others = [row for row in rows if row.line not in kept]
    for row in others:
        is_inside = data[0].line < row.line < data[-1].line
        if row.line > 0 and (is_inside or _damage(row) or _is_like(row, data[0])):
            raise _not_a_number(row, places)
    for row in data:
        if len(row.cells) > len(places) and _damage(row):
            raise _not_a_number(row)
    if len(data) == 1 and len(places) > 1:  # In a row of taps, every cell from the first counts.
        filled = max(place for place, cell in enumerate(data[0].cells) if cell)
        if len(places) != filled - places[0] + 1:
            raise _not_a_number(data[0], tuple(range(places[0], filled + 1)))

    above = [row for row in others if abs(row.line) < data[0].line]
    if header is None and above:
        header = _header(above, data[0])
    with_digits = [row for row in others if row.line > 0 and re.search(r"\d", "".join(row.cells))]
    if skipped := [str(row.line) for row in with_digits]:
        notes.append(f"not read as data: line {', '.join(skipped[:8])}" + "…" * (len(skipped) > 8))
    return header or [], data


def _is_pandas_header(numeric: list[_Row]) -> bool:
    """Tell whether the first row is the 0, 1, 2 ... that pandas writes over unnamed columns."""
    first, *rest = numeric
    labels = first.cells[1:] if not first.cells[0] else first.cells
    while labels and not labels[-1]:
        labels = labels[:-1]
    if not rest or labels != [str(count) for count in range(len(labels))]:
        return False
    if not first.cells[0]:
        return bool(rest[0].cells[0])
    is_float = all(re.search("[.,ej]", row.cells[place]) for row in rest for place in row.values)
    starts = np.array([row.values.get(0, np.nan) for row in numeric])
    is_time = len(labels) > 1 and len(rest) > 1 and bool((np.diff(starts.real) > 0).all())
    return is_float and not is_time


def _header(above: list[_Row], first: _Row) -> list[str]:
    """Return a label for each cell of ``first``, with its unit if units have their own row."""
    width = max(first.values) + 1
    labels: list[str] = []
    for row in reversed(above[-2:]):
        cells: list[str] = []
        for cell in row.cells:
            if cells and len(row.cells) > len(first.cells) and cell.startswith(("(", "[")):
                cells[-1] += f" {cell}"  # "time (ns)", split at its space
            else:
                cells.append(cell)
        if len(cells) == width - 1 > 0 and len(first.cells) == width and first.cells[0] == "0":
            cells.insert(0, "")  # A printed DataFrame has nothing over its index.
        if len(cells) < width or any(cells[len(first.cells) :]):
            break
        if labels:
            return [
                f"{name} ({unit.strip('()[]')})" for name, unit in zip(cells, labels, strict=False)
            ]
        labels = cells
        if not re.fullmatch(r"[(\[]?([fpnuµμm]?s|UI)[)\]]?", cells[min(first.values)]):
            break
    return labels


def _columns(header: list[str], data: list[_Row], values: NDArray[Any]) -> list[Column]:
    places = list(data[0].values)
    names = [header[place] if place < len(header) else "" for place in places]
    labels = [row.cells[places[0] - 1] if places[0] else "" for row in data]
    if len(data) == 1 and len(places) > 1 and not any(map(is_part, names)):
        has_index = names[0].lower() in ("index", "unnamed: 0") or (not names[0] and any(names))
        return [Column(labels[0], values[0, int(has_index) :])]
    if len(places) > len(data) and all(labels) and (not any(names) or all(map(is_part, labels))):
        return [Column(*pair) for pair in zip(labels, values, strict=True)]
    if not any(names):
        return columns_of("", values)
    return [Column(*pair) for pair in zip(names, values.T, strict=True)]


def _is_like(row: _Row, data: _Row) -> bool:
    """Tell a broken row of data from a title such as "53 GBd backplane"."""
    first = next((place for place, cell in enumerate(row.cells) if cell), None)
    fits = len(row.cells) == len(data.cells) and first in data.values
    return first is None or (first in row.values and (fits or not _has_words(" ".join(row.cells))))


def _has_words(text: str) -> bool:
    return bool(re.search(r"(?i)[^\W\d_]{3}", re.sub("(?i)nan|inf", "", text)) or _DATE.match(text))


def _damage(row: _Row) -> str | None:
    """Return a cell that is no number, yet stands for one."""
    is_title = _has_words(row.cells[0]) and not row.values if row.cells else True
    for place, cell in enumerate(row.cells):
        is_like_number = re.match(r"[-+(=]*[.,]?\d", cell) and not _has_words(cell) and not is_title
        if (
            row.line > 0
            and place not in row.values
            and (is_like_number or _MISSING.fullmatch(cell))
        ):
            return cell
    return None


def _not_a_number(row: _Row, places: tuple[int, ...] = ()) -> InputError:
    wanted = [row.cells[at] for at in places if at not in row.values and at < len(row.cells)]
    if cell := _damage(row) or next(filter(None, wanted), None):
        is_mixed = {".", ","} <= set(cell) or ";" in cell or re.fullmatch(r"[-\d.,]+", cell)
        hint = "; --decimal says which is the decimal mark" if is_mixed else ""
        return InputError(f"line {row.line}: {shown(cell)} is not a number{hint}")
    if wanted or len(row.values) < len(places):
        return InputError(f"line {row.line}: a value is missing")
    return InputError(f"line {row.line} has {len(row.values)} numbers, and others {len(places)}")
