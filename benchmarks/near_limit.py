"""How near to the Gaussian-input rate a frame with a long LDPC code works.

``python -m benchmarks.near_limit [--scheme LIST] [--code SPEC] CHANNEL...`` prints the gap in dB at
a frame error rate of 1e-2. Such curves fall by a decade in 0.1 dB, so it climbs in steps of that
size. ``--memory`` changes how many parities the reduced-state detector's later attempts hold.
"""

import argparse
import math

import intforce
from benchmarks.channels import channel_of
from benchmarks.timing import header, row
from intforce.equalizers.capacity import snr_for_gaussian_rate
from intforce.schemes.forcing import detectors

STEP_DB, TARGET = 0.1, 1e-2


def gap_db(channel: intforce.Channel, frame: intforce.FrameFormat, frames: int, **options) -> float:
    def point(snr_db: float, most: int) -> intforce.ErrorRates:
        return intforce.simulate(channel, frame, snr_db, max_frames=most, max_errors=15, **options)[
            0
        ]

    limit = snr_for_gaussian_rate(channel, point(40, 1).rate, is_complex=False)
    gap = 0.6
    while point(limit + gap + 3 * STEP_DB, 10).fer > 0.2:
        gap += 3 * STEP_DB
    before = point(limit + gap, frames).fer
    while (after := point(limit + gap + STEP_DB, frames).fer) > TARGET:
        gap, before = gap + STEP_DB, after
    return gap + STEP_DB * math.log(before / TARGET) / math.log(before / max(after, 0.5 / frames))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", nargs="+", help="a file as FILE@53.125G")
    parser.add_argument("--scheme", default="if-turbo")
    parser.add_argument("--code", default="nr:12672,8448+bch:12672,12532")
    parser.add_argument("--modulation", default="pam8")
    parser.add_argument(
        "--shaping", type=lambda text: float(text) or None, default=2.1, help="0 for none"
    )
    parser.add_argument("--pad", type=int, default=2)
    parser.add_argument("--gray-code", type=intforce.load_code)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--memory", type=int, default=detectors.MEMORIES[1])
    parser.add_argument("--frames", type=int, default=1000, help="the most at a point")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    detectors.MEMORIES = detectors.MEMORIES[0], given.memory
    code, schemes = intforce.load_code(given.code), given.scheme.split(",")
    frame = intforce.FrameFormat(code, given.modulation, given.pad, shaping=given.shaping)
    options = {name: getattr(given, name) for name in ("gray_code", "iterations", "workers")}
    print(frame)
    header("Channel", *schemes)
    for channel in map(channel_of, given.channels):
        gaps = (gap_db(channel, frame, given.frames, schemes=each, **options) for each in schemes)
        row(channel.name, *(f"{gap:.2f}" for gap in gaps))


if __name__ == "__main__":
    main()
