"""The signal on which a detector with decision feedback calibrates its LLRs.

It is made from the equalizer's own figures, so a trained receiver needs no model of the channel.
Behind a ZF equalizer it is the target response T times the symbols X, plus white noise W of the
error's variance σ². An MMSE equalizer's error is correlated with the symbols, which gives

    (1 − a)·T·X + √(1 − a)·W,    a(f) = σ² / |T(f)|².

An unbiased MMSE-DFE's output is that of the biased one, divided by 1 − σ².
"""

from typing import Literal

import numpy as np
from scipy import fft

from intforce.codes.words import Words
from intforce.detectors.detector import FilteredFrames
from intforce.equalizers.equalizer import Equalizer
from intforce.frames.frame import Frame
from intforce.simd.rails import from_rails, to_rails

EqualizerKind = Literal["zf", "mmse", "unbiased mmse"]
# Real samples. A DFE's bursts are longer than a trellis's, and it is much quicker to run.
_DFE_SAMPLES, _TRELLIS_SAMPLES = 2**16, 2**14


def calibration_signal(
    frame: Frame, equalizer: Equalizer, kind: EqualizerKind, lead: int, is_trellis: bool
) -> tuple[FilteredFrames, Words]:
    """Return seeded frames as they would leave the FFE, and their bits."""
    rng, samples = np.random.default_rng(0), _TRELLIS_SAMPLES if is_trellis else _DFE_SAMPLES
    blocks = -(-samples // (frame.rails * frame.symbols_per_block))
    bits = rng.integers(0, 2, (blocks * frame.frames_per_block, frame.bits_per_frame), np.uint8)
    sent = from_rails(frame.modulate(bits, 0))

    gain = 1 / (1 + equalizer.noise_variance) if kind == "unbiased mmse" else 1
    variance = gain * equalizer.noise_variance
    size = fft.next_fast_len(sent.size + 2 * equalizer.target.size)
    target = fft.fft(np.r_[1, gain * equalizer.target[1:]], size)
    kept = 1 - (kind != "zf") * variance / np.maximum(np.abs(target) ** 2, variance)
    noise = rng.standard_normal(2 * size).view(complex) * (size * variance / frame.rails) ** 0.5
    values = fft.ifft(kept * target * fft.fft(sent, size) + kept**0.5 * noise)[: sent.size]
    rails = to_rails(np.pad(values, (lead, 0)) / (gain * frame.spacing))[: frame.rails]
    return FilteredFrames(rails, 0, blocks, {}), bits
