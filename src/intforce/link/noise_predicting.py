"""``if-np``: integer forcing, with a noise-predicting detector ahead of the decoder."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from intforce.channels.channel import Channel
from intforce.equalizers import fir
from intforce.link.filter_trial import rank_filters
from intforce.link.frame import FrameFormat
from intforce.link.integer_forcing import IntegerForcingReceiver
from intforce.link.iterative import IterativeReceiver, shortened
from intforce.link.multistage import Detector
from intforce.link.receiver import Block
from intforce.link.sequence_detector import LEAD, ORDER, Predictor, SequenceDetector
from intforce.link.soft_trellis import can_label

# Floor or ceiling is wrong when the noise passes 1, and a plain slicer when it passes 1/2. So a
# filter with four times the least variance would be no better than plain integer forcing.
_MOST_VARIANCE = 3


def noise_predicting(
    frame: FrameFormat,
    channel: Channel,
    snr_db: float,
    *,
    criterion: str = "mmse",
    integer_filter: ArrayLike | None = None,
    ffe_taps: int | None = None,
) -> IntegerForcingReceiver:
    """One pass of the iterative receiver serves a soft decoder, or echoes beyond the predictor."""
    options: Any = {"criterion": criterion, "integer_filter": integer_filter, "ffe_taps": ffe_taps}
    if not any(code._soft for code in frame.codes):
        receiver = NoisePredictingReceiver(frame, channel, snr_db, **options)
        if not receiver._falls_short() or not (
            integer_filter is None or can_label(receiver.integer_filter)
        ):
            return receiver
    return IterativeReceiver(frame, channel, snr_db, **options)


class NoisePredictingReceiver(IntegerForcingReceiver):
    _lead = LEAD

    def _design(self, integer_filter: ArrayLike | None, search: str) -> None:
        equalizer = self._force(integer_filter, search)
        if integer_filter is None:
            most = _MOST_VARIANCE * equalizer.noise_variance
            settings = self.frame, self._channel, self._criterion, self._ffe_taps
            ranked = map(self._force, rank_filters(type(self), *settings, _any_filter))
            equalizer = next((each for each in ranked if each.noise_variance <= most), equalizer)
        self._adopt(equalizer)
        lags = fir.error_autocorrelation(self._channel, self._snr_db, equalizer, ORDER + 1)
        self._predictor = Predictor(lags)

    def _falls_short(self) -> bool:
        """Say whether feedback from beyond the predictor's reach would gain much."""
        if self._channel.taps.size <= ORDER + 1:
            return False
        settings = self._channel, self._snr_db, self._criterion, self._ffe_taps
        return len(shortened(*settings, loss_db=0.3).target) > ORDER + 1

    def _detector(self, block: Block) -> Detector:
        q, length = self.frame._constellation.levels, self.frame.symbols_per_frame
        return SequenceDetector(self._remove_dither(block), length, q, self._predictor)


def _any_filter(_: NDArray[Any]) -> bool:
    return True
