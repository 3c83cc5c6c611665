"""The error at each stage's detector, as short filters on white noise and on the symbols.

The channel and the FFE are linear, so the error is e = g * w + c * x, for white Gaussian noise w of
unit variance on each rail, and the centred levels x. All is in units of the spacing.

- The residual ISI c keeps its taps near the cursor, and any large one. The many small taps further
  out add up to a Gaussian, and go into g.
- An all-pass filter, which leaves w white, gives g minimum phase. An error then depends on the
  noise up to its own time, so the rest of a burst can be drawn again without changing its start.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from intforce.channels.channel import noise_of, noise_variance
from intforce.channels.colour import GRID, log_factor
from intforce.channels.noise import colour_of
from intforce.equalizers.equalizer import residual
from intforce.equalizers.response import energy
from intforce.schemes.link import Link
from intforce.schemes.stages.stage import Stage

_LARGE_TAP = 0.004  # of the error's variance, from which a tap's ISI is too far from Gaussian
_NEAR_TAPS = 24  # on each side of the cursor
_NEGLIGIBLE = 1e-3  # of the error's innovation variance, in each dropped end of a filter
_KURTOSIS_SAMPLES = 2**15
_SMOOTHING = 32  # lags, to which the spectrum of the far ISI is resolved at least
_NOTABLE_CORRELATION = 0.015  # of the error, for which it is resolved further


class Response(NamedTuple):
    """A filter whose tap number ``cursor`` has no delay."""

    taps: NDArray[Any]
    cursor: int

    @property
    def postcursors(self) -> int:
        return self.taps.size - 1 - self.cursor

    def then(self, causal: NDArray[Any]) -> "Response":
        return Response(np.convolve(self.taps, causal), self.cursor)


class ErrorSignal(NamedTuple):
    noise: Response  # g
    isi: Response  # c

    def then(self, causal: NDArray[Any]) -> "ErrorSignal":
        return ErrorSignal(self.noise.then(causal), self.isi.then(causal))


def error_signals(link: Link, stages: Sequence[Stage[Any]]) -> list[ErrorSignal]:
    """Return each stage's error. All have the same w, since they filter the same noise."""
    discrete = _discrete_fraction(link, stages[0].frame.q)
    near_isi, spectra = zip(
        *(_isi_and_spectrum(link, stage, discrete) for stage in stages), strict=True
    )
    innovations = [math.exp(np.log(each).mean()) for each in spectra]
    flattest = int(np.argmax([a / b.mean() for a, b in zip(innovations, spectra, strict=True)]))
    phases = [_phase(stage) for stage in stages]
    all_pass = log_factor(spectra[flattest]).imag - phases[flattest]
    signals = []
    for isi, spectrum, innovation, phase in zip(
        near_isi, spectra, innovations, phases, strict=True
    ):
        taps = fft.fftshift(fft.ifft(np.sqrt(spectrum) * np.exp(1j * (phase + all_pass))))
        is_real = stages[0].frame.rails == 1 or energy(taps.imag) < 1e-9 * innovation
        noise = _trimmed(taps.real if is_real else taps, GRID // 2, _NEGLIGIBLE * innovation)
        scale = math.sqrt(spectrum.mean() / energy(noise.taps))
        signals.append(ErrorSignal(noise._replace(taps=noise.taps * scale), isi))
    return signals


def _discrete_fraction(link: Link, q: int) -> float:
    """Return the part of the sent power to take as PAM, so that with a Gaussian the kurtosis fits.

    It is 1 unless a precoder or the dither fills the space between the levels.
    """
    frames = link.frame.frames_per_block * -(-_KURTOSIS_SAMPLES // link.frame.symbols_per_frame)
    bits = np.random.default_rng(0).integers(2, size=(frames, link.frame.bits_per_frame))
    sent = link.transmitter.send(bits).real.astype(float)
    excess = np.mean(sent**4) / np.mean(sent**2) ** 2 - 3
    fraction = math.sqrt(max(excess / (-1.2 * (q**2 + 1) / (q**2 - 1)), 0))
    return fraction if fraction < 0.98 else 1.0


def _isi_and_spectrum(
    link: Link, stage: Stage[Any], discrete: float
) -> tuple[Response, NDArray[Any]]:
    """Return c, and the spectrum on each rail of the noise and the far ISI together."""
    frame, front = stage.frame, stage.front_end
    level_variance = (frame.q**2 - 1) / 12
    isi = residual(
        link.channel.taps, front.fir.taps, front.delay, stage.equalizer.target / frame.spacing
    ) / math.sqrt(level_variance * frame.rails)
    noise = np.convolve(front.fir.taps, colour_of(noise_of(link.channel)).shaping)
    noise = noise * math.sqrt(noise_variance(link.snr_db) / (1 + front.takes_complex))
    if frame.rails == 1:  # The detector gets the real part.
        isi, spectrum = isi.real, _power(noise.real) + _power(noise.imag)
    else:
        spectrum = _power(noise)

    variance = (spectrum.mean() + level_variance * energy(isi)) / level_variance
    first = max(front.delay - _NEAR_TAPS, 0)
    near = _trimmed(
        isi[first : front.delay + _NEAR_TAPS + 1], front.delay - first, _NEGLIGIBLE * variance
    )
    large = np.flatnonzero(np.abs(isi) ** 2 > _LARGE_TAP * variance)
    start = large.min(initial=front.delay - near.cursor)
    end = large.max(initial=front.delay + near.postcursors) + 1
    far = level_variance * (_power(isi) - _power(isi[start:end]))
    notable = np.abs(fft.ifft(far)[: GRID // 2]) > _NOTABLE_CORRELATION * variance * level_variance
    lags = max(4 * int(np.flatnonzero(notable).max(initial=0)), _SMOOTHING)
    spectrum = spectrum * np.maximum(1 + _smoothed(far, lags) / _smoothed(spectrum, lags), 0.05)
    spectrum += (1 - discrete) * level_variance * _power(isi[start:end])
    near = Response(isi[start:end] * math.sqrt(discrete), int(front.delay - start))
    return near, spectrum + 1e-6 * spectrum.mean()


def _phase(stage: Stage[Any]) -> NDArray[Any]:
    """Return the phase of a stage's FFE. Any prefilter is common to all the stages."""
    taps = np.pad(stage.equalizer.feed_forward, (0, GRID - stage.equalizer.feed_forward.size))
    return np.angle(fft.fft(np.roll(taps, -stage.equalizer.delay)))


def _power(taps: NDArray[Any]) -> NDArray[Any]:
    return np.abs(fft.fft(taps, GRID)) ** 2


def _smoothed(spectrum: NDArray[Any], lags: int) -> NDArray[Any]:
    """Apply Bartlett's lag window, which keeps a spectrum positive."""
    window = np.maximum(1 - np.abs(fft.fftfreq(GRID, 1 / GRID)) / lags, 0)
    return fft.fft(fft.ifft(spectrum) * window).real


def _trimmed(taps: NDArray[Any], cursor: int, negligible: float) -> Response:
    start = min(int(np.searchsorted(np.cumsum(np.abs(taps) ** 2), negligible)), cursor)
    end = taps.size - int(np.searchsorted(np.cumsum(np.abs(taps[::-1]) ** 2), negligible))
    return Response(taps[start : max(end, cursor + 1)], cursor - start)
