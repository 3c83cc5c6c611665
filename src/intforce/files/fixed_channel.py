"""One channel from a preset's name, inline taps or a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.blas import one_blas_thread
from intforce.channels.channel import Channel
from intforce.channels.fading import FADING_NAMES
from intforce.channels.notes import warnings_in
from intforce.channels.paths import paths_pulse
from intforce.channels.presets import PRESETS
from intforce.channels.pulse import filtered, sample_pulse
from intforce.channels.sweep import sweep_pulse
from intforce.channels.units import with_prefix
from intforce.errors import InputError, suggestion
from intforce.files.content import (
    check_size,
    count_words,
    decode,
    naming,
    printable,
    read_bytes,
    shown,
)
from intforce.files.load_options import LoadOptions
from intforce.files.responses.response import Response, find_response
from intforce.files.tables.arrays import read_arrays
from intforce.files.tables.columns import Table
from intforce.files.tables.lists import inline_taps
from intforce.files.tables.text import read_table
from intforce.files.touchstone.ports import through_path
from intforce.files.touchstone.reader import is_touchstone, read_touchstone
from intforce.limits import (
    MAX_CHANNEL_FILE_BYTES,
    MAX_CHANNEL_TAPS,
    MAX_TABLE_BYTES,
    MAX_TABLE_VALUES,
)

Source = str | os.PathLike[str]
_Taps = tuple[NDArray[Any], list[str]]  # with notes on how they were found
_RX_FILTER = "butterworth:4"
_LEADING_ZERO = (
    "the first 0 is read as a tap, which only adds a delay; if it is pandas's label of the "
    "column or row, save with header=False and index=False"
)
_RECORDING = (
    "warning: these values do not die away as a channel's response does; if they are a recording "
    "of data, the results mean nothing, and intforce capture is the command for it"
)
_FEWEST_RECORDED = 200  # samples
_TOO_LONG = (
    f"a channel has at most {MAX_CHANNEL_TAPS:,} taps; if this is sampled more finely, give "
    "--response pulse, impulse or step, --baud and, without a time column, --time-step; "
    "if it is a recording of data, use intforce capture"
)


def fixed_channel(source: Source, options: LoadOptions) -> Channel:
    if isinstance(source, str):
        text = source.strip()
        if text.lower() in PRESETS:
            return Channel(PRESETS[text.lower()], text.lower())
        if (inline := inline_taps(text)) is not None:
            return Channel(inline, text)
        if not os.path.exists(source):
            source = os.path.expanduser(text)
            if not os.path.exists(source):
                raise InputError(_unknown(text))
    elif not isinstance(source, os.PathLike):
        raise InputError(f"a channel's source is text or a path, not {type(source).__name__}")
    return _from_file(Path(source), options)


@one_blas_thread  # It loads SciPy, which presets and inline taps have no use for.
def _from_file(path: Path, options: LoadOptions) -> Channel:
    with naming(path.name or path):
        content = read_bytes(path, "a channel file", MAX_CHANNEL_FILE_BYTES)
        read = _from_touchstone if is_touchstone(path.name, content) else _from_table
        with np.errstate(all="ignore"):  # What overflows is refused by value.
            taps, notes = read(path.name, content, options)
        return Channel(taps, path.name, tuple(map(printable, notes)), options.details())


def _unknown(text: str) -> str:
    if os.sep in text or Path(text).suffix[1:2].isalpha():
        return f"{printable(text):.300}: no such file"
    hint = suggestion(text, (*PRESETS, *FADING_NAMES), "the names")
    return f"{shown(text)} is not a file, taps such as 1,0.9 or a channel's name; {hint}"


def _from_touchstone(name: str, content: bytes, options: LoadOptions) -> _Taps:
    network = read_touchstone(name, decode(content))
    _check_count(network.frequencies)
    gains, notes = through_path(network, options.ports, options.baud)
    return _swept(network.frequencies, gains, [*notes, *network.notes], options)


def _from_table(name: str, content: bytes, options: LoadOptions) -> _Taps:
    if options.is_waveform and options.baud is None:
        raise InputError(f"the {options.response} response needs a symbol rate: give --baud")
    arrays = read_arrays(name, content, options.column)
    table = arrays or _text_table(content, options)
    notes = list(table.notes)
    try:
        return _table_taps(table, arrays is None, notes, options)
    except InputError as error:  # An earlier warning may name the true cause.
        raise InputError("; ".join([str(error), *warnings_in(notes)[:1]])) from None


def _table_taps(table: Table, is_text: bool, notes: list[str], options: LoadOptions) -> _Taps:
    response = find_response(table, options, notes)
    values = response.values
    if response.kind == "frequency":
        _check_count(response.axis)
        return _swept(response.axis, values, notes, options)
    if response.kind != "step" and _is_recording(values):
        notes.append(_RECORDING)
    if response.kind != "taps":
        return _timed(response, notes, options)
    if values.size > MAX_CHANNEL_TAPS:
        raise InputError(_TOO_LONG)
    kind = "complex" if values.dtype.kind == "c" else "real"
    notes.append(f"{values.size:,} {kind} tap{'s' * (values.size > 1)}, one per symbol")
    if is_text and not values[0] and [column.name for column in table.columns] == [""]:
        notes.append(_LEADING_ZERO)
    return values, notes


def _is_recording(values: NDArray[Any]) -> bool:
    """Tell values that vary about as much in each eighth of their length."""
    if values.size < _FEWEST_RECORDED:
        return False
    variances = [part.var() for part in np.array_split(values, 8)]
    return bool(np.median(variances) > 0.3 * max(variances))


def _text_table(content: bytes, options: LoadOptions) -> Table:
    check_size("a text table", len(content), MAX_TABLE_BYTES, "bytes")
    text = decode(content)
    cells = max(count_words(text, b" \t\n,;|[]"), sum(map(text.count, "\n,;|\t[")) // 2)
    check_size("a table", cells, MAX_TABLE_VALUES, "values")
    are_taps = options.response == "taps" or options.baud is None
    if are_taps and max(cells, len(text) // 32) > 8 * MAX_CHANNEL_TAPS:  # spares parsing
        raise InputError(_TOO_LONG)
    return read_table(text, options.decimal, options.skip_rows)


def _check_count(frequencies: NDArray[Any]) -> None:
    if (count := frequencies.size) < 8:
        raise InputError(f"a pulse needs at least 8 frequencies, and the sweep has {count}")


def _swept(
    frequencies: NDArray[Any], gains: NDArray[Any], notes: list[str], options: LoadOptions
) -> _Taps:
    if options.baud is None:
        highest = with_prefix(2 * frequencies[-1], "Bd")
        raise InputError(f"a frequency sweep needs a symbol rate: give --baud, up to {highest}")
    rx_filter = options.rx_filter or _RX_FILTER
    pulse, more = sweep_pulse(frequencies, gains, options.baud, rx_filter, options.rx_bandwidth)
    return _sampled(pulse, notes + more, rx_filter, options)


def _timed(response: Response, notes: list[str], options: LoadOptions) -> _Taps:
    from intforce.channels.waveform import waveform_pulse  # loads SciPy

    kind, values, seconds = response.kind, response.values, response.axis
    if kind == "paths":
        pulse, more = paths_pulse(seconds, values, options.baud)
    else:
        pulse, more = waveform_pulse(seconds, values, kind, options.baud, response.unit)
    rx_filter = options.rx_filter or ("none" if kind == "pulse" else _RX_FILTER)
    pulse = filtered(pulse, rx_filter, options.rx_bandwidth)
    return _sampled(pulse, notes + more, rx_filter, options)


def _sampled(pulse: NDArray[Any], notes: list[str], rx_filter: str, options: LoadOptions) -> _Taps:
    corner = with_prefix(options.rx_bandwidth * options.baud, "Hz")
    notes.append(f"receive filter {rx_filter}" + ("" if rx_filter == "none" else f" at {corner}"))
    taps, more = sample_pulse(pulse, options.sampling_phase, options.trim)
    return taps, notes + more
