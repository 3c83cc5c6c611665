"""The paper's receiver without its equalizer, for users who bring their own."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.arguments import FrameLike, suggests_keywords
from intforce.blas import one_blas_thread
from intforce.equalizers.designer import ReceivedSignal
from intforce.equalizers.equalizer import Equalizer
from intforce.errors import real_number
from intforce.frames.format import FrameFormat, frame_of, users_frame
from intforce.schemes.forcing.linear import usable_filter
from intforce.schemes.plan import Plan
from intforce.schemes.receiver import Receiver
from intforce.schemes.stages.forcing import ModuloStage, SignalCodeStage
from intforce.schemes.stages.linear import LinearStage


class BackEnd(Receiver):
    """All that follows an equalizer of your own: the dither, the modulo, the decoders and 1/I(D).

    It does no filtering. Its ``receive``, ``stream`` and ``llrs`` take your equalizer's output,
    which must be the samples that were sent convolved with I(D), in step with them and on their
    scale. With I(D) = 1 it slices to the nearest level, which does better than a modulo.

    Args:
        frame: The transmitter's ``FrameFormat``.
        integer_filter: The taps of the I(D) that you equalize to, earliest first.
        noise_variance: Your equalizer's mean squared error, for symbols of unit power. It scales
            the LLRs, so a hard decoder ignores it.

    Attributes:
        frame: The ``FrameFormat``.
        integer_filter: The taps of I(D).

    Raises:
        InputError: If the filter is too long for the pad, or cannot be undone modulo q.

    Examples:
        >>> import numpy as np
        >>> import intforce
        >>> frame = intforce.FrameFormat("bch:63,51")
        >>> bits = np.random.default_rng(0).integers(2, size=(10, frame.bits_per_frame))
        >>> equalized = np.convolve(intforce.Transmitter(frame).send(bits), [1, 2, 1])
        >>> back_end = intforce.BackEnd(frame, [1, 2, 1], noise_variance=0.01)
        >>> np.array_equal(back_end.receive(equalized).bits, bits)
        True
    """

    frame: FrameFormat
    integer_filter: NDArray[Any]

    @suggests_keywords
    @one_blas_thread
    def __init__(
        self, frame: FrameLike, integer_filter: ArrayLike = (1,), *, noise_variance: float
    ) -> None:
        frame = users_frame(frame)
        own: Any = frame_of(frame)
        taps = usable_filter(own, integer_filter)
        variance = real_number("noise_variance", noise_variance, 1e-12, 1e12)
        kind: Any = LinearStage if taps.tolist() == [1] else ModuloStage
        stage = (SignalCodeStage if own.kind == "signal" else kind)(
            own,
            ReceivedSignal("your equalizer", is_complex=False, tail=taps.size - 1),
            Equalizer(np.ones(1), 0, taps, variance),
        )
        super().__init__(Plan(frame, stage, parameters={"integer_filter": taps}))
