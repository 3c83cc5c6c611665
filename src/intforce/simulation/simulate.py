"""Error rates of schemes over a list of SNRs."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from intforce.arguments import ChannelLike, FrameLike, as_any_channel, as_channel, snr_list
from intforce.blas import one_blas_thread
from intforce.captures.recorded import as_recorded
from intforce.channels.fading import Fading
from intforce.channels.volts import tuned_for
from intforce.channels.with_snr import needed_snr_db
from intforce.errors import InputError, one_of
from intforce.frames.format import users_frame
from intforce.prediction.failure import PredictionFailed
from intforce.schemes.registry import SchemeList, check_options, scheme_list
from intforce.simulation import error_rates
from intforce.simulation.counts import Budget, count
from intforce.simulation.error_rates import ErrorRates, sampling_ratio
from intforce.simulation.experiment import FRAMES_PER_DRAW, Experiment
from intforce.simulation.point import Point
from intforce.simulation.point_of import point_of
from intforce.simulation.predicted_point import METHODS, PredictedPoint, effort_for, obstacle
from intforce.simulation.status import Status
from intforce.simulation.storage.store import StorePath
from intforce.simulation.tables.notebook import Results
from intforce.simulation.tables.points import rates_table
from intforce.simulation.workers.dispatcher import Procedure, Progress, Request, run_procedures

_WIDEST = 2.0  # ratio of a prediction to the nearer end of its interval, at the default effort


@one_blas_thread
def simulate(
    channel: ChannelLike,
    frame: FrameLike,
    snr_db: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    schemes: SchemeList = ("if",),
    max_errors: float = 100,
    max_frames: float | None = None,
    seed: int = 0,
    frames_per_draw: int = FRAMES_PER_DRAW,
    workers: int | None = None,
    store: StorePath | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    assumed_channel: "ChannelLike | None" = None,
    method: str = "count",
    **options: Any,
) -> list[ErrorRates]:
    """Measure the error rates of schemes over a list of SNRs, by Monte Carlo simulation.

    One scheme at one SNR is a point. For each point, batches of random frames are sent until there
    are enough errors or enough frames. The counts depend on ``seed``, and not on ``workers``, on
    ``cluster`` or on what ``store`` already holds.

    Args:
        channel: A ``Channel``, a ``Fading`` ensemble, or a ``Capture``, whose samples are replayed.
        frame: The ``FrameFormat`` to send.
        snr_db: One SNR or a list of up to 1,000, in dB: the ratio of the transmitted power to the
            noise power per sample. Duplicates are ignored. A ``Lane`` has its own by default, and a
            ``Capture`` its SNDR.
        ebn0_db: In place of ``snr_db``, Eb/N0 in dB. Each scheme then gets the SNRs that give these
            values at its own rate.
        schemes: A name, a ``Scheme``, a list of either, or names joined by commas. ``Link`` lists
            the names. ``"ethernet"`` stands for Ethernet's four links, and ``"all"`` for all the
            others.
        max_errors: A point stops after the batch that brings its frame errors to this many. Four
            times as many halve the confidence interval, of a prediction too.
        max_frames: A point also stops at exactly this many frames, which may be written ``1e6``.
            The default is 100,000, or 10,000 under fading or with pilots.
        seed: The seed of the bits, the noise and the fades, from 0 up.
        frames_per_draw: How many frames share one draw of a fading channel, or one training on
            pilots: 4 by default, and up to 4,096.
        workers: How many cores to use; by default all. They run threads, or worker processes where
            threads would contend for Python's global interpreter lock. A script needs no main guard
            for those.
        store: The path of a SQLite file that keeps the counts, and is made if need be. The same
            call then resumes, and a larger budget extends. See ``read_curves``.
        cluster: ``"local"`` for processes on this machine, or the address of a Dask scheduler that
            you trust. Either needs the ``cluster`` extra.
        progress: A function that is called with a point's ``ErrorRates`` whenever they grow.
        assumed_channel: The channel that both ends are designed for, as in ``Link``.
        method: ``"count"`` for Monte Carlo, or ``"predict"`` to find frame error rates down to
            1e-21 by importance sampling of the real detector's error bursts. A point that cannot
            be predicted falls back on Monte Carlo, and its ``note`` says why.
        **options: The schemes' options, which ``Link`` describes.

    Returns:
        One ``ErrorRates`` for each point: the first scheme at every SNR, then the next. A notebook
            shows the list as a table.

    Raises:
        InputError: If an argument is out of range, a scheme cannot run with this frame on this
            channel, the store is not one, or the cluster cannot be reached.
        OSError: If the store cannot be written, or the cluster fails during the run.

    Examples:
        >>> import intforce
        >>> frame, channel = intforce.FrameFormat(intforce.BCH(63, 51)), intforce.Channel([1, 0.9])
        >>> for point in intforce.simulate(channel, frame, [0, 30], max_frames=100):
        ...     print(point.scheme, point.snr_db, point.fer)
        if 0.0 1.0
        if 30.0 0.0
    """
    one_of("method", method, METHODS)
    check_options(options, chosen := scheme_list(schemes), simulate)
    frame = users_frame(frame)
    own = tuned_for(as_recorded(as_any_channel(channel)), frame.modulation, options)
    if ebn0_db is None:
        levels = snr_list(needed_snr_db(own) if snr_db is None else snr_db)
    elif snr_db is None:
        levels = snr_list(ebn0_db, "ebn0_db")
    else:
        raise InputError("give the SNR or Eb/N0, not both")
    if max_frames is None:
        max_frames = 10_000 if isinstance(own, Fading) or options.get("pilots") else 100_000
    budget = Budget(count("max_errors", max_errors), count("max_frames", max_frames))
    assumed = None if assumed_channel is None else as_channel(assumed_channel)
    shared = seed, frames_per_draw, assumed
    experiments = [
        Experiment(own, frame, scheme, options, *shared, is_stored=store is not None)
        for scheme in chosen
    ]
    if is_modelled := method == "predict" and experiments[0].is_replayed:
        experiments = [each.modelled() for each in experiments]
    point_at = point_of if ebn0_db is None else _point_at_ebn0
    firsts = []
    for experiment in experiments:  # A scheme that cannot run says so before the others take hours.
        try:
            firsts.append(point_at(experiment, levels[0]))
            _ = firsts[-1].link, firsts[-1].most_frames
        except InputError as error:
            name = experiment.scheme.name
            raise InputError(f"{name}: {error}" if len(chosen) > 1 else str(error)) from None
    results: dict[tuple[Experiment, float], ErrorRates] = {}

    def procedure(first: Point, level: float) -> Procedure:
        point = first if level == levels[0] else point_at(first.experiment, level)
        rates = yield from (_predicted if method == "predict" else _counted)(point, budget)
        if is_modelled:
            rates = replace(
                rates, note=Status.MODELLED.note(remarks=f"; {rates.note}" * bool(rates.note))
            )
        if first.experiment.drops_shaping:
            rates = replace(
                rates, note="; ".join(filter(None, [rates.note, Status.UNSHAPED.note()]))
            )
        if progress and (rates.note or rates.method == "replay"):  # It has more to say now.
            progress(rates)
        results[first.experiment, level] = rates

    procedures = (procedure(first, level) for level in levels for first in firsts)
    run_procedures(procedures, workers=workers, store=store, cluster=cluster, progress=progress)
    return Results((results[each, x] for each in experiments for x in levels), rates_table)


def _point_at_ebn0(experiment: Experiment, ebn0_db: float) -> Point:
    """A cyclic prefix or a guard can change with the SNR, and the rate with it."""
    is_complex = experiment.settings()["complex_noise"]
    rate = experiment.frame.rate
    for _ in range(4):
        point = point_of(experiment, round(ebn0_db - error_rates.ebn0_db(0, rate, is_complex), 9))
        if rate == (rate := point.settings["rate"]):
            break
    return point


def _counted(point: Point, budget: Budget) -> Generator[Request, ErrorRates, ErrorRates]:
    rates = yield point, budget
    if point.experiment.is_replayed:
        return replace(rates, raw_error_rate=point.raw_error_rate() or 0.0)
    return rates


def _predicted(point: Point, budget: Budget) -> Generator[Request, ErrorRates, ErrorRates]:
    """Raise the effort while the sampling error leaves a wide interval. Count what cannot be."""
    widest = max(_WIDEST ** (effort_for(budget.max_errors) ** -0.5), _WIDEST)
    if not (reason := obstacle(point)):
        try:
            for times in 1, 4, 16:
                rates = yield PredictedPoint(point, times * budget.max_errors)
                if not rates.fer or sampling_ratio(rates) < widest:
                    break
            return rates
        except PredictionFailed as failure:
            reason = str(failure)
    return replace((yield point, budget), note=Status.COUNTED_INSTEAD.note(reason=reason))
