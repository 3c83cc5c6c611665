"""The kind of point that an experiment needs."""

from intforce.simulation.experiment import Experiment
from intforce.simulation.grouped_point import GroupedPoint
from intforce.simulation.point import Point
from intforce.simulation.replayed_point import ReplayedPoint


def point_of(experiment: Experiment, snr_db: float) -> Point:
    if experiment.is_replayed:
        return ReplayedPoint(experiment, snr_db)
    return (GroupedPoint if experiment.draws_per_group > 1 else Point)(experiment, snr_db)
