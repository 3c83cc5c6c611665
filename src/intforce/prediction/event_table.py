"""Error events, packed into arrays for the kernels that sample along them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.prediction.decoders import Floats, Indices
from intforce.prediction.detectors import Detector
from intforce.prediction.events import ErrorEvent

_NEGLIGIBLE_TILT = 0.03  # nats, over the levels of one symbol


class _Sparse(NamedTuple):
    """Entries ``bounds[i]`` to ``bounds[i + 1]`` belong to event i."""

    bounds: Indices
    rail: Indices
    offset: Indices
    value: NDArray[Any]


class EventTable(NamedTuple):
    """Events as kernels take them. Each may start at the positions from ``first`` to ``last``."""

    detector: Indices
    first: Indices
    last: Indices
    importance: Floats  # sᵢ / Pᵢ
    threshold: Floats
    bias: Floats
    is_bounded: NDArray[np.bool_]  # whether its levels must stay inside the constellation
    is_inexact: NDArray[np.bool_]  # whether the lower thresholds apply
    errors: _Sparse
    signature: _Sparse
    tilts: _Sparse  # The value is ln q(x)/p(x) for each level.
    on_noise: NDArray[np.float32]  # [event, rail, position − start]
    sigma: Floats  # [event, i]: the standard deviation from the noise at that index and later
    start: int
    end: Indices
    q: int


def event_table(
    events: Sequence[ErrorEvent],
    detectors: Sequence[Detector],
    positions: Sequence[range],
    importance: Floats,
    q: int,
) -> EventTable:
    rails = len(events[0].log_tilts)
    start, end = min(each.start for each in events), max(each.end for each in events)
    on_noise = np.zeros((len(events), rails, end - start), np.float32)
    for row, each in zip(on_noise, events, strict=True):
        row[:, each.start - start : each.end - start] = _by_rail(each.on_noise, rails)
    energies = np.cumsum(np.square(on_noise, dtype=float).sum(axis=1)[:, ::-1], axis=1)[:, ::-1]
    models = [detectors[each.detector].model for each in events]
    errors, signatures = (
        [_by_rail(getattr(each, name), rails) for each in events]
        for name in ("errors", "signature")
    )
    tilts = [each.log_tilts for each in events]
    return EventTable(
        detector=np.array([each.detector for each in events]),
        first=np.array([each.start for each in positions]),
        last=np.array([each.stop - 1 for each in positions]),
        importance=importance,
        threshold=np.array([each.threshold for each in events]),
        bias=np.array([each.bias for each in models], float),
        is_bounded=np.array([not each.is_modulo for each in models]),
        is_inexact=np.array([each.memory > 0 for each in models]),
        errors=_sparse(errors, [each != 0 for each in errors]),
        signature=_sparse(
            signatures,
            [each != 0 for each in signatures],
            [each.signature_start for each in events],
        ),
        tilts=_sparse(
            tilts,
            [np.ptp(each, axis=2) > _NEGLIGIBLE_TILT for each in tilts],
            [each.start for each in events],
        ),
        on_noise=on_noise,
        sigma=np.sqrt(np.ascontiguousarray(energies)) + 1e-30,
        start=start,
        end=np.array([each.end for each in events]),
        q=q,
    )


def _by_rail(values: NDArray[Any], rails: int) -> Floats:
    return np.array([values.real, values.imag][:rails])


def _sparse(
    values: list[NDArray[Any]], masks: list[NDArray[np.bool_]], starts: Sequence[int] | None = None
) -> _Sparse:
    rails, offsets = zip(*map(np.nonzero, masks), strict=True)
    counts = list(map(len, rails))
    return _Sparse(
        np.cumsum([0, *counts]),
        np.concatenate(rails),
        np.concatenate(offsets) + np.repeat(starts or [0] * len(counts), counts),
        np.concatenate([each[mask] for each, mask in zip(values, masks, strict=True)]),
    )
