"""Writing SigMF recordings, and outputs that appear whole or not at all."""

import contextlib
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.recording import ARCHIVE, DATA, META


class Draft:
    """A file that takes the place of ``path`` on ``commit``, and not before."""

    def __init__(self, path: Path, inputs: Sequence[Path]) -> None:
        if path.exists():
            if not path.is_file():
                raise InputError(f"the output {path} is a directory, a device or a pipe")
            if any(path.samefile(each) for each in inputs):
                raise InputError(f"the output {path} would overwrite the input")
            if not os.access(path, os.W_OK):
                raise InputError(f"the output {path} is read-only")
        self._target = Path(os.path.realpath(path))
        self._path = self._target.with_name(f".intforce-{secrets.token_hex(6)}.part")
        try:
            self.file = self._path.open("xb")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        if path.exists():
            with contextlib.suppress(OSError):  # Some file systems have no permissions.
                shutil.copymode(path, self._path)

    def sync(self) -> None:
        """Put the bytes on the disk, so that a full one fails now."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def commit(self) -> None:
        self.sync()
        self.file.close()
        self._path.replace(self._target)

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self._path.unlink(missing_ok=True)


@contextlib.contextmanager
def drafting(path: Path, inputs: Sequence[Path]) -> Iterator[Draft]:
    """Yield a draft of ``path``, which may not be among ``inputs``, and clear it away after."""
    draft = Draft(path, inputs)
    try:
        yield draft
    finally:
        draft.discard()


def write_recording(
    path: Path, pieces: Iterable[NDArray[Any]], is_complex: bool, inputs: Sequence[Path]
) -> Path:
    """Write the two files of a SigMF recording, and return the name of its metadata."""
    if path.suffix == ARCHIVE or path.is_dir():
        raise InputError(f"name the recording like signal{META}, not {path}")
    meta = path.with_suffix(META) if path.suffix in (META, DATA) else Path(f"{path}{META}")
    document = {
        "global": {
            "core:datatype": "cf32_le" if is_complex else "rf32_le",
            "core:description": "An intforce transmission, one sample a symbol",
            "core:recorder": "intforce",
            "core:version": "1.2.0",
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }
    with drafting(meta, inputs) as text, drafting(meta.with_suffix(DATA), inputs) as data:
        text.file.write(json.dumps(document, indent=2).encode() + b"\n")
        text.sync()
        for piece in pieces:
            data.file.write(piece.astype("<c8" if is_complex else "<f4", copy=False).tobytes())
        data.commit()
        text.commit()
    return meta
