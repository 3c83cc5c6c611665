"""What it costs to use one transmitter on every channel: integer forcing, or a fixed precoder.

``python -m benchmarks.one_transmitter [--code SPEC] [--soft] [--store FILE] CHANNEL...`` prints
each choice's loss against the best precoder for each channel, which only a transmitter that knows
the channel could pick. A file takes its baud rate as ``FILE@53.125G``.
"""

import argparse

import numpy as np

import intforce
from benchmarks.channels import channel_of
from benchmarks.timing import header, row

# Under binary codes only P(D) modulo 2 decides which frames are lost, so signs need no entries.
PRECODERS = {"none": [1], "1±D": [1, 1], "1±D²": [1, 0, 1], "1±D+D²": [1, 1, 1]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", nargs="+")
    parser.add_argument("--code", default="bch:1023,923")
    parser.add_argument("--soft", action="store_true", help="if-turbo against turbo-precoded")
    parser.add_argument("--max-errors", type=int, default=100)
    parser.add_argument("--store")
    arguments = parser.parse_args()
    ours, rival = ("if-turbo", "turbo-precoded") if arguments.soft else ("if-np", "mlse-precoded")
    frame = intforce.FrameFormat(intforce.load_code(arguments.code))
    channels = [channel_of(each) for each in arguments.channels]

    def needs(scheme: str, **options: object) -> list[float]:
        settings = {"max_errors": arguments.max_errors, "store": arguments.store} | options
        rows = intforce.compare(channels, frame, schemes=scheme, **settings)
        return [each.required_snr_db or np.inf for each in rows]

    fixed = {name: needs(rival, precoder=taps) for name, taps in PRECODERS.items()}
    best = np.min([needs(rival), *fixed.values()], axis=0)
    losses = np.array([needs(ours), *fixed.values()]).T - best[:, None]
    header("Channel", "Best precoder, dB", f"`{ours}`", *fixed)
    for channel, snr_db, own in zip(channels, best, losses, strict=True):
        row(channel.name, f"{snr_db:.2f}", *(f"{loss:.2f}" for loss in own))
    for name, summary in ("**Worst**", losses.max(axis=0)), ("**Mean**", losses.mean(axis=0)):
        row(name, "", *(f"{loss:.2f}" for loss in summary))


if __name__ == "__main__":
    main()
