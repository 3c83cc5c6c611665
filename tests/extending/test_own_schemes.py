"""A user's scheme runs wherever ours do, and its slips are named."""

import functools
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from intforce import (
    BCH,
    Channel,
    Fading,
    FrameFormat,
    InputError,
    IntegerForcingReceiver,
    Link,
    Scheme,
    Transmitter,
    compare,
    read_curves,
    simulate,
)

CHANNEL, FRAME = Channel([1, 0.9]).normalized(), FrameFormat(BCH(255, 223))
BUDGET = {"max_frames": 600, "max_errors": 600}


def forcing(frame, channel, snr_db, taps=(1, 1)):
    return IntegerForcingReceiver(frame, channel, snr_db, integer_filter=taps)


class Tiring:
    """Spoils one frame more in each call, as a receiver with a state might."""

    def __init__(self, frame, channel, snr_db):
        self.inner, self.calls = forcing(frame, channel, snr_db), 0

    def receive(self, received):
        self.calls += 1
        bits = self.inner.receive(received).bits
        bits[: self.calls] ^= 1
        return bits


def counts(points):
    return [replace(point, scheme="", seconds=0) for point in points]


@pytest.mark.parametrize("channel", [CHANNEL, Fading("two", (0, 1), (0, 0), is_complex=False)])
def test_our_receiver_through_the_door_gives_our_counts(channel, small_batches, rough_outage):
    mine = Scheme("mine", IntegerForcingReceiver)
    points = simulate(channel, FRAME, [17, 18], schemes=["if", mine], ffe_taps=9, max_frames=200)
    assert [point.scheme for point in points] == ["if", "if", "mine", "mine"]
    assert points[0].frame_errors > 0
    assert counts(points[:2]) == counts(points[2:])


def test_compare_takes_a_scheme_that_says_nothing_of_itself():
    def build(frame, channel, snr_db):
        return SimpleNamespace(receive=forcing(frame, channel, snr_db).receive)

    schemes = ["if", Scheme("mine", build)]
    ours, mine = compare(CHANNEL, FRAME, schemes=schemes, target_fer=0.1, max_errors=20)
    assert mine.required_snr_db == ours.required_snr_db
    assert (mine.latency, mine.soft_decoding) == (None, None)


def test_a_schemes_keywords_are_options():
    mine = Scheme("mine", forcing)
    assert Link(mine, FRAME, CHANNEL, 20).receiver.integer_filter.tolist() == [1, 1]
    assert Link(mine, FRAME, CHANNEL, 20, taps=[1], states=4).receiver.integer_filter == [1]
    assert len(simulate(CHANNEL, FRAME, 20, schemes=["le", mine], taps=[1], max_frames=1)) == 2
    with pytest.raises(InputError, match="no scheme takes tapz"):
        simulate(CHANNEL, FRAME, 20, schemes=mine, tapz=[1])


@pytest.mark.parametrize("workers", [1, 4])
def test_a_receiver_with_a_state_starts_afresh_in_each_batch(workers):
    mine = Scheme("mine", Tiring, batch_samples=10 * 255)
    (point,) = simulate(CHANNEL, FRAME, 40, schemes=mine, workers=workers, **BUDGET)
    assert point.frame_errors == 60


def test_a_stateless_scheme_is_built_once():
    built = []
    mine = Scheme(
        "mine", lambda *given: built.append(1) or forcing(*given), stateless=True, batch_samples=999
    )
    assert simulate(CHANNEL, FRAME, 40, schemes=mine, max_frames=30)[0].frame_errors == 0
    assert built == [1]


def test_only_a_scheme_named_ideal_sees_what_was_sent():
    def genie(frame, channel, snr_db):
        clean = Link("le", frame, Channel([1]), 100).receiver
        return SimpleNamespace(receive=lambda received, sent: clean.receive(sent))

    with pytest.raises(InputError, match="genie-ideal"):
        Scheme("genie", genie, sees_sent=True)
    mine = Scheme("genie-ideal", genie, sees_sent=True)
    assert simulate(CHANNEL, FRAME, 0, schemes=mine, max_frames=20)[0].frame_errors == 0


def with_transmitter(change):
    def build(frame, channel, snr_db):
        transmitter = SimpleNamespace(send=lambda bits: change(Transmitter(frame).send(bits)))
        return transmitter, forcing(frame, Channel(-channel.taps), snr_db)

    return build


def test_a_scheme_may_bring_its_own_transmitter():
    mine = Scheme("upside down", with_transmitter(np.negative))
    assert simulate(CHANNEL, FRAME, 25, schemes=mine, max_frames=50)[0].frame_errors == 0


def starred(*setting, ffe_taps=None):
    return IntegerForcingReceiver(*setting, ffe_taps=ffe_taps)


@pytest.mark.parametrize(
    ("build", "options"),
    [
        (starred, {"ffe_taps": 1}),
        (lambda *setting, **options: starred(*setting, **options), {"ffe_taps": 1}),
        (lambda *setting, length: starred(*setting, ffe_taps=length), {"length": 1}),
        (functools.update_wrapper(functools.partial(starred, ffe_taps=1), starred), {}),
    ],
)
def test_an_option_arrives_however_build_is_written(build, options):
    link = Link(Scheme("mine", build), FRAME, CHANNEL, 20, **options)
    assert link.receiver.noise_variance == starred(FRAME, CHANNEL, 20, ffe_taps=1).noise_variance


def test_an_option_that_a_receiver_adapts_is_left_as_it_was_given():
    def build(frame, channel, snr_db, start):
        start += 1
        return forcing(frame, channel, snr_db)

    start = np.zeros(2)
    simulate(CHANNEL, FRAME, 20, schemes=Scheme("mine", build), start=start, max_frames=1)
    assert not start.any()


def returning(change):
    def build(frame, channel, snr_db):
        receiver = forcing(frame, channel, snr_db)
        return SimpleNamespace(receive=lambda received: change(receiver.receive(received).bits))

    return build


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda *_: None, "its NoneType has no receive"),
        (lambda frame, channel: None, r"but it takes \(frame, channel\)"),
        (lambda *_: SimpleNamespace(receive=print, latency=print), "must be a number of symbols"),
        (returning(lambda bits: bits[1:]), r"must have the shape \(4096, 464\), not \(4095, 464\)"),
        (returning(lambda bits: bits.ravel()), "must have the shape"),
        (returning(lambda bits: 1.0 - 2 * bits), "whole numbers from 0 to 1"),
        (returning(lambda bits: None), "must hold real numbers"),
        (with_transmitter(lambda sent: 1.1 * sent), "a power of 1.21"),
        (with_transmitter(lambda sent: np.repeat(sent, 2)), "its frame's rate makes"),
    ],
)
def test_a_slip_in_a_scheme_is_named(build, message):
    with pytest.raises(InputError, match=message):
        simulate(CHANNEL, FRAME, 20, schemes=Scheme("mine", build), max_frames=1)


def test_names_cannot_be_confused():
    for schemes, message in [
        ([Scheme("dfe", forcing)], "dfe is a built-in scheme"),
        ([Scheme("mine", forcing), Scheme("mine", Tiring)], "two schemes are named mine"),
    ]:
        with pytest.raises(InputError, match=message):
            simulate(CHANNEL, FRAME, 20, schemes=schemes)
    for arguments in ("", forcing), ("two\nlines", forcing), ("mine", 3):
        with pytest.raises(InputError):
            Scheme(*arguments)


def test_a_store_resumes_a_scheme_and_tells_it_from_its_namesakes(tmp_path):
    store = tmp_path / "runs.db"

    def run(build, **options):
        mine = Scheme("mine", build)
        return simulate(CHANNEL, FRAME, 19, schemes=mine, store=store, **BUDGET, **options)[0]

    good = run(forcing)
    assert run(forcing).seconds == good.seconds  # It was not run again.
    bad = [run(forcing, taps=[1]), run(lambda *given: forcing(*given, [1]))]
    assert good.fer < 0.1 < 0.9 < bad[0].fer == bad[1].fer
    labels = list(read_curves(store))
    assert len(labels) == 3
    assert all("scheme mine #" in label for label in labels)


def test_a_store_refuses_a_scheme_that_it_cannot_tell_apart(tmp_path):
    lock = threading.Lock()
    mine = Scheme("mine", lambda *given: lock and forcing(*given))
    assert simulate(CHANNEL, FRAME, 30, schemes=mine, max_frames=1)[0].frames == 1
    with pytest.raises(InputError, match=r"cannot tell your scheme mine .* holds a lock"):
        simulate(CHANNEL, FRAME, 30, schemes=mine, store=tmp_path / "runs.db")
