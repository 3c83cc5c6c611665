"""The Berlekamp-Massey algorithm, which BCH and Reed-Solomon decoders share."""

from typing import Any

from intforce.simd.jit import inline


@inline
def plus(a: int, b: int, prime: int) -> int:
    return (a + b) % prime if prime else a ^ b


@inline
def minus(a: int, b: int, prime: int) -> int:
    return (a + prime - b) % prime if prime else a ^ b


@inline
def find_locator(syndromes: Any, field: Any, prime: int, stride: int, work: Any) -> int:
    """Put the error locator Λ in ``work[0]`` and return its length, the number of errors.

    ``work`` has three rows of t + 1. The result is -1 if there are more than t errors. A binary
    code takes ``stride`` 2, since every second discrepancy is zero.
    """
    exp, log, period = field.exp, field.log, field.period
    t = work.shape[1] - 1
    for i in range(t + 1):
        work[0, i] = work[1, i] = i == 0
    length, earlier_length, gap, earlier_log = 0, 0, 1, 0
    for step in range(0, len(syndromes), stride):
        discrepancy = syndromes[step]
        for i in range(1, length + 1):
            discrepancy = plus(discrepancy, exp[log[work[0, i]] + log[syndromes[step - i]]], prime)
        if discrepancy:
            grows = 2 * length <= step
            if grows and step + 1 - length > t:
                return -1
            for i in range(length + 1):
                work[2, i] = work[0, i]
            scale = log[discrepancy] - earlier_log
            scale += period if scale < 0 else 0
            for i in range(earlier_length + 1):
                work[0, i + gap] = minus(work[0, i + gap], exp[scale + log[work[1, i]]], prime)
            if grows:
                for i in range(length + 1):
                    work[1, i] = work[2, i]
                earlier_length, length = length, step + 1 - length
                gap, earlier_log = 0, log[discrepancy]
        gap += stride
    return length
