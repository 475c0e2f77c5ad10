"""Names for the array types that kernels pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Records = NDArray[Any]


def starts_of(lengths: Any) -> Ints:
    """Return where each run begins in a flat array, followed by where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def record_type(**fields: Any) -> np.dtype[Any]:
    """Return a structured type, whose fields a kernel reads as attributes of an element."""
    return np.dtype(list(fields.items()), align=True)


def records(dtype: np.dtype[Any], length: int, /, **columns: Any) -> Records:
    """Return a structured array with the given columns, and zeros in the others."""
    table = np.zeros(length, dtype)
    for name, column in columns.items():
        table[name] = column
    return table
