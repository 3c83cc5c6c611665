"""The entry point for every channel: a preset, inline taps, a fading ensemble, a file or a lane."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from intforce.blas import one_blas_thread
from intforce.channels.channel import Channel, altered
from intforce.channels.fading import Fading, is_fading_name, named_fading
from intforce.channels.units import with_prefix
from intforce.errors import InputError
from intforce.files.fixed_channel import Source, fixed_channel
from intforce.files.load_options import LoadOptions


def load_channel(
    source: Source, *, baud: float | str | None = None, normalize: bool = False, **options: Any
) -> Channel:
    """Read a channel from a preset's name, inline taps or a file.

    The options are those of the command line, and a source ignores any that do not apply to it.
    ``baud`` is in symbols per second and times are in seconds, or either may be text such as
    ``"53.125G"`` or ``"1ps"``.

    These say what a file holds:

    - ``ports``: a Touchstone file's ports, counted from 1, as ``(IN, OUT)`` or
      ``(IN+, IN-, OUT+, OUT-)``. By default they are found from the data.
    - ``response``: what a table holds: ``"taps"``, ``"pulse"``, ``"impulse"``, ``"step"`` or
      ``"frequency"``.
    - ``time_step``: the time between a response's samples, if the file does not give it.
    - ``time_unit``: that of a column of times: ``"s"``, ``"ms"``, ``"us"``, ``"ns"``, ``"ps"`` or
      ``"fs"``.
    - ``column``: the column or variable to read, by name or counted from 1. Two with a comma
      between them are the real and imaginary parts.
    - ``decimal``: the decimal mark, ``"point"`` or ``"comma"``, where the file is ambiguous.
    - ``skip_rows``: the lines to leave out at the top of a text file.

    These say how a sweep over frequency, or a response in time, becomes one tap per symbol:

    - ``rx_filter``: the receive filter: ``"butterworth:ORDER"``, ``"bessel:ORDER"`` or ``"none"``.
      The default is ``"butterworth:4"``, but none for a pulse response.
    - ``rx_bandwidth``: that filter's 3 dB bandwidth divided by the baud rate. The default is 0.75.
    - ``sampling_phase``: ``"peak"`` (the default) samples the pulse at its peak, and ``"best"``
      where an ideal decision-feedback equalizer does best.
    - ``trim``: whether to truncate the sampled pulse's negligible tails. The default is true.

    A lane takes only ``exact_noise``, as ``Lane`` does, and a capture only ``front_end``.
    ``delay_spread`` is for ``load_channel_or_fading``.

    Args:
        source: A preset: ``"proakis-a"``, ``"proakis-b"``, ``"proakis-c"``, ``"dicode"``, ``"pr4"``
            or ``"epr4"``. Or taps as text, such as ``"1,0.5+0.2j"``. Or the path of a Touchstone,
            text, CSV, ``.npy``, ``.npz`` or ``.mat`` file, or of a lane's or a capture's ``.toml``
            file.
        baud: The symbol rate. A file needs it unless it holds taps or a lane.
        normalize: Whether to scale the taps to unit energy.
        **options: The options above.

    Returns:
        The channel, which for a ``.toml`` file is a ``Lane`` or a ``Capture``. Its ``notes`` say
            how the source was read, and those that start with ``warning`` flag a possible
            misreading.

    Raises:
        InputError: If the source cannot be read, is a fading ensemble, or can be read in two ways.
            The message then names the option that settles it.

    Examples:
        >>> import pathlib, tempfile
        >>> import intforce
        >>> intforce.load_channel("3,4", normalize=True).taps
        array([0.6, 0.8])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "taps.csv")
        ...     _ = path.write_text("1; 0,5; 0,25")
        ...     print(intforce.load_channel(path, decimal="comma").taps.tolist())
        [1.0, 0.5, 0.25]
    """
    refuse_fading(source)
    return _channel(source, LoadOptions.of(baud=baud, **options), normalize, {})


def load_channel_or_fading(
    source: Source, *, baud: float | str | None = None, normalize: bool = False, **options: Any
) -> Channel | Fading:
    """Read a channel as ``load_channel`` does, or a fading ensemble by its name.

    | Name | Paths |
    |---|---|
    | ``tdl-a``, ``tdl-b``, ``tdl-c`` | The tapped delay lines of 3GPP TR 38.901 |
    | ``epa``, ``eva``, ``etu`` | The pedestrian, vehicular and urban models of 3GPP TS 36.104 |
    | ``gaussian:N`` | N real Gaussian taps of equal power |
    | ``rayleigh:N`` | N complex Gaussian taps of equal power |

    Args:
        source: One of these names, or anything that ``load_channel`` takes.
        baud: The symbol rate. For the 3GPP models the default is 30.72 MBd.
        normalize: Whether to scale the taps to unit energy: for an ensemble, in each realization.
        **options: Those of ``load_channel``, and ``delay_spread``: the rms delay spread of a
            ``tdl`` model, in seconds or as text. Its default is ``"100ns"``.

    Returns:
        A ``Fading`` for one of these names, and otherwise a ``Channel``.

    Raises:
        InputError: If the source cannot be read, or a draw would have more than 8,192 taps.

    Examples:
        >>> import intforce
        >>> urban = intforce.load_channel_or_fading("tdl-c", baud="7.68M", delay_spread="300ns")
        >>> len(urban.delays), urban.length
        (24, 33)
    """
    return load_for_use(source, {}, baud=baud, normalize=normalize, **options)


def load_for_use(
    source: Source, use: Mapping[str, Any], *, normalize: bool = False, **options: Any
) -> Channel | Fading:
    """Do the same, but tune a lane for the modulation and taps in ``use`` at once."""
    checked = LoadOptions.of(**options)
    if isinstance(source, str) and is_fading_name(name := source.strip().lower()):
        return named_fading(name, checked.baud, checked.delay_spread, normalize)
    return _channel(source, checked, normalize, use)


def refuse_fading(source: Source) -> None:
    if isinstance(source, str) and is_fading_name(source.strip().lower()):
        raise InputError(
            f"{source.strip()} is a fading ensemble and not one channel: "
            "simulate and compare take it, as does load_channel_or_fading"
        )


def is_lane_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and str(source).strip().lower().endswith(".toml")


def _channel(
    source: Source, options: LoadOptions, normalize: bool, use: Mapping[str, Any]
) -> Channel:
    if isinstance(source, list | tuple | np.ndarray):
        return Channel(source).normalized() if normalize else Channel(source)
    if is_lane_file(source):
        from intforce.captures.capture_file import is_capture_file  # loads SciPy

        if is_capture_file(path := _path(source)):
            return _capture(path, options)
    if options.front_end != LoadOptions.front_end:
        raise InputError("a front end is for a capture file, which intforce capture --out writes")
    if not is_lane_file(source):
        channel = fixed_channel(source, options)
        return channel.normalized() if normalize else channel
    from intforce.lanes.lane_file import read_lane  # loads scikit-rf

    lane = read_lane(_path(source), exact_noise=options.exact_noise, **use)
    if options.baud not in (None, lane.budget.baud):
        raise InputError(
            f"{lane.name} runs at {with_prefix(lane.budget.baud, 'Bd')}, and --baud says "
            "otherwise; give other files their rates as FILE@RATE"
        )
    return with_ignored(lane, options)


def _path(source: Source) -> Path:
    return Path(source if os.path.exists(source) else os.path.expanduser(str(source).strip()))


@one_blas_thread
def _capture(path: Path, options: LoadOptions) -> Any:
    from intforce.captures.capture_file import read_capture

    capture = read_capture(path, options.front_end)
    if unused := replace(options, front_end=LoadOptions.front_end).details():
        capture.notes += (
            f"warning: a capture is as its file says, so it ignores: {'; '.join(unused)}",
        )
    return capture


def with_ignored(lane: Channel, options: LoadOptions) -> Channel:
    """Add a warning of the options that were given to a lane, which has keys in their place."""
    if unused := replace(options, baud=None).details():
        warning = f"warning: a lane is as its keys say, so it ignores: {'; '.join(unused)}"
        return altered(lane, notes=(*lane.notes, warning))
    return lane
