"""From a built-in scheme's design function to its transmitter and receiver."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from intforce.errors import InputError, whole_number
from intforce.limits import MAX_PILOTS, MIN_PILOTS
from intforce.schemes.options import Options, check_trainable

if TYPE_CHECKING:
    from intforce.equalizers.designer import Designer
    from intforce.schemes.plan import Plan

_SIGNAL_CODE_SCHEMES = "if and le"


@dataclass(frozen=True)
class Build:
    """A built-in scheme's ``build``. It imports on use, so that ``--help`` loads no NumPy."""

    scheme: str
    designs: Mapping[str, str] = field(hash=False)  # ``module:function``, by the kind of frame
    receiver: str = "receiver:Receiver"  # the ``module:class`` that users see run the plan
    trials: bool = field(default=True, compare=False)  # as in ``Options``
    changes_waveform: bool = False  # If so, it sends more than a stream of PAM or QAM levels.
    designer: "Designer | None" = field(default=None, compare=False)  # in place of the model's
    pilot_seed: tuple[int, ...] = field(default=(0,), compare=False)

    def __call__(self, frame: Any, channel: Any, snr_db: float, **options: Any) -> Any:
        from intforce.schemes.receiver import Receiver

        designer = self.designer or self._designer(frame, channel, snr_db, options)
        plan = self.plan(frame, designer, **options)
        receiver = object.__new__(_imported(self.receiver))  # A public constructor designs again.
        Receiver.__init__(receiver, plan)
        return receiver if plan.transmitter is None else (plan.transmitter, receiver)

    def plan(self, frame: Any, designer: "Designer", **options: Any) -> "Plan":
        """Design the scheme, with the statistics that this designer has."""
        from intforce.frames.format import frame_of

        if (kind := frame_of(frame).kind) not in self.designs:
            raise InputError(
                f"a {kind} code works with the schemes {_SIGNAL_CODE_SCHEMES}, not {self.scheme}"
            )
        design = _imported(self.designs[kind])
        plan: Plan = design(frame, designer, Options(**options, trials=self.trials))
        return plan

    def _designer(
        self, frame: Any, channel: Any, snr_db: float, options: Mapping[str, Any]
    ) -> "Designer":
        from intforce.frames.format import frame_of
        from intforce.schemes.pilots import affordable_taps, trained_designer

        known = model_designer(frame, channel, snr_db, Options(**options))
        if (pilots := options.get("pilots")) is None:
            return known
        check_trainable(options, "with pilots,")
        pilots = whole_number("pilots", pilots, MIN_PILOTS, MAX_PILOTS)
        if (taps := options.get("ffe_taps")) is None:
            stages = replace(self, trials=False).plan(frame, known, **options).stages()
            useful = max(
                x.equalizer.feed_forward.size + x.signal.prefilter.size - 1 for x in stages
            )
            taps = min(useful, affordable_taps(channel, pilots))
        constellation = frame_of(frame).constellation
        return trained_designer(channel, snr_db, constellation, pilots, taps, self.pilot_seed)


def model_designer(frame: Any, channel: Any, snr_db: float, options: Options) -> "Designer":
    """Return the designer for this frame's symbols on a known channel."""
    from intforce.equalizers.model_designer import ModelDesigner
    from intforce.frames.format import frame_of

    is_pam = frame_of(frame).rails == 1
    return ModelDesigner(channel, snr_db, options.criterion, *options.ffe, real_symbols=is_pam)


def _imported(path: str) -> Any:
    module, name = path.split(":")
    return getattr(importlib.import_module(f"intforce.schemes.{module}"), name)
