"""Helpers that several test files share."""

import numpy as np
from scipy.special import bdtr, bdtrc

from intforce.prediction.windows import random_symbols
from intforce.schemes.registry import ETHERNET, scheme_list
from intforce.simulation.batch import run_batch
from intforce.simulation.source import SimulatedSource

SCHEMES = [each.name for each in scheme_list("all,ethernet")]
WITH_THE_GIVEN_CODE = [name for name in SCHEMES if name not in ETHERNET]


def takes(scheme, modulation):
    """Ethernet's links are PAM."""
    return scheme not in ETHERNET or modulation.startswith("pam")


def with_errors(words, counts, alphabet, rng):
    """Change ``counts[i]`` symbols of row i."""
    received = words.astype(int)
    for row, count in zip(received, counts, strict=True):
        positions = rng.choice(row.size, count, replace=False)
        row[positions] = (row[positions] + rng.integers(1, alphabet, count)) % alphabet
    return received


def random_bits(frame, frames, seed=0):
    return random_symbols(2, (frames, frame.bits_per_frame), np.random.default_rng(seed))


def bit_errors(link, frames):
    """Return the number of wrong bits in each of some seeded frames."""
    return run_batch(SimulatedSource(seed=1, fades=False), link, 0, frames)


def frame_error_rate(link, frames, seed=0, until_far_from=None):
    """A run ends early at a count that the rate ``until_far_from`` gives once in 1,000 times."""
    rng, errors, sent = np.random.default_rng(seed), 0, 0
    while sent < frames:
        bits = random_bits(link.frame, min(256, frames - sent), rng)
        errors += (link.carry(bits, rng).bits != bits).any(axis=1).sum()
        sent += len(bits)
        if until_far_from:
            tails = bdtr(errors, sent, until_far_from), bdtrc(errors - 1, sent, until_far_from)
            if min(tails) < 1e-3:
                break
    return errors / sent


# One of each kind of code and of constellation.
FORMATS = [
    ("bch:63,45", "pam2"),
    ("bch:100,79", "pam8"),
    ("bch:63,45", "qam16"),
    ("chase:63,45", "pam6"),
    ("none:40", "pam3"),
    ("rs:31,25", "pam4"),
    ("rs:544,514", "qam4"),
    ("rs-prime:16,12", "pam17"),
    ("cyclic:15,4,1,3,2,0,1", "qam16"),
    ("pg:73,45", "pam4"),
    ("circulant:21,3,6,7,12,14", "qam16"),
    ("eg:63,37+bch:63,51", "pam4"),
    ("eg:63,37+bch:63,51+bch:63,57", "qam256"),
    ("bch:63,30+bch:63,39+chase:63,51+bch:63,57", "pam16"),
]


def random_shifts(rng):
    """Return a table of shifts and a block size. Its parity is a staircase, first or last."""
    size, rows, columns = int(rng.integers(9, 70)), int(rng.integers(3, 6)), int(rng.integers(2, 7))
    table = []
    for row in range(rows):
        message = [
            rng.choice(size, rng.integers(1, 3), replace=False).tolist() for _ in range(columns)
        ]
        first = 1 if row in (0, rows - 1) else 0 if row == 1 else -1
        table.append(
            [*message, first, *(0 if at in (row, row + 1) else -1 for at in range(1, rows))]
        )
    return table, size
