"""Whole links, against Y: the float32 samples a second of NumPy's ``standard_normal``."""

from argparse import Namespace

import intforce
from benchmarks.timing import against_yardstick, simulated


def run(arguments: Namespace) -> None:
    cases = {
        "`if`, BCH(1023,923), 19 dB": simulated(19),
        "`if`, EG(1023,781), 16.5 dB": simulated(16.5, "eg:1023,781"),
        "`if`, RS(544,514), 19 dB": simulated(19, "rs:544,514"),
        "`if`, BCH, 16-QAM, 19 dB": simulated(19, modulation="qam16"),
        "`if-np`, BCH, 19 dB": simulated(19, schemes="if-np"),
        "`dfe`, BCH, 22 dB": simulated(22, schemes="dfe", symbols=1e7),
    }
    if arguments.backplane:
        channel = intforce.load_channel(arguments.backplane, baud=53.125e9, normalize=True)
        cases[f"`if`, BCH, a backplane of {channel.taps.size} taps, 24 dB"] = simulated(
            24, channel=channel
        )
    against_yardstick("Link, on 1+0.9D unless stated", cases)
