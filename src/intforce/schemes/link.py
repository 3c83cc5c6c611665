"""Both ends of one scheme, designed for one channel."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.arguments import ChannelLike, FrameLike, as_channel
from intforce.blas import one_blas_thread
from intforce.channels.channel import Channel, tail_length
from intforce.channels.volts import at_peak, tuned_for, wire_order_of
from intforce.channels.with_snr import needed_snr_db
from intforce.errors import InputError
from intforce.frames.format import frame_of, users_frame
from intforce.origin import is_built_in
from intforce.schemes.checks import check_sent, checked_ends, checked_result
from intforce.schemes.plan import Plan
from intforce.schemes.receiver import Received, plan_of
from intforce.schemes.registry import ETHERNET, SCHEMES, as_scheme, check_options
from intforce.schemes.scheme import Scheme, build_ends, needs_channel
from intforce.simd.rails import OwnSamples


class Link:
    """The transmitter and the receiver of one scheme, designed for one channel.

    A scheme is a way to get frames across a channel. These are built in:

    - Integer forcing: ``if`` is the paper's receiver, ``if-np`` also predicts the noise, and
      ``if-turbo`` iterates with the decoder. ``rsse`` and ``rsse-turbo`` are the last two with no
      integer filter.
    - ``le`` is a linear equalizer.
    - Decision-feedback equalizers (DFEs): ``dfe`` feeds back its own decisions, ``dfe-interleaved``
      decoded words, and ``dfe-ideal`` what was sent. ``dfe-gray`` has Gray labels and one code over
      all bits, and ``dfe-precoded`` adds a 1/(1 + D) precoder to that.
    - Sequence detectors: ``mlse`` is the Viterbi algorithm, and ``turbo`` iterates with the
      decoder. ``mlse-precoded`` and ``turbo-precoded`` put a modulo precoder P(D) ahead of them.
    - ``thp`` is Tomlinson-Harashima precoding.
    - ``ofdm`` is coded OFDM, and ``ofdm-loaded`` fits each subcarrier's bits and power to the
      channel.
    - ``ethernet-dfe``, ``ethernet-mlse``, ``ethernet-dfe-precoded`` and ``ethernet-mlse-precoded``
      send the KP4 FEC, RS(544,514), on Gray 4-PAM, whatever frame is given.

    The schemes' options are keywords, here and in ``simulate``, ``compare`` and ``choose_frame``. A
    scheme ignores those of others, so one set serves a list of schemes. ``None`` means the default.

    - ``criterion``: ``"mmse"`` (the default) for minimum mean squared error, or ``"zf"`` for zero
      forcing. It is for all but the four sequence detectors and the OFDMs.
    - ``integer_filter``: the taps of I(D), in place of the best, for ``if``, ``if-np`` and
      ``if-turbo``.
    - ``search``: ``"exact"`` (the default) or ``"lll"``, as in ``design``, for ``if``.
    - ``ffe_taps``: a limit on the feed-forward filter's taps, for all but the OFDMs.
    - ``precursor_taps``: how many of the ``ffe_taps`` precede the main tap. By default it is the
      best number for each scheme.
    - ``ffe_bits``: the word length, with its sign, to which that filter's taps are rounded.
    - ``pilots``: train the equalizers on this many noisy known symbols, in place of designing them
      from the channel. ``simulate`` and ``compare`` train afresh every ``frames_per_draw`` frames.
    - ``dfe_taps``: a limit on the feedback filter's taps, for the five DFEs and ``thp``.
    - ``iterations``: the most passes of the detector, for the schemes with ``turbo`` in their
      names. The default is 8.
    - ``states``: the most states in the trellis of the four sequence detectors. The default is 256.
    - ``rsse_states``, ``rsse_taps``: limits on the states and the feedback taps of ``if-np``,
      ``rsse`` and their turbo forms. With either, they have one trellis and make one attempt. On an
      LDPC frame, the two precoded sequence detectors take these in place of ``states``.
    - ``precoder``: the taps of P(D), in place of the best for the channel, for ``mlse-precoded``
      and ``turbo-precoded``.
    - ``depth``: the frames in a block of ``dfe-interleaved``. The default is 128.
    - ``prefix``: the samples in the OFDMs' cyclic prefix. By default it is as long as the channel
      needs.
    - ``gray_code``: the ``Code`` of ``dfe-gray``, ``dfe-precoded`` and the OFDMs. By default it is
      the nearest to the frame's in length and parity.
    - ``bit_mux``, ``interleave``: for Ethernet's links, how many streams of code symbols are
      multiplexed bit by bit, and how many codewords are interleaved. By default they are those of a
      lane's standard, or else 1. A frame is still one codeword.

    Args:
        scheme: One of the names above, or a ``Scheme`` of your own.
        frame: The ``FrameFormat`` to send. Some schemes send a frame of their own, as near to it as
            they can.
        channel: The ``Channel`` that ``carry`` sends over.
        snr_db: The power sent over the noise's power in one sample, in dB. A ``Lane`` has its own
            by default, and any other channel needs one.
        assumed_channel: The channel that both ends are designed for, if it is not the true one. Its
            first tap is taken to come at the same time as the true one's, and its scale counts.
        **options: The options above, or those of your own scheme.

    Attributes:
        scheme: The scheme's name.
        frame: The frame that is really sent. Take ``bits_per_frame``, ``symbols_per_frame``,
            ``frames_per_block`` and ``rate`` from it, and not from the one that was given.
        transmitter: The sending end, with the method ``send`` of a ``Transmitter``.
        receiver: The receiving end, with ``receive``. A built-in one also has ``stream``,
            ``equalize``, ``llrs``, ``coded_bits``, ``frame``, ``latency``, ``target`` and
            ``noise_variance``, as an ``IntegerForcingReceiver`` does. But ``dfe-ideal`` cannot
            stream, and Ethernet's MLSE gives no LLRs.
        channel: The true channel. A ``Lane`` is tuned for this link, and scaled to its signal's
            peak.
        snr_db: The SNR, given or the lane's own.

    Raises:
        InputError: If the scheme or an option is unknown, or the scheme cannot run with this frame
            on this channel.

    Examples:
        >>> import numpy as np
        >>> import intforce
        >>> frame, channel = intforce.FrameFormat(intforce.BCH(63, 51)), intforce.Channel([1, 0.5])
        >>> link = intforce.Link("dfe", frame, channel, snr_db=25, dfe_taps=1)
        >>> bits = np.ones((3, link.frame.bits_per_frame), int)
        >>> link.carry(bits, rng=1).ok.tolist()
        [True, True, True]
    """

    @one_blas_thread
    def __init__(
        self,
        scheme: str | Scheme,
        frame: FrameLike,
        channel: ChannelLike,
        snr_db: float | None = None,
        *,
        assumed_channel: "ChannelLike | None" = None,
        **options: Any,
    ) -> None:
        self._scheme, frame = as_scheme(scheme), users_frame(frame)
        check_options(options, [self._scheme], Link)
        modulation, peak = frame.modulation, self._scheme.peak or frame_of(frame).peak

        def tuned(given: ChannelLike) -> Channel:
            return at_peak(tuned_for(as_channel(given), modulation, options), peak)

        self.channel = self._assumed = tuned(channel)
        snr_db = needed_snr_db(self.channel) if snr_db is None else snr_db
        self.scheme, self.snr_db = self._scheme.name, snr_db
        if assumed_channel is not None:
            if options.get("pilots") is not None:
                raise InputError("a receiver that is trained on pilots assumes no channel")
            self._assumed = tuned(assumed_channel)
            if frame_of(frame).rails == 1 and self._assumed.is_complex != self.channel.is_complex:
                raise InputError(
                    "with PAM, channel and assumed_channel must both be real or both be complex"
                )
        options = with_lane_defaults(self._scheme, self.channel, options)
        self._needs_channel = needs_channel(self._scheme, options)
        built = build_ends(self._scheme, (frame, self._assumed, snr_db), options)
        self.transmitter, self.receiver, self.frame = checked_ends(self.scheme, built, frame)

    @property
    def transmitter_needs_channel(self) -> bool:
        """Whether the transmitter has to know the channel, as a precoder fitted to it does."""
        return self._needs_channel

    @one_blas_thread
    def carry(self, bits: ArrayLike, rng: int | np.random.Generator) -> Received:
        """Send bits through the transmitter, the noisy channel and the receiver.

        Args:
            bits: Zeros and ones ``(frames, frame.bits_per_frame)``. The frames must be a multiple
                of ``frame.frames_per_block``, which is 1 unless the scheme interleaves.
            rng: A seed of 0 or more, or a NumPy generator, from which to draw the noise.

        Returns:
            The bits that came out, in the same shape, and whether each frame decoded.

        Raises:
            InputError: If the bits have the wrong shape, or are not all 0 or 1.
        """
        return receive(self, transmit(self, bits, rng))

    def __repr__(self) -> str:
        assumed = "" if self._assumed is self.channel else f", designed for {self._assumed.name}"
        setting = f"{self.channel.name} at {float(self.snr_db):g} dB{assumed}"
        return f"<Link {self.scheme} on {setting}: {self.frame.rate:.3f} bits a symbol>"


def with_lane_defaults(scheme: Scheme, channel: object, given: Mapping[str, Any]) -> dict[str, Any]:
    """Give Ethernet's links the order on the wire of a lane's standard, unless one is given."""
    defaults = wire_order_of(channel) if scheme.name in ETHERNET else {}
    return dict(given) | {name: x for name, x in defaults.items() if given.get(name) is None}


class Transmission(NamedTuple):
    """The bits of some frames, and their samples before and after the channel."""

    bits: Any
    sent: NDArray[Any]
    received: NDArray[Any]


def transmit(link: Link, bits: ArrayLike, rng: int | np.random.Generator) -> Transmission:
    """Pass bits through a link's transmitter and its noisy channel."""
    is_ours = is_built_in(link.transmitter)
    sent = link.transmitter.send(bits if is_ours else np.array(bits))
    if not is_ours:
        frames = np.size(bits) // link.frame.bits_per_frame
        check_sent(link.scheme, sent, frames * link.frame.bits_per_frame / link.frame.rate)
    if is_built_in(link.channel):
        received = link.channel.apply(sent.view(OwnSamples) if is_ours else sent, link.snr_db, rng)
        received = received.view(OwnSamples) if is_built_in(link.receiver) else received
    else:  # A user's channel may work in place, and an ideal receiver is yet to see what was sent.
        received = link.channel.apply(np.array(sent), link.snr_db, rng)
    if link._assumed is not link.channel and len(received):
        length = len(sent) + tail_length(link._assumed)  # for which the receiver expects a signal
        received = np.pad(received[:length], (0, max(length - len(received), 0)))
    return Transmission(bits, sent, received)


def receive(link: Link, transmission: Transmission) -> Received:
    """Run a link's receiver. Only an ideal one is shown what was sent."""
    bits, sent, received = transmission
    result = link.receiver.receive(received, *([sent] if link._scheme.sees_sent else []))
    shape = np.size(bits) // link.frame.bits_per_frame, link.frame.bits_per_frame
    return checked_result(link.scheme, link.receiver, result, shape)


def built_in_plan(link: Link) -> Plan | None:
    """Return the plan of a built-in scheme. A user's scheme has none that can be relied on."""
    return plan_of(link.receiver) if link.scheme in SCHEMES else None
