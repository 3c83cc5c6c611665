"""What a release promises, described as JSON by using the package as a program would.

To record a release, install it and run ``python tests/promises.py tests/release/VERSION``.
``tests/release/test_promises.py`` then holds every later version to that record, and opens the
stores, recordings, lane files and capture files that the release wrote into its folder ``files``.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path

import numpy as np

import intforce
from intforce.cli import main as command_line

SCHEMES = [
    *("if", "if-np", "if-turbo", "le", "dfe", "dfe-ideal", "dfe-gray", "dfe-precoded"),
    *("dfe-interleaved", "mlse", "turbo", "thp", "ofdm"),
]
LATER_SCHEMES = ["rsse", "rsse-turbo", "mlse-precoded", "turbo-precoded", "ofdm-loaded"]
ETHERNET = ["ethernet-dfe", "ethernet-dfe-precoded", "ethernet-mlse", "ethernet-mlse-precoded"]
PROJECT = Path(__file__).resolve().parents[1]
LANE = "examples/lane/lane.toml"
# Each is the arguments of one ``intforce simulate``, at an SNR where frames pass and fail.
RUNS = [
    "1,0.7 --snr 14 --code bch:255,223 --scheme " + ",".join(SCHEMES),
    "1,0.5+0.5j --snr 11 --code eg:63,37+bch:63,51 --modulation qam16 --pad 3 --states 16 "
    "--depth 8 --iterations 3 --scheme " + ",".join(SCHEMES),
    "0.3,1,0.8j --snr 7 --code chase:63,45 --ffe-taps 9 --dfe-taps 1 --scheme if,if-np,dfe,mlse",
    "1,0.9 --snr 14 --code rs:31,25 --criterion zf --filter 1,1 --dither continuous --pad 2",
    "1,0.9 --snr 14 --code bch:63,45 --gray-code rs:31,25 --prefix 2 --scheme dfe-precoded,ofdm",
    "1,0.9 --snr 24 --code rs-prime:16,12 --modulation pam17 --pad 1 --search lll",
    "1,0.3 --snr 14 --code signal:127 --scheme if,le",
    "rayleigh:3 --snr 17 --code bch:63,45 --modulation qam16 --seed 5 --scheme if,dfe,ofdm",
    "1,0.9 --snr 13 --code bch:255,223 --scheme " + ",".join(LATER_SCHEMES),
    "1,0.5+0.5j --snr 11 --code eg:63,37+bch:63,51 --modulation qam16 --pad 3 --states 16 "
    "--iterations 3 --scheme " + ",".join(LATER_SCHEMES),
    "1,0.5 --snr 15.3 --scheme " + ",".join(ETHERNET),
    f"{LANE} --snr 16.5 --code bch:255,223 --ffe-taps 12 --dfe-taps 1 --states 16 "
    "--scheme if,if-np,le,dfe,mlse,thp",
    "1,0.9 --snr 10.8 --code nr:600,400+bch:600,560 --pad 2 --iterations 3 --states 16 "
    "--scheme if,if-np,if-turbo,dfe,turbo,turbo-precoded,mlse-precoded",
    "1,0.9 --snr 10.7 --code nr:600,400+bch:600,560 --modulation pam8 --pad 2 --shaping 2.1 "
    "--iterations 3 --scheme if,if-turbo,le,dfe,turbo-precoded",
    "rayleigh:3 --snr 16 --code bch:63,45 --modulation qam16 --scheme if-np,if-turbo,rsse",
    "tdl-a --snr 14 --code bch:511,421 --modulation qam16 --scheme if,if-np,dfe",
    "1,0.9 --snr 15 --code bch:255,223 --pilots 400 --frames-per-draw 20 --scheme if,if-np,dfe",
    "0.3,1,0.8 --snr 15 --code bch:255,223 --ffe-taps 9 --precursor-taps 5 --ffe-bits 6 "
    "--rsse-states 4 --rsse-taps 2 --scheme if,if-np,dfe",
    "1,0.5 --snr 17 --bit-mux 2 --interleave 2 --scheme ethernet-dfe,ethernet-dfe-precoded",
]
FRAMES = 200
# What the manual promises of a link's parts. Their other members are the package's own business.
DOCUMENTED = {
    "receiver": "receive stream equalize llrs coded_bits frame latency target noise_variance "
    "integer_filter guard states precoder prefix",
    "transmitter": "send frame",
    "frame": "bits_per_frame symbols_per_frame frames_per_block rate",
}
PREDICTED = "1,0.9 --snr 20 --code bch:63,45 --method predict --max-errors 10"
QUICKLY = ["--scheme", "le", "--max-errors", 5]
MESSAGE = bytes(range(40))  # in each recording


def run(words):
    """Return what a command prints."""
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        command_line.main([str(word) for word in words])
    return printed.getvalue()


def waveform():
    """Return a small capture: 4-PAM at two samples a symbol, from an 8-bit ADC."""
    rng = np.random.default_rng(0)
    held = np.repeat(rng.choice([-3, -1, 1, 3], 3000), 2)
    return np.rint(np.convolve(held, [4, 18, 6, 2]) + rng.normal(0, 3, 6003)).astype(np.int8)


def parameters(function):
    """Return each parameter's name, kind and default."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # An exception takes any arguments.
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in found
    ]


def members(thing, only=None):
    """Map each public member to its parameters, or to ``None`` if it is not a method."""
    names = {name for name in dir(thing) if not name.startswith("_")}
    if dataclasses.is_dataclass(thing):
        names |= {each.name for each in dataclasses.fields(thing) if each.name[0] != "_"}
    if only:
        names &= set(only.split())
    values = {name: _attribute(thing, name) for name in sorted(names)}
    return {
        name: parameters(value) if inspect.isroutine(value) and callable(value) else None
        for name, value in values.items()
    }


def _attribute(thing, name):
    with contextlib.suppress(intforce.InputError):  # A quasi-cyclic code has no generator.
        return getattr(thing, name, None)
    return None


def objects():
    """One of each thing that a program gets hold of, with the attributes that it has then."""
    frame, channel = intforce.FrameFormat(intforce.BCH(63, 51)), intforce.Channel([1, 0.5])
    receiver = intforce.IntegerForcingReceiver(frame, channel, 20)
    found = {"frame": frame, "channel": channel, "receiver": receiver, "stream": receiver.stream()}
    for name in [
        "bch:63,51",
        "chase:63,51",
        "rs:15,11",
        "cyclic:7,2,1,1,0,1",
        "eg:63,37",
        "signal:127",
        "nr:600,400",
    ]:
        found[name] = intforce.load_code(name)
    found["design"] = intforce.design(channel, 20, ffe_taps=5)
    found["design.equalizer"] = found["design"].equalizer
    lane = found["lane"] = intforce.load_channel(PROJECT / LANE)
    found["lane.budget"], found["noise"] = lane.budget, intforce.Noise(spectrum=[1, 2])
    found["fading"] = intforce.load_channel_or_fading("rayleigh:2")
    found["profile"] = intforce.Profile(frame, baud=2000, carrier=1800, sample_rate=8000)
    (found["error rates"],) = intforce.simulate(channel, frame, 20, max_frames=10)
    choice = found["frame choice"] = intforce.choose_frame(
        intforce.Channel([1]), symbols=31, rate=0.6, scheme="le", target_fer=0.1, max_errors=5
    )
    found["comparison"] = choice.result
    found["capture"] = intforce.Capture(waveform(), samples_per_symbol=2)
    found["back end"] = intforce.BackEnd(frame, [1, 1], noise_variance=0.01)
    found["rate"] = intforce.information_rates(channel, 10, schemes="le", symbols=4096)[0]
    for scheme in SCHEMES + LATER_SCHEMES + ETHERNET:
        link = found[scheme] = intforce.Link(scheme, frame, channel, 20)
        for part in ("frame", "transmitter", "receiver"):
            found[f"{scheme}.{part}"] = getattr(link, part)
    return found


def documented(name):
    """Return the members that the manual promises of a link's part, or ``None`` for all."""
    if name in ("IntegerForcingReceiver", "receiver", "BackEnd", "back end"):
        return DOCUMENTED["receiver"]
    return DOCUMENTED.get(name.partition(".")[2])


def python_api(*, whole=False):
    """With ``whole``, a link's parts give all their members, as the first release promised."""
    named = {name: getattr(intforce, name) for name in intforce.__all__}
    return {
        "calls": {name: parameters(value) for name, value in named.items()},
        "members": {
            name: members(value, None if whole else documented(name))
            for name, value in (named | objects()).items()
            if not inspect.isfunction(value) and value is not intforce.InputError
        },
    }


def options():
    """Map each command's options to their defaults."""
    commands = command_line._command().commands
    return {
        name: {
            flag: repr(each.default)
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
            if flag.startswith("--")
        }
        for name, command in commands.items()
    }


def json_keys(folder):
    """Map each command to the keys that it prints, nested ones as ``outer.inner``."""
    sent, recording = folder / "sent.bin", folder / "sent.sigmf-meta"
    sent.write_bytes(np.random.default_rng(0).bytes(100))
    np.save(folder / "waveform.npy", waveform())
    capture = ["capture", folder / "waveform.npy", "--samples-per-symbol", 2]
    swept = ["--sweep", "ffe-taps=5,7", "--taps", "--target-fer", 0.3, *QUICKLY]
    commands = {
        "design": ["design", "1,0.9", "--snr", 20, "--ffe-taps", 9],
        "design, too short": ["design", "1,0,0,0.9", "--max-taps", 2],
        "simulate": ["simulate", "1,0.9", "--snr", 20, "--max-frames", 10],
        "compare": ["compare", "1,0.9", "--scheme", "if", "--max-errors", 5, "--target-fer", 0.3],
        "transmit": ["transmit", sent, "--out", recording],
        "receive": ["receive", recording, "--out", folder / "received.bin"],
        "simulate, predicted": ["simulate", *PREDICTED.split()],
        "compare, a lane": ["compare", PROJECT / LANE, "--scheme", "if", "--target-fer", 0.3],
        "budget": ["budget", PROJECT / LANE],
        "frame": ["frame", "1", "--symbols", 31, "--rate", 0.6, "--target-fer", 0.1, *QUICKLY],
        "probe, written": ["probe", "--out", folder / "probe.wav", "--sample-rate", 8000],
        "probe": ["probe", folder / "probe.wav"],
        "capture": capture,
        "rates": ["rates", "1,0.9", "--snr", 10, "--scheme", "le", "--symbols", 4096],
        "compare, swept": ["compare", "1,0.3", "--code", "bch:63,45", *swept],
    }
    return {name: _keys(json.loads(run([*words, "--json"]))) for name, words in commands.items()}


def _keys(value):
    value = value[0] if isinstance(value, list) and value else value
    if not isinstance(value, dict):
        return []
    return [*value, *(f"{key}.{inner}" for key in value for inner in _keys(value[key]))]


def counts(arguments, store):
    """Map each scheme of one run to its key and settings in a store, and to its errors."""
    budget = ["--max-frames", FRAMES, "--max-errors", FRAMES]
    words = [PROJECT / word if word == LANE else word for word in arguments.split()]
    rows = json.loads(run(["simulate", *words, *budget, "--store", store, "--json"]))
    with contextlib.closing(sqlite3.connect(store)) as database:
        stored = database.execute("SELECT settings, key FROM points").fetchall()
    points = {json.loads(text)["scheme"]: (key, json.loads(text)) for text, key in stored}
    return {
        row["scheme"]: [*points[row["scheme"]], row["frame_errors"], row["bit_errors"]]
        for row in rows
    }


def curves(store):
    """Return what a store holds, as ``read_curves`` gives it."""
    names = "scheme", "snr_db", "frames", "frame_errors", "bit_errors", "fer"
    rows = (row for curve in intforce.read_curves(store).values() for row in curve)
    return sorted([getattr(row, name) for name in names] for row in rows)


def budget(lane_file):
    return json.loads(run(["budget", lane_file, "--json"]))


def captured(*arguments):
    return json.loads(run(["capture", *arguments, "--json"]))


def write_files(folder):
    """Write one file of each format that users keep, and return what each must read as."""
    folder.mkdir()
    store, message, lane = folder / "runs.db", folder / "message.bin", folder / "lane.toml"
    run(["simulate", "1,0.9", "--snr", "14,15", "--scheme", "if,if-np,dfe", "--store", store])
    run(["simulate", *PREDICTED.split(), "--store", store])
    message.write_bytes(MESSAGE)
    run(["transmit", message, "--out", folder / "symbols.sigmf-meta", "--code", "bch:63,45"])
    run(["transmit", message, "--out", folder / "sound.flac", "--profile", "phone"])
    message.unlink()
    with tempfile.TemporaryDirectory() as scratch:  # The lane file names the files beside it.
        board = shutil.copytree((PROJECT / LANE).parent, Path(scratch, "lane"))
        (board / lane.name).unlink()
        run(["budget", board, "--standard", "802.3by", "--out", board / lane.name])
        lanes = {lane.name: budget(board / lane.name)}
        shutil.copy(board / lane.name, lane)
    np.save(samples := folder / "waveform.npy", waveform())
    found = captured(samples, "--samples-per-symbol", 2, "--out", folder / "capture.toml")
    run(["simulate", folder / "capture.toml", "--code", "bch:63,45", "--store", store])
    recordings = {name: MESSAGE.hex() for name in ("symbols.sigmf-meta", "sound.flac")}
    return {"runs.db": curves(store), "capture.toml": found} | lanes | recordings


def record(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "python": python_api(),
            "files": write_files(folder / "files"),
            "options": options(),
            "json": json_keys(Path(scratch)),
            "counts": {
                arguments: counts(arguments, Path(scratch, f"{number}.db"))
                for number, arguments in enumerate(RUNS)
            },
        }
    parts |= parts.pop("python")
    for name, part in parts.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
