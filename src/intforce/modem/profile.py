"""The modem transmitter's settings: the frame, the baud rate, the carrier and the preamble."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from intforce.errors import InputError, one_of, real_number
from intforce.files.codes.load_code import load_code
from intforce.frames.constellation import Constellation
from intforce.frames.format import FrameFormat, frame_of, users_frame
from intforce.modem.presets import PRESETS
from intforce.modem.v2.preamble import CHANNEL_PERIODS, LONGEST_PERIOD, PERIODS

SOUND_RATES = 8_000, 192_000
_MIN_SOUND_BAUD = 200  # so that the shortest period, at the highest rate, can still be found


@dataclass(frozen=True)
class Profile:
    """The modem transmitter's settings: a frame format, and the band that carries it.

    The signal fills (1 + ``rolloff``) · ``baud`` Hz around the carrier. Its samples are real, as
    sound is, or complex, as a radio's I/Q samples are. ``named`` gives the settings for common
    channels, and ``read_probe`` the best for one of your own. The arguments after ``sample_rate``
    are given by keyword.

    Attributes:
        frame: The ``FrameFormat``. A PAM frame is sent on both I and Q, as square QAM.
        baud: The symbol rate, in Bd; at least 200 for sound.
        carrier: The centre frequency, in Hz.
        sample_rate: Samples per second; from 8,000 to 192,000 for sound.
        rolloff: The excess bandwidth as a fraction of ``baud``, from 0.01 to 0.5. It is rounded
            to a multiple of 0.002.
        echo: The longest delay spread that the receiver can estimate, in seconds: at most 1 s and
            16,384 symbols. The preamble takes two to four times as long.
        redundancy: The parity of the erasure code across frames, as a fraction of the data, at most
            1. By default it is 0.04, or more if a dropout of 50 ms and a sample slip need it.
        iq: Whether the samples are complex. By default they are if the carrier is 0.

    Raises:
        InputError: If a value is out of range, or the band does not fit the sample rate.

    Examples:
        >>> import intforce
        >>> frame = intforce.FrameFormat(intforce.BCH(255, 223), "pam4")
        >>> profile = intforce.Profile(frame, baud=2000, carrier=1800, sample_rate=8000)
        >>> profile.band, profile.frame.modulation, profile.iq
        ((700.0, 2900.0), 'qam16', False)
    """

    frame: FrameFormat
    baud: float
    carrier: float = 0.0
    sample_rate: float = 48_000
    _: KW_ONLY
    rolloff: float = 0.1
    echo: float = 0.0
    redundancy: float | None = None
    iq: bool | None = None

    def __post_init__(self) -> None:
        carrier = real_number("the carrier", self.carrier, -1e12, 1e12)
        iq = carrier == 0 if self.iq is None else bool(self.iq)
        rates = (1, 1e12) if iq else SOUND_RATES
        checked: dict[str, Any] = {
            "frame": _as_qam(users_frame(self.frame)),
            "baud": real_number("the baud rate", self.baud, 0.1 if iq else _MIN_SOUND_BAUD, 1e12),
            "sample_rate": real_number("the sample rate", self.sample_rate, *rates),
            "rolloff": round(real_number("the roll-off", self.rolloff, 0.01, 0.5) * 500) / 500,
            "echo": real_number("the echo, in seconds,", self.echo, 0, 1),
        }
        if self.redundancy is not None:
            checked["redundancy"] = real_number("the redundancy", self.redundancy, 0, 1)
        vars(self).update(checked, carrier=carrier, iq=iq)
        _check_fit(self)

    @classmethod
    def named(cls, name: str) -> "Profile":
        """Look up the settings for a common kind of channel, at 48,000 samples per second.

        Args:
            name: ``"voice"`` for any channel that carries speech, ``"phone"`` for a G.711 telephone
                line, ``"room"`` for a loudspeaker and a microphone, ``"codec"`` for MP3 or Opus,
                ``"cable"`` for line out to line in, or ``"radio"`` for I/Q.

        Returns:
            A profile that leaves a margin on its kind of channel.

        Examples:
            >>> import intforce
            >>> intforce.Profile.named("phone").band
            (300.0, 3400.0)
        """
        preset = PRESETS[one_of("the profile", name, PRESETS)]
        frame = FrameFormat(load_code(preset.code), preset.modulation, 0)
        return cls(frame, preset.baud, preset.carrier, rolloff=preset.rolloff, echo=preset.echo)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency, to the nearest Hz."""
        half = (1 + self.rolloff) * self.baud / 2
        return round(self.carrier - half, 0), round(self.carrier + half, 0)


def period_of(profile: Profile) -> int:
    """Return the length of one period of the training, in symbols."""
    wanted = profile.echo * profile.baud / CHANNEL_PERIODS
    return next((period for period in PERIODS if period >= wanted), PERIODS[-1])


def _as_qam(frame: FrameFormat) -> FrameFormat:
    if frame.shaping is not None and round(frame.shaping, 3) != frame.shaping:
        raise InputError(f"the header holds three decimals of the shaping, not {frame.shaping}")
    if frame_of(frame).rails == 2:
        return frame
    name = Constellation(frame_of(frame).q, True).name
    return FrameFormat(frame.code, name, frame.pad, dither=frame.dither, shaping=frame.shaping)


def _check_fit(profile: Profile) -> None:
    (low, high), top = profile.band, math.ceil(profile.sample_rate / 2)
    bottom = -top if profile.iq else 0
    if low < bottom or high > top:
        raise InputError(
            f"{profile.baud:,.0f} Bd on a carrier of {profile.carrier:,.0f} Hz fill {low:,.0f} to "
            f"{high:,.0f} Hz, and {profile.sample_rate:,.0f} samples per second hold {bottom:,} to "
            f"{top:,}; change the baud rate, the carrier or the sample rate"
        )
    if profile.echo * profile.baud > CHANNEL_PERIODS * PERIODS[-1]:
        longest = CHANNEL_PERIODS * PERIODS[-1] / profile.baud
        raise InputError(f"at this baud rate the echo can be at most {longest:.3g} s")
    if (samples := profile.sample_rate / profile.baud) * period_of(profile) > 0.95 * LONGEST_PERIOD:
        raise InputError(
            f"{samples:,.0f} samples per symbol are too many; lower the sample rate or the echo"
        )
