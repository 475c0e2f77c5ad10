"""What the reading of delays and of bandwidths has in common."""

import re
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError, counted
from ...units.quantities import Measure, Quantity, in_unit, split_heading, unit_of
from ...units.readable import readable
from .attributes import Attributes


def option_value(
    value: Any, option: str, unit: Quantity | None, needs_unit: bool, example: str
) -> float:
    if unit_of(value) or not (needs_unit and value):
        return value
    if unit is None:
        raise InputError(
            f"The option {option} is {value:g} with no unit, but other values have units. "
            f"Write it like {example}."
        )
    return in_unit(value, unit)


def fill_gaps(links: Attributes, values: Floats, value: float, name: str, option: str) -> None:
    gaps = np.isnan(values)
    values[gaps] = value
    shown = readable(value, unit_of(value))
    if count := np.count_nonzero(gaps):
        links.notes.inform(f"Assumed {name} {shown} for {counted(count, 'link')} (from {option}).")


def check_heading(links: Attributes, name: str, measure: Measure, example: str) -> None:
    if re.search(r"[(\[]", name) and split_heading(name, measure)[1] is None:
        raise InputError(
            f"{links.notes.source}: the link attribute {name!r} has an unknown unit, or one of "
            f"the wrong kind; write it like {example!r}."
        )
