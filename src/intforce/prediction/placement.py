"""Placing each burst at random positions of the frames, and counting it in the words it reaches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.prediction.bursts import Bursts
from intforce.prediction.code_symbols import Copies, wrong_code_symbols
from intforce.prediction.decoders import Decoder, Floats, Indices

_HEAVIEST = 2e-3  # the largest probability of one placed burst


class Placed(NamedTuple):
    """The bursts that can fall in one word. ``counts[burst, attempt, word]`` are their errors."""

    start: Indices
    end: Indices
    rate: Floats
    replicate: Indices
    is_cut_short: NDArray[np.bool_]
    counts: Indices
    wrong_bits: Indices  # [burst, word], in the first attempt


def place(
    bursts: Bursts,
    decoder: Decoder,
    known_zeros: Sequence[int],
    linked: int,
    rng: np.random.Generator,
    *,
    crosses: bool = False,
    end_zone: int | None = 0,
) -> Placed:
    """Place bursts anywhere in a word; or, with no ``end_zone``, where they were sampled.

    Those that start in the last ``end_zone`` symbols count only in later words, if a burst
    ``crosses`` the pad. ``linked`` is the longest linked lag.
    """
    n, bits = math.ceil(decoder.symbols), decoder.labelling.bits_per_symbol
    plane = n // decoder.planes
    rates = bursts.rate * (1 if end_zone is None else n)
    copies = np.ceil(rates / _HEAVIEST).clip(1 if end_zone is None else 2, 2**16).astype(np.intp)
    burst = np.repeat(np.arange(len(rates)), copies)
    start = n + bursts.start[burst]
    if end_zone is not None:
        number = np.arange(len(burst)) - np.repeat(np.cumsum(copies) - copies, copies)
        start = ((number + rng.random(len(burst))) * n / copies[burst]).astype(np.intp)
    reach = bursts.length + linked
    last = max(int(x.position.max(initial=0)) for x in bursts.wrong) // bits + 1
    words = (start + np.maximum(reach[burst], min(last, n))) // n + 1 if crosses else 0 * start + 1
    words = np.maximum(words, 1)
    first_entry, entries = np.cumsum(words) - words, int(words.sum())

    first = np.where(start < n - (end_zone or 0), 0, n)
    end = words * n if crosses else (start // plane + 1) * plane
    found = []
    for wrong, zeros in zip(bursts.wrong, known_zeros, strict=True):
        own_end = end * (start % plane < plane - zeros)  # No burst starts among known symbols.
        own_copies = Copies(burst, bits * start, words, first, own_end)
        found.append(wrong_code_symbols(wrong, len(rates), own_copies, decoder, zeros))
    counts = np.stack([each.code_symbols for each in found], axis=1)
    begins = np.min([each.begins for each in found], axis=0)

    row = np.repeat(np.arange(len(burst)), words)
    if len(decoder.labelling.precoder) > 1:
        # A precoder starts afresh in each frame, so it takes a burst that enters for a new one.
        word = np.arange(entries) - first_entry[row]
        enters = (word > 0) & ((start + bursts.length[burst])[row] > word * n)
        counts[enters, :, 0] += 1
        begins = np.where(enters, np.where(begins < n, begins, 0), np.where(word > 0, n, begins))
    kept = np.flatnonzero(begins < n)
    row = row[kept]
    own, begins = burst[row], begins[kept]
    ends = np.minimum(start[row] + reach[own] - n * (kept - first_entry[row]), n)
    # Where only some lags are linked, as many positions in a row stand for those that it holds.
    held = np.rint((ends - begins) * np.minimum(bursts.footprint / reach, 1)[own]).astype(np.intp)
    return Placed(
        start=begins,
        end=begins + np.maximum(held, 1),
        rate=(rates / copies)[own],
        replicate=bursts.replicate[own],
        is_cut_short=bursts.is_cut_short[own],
        counts=counts[kept],
        wrong_bits=found[0].bits[kept],
    )
