"""The paper's receiver, as users make it."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from intforce.arguments import ChannelLike, FrameLike, as_channel, suggests_keywords
from intforce.blas import one_blas_thread
from intforce.frames.format import FrameFormat, users_frame
from intforce.schemes.build import model_designer
from intforce.schemes.forcing import linear
from intforce.schemes.options import Options
from intforce.schemes.receiver import Receiver


class IntegerForcingReceiver(Receiver):
    """The paper's receiver, which decodes first and removes the interference afterwards.

    It equalizes the channel to I(D), a target response with integer taps. It then
    removes the dither, and reduces the samples modulo q, the number of levels. What is left is a
    codeword in noise, because I(D) turns one codeword into another. It decodes that word, and then
    divides by I(D) to find the one that was sent (the paper's Section III).

    This is the scheme ``if``. It keeps no state, so threads may share it. Its methods for users are
    ``receive``, ``stream``, ``equalize``, ``llrs`` and ``coded_bits``, as for the receiver of a
    built-in ``Link``.

    Args:
        frame: The transmitter's ``FrameFormat``.
        channel: The ``Channel`` to design for.
        snr_db: The SNR to design for: the power sent over the noise's power in one sample, in dB.
        criterion: What the feed-forward filter minimizes: ``"mmse"`` for the mean squared error, or
            ``"zf"`` for the ISI alone.
        integer_filter: The taps of I(D), earliest first. By default it is the filter of least noise
            among those of at most ``frame.pad + 1`` taps.
        ffe_taps: The length of the feed-forward filter, up to 1,024. By default it is about the
            shortest that comes within 0.01 dB of an unlimited one.
        search: ``"exact"`` or ``"lll"``, as for ``design``.

    Attributes:
        frame: The ``FrameFormat``.
        integer_filter: The taps of I(D): int64, or complex128 with whole parts.
        target: The target response of ``equalize``, which here is I(D).
        noise_variance: The variance of the error in what ``equalize`` returns, as designed.

    Raises:
        InputError: If a given filter is too long for the pad, cannot be undone modulo q, or is
            complex while the modulation is PAM.

    Examples:
        >>> import numpy as np
        >>> import intforce
        >>> frame, channel = intforce.FrameFormat(intforce.BCH(63, 51)), intforce.Channel([1, 0.9])
        >>> bits = np.random.default_rng(0).integers(2, size=(10, frame.bits_per_frame))
        >>> received = channel.apply(intforce.Transmitter(frame).send(bits), snr_db=25, rng=1)
        >>> receiver = intforce.IntegerForcingReceiver(frame, channel, snr_db=25)
        >>> receiver.integer_filter.tolist()
        [1, 1]
        >>> np.array_equal(receiver.receive(received).bits, bits)
        True
    """

    frame: FrameFormat
    integer_filter: NDArray[Any]

    @suggests_keywords
    @one_blas_thread
    def __init__(
        self,
        frame: FrameLike,
        channel: ChannelLike,
        snr_db: float,
        *,
        criterion: str = Options.criterion,
        integer_filter: ArrayLike | None = None,
        ffe_taps: int | None = None,
        search: str = Options.search,
    ) -> None:
        options = Options(
            criterion=criterion, integer_filter=integer_filter, ffe_taps=ffe_taps, search=search
        )
        frame = users_frame(frame)
        designer = model_designer(frame, as_channel(channel), snr_db, options)
        super().__init__(linear.design(frame, designer, options))
