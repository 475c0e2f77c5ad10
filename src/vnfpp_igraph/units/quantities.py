"""Values with units, as people write them: `2 ms`, `10Gb/s`, `1.2 Mpps`, `500m`, `16Gi`."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

from ..checks import checked_number
from ..errors import InputError
from ..limits import MAX_NUMBER
from .spellings import BIT_RATE, BYTES, CORES, PACKET_RATE, SECONDS, WATTS, meaning_of

__all__ = ["BIT_RATE", "BYTES", "CORES", "PACKET_RATE", "SECONDS", "WATTS"]

_KINDS = {
    SECONDS: "a time",
    PACKET_RATE: "a packet rate",
    BIT_RATE: "a bit rate",
    BYTES: "an amount of data",
    WATTS: "a power",
    CORES: "a number of cores",
}
_NUMBER_AND_UNIT = re.compile(
    r"\s*+([-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d{1,4})?+)\s*+([^\d.,].{0,40})?"
)


class Quantity(float):
    """A number in a base unit, which it remembers, also when scaled or added to its like."""

    __slots__ = ("unit",)
    unit: str | None

    def __new__(cls, value: float, unit: str | None) -> "Quantity":
        quantity = super().__new__(cls, value)
        quantity.unit = unit
        return quantity

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (float(self), self.unit)

    def __repr__(self) -> str:
        return repr(as_written(self))

    def __str__(self) -> str:
        return str(as_written(self))

    def __eq__(self, other: object) -> bool:
        return unit_of(other) in (None, self.unit) and float(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def _in_unit(self, result: Any, keeps_unit: bool) -> Any:
        return Quantity(result, self.unit) if keeps_unit and isinstance(result, float) else result

    def __mul__(self, other: Any) -> Any:
        return self._in_unit(float.__mul__(self, other), unit_of(other) is None)

    def __truediv__(self, other: Any) -> Any:
        return self._in_unit(float.__truediv__(self, other), unit_of(other) is None)

    def __add__(self, other: Any) -> Any:
        return self._in_unit(float.__add__(self, other), unit_of(other) in (None, self.unit))

    def __sub__(self, other: Any) -> Any:
        return self._in_unit(float.__sub__(self, other), unit_of(other) in (None, self.unit))

    __rmul__, __radd__ = __mul__, __add__


@dataclass(frozen=True)
class Measure:
    """What a field holds. A prefix by itself, as in `10G`, is of the unit `implied`, if any."""

    units: tuple[str, ...]
    examples: str
    implied: str | None = None


TIME = Measure((SECONDS,), "'2 ms' or '50 µs'", SECONDS)
RATE = Measure((PACKET_RATE, BIT_RATE), "'1.2 Mpps' or '10 Gbps'")
FORWARDING_RATE = Measure((PACKET_RATE,), "'9 Mpps'")
BANDWIDTH = Measure((BIT_RATE,), "'10 Gbps' or '100M'", BIT_RATE)
PACKET_SIZE = Measure((BYTES,), "'800 B'")
POWER = Measure((WATTS,), "'150 W' or '0.4 kW'")
MEMORY = Measure((BYTES,), "'16Gi' or '64 GB'", BYTES)
AMOUNT = Measure((CORES, BYTES), "8, '500m', '8 cores' or '16Gi'")
COUNT = Measure((), "512 or '4k'")


def measure_of_resource(name: str) -> Measure:
    """`64G` of memory is in bytes, but `50k` of sessions is a plain number."""
    return MEMORY if re.search("(^|[^a-z])v?(ram|mem)($|[^a-z])|memory|storage", name) else AMOUNT


def unit_of(value: object) -> str | None:
    return value.unit if isinstance(value, Quantity) else None


def gives_units(value: object) -> bool:
    """Tell whether a value is a time or a rate, by which a problem has units."""
    return isinstance(value, Quantity) and value.unit in (SECONDS, PACKET_RATE, BIT_RATE)


def as_written(value: Any) -> Any:
    """Return a quantity as text that reads back exactly, and anything else as it is."""
    if not isinstance(value, Quantity):
        return value
    number = float(value)
    return f"{repr(number).removesuffix('.0')} {value.unit}" if value.unit else number


def checked_quantity(
    value: Any, what: str, measure: Measure, least: float = 0.0, most: float = MAX_NUMBER
) -> float:
    """Return a number, or a `Quantity` if `value` has a unit. An error names `what`."""
    if not isinstance(value, str | Quantity):
        return checked_number(value, what, least, most)
    number = parse_quantity(value, what, measure) if isinstance(value, str) else value
    unit = unit_of(number)
    if unit and unit not in measure.units:
        raise _wrong_kind(value, unit, what, measure)
    if not least <= number <= most:
        checked_number(value if number < least else float(number), what, least, most)
    return Quantity(number, unit) if unit else float(number)


def parse_quantity(text: str, what: str, measure: Measure) -> float:
    """Read a number, with or without a unit. Cores are plain numbers."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    shown = text if len(text) <= 80 else text[:80] + "…"
    if not match:
        raise InputError(f"{what} is {shown!r}; give a number, such as {measure.examples}.")
    if not match[2]:
        return float(match[1])
    factor, unit = _checked_meaning(match[2].strip(), shown, what, measure)
    number = float(Decimal(match[1]) * factor)
    return number if unit in (None, CORES) else Quantity(number, unit)


def checked_unit(text: Any, what: str, measure: Measure) -> Quantity:
    """Return the size of one unit, such as `ms`."""
    factor, unit = _checked_meaning(str(text).strip(), text, what, measure)
    return Quantity(float(factor), None if unit == CORES else unit)


@lru_cache(maxsize=4096)
def _product(one: float, other: float) -> float:
    return float(Decimal(repr(one)) * Decimal(repr(other)))


def in_unit(number: float, unit: Quantity) -> Quantity:
    """Return `number` units, to the last digit as if the two had been written together."""
    return Quantity(_product(float(number), float(unit)), unit.unit)


@lru_cache(maxsize=4096)
def split_heading(heading: str, measure: Measure) -> tuple[str, Quantity | None]:
    """Split `Delay (ms)`, `Speed [Gbps]`, `delay_ms` or `delayMs` into the name and the unit.

    A heading that ends in no unit of the measure comes back whole.
    """
    for pattern in (
        r"(.+?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]+?)\s*[)\]]\s*",
        r"(.+?)(?:[\s_-]in)?[\s_-]+([^\s_-]+)\s*",
        r"(.*?[a-z])(?:In)?([A-Z][A-Za-z]*)",
    ):
        if not (match := re.fullmatch(pattern, heading[:200])):
            continue
        is_bracketed = heading.rstrip()[-1] in ")]"
        if not is_bracketed and match[2].lower() == "min":  # as in `delay_min`
            continue
        # Names of attributes are often all in one case: `ram_gb`, `DELAY_MS`, `SPEED_MBPS`.
        others = [
            match[2].upper().replace("IB", "iB") if BYTES in measure.units else match[2].lower()
        ]
        is_one_case = match[2].islower() or match[2].isupper() or not is_bracketed
        for spelling in [match[2], *others * is_one_case]:
            try:
                unit = checked_unit(spelling, "", measure)
            except InputError:
                continue
            if is_bracketed or len(spelling) > 1 or spelling in "sSWwB":
                return match[1], unit
    return heading, None


def _checked_meaning(
    spelling: str, value: object, what: str, measure: Measure
) -> tuple[Decimal, str | None]:
    meaning = meaning_of(spelling, measure.implied)
    if meaning is None:
        hint = " Write b for bits and B for bytes." if re.match("(?i).b", spelling) else ""
        if re.match(r"[xX×*]\s*\d", spelling):
            hint = " For several alike, write their total."
        raise InputError(
            f"{what} is {value!r}, and {spelling!r} is no unit that is known here; "
            f"write it like {measure.examples}.{hint}"
        )
    factor, unit = meaning
    if unit == BYTES and not measure.units and spelling.endswith("i"):
        return factor, None
    if unit and unit not in measure.units:
        raise _wrong_kind(value, unit, what, measure)
    return meaning


def _wrong_kind(value: object, unit: str, what: str, measure: Measure) -> InputError:
    wanted = " or ".join(_KINDS[each] for each in measure.units) or "a plain number"
    return InputError(
        f"{what} is {value!r}, which is {_KINDS[unit]}; give {wanted}, such as {measure.examples}."
    )
