"""Which of a file's columns or variables are the channel, and which is time."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.channels.units import with_prefix
from intforce.errors import InputError
from intforce.files.content import shown
from intforce.files.delays import check_even, has_gaps, is_delay, placed
from intforce.files.options import TIME_UNITS, LoadOptions

_REAL = {"re", "real", "realteil", "inphase"}
_IMAGINARY = {"im", "imag", "imaginary", "imaginärteil", "quadrature"}
_MOST_COLUMNS = 256
_DECIBELS = re.compile(r"(?:(?<![A-Za-z])(?i:db)|dB|(?<=[a-z])Db)(?:[mVWci]|FS)?(?![a-z])")
_LOSS_IN_NAME = re.compile(r"(?i)(?<![a-z\d])\d[\d.p]*+ ?db")  # as in backplane_28dB


class Column(NamedTuple):
    name: str
    values: NDArray[Any]


def columns_of(name: str, array: NDArray[Any]) -> list[Column]:
    """Split an array along its shorter side."""
    array = np.atleast_1d(array.squeeze())
    if array.ndim == 1:
        return [Column(name, array)]
    if array.ndim > 2 or min(array.shape) > _MOST_COLUMNS:
        raise InputError(f"an array of shape {array.shape} is not a channel or a few columns")
    height, width = array.shape
    is_wide = width > height and (width > 3 or is_count(array[0]) or not is_count(array[:, 0]))
    return [Column(name, values) for values in (array if is_wide else array.T)]


def is_count(values: NDArray[Any]) -> bool:
    """Tell whether the values are consecutive whole numbers, as an index is."""
    with np.errstate(invalid="ignore"):
        return bool(values.real[0] % 1 == 0 and (np.diff(values) == 1).all())


def is_part(name: str) -> bool:
    return _part(name) is not None


def pick(
    columns: list[Column], options: LoadOptions
) -> tuple[NDArray[Any], NDArray[Any] | None, list[str]]:
    """Return the values, their times in seconds if they are a waveform, and notes."""
    is_waveform = options.response not in (None, "taps")
    if len(columns) == 1 and _is_axis(columns[0]):
        raise InputError(f"{_label(columns, 0)} says where values lie, and no column holds them")
    chosen = _chosen(columns, options.column) if len(columns) > 1 else [0]
    time = _time_column(columns, chosen, options)
    if options.response is None and (time is not None or options.time_step):
        cause = "--time-step is given" if time is None else f"{_label(columns, time)} is time"
        raise InputError(
            f"{cause}: say what is sampled with --response pulse, impulse, step or taps"
        )
    notes = []
    delay = None if is_waveform or time is not None else _delay_column(columns, chosen)
    if not chosen:
        chosen = [place for place in range(len(columns)) if place not in (time, delay)]
        while len(chosen) > 1 and _is_index(columns[chosen[0]], columns):
            notes.append(f"{_label(columns, chosen.pop(0))} is an index")
        if len(chosen) > 1:
            chosen = _complex_pair(columns, chosen)

    parts = [columns[place] for place in (*chosen, time, delay) if place is not None]
    for place in chosen:
        if _DECIBELS.search(_LOSS_IN_NAME.sub("", columns[place].name[:200])):
            raise InputError(
                f"{_label(columns, place)} is in decibels: give amplitudes, with their signs"
            )
    if len({part.values.size for part in parts}) > 1:
        raise InputError(f"{' and '.join(shown(part.name) for part in parts)} differ in length")
    for part in parts:
        if not np.isfinite(part.values).all():
            place = int(np.isfinite(part.values).argmin())
            raise InputError(
                f"values must be finite, but number {place + 1} is {part.values[place]}"
            )
    values = parts[0].values
    source = " and ".join(_label(columns, place) for place in chosen)
    if len(chosen) == 2:
        values = values + 1j * parts[1].values
        source += " as real and imaginary parts"
    values = values if values.imag.any() else values.real
    if len(columns) > 1 or parts[0].name:
        notes.append(f"read {source}")
    if delay is not None:
        notes.append(f"taps placed at the delays in {_label(columns, delay)}")
        return placed(values, *columns[delay]), None, notes
    if not is_waveform:
        if time is not None:
            check_even(*columns[time])
        elif 0 not in chosen and has_gaps(columns[0].values):
            notes.append(f"{_label(columns, 0)} is not used; if it holds delays, name it delay")
        return values, None, notes
    if time is not None:
        return *_timed(values, columns[time], options, notes), notes
    if options.time_step is None:
        raise InputError("it has no column of rising times: give --time-step, such as 1ps")
    notes.append(f"samples {with_prefix(options.time_step, 's')} apart")
    return values, np.arange(values.size) * options.time_step, notes


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def _part(name: str) -> str | None:
    words = _words(name)
    if _REAL.intersection(words) or words[-1:] == ["i"]:
        return "real"
    return "imaginary" if _IMAGINARY.intersection(words) or words[-1:] == ["q"] else None


def _is_axis(column: Column) -> bool:
    is_index = column.name.lower() in ("index", "n") and is_count(column.values)
    is_named = is_index or is_delay(*column) or _is_time(column.name)
    return is_named and column.values.size > 1 and _rises(column.values)


def _is_time(name: str) -> bool:
    return _words(name)[:1] in (["t"], ["time"], ["times"], ["seconds"], ["zeit"])


def _delay_column(columns: list[Column], chosen: list[int]) -> int | None:
    others = [place for place in range(len(columns)) if place not in chosen]
    return next((at for at in others if len(columns) > 1 and is_delay(*columns[at])), None)


def _is_index(column: Column, columns: list[Column]) -> bool:
    # A column i counts rows, unless it is the only partner of an imaginary part.
    others = {_part(other.name) for other in columns if other is not column} - {None}
    named_part = is_part(column.name) and (column.name != "i" or others == {"imaginary"})
    is_long_enough = column.values.size > 1 or "index" in column.name.lower()
    return is_count(column.values) and is_long_enough and not named_part


def _label(columns: list[Column], place: int) -> str:
    name = columns[place].name
    return f"column {place + 1}" + (f" ({shown(name)})" if name else "")


def _listing(columns: list[Column]) -> str:
    entries = [
        f"{count}: {shown(name) + ' ' if name else ''}{', '.join(f'{v:.3g}' for v in values[:2])}…"
        for count, (name, values) in enumerate(columns[:8], 1)
    ]
    return "; ".join(entries) + (f"; {len(columns) - 8:,} more" if len(columns) > 8 else "")


def _chosen(columns: list[Column], option: str | int | None) -> list[int]:
    if option is None:
        return []
    names = [column.name.lower() for column in columns]
    text = str(option).strip().lower()
    places = []
    for word in [text] if text in names else map(str.strip, text.split(",")):
        if word and names.count(word) == 1:
            places.append(names.index(word))
        elif word.isdecimal() and len(word) < 9 and 1 <= int(word) <= len(columns):
            places.append(int(word) - 1)
        else:
            raise InputError(
                f"--column {shown(word)} is not one of its columns ({_listing(columns)})"
            )
    if len(places) > 2:
        raise InputError("--column takes one column, or the real and the imaginary one")
    return places


def _complex_pair(columns: list[Column], places: list[int]) -> list[int]:
    real, imaginary = (
        [place for place in places if _part(columns[place].name) == part]
        for part in ("real", "imaginary")
    )
    if len(real) == len(imaginary) == 1:
        return real + imaginary
    raise InputError(
        f"it has several columns ({_listing(columns)}): choose with --column N, "
        "or --column N,M for real and imaginary parts; if one is time, give --response"
    )


def _time_column(columns: list[Column], chosen: list[int], options: LoadOptions) -> int | None:
    others = [place for place in range(len(columns)) if place not in chosen]
    for place in others:
        if _is_time(columns[place].name):
            return place
    if options.response in (None, "taps") or options.time_step or len(columns) < 2:
        return None
    # Unnamed, time is the first column that rises, and an index only if that is given a unit.
    rising = [place for place in others[:2] if _rises(columns[place].values)]
    if len(columns) == 2:
        rising = rising[:1] if rising[:1] == others[:1] else []
    times = [place for place in rising if not is_count(columns[place].values)]
    if rising and is_count(columns[rising[0]].values) and options.time_unit and len(columns) == 2:
        return rising[0]
    return times[0] if times else None


def _rises(values: NDArray[Any]) -> bool:
    return not values.imag.any() and bool((values.real[1:] >= values.real[:-1]).all())


def _timed(
    values: NDArray[Any], time: Column, options: LoadOptions, notes: list[str]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the values and their times in seconds, less any that repeat a time."""
    if not _rises(time.values):
        place = int(np.argmin(np.diff(time.values.real) >= 0))
        raise InputError(f"the times must rise, but number {place + 2} does not")
    units = {**TIME_UNITS, "sec": 1.0, "seconds": 1.0, "ui": 1 / options.baud}
    name = re.sub("[µμ]", "u", time.name).lower()
    named = [word for word in _words(name) if word in units]
    if not named and not options.time_unit and re.search(r"[(\[/]", name):
        raise InputError(f"the unit of {shown(time.name)} is unknown: give --time-unit")
    unit = named[-1] if named else options.time_unit or "s"
    notes.append(f"times read in {unit}" + ("" if named else " (--time-unit)"))
    seconds = time.values.real * units[unit]
    is_last = np.r_[np.diff(seconds) > 0, True]
    return values[is_last], seconds[is_last]
