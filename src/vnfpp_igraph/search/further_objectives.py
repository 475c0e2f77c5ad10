"""A caller's own objectives, each a function of the placement."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_NUMBER
from ..problem.placement import Placement

Objective = Callable[[Placement], float]


def checked_objectives(objectives: Any) -> tuple[Objective, ...]:
    listed = tuple(objectives) if isinstance(objectives, Iterable) else (None,)
    if not all(map(callable, listed)):
        raise InputError(
            f"objectives is {objectives!r:.80}; give a list of functions, each from a Placement "
            "to a number. Latency, loss and energy are there already."
        )
    return listed


def names_of(objectives: Sequence[Objective]) -> list[str]:
    names = (getattr(each, "__name__", type(each).__name__) for each in objectives)
    return [f"objectives[{i}]" if name == "<lambda>" else name for i, name in enumerate(names)]


def values_of(objectives: Sequence[Objective], placement: Placement) -> list[float]:
    values = []
    for objective, name in zip(objectives, names_of(objectives), strict=True):
        try:
            value: Any = objective(placement)
        except Exception as error:
            fault = f"The objective {name} raised {type(error).__name__}: {error}"
            raise InputError(fault) from error
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        if not (isinstance(value, Real) and abs(value) <= MAX_NUMBER):  # type: ignore[operator]
            raise InputError(
                f"The objective {name} returned {value!r:.80}; return one number, of a size up "
                f"to {MAX_NUMBER:g}."
            )
        values.append(float(value))
    return values
