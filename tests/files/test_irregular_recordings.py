"""Recordings as recorders really leave them, each against its clean twin."""

import gzip
import io
import lzma
import struct
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

from intforce import InputError
from intforce.files.recordings.source import open_source
from intforce.files.waveforms.formats import read_columns

SAMPLES = np.random.default_rng(0).uniform(-1, 1, 20_001)


def samples_of(path):
    with open_source(path, None, None) as source:
        return np.concatenate(list(source.chunks))


def piped(content, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    return samples_of(Path("-"))


def chunk(name, content, size=None):
    size = len(content) if size is None else size
    return name + struct.pack("<I", size) + content + bytes(len(content) % 2)


def in_many_chunks(head, data):
    pieces = (data[at : at + 1002] for at in range(0, len(data), 1002))
    return head + b"".join(chunk(b"kiwi", b"0123456789") + chunk(b"data", x) for x in pieces)


def as_64(magic, length, head, data):
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, length, 0, 0))
    return magic + head[4:12] + sizes + head[12:] + b"data" + b"\xff" * 4 + data


FORMS = {
    "no length": lambda head, data: head + b"data" + bytes(4) + data,
    "a stale length": lambda head, data: head + b"data" + struct.pack("<I", 601) + data,
    "many chunks": in_many_chunks,
    "two files": lambda head, data: b"".join(
        head + chunk(b"data", x) for x in (data[:3072], data[3072:])
    ),
    "BW64": lambda head, data: as_64(b"BW64", len(data), head, data),
    "an unfinished RF64": lambda head, data: as_64(b"RF64", 0, head, data),
    "a list after": lambda head, data: head + chunk(b"data", data) + chunk(b"LIST", b"INFO"),
    "a tag after": lambda head, data: head + chunk(b"data", data) + b"TAG" + bytes(125),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM"])
def test_a_wav_reads_as_its_clean_twin_from_a_file_and_from_a_pipe(
    form, subtype, tmp_path, monkeypatch
):
    soundfile.write(clean := tmp_path / "clean.wav", SAMPLES, 8000, subtype)
    head, _, rest = clean.read_bytes().partition(b"data")
    content = FORMS[form](head, rest[4 : 4 + int.from_bytes(rest[:4], "little")])
    (path := tmp_path / "in.wav").write_bytes(content)
    expected = soundfile.read(clean, dtype="float32", always_2d=True)[0]
    assert np.array_equal(samples_of(path), expected)
    if subtype.startswith("PCM"):
        assert np.array_equal(read_columns(path, None, None)[0].columns[0].values, expected[:, 0])
    elif subtype.endswith("ADPCM"):
        with pytest.raises(InputError, match="compressed with loss"):
            read_columns(path, None, None)
    assert np.array_equal(piped(content, monkeypatch), expected)


def test_a_second_wav_of_another_kind_is_named(tmp_path, monkeypatch):
    content = b""
    for rate in 8000, 16_000:
        soundfile.write(path := tmp_path / "in.wav", SAMPLES, rate)
        content += path.read_bytes()
    path.write_bytes(content)
    for read in lambda: samples_of(path), lambda: piped(content, monkeypatch):
        with pytest.raises(InputError, match="a second WAV follows"):
            read()


@pytest.mark.parametrize("suffix", ["gz", "xz", "zip"])
def test_a_compressed_sigmf_archive(suffix, tmp_path):
    files = {
        "a/a.sigmf-meta": b'{"global": {"core:datatype": "rf32_le"}}',
        "a/a.sigmf-data": SAMPLES.astype("<f4").tobytes(),
    }
    plain, packed = io.BytesIO(), io.BytesIO()
    with tarfile.open(None, "w", plain) as tar, zipfile.ZipFile(packed, "w") as zipped:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
            zipped.writestr(name, content)
    library = {"gz": gzip, "xz": lzma}.get(suffix)
    content = library.compress(plain.getvalue()) if library else packed.getvalue()
    (path := tmp_path / f"in.sigmf.{suffix}").write_bytes(content)
    assert np.array_equal(samples_of(path)[:, 0], SAMPLES.astype("f4"))
    (renamed := tmp_path / f"in (1).{suffix}").write_bytes(content)
    with pytest.raises(InputError, match="a compressed archive"):
        samples_of(renamed)
    path.write_bytes(content[:-999])
    with pytest.raises(InputError, match="cannot be unpacked"):
        samples_of(path)


def test_a_capture_with_only_a_header_is_refused(tmp_path):
    soundfile.write(path := tmp_path / "empty.wav", np.zeros(0), 8000)
    with pytest.raises(InputError, match="empty"):
        read_columns(path, None, None)
