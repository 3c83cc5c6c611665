"""The decoding attempts on one bit level, and the wrong bits that each of them gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from intforce.codes.words import Words
from intforce.frames.modular import NO_FILTER, undo_filter
from intforce.prediction.decoders import Decoder, Floats, Labelling, WrongBits
from intforce.prediction.detectors import Detector

_STRONG_TAP = 0.2  # of the cursor: feedback that can carry a burst across a pad


class Attempt(NamedTuple):
    detector: int
    integer_filter: NDArray[Any]


@dataclass(frozen=True, eq=False)
class Attempts:
    """A frame is lost if every attempt fails, or if one fails without noticing."""

    detectors: Sequence[Detector]
    labelling: Labelling

    @property
    def each(self) -> list[Attempt]:
        """Uncoded bits have only one: the errors that no retry undoes."""
        found = [x for number in range(len(self.detectors)) for x in self.of_detector(number)]
        return found if self.labelling.is_coded else found[:1]

    def of_detector(self, number: int) -> list[Attempt]:
        return [Attempt(number, taps) for taps in self.detectors[number].model.filters]

    def wrong_bits(
        self, errors: Words, levels: Words, rng: np.random.Generator
    ) -> tuple[WrongBits, ...]:
        """Return what each attempt gets from ``errors[detector, rail, row, symbol]``."""
        if not self.labelling.is_coded:
            lost = errors[0] * self._is_lost(errors, 0)[:, None]
            return (self.labelling.wrong_bits(lost, levels, NO_FILTER, rng),)
        return tuple(self.behind(each, errors[each.detector], levels, rng) for each in self.each)

    def behind(
        self, attempt: Attempt, errors: Words, levels: Words, rng: np.random.Generator
    ) -> WrongBits:
        """Return what one attempt gets from its detector's errors."""
        is_filtered = self.detectors[attempt.detector].model.is_modulo
        taps = NO_FILTER if is_filtered or not self.labelling.is_coded else attempt.integer_filter
        return self.labelling.wrong_bits(errors, levels, taps, rng)

    def unnoticed(self, decoder: Decoder) -> list[float]:
        """Return the probability that each attempt's failure passes its decoder and the pad."""
        fraction = self.labelling.step / self.labelling.q
        return [decoder.miscorrection * fraction ** (len(x.integer_filter) - 1) for x in self.each]

    def deciding(self, decoder: Decoder) -> Floats:
        """Return the probability that each attempt is the last, if it and all before it fail."""
        unnoticed = np.array(self.unnoticed(decoder))
        return np.cumprod(np.r_[1, 1 - unnoticed[:-1]]) * np.r_[unnoticed[:-1], 1]

    def cancelling_pairs(self, events: float) -> float:
        """Return how often two uncoded errors in a frame hide each other from the pad's check.

        Each alone would be noticed and retried. The frame has this mean number of error ``events``.
        """
        model, labelling = self.detectors[0].model, self.labelling
        degree = len(model.filters[0]) - 1
        if labelling.is_coded or len(self.detectors) == 1 or not model.is_modulo or not degree:
            return 0.0
        signs = min(labelling.q // labelling.step - 1, 2)
        two_or_more = float(pdtrc(1, events))
        return two_or_more / (signs * 2 ** (degree - 1) * labelling.rails)

    def known_zeros(self, pad: int) -> list[int]:
        """Return how many symbols at the end of a word each attempt knows."""
        return [max(pad + 1 - len(each.integer_filter), 0) for each in self.each]

    def crosses(self, pad: int) -> bool:
        """Say whether a burst can carry on from one word into the next."""
        model = self.detectors[0].model
        strong = np.flatnonzero(np.abs(model.response) > _STRONG_TAP)
        return model.is_modulo or model.response.size == 1 or pad < max(strong[-1], 1)

    def _is_lost(self, errors: Words, number: int) -> NDArray[np.bool_]:
        """Only the pad can show an uncoded error, and only if it is no multiple of I(D)."""
        model, is_wrong = self.detectors[number].model, errors[number].any(axis=(0, 2))
        taps = model.filters[0]
        if not model.is_modulo or len(taps) == 1 or number + 1 == len(self.detectors):
            return is_wrong
        rows = np.pad(errors[number], ((0, 0), (0, 0), (0, len(taps))))
        is_multiple = undo_filter(rows, taps, self.labelling.q, len(taps) - 1)[1]
        return is_wrong & (is_multiple | self._is_lost(errors, number + 1))
