"""``if-turbo``: the soft noise-predicting detector, iterating with a soft decoder.

The feed-forward filter here does not depend on I(D), which only says whose parities the decoder
gets. So a frame that fails is tried again: with more states, then behind the next best filter.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.channels.channel import Channel
from intforce.codes.code import Flags, Words
from intforce.equalizers import fir
from intforce.equalizers.integer_filter import checked_filter
from intforce.errors import InputError, whole_number
from intforce.link.filter_trial import rank_filters
from intforce.link.frame import FrameFormat
from intforce.link.integer_forcing import IntegerForcingReceiver, decode_and_undo
from intforce.link.receiver import Block
from intforce.link.soft_detector import SoftDetector
from intforce.link.soft_trellis import MAX_LABEL_TAPS, SoftTrellis, can_label

_FEEDBACK_TAPS = 16
_LEAD = 64  # symbols before a frame on which the survivors settle, if the pad is too short
_MEMORY, _MORE_MEMORY = 4, 6  # parities in a state


def iterative(
    frame: FrameFormat,
    channel: Channel,
    snr_db: float,
    *,
    criterion: str = "mmse",
    integer_filter: ArrayLike | None = None,
    ffe_taps: int | None = None,
    iterations: int = 8,
) -> IntegerForcingReceiver:
    """Each code gets its soft decoder, if it has one."""
    options: Any = {"criterion": criterion, "integer_filter": integer_filter, "ffe_taps": ffe_taps}
    return IterativeReceiver(frame._softened, channel, snr_db, **options, iterations=iterations)


class IterativeReceiver(IntegerForcingReceiver):
    def __init__(
        self,
        frame: FrameFormat,
        channel: Channel,
        snr_db: float,
        *,
        iterations: int = 1,
        **options: Any,
    ) -> None:
        self._passes = whole_number("iterations", iterations, 1, 100)
        super().__init__(frame, channel, snr_db, **options)

    def _design(self, integer_filter: ArrayLike | None, search: str) -> None:
        frame, constellation = self.frame, self.frame._constellation
        equalizer = fir.decision_feedback(
            self._channel,
            self._snr_db,
            criterion=self._criterion,
            ffe_taps=self._ffe_taps,
            dfe_taps=_FEEDBACK_TAPS,
            unbiased=False,
        )
        self._use(equalizer)
        self._lead = frame.pad if len(equalizer.target) <= frame.pad + 1 else _LEAD
        filters = self._filters(integer_filter)
        self.integer_filter = filters[0]
        coupled = self._channel.is_complex or any(taps.imag.any() for taps in filters)
        power = np.inf if self._criterion == "zf" else frame._spacing**-2 / constellation.rails
        small, large = (
            SoftTrellis(equalizer.target, self._variance, power, coupled, memory + coupled)
            for memory in (_MEMORY, _MORE_MEMORY)
        )
        self._attempts = [(small, filters[0])]
        if self._passes > 1:
            self._attempts += [(large, taps) for taps in filters[:2]]

    def _filters(self, given: ArrayLike | None) -> list[NDArray[Any]]:
        if given is None:
            # The filter is only a label here, so MMSE may rank them even where ZF cannot.
            settings = self.frame, self._channel, "mmse", self._ffe_taps
            return rank_filters(IterativeReceiver, *settings, can_label)
        taps = self._checked(checked_filter(given, self.frame.pad + 1))
        if not can_label(taps):
            raise InputError(
                f"the soft detector needs a filter of at most {MAX_LABEL_TAPS} taps whose first "
                "is real and odd"
            )
        return [taps]

    def _detector(self, block: Block) -> SoftDetector:
        return SoftDetector.of_block(
            self.frame, block, self._lead, *self._attempts[0], self._passes
        )

    def _decode(self, block: Block) -> tuple[Words, Flags]:
        first = self._detector(block)
        bits, ok = decode_and_undo(self.frame, first, self.integer_filter)
        for trellis, taps in self._attempts[1:]:
            if (failed := np.flatnonzero(~ok)).size:
                again, good = decode_and_undo(self.frame, first.retry(failed, trellis, taps), taps)
                bits[failed[good]], ok[failed] = again[good], good
        return bits, ok
