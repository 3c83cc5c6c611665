"""Quasi-cyclic codes, against their own dense checks, standard codewords and published curves."""

import csv
import math

import numpy as np
import pytest
from support import random_shifts

from intforce import Channel, FrameFormat, InputError, QuasiCyclicLDPC, load_code, simulate
from intforce.codes.ldpc import nr, sum_product
from intforce.codes.ldpc.quasi_cyclic import whole_of


def dense(checks):
    size, matrix = (
        checks.size,
        np.zeros((len(checks.starts) - 1, checks.size, checks.blocks * checks.size), np.uint8),
    )
    for rows, layer in zip(matrix, checks.layers(), strict=True):
        for block, shift in layer:
            rows[np.arange(size), block * size + (np.arange(size) + shift) % size] ^= 1
    return matrix.reshape(-1, checks.blocks * size)


def test_the_encoder_gives_the_standards_codewords(shared):
    for row in csv.DictReader((shared / "reference" / "nr-codewords.csv").read_text().splitlines()):
        sent = load_code(f"nr:{row['n']},{row['k']}").encode(list(map(int, row["message"])))
        assert "".join(map(str, sent)) == row["sent"]


@pytest.mark.parametrize(("graph", "blocks"), [(1, 22), (2, 6)])
def test_every_lifting_size_comes_back_through_noise(graph, blocks):
    rng, seen = np.random.default_rng(0), set()
    for size in nr.LIFTING_SIZES:
        k = size * (blocks if graph == 1 or size <= 32 else 8 if size <= 64 else 10)
        code = QuasiCyclicLDPC.nr(int(k * rng.uniform(2, 6)) % 60_000, k, graph)
        messages = rng.integers(0, 2, (2, k))
        sent = code.encode(messages)
        decoded = code.decode_soft(16 * (1 - 2.0 * sent + 0.35 * rng.standard_normal(sent.shape)))
        assert decoded.ok.all()
        assert (decoded.messages == messages).all()
        assert (decoded.codewords == sent).all()
        seen.add(code.block_size)
    assert len(seen) >= 49 + 2 * (graph == 1)


@pytest.mark.parametrize("seed", range(12))
def test_random_codes_meet_their_checks_and_are_found_in_any_order(seed):
    rng = np.random.default_rng(seed)
    code = QuasiCyclicLDPC(*random_shifts(rng))
    matrix, words = dense(whole_of(code).checks), code.encode(rng.integers(0, 2, (5, code.k)))
    assert not (words @ matrix.T % 2).any()
    found = QuasiCyclicLDPC.from_checks(
        code.n, [np.flatnonzero(x).tolist() for x in rng.permutation(matrix)]
    )
    assert (found.block_size, found.k) == (code.block_size, code.k)
    assert found.decode(words).ok.all()


def test_checks_that_depend_on_one_another_leave_bits_at_zero():
    array = QuasiCyclicLDPC([[i * j % 11 for j in range(9)] for i in range(3)], 11)
    words = array.encode(np.random.default_rng(0).integers(0, 2, (20, 66)))
    assert not (words @ dense(whole_of(array).checks).T % 2).any()


def plain_box_plus(a, b):
    def correction(x):
        return np.maximum(np.maximum(183 - 3 * x, 103 - x), 0) // 8

    return np.maximum(np.minimum(a, b) + correction(a + b) - correction(abs(a - b)), 0)


def plain_iteration(checks, beliefs, messages):
    for layer, old in zip(checks.layers(), messages, strict=True):
        bits = [at * checks.size + (np.arange(checks.size) + by) % checks.size for at, by in layer]
        inputs = beliefs[bits] - old
        least, rest = np.minimum(np.sort(abs(inputs[:2]), axis=0), 3200)
        for size in abs(inputs[2:]):
            rest, least = plain_box_plus(rest, np.maximum(least, size)), np.minimum(least, size)
        sizes = np.minimum(np.where(abs(inputs) == least, rest, plain_box_plus(rest, least)), 960)
        new = np.where(((inputs < 0).sum(axis=0) + (inputs < 0)) % 2, -sizes, sizes)
        np.add.at(beliefs, np.array(bits), new - old)
        old[:] = new


@pytest.mark.parametrize("size", [7, 64, 150])
def test_the_kernel_agrees_with_its_plain_twin(size):
    rng = np.random.default_rng(size)
    fixed = [[0, 5], 1, 0, -1], [3, 0, 0, 0], [0, 1, -1, 0]
    code = QuasiCyclicLDPC([[*rng.integers(0, size, 3), *row] for row in fixed], size)
    checks, levels = whole_of(code).checks, rng.normal(64, 60, (3, code.n)).astype(int)
    decoded, matrix = code.decode_soft(levels / 32), dense(checks)
    for row, beliefs in enumerate(levels.copy()):
        messages, counts = [np.zeros((len(each), size), int) for each in checks.layers()], []
        while len(counts) < sum_product.ITERATIONS and 0 not in counts:
            plain_iteration(checks, beliefs, messages)
            counts.append(int((matrix @ (beliefs < 0) % 2).sum()))
            if min(counts) > 64 and len(counts) - np.argmin(counts) > 8:
                break
        assert (decoded.codewords[row] == (beliefs < 0)).all()
        assert decoded.ok[row] == (not counts[-1])
        assert (32 * decoded.extrinsic[row] == (beliefs - levels[row]) * bool(counts[-1])).all()


@pytest.mark.parametrize("seed", range(4))
def test_extrinsic_values_are_near_those_of_plain_sum_product(seed):
    """On a word that is too noisy to decode, against flooding in floating point."""
    rng = np.random.default_rng(seed)
    fixed = [[0, 5], 1, 0, -1], [3, 0, 0, 0], [0, 1, -1, 0]
    code = QuasiCyclicLDPC([[*rng.integers(0, 37, 3), *row] for row in fixed], 37)
    matrix, llrs = dense(whole_of(code).checks) > 0, rng.normal(1.6, 1.8, code.n)
    messages = np.zeros(matrix.shape)
    for _ in range(100):
        halves = np.where(matrix, np.tanh((llrs + messages.sum(axis=0) - messages) / 2), 1)
        messages = matrix * 2 * np.arctanh(halves.prod(axis=1, keepdims=True) / halves)
    decoded, wanted = code.decode_soft(llrs), messages.sum(axis=0)
    assert not decoded.ok
    assert np.corrcoef(decoded.extrinsic, wanted)[0, 1] > 0.85
    assert 0.6 < decoded.extrinsic.std() / wanted.std() < 1.2


@pytest.mark.parametrize(
    ("spec", "ebn0_db", "most"),
    [  # 0.15 dB past a point of AFF3CT's curves for sum-product
        ("alist:{}/codes/WIFI_540_648.alist", 3.9, 2.27e-2),
        ("alist:{}/codes/WIMAX_480_576.alist", 3.9, 2.33e-2),
        ("nr:12672,8448", 1.75, 1e-2),
    ],
)
def test_standard_codes_meet_their_curves(spec, ebn0_db, most, shared):
    code = load_code(spec.format(shared))
    snr_db = ebn0_db + 10 * math.log10(2 * code.k / code.n)
    frame, frames = FrameFormat(code, "pam2", 0), 8_000_000 // code.n
    assert simulate(Channel([1]), frame, snr_db, schemes="le", max_frames=frames)[0].fer < most


def test_a_table_of_shifts_reads_however_it_was_saved(tmp_path, shared):
    wanted = QuasiCyclicLDPC([[0, [1, 3], 0, -1], [2, -1, 0, 0]], 5, punctured=[0])
    for text in (
        "4 2 5\n\n0 1+3 0 -1\n2 -1 0 0\n\n0 1 1 1\n",
        "\ufeff# mine\r\n4,2,5,\r\n0,1&3,0,-\r\n2,−1,0.0,0\r\n0,1,1,1",
    ):
        (tmp_path / "a.qc").write_bytes(text.encode())
        assert load_code(f"qc:{tmp_path}/a.qc") == wanted
    assert load_code(f"qc:{shared}/codes/AR4JA_4096_8192.qc").n == 8192


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the first line must give"),
        ("0 1 0 -1\n2 -1 0 0", "the first line must give"),
        ("4 2 5\n0 1 0 -1", "2 rows of 4 do not follow"),
        ("4 2 5\n0 1 0 -1\n2 -1 0 0\n1 2 3 4", "no pattern"),
        ("4 2 5\n0 1 0 x\n2 -1 0 0", "'x' is not a shift"),
        ("4 2 5\n0 -1 -1 -1\n2 -1 0 0", "row 1 of the shifts needs two"),
        ("2 2 5\n0 1\n2 0", "leave no message"),
        ("5 2 5\n-1 0 0 1 -1\n-1 1 0 0 -1", "cannot be met"),
        ("3 1 60000\n0 0 0", "length must be"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    (tmp_path / "a.qc").write_text(text)
    with pytest.raises(InputError, match=f"a.qc: .*{message}"):
        load_code(f"qc:{tmp_path}/a.qc")


@pytest.mark.parametrize("spec", ["nr:100,99", "nr:20000,9000", "nr:9000,4000,2", "nr:100,50,3"])
def test_sizes_outside_the_standard_are_refused(spec):
    with pytest.raises(InputError, match=r"must be from|rate of at most"):
        load_code(spec)
