"""The rows of one case: a search for each scheme, on the given frame or on its own best one."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

from intforce.channels.channel import Channel
from intforce.channels.fading import Fading
from intforce.errors import InputError
from intforce.frames.format import FrameFormat, frame_of, users_frame
from intforce.schemes.classes import CLASSES
from intforce.schemes.registry import SCHEMES
from intforce.schemes.rivals.ethernet import RATE, SYMBOLS
from intforce.schemes.scheme import Scheme
from intforce.simulation.case import Case
from intforce.simulation.experiment import Experiment, wire_order
from intforce.simulation.frame_search.algebraic_candidates import Candidate
from intforce.simulation.frame_search.best_frame import FrameSearch, has_fixed_frame
from intforce.simulation.required_snr.points import Points
from intforce.simulation.required_snr.result import Comparison, is_unfiltered
from intforce.simulation.required_snr.search import empty_row, search
from intforce.simulation.status import Status
from intforce.simulation.workers.dispatcher import Procedure, Request, run_procedures

_TWINS = {each.ours: each.without_filter for each in CLASSES}
_HIGHEST_TARGET = 0.5


class Entry(NamedTuple):
    """A finished search."""

    row: Comparison
    experiment: Experiment
    arguments: list[str] | None  # the frame that was chosen, as command-line options
    refusal: InputError | None


@dataclass(eq=False)
class Study:
    """``entries`` fill in as the searches end, so an interrupted run keeps what it has.

    With ``with_twins``, an integer-forcing receiver is run with I(D) = 1 too, to show what its
    filter gains. ``sweep`` is the name and the value that tell this case from others on its
    channel.
    """

    case: Case
    frame: FrameFormat
    schemes: Sequence[Scheme]
    _: KW_ONLY
    best_frames: bool = False
    with_twins: bool = False
    sweep: Mapping[str, Any] | None = None
    entries: dict[str, Entry] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.best_frames and users_frame(self.frame).dither != "discrete":
            raise InputError("the best frames have the discrete dither, so leave --dither out")
        self.experiments = {x.name: self.case.experiment(x, self.frame) for x in self.schemes}

    @property
    def label(self) -> str:
        return ", ".join([self.case.name, *(f"{x}={y}" for x, y in (self.sweep or {}).items())])

    @property
    def channel(self) -> Channel | Fading:
        """The channel, which if it is a lane is tuned for the frame and the options."""
        return next(iter(self.experiments.values())).channel

    @property
    def finished(self) -> list[Entry]:
        """The entries of the schemes that were asked for, in that order."""
        return [self.entries[name] for name in self.experiments if name in self.entries]

    @property
    def rows(self) -> list[Comparison]:
        """Their rows, under the case's label."""
        return [replace(each.row, channel=self.label) for each in self.finished]

    @property
    def twins(self) -> list[Comparison]:
        others = (y.row for x, y in self.entries.items() if x not in self.experiments)
        return [replace(row, channel=self.label) for row in others]

    @property
    def codewords(self) -> int:
        """How many codewords the Ethernet links interleave; 0 if none has this modulation."""
        if self.frame.modulation != "pam4":
            return 0
        orders = (wire_order(each.settings()) for each in self.experiments.values())
        return max(order.get("interleave", 0) for order in orders)

    def procedures(self, progress: Callable[[Comparison], None] | None) -> Iterator[Procedure]:
        return (self._procedure(scheme, progress) for scheme in self.schemes)

    def _procedure(
        self, scheme: Scheme, progress: Callable[[Comparison], None] | None
    ) -> Procedure:
        entry = self.entries[scheme.name] = yield from self._entry(scheme)
        if progress:
            progress(entry.row)
        twin, row = _TWINS.get(scheme.name), entry.row
        has_gain = row.required_snr_db is not None and not is_unfiltered(row)
        if self.with_twins and twin and twin not in self.experiments and has_gain:
            yield from self._procedure(SCHEMES[twin], progress)

    def _entry(self, scheme: Scheme) -> Generator[Request, Any, Entry]:
        case, target, arguments, warning = self.case, self.case.target_fer, None, None
        experiment = self.experiments.get(scheme.name) or case.experiment(scheme, self.frame)
        if self.best_frames and not has_fixed_frame(scheme, case):
            try:
                best, target = yield from self._best_frame(scheme)
                experiment = case.experiment(scheme, best.frame, **best.options)
                arguments = best.arguments()
            except InputError as error:
                warning = Status.GIVEN_FRAME.note(reason=error)
        try:
            row = yield from search(experiment, target, case.max_errors, case.method)
        except InputError as error:
            row = replace(empty_row(experiment, target), note=Status.CANNOT_RUN.note(reason=error))
            return Entry(row, experiment, arguments, error)
        for each in filter(None, [warning, Status.UNSHAPED.note() * experiment.drops_shaping]):
            row = replace(row, note=f"{row.note}; {each}" if row.note else each)
        return Entry(row, experiment, arguments, None)

    def _best_frame(self, scheme: Scheme) -> Generator[Request, Any, tuple[Candidate, float]]:
        """Against N interleaved codewords, a frame may be N times as long.

        It may then be lost N times as often as one of them, which is about as often as their block
        is.
        """
        given, target = frame_of(self.frame), self.case.target_fer
        symbols, rate = given.symbols_per_frame, given.rate
        if self.codewords:
            symbols, rate = self.codewords * SYMBOLS, RATE
            target = min(self.codewords * target, _HIGHEST_TARGET)
        frames = FrameSearch(self.case, scheme, [given.constellation], target, lambda _: None)
        return (yield from frames.best(symbols, rate)), target


def run_studies(
    studies: Sequence[Study], progress: Callable[[Any], None] | None, **running: Any
) -> None:
    """Run all their searches side by side. ``progress`` gets each point, and each finished row."""
    procedures = (each for study in studies for each in study.procedures(progress))
    experiments = [each for each in studies[0].experiments.values() if not each.is_replayed]
    later = [Points(each).first for each in experiments[len(experiments) // 2 + 1 :]]
    run_procedures(procedures, progress=progress, later_jobs=later, **running)
    entries = [each for study in studies for each in study.finished]
    if entries[0].refusal and not any(each.row.curve for each in entries):
        raise entries[0].refusal
