"""One scheme on one channel: all that decides a curve, and how a store tells it from others."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.captures.recorded import RecordedChannel
from intforce.channels.channel import Channel, noise_of
from intforce.channels.fading import Fading
from intforce.channels.volts import ChannelInVolts
from intforce.codes.algebraic.bch import BCH
from intforce.codes.code import Code, joined_names
from intforce.detectors.full_trellis.screening import can_screen
from intforce.errors import InputError, whole_number
from intforce.frames.format import FrameFormat, frame_of, users_frame
from intforce.frames.nested import NestedFrame
from intforce.frames.wire_order import WireOrder
from intforce.limits import MAX_FRAMES_PER_DRAW
from intforce.origin import is_built_in
from intforce.schemes.link import Link, with_lane_defaults
from intforce.schemes.registry import ETHERNET, SCHEMES, with_build
from intforce.schemes.scheme import Scheme, options_for, takes
from intforce.simulation.revisions import revision_of
from intforce.simulation.storage.fingerprint import Fingerprint

FRAMES_PER_DRAW = 4
_GROUP_SYMBOLS, _MOST_DRAWS = 2**19, 128  # in a group of fading draws
_GROUP_TAPS = 512  # A group on channels of n taps has at most (this / n)² draws, or two.
_GROUPED_OPTIONS = {"criterion": "mmse", "search": "exact"}
_GROUPED_FILTER_TAPS = 16  # Past this, the search for I(D) takes most of the time.


@dataclass(frozen=True, eq=False)
class Experiment:
    """``options`` may include those of other schemes. ``name`` is what results call the channel."""

    channel: Channel | Fading
    frame: FrameFormat
    scheme: Scheme
    options: Mapping[str, Any]
    seed: int = 0
    frames_per_draw: int = FRAMES_PER_DRAW
    assumed_channel: Channel | None = None
    name: str = ""
    is_stored: bool = False

    def __post_init__(self) -> None:
        checked_channel_or_fading(self.channel)
        users_frame(self.frame)
        whole_number("seed", self.seed, 0, 2**64 - 1)
        frames = whole_number("frames_per_draw", self.frames_per_draw, 1, MAX_FRAMES_PER_DRAW)
        vars(self)["frames_per_draw"] = frames
        if self.assumed_channel is not None and self.is_replayed:
            raise InputError("a capture's receivers are trained, so they assume no channel")
        vars(self)["name"] = self.name or self.channel.name
        given = with_lane_defaults(self.scheme, self.channel, self.options)
        vars(self)["options"] = options_for(self.scheme, given)
        if self.scheme.name in ETHERNET and frame_of(self.frame).q % 2 == 0:
            # It sends a frame of its own. So that one store serves every --code, take the default.
            vars(self)["frame"] = FrameFormat(BCH(1023, 923), self.frame.modulation)
        vars(self)["_settings"] = self._describe()  # now, before a run can change a user's part

    @property
    def is_replayed(self) -> bool:
        return isinstance(self.channel, RecordedChannel)

    @property
    def drops_shaping(self) -> bool:
        return self.frame.shaping is not None and takes(self.scheme, "gray_code")

    def modelled(self) -> "Experiment":
        """Return the same on a capture's Gaussian model; or itself, if it has no capture."""
        if not isinstance(self.channel, RecordedChannel):
            return self
        return replace(self, channel=self.channel.model)

    @property
    def has_pilots(self) -> bool:
        return self.scheme.name in SCHEMES and self.options.get("pilots") is not None

    @property
    def draws_per_group(self) -> int:
        """How many draws of a fading ensemble are designed and run together, as a power of two.

        A group cannot be interrupted, and is saved only when it ends. So it has fewer draws where
        each takes longer, to send or to design.
        """
        if type(self.channel) is not Fading or not self._has_grouped_design:
            return 1
        symbols = self.frames_per_draw * self.frame.symbols_per_frame
        draws = min(_GROUP_SYMBOLS // symbols, max((_GROUP_TAPS // self.channel.length) ** 2, 2))
        return min(2 ** max(draws.bit_length() - 1, 0), _MOST_DRAWS)

    @property
    def _has_grouped_design(self) -> bool:
        """Whether this is integer forcing on a nested frame, designed by default with no trial."""
        frame, scheme = frame_of(self.frame), self.scheme
        if scheme.name not in SCHEMES or self.assumed_channel:
            return False
        changed = {name for name, value in self.options.items() if value is not None}
        changed -= {name for name, x in _GROUPED_OPTIONS.items() if self.options.get(name) == x}
        return (
            takes(scheme, "integer_filter")
            and changed <= {"iterations"}
            and isinstance(frame, NestedFrame)
            and frame.pad < _GROUPED_FILTER_TAPS
            and (scheme.name == "if" or can_screen(frame))  # The others would run a trial.
        )

    def link(self, channel: Channel, snr_db: float, draw: int = 0) -> Link:
        """Design for the channel, or for one draw of the ensemble or of the pilots."""
        scheme, assumed = self.scheme, self.assumed_channel
        if isinstance(self.channel, Fading) and assumed is None:
            scheme = with_build(scheme, trials=False)
        if self.has_pilots:
            scheme = with_build(scheme, pilot_seed=(self.seed, draw))
        return Link(scheme, self.frame, channel, snr_db, assumed_channel=assumed, **self.options)

    def settings(self) -> dict[str, Any]:
        """Return, as plain JSON values, what the counts depend on. Names are left out."""
        return dict(vars(self)["_settings"])

    def own_parts(self) -> dict[str, Any]:
        """Return the parts that a user wrote, which no name or size can tell apart."""
        parts = {f"code {level}": code for level, code in enumerate(self.frame.codes)}
        parts |= {name: code for name, code in self.options.items() if isinstance(code, Code)}
        own: dict[str, Any] = {name: code for name, code in parts.items() if not is_built_in(code)}
        for name, channel in ("channel", self.channel), ("assumed channel", self.assumed_channel):
            if channel is not None and not is_built_in(channel):
                own[name] = channel
            elif isinstance(channel, Channel) and not is_built_in(noise_of(channel)):
                own[name.replace("channel", "noise")] = noise_of(channel)
        if self.scheme.name not in SCHEMES:
            traits = self.scheme.sees_sent, self.scheme.stateless, self.scheme.peak
            own[f"scheme {self.scheme.name}"] = self.scheme.build, traits, self.options
        return own

    def _describe(self) -> dict[str, Any]:
        channel, frame, is_complex = self.channel, self.frame, frame_of(self.frame).rails == 2
        options = {name: _plain(value) for name, value in self.options.items() if value is not None}
        if self.scheme.name in ETHERNET:  # An order of 1 is the same as none.
            options = {x: y for x, y in options.items() if x not in WireOrder._fields or y != 1}
        setting = self.scheme, self.options, frame.codes, self.assumed_channel or channel
        revision = revision_of(
            *setting, fades=isinstance(channel, Fading), is_grouped=self.draws_per_group > 1
        )
        settings: dict[str, Any] = {
            "revision": revision,
            "channel": channel.settings() if isinstance(channel, Fading) else _digest(channel.taps),
            "fading": isinstance(channel, Fading),
            "code": joined_names(frame.codes),
            "modulation": frame.modulation,
            "pad": frame.pad,
            "dither": frame.dither,
            "scheme": self.scheme.name,
            "options": options,
            "seed": int(self.seed),
            "complex_symbols": is_complex,
            "complex_noise": is_complex or channel.is_complex,
        }
        if frame.shaping is not None and not self.drops_shaping:
            settings["shaping"] = frame.shaping
        return settings | ({"parts": parts} if (parts := self._part_digests()) else {})

    def _part_digests(self) -> dict[str, str]:
        """Return a digest of each thing that the other settings do not cover."""
        digests = {}
        if isinstance(self.channel, RecordedChannel):
            digests["capture"] = self.channel.digest
        if self.assumed_channel is not None:
            digests["assumed channel"] = _digest(self.assumed_channel.taps)
        for name, channel in ("noise", self.channel), ("assumed noise", self.assumed_channel):
            if isinstance(channel, Channel) and np.size(noise_of(channel).autocorrelation) > 1:
                digests[name] = _digest(np.asarray(noise_of(channel).autocorrelation))
            if isinstance(channel, ChannelInVolts):
                volts = channel.volts
                digests[name] = _digest(np.r_[volts.steady, volts.driven] / volts.lags(1)[0])
                if volts.impairments:
                    digests[f"exact {name}"] = _digest(volts.impairments.values())
        for name, part in self.own_parts().items():
            try:
                digests[name] = Fingerprint(part).digest if self.is_stored else ""
            except InputError as error:
                raise InputError(
                    f"a store cannot tell your {name} from others, as {error}; run without one"
                ) from None
        return digests


def checked_channel_or_fading(channel: object) -> Channel | Fading:
    if not isinstance(channel, Channel | Fading):
        raise InputError(f"channel must be a Channel or a Fading, not a {type(channel).__name__}")
    return channel


def wire_order(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return ``bit_mux`` and ``interleave`` if the settings are of one of Ethernet's links."""
    fields = WireOrder._fields if settings["scheme"] in ETHERNET else ()
    return {name: settings["options"].get(name, 1) for name in fields}


def essential(settings: dict[str, Any]) -> dict[str, Any]:
    """Leave out the frame that one of Ethernet's links was given, since it sends its own."""
    unused = (
        ("code", "modulation", "pad", "dither", "shaping") if settings["scheme"] in ETHERNET else ()
    )
    return {name: value for name, value in settings.items() if name not in unused}


def canonical(settings: Mapping[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True, separators=(",", ":"))


def _digest(values: NDArray[Any]) -> str:
    """Single precision, as in the kernels, hides how one machine or another rounded them."""
    return hashlib.sha256((values.astype("<c8") + 0).astype("<c8").tobytes()).hexdigest()


def _plain(value: Any) -> Any:
    """Return an option as JSON. That of a user's scheme is in its fingerprint too, in full."""
    if isinstance(value, Code):
        return value.name
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | int | float):
        return value
    try:
        taps = np.asarray(value, complex).ravel() + 0
    except (TypeError, ValueError):
        return type(value).__name__
    return ",".join(f"{tap:g}" if tap.imag else f"{tap.real:g}" for tap in taps)
