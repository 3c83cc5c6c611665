"""One BLAS thread while intforce computes, so that one worker uses one core.

Our matrices are too small to gain from BLAS's threads, which spin after each product.
A process of our own starts with none. In a user's process, each way into the library limits them
for the length of its call, and the last call to return restores them.
"""

import functools
import importlib
import os
import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# For a process of our own, before it imports NumPy.
ONE_THREAD_ENVIRONMENT = {
    f"{name}_THREADS": "1" for name in ("OPENBLAS_NUM", "MKL_NUM", "OMP_NUM", "VECLIB_MAXIMUM")
}

_thread = threading.local()
_lock = threading.Lock()  # It guards the two tables, whose keys are those of ``_setting``.
_calls: Counter[Hashable] = Counter()
_original: dict[Hashable, int] = {}

if hasattr(os, "register_at_fork"):  # A child must not inherit a lock that another thread holds.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def one_blas_thread(function: Function) -> Function:
    """Decorate a public function or method that computes, or the task of a worker thread."""

    @functools.wraps(function)
    def limited(*arguments: Any, **keywords: Any) -> Any:
        if getattr(_thread, "is_limited", False):
            return function(*arguments, **keywords)
        held: list[Any] = []
        try:
            _thread.is_limited = True
            _limit(held)
            return function(*arguments, **keywords)
        finally:
            _thread.is_limited = False
            _restore(held)

    return cast(Function, limited)


@contextmanager
def left_unset(variable: str) -> Iterator[None]:
    """Take out of the user's environment a variable that another library puts there."""
    was_set = variable in os.environ
    try:
        yield
    finally:
        if not was_set:
            os.environ.pop(variable, None)


def _limit(held: list[Any]) -> None:
    """Limit each library, and enter it in ``held`` at once, in case of an interrupt."""
    importlib.import_module("scipy.linalg")  # Its own BLAS would otherwise load after the limit.
    with _lock:
        for library in _libraries():
            if not _calls[setting := _setting(library)]:
                _original[setting] = library.num_threads
            _calls[setting] += 1
            held.append(library)
            _set(library, 1)


def _restore(held: list[Any]) -> None:
    with _lock:
        for library in held:
            _calls[setting := _setting(library)] -= 1
            if not _calls[setting]:
                del _calls[setting]
                original = _original.pop(setting)
                if library.num_threads == 1:  # Otherwise the user has set it since.
                    _set(library, original)


def _setting(library: Any) -> Hashable:
    """Identify a thread count. MKL and OpenMP keep one for each thread, and others only one."""
    uses_openmp = getattr(library, "threading_layer", "") == "openmp" and os.name != "nt"
    is_per_thread = library.internal_api == "mkl" or (
        library.internal_api == "openblas" and uses_openmp
    )
    return library.filepath, threading.get_ident() if is_per_thread else None


def _set(library: Any, threads: int) -> None:
    if library.num_threads != threads:
        library.set_num_threads(threads)
        if library.internal_api == "openblas":  # Or no other thread could set it after this one.
            library.clear_controlling_thread()


@functools.cache
def _libraries() -> list[Any]:
    with left_unset("KMP_DUPLICATE_LIB_OK"):
        import threadpoolctl
    return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
