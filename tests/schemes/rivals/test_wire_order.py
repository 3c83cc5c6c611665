"""Ethernet's bit multiplexing, interleaving and scrambler."""

import csv
import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from support import random_bits

from intforce import (
    BCH,
    Channel,
    FrameFormat,
    InputError,
    Link,
    ReedSolomon,
    compare,
    read_curves,
    simulate,
)
from intforce.frames.dither import scrambler_bits
from intforce.schemes.registry import ETHERNET

FRAME, CHANNEL = FrameFormat(BCH(1023, 923)), Channel([1, 0.7])
ORDERS = [(m, n) for m in (1, 2, 4, 8, 16) for n in (1, 2, 3, 4, 16) if (m, n) != (1, 1)]


def link(scheme, bit_mux, interleave, snr_db=30):
    return Link(scheme, FRAME, CHANNEL, snr_db, bit_mux=bit_mux, interleave=interleave)


def labels_of(samples):
    """Return the bits on the wire, from the Gray labels 00, 01, 11, 10 of the rising levels."""
    levels = np.rint(samples * 5**0.5 / 2 + 1.5).astype(int)
    return np.array([[0, 0], [0, 1], [1, 1], [1, 0]], np.uint8)[levels].ravel()


@pytest.mark.parametrize(("bit_mux", "interleave"), ORDERS)
def test_each_order_carries_every_codeword_whole(bit_mux, interleave):
    """The wire is taken apart as a real receiver would: by stream, and then by round."""
    own, code = link("ethernet-dfe", bit_mux, interleave), ReedSolomon(544, 514)
    bits = random_bits(own.frame, interleave, seed=bit_mux)
    wire = labels_of(own.transmitter.send(bits))
    words = [[] for _ in range(interleave)]
    for number, round_ in enumerate((wire ^ scrambler_bits(wire.size)).reshape(-1, 10 * bit_mux)):
        for stream in range(bit_mux):
            words[(number + stream) % interleave].append(round_[stream::bit_mux])
    weights = 2 ** np.arange(9, -1, -1)
    expected = code.encode(bits.reshape(interleave, 514, 10) @ weights)
    np.testing.assert_array_equal(np.array(words) @ weights, expected)


@pytest.mark.parametrize("scheme", ETHERNET)
@pytest.mark.parametrize(("bit_mux", "interleave"), [(4, 1), (4, 2), (1, 4)])
def test_each_link_decodes_whole_and_in_pieces(scheme, bit_mux, interleave):
    own = link(scheme, bit_mux, interleave)
    bits = random_bits(own.frame, 3 * interleave)
    received = CHANNEL.apply(own.transmitter.send(bits), 22, 1)
    np.testing.assert_array_equal(own.receiver.receive(received, frames=len(bits)).bits, bits)
    stream = own.receiver.stream()
    parts = [*map(stream.feed, np.array_split(received, 7)), stream.finish()]
    np.testing.assert_array_equal(np.vstack([each.bits for each in parts]), bits)
    extra = own.receiver.latency - link(scheme, 1, 1).receiver.latency
    assert (own.frame.bits_per_frame, extra) == (5140, 2720 * (interleave - 1))


def test_the_llrs_are_of_each_codeword_in_turn():
    own = link("ethernet-dfe-precoded", 4, 2)
    bits = random_bits(own.frame, 4)
    llrs = own.receiver.llrs(CHANNEL.apply(own.transmitter.send(bits), 25, 1))
    np.testing.assert_array_equal(llrs[:, -5140:] < 0, bits)


def test_a_third_of_a_dfes_errors_are_in_the_msb():
    own = link("ethernet-dfe", 4, 1, snr_db=14)
    sent = own.transmitter.send(np.zeros((40, 5140)))
    decided = own.receiver.equalize(CHANNEL.apply(sent, 14, 1)).clip(-1.4, 1.4)
    msb, lsb = (labels_of(sent) != labels_of(decided)).reshape(-1, 2).sum(axis=0)
    assert msb / (msb + lsb) == pytest.approx(1 / 3, abs=0.025)


@pytest.mark.parametrize(
    ("channel", "scheme", "bit_mux", "interleave", "target"),
    [
        ("1,0.7", "ethernet-dfe", 4, 2, 1e-2),
        ("1,0.7", "ethernet-dfe", 4, 2, 1e-12),
        ("1,0.4", "ethernet-dfe-precoded", 4, 1, 1e-12),
        ("1,0.7", "ethernet-dfe-precoded", 1, 4, 1e-12),
    ],
)
def test_the_snr_is_that_of_an_independent_markov_chain(
    shared, channel, scheme, bit_mux, interleave, target
):
    with (shared / "reference/interleaved.csv").open() as file:
        table = {tuple(row[:-1]): row[-1] for row in csv.reader(file)}
    wanted = float(table[channel, scheme, str(bit_mux), str(interleave), f"{target:g}"])
    settings = {"bit_mux": bit_mux, "interleave": interleave, "criterion": "zf", "max_errors": 50}
    taps = Channel([float(tap) for tap in channel.split(",")])
    (row,) = compare(taps, FRAME, schemes=scheme, target_fer=target, **settings)
    assert (row.note, row.bit_mux, row.interleave) == (None, bit_mux, interleave)
    assert row.required_snr_db == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"bit_mux": 3}, "1, 2, 4, 8 or 16"), ({"interleave": 17}, "16"), ({"bit_mux": 0}, "bit_mux")],
)
def test_an_order_that_cannot_be_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Link("ethernet-dfe", FRAME, CHANNEL, 20, **options)


def test_half_a_block_is_refused():
    with pytest.raises(InputError, match="multiple of the depth, 2"):
        link("ethernet-dfe", 1, 2).transmitter.send(np.zeros((3, 5140)))


def test_stored_points_are_reused_whatever_the_frame_and_told_apart_by_order(tmp_path):
    store, settings = tmp_path / "runs.db", {"schemes": "ethernet-dfe", "max_frames": 8}
    other = FrameFormat([BCH(63, 45), BCH(63, 57)], pad=2)
    for frame, options in (FRAME, {}), (other, {"interleave": 1}), (other, {"bit_mux": 2}):
        simulate(CHANNEL, frame, 15, store=store, **settings, **options)
    with closing(sqlite3.connect(store)) as database:
        assert database.execute("SELECT COUNT(*) FROM points").fetchone() == (2,)
    assert list(read_curves(store)) == ["ethernet-dfe, bit_mux 1", "ethernet-dfe, bit_mux 2"]


def test_points_that_were_stored_under_another_code_are_reused(tmp_path):
    store, settings = tmp_path / "runs.db", {"schemes": "ethernet-dfe", "max_frames": 8}
    simulate(CHANNEL, FRAME, 15, store=store, **settings)
    with closing(sqlite3.connect(store)) as database, database:
        old = "replace(settings, 'bch:1023,923', 'bch:63,45')"
        database.execute(f"UPDATE points SET key = 'old', settings = {old}")
        database.execute("UPDATE batches SET bit_errors = 12345")
    assert simulate(CHANNEL, FRAME, 15, store=store, **settings)[0].bit_errors == 12345
    assert [len(curve) for curve in read_curves(store).values()] == [1]


def test_every_output_names_the_order(cli, small_batches):
    words = "compare", "1,0.4", "--scheme", "if,ethernet-dfe", "--max-errors", 5
    assert " ".join(cli(*words).out.split()).count("no bit multiplexing or interleaving") == 3
    words += "--bit-mux", 4, "--interleave", 2
    assert "4:1 bit multiplexing, 2 interleaved codewords" in cli(*words, "--markdown").out
    rows = json.loads(cli(*words, "--json").out)
    assert [(x["bit_mux"], x["interleave"]) for x in rows] == [(None, None), (4, 2)]
