"""How kernels are compiled, and where the machine code is kept.

Kernels run without numba's reference counting, which would otherwise cost an atomic operation for
each array of a named tuple at each call. So they cannot allocate: callers hand them their space.
"""

import hashlib
import inspect
import logging
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Two shortcuts that nearly halve compile time reach into numba, so later releases go without them.
_LAST_KNOWN_NUMBA = (0, 68)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    users_choice = numba.config.CACHE_DIR
    # numba notices a change in a kernel's own file only, not in the routines that it calls.
    numba.config.CACHE_DIR = str(_cache_root(users_choice) / _source_digest(function.__module__))
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # Nowhere is writable, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = users_choice
    return dispatcher


def routine(function: Function) -> Function:
    """Compile a function that only other compiled functions may call."""
    return _inner(function, forceinline=False)


def inlined(function: Function) -> Function:
    """Compile a routine into its callers, since passing it its named tuples costs more than it."""
    return _inner(function, forceinline=True)


def _inner(function: Function, forceinline: bool) -> Any:
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
    if numba.version_info.short > _LAST_KNOWN_NUMBA:
        return numba.njit(**options)(function)
    dispatcher = numba.njit(pipeline_class=_InnerCompiler, **options)(function)
    template_for = dispatcher.get_call_template
    # numba would compile it again for each width of integer, and for each constant argument.
    dispatcher.get_call_template = lambda args, kws: template_for(tuple(map(_widest, args)), kws)
    return dispatcher


def _widest(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


class _InnerLibrary(JITCodeLibrary):
    """Leaves optimising and machine code to the kernel that links it, which redoes both anyway."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class _InnerCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _cache_root(users_choice: str) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(users_choice or home) / "vnfpp-igraph"


@cache
def _source_digest(module_name: str) -> str:
    """Digest a module's source, and that of the modules whose compiled functions it imports."""
    module = sys.modules[module_name]
    imported = {
        value.__module__ for value in vars(module).values() if numba.extending.is_jitted(value)
    }
    sources = [_source_digest(name) for name in sorted(imported - {module_name})]
    sources.append(inspect.getsource(module))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:16]


class _CompileNotice(event.Listener):
    """Explains the wait, once in a process."""

    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.given and module.startswith(__package__):
            self.given = True
            logging.getLogger(__package__).info("Compiling kernels; later runs reuse them.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
