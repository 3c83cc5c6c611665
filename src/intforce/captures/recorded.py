"""A capture as the channel of a simulation."""

import hashlib
from dataclasses import replace
from functools import cached_property
from typing import Any

from intforce.captures.capture import Capture, features_of
from intforce.captures.training import FEEDBACK_TAPS, Fold, folds
from intforce.channels.channel import altered
from intforce.channels.with_snr import ChannelWithSnr
from intforce.equalizers.designer import ChannelModel
from intforce.equalizers.finite import MAX_FFE_TAPS
from intforce.errors import whole_number

_MOST_FEEDBACK_TAPS = 256
_FOLDS_KEPT = 64


class RecordedChannel(ChannelWithSnr):
    """Its taps are those of the Gaussian ``model``, but a simulation replays the capture's samples.

    Its own SNR is the SNDR. At one that is 20·log₁₀(g) dB lower, the samples are fit + g·residual.
    """

    capture: Capture
    _folds: dict[tuple[Any, ...], tuple[Fold, Fold]]

    def __init__(self, capture: Capture) -> None:
        model: Any = capture.model
        super().__init__(model.taps, capture.name, capture.notes, model.details[:1])
        vars(self).update(capture=capture, snr_db=model.snr_db, _folds={})

    @property
    def model(self) -> ChannelWithSnr:
        model: Any = altered(self.capture.model, name=self.name)
        return model

    @cached_property
    def digest(self) -> str:
        """It tells the samples, the symbols and the front end from any others."""
        features = features_of(self.capture)
        found = hashlib.sha256(features.front_end.encode())
        for values in features.signal.samples, features.signal.levels:
            found.update(values.tobytes())
        return found.hexdigest()

    def folds_at(
        self, snr_db: float, ffe_taps: int | None, dfe_taps: int | None
    ) -> tuple[Fold, Fold]:
        """Return the two halves, each with a designer that is trained on the other at this SNR."""
        span = None if ffe_taps is None else whole_number("ffe_taps", ffe_taps, 1, MAX_FFE_TAPS)
        memory = max(whole_number("dfe_taps", dfe_taps or 0, 0, _MOST_FEEDBACK_TAPS), FEEDBACK_TAPS)
        if (key := (snr_db, span, memory)) not in self._folds:
            if len(self._folds) >= _FOLDS_KEPT:
                self._folds.clear()
            gain, model = 10 ** ((self.snr_db - snr_db) / 20), self.model
            features = replace(features_of(self.capture), residual_gain=gain, ffe_taps=span)
            self._folds[key] = folds(features, memory, ChannelModel(model, snr_db, model, snr_db))
        return self._folds[key]


def as_recorded(channel: Any) -> Any:
    """Return a capture as a channel, and anything else as it is."""
    return RecordedChannel(channel) if isinstance(channel, Capture) else channel


def recorded_modulation(channel: object) -> str | None:
    """Return the only modulation that a channel takes, if it is a capture's."""
    return channel.capture.modulation if isinstance(channel, RecordedChannel) else None
