"""MLSE and BCJR on the full trellis, one bit level at a time, for frames with natural labels.

The trellis finds the symbols x that were sent, and the decoders want u = P(D)·x, where P(D) is the
precoder, or 1. Once the low bit levels of u are decoded, dividing by P(D) gives those of x. Each
symbol is then ``low + step * t``, and the next bit of u is the parity of P(D)·t, flipped by a known
one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Llrs, Words
from intforce.detectors.detector import Detector, FilteredFrames, after_lead
from intforce.detectors.full_trellis.design import Trellis, Trellises
from intforce.detectors.full_trellis.screening import failed_hard_decoding, failed_soft_decoding
from intforce.detectors.full_trellis.trellis import PINNED, FullTrellis
from intforce.detectors.symbolwise.slicer import Slicer, lowest_level
from intforce.simd.jit import kernel
from intforce.simd.memory import load_until, store_until
from intforce.simd.rails import Rails
from intforce.simd.vector import F32

_Frames = NDArray[np.intp] | slice
_ALL = slice(None)


class FullDetector(Detector):
    """Each level sent is its lowest possible value plus some steps, which the trellis chooses."""

    def __init__(
        self,
        trellises: Trellises,
        filtered: FilteredFrames,
        passes: int,
        only: Trellis | None = None,
    ) -> None:
        """With ``only``, that trellis alone makes the hard decisions."""
        self._only = only
        self._trellises, self._filtered, self.passes = trellises, filtered, passes
        extent = filtered.start - trellises.lead, filtered.values.shape[1]
        self._dither = filtered.dither_from(trellises.frame, *extent)
        self._is_pad = trellises.frame.is_pad(*extent)
        before_stream = np.arange(extent[0], min(sum(extent), 0)) - extent[0]
        self._pinned = np.append(before_stream, np.flatnonzero(self._is_pad))

    def decide(self, known: Words | None, step: int) -> Words:
        trellises, lowest = self._trellises, self._prepare(known, step)
        quick = trellises.quick if step == 1 and not self._only else None
        choices = self._viterbi(self._only or quick or trellises.hard[step], _ALL)
        symbols = self._symbols(lowest + choices.reshape(lowest.shape) * np.uint8(step))
        if quick and (again := failed_hard_decoding(trellises.frame, symbols)).size:
            choices[:, again] = self._viterbi(trellises.hard[step], again)
            symbols = self._symbols(lowest + choices.reshape(lowest.shape))
        return symbols

    def llrs(self, known: Words | None, step: int) -> Llrs:
        trellises, is_odd = self._trellises, self._symbols(self._prepare(known, step)) & step != 0
        self._signs = self._by_frame(1 - 2 * is_odd.astype(np.float32))
        quick = trellises.quick if step == 1 and trellises.frame.is_soft else None
        no_priors = np.zeros_like(self._signs)
        llrs = self._bcjr(quick or trellises.soft[step], _ALL, no_priors)
        if (
            quick
            and (again := failed_soft_decoding(trellises.frame, llrs.reshape(is_odd.shape))).size
        ):
            llrs[:, again] = self._bcjr(trellises.soft[step], again, no_priors[:, again])
        return llrs.reshape(is_odd.shape)

    def extrinsic_llrs(self, frames: NDArray[np.intp], priors: Llrs) -> Llrs:
        llrs = self._bcjr(self._trellises.soft[self._step], frames, self._by_frame(priors))
        return llrs.reshape(priors.shape)

    def _viterbi(self, trellis: Trellis, frames: _Frames) -> NDArray[np.uint8]:
        """Return the choices t of some frames, as ``(rails, frames, symbols)``."""
        windows = self._trellises.windows
        values, slopes = (windows.cut(each[:, frames]) for each in self._inputs)
        if isinstance(trellis, FullTrellis):
            choices = trellis.viterbi(values, slopes)
        else:
            choices = trellis.viterbi(values, slopes, windows.deinterleave(self._pasts[:, frames]))
        return self._by_frame(windows.join(choices))

    def _bcjr(self, trellis: Trellis, frames: _Frames, priors: Llrs) -> Llrs:
        """Return the extrinsic LLRs of u. They and the priors are ``(rails, frames, symbols)``."""
        trellises, windows, signs = self._trellises, self._trellises.windows, self._signs[:, frames]
        padded = np.pad(priors * signs, [(0, 0), (0, 0), (windows.lead, 0)])
        is_pad = trellises.frame.is_pad(-windows.lead, padded.shape[2])
        padded[:, :, is_pad] = 0  # There u is zero, whatever P(D)·x may be.
        values, slopes = (windows.cut(each[:, frames]) for each in self._inputs)
        if isinstance(trellis, FullTrellis):
            llrs = trellis.bcjr(values, slopes, windows.cut(padded))
        else:
            ages = np.empty_like(padded)
            ages[:] = np.arange(-windows.lead, signs.shape[2]) % trellises.frame.period
            ages, pasts = (
                windows.cut(ages / trellises.stride),
                windows.deinterleave(self._pasts[:, frames]),
            )
            llrs = trellis.bcjr(values, slopes, windows.cut(padded), ages, pasts)
        return self._by_frame(windows.join(llrs)) * signs

    def _by_frame(self, rows: NDArray[Any]) -> NDArray[Any]:
        return rows.reshape(len(self._dither), -1, rows.shape[1])

    def _prepare(self, known: Words | None, step: int) -> Rails:
        """Set up the trellis of one bit level, and return the frames' lowest possible values."""
        trellises, filtered, self._step = self._trellises, self._filtered, step
        lowest, self._known = self._dither.copy(), None
        if known is not None:
            sent = trellises.precoder.divide(known)
            self._known = sent - sent // np.uint8(step) * np.uint8(step)  # NumPy's % is slow.
            lowest += after_lead(
                filtered.memory,
                ("known", step),
                self._known.reshape(len(lowest), -1),
                trellises.lead,
            )
        _lower(lowest, step, trellises.frame.q)
        lowest[:, self._pinned] = self._dither[:, self._pinned]
        slopes = lowest * np.float32(-2 * trellises.bias * step)
        slopes[:, self._pinned] = PINNED
        values = trellises.response(lowest, 0, lowest.shape[1])
        np.subtract(filtered.values, values, out=values)
        values *= np.float32(trellises.scale)
        self._inputs = [trellises.windows.frames(x[:, trellises.span :]) for x in (values, slopes)]
        self._pasts = self._tentative_pasts(lowest)
        return lowest[:, trellises.lead :]

    def _tentative_pasts(self, lowest: Rails) -> NDArray[np.uint8]:
        """Return the choices before each window, from a plain DFE that runs along the stream.

        With no past at all, survivors would start in a burst of errors, which may outlast the lead.
        """
        trellises, step, lead = self._trellises, self._step, self._trellises.lead
        if trellises.loop is None:
            return trellises.windows.pasts(np.zeros(lowest.shape, np.uint8))
        streams = self._filtered.values[:, lead:], self._dither[:, lead:]
        values, dither = (np.require(each, requirements=["C", "W"]) for each in streams)
        before = self._filtered.memory.get(("levels", step))
        _, decided = trellises.loop.run(
            values, dither, self._is_pad[lead:], self._known, step, before
        )
        levels = after_lead(
            self._filtered.memory, ("levels", step), decided[:, -values.shape[1] :], lead
        )
        above = trellises.windows.pasts(levels) - trellises.windows.pasts(lowest)
        return np.rint(above / step).astype(np.uint8)

    def _symbols(self, levels: Rails) -> Words:
        """Return the u that these levels stand for."""
        frame, dither = self._trellises.frame, self._dither[:, self._trellises.lead :]
        rails = np.ascontiguousarray(levels), np.ascontiguousarray(dither)
        slicer = Slicer(*rails, frame.q, frame.symbols_per_frame, 1, bounded=True)
        return self._trellises.precoder.multiply(slicer.decide(self._known, self._step))


@kernel
def _lower(levels: Rails, step: int, q: int) -> None:
    """Move each level down by whole steps, to the lowest within the constellation."""
    for at in range(0, levels.size, 16):
        level = load_until(F32, levels, at, levels.size)
        store_until(levels, at, levels.size, lowest_level(level, step, q))
