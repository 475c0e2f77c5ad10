"""Gives services' numbers the unit of their heading, their key or the row under the header."""

import math
import re
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...network.values import abridged, as_number
from ...units.quantities import (
    RATE,
    Quantity,
    as_written,
    checked_unit,
    in_unit,
    parse_quantity,
    split_heading,
    unit_of,
)
from .service_keys import KINDS, measure_of, read_value

# These say that a column holds numbers, and give them no scale.
_NO_SCALE = re.compile(
    r"(?i)|#|n|no\.?|count|number|num|int(eger)?|float|decimal|(capacity )?units?|optional|required"
)
_COUNTED = re.compile(r"(?i)packets?|pkts?|instances?|replicas?|copies")
_FRACTION = re.compile(r"(?i)share|fraction|probability|ratio|factor|[x×]|out ?/ ?in|0 ?[-–.]+ ?1")
_PERCENT = re.compile(r"(?i)(in )?(%|per ?cent(age)?|pct)")
_PREFIXED = re.compile(r"[\d.]++\s*+[mkKMGTP]")


def with_unit(key: str, value: Any, spelling: str, origin: str) -> Any:
    """Return a value in the unit that `origin` spells, unless it has its own."""
    kind = KINDS.get(key)
    if kind in ("rates", "amounts") and isinstance(parts := read_value(key, value), Mapping):
        return {name: _number_with_unit(key, x, spelling, origin) for name, x in parts.items()}
    return _number_with_unit(key, value, spelling, origin)


def names_a_unit(key: str, spelling: str) -> bool:
    try:
        _unit(key, spelling, "")
    except InputError:
        return False
    return not _NO_SCALE.fullmatch(spelling)


def are_one_unit(key: str, spelling: str, other: str) -> bool:
    if not (names_a_unit(key, spelling) and names_a_unit(key, other)):
        return spelling == other
    return as_written(_unit(key, spelling, "")) == as_written(_unit(key, other, ""))


def _number_with_unit(key: str, value: Any, spelling: str, origin: str) -> Any:
    number, measure = as_number(value), measure_of(key)
    is_prefixed = isinstance(number, str) and _PREFIXED.fullmatch(number)
    if not is_prefixed and not (type(number) in (int, float) and 0 <= number < math.inf):
        return value
    unit = _unit(key, spelling, f"the unit of {key} {origin}")
    if measure is RATE and spelling.strip() in ("G", "T", "P"):
        raise InputError(
            f"the unit of {key} {origin} is {spelling!r}, which could be bits or packets; "
            f"write '{spelling}bps' or '{spelling}pps'."
        )
    if is_prefixed and unit == 1 and unit.unit is None:
        return value
    if is_prefixed:
        number = parse_quantity(value, key, measure)
        if unit != 1 or unit_of(number) not in (None, unit.unit):
            raise InputError(
                f"{key} is {value!r}, under the unit {spelling!r} {origin}, which gives it two "
                "scales. Write a plain number, or the whole unit."
            )
    return str(in_unit(number, unit))


def _unit(key: str, spelling: str, what: str) -> Quantity:
    measure = measure_of(key)
    is_share = KINDS.get(key) == "share"
    counts = _FRACTION if is_share else None if measure.units else _COUNTED
    if _NO_SCALE.fullmatch(spelling) or (counts and counts.fullmatch(spelling)):
        return Quantity(1, None)
    if is_share:
        if _PERCENT.fullmatch(spelling):
            return Quantity(0.01, None)
        raise InputError(f"{what} is {abridged(spelling)!r}; give '%', or no unit for a fraction.")
    spelling = re.sub(r"^1 ?(?=/)", "", abridged(spelling))
    return split_heading(f"value ({spelling})", measure)[1] or checked_unit(spelling, what, measure)
