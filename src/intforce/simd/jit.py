"""How kernels are compiled: without the GIL, and cached on disk where that is possible."""

import gc
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from intforce.simd.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
# ``_HelperLibrary`` overrides private methods. With a later Numba, kernels only compile slower.
_HAS_KNOWN_INTERNALS = numba.version_info.short <= (0, 68)


class _Kernel(CPUDispatcher):
    """A compiled function with our cache in place of Numba's. Users' own keep Numba's."""

    def enable_caching(self) -> None:
        with suppress(OSError):  # It has no source file.
            self._cache = KernelCache(self.py_func)

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        """Pause the garbage collector, which would take a tenth of the time and find little."""
        was_enabled = gc.isenabled()
        try:
            gc.disable()
            return super().compile(signature)
        finally:
            if was_enabled:
                gc.enable()


class _HelperLibrary(codegen.JITCodeLibrary):
    """A helper's LLVM code, which is optimized and made into machine code only inside a kernel.

    Numba would first do both for each helper alone, and again for each helper that calls it.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # It keeps a copy, for the kernels.
        for function in self.get_defined_functions():
            function.linkage = "available_externally"
        super()._finalize_final_module()


class _HelperCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _HelperLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It checks nothing: its caller must."""
    if numba.config.DISABLE_JIT:
        return function
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = _Kernel(function, locals={}, targetoptions=options)
    compiled.enable_caching()
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call, and that allocates nothing."""
    return numba.njit(
        error_model="numpy",
        forceinline=True,
        pipeline_class=_HelperCompiler if _HAS_KNOWN_INTERNALS else compiler.Compiler,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        _nrt=False,  # Counting references to its array arguments would cost more than its work.
    )(function)


def on_first_compile(callback: Callable[[], None]) -> Callable[[], None]:
    """Call ``callback`` once, when a kernel is next compiled. Return what cancels that."""
    _on_compile.append(callback)
    return lambda: _on_compile.remove(callback) if callback in _on_compile else None


class _Listener(event.Listener):
    """Numba holds its compiler's lock during this event, which a cached kernel does not raise."""

    def on_start(self, _: object) -> None:
        while _on_compile:
            _on_compile.pop()()

    def on_end(self, _: object) -> None:
        pass


_on_compile: list[Callable[[], None]] = []
event.register("numba:compile", _Listener())
