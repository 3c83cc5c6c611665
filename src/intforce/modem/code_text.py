"""The text that identifies codes in a header. It is the same for every decoder of a code."""

from collections.abc import Iterable

import numpy as np

from intforce.codes.code import Code
from intforce.codes.ldpc.quasi_cyclic import QuasiCyclicLDPC, whole_of


def codes_text(codes: Iterable[Code]) -> str:
    return "+".join(map(_text, codes))


def _text(code: Code) -> str:
    if isinstance(code, QuasiCyclicLDPC):
        return whole_of(code).digest
    return ",".join(map(str, [code.n, code.alphabet, *np.asarray(code.generator).tolist()]))
