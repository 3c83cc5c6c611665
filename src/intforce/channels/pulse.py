"""Receive filtering and baud-rate sampling of an oversampled pulse response."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.trim import equalizer_snrs_db, trimmed
from intforce.channels.units import with_prefix
from intforce.errors import InputError

OVERSAMPLING = 64  # samples per symbol in every pulse
_RING_OUT = 32  # symbols added for the receive filter's tail


def receive_filter(name: str, frequencies: NDArray[Any]) -> NDArray[Any]:
    """Return the gain of ``butterworth:4``, ``bessel:4`` or ``none``, with the corner at 1."""
    if name == "none":
        return np.ones(frequencies.shape)
    match = re.fullmatch(r"(butterworth|bessel)(?::(\d\d?))?", name)
    if not match or not 1 <= (order := int(match[2] or 4)) <= 12:
        raise InputError(
            "--rx-filter must be butterworth:ORDER, bessel:ORDER or none, "
            f"with an order from 1 to 12, not {name!r}"
        )
    if match[1] == "bessel":
        from scipy.signal import besselap  # slow to import

        poles = besselap(order, norm="mag")[1]
    else:
        poles = np.exp(1j * np.pi * (0.5 + (np.arange(order) + 0.5) / order))
    gain = np.ones(frequencies.shape, complex)
    for pole in poles:
        gain *= pole / (pole - 1j * frequencies)
    return gain


def filtered(pulse: NDArray[Any], rx_filter: str, rx_bandwidth: float) -> NDArray[Any]:
    """Apply the receive filter, whose 3 dB bandwidth is a multiple of the baud rate."""
    from scipy.fft import next_fast_len  # slow to import

    if rx_filter == "none":
        return pulse
    spectrum = np.fft.fft(pulse, next_fast_len(pulse.size + _RING_OUT * OVERSAMPLING))
    frequencies = np.fft.fftfreq(spectrum.size, 1 / OVERSAMPLING)
    result = np.fft.ifft(spectrum * receive_filter(rx_filter, frequencies / rx_bandwidth))
    return result if np.iscomplexobj(pulse) else result.real


def loss_note(nyquist_gain: float, baud: float) -> str:
    with np.errstate(divide="ignore"):
        loss_db = -20 * np.log10(nyquist_gain)
    return f"insertion loss at Nyquist ({with_prefix(baud / 2, 'Hz')}) {loss_db:.1f} dB"


def sample_pulse(pulse: NDArray[Any], phase: str, trim: bool) -> tuple[NDArray[Any], list[str]]:
    """Return the taps of ``pulse`` at the ``peak`` or ``best`` phase, and notes on them."""
    size = np.abs(pulse)
    top = int(size.argmax())
    if not 1e-15 < size[top] < 1e15:
        raise InputError(f"the pulse response peaks at {size[top]:g}, which is no usable channel")
    peak = top + _vertex(size[top - 1], size[top], size[(top + 1) % size.size])

    def taps_at(offset: float) -> NDArray[Any]:
        first = (peak + offset * OVERSAMPLING) % OVERSAMPLING
        whole, part = int(first), first % 1
        before, after = pulse[whole:-1:OVERSAMPLING], pulse[whole + 1 :: OVERSAMPLING]
        return (1 - part) * before + part * after

    offset, where = 0.0, "at the peak"
    if phase == "best":  # The noise is the same at every phase, so all share one scale.
        scale = np.linalg.norm(taps_at(0))
        points = max(4096, 2 * pulse.size // OVERSAMPLING)
        offsets = sorted(np.arange(-16, 16) / 32, key=abs)
        with np.errstate(divide="ignore"):
            offset = max(offsets, key=lambda at: equalizer_snrs_db(taps_at(at) / scale, points)[0])
        where = f"{offset:+.2f} symbols from the peak, the best phase for a DFE"

    every = taps_at(offset)
    taps = trimmed(every) if trim else every
    main = int(np.abs(taps).argmax())
    return taps, [
        f"sampled {where}; kept {taps.size:,} of {every.size:,} taps, "
        f"{main:,} before the main cursor of {taps[main]:.4g}"
    ]


def _vertex(left: float, middle: float, right: float) -> float:
    """Return where the parabola through three samples peaks, counted from the middle one."""
    curvature = left - 2 * middle + right
    return (left - right) / (2 * curvature) if curvature < 0 else 0.0
