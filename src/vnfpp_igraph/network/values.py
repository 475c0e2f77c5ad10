"""Single names and values as people spell them: what they have in common, and which are blank."""

import math
import re
import reprlib
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-", "–", "—"}


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return what `service_rate`, `Service Rate` and `serviceRate` have in common."""
    return re.sub(r"[\s_-]+", "", name).lower()


def words_in(name: str) -> list[str]:
    """Return the words of `total_RAM` or `totalRam (2)`, in lower case."""
    return [word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def letters_of(name: str) -> str:
    """Return what `ram_gb` and `RAM (GB)` have in common."""
    return re.sub(r"[\W_]+", "", name).lower()


def plain_heading(name: str) -> str:
    """Return `Delay_us` for `Delay (µs)`, which keeps its unit where names are plain words."""
    match = re.fullmatch(r"([\w ]+?) *[(\[]([a-zA-Zµμ/ ]+)[)\]]", name[:200])
    if not match or len(name) > 200:
        return name
    return f"{match[1]}_{re.sub('[µμ]', 'u', match[2]).replace('/s', 'ps')}"


def is_stated(value: object) -> bool:
    """Tell a value from igraph's marks for a missing one: None, NaN and the empty string."""
    if isinstance(value, str):
        return bool(value.strip())
    return value is not None and not (isinstance(value, float | np.floating) and value != value)


def is_blank(value: object) -> bool:
    """Tell whether a value is missing, or is what people and pandas write in an empty cell."""
    if isinstance(value, str):
        return value.strip().lower() in _BLANKS
    return not is_stated(value) or type(value).__name__ == "NAType"


def as_text(value: object) -> str:
    """Return a name or label as text. igraph holds whole numbers as floats, so 3.0 is `3`."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def as_texts(values: list[Any]) -> list[str]:
    if set(map(type, values)) == {str}:
        return values
    return [as_text(value) if is_stated(value) else "" for value in values]


def as_number(value: object) -> Any:
    """Return the finite number that a string spells, and anything else as it is."""
    if isinstance(value, str | Decimal):
        try:
            if math.isfinite(number := float(value)):
                return number
        except ValueError:
            pass
    return value


def abridged(value: object) -> Any:
    """Return `value`, or a short stand-in for one that would flood a message."""
    if isinstance(value, str):
        return value if len(value) <= 80 else value[:80] + "…"
    return _Abridged(value) if isinstance(value, list | dict) else value


class _Abridged:
    def __init__(self, value: object) -> None:
        self.value = value

    def __repr__(self) -> str:
        return reprlib.repr(self.value)
