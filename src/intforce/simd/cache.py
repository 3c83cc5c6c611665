"""Compiled kernels on disk.

Numba's own cache checks only the file that a kernel is written in, and so misses a change to a
helper or a constant elsewhere. Its index can also point at the wrong code after a full disk, or
after two processes wrote at once. Here each build has a folder, and each compiled kernel one file
in it, which is written whole and carries a checksum. A fault only ever costs a compilation.
"""

import functools
import hashlib
import inspect
import os
import pickle
import secrets
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from intforce.simd import sources

BUILDS_KEPT = 3
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    """The cache that Numba consults before it compiles ``function``, and saves the result to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # A file that is edited after start-up, and then imported, is not in the package's digest.
        self._source = _digest(Path(inspect.getfile(function)).read_bytes())

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # Numba's `refresh` would load its whole compiler too.
        with suppress(Exception):
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == _digest(pickled):
                saved_signature, code = pickle.loads(pickled)
                if saved_signature == signature:  # Different types may print alike.
                    return _numbas_format().rebuild(context, code)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            # After an edit or an upgrade, this process may hold parts of two builds.
            is_one_build = sources.digest_on_disk() == sources.DIGEST
            if is_one_build and _numbas_format().check_cachable(compiled):
                pickled = serialize.dumps((signature, _numbas_format().reduce(compiled)))
                path = self._path(signature, compiled.codegen)
                _make_room_for(path.parent)
                _write(path, _digest(pickled) + pickled)

    def _path(self, signature: Any, code_generator: Any) -> Path:
        """Several processors may share one folder, as the machines of a cluster do."""
        function, processor = self._function, code_generator.magic_tuple()
        enclosed = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        line = function.__code__.co_firstlineno
        key = _short_digest(self._source, line, enclosed, signature, processor)
        return _build_folder() / f"{function.__name__}-{key}"


@functools.cache
def _numbas_format() -> Any:
    """Return Numba's serializer and its choice of cache folder. It raises if there is none."""
    return caching.CompileResultCacheImpl(_digest)  # Any function of the package will do.


@functools.cache
def _build_folder() -> Path:
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    root = Path(_numbas_format().locator.get_cache_path())
    return root / f"kernels-{_short_digest(sources.DIGEST, tools)}"


def _make_room_for(folder: Path) -> None:
    """Make a build's folder, and delete all but the latest of the others."""
    if folder.is_dir():
        return
    others = sorted(folder.parent.glob("kernels-*"), key=os.path.getmtime, reverse=True)
    for stale in others[BUILDS_KEPT - 1 :]:
        shutil.rmtree(stale, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)


def _write(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _short_digest(*parts: object) -> str:
    return _digest(repr(parts).encode()).hex()[:16]
