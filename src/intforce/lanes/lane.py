"""The public ``Lane``: it reads the paths, tunes the CTLE and Tx FFE, and acts as a channel."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

from intforce.blas import one_blas_thread
from intforce.channels.units import with_prefix
from intforce.channels.volts import ChannelInVolts
from intforce.errors import InputError, whole_number
from intforce.files.content import printable
from intforce.frames.constellation import Constellation
from intforce.lanes.assumptions import assumptions, mismatches
from intforce.lanes.budget import Budget, budget_of
from intforce.lanes.keys import copied
from intforce.lanes.model import Model, Sampled, Setting
from intforce.lanes.paths import Paths, read_paths
from intforce.lanes.reduction import reduced
from intforce.lanes.tuning import Limits, best_setting
from intforce.lanes.values import Values, read_values
from intforce.limits import MAX_CHANNEL_TAPS


@dataclass(frozen=True, eq=False)
class Hardware:
    """A lane as it was described, before any search. ``keys`` are as they were given."""

    keys: dict[str, Any]
    folder: Path
    values: Values
    paths: Paths
    is_exact: bool

    def model(self, modulation: str) -> Model:
        power = Constellation.named(modulation).peak() ** -2
        return Model(self.paths, self.values.tx, self.values.rx, power)


class Use(NamedTuple):
    """What a lane's settings are chosen for."""

    modulation: str
    limits: Limits


class Lane(ChannelInVolts):
    """A wireline link in volts, after IEEE 802.3's Annex 93A. It serves wherever a channel does.

    A lane is a through path, the crosstalk from its neighbours, and both ends' packages, filters
    and noise. Unlike other channels it has an SNR of its own, so ``snr_db`` may be left out
    wherever it is used. It takes PAM only, and it is not a compliance test.

    The arguments up to ``rx`` are the keys of a lane file, which ``load_channel`` reads. A path is
    the name of a Touchstone file, a scikit-rf network, or ``{"file": name, "ports": [1, 3, 2, 4]}``
    to give its IN+, IN−, OUT+ and OUT−. A quantity is a number in the unit shown, or text with a
    unit of its own, such as ``"413mV"``. The defaults are the ``standard``'s, with a 6-bit ADC.
    Those shown here are 802.3ck KR's, which also serve if no standard is named.

    The keys of ``tx``:

    - ``amplitude``: the peak, which is half the swing. The default is 0.413 V.
    - ``fext_amplitude``, ``next_amplitude``: the same for the aggressors; 0.413 V and 0.608 V.
    - ``rise_time``: from 20% to 80%; 7.5e-12 s.
    - ``ffe``: the taps of its feed-forward equalizer (FFE), earliest first, or ``"best"``; ``[1]``.
    - ``snr_db``: the peak over the transmitter's own noise; 33 dB.
    - ``random_jitter``, ``dual_dirac_jitter``: the rms and the peak; 0.01 and 0.02 UI.

    The keys of ``rx``:

    - ``ctle_db``: the DC gain of each stage of the continuous-time linear equalizer (CTLE), from
      −20 to 0 dB for the first and from −6 to 0 dB for the second. The default is ``"best"``.
    - ``ctle_min_db``: the lowest gains that ``"best"`` tries; ``[-20, -6]``.
    - ``ctle_zeros``, ``ctle_poles``: over the baud rate, with a zero for each stage;
      ``[0.4, 0.0125]`` and ``[0.4, 1, 0.0125]``.
    - ``bandwidth``: the receive filter's 3 dB bandwidth over the baud rate; 0.75.
    - ``noise_density``: the one-sided noise PSD at the CTLE's input; 8.2e-18 V²/Hz.
    - ``adc_bits``: the effective number of bits (ENOB), or 0 for no ADC; 6.

    What is ``"best"`` is chosen for the highest SNR at the slicer of a decision-feedback equalizer
    (DFE) without error propagation. ``Link``, ``simulate`` and ``compare`` choose again if their
    modulation or taps differ.

    Args:
        baud: The symbol rate, as a number or as text such as ``"53.125G"``. ``None`` is the
            standard's rate.
        thru: The through path, or a list of paths to cascade, from the transmitter on.
        fext: The far-end crosstalk (FEXT) aggressors: paths, or patterns of names with ``*``. Each
            runs from its own transmitter to this lane's receiver. A nested list is a cascade.
        next: The near-end crosstalk (NEXT) aggressors, in the same way.
        neighbours: If ``thru`` holds several lanes, what the others are: ``"fext"`` (the default),
            ``"next"`` or ``"none"``, or a list with one of those for each.
        standard: ``"802.3by"``, ``"802.3ck"`` or ``"802.3dj"``, which sets the defaults of
            ``package``, ``tx`` and ``rx``, and the limits on ``"best"``. With 802.3by, give
            ``modulation="pam2"`` too. Values far from their standard's rate get a warning.
        package: The package at each end: a standard's, such as ``"802.3ck-long"``; a dict that
            changes its values; or ``"none"`` if the paths run from die to die. ``None`` is that of
            ``standard``, or without one no package, with a warning in ``notes``.
        extra_loss_db: Insertion loss to add at the Nyquist frequency, as a matched board trace
            that the victim and FEXT pass through, and NEXT does not.
        tx: The transmitter's values, as a dict.
        rx: The receiver's values, as a dict.
        folder: Where the names of files are looked up from.
        name: What results call the lane. By default it is named after the through path.
        modulation: The PAM that sets the symbols' mean power, and that ``"best"`` is for.
        ffe_taps: The number of receiver FFE taps that ``"best"`` is for. The default is no limit.
        dfe_taps: The number of DFE taps, likewise. The default is no limit.
        exact_noise: Whether to simulate the aggressors' symbols, jitter and ADC quantization,
            instead of Gaussian noise with their spectrum. It is slower.

    Attributes:
        snr_db: The power received over that of the lane's own noise, in dB. At any other SNR, all
            the noise is scaled together.
        budget: The link budget at the ADC. ``cursor_mv`` is the main cursor, and
            ``noise_mv`` the rms noise under the keys ``rx``, ``tx``, ``fext``, ``next``,
            ``jitter``, ``adc`` and ``total``. ``snr_db`` has the bound ``matched_filter``, and the
            SNRs of an infinite-length ``dfe`` and linear equalizer ``le``. ``limited_snr_db`` is
            that of the DFE with the taps given, or ``None``. The insertion losses in dB at the
            Nyquist frequency are ``bare_loss_db`` without packages,
            ``channel_and_package_loss_db`` with them, and ``loss_db`` with the dies and the rise
            time too. ``ctle_db`` and ``tx_ffe`` are the settings, given or found, and ``standard``
            is its name or ``None``.
        taps: The sampled pulse response. It is scaled to unit energy, and so is not in volts.
        power: The symbols' mean square when the largest is 1, which is 5/9 for 4-PAM.
        volts: The sampled pulse and the noise's autocorrelation in volts, from which ``taps`` and
            ``noise`` are made.

    Raises:
        InputError: If a key is unknown, a value is out of range, a file cannot be read, or a sweep
            does not cover DC to half the baud rate.

    Examples:
        >>> import numpy as np, skrf
        >>> import intforce
        >>> ghz = np.linspace(0, 40, 801)
        >>> s = 10 ** (-ghz / 20)[:, None, None] * [[0, 1], [1, 0]]  # 1 dB of loss per GHz
        >>> line = skrf.Network(f=ghz, f_unit="GHz", s=s)
        >>> lane = intforce.Lane("25G", line, package="none", tx={"amplitude": "0.5V"})
        >>> round(lane.budget.loss_db, 1)
        12.5
    """

    budget: Budget
    _hardware: Hardware
    _use: Use

    @one_blas_thread
    def __init__(
        self,
        baud: float | str | None,
        thru: Any,
        *,
        fext: Any = (),
        next: Any = (),
        neighbours: Any = None,
        standard: str | None = None,
        package: str | Mapping[str, Any] | None = None,
        extra_loss_db: float | str = 0.0,
        tx: Mapping[str, Any] | None = None,
        rx: Mapping[str, Any] | None = None,
        folder: str | os.PathLike[str] = ".",
        name: str = "",
        modulation: str = "pam4",
        ffe_taps: int | None = None,
        dfe_taps: int | None = None,
        exact_noise: bool = False,
    ) -> None:
        use = _checked_use(modulation, ffe_taps, dfe_taps)
        keys = {"baud": baud, "thru": thru, "fext": fext, "next": next, "neighbours": neighbours}
        keys |= {"standard": standard, "package": package, "extra_loss_db": extra_loss_db}
        keys = copied(keys | {"tx": tx, "rx": rx})
        values = read_values(keys)
        paths = read_paths(values, keys, Path(folder))
        hardware = Hardware(keys, Path(folder).absolute(), values, paths, bool(exact_noise))
        self._settle(hardware, use, str(name) or paths.name)

    @one_blas_thread
    def tuned(self, modulation: str, ffe_taps: int | None, dfe_taps: int | None) -> Self:
        """Choose again the settings that were left to be ``"best"``, for another link.

        Args:
            modulation: The link's PAM, such as ``"pam2"``.
            ffe_taps: A limit on its FFE taps. ``None`` leaves the lane's own as it is.
            dfe_taps: A limit on its DFE taps, in the same way.

        Returns:
            A new lane with its own ``budget`` and ``snr_db``, or this one if nothing differs.
        """
        before = self._use.limits
        use = _checked_use(
            modulation,
            before.ffe_taps if ffe_taps is None else ffe_taps,
            before.dfe_taps if dfe_taps is None else dfe_taps,
        )
        if use == self._use:
            return self
        twin = copy.copy(self)
        vars(twin).clear()
        twin._settle(self._hardware, use, self.name)
        return twin

    def __repr__(self) -> str:
        budget = self.budget
        link = f"{with_prefix(budget.baud, 'Bd')}, loss {budget.loss_db:.1f} dB"
        volts = f"cursor {budget.cursor_mv:.1f} mV, noise {budget.noise_mv['total']:.2f} mV"
        return f"<Lane {self.name}: {link}, {volts}>"

    def _settle(self, hardware: Hardware, use: Use, name: str) -> None:
        """Choose the settings, and become the channel that they give."""
        paths, values, model = hardware.paths, hardware.values, hardware.model(use.modulation)
        if not model(Setting((0,) * len(values.rx.ctle_zeros), (1,))).noise.any():
            raise InputError("the lane has no noise at all, so it has no SNR")
        setting = best_setting(model, values, use.limits)
        sampled, levels = model(setting), Constellation.named(use.modulation).levels
        volts = reduced(sampled, values.tx, levels if hardware.is_exact else None)
        notes = [*paths.notes, *assumptions(values, hardware.keys, paths.kinds)]
        notes += [*mismatches(values, use.modulation), *_search_note(hardware, use, setting)]
        details = with_prefix(values.baud, "Bd"), f"CTLE {_text(setting.ctle_db)} dB"
        labels = name, tuple(map(printable, notes)), details
        order = values.standard.wire_order if values.standard else None
        ChannelInVolts.__init__(self, volts, sampled.power, *labels, wire_order=order)
        budget = budget_of(paths, values, setting, sampled, use.limits)
        vars(self).update(budget=budget, _hardware=hardware, _use=use)


def hardware_of(lane: Lane) -> Hardware:
    return lane._hardware


def sampled_of(lane: Lane) -> Sampled:
    """Return the whole pulse and every spectrum, which are too large to keep."""
    model = lane._hardware.model(lane._use.modulation)
    return model(Setting(lane.budget.ctle_db, lane.budget.tx_ffe))


def rebuilt(lane: Lane, changes: Mapping[str, Any]) -> Lane:
    """Return a lane built afresh for the same use, with some of its top keys changed."""
    hardware, (modulation, limits) = lane._hardware, lane._use
    return Lane(
        **{**hardware.keys, **changes, **limits._asdict()},
        folder=hardware.folder,
        name=lane.name,
        modulation=modulation,
        exact_noise=hardware.is_exact,
    )


def _checked_use(modulation: str, ffe_taps: int | None, dfe_taps: int | None) -> Use:
    if (constellation := Constellation.named(modulation)).is_complex:
        raise InputError(f"a lane has no carrier, so it takes PAM and not {constellation.name}")
    limits = Limits(
        None if ffe_taps is None else whole_number("ffe_taps", ffe_taps, 1, MAX_CHANNEL_TAPS),
        None if dfe_taps is None else whole_number("dfe_taps", dfe_taps, 0, MAX_CHANNEL_TAPS),
    )
    return Use(constellation.name, limits)


def _search_note(hardware: Hardware, use: Use, setting: Setting) -> list[str]:
    found = [f"CTLE {_text(setting.ctle_db)} dB"] * (hardware.values.rx.ctle_db is None)
    found += [f"FFE {_text(setting.ffe)}"] * (hardware.values.tx.ffe is None)
    taps = [
        f"{count} {kind}"
        for kind, count in zip(("FFE", "DFE"), use.limits, strict=True)
        if count is not None
    ]
    receiver = f"{' and '.join(taps)} taps" if taps else "an infinite-length DFE"
    searched = [f"{' and '.join(found)}: the best for {use.modulation} and {receiver}"]
    return (
        searched * bool(found) + ["each noise source is simulated separately"] * hardware.is_exact
    )


def _text(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value:g}" for value in values)
