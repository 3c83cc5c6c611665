"""The store resumes, extends and merges, and loses nothing when things go wrong."""

import json
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pytest

from intforce import BCH, Channel, FrameFormat, InputError, load_channel_or_fading
from intforce.schemes.registry import SCHEMES
from intforce.simulation import experiment as experiments
from intforce.simulation import point as points
from intforce.simulation import revisions
from intforce.simulation.counts import Tally
from intforce.simulation.simulate import simulate
from intforce.simulation.storage import store as stores
from intforce.simulation.storage.read_and_merge import merge_stores, read_curves
from intforce.simulation.storage.store import Store

CHANNEL, FRAME = Channel([1, 0.9]).normalized(), FrameFormat(BCH(1023, 923))
WORDS = ["simulate", "1,0.9", "--normalize", "--snr", "18.6", "--max-errors", "1e9", "--json"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def run(store=None, snr=18.3, **keywords):
    (found,) = simulate(CHANNEL, FRAME, snr, store=store, **keywords)
    return replace(found, seconds=0)


def stored(*paths):
    ((found,),) = read_curves(*paths).values()
    return replace(found, seconds=0)


def start(*words, setup=""):
    """Start the command line in a process of its own, saving often."""
    program = (
        "import signal, intforce.simulation.storage.store as s; "
        "from intforce.cli.main import main; "
        f"signal.signal(2, signal.default_int_handler); s.SAVE_SECONDS = 0.01; {setup}main()"
    )
    command = [sys.executable, "-c", program, *WORDS, "--workers", "1", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for_frames(path, frames, process):
    while process.poll() is None:
        try:
            if stored(path).frames >= frames:
                return
        except InputError:
            pass
        time.sleep(0.02)
    pytest.fail(process.stderr.read())


def fresh(frames):
    return run(snr=18.6, max_frames=frames, max_errors=10**9)


def test_any_sequence_of_budgets_gives_the_counts_of_a_fresh_run(tmp_path):
    path = tmp_path / "runs.db"
    budgets = [(100, 99), (200, 99), (1000, 999), (300, 999), (9999, 20), (1024, 999), (9999, 150)]
    for frames, errors in budgets:
        expected = run(max_frames=frames, max_errors=errors)
        assert run(path, max_frames=frames, max_errors=errors) == expected
    assert stored(path) == expected


def test_stored_batches_are_not_run_again(tmp_path, monkeypatch):
    monkeypatch.setattr(points, "frames_per_batch", lambda *_: 256)
    path, batches, batch = tmp_path / "runs.db", [], points.Point.batch
    first = simulate(CHANNEL, FRAME, 25, max_frames=1000, store=path)
    monkeypatch.setattr(
        points.Point, "batch", lambda *args: batches.append(args[1]) or batch(*args)
    )
    renamed = replace(CHANNEL, name="other")
    again = simulate(renamed, FRAME, 25, max_frames=1000, max_errors=5, dfe_taps=3, store=path)
    assert (batches, again[0].seconds) == ([], pytest.approx(first[0].seconds))
    run(path, 25, max_frames=1500)
    assert sorted(batches) == [3, 4, 5]


def test_other_settings_are_other_curves(tmp_path, monkeypatch):
    path = tmp_path / "runs.db"
    run(path, max_frames=10)
    run(path, max_frames=10, criterion="zf")
    run(path, max_frames=10, integer_filter=[1.0, 1.0])
    run(path, max_frames=10, integer_filter=(1, 1))
    simulate(CHANNEL, FrameFormat(BCH(1023, 923), pad=3), 18, max_frames=10, store=path)
    monkeypatch.setattr(revisions, "REVISION", revisions.REVISION + 1)
    run(path, max_frames=10)
    assert list(read_curves(path)) == [
        "if, pad 7, criterion mmse, revision 1",
        "if, pad 7, criterion zf, revision 1",
        "if, pad 7, criterion mmse, integer_filter 1,1, revision 1",
        "if, pad 3, criterion mmse, revision 1",
        "if, pad 7, criterion mmse, revision 2",
    ]


@pytest.mark.parametrize("name", ["if", "le", "dfe"])
def test_only_zf_with_a_finite_filter_has_a_later_revision(name):
    def revision(**options):
        return experiments.Experiment(CHANNEL, FRAME, SCHEMES[name], options).settings()["revision"]

    assert revision(criterion="zf", ffe_taps=9) == 2
    assert revision(criterion="zf") == revision(ffe_taps=9) == 1


def test_channels_of_one_name_are_told_apart(tmp_path, small_batches, rough_outage):
    def labels(name, source, *variations):
        for options in variations:
            channel = load_channel_or_fading(source, **options)
            simulate(channel, FRAME, 20, schemes="le", max_frames=1, store=tmp_path / name)
        merge_stores(tmp_path / name, into=tmp_path / f"{name}-merged")
        return list(read_curves(tmp_path / f"{name}-merged"))

    (path := tmp_path / "x.txt").write_text("0 .1 .5 1 1 1 .5 .2 .1 0 0 0")
    pulse = {"response": "pulse", "time_step": "25ps", "baud": "10G"}
    assert labels("a", path, pulse, pulse | {"baud": "12G"}, pulse | {"normalize": True}) == [
        "le, x.txt (10 GBd)",
        "le, x.txt (12 GBd)",
        "le, x.txt (10 GBd, normalized)",
    ]
    assert labels("b", "tdl-a", {}, {"delay_spread": "30ns"}) == [
        "le, tdl-a (delay spread 100 ns)",
        "le, tdl-a (delay spread 30 ns)",
    ]
    labels("c", path, {})
    path.write_text("1 0.5")
    assert all(label.startswith("le, x.txt (#") for label in labels("c", path, {}))


def test_merging_counts_no_batch_twice_and_adds_other_seeds(tmp_path):
    short, long, other, merged = (tmp_path / name for name in "abcd")
    run(short, max_frames=300)
    whole, seeded = run(long, max_frames=900), run(other, max_frames=500, seed=1)
    assert stored(short, long, long, short) == whole
    assert merge_stores(short, long, long, short, into=merged) == 2
    assert merge_stores(merged, long, into=merged) == 0
    assert stored(merged) == run(merged, max_frames=900) == whole
    both = stored(merged, other, long)
    assert (both.frames, both.bit_errors) == (1400, whole.bit_errors + seeded.bit_errors)


VERSION_1 = """
PRAGMA application_id = 1229870150;
PRAGMA user_version = 1;
CREATE TABLE points (id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, channel TEXT NOT NULL,
    details TEXT NOT NULL, settings TEXT NOT NULL, frames INTEGER NOT NULL, seconds REAL NOT NULL);
CREATE TABLE batches (point INTEGER NOT NULL REFERENCES points, batch INTEGER NOT NULL,
    frame_errors INTEGER NOT NULL, bit_errors INTEGER NOT NULL, block_errors INTEGER NOT NULL,
    squares INTEGER NOT NULL, PRIMARY KEY (point, batch)) WITHOUT ROWID;
INSERT INTO points VALUES (1,
    'fc98a23a7026e44a554cc1874e653ee4507dafd67fffd835d78169e2540c3bea', 'old', '["normalized"]',
    '{"batch_frames":256,"bits_per_frame":1932,"block_frames":1,' ||
    '"channel":"0f74241028e35c0cdf45e0b193328e36e9a8612592589e7e6c367247d089be5e",' ||
    '"code":"bch:1023,923","complex_noise":false,"complex_symbols":false,' ||
    '"dither":"discrete","fading":false,"modulation":"pam4","options":{"criterion":"mmse"},' ||
    '"pad":7,"rate":1.8885630498533725,"revision":1,"scheme":"le","seed":0,"snr_db":60.0}',
    1024, 0.5);
INSERT INTO batches VALUES (1, 0, 2, 30, 2, 2), (1, 3, 1, 12, 1, 1);
"""


def test_a_version_1_store_is_read_and_resumed(tmp_path, monkeypatch):
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as db:
        db.executescript(VERSION_1)
    old = stored(path)
    assert (old.channel, old.scheme, old.snr_db) == ("old", "le", 60)
    assert (old.frames, old.frame_errors, old.bits, old.bit_errors) == (1024, 3, 1024 * 1932, 42)
    monkeypatch.setattr(revisions, "REVISION", 1)
    monkeypatch.setattr(points, "frames_per_batch", lambda *_: 256)
    (more,) = simulate(Channel([1, 0.5]), FRAME, 60, schemes="le", max_frames=1100, store=path)
    assert (more.frames, more.frame_errors, more.bit_errors) == (1100, 3, 42)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"my thesis\n" * 500, "not an intforce store"),
        (b"x", "not an intforce store"),
        ("CREATE TABLE points (x)", "not an intforce store"),
        (VERSION_1 + "PRAGMA user_version = 99", "version 99 store, from a newer intforce"),
        (VERSION_1 + "DROP TABLE points", "damaged"),
    ],
    ids=["text", "byte", "database", "newer", "damaged"],
)
def test_other_files_are_refused_and_left_alone(content, message, tmp_path, cli):
    path = tmp_path / "file"
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with closing(sqlite3.connect(path)) as db:
            db.executescript(content)
    before = path.read_bytes()
    for words in (
        [*WORDS, "--store", path],
        ["plot", path, "--out", tmp_path / "x.png"],
        ["merge", path, "--out", tmp_path / "merged"],
    ):
        result = cli(*words)
        assert (result.code, result.out) == (2, "")
        assert message in result.err
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_store_that_stays_locked_is_reported(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(stores, "WAIT_SECONDS", 0.01)
    before = run(path := tmp_path / "runs.db", max_frames=10)
    with closing(sqlite3.connect(path)) as db:
        db.execute("BEGIN EXCLUSIVE")
        result = cli(*WORDS, "--store", path)
    assert (result.code, stored(path)) == (2, before)
    assert "another process keeps it locked" in result.err


@posix
def test_a_run_killed_and_resumed_gives_the_same_counts(tmp_path):
    with start("--max-frames", "1e9", "--store", path := tmp_path / "runs.db") as process:
        try:
            wait_for_frames(path, 2000, process)
        finally:
            process.kill()
    frames = stored(path).frames + 1000
    assert run(path, 18.6, max_frames=frames, max_errors=10**9) == fresh(frames)


@posix
def test_two_processes_share_a_store_and_stop_on_signals_with_what_they_have(tmp_path):
    words = ("--max-frames", "1e9", "--store", path := tmp_path / "runs.db")
    with start(*words) as first, start(*words) as second:
        try:
            for process in first, second:
                assert any("Another process is writing" in line for line in process.stderr)
            first.send_signal(signal.SIGINT)
            second.terminate()
            ends = [(json.load(each.stdout)[0], each.stderr.read()) for each in (first, second)]
            assert first.wait() == second.wait() == 130
        finally:
            first.kill()
            second.kill()
    assert all("results so far" in message for _, message in ends)
    found = stored(path)
    assert found.frames >= max(point["frames"] for point, _ in ends)
    assert found == fresh(found.frames)


@posix
def test_a_full_disk_keeps_the_store_and_prints_the_counts(tmp_path):
    run(path := tmp_path / "runs.db", 18.6, max_frames=512)
    with closing(sqlite3.connect(path)) as store:  # With small pages, the file must soon grow.
        store.executescript("PRAGMA page_size = 512; VACUUM")
    size = path.stat().st_size + 256
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({size}, {size})); "
    limit += "import sys; sys.dont_write_bytecode = True; "  # Python would keep a file cut short.
    with start("--max-frames", "1e6", "--store", path, setup=limit) as process:
        out, err = process.communicate()
    assert process.returncode == 2
    assert "is the disk full?" in err
    kept = stored(path)
    assert json.loads(out)[0]["frames"] > kept.frames >= 512
    assert kept == fresh(kept.frames)


def test_the_process_in_the_lead_also_notices_the_other(tmp_path, caplog):
    """The one behind has no new counts to write, yet must leave a trace."""
    point, path = (
        points.Point(experiments.Experiment(CHANNEL, FRAME, SCHEMES["if"], {}, seed=0), 18.6),
        tmp_path / "runs.db",
    )
    with caplog.at_level("INFO", "intforce"), Store(path, create=True) as ahead:
        ahead.add(point, [], Tally(frames=4096))
        ahead._save()
        with Store(path, create=True) as behind:
            behind.add(point, [], Tally(frames=1024))
        assert not caplog.messages
        ahead.add(point, [], Tally(frames=8192))
    assert "Another process is writing" in caplog.text
    assert stored(path).frames == 8192


@posix
def test_a_store_on_a_windows_share_opens(tmp_path, monkeypatch):
    """Here the share's path is the name of one file, and SQLite reads its URI as it would there."""
    monkeypatch.chdir(tmp_path)
    share = r"\\server\share\runs.db"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "resolve", lambda path: PureWindowsPath(path))
        found = run(share)
    assert stored(tmp_path / share) == found


@posix
def test_a_stores_name_may_hold_what_a_uri_reserves(tmp_path):
    path = tmp_path / "a?mode=ro#%41 信道.db"
    assert run(path) == stored(path)
    assert list(tmp_path.iterdir()) == [path]
