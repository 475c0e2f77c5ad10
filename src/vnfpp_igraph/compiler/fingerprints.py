"""Digests of all that numba builds into a function's machine code.

They come from the loaded code and values, not from files, which may have changed since the import.
Comments, line numbers and the rest of a module therefore make no difference.
"""

import dis
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

# Their versions stand for their contents.
_LIBRARIES = {"builtins", "llvmlite", "math", "numba", "numpy"}


def fingerprint(*values: Any) -> str:
    """Digest values, with the functions, constants and types that any function among them uses."""
    return _digest(_Describer().describe(values))


def closure_fingerprint(function: FunctionType) -> str:
    """Digest what a factory gave a function. Other functions count by name only."""
    return _digest(_Describer(follows_calls=False).describe(tuple(_free_variables(function))))


class _Describer:
    """Turns values into nested lists of plain data, whose text is the same in every process."""

    def __init__(self, follows_calls: bool = True) -> None:
        self._follows_calls = follows_calls
        self._numbers: dict[FunctionType, int] = {}

    def describe(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [self._class(type(value)), *map(self.describe, value)]
        if isinstance(value, frozenset):
            return sorted(repr(self.describe(member)) for member in value)
        if isinstance(value, np.ndarray):
            # Field by field, since the padding between them may hold anything.
            columns = [value[name] for name in value.dtype.names or ()]
            content = self.describe(tuple(columns)) if columns else _digest(value.tobytes())
            return [repr(value.dtype), value.shape, value.strides, content]
        if isinstance(value, CodeType):
            shape = (value.co_argcount, value.co_names, value.co_varnames, value.co_freevars)
            return [value.co_code, value.co_exceptiontable, shape, self.describe(value.co_consts)]
        if isinstance(value, numba.types.Type):
            return self._numba_type(value)
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, type):
            return self._class(value)
        if numba.extending.is_jitted(value):
            return [sorted(value.targetoptions.items()), self._function(value.py_func)]
        if isinstance(value, FunctionType):
            return self._function(value)
        if callable(value) and hasattr(value, "__wrapped__"):
            return self.describe(value.__wrapped__)
        if isinstance(value, np.generic):
            # NumPy's own text follows the caller's print options.
            return [repr(value.dtype), value.tobytes()]
        return repr(value)

    def _function(self, function: FunctionType) -> Any:
        name = [function.__module__, function.__qualname__]
        if not self._follows_calls or _is_library(function.__module__):
            return name
        if function in self._numbers:
            return self._numbers[function]
        self._numbers[function] = len(self._numbers)
        parts = (function.__code__, function.__defaults__, *_values_read(function))
        return [name, self.describe(parts)]

    def _class(self, kind: type) -> Any:
        if isinstance(kind, EnumMeta):
            members: Any = dict(kind.__members__)
        else:
            members = [getattr(kind, name, None) for name in ("_fields", "_field_defaults")]
        return [kind.__module__, kind.__qualname__, members]

    def _numba_type(self, kind: Any) -> Any:
        """The name of a type has a record's layout, but not the fields of a named tuple."""
        if isinstance(kind, numba.types.BaseTuple):
            return [self._class(getattr(kind, "instance_class", tuple)), self.describe(tuple(kind))]
        return kind.name


def _values_read(function: FunctionType) -> list[tuple[str, Any]]:
    codes = list(_codes_in(function.__code__))
    names = dict.fromkeys(name for code in codes for name in _globals_loaded(code))
    values = [(name, function.__globals__.get(name)) for name in names]
    values += _free_variables(function)
    attributes, modules = sorted({name for code in codes for name in code.co_names}), []
    for _, value in values:  # It grows, to take in `package.module.CONSTANT`.
        is_ours = isinstance(value, ModuleType) and not _is_library(value.__name__)
        if is_ours and value not in modules:
            modules.append(value)
            values += [(name, vars(value)[name]) for name in attributes if name in vars(value)]
    return values


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _globals_loaded(code: CodeType) -> Iterator[str]:
    """`dis.get_instructions` would add 40 ms to every start."""
    load_global, carried = dis.opmap["LOAD_GLOBAL"], 0
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == load_global:
            yield code.co_names[(carried | argument) >> 1]
        carried = (carried | argument) << 8 if operation == dis.EXTENDED_ARG else 0


def _free_variables(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The factory has not assigned it yet.
            yield name, cell.cell_contents


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES


def _digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()
