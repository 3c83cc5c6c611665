"""The header with the transmitter's settings, as docs/reference/signal-format.md defines it."""

import functools
import hashlib
import re
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from intforce.arguments import as_codes
from intforce.codes.code import joined_names
from intforce.codes.ldpc.quasi_cyclic import QuasiCyclicLDPC
from intforce.errors import InputError
from intforce.frames.constellation import Constellation
from intforce.frames.format import FrameFormat, frame_of
from intforce.modem.code_text import codes_text
from intforce.modem.payload import CRC_BYTES, crc
from intforce.modem.profile import Profile
from intforce.modem.v2.ordered_statistics import candidate_messages
from intforce.modem.v2.outliers import robust_weights
from intforce.modem.v2.preamble import HEADER_PERIODS, Symbols, pseudorandom_bits, qpsk, qpsk_errors

VERSION = 2
IQ, CONTINUOUS, PROBE = 1, 2, 4  # the flags
_NAME_BYTES = 32
_FIELDS = struct.Struct(f">BBBBHBHIfff3s{_NAME_BYTES}s")
_ALPHABET = " 0123456789,:+-.abcdefghijklmnopqrstuvwxyz"
_MAX_NAME_LENGTH = 47  # 42⁴⁷ < 256³²
_NUMBERS_ONLY = re.compile(r"(?:\+?(?!alist:|qc:)[a-z-]+:[0-9,.-]+)+")  # A header names no file.


class Header(NamedTuple):
    version: int
    flags: int
    top_level: int  # q − 1
    pad: int
    shaping: int  # in thousandths of a bit, or 0 for none
    rolloff: int  # in units of 0.002
    parity: int  # blocks in each group
    length: int  # of the file
    baud: float
    carrier: float
    sample_rate: float
    digest: bytes  # of the codes
    name: bytes  # of the codes, or zeros if they have none that fits

    @classmethod
    def of(cls, profile: Profile, parity: int, length: int, flags: int = 0) -> "Header":
        frame = profile.frame
        flags |= IQ * bool(profile.iq) | CONTINUOUS * (frame.dither == "continuous")
        return cls(
            *(VERSION, flags, frame_of(frame).q - 1, frame.pad),
            *(round(1000 * (frame.shaping or 0)), round(500 * profile.rolloff), parity, length),
            *(profile.baud, profile.carrier, profile.sample_rate),
            *(_digest(frame.codes), _packed(_name(frame.codes))),
        )

    @classmethod
    def decode(cls, symbols: Symbols, variance: float) -> "Header | None":
        """Decode unbiased estimates of the header's symbols, whose errors have this variance.

        Symbols in a burst of errors, as from a click or a dropout, count as erasures.
        """
        weights = robust_weights(qpsk_errors(symbols), 1)
        values = (symbols * weights).astype(np.complex64).view(np.float32)
        values = values * (1 - 2 * pseudorandom_bits("header", values.size).astype(np.float32))
        combined = values.reshape(-1, _code().n).sum(axis=0)
        message = np.packbits(_code().decode_soft(combined * 8**0.5 / variance).messages)
        header = cls._first_valid([message])
        if header is None and weights.min() < 1:
            generator = _code().encode(np.eye(_code().k, dtype=np.uint8))
            return cls._first_valid(candidate_messages(generator, combined))
        return header

    @classmethod
    def _first_valid(cls, messages: Iterable[Any]) -> "Header | None":
        """Return the first of these arrays of bytes whose CRC holds."""
        for octets in map(bytes, messages):
            with suppress(OverflowError):
                if (header := cls(*_FIELDS.unpack(octets[:-CRC_BYTES]))).with_crc() == octets:
                    return header
        return None

    def with_crc(self) -> bytes:
        fields = _FIELDS.pack(*self)
        return fields + crc(fields)

    def symbols(self, period: int) -> Symbols:
        word = _code().encode(np.unpackbits(np.frombuffer(self.with_crc(), np.uint8)))
        count = 2 * HEADER_PERIODS * period
        return qpsk(np.resize(word, count) ^ pseudorandom_bits("header", count))

    def profile(self, codes: Sequence[Any] | None = None) -> Profile:
        """Return the sender's settings. ``codes`` may give other decoders or unnamed codes."""
        if self.version != VERSION:
            raise InputError(
                f"the signal has format version {self.version}, and this release reads 1 and 2"
            )
        name = _unpacked(self.name)
        if codes is None:
            if not _NUMBERS_ONLY.fullmatch(name):
                raise InputError("the header has no room for the sender's code; give its --code")
            codes = as_codes(name)
        if _digest(codes) != self.digest:
            given = joined_names(codes)
            raise InputError(f"it was sent with {name or 'another code'}, not with --code {given}")
        frame = FrameFormat(
            codes,
            Constellation(self.top_level + 1, True).name,
            self.pad,
            dither="continuous" if self.flags & CONTINUOUS else "discrete",
            shaping=self.shaping / 1000 or None,
        )
        rates = self.baud, self.carrier, self.sample_rate
        return Profile(frame, *rates, rolloff=self.rolloff / 500, iq=bool(self.flags & IQ))


@functools.cache
def _code() -> QuasiCyclicLDPC:
    return QuasiCyclicLDPC.nr(1024, 512)


def _digest(codes: Sequence[Any]) -> bytes:
    return hashlib.sha256(codes_text(codes).encode()).digest()[:3]


def _name(codes: Sequence[Any]) -> str:
    """Return the ``--code`` text that rebuilds exactly these codes, or "" if there is none."""
    name = joined_names(codes)
    if len(name) <= _MAX_NAME_LENGTH and _NUMBERS_ONLY.fullmatch(name):
        with suppress(InputError):
            return name if _digest(as_codes(name)) == _digest(codes) else ""
    return ""


def _packed(name: str) -> bytes:
    digits = (_ALPHABET.index(letter) * len(_ALPHABET) ** at for at, letter in enumerate(name))
    return sum(digits).to_bytes(_NAME_BYTES)


def _unpacked(octets: bytes) -> str:
    number, base = int.from_bytes(octets), len(_ALPHABET)
    return "".join(_ALPHABET[number // base**at % base] for at in range(_MAX_NAME_LENGTH)).rstrip()
