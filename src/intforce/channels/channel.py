"""A channel with intersymbol interference and white Gaussian noise."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.channels.noise import add_noise
from intforce.errors import InputError, real_number
from intforce.limits import MAX_CHANNEL_TAPS, MAX_SNR_DB
from intforce.simd.fir import Fir
from intforce.simd.rails import from_rails, to_rails

_TAP_RANGE = (1e-15, 1e15)  # of the largest tap, so that its square fits a float32


def noise_variance(snr_db: float) -> float:
    """Return E|n|² for symbols of unit power."""
    return 10 ** (-real_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB) / 10)


@dataclass(frozen=True, init=False, eq=False)
class Channel:
    """The paper's H(D): ``y = taps * x + noise``, with ``taps[0]`` the earliest.

    ``name`` labels the channel in results. ``notes`` say what was understood of the file it
    came from, and ``details``, such as the baud rate, tell it from others of the same name.

    >>> Channel([3, 4]).normalized().taps
    array([0.6, 0.8])
    """

    taps: NDArray[Any]
    name: str
    notes: tuple[str, ...] = field(repr=False)
    details: tuple[str, ...] = field(repr=False)

    def __init__(
        self,
        taps: ArrayLike,
        name: str = "",
        notes: tuple[str, ...] = (),
        details: tuple[str, ...] = (),
    ) -> None:
        checked = _checked_taps(taps)
        object.__setattr__(self, "taps", checked)
        object.__setattr__(self, "name", name or _default_name(checked))
        object.__setattr__(self, "notes", tuple(notes))
        object.__setattr__(self, "details", tuple(dict.fromkeys(details)))

    @property
    def is_complex(self) -> bool:
        return self.taps.dtype.kind == "c"

    def normalized(self) -> "Channel":
        """Return the channel at unit energy, where SNR is that of the matched-filter bound."""
        taps = self.taps / np.linalg.norm(self.taps)
        return replace(self, taps=taps, details=(*self.details, "normalized"))

    def apply(
        self,
        sent: ArrayLike,
        snr_db: float | None = None,
        rng: int | np.random.Generator | None = None,
    ) -> NDArray[Any]:
        """Return what is heard: the whole convolution, ``len(taps) - 1`` longer than ``sent``.

        With ``snr_db``, add noise drawn from ``rng``, a seed or a generator. The SNR takes the
        sent power as one, which is what a transmitter sends. The result is float32, or complex64
        if the taps or the samples are complex.
        """
        rails = to_rails(sent)
        heard = self._fir(rails, 0, rails.shape[1] + self.taps.size - 1 if rails.size else 0)
        if snr_db is not None:
            add_noise(heard, noise_variance(snr_db), _generator(rng))
        return from_rails(heard)

    @cached_property
    def _fir(self) -> Fir:
        return Fir(self.taps)


def _generator(rng: int | np.random.Generator | None) -> np.random.Generator:
    if isinstance(rng, np.random.Generator) or (isinstance(rng, int | np.integer) and rng >= 0):
        return np.random.default_rng(rng)
    raise InputError(f"noise needs rng, a seed of 0 or more or a NumPy generator, not {rng!r}")


def _checked_taps(taps: ArrayLike) -> NDArray[Any]:
    try:
        values = np.atleast_1d(np.asarray(taps))
    except ValueError:
        raise InputError("taps must be one list of numbers") from None
    if values.dtype.kind not in "iufc":
        raise InputError(f"taps must be numbers, not {values.dtype.name} values")
    if values.ndim != 1:
        raise InputError(f"taps must be one list of numbers, not of shape {values.shape}")
    if not 1 <= values.size <= MAX_CHANNEL_TAPS:
        raise InputError(f"a channel has 1 to {MAX_CHANNEL_TAPS:,} taps, not {values.size:,}")
    if not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        raise InputError(f"taps must be finite, but tap {index} is {values[index]}")
    values = values.astype(complex) if values.imag.any() else values.real.astype(float)
    if not values.any():
        raise InputError("the taps are all zero, so nothing gets through")
    real_number("the size of the largest tap", np.abs(values).max(), *_TAP_RANGE)
    values.flags.writeable = False
    return values


def _default_name(taps: NDArray[Any]) -> str:
    return ",".join(f"{tap:.4g}" for tap in taps) if taps.size <= 6 else f"{taps.size} taps"
