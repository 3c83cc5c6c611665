"""The version 1 receiver: detect the preamble, estimate the channel, design a link, and decode."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from intforce.channels.channel import Channel
from intforce.codes.algebraic.bch import BCH
from intforce.codes.words import Flags
from intforce.errors import InputError
from intforce.frames.format import FrameFormat, frame_of
from intforce.modem.options import check_scheme
from intforce.modem.payload import PayloadWriter
from intforce.modem.reception import Reception, append_range, with_losses
from intforce.modem.v1 import preamble
from intforce.modem.v1.channel_estimation import ChannelEstimate, estimate_channel, read_header
from intforce.modem.v1.layout import GUARD, LayoutV1
from intforce.modem.v1.preamble_search import candidates
from intforce.modem.v1.samples import Samples
from intforce.modem.v1.tracking import TrackingDecoder
from intforce.schemes.link import Link
from intforce.schemes.registry import schemes_for

# A design for more SNR than 20·log q plus this would gain nothing, but its filters would be long
# and would magnify every error in the gain.
_MAX_DESIGN_DB = 33
_DECODABLE_DB = 12  # likewise: noise alone seldom costs every frame above this
_SEARCH_SPAN = 112_000  # samples: about four windows of the search


class PreambleDetector:
    """Searches for a version 1 preamble in steps, interleaved with the search for version 2."""

    def __init__(self, channels: Sequence[Samples]) -> None:
        self._channels, self._end = channels, 0
        self.has_training = self.has_header = False

    def search_to(self, end: int) -> None:
        """Search up to this sample, or until a header is decoded."""
        training = preamble.CHIPS[: preamble.TRAINING]
        while self._end < end and not self.has_header:
            span, self._end = (self._end, self._end + _SEARCH_SPAN), self._end + _SEARCH_SPAN
            for samples in self._channels:
                fits = (
                    estimate_channel(samples, peak, training) for peak in candidates(samples, *span)
                )
                for estimate in filter(None, fits):
                    self.has_training = True
                    self.has_header = self.has_header or read_header(samples, estimate) is not None


def check_options(
    frame: FrameFormat | None, scheme: str | None, options: dict[str, Any]
) -> tuple[FrameFormat, str]:
    """Return the frame and the scheme, or their defaults."""
    frame = frame or FrameFormat(BCH(1023, 923))
    scheme = scheme or ("if-np" if "if-np" in schemes_for(frame_of(frame).kind) else "if")
    check_scheme(scheme, frame, options)
    return frame, scheme


def receive(
    channels: Sequence[Samples],
    sink: BinaryIO,
    frame: FrameFormat | None,
    scheme: str | None,
    options: dict[str, Any],
) -> Reception:
    frame, scheme = check_options(frame, scheme, options)
    framing = frame_of(frame)
    samples, estimate, header = _acquire(channels)
    if header is None:
        cut = len(samples) < estimate.start + preamble.LENGTH
        cause = "the recording is cut off" if cut else f"the SNR is {estimate.snr_db:.1f} dB"
        return _reported(estimate, f"the header was lost, and so every byte: {cause}")
    header.check(frame)
    if framing.constellation.is_complex:
        if samples[:0].dtype.kind != "c":
            raise InputError(f"{frame.modulation} needs complex samples, and these are real")
        estimate = replace(estimate, taps=estimate.taps.astype(complex))
    layout = LayoutV1(frame, header.length)
    size_db = 20 * math.log10(framing.q)
    snr_db = min(estimate.snr_db, size_db + _MAX_DESIGN_DB)
    link = Link(scheme, frame, Channel(estimate.taps), snr_db, **options)
    blocks = TrackingDecoder(samples, estimate, layout, link).blocks(header.preamble())
    lost, intact = _collect(blocks, layout, sink)
    result = with_losses(_reported(estimate, None), layout, lost, intact)
    result = replace(
        result, scheme=scheme, integer_filter=getattr(link.receiver, "integer_filter", None)
    )
    if not lost:
        return result
    missing = estimate.start + layout.samples - GUARD - len(samples)
    problem = f"the recording is cut off {missing:,} samples early: " if missing > 0 else ""
    problem += f"{result.problem}; the SNR in the preamble is {estimate.snr_db:.1f} dB"
    # The preamble is real, so it looks the same under spectral inversion.
    is_all = result.failed_frames == result.frames
    if is_all and missing <= 0 and snr_db > size_db + _DECODABLE_DB and framing.rails == 2:
        problem += ", so I and Q may be swapped: try the conjugate of the samples"
    return replace(result, problem=problem)


def _acquire(
    channels: Sequence[Samples],
) -> tuple[Samples, ChannelEstimate, preamble.Header | None]:
    """Find the first preamble whose header can be read, or else the first of all."""
    headerless = None
    for samples in channels:
        for peak in candidates(samples):
            if estimate := estimate_channel(samples, peak, preamble.CHIPS[: preamble.TRAINING]):
                if header := read_header(samples, estimate):
                    return (
                        samples,
                        estimate_channel(samples, peak, header.preamble()) or estimate,
                        header,
                    )
                headerless = headerless or (samples, estimate, None)
    assert headerless is not None, "PreambleDetector has found a training sequence"
    return headerless


def _collect(
    blocks: Iterable[tuple[bytes, Flags]], layout: LayoutV1, sink: BinaryIO
) -> tuple[list[range], bool]:
    """Write the file. Return the ranges of lost blocks, and whether the checksum holds."""
    writer, number = PayloadWriter(sink, layout.length), 0
    lost: list[range] = []
    for payload, good in blocks:
        for bad in (number + np.flatnonzero(~good)).tolist():
            append_range(lost, bad, bad + 1)
        if not lost:
            writer.write(payload)
        number += good.size
    if number < layout.data_blocks:
        append_range(lost, number, layout.data_blocks)
    return lost, writer.is_intact


def _reported(estimate: ChannelEstimate, problem: str | None) -> Reception:
    return Reception(
        problem=problem,
        start=estimate.start,
        gain=estimate.gain,
        carrier_offset=float(estimate.drift.imag / (2 * math.pi)),
        snr_db=estimate.snr_db,
        taps=estimate.taps,
    )
