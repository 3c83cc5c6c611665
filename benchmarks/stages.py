"""Each stage of the default link, on one batch, beside NumPy or SciPy where they have it."""

from argparse import Namespace

import numpy as np
from scipy import signal

import intforce
from benchmarks.timing import CHANNEL, header, race, row, timed, yardstick
from intforce.channels.gaussian import add_noise
from intforce.detectors.detector import FilteredFrames
from intforce.frames.mapping import map_symbols
from intforce.frames.modular import undo_filter
from intforce.schemes.receiver import plan_of
from intforce.simd.fir import Fir


def run(_: Namespace) -> None:
    rng, code, frames = np.random.default_rng(0), intforce.BCH(1023, 923), 1024
    receiver = intforce.IntegerForcingReceiver(intforce.FrameFormat(code), CHANNEL, 19)
    stage = plan_of(receiver).first
    frame, fir, count = stage.frame, stage.front_end.fir, frames * code.n
    bits = rng.integers(0, 2, (frames, frame.bits_per_frame), np.uint8)
    symbols = frame.encode(bits)
    sent = map_symbols(frame, symbols, 0)
    received = CHANNEL.apply(sent[0], 19, rng)[None]
    filtered = stage.filtered(received[0], frames)[0]
    slicer, scratch = stage.detector(filtered), sent.copy()
    spare = FilteredFrames(filtered.values.copy(), 0, frames, {})
    low = slicer.decide(None, 1) & 1
    taps, long = fir.memory + 1, rng.standard_normal(500).astype(np.float32)
    long_fir = Fir(long)

    def numpy(length: int) -> tuple[str, object]:
        return "`numpy.convolve`", timed(lambda: np.convolve(sent[0], long[:length]), count)

    stages = {
        "Encode": (lambda: frame.encode(bits), None),
        "Dither and map": (lambda: map_symbols(frame, symbols, 0), None),
        "Channel, 2 taps": (lambda: CHANNEL.apply(sent[0]), numpy(2)),
        "Noise": (lambda: add_noise(scratch, 0.01, rng), ("`standard_normal`", yardstick)),
        f"Feed-forward filter, {taps} taps": (lambda: fir(received, 0, count), numpy(taps)),
        "Remove the dither": (lambda: stage.without_dither(spare), None),
        "Slice both levels": (lambda: (slicer.decide(None, 1), slicer.decide(low, 2)), None),
        "Decode": (lambda: code.decode(low), None),
        "Undo I(D)": (lambda: undo_filter(symbols[None], receiver.integer_filter, 4, 7), None),
        "Extract the bits": (lambda: frame.extract(symbols), None),
        "A filter of 500 taps, by FFT": (
            lambda: long_fir(sent, 0, count),
            ("`scipy.signal.oaconvolve`", timed(lambda: signal.oaconvolve(sent[0], long), count)),
        ),
    }
    header("Stage", "ns a symbol", "Peer", "Ratio to peer")
    for name, (work, peer) in stages.items():
        peer_name, theirs = peer or ("Y", yardstick)
        ours, _, ratio = race(timed(work, count), theirs)
        row(name, 1e9 / ours, peer_name, ratio)
