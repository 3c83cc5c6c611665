"""Achievable rates of schemes over a list of SNRs, beside the channel's limits."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from intforce.arguments import ChannelLike, as_any_channel, snr_list
from intforce.blas import one_blas_thread
from intforce.captures.recorded import RecordedChannel, as_recorded, recorded_modulation
from intforce.channels.channel import Channel, noise_of
from intforce.channels.volts import at_peak, tuned_for
from intforce.channels.with_snr import needed_snr_db
from intforce.equalizers.capacity import gaussian_rate, water_filling_capacity
from intforce.equalizers.model_designer import ModelDesigner
from intforce.errors import InputError, whole_number
from intforce.frames.constellation import Constellation
from intforce.origin import is_built_in
from intforce.schemes.registry import ETHERNET, SchemeList, check_options, scheme_list
from intforce.schemes.scheme import Scheme
from intforce.simulation.counts import count
from intforce.simulation.error_rates import ebn0_db
from intforce.simulation.experiment import Experiment
from intforce.simulation.point_of import point_of
from intforce.simulation.rates.receiver_rate import BLOCKS, receiver_rate, soft_frame
from intforce.simulation.rates.uniform_input import uniform_input_rate
from intforce.simulation.source import generator
from intforce.simulation.tables.formats import Table
from intforce.simulation.tables.notebook import Results
from intforce.simulation.workers.pool import worker_count

DEFAULT_SCHEMES = "if,le,dfe,dfe-ideal"
LIMITS = "uniform-input", "gaussian-input", "water-filling"
_FEWEST_SYMBOLS, _MOST_SYMBOLS = 2**12, 2**25
_HIGHEST_DB = (
    90.0  # of the received SNR. Past it the rate is flat, and float32 would lose the noise.
)
_GAP_DB = 2.3  # from the Gaussian-input limit to a good code, for which a scheme is designed


@dataclass(frozen=True)
class InformationRate:
    """The achievable rate of one scheme, or one of the channel's limits, at one SNR.

    Attributes:
        channel: The channel's name.
        scheme: The scheme's name, or ``"uniform-input"``, ``"gaussian-input"`` or
            ``"water-filling"``.
        snr_db: The ratio of the transmitted power to the noise power per sample, in dB.
        ebn0_db: Eb/N0 at this ``rate``, in dB. It is infinite if the rate is 0.
        rate: Bits per transmitted symbol.
        rate_low: The lower end of a 95% confidence interval. A limit with a closed form has none,
            and both ends are then the rate.
        rate_high: The upper end.
        is_upper_bound: Whether the channel's trellis was too large, so that a ``uniform-input``
            figure is only a bound on the true one.
        scaling_gain: The part of a scheme's rate that came from scaling its LLRs, in bits. It is
            near 0 if they are calibrated.
        note: What the figure rests on, if not on the channel itself.

    Examples:
        >>> import intforce
        >>> rows = intforce.information_rates([1], 0.187, schemes="le", modulation="BPSK")
        >>> [(row.scheme, round(row.rate, 1)) for row in rows[:2]]
        [('le', 0.5), ('uniform-input', 0.5)]
    """

    channel: str
    scheme: str
    snr_db: float
    ebn0_db: float
    rate: float
    rate_low: float
    rate_high: float
    is_upper_bound: bool = False
    scaling_gain: float | None = None
    note: str | None = None


@one_blas_thread
def information_rates(
    channel: ChannelLike,
    snr_db: ArrayLike | None = None,
    *,
    schemes: SchemeList = DEFAULT_SCHEMES,
    modulation: str | None = None,
    pad: int = 7,
    symbols: float = 2**18,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> list[InformationRate]:
    """Measure the rate that each receiver would carry with perfect codes, and the channel's limits.

    A receiver's rate is the generalized mutual information (GMI) of its LLRs. With natural labels
    it is summed over the bit levels, each given the lower ones, as in multistage decoding. With
    Gray labels it is summed over the bits, as in BICM. A turbo receiver's is that of its first
    pass.

    The limits are for independent uniform symbols of the same modulation, for white Gaussian
    symbols (``gaussian_rate``), and for water-filling (``water_filling_capacity``).

    Args:
        channel: A ``Channel`` or a ``Lane``, or a ``Capture``, whose samples are replayed.
        snr_db: One SNR or a list, in dB, as for ``simulate``.
        schemes: As for ``simulate``. Each must give LLRs. A receiver of your own needs a method
            ``equalize``, and a ``BackEnd`` as its ``back_end``.
        modulation: One with 2, 4, 8, ... levels on an axis. The default is a capture's, or 4-PAM.
        pad: An integer filter may have one tap more than this. It is raised to fit a given one.
        symbols: About how many to send at each point. Four times as many halve the interval.
        seed: The seed of the symbols and the noise.
        workers: How many cores to use; by default all.
        **options: The schemes' options, which ``Link`` describes. With ``pilots``, each frame of
            4,224 symbols has its own training.

    Returns:
        One ``InformationRate`` for each point: the first scheme at every SNR, then the next, and
            then the three limits.

    Raises:
        InputError: If an argument is out of range, the channel fades, or a scheme has no LLRs.

    Examples:
        >>> import intforce
        >>> channel = intforce.Channel([1, 0.9]).normalized()
        >>> for row in intforce.information_rates(channel, 14, schemes="if,le"):
        ...     print(f"{row.scheme} {row.rate:.1f}")
        if 1.7
        le 1.4
        uniform-input 1.8
        gaussian-input 2.0
        water-filling 2.1
    """
    check_options(options, chosen := scheme_list(schemes), information_rates)
    if not isinstance(given := as_recorded(as_any_channel(channel)), Channel):
        raise InputError(f"{given.name} is a fading ensemble; give one draw of it, or a channel")
    constellation = Constellation.named(modulation or recorded_modulation(given) or "pam4")
    if constellation.levels & (constellation.levels - 1):
        raise InputError(f"LLRs need 2, 4, 8, ... levels on an axis, unlike {constellation.name}")
    own = tuned_for(given, constellation.name, options)
    snrs = snr_list(needed_snr_db(own) if snr_db is None else snr_db)
    taps = options.get("integer_filter")
    run = _Run(
        at_peak(own, constellation.peak()),
        constellation,
        max(whole_number("pad", pad, 0, 63), 0 if taps is None else np.size(taps) - 1),
        whole_number("symbols", count("symbols", symbols), _FEWEST_SYMBOLS, _MOST_SYMBOLS),
        whole_number("seed", seed, 0, 2**64 - 1),
        options,
    )
    curves: list[Callable[[float], InformationRate]] = [partial(run.of_scheme, x) for x in chosen]
    curves += [run.of_uniform_input, *(partial(run.of_gaussian_input, x) for x in LIMITS[1:])]
    firsts = [curve(snrs[0]) for curve in curves]  # A scheme that cannot run says so at once.
    pool = ThreadPoolExecutor(worker_count(workers))
    try:
        rest = [pool.map(one_blas_thread(curve), snrs[1:]) for curve in curves]
        rows = [row for first, others in zip(firsts, rest, strict=True) for row in (first, *others)]
    finally:
        pool.shutdown(cancel_futures=True)
    return Results(rows, information_table)


@dataclass(frozen=True)
class _Run:
    channel: Channel
    constellation: Constellation
    pad: int
    symbols: int
    seed: int
    options: dict[str, Any]

    def of_scheme(self, scheme: Scheme, snr_db: float) -> InformationRate:
        rate = self._gaussian_rate(snr_db - _GAP_DB)
        frame = soft_frame(self.constellation, self.pad, rate)
        try:
            experiment = Experiment(self.channel, frame, scheme, self.options, self.seed, 1)
            if scheme.name in ETHERNET and frame.modulation != "pam4":
                raise InputError(f"it sends pam4, and the limits are for {frame.modulation}")
            blocks, gain = receiver_rate(point_of(experiment, snr_db), self.symbols)
        except InputError as error:
            raise InputError(f"{scheme.name}: {error}") from None
        return self._row(scheme.name, snr_db, blocks, scaling_gain=gain)

    def of_uniform_input(self, snr_db: float) -> InformationRate:
        designer = ModelDesigner(
            self._model,
            min(snr_db, _HIGHEST_DB - self._gain_db),
            real_symbols=self.constellation.rails == 1,
        )
        samples, is_bound = uniform_input_rate(
            designer, self.constellation, self.symbols, generator(self.seed)
        )
        blocks = np.array([each.mean(dtype=float) for each in np.array_split(samples, BLOCKS)])
        if is_bound and (gaussian := self._gaussian_rate(snr_db)) < blocks.mean():
            blocks = np.array([gaussian])
        return self._row(LIMITS[0], snr_db, blocks, is_upper_bound=is_bound)

    def of_gaussian_input(self, name: str, snr_db: float) -> InformationRate:
        limit = gaussian_rate if name == "gaussian-input" else water_filling_capacity
        rate = limit(self._model, snr_db, is_complex=self.constellation.is_complex)
        return self._row(name, snr_db, np.array([rate]))

    @property
    def _gain_db(self) -> float:
        return 20 * math.log10(np.linalg.norm(self._model.taps))

    @property
    def _model(self) -> Channel:
        return self.channel.model if isinstance(self.channel, RecordedChannel) else self.channel

    def _gaussian_rate(self, snr_db: float) -> float:
        return gaussian_rate(self._model, snr_db, is_complex=self.constellation.is_complex)

    def _row(self, name: str, snr_db: float, blocks: NDArray[Any], **more: Any) -> InformationRate:
        """The rate is the mean of the blocks', and the interval is Student's."""
        rate, spread = max(float(blocks.mean()), 0.0), 0.0
        if name == "uniform-input":
            rate = min(rate, self.constellation.label_bits)
        if blocks.size > 1:
            spread = float(stdtrit(blocks.size - 1, 0.975) * blocks.std(ddof=1)) / blocks.size**0.5
        is_complex = self.constellation.is_complex or self.channel.is_complex
        energy = ebn0_db(snr_db, rate, is_complex) if rate else math.inf
        if name in LIMITS and self._model is not self.channel:
            more["note"] = "predicted for the capture's Gaussian model"
        elif name in LIMITS and not (
            is_built_in(self.channel) and is_built_in(noise_of(self.channel))
        ):
            more["note"] = "for the channel's taps in Gaussian noise, unlike the schemes' rates"
        ends = max(rate - spread, 0.0), rate + spread
        return InformationRate(self.channel.name, name, snr_db, energy, rate, *ends, **more)


def information_table(rows: Sequence[InformationRate]) -> Table:
    """Return a line for each SNR, and a column for each scheme and limit."""
    names = list(dict.fromkeys(row.scheme for row in rows))
    cells = {(x.snr_db, x.scheme): f"{'<=' * x.is_upper_bound}{x.rate:.3f}" for x in rows}
    snrs = dict.fromkeys(row.snr_db for row in rows)
    lines = [[f"{snr:.2f}", *(cells.get((snr, name), "") for name in names)] for snr in snrs]
    return Table(["SNR", *names], lines, left=0)
