"""How kernels are compiled.

Kernels run without numba's reference counting, which would otherwise cost an atomic operation for
each array of a named tuple at each call. So they cannot allocate: callers hand them their space.

A named tuple of arrays that a kernel is given is passed on by its address, so compiled code reads
its fields by name, and cannot unpack it.

That option and `compiler/` use private parts of numba, hence its bounds in pyproject.toml.
They touch only our own functions.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from .fingerprints import closure_fingerprint
from .interpreted import interpreted
from .kernel_cache import KernelCache
from .pipelines import KernelCompiler, RoutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    return _outer(function)


def routine(function: Function) -> Function:
    """Compile a function that only other compiled functions may call."""
    return _inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Compile a routine into its callers, since passing it its named tuples costs more than it."""
    return _inner(function, forceinline=True)


def _outer(function: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return interpreted(function)
    dispatcher = _dispatcher(function, pipeline_class=KernelCompiler)
    dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


def _inner(function: Any, forceinline: bool) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = _dispatcher(
        function, pipeline_class=RoutineCompiler, no_cpython_wrapper=True, forceinline=forceinline
    )
    template_for = dispatcher.get_call_template
    # numba would compile it again for each width of integer, and for each constant argument.
    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(_widest, args)), kws)
    return dispatcher


def _dispatcher(function: Any, **options: Any) -> Any:
    if function.__closure__:
        # numba tells a factory's products apart by a counter, which every process starts afresh.
        # Two that different processes cached could share a symbol, and one would run as the other.
        function.__qualname__ += f"_{closure_fingerprint(function)[:12]}"
    return numba.njit(**_OPTIONS, **options)(function)


def _widest(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    fits_int64 = isinstance(kind, numba.types.Integer) and kind != numba.uint64
    return numba.int64 if fits_int64 else kind
