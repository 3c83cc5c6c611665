"""A recorded waveform, synchronized with the symbols that were sent."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.arguments import suggests_keywords
from intforce.blas import one_blas_thread
from intforce.captures import diagnosis
from intforce.captures.acquisition import Lock, find_decisions, find_prbs, find_sent
from intforce.captures.gaussian_model import gaussian_model
from intforce.captures.prbs import is_prbs_name
from intforce.captures.recovery import MIN_SYMBOLS, Recovered, synchronized
from intforce.captures.sampler import Sampler
from intforce.captures.sent import templates_of
from intforce.captures.training import Features, folds
from intforce.channels.channel import Channel
from intforce.errors import InputError, one_of, real_number
from intforce.files.content import check_size, shown
from intforce.files.load_options import FRONT_ENDS
from intforce.limits import MAX_CAPTURE_SAMPLES, MAX_SAMPLES_PER_SYMBOL

_NO_MATCH = "the sent data do not match the waveform at any delay: check --sent and --sent-column"
_NOTHING_FOUND = (
    "no PRBS is recognized, and the decisions are too poor to trust: give what was sent with --sent"
)
_WORST_SNR = 0.1  # of the DFE, under which nothing was really found
_SAMPLE_RANGE = (1e-15, 1e15)  # of the largest sample, so that its square fits a float32


class Capture:
    """What an oscilloscope or an ADC recorded of a PAM or QAM signal, synchronized and measured.

    Making one recovers the symbol clock, within ±500 ppm and with slow wander, and aligns the
    samples with what was sent, whatever the delay, sign, scale or Gray mapping. Equalizers are then
    trained by least squares on each half of it, and scored on the other half.

    It serves as the channel of ``simulate``, ``compare`` and ``choose_frame``, which replay its
    samples through each receiver, and of ``design``, which takes its ``model``.

    Args:
        samples: The waveform ``(samples,)``: real, or complex for I/Q. It may have up to 64 million
            samples. NaN at its ends is dropped.
        sent: The levels, labels or bits that were sent, which repeat if they are fewer than the
            capture holds. Or the name of a pattern, such as ``"prbs15"`` or ``"prbs13q"``. By
            default a PRBS is recognized, and failing that the receiver's own decisions are used.
        samples_per_symbol: The nominal sample rate over the baud rate, from 1 to 1,024. It need not
            be whole. At exactly 1, the samples must already be synchronous with the symbols.
        front_end: ``"linear"``, or ``"volterra"`` to give the equalizers products of samples too.
        name: What results call the capture.

    Attributes:
        name: The name.
        symbols: How many symbols were synchronized.
        modulation: The modulation that was found, such as ``"pam4"`` or ``"qam16"``.
        samples_per_symbol: The nominal value, as it was given.
        clock_offset_ppm: How far the mean baud rate is above the nominal one.
        sent: Where the symbols come from: ``"array"`` or a file's name, a pattern's name, or
            ``"decisions"``.
        sndr_db: The signal to noise and distortion ratio: the power of the symbols through the
            fitted pulse, over that of the rest.
        snr_db: The unbiased SNRs of the linear equalizer, ``"le"``, and of the DFE with the true
            symbols fed back, ``"dfe"``. They come from the mean squared error, so behind a
            Volterra front end they overstate what it does for the error rate.
        integer_filter: The best I(D) of up to eight taps.
        taps: The fitted pulse at one sample a symbol, through its peak, in the waveform's unit and
            for symbols of unit power.
        notes: What was found. Those that start with ``warning`` say why a figure may mislead.

    Raises:
        InputError: If the capture cannot be synchronized. The message names the likely cause.

    Examples:
        >>> import intforce
        >>> import numpy as np
        >>> rng = np.random.default_rng(1)
        >>> sent = rng.choice([-3, -1, 1, 3], 20_000)
        >>> samples = np.convolve(np.repeat(sent, 2), [0.2, 0.5, 0.5, 0.2])
        >>> samples += rng.normal(0, 0.1, samples.size)
        >>> capture = intforce.Capture(samples[777:], sent, samples_per_symbol=2)
        >>> capture.modulation, round(capture.sndr_db), capture.integer_filter.tolist()
        ('pam4', 27, [1, 1])
    """

    @suggests_keywords
    @one_blas_thread
    def __init__(
        self,
        samples: ArrayLike,
        sent: ArrayLike | str | None = None,
        samples_per_symbol: float = 2,
        *,
        front_end: str = "linear",
        name: str = "capture",
    ) -> None:
        one_of("front_end", front_end, FRONT_ENDS)
        period = real_number(
            "the samples per symbol", samples_per_symbol, 1, MAX_SAMPLES_PER_SYMBOL
        )
        waveform = _checked("the samples", samples)
        if len(waveform) < (needed := MIN_SYMBOLS + 200) * period:
            raise InputError(
                f"too few symbols: {len(waveform):,} samples at {period:.6g} a symbol are "
                f"{len(waveform) / period:,.0f}, and a capture needs {needed:,}"
            )
        sampler = Sampler(waveform, period)
        lock, (signal, timing, wander) = _recovered(sampler, sent)
        notes = diagnosis.pattern_warnings(signal, lock.period)
        self._features = Features(signal, front_end)
        halves = folds(self._features)
        le = np.mean([each.mean_squared_error(each.designer.linear()) for each in halves])
        dfe = np.mean(
            [each.mean_squared_error(each.designer.decision_feedback()) for each in halves]
        )
        if not signal.variance > _WORST_SNR * dfe:
            raise diagnosis.failure(sampler, _NO_MATCH if lock.sent else _NOTHING_FOUND)
        if not lock.sent:
            notes += diagnosis.decision_notes(signal)
        has_prbs = bool(lock.pattern) or diagnosis.carries_prbs(signal)
        if has_prbs or not lock.sent:
            notes += diagnosis.rate_warnings(sampler)
        if front_end == "volterra":
            notes += diagnosis.volterra_warnings(has_prbs)
        self.name, self.symbols, self.modulation = str(name), len(signal), signal.constellation.name
        self.samples_per_symbol = period
        self.clock_offset_ppm = round(float(period / timing.period - 1) * 1e6, 4) + 0
        self.sent = lock.pattern or ("array" if lock.sent else "decisions")
        self.sndr_db = _decibels(signal.sndr)
        self.snr_db = {
            "le": -_decibels(le / signal.variance),
            "dfe": -_decibels(dfe / signal.variance),
        }
        self.integer_filter = self._features.designer(*signal.interior).integer_forcing().target
        taps = signal.pulse.taps[0, :, 0]
        self.taps = taps.astype(np.result_type(taps, float)) * sampler.scale
        self.notes: tuple[str, ...] = (
            *_findings(sampler, lock, Recovered(signal, timing, wander)),
            *diagnosis.offset_warnings(self.clock_offset_ppm),
            *diagnosis.clipping_warnings(waveform),
            *diagnosis.length_warnings(sampler, len(signal)),
            *diagnosis.burst_warnings(signal),
            *notes,
        )

    @cached_property
    @one_blas_thread
    def model(self) -> Channel:
        """The fitted pulse and noise spectrum as a ``Channel`` in AWGN, whose SNR is ``sndr_db``.

        Use it where the samples cannot be replayed. It has none of the real noise's tails.
        """
        return gaussian_model(self._features, round(self.sndr_db, 2), self.name, self.notes)

    def __repr__(self) -> str:
        return (
            f"<Capture {self.name}: {self.symbols:,} symbols of {self.modulation}, "
            f"SNDR {self.sndr_db:.1f} dB>"
        )


def features_of(capture: Capture) -> Features:
    """Return the synchronized samples, as its ``signal``, and the front end that was chosen."""
    return capture._features


def _recovered(sampler: Sampler, sent: ArrayLike | str | None) -> tuple[Lock, Recovered]:
    """Synchronize with the sent data, or else with a PRBS, or else with decisions."""
    if isinstance(sent, str) and not is_prbs_name(sent):
        raise InputError(f"sent must be an array or a pattern such as prbs15, not {shown(sent)}")
    if sent is None or isinstance(sent, str):
        lock = find_prbs(sampler, sent and sent.strip())
    else:
        lock = find_sent(
            sampler, templates_of(_checked("the sent symbols", sent), sampler.is_complex)
        )
    cause = _NO_MATCH
    if lock:
        recovered = synchronized(sampler, lock)
        if not (better := diagnosis.better_modulation(recovered.signal, lock.period)):
            return lock, recovered
        cause = (
            "the sent data match the waveform only in part, and the receiver's own decisions of "
            f"{better.name} fit it far better: check --sent and --sent-column"
        )
        del recovered
    if sent is not None:
        raise diagnosis.failure(sampler, cause)
    if not (lock := find_decisions(sampler)):
        raise diagnosis.failure(sampler, _NOTHING_FOUND)
    return lock, synchronized(sampler, lock)


def _findings(sampler: Sampler, lock: Lock, recovered: Recovered) -> Iterable[str]:
    signal, timing, wander = recovered
    if sampler.phases == 1:
        yield "one sample a symbol, so the samples are taken to be synchronous"
    elif wander >= 0.01:
        yield f"the clock wanders by {wander:.2f} UI from peak to peak, which is tracked"
    if sampler.is_complex:
        yield f"the carrier offset is {timing.frequency / (2 * math.pi):+.2g} cycles per symbol"
    elif lock.sent and signal.pulse.taps[0, signal.pulse.precursors, 0] < 0:
        yield "the waveform is inverted"
    if signal.constellation.is_complex:
        direct, image = np.sum(np.abs(signal.pulse.taps) ** 2, axis=(1, 2))
        if image > 0.01 * direct:
            level = f"{_decibels(image / direct):+.1f} dB"
            yield f"I/Q imbalance or skew leaves an image at {level}, which the equalizers undo"


def _checked(what: str, given: ArrayLike) -> NDArray[Any]:
    """Return one list of finite numbers, without the NaN that an oscilloscope pads it with."""
    try:
        values = np.asarray(given).squeeze()
    except ValueError:
        raise InputError(f"{what} must be one list of numbers") from None
    if values.dtype.kind not in "biufc" or values.ndim != 1 or not values.size:
        raise InputError(
            f"{what} must be one list of numbers, not {values.dtype} of shape {values.shape}"
        )
    check_size("a capture", values.size, MAX_CAPTURE_SAMPLES, "samples")
    is_finite = np.isfinite(values)
    first, last = int(is_finite.argmax()), values.size - int(is_finite[::-1].argmax())
    if not is_finite[first:last].all():
        index = first + int(is_finite[first:last].argmin())
        raise InputError(f"{what} must be finite, but number {index + 1:,} is {values[index]}")
    values = values[first:last].astype(
        np.float32 if values.dtype.char in "?e" else values.dtype, copy=False
    )
    values = values.real if np.iscomplexobj(values) and not values.imag.any() else values
    if (values == values[0]).all():
        raise InputError(f"{what} are all the same, so there is no signal")
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    largest = max(abs(float(each)) for part in parts for each in (part.min(), part.max()))
    if not _SAMPLE_RANGE[0] <= largest <= _SAMPLE_RANGE[1]:
        raise InputError(
            f"{what} reach {largest:.3g}, outside 1e-15 to 1e15; is the datatype right?"
        )
    return values


def _decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-14))
