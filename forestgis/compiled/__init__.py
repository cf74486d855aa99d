"""Compile hot loops with numba, and cache them outside the (maybe read-only) install."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from forestgis.compiled.dispatchers import Helper, Kernel
from forestgis.compiled.linking import HelperCompiler, KernelCompiler
from forestgis.compiled.store import cache_folder
from forestgis.compiled.waiting import clock

__all__ = ["clock", "helper", "inlined", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing. That lets numba drop reference counting, which otherwise costs more
# than scoring a move.
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It is cached on disk and releases the GIL."""
    config: Any = numba.config
    if config.DISABLE_JIT:
        return function
    compiled = Kernel(function, targetoptions=dict(_OPTIONS), pipeline_class=KernelCompiler)
    if folder := cache_folder(Path(inspect.getfile(function))):
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            config.CACHE_DIR = users_folder
        compiled.lock_file = folder / f"{function.__name__}.lock"
    return cast(Function, compiled)


def helper(function: Function, **options: Any) -> Function:
    """A compiled function that only kernels call."""
    if cast(Any, numba.config).DISABLE_JIT:
        return function
    options |= _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, Helper(function, targetoptions=options, pipeline_class=HelperCompiler))


def inlined(function: Function) -> Function:
    """A helper that is always merged into its caller."""
    return helper(function, forceinline=True)
