"""The records and the lines of text that a study adds to its rows."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from intforce.captures.capture import features_of
from intforce.captures.recorded import RecordedChannel
from intforce.frames.format import frame_of
from intforce.frames.natural import NaturalFrame
from intforce.schemes.hardware import designed_taps
from intforce.schemes.link import built_in_plan
from intforce.schemes.registry import ETHERNET
from intforce.schemes.scheme import takes
from intforce.simulation.point_of import point_of
from intforce.simulation.required_snr.result import Comparison, model_of
from intforce.simulation.study import Entry, Study
from intforce.simulation.tables.cells import order_lines

_LOW_TARGET = 1e-6  # under which an uncoded bit level can set the error rate


def records(studies: Iterable[Study], *, with_taps: bool = False) -> list[dict[str, Any]]:
    """Return each row as plain values, with the value that was swept and the frame chosen."""
    names = [each.name for each in fields(Comparison) if each.name != "curve"]
    return [
        {name: getattr(entry.row, name) for name in names}
        | {"options": entry.arguments, "sweep": study.sweep}
        | ({"taps": _taps(entry)} if with_taps else {})
        for study in studies
        for entry in study.finished
    ]


def remarks(study: Study) -> list[str]:
    """Return what has to be said under a study's table."""
    lines = order_lines(study.rows)
    if (highest := max(row.target_fer for row in study.rows)) > study.case.target_fer:
        lines.append(
            f"Frames may be as long as Ethernet's {study.codewords} codewords, so their target is "
            f"{highest:g}."
        )
    lines += [f"{x.row.scheme}: {shlex.join(x.arguments)}" for x in study.finished if x.arguments]
    return lines + [f"{row.scheme}: {row.note}" for row in study.rows if row.note]


def frame_warnings(study: Study) -> list[str]:
    """Warn of a frame that makes the contest unfair to one side."""
    frame = frame_of(study.frame)
    if frame.rails == 1 and frame.q != 4 and any(each.name in ETHERNET for each in study.schemes):
        return [
            f"warning: Ethernet's links send pam4, and so another rate than {frame.modulation}; "
            "their margins cannot be set against the others'"
        ]
    if study.case.target_fer >= _LOW_TARGET or not users_of_frame(study):
        return []
    if not isinstance(frame, NaturalFrame) or not 0 < frame.coded_levels < len(
        frame.detected_steps
    ):
        return []
    return [
        "warning: this frame leaves a bit of each symbol uncoded, which at so low a target costs "
        "up to 2 dB; --best-frames gives each scheme its own best frame"
    ]


def users_of_frame(study: Study) -> list[str]:
    """Return the schemes that send the given frame as it is."""
    own = (x for x in study.schemes if x.name not in ETHERNET and not takes(x, "gray_code"))
    return [] if study.best_frames else [each.name for each in own]


def taps_lines(study: Study) -> list[str]:
    """List the equalizers that were designed at each scheme's required SNR."""
    lines = []
    for entry in study.finished:
        stages = _taps(entry) or []
        for number, stage in enumerate(stages, 1):
            which = f", stage {number}" * (len(stages) > 1)
            lines += [
                f"{entry.row.scheme}{which}, with a decision delay of {stage['delay']}",
                *_ffe_lines(stage),
                f"  target  {_numbers(stage['target'])}",
            ]
    return lines


def _ffe_lines(stage: dict[str, Any]) -> list[str]:
    """A trained FFE has a row for each of its inputs, without the zeros at its end."""
    if "streams" not in stage:
        return [f"  FFE     {_numbers(stage['ffe'])}"]
    width = max(map(len, stage["streams"]))
    return [
        f"  FFE     {name:<{width}}  {_numbers(np.trim_zeros(taps, 'b').tolist() or [0])}"
        for name, taps in zip(stage["streams"], np.transpose(stage["ffe"]), strict=True)
    ]


def _taps(entry: Entry) -> list[dict[str, Any]] | None:
    if entry.row.required_snr_db is None or entry.row.hardware is None:
        return None
    experiment = entry.experiment.modelled() if model_of(entry.row) else entry.experiment
    plan = built_in_plan(point_of(experiment, entry.row.required_snr_db).link)
    if plan and isinstance(channel := experiment.channel, RecordedChannel):
        streams = features_of(channel.capture).stream_names
        return [each | {"streams": streams} for each in designed_taps(plan)]
    return designed_taps(plan) if plan else None


def _numbers(taps: Sequence[complex]) -> str:
    return ",".join(f"{tap + 0:.4g}" for tap in np.ravel(taps))
