"""How kernels are compiled: without the GIL, and cached on disk where that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It checks nothing: its caller must."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return numba.njit(**options)(function)


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call, and that allocates nothing."""
    return numba.njit(
        error_model="numpy",
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,  # Counting references to its array arguments would cost more than its work.
    )(function)


def on_first_compile(callback: Callable[[], None]) -> None:
    """Call ``callback`` once, when a kernel is first compiled and not found in the cache."""
    pending = [callback]

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
