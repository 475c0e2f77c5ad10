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

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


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
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function)


def inlined(function: Function) -> Function:
    """Compile a routine into its callers, since passing it its named tuples costs more than it."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)(function)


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
