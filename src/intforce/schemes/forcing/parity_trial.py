"""Choosing I(D) modulo 2 for a stacked frame with a soft code.

Such a code works where a tenth of the decisions are wrong, and there a count of errors says little.
So each short polynomial is judged by the mutual information between the bits that it makes and the
detector's LLRs.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel
from intforce.detectors.calibration import information
from intforce.detectors.reduced_state.trellis import can_track_parity
from intforce.equalizers.capacity import snr_for_gaussian_rate
from intforce.equalizers.model_designer import ModelDesigner
from intforce.equalizers.search import short_filters
from intforce.frames.format import FrameFormat, frame_of
from intforce.frames.mapping import map_symbols
from intforce.frames.modular import apply_filter, parities_of
from intforce.frames.natural import NaturalFrame
from intforce.schemes import trials
from intforce.schemes.forcing.detectors import reduced_state_stage
from intforce.simd.rails import from_rails

_SYMBOLS = 24_000
_MOST_DEGREE = 4  # up to which every polynomial is tried
_GAP_DB, _SHAPING_GAIN_DB = 2.3, 0.9  # from the Gaussian-input limit to the frame's threshold
_PRIOR_SIGMA = 1.0  # of a priori LLRs with 0.16 bits, as at the narrowest point of an EXIT chart
_TIE = 1e-3  # bits, by which a longer polynomial has to be better


@trials.once_per_channel
def rank_parity_filters(
    channel: Channel, frame: FrameFormat, ffe: tuple[Any, ...], iterates: bool, longest: int
) -> list[NDArray[Any]]:
    """Return polynomials over GF(2) of at most ``longest`` taps, the best first."""
    own: Any = frame_of(frame)
    snr_db = snr_for_gaussian_rate(channel, own.rate, is_complex=own.rails == 2) + _GAP_DB
    snr_db -= _SHAPING_GAIN_DB * (frame.shaping is not None or own.q == 2)
    designer = ModelDesigner(channel, snr_db, "mmse", *ffe, real_symbols=own.rails == 1)
    filters = _candidates(designer.white, designer.snr_db, own, longest)
    if len(filters) == 1:
        return filters
    stage = replace(reduced_state_stage(own, designer, None), filters=tuple(filters))

    frames, rng = -(-_SYMBOLS // (own.symbols_per_frame * own.rails)), np.random.default_rng(0)
    symbols = own.encode(rng.integers(0, 2, (frames, own.bits_per_frame), np.uint8))
    received = channel.apply(from_rails(map_symbols(own, symbols, 0)), snr_db, rng)
    detector = stage.detector(stage.filtered(received, frames)[0])
    sigma = _PRIOR_SIGMA * iterates
    priors = (sigma**2 / 2 + sigma * rng.standard_normal(symbols.shape)).astype(np.float32)

    def mutual_information(taps: NDArray[Any]) -> float:
        bits = apply_filter(symbols.reshape(own.rails, frames, -1), taps, own.q) & 1
        signs = 1 - 2 * bits.reshape(symbols.shape).astype(np.float32)
        llrs = replace(detector, taps=taps).llrs(None, 1, signs * priors)
        return float(information(signs * llrs).mean())

    return sorted(filters, key=lambda taps: _TIE * len(taps) - mutual_information(taps))


def _candidates(
    channel: Channel, snr_db: float, frame: NaturalFrame, longest: int
) -> list[NDArray[Any]]:
    """Return the short polynomials, and the parities of the channel's best integer filters."""
    tails = itertools.product((0, 1), repeat=min(_MOST_DEGREE, longest - 1))
    filters = [np.array([1, *tail]) for tail in tails]
    filters += filter(can_track_parity, short_filters(channel, snr_db, max_taps=longest, count=4))
    parities = map(parities_of, filters)
    found = {tuple(x): x if x.imag.any() else x.real.astype(np.int64) for x in parities}
    return [each for each in found.values() if frame.rails == 2 or not each.imag.any()]
