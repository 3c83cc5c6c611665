"""Every command writes its outputs whole, keeps their mode, and spares stores."""

import os

import pytest

from intforce.files.output import write_whole

RUN = "simulate 1,0.9 --snr 30 --max-frames 10"


@pytest.mark.parametrize(
    "words",
    [
        f"{RUN} --csv runs.png",
        f"{RUN} --plot runs.png",
        "compare 1,0.9 --report runs.png",
        "design 1,0.9 --plot runs.png",
        "plot other.db --out runs.png",
        "plot other.db --out x.png --csv runs.png",
        "receive x.sigmf-meta --out runs.png",
    ],
)
def test_no_output_replaces_a_store(words, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli(*RUN.split(), "--store", store := tmp_path / "runs.png")
    (tmp_path / "other.db").write_bytes(before := store.read_bytes())
    cli("transmit", "other.db", "--out", "x.sigmf-meta")
    result = cli(*words.split())
    assert (result.code, result.out, store.read_bytes()) == (2, "", before)
    assert "would overwrite a store" in result.err


@pytest.mark.skipif(os.name != "posix", reason="needs modes, links and /dev/null")
def test_the_mode_and_links_are_kept_and_devices_are_written(tmp_path):
    real, link, null = tmp_path / "real", tmp_path / "link", tmp_path / "null"
    real.touch(0o600)
    link.symlink_to(real)
    null.symlink_to(os.devnull)
    write_whole(link, b"new")
    write_whole(null, b"new")
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)
    assert link.is_symlink()
    assert null.is_char_device()


def test_a_picture_that_cannot_be_saved_leaves_the_old_one(cli, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "x.svg").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    result = cli("design", "1,0.9", "--plot", path)
    assert (result.code, path.read_text(), list(tmp_path.iterdir())) == (2, "old", [path])
    assert "x.svg: No space left" in result.err
