"""Runs kernels as plain Python, for a debugger or a coverage tool (`NUMBA_DISABLE_JIT=1`).

Their arguments are made to behave as in numba: a record's fields are attributes, integers are
computed in 64 bits, and dividing by zero is no error.
"""

import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import numpy as np


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        _explain_the_wait()
        keywords = {name: _for_kernel(value) for name, value in keywords.items()}
        with np.errstate(all="ignore"):
            return _for_python(function(*map(_for_kernel, arguments), **keywords))

    return call


class _Array(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return _element(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value._row if isinstance(value, _Record) else value)

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return self[name]


class _Record:
    """Not `np.record`, whose own attributes hide fields such as `size`."""

    def __init__(self, row: np.void) -> None:
        vars(self)["_row"] = row

    def __getattr__(self, name: str) -> Any:
        return _element(self._row[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._row[name] = value

    __getitem__, __setitem__ = __getattr__, __setattr__


def _element(value: Any) -> Any:
    if isinstance(value, np.void):
        return _Record(value)
    return np.int64(value) if isinstance(value, np.integer) and value.itemsize < 8 else value


def _for_kernel(value: Any) -> Any:
    if isinstance(value, tuple):
        return _each(_for_kernel, value)
    if isinstance(value, np.ndarray):
        return value.view(_Array)
    return np.float64(value) if isinstance(value, float) else _element(value)


def _for_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return _each(_for_python, value)
    return value.item() if isinstance(value, np.generic) else value


def _each(convert: Callable[[Any], Any], values: tuple[Any, ...]) -> Any:
    return getattr(values, "_make", tuple)(map(convert, values))


@cache
def _explain_the_wait() -> None:
    logging.getLogger("vnfpp_igraph").warning(
        "NUMBA_DISABLE_JIT is set, so the kernels run as plain Python, hundreds of times slower. "
        "Unset it unless you are debugging them."
    )
