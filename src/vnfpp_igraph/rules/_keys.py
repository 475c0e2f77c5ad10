"""The keys by which a service or a VNF asks for a rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..units.quantities import Measure

Owner = Literal["service", "vnf"]
# How files spell a value. A share may be a percentage, and amounts are a mapping to numbers.
ValueKind = Literal["name", "number", "share", "flag", "labels", "amounts"]


@dataclass(frozen=True)
class Key:
    """`checked` takes a value and the words that name it, and returns it tidied or raises."""

    name: str
    owner: Owner
    kind: ValueKind
    checked: Callable[[Any, str], Any]
    default: Any = None
    measure: Measure | None = None  # if its value may have a unit
