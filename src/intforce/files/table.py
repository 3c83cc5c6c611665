"""Text that holds numbers: tell its data from its titles, header and totals."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.columns import Column, columns_of, is_part
from intforce.files.content import shown
from intforce.files.dialect import Row, find_dialect
from intforce.files.numbers import PLAIN, pasted_lists
from intforce.files.octave import read_octave

_HEDGED = r"(?:(?!total|sum|mean)[a-z.]++ ++|[~≈<>] *+)[-+]?\d++[.,]\d++"  # about 0.12
_MISSING = re.compile(rf"(?i:#[A-Z/]++[?!0]++|#?n/?a|#NV|###+|null|<na>|\?)|{_HEDGED}")
_TOTAL = re.compile(r"(?i)(grand )?(total|sum|summe|mean|average|energy)\b")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}\b|\d\d?:\d\d")
_UNIT = re.compile(r"[fpnuµμm]?[sV]|sec|UI|a\.u\.|-?|[(\[].*[)\]]")


def read_table(text: str, decimal: str | None) -> tuple[list[Column], list[str]]:
    """Return the columns of numbers, with rows standing in for columns if they are the longer."""
    text = text.translate(PLAIN)
    if variables := read_octave(text):
        return variables, []
    if lists := pasted_lists(text):
        if any(len({len(row) for row in rows}) != 1 for _, rows in lists):
            raise InputError("a list is empty, or its rows differ in length")
        return [column for name, rows in lists for column in columns_of(name, np.array(rows))], []

    lines = [(count, line) for count, line in enumerate(text.split("\n"), 1) if line.strip()]
    dialect = find_dialect(lines, decimal)
    middle = dialect.block(lines[100:-100]) if len(lines) > 1000 else None
    slow = lines if middle is None else lines[:101] + lines[-100:]
    rows = [dialect.row(*line) for line in slow]
    rows = [row for row in rows if any(row.cells) or len(row.cells) == 1]
    notes = ["commas read as decimal marks"] if dialect.decimal == "," else []
    header, data = _header_and_data(rows, notes)
    if dialect.separator == " " and len({len(row.cells) for row in data}) > 1:
        row = max(data, key=lambda row: len(row.cells))
        raise InputError(f"line {row.line} mixes numbers and words: start a title or remark with #")
    values = np.array([list(row.values.values()) for row in data])
    if middle is not None:
        known = [row.line for row in data]
        if lines[100][0] not in known:
            raise InputError(f"line {lines[100][0]} is in a second table, unlike the first")
        place = known.index(lines[100][0])
        values = np.concatenate([values[:place], middle, values[place + 1 :]])
    return _columns(header, data, values), notes


def _header_and_data(rows: list[Row], notes: list[str]) -> tuple[list[str], list[Row]]:
    """Return the rows that have numbers in the same places, and the labels above them."""
    numeric = [row for row in rows if row.values and not _TOTAL.match(row.cells[0])]
    if not numeric:
        damaged = next((row for row in rows if _damage(row)), None)
        if damaged:
            raise _not_a_number(damaged)
        for row in rows:
            if row.line > 0 and re.search(r"[=\[].*\d", " ".join(row.cells)):
                raise InputError(f"line {row.line} is an expression: write out its values")
        raise InputError("there are no numbers in it")
    header: list[str] | None = None
    width, titles = len(numeric[0].cells), [row for row in rows if 0 < row.line < numeric[0].line]
    is_named = width > 1 and any(sum(map(bool, row.cells)) == width for row in titles[-1:])
    if not is_named and _is_pandas_header(numeric):
        header = ["" if cell else "index" for cell in numeric[0].cells]
        notes.append(f"line {numeric[0].line} read as pandas's column numbers")
        rows = [row for row in rows if row is not numeric[0]]
        numeric = numeric[1:]

    votes = Counter(tuple(row.values) for row in reversed(numeric))
    places = max(votes, key=lambda places: votes[places] * len(places))
    data = [row for row in numeric if tuple(row.values) == places]
    kept = {row.line for row in data}
    top = [abs(row.line) for row in rows if any(row.cells) and abs(row.line) < data[0].line]
    kept.update(row.line for row in rows if top and row.line < top[-1] and not any(row.cells))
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
        _check_parts(above[-1], data)
        header = _header(above, data[0])
    with_digits = [row for row in others if row.line > 0 and re.search(r"\d", "".join(row.cells))]
    if skipped := [str(row.line) for row in with_digits]:
        notes.append(f"not read as data: line {', '.join(skipped[:8])}" + "…" * (len(skipped) > 8))
    return header or [], data


def _check_parts(header: Row, data: list[Row]) -> None:
    """Refuse a header that names real and imaginary parts, with nothing under one of them."""
    names = re.split("[,;\t|]", header.cells[0]) if len(header.cells) == 1 else header.cells
    parts = [place for place, name in enumerate(names) if is_part(name)]
    for place in parts if len(parts) > 1 and header.line > 0 else ():
        if not any(any(row.cells[place : place + 1]) for row in data):
            raise InputError(f"the column {shown(names[place])} is empty: fill it or remove it")


def _is_pandas_header(numeric: list[Row]) -> bool:
    """Tell whether the first row is the 0, 1, 2 ... that pandas writes over unnamed columns."""
    first, *rest = numeric
    labels = first.cells[0 if first.cells[0] else 1 : max(first.values) + 1]
    if not rest or labels != [str(count) for count in range(len(labels))]:
        return False
    if not first.cells[0]:
        return bool(rest[0].cells[0])
    is_float = all(re.search("[.,ej]", row.cells[place]) for row in rest for place in row.values)
    starts = np.array([row.values.get(0, np.nan) for row in numeric])
    is_time = len(labels) > 1 and len(rest) > 1 and bool((np.diff(starts.real) > 0).all())
    return is_float and not is_time


def _header(above: list[Row], first: Row) -> list[str]:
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
            units = (unit.strip("()[]-") for unit in labels)
            return [
                f"{name} ({unit})" if unit else name
                for name, unit in zip(cells, units, strict=False)
            ]
        labels = cells
        if not all(_UNIT.fullmatch(cells[place]) for place in first.values):
            break
    return labels


def _columns(header: list[str], data: list[Row], values: NDArray[Any]) -> list[Column]:
    places = list(data[0].values)
    names = [header[place] if place < len(header) else "" for place in places]
    labels = [row.cells[places[0] - 1] if places[0] else "" for row in data]
    if len(data) == 1 and len(places) > 1 and not any(map(is_part, set(names))):
        has_index = names[0].lower() in ("index", "unnamed: 0") or (not names[0] and any(names))
        return [Column(labels[0], values[0, int(has_index) :])]
    if len(places) > len(data) and all(labels) and (not any(names) or all(map(is_part, labels))):
        return [Column(*pair) for pair in zip(labels, values, strict=True)]
    if not any(names):
        return columns_of("", values)
    return [Column(*pair) for pair in zip(names, values.T, strict=True)]


def _is_like(row: Row, data: Row) -> bool:
    """Tell a broken row of data from a title such as "53 GBd backplane"."""
    first = next((place for place, cell in enumerate(row.cells) if cell), None)
    fits = len(row.cells) == len(data.cells) and first in data.values
    if first is None or re.fullmatch(_HEDGED, " ".join(row.cells)):
        return True
    return first in row.values and (fits or not _has_words(" ".join(row.cells)))


def _has_words(text: str) -> bool:
    return bool(re.search(r"(?i)[^\W\d_]{3}", re.sub("(?i)nan|inf", "", text)) or _DATE.match(text))


def _damage(row: Row) -> str | None:
    """Return a cell that is no number, yet stands for one."""
    if row.line < 0 or not row.cells:
        return None
    is_title = _has_words(row.cells[0]) and not row.values
    for place, cell in enumerate(row.cells):
        is_like_number = re.match(r"[-+(=]*[.,]?\d", cell) and not _has_words(cell) and not is_title
        if place not in row.values and (is_like_number or _MISSING.fullmatch(cell)):
            return cell
    return None


def _not_a_number(row: Row, places: tuple[int, ...] = ()) -> InputError:
    wanted = [row.cells[at] for at in places if at not in row.values and at < len(row.cells)]
    if cell := _damage(row) or next(filter(None, wanted), None):
        is_mixed = {".", ","} <= set(cell) or ";" in cell or re.fullmatch(r"-?[\d.,]+", cell)
        hint = "; --decimal says which is the decimal mark" if is_mixed else ""
        return InputError(f"line {row.line}: {shown(cell)} is not a number{hint}")
    if wanted or len(row.values) < len(places):
        return InputError(f"line {row.line}: a value is missing")
    return InputError(f"line {row.line} has {len(row.values)} numbers, and others {len(places)}")
