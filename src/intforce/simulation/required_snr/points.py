"""The points that a search visits, and the search among them by Monte Carlo simulation."""

from collections.abc import Generator
from functools import cached_property

from intforce.channels.channel import Channel
from intforce.channels.fading import Fading
from intforce.equalizers.capacity import snr_for_rate
from intforce.frames.format import frame_of
from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.experiment import Experiment
from intforce.simulation.point import Point
from intforce.simulation.point_of import point_of
from intforce.simulation.required_snr.crossing import (
    CEILING_DB,
    Crossing,
    find_crossing,
)
from intforce.simulation.workers.dispatcher import Request

Search = Generator[Request, ErrorRates, Crossing]
_STEP_DB = 0.25
_LONG_FRAME = 4000  # symbols, from which an LDPC code's curve falls by a decade in 0.15 dB


class Points(dict[float, Point]):
    """An experiment's points by SNR, each designed once."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment

    def __missing__(self, snr_db: float) -> Point:
        return self.setdefault(snr_db, point_of(self.experiment, snr_db))

    @cached_property
    def first(self) -> Point:
        """The point at an SNR under what any scheme needs."""
        channel, frame = self.experiment.channel, frame_of(self.experiment.frame)
        channel = Channel([1]) if isinstance(channel, Fading) else channel
        snr_db = snr_for_rate(channel, frame.rate, is_complex=frame.rails == 2)
        return point_of(self.experiment, min(max(snr_db, -250.0), CEILING_DB))


def counted(points: Points, target: float, max_errors: int) -> Search:
    first = points.first
    frame = frame_of(points.experiment.frame)
    is_steep = frame.is_stacked and frame.is_soft and frame.period > _LONG_FRAME
    step = 1.0 if first.fades else _STEP_DB / (1 + is_steep)  # Fading flattens the curves.
    search = find_crossing(first.snr_db, step, target, max_errors, first.block_frames)
    try:
        snr, budget = next(search)
        while True:
            snr, budget = search.send((yield points[snr], budget))
    except StopIteration as end:
        return end.value
