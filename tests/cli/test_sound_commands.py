"""``transmit``, ``receive`` and ``probe`` with sound, radios' files and pipes."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from devices import clocked, noisy, telephone

from intforce.files.recordings.source import open_source
from intforce.modem.probe import sounding

DATA = np.random.default_rng(0).bytes(3000)
QUICK = "--baud", "8k", "--carrier", "6kHz", "--modulation", "qam16", "--echo", 0


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent.bin").write_bytes(DATA)
    return tmp_path


def received(cli, folder, *words):
    result = cli("receive", *words, "--out", "got.bin", "--json")
    assert (result.code, (folder / "got.bin").read_bytes()) == (0, DATA)
    return json.loads(result.out)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.wav", []),
        ("a.FLAC", ["--profile", "cable", "--sample-rate", "96k"]),
        ("a.wav", ["--carrier", 0]),
        ("a.cs16", ["--baud", "100k"]),
        ("a.cu8", ["--sample-rate", "1M", "--carrier", "-200k"]),
        ("a.sigmf-meta", ["--baud", 1, "--sample-rate", 2.5, "--datatype", "ci8"]),
        ("a.sigmf-meta", ["--profile", "phone"]),
    ],
)
def test_every_output_is_read_with_no_option(name, words, cli, folder):
    assert cli("transmit", "sent.bin", "--out", name, *words).code == 0
    found = received(cli, folder, name)
    assert (found["version"], found["scheme"], found["cause"]) == (2, "le", None)
    assert found["clock_offset_ppm"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(
    ("name", "subtype", "channels"),
    [
        ("b.wav", "PCM_U8", lambda x: x),
        ("b.dat", "FLOAT", lambda x: np.c_[x, x]),
        ("b.flac", "PCM_24", lambda x: np.c_[noisy(1e-2 * x, 5), -x]),
        ("b.wav", "ULAW", lambda x: np.c_[0 * x, 0 * x, 0 * x, x]),
        ("b.aiff", "PCM_16", lambda x: np.c_[x, np.roll(x, 9)]),
    ],
)
def test_sound_reads_however_it_was_saved(name, subtype, channels, cli, folder):
    cli("transmit", "sent.bin", "--out", "a.wav", *QUICK)
    recorded = clocked(soundfile.read("a.wav")[0], 0, 44_100 / 48_000)
    soundfile.write(
        name, channels(recorded), 44_100, subtype, format="WAV" * ("dat" in name) or None
    )
    assert "8000" in received(cli, folder, name)["options"]


def test_a_reception_is_drawn(cli, folder):
    cli("transmit", "sent.bin", "--out", "a.wav", *QUICK)
    received(cli, folder, "a.wav", "--plot", "a.svg")
    assert "Equalized" in (folder / "a.svg").read_text("utf-8")


def test_a_recorder_that_never_ends_and_knows_no_length(cli, folder, monkeypatch):
    cli("transmit", "sent.bin", "--out", "a.wav", *QUICK)
    content = bytearray((folder / "a.wav").read_bytes())
    content[4:8], content[40:44] = (2**31 + 36).to_bytes(4, "little"), (2**31).to_bytes(4, "little")

    class Recorder(io.RawIOBase):
        given = 0

        def readable(self):
            return True

        def readinto(self, buffer):
            buffer[:] = bytes(content[self.given :][: len(buffer)]).ljust(len(buffer), b"\0")
            self.given += len(buffer)
            return len(buffer)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(recorder := Recorder())))
    assert received(cli, folder, "-")["ok"]
    assert recorder.given < len(content) + 200_000


@pytest.mark.parametrize(
    ("kind", "subtype"),
    [("WAVEX", "PCM_24"), ("WAV", "ULAW"), ("FLAC", None), ("OGG", None), ("MP3", None)],
)
def test_any_sound_reads_from_a_pipe(kind, subtype, cli, folder, monkeypatch):
    cli("transmit", "sent.bin", "--out", "a.wav", "--profile", "voice", "--echo", 0)
    soundfile.write("b", *soundfile.read("a.wav"), subtype, format=kind)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((folder / "b").read_bytes())))
    assert received(cli, folder, "-")["ok"]


@pytest.mark.parametrize("rate", [8000, 22_050, 44_100, 48_000])
def test_an_mp3_with_no_tag_is_known_by_its_frames(rate, folder):
    soundfile.write("a", noisy(np.ones(rate // 2), 0) / 9, rate, format="MP3")
    content = (folder / "a").read_bytes()
    with open_source(folder / "a", None, None) as source:
        assert (content[0], source.sample_rate) == (0xFF, rate)
    (folder / "a").write_bytes(content[:4] + bytes(7996))  # raw samples that start alike
    with open_source(folder / "a", None, None) as source:
        assert (source.sample_rate, len(source.channels[0])) == (None, 1000)


def test_sound_that_cannot_be_read_is_not_taken_for_raw_samples(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\0\0\0 ftypM4A " + DATA)))
    assert "save it as WAV or FLAC" in cli("receive", "-", "--out", "a").err


@pytest.mark.parametrize("rate", [65_535, 65_540, 655_350])
def test_flac_takes_the_rates_that_it_can_hold(rate, cli):
    words = "--profile", "radio", "--sample-rate", rate
    assert cli("transmit", "sent.bin", "--out", "a.flac", *words).code == 0
    assert soundfile.info("a.flac").samplerate == rate


def test_a_recorder_that_was_killed_left_no_length(cli, folder):
    cli("transmit", "sent.bin", "--out", "a.wav", *QUICK)
    content = (folder / "a.wav").read_bytes()
    (folder / "a.wav").write_bytes(content[:40] + bytes(4) + content[44:])
    assert received(cli, folder, "a.wav")["ok"]


def test_the_two_commands_pipe_into_each_other():
    command, raw = [sys.executable, "-m", "intforce"], ["--datatype", "cu8"]
    sent = subprocess.run(
        [*command, "transmit", "-", "--out", "-", *raw], input=DATA, capture_output=True
    )
    got = subprocess.run(
        [*command, "receive", "-", "--out", "-", *raw], input=sent.stdout, capture_output=True
    )
    assert (got.returncode, got.stdout) == (0, DATA)
    assert b"the checksum holds" in got.stderr


def test_a_failure_leaves_the_output_and_still_draws(cli, folder, rough_plots):
    cli("transmit", "sent.bin", "--out", "a.wav", *QUICK)
    soundfile.write("a.wav", 9 * soundfile.read("a.wav")[0].clip(-0.1, 0.1), 48_000)
    (folder / "got.bin").write_bytes(b"old")
    result = cli("receive", "a.wav", "--out", "got.bin", "--plot", "a.png")
    assert (result.code, (folder / "got.bin").read_bytes()) == (1, b"old")
    assert "clipping" in result.err
    assert (folder / "a.png").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("transmit sent.bin --out a.wav --profile cable --sample-rate 8k", "change the baud rate"),
        ("transmit sent.bin --out a.wav --profile loud", "must be one of voice"),
        ("transmit sent.bin --out a.wav --baud fast", "--baud must be a number"),
        ("transmit sent.bin --out a.wav --redundancy lots", "must be like 10%"),
        ("transmit sent.bin --out a.wav --datatype rf32_le", "has 16 bits"),
        ("transmit sent.bin --out a.wav --sample-rate 44100.5", "whole sample rate"),
        ("transmit sent.bin --out a.flac --sample-rate 96001", "must be a multiple of 10"),
        ("receive text.wav --out a", "save it as WAV or FLAC"),
        ("receive text.wav --out a --plot a.gif", "must end in .png"),
        ("probe", "give either --out"),
        ("probe sent.bin", "no probe was found"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(words, message, cli, folder):
    (folder / "text.wav").write_text("This is no sound.")
    result = cli(*words.split())
    assert (result.code, len(list(folder.iterdir()))) == (2, 2)
    assert message in result.err


@pytest.mark.parametrize(
    ("path", "rate", "band", "scheme", "least"),
    [
        (telephone, 8000, (300, 3400), "le", 25_000),
        (lambda x: noisy(np.convolve(x, np.r_[1, [0] * 66, -0.9]), 20), 48_000, None, "if", 22_000),
    ],
    ids=["telephone", "echo"],
)
def test_a_probes_options_carry_a_file_at_the_rate_that_it_gave(
    path, rate, band, scheme, least, cli, folder, monkeypatch
):
    own = sounding.bands
    monkeypatch.setattr(sounding, "bands", lambda *given: own(*given)[:2])  # to save time
    monkeypatch.setattr("intforce.modem.probe.probe._LENGTHS", (256, 1024))  # likewise

    def through(name):
        soundfile.write("received.wav", path(clocked(soundfile.read(name)[0], 100)) / 2, rate)
        return "received.wav"

    assert cli("probe", "--out", "probe.wav").code == 0
    advice = json.loads(cli("probe", through("probe.wav"), "--json").out)
    assert "give it to intforce probe" in cli("receive", "received.wav", "--out", "a").err
    assert (advice["scheme"], advice["bits_per_second"] > least) == (scheme, True)
    assert band is None or advice["band"] == pytest.approx(band, abs=120)
    (folder / "sent.bin").write_bytes(DATA * 6 + DATA[:2000])
    sent = json.loads(
        cli("transmit", "sent.bin", "--out", "a.wav", *advice["options"], "--json").out
    )
    assert sent["bits_per_second"] == pytest.approx(advice["bits_per_second"])
    found = json.loads(cli("receive", through("a.wav"), "--out", "got.bin", "--json").out)
    assert (found["ok"], found["scheme"]) == (True, scheme)
    assert "give it to intforce receive" in cli("probe", "received.wav").err
