"""The attributes of nodes or links as checked columns, however their names are spelt."""

import math
import re
import reprlib
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

import igraph
import numpy as np

from ..arrays import Floats
from ..checks import checked_count, checked_number
from ..errors import InputError, some_of, suggestion
from ..limits import MAX_NUMBER
from .notes import Notes


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return what `service_rate`, `Service Rate` and `serviceRate` have in common."""
    return re.sub(r"[\s_-]+", "", name).lower()


def is_stated(value: object) -> bool:
    """Tell a value from igraph's marks for a missing one: None, NaN and the empty string."""
    if isinstance(value, str):
        return bool(value.strip())
    return value is not None and not (isinstance(value, float | np.floating) and value != value)


def as_text(value: object) -> str:
    """Return a name or label as text. igraph holds whole numbers as floats, so 3.0 is `3`."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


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


class Attributes:
    """The attributes of a graph's nodes, or of its links. `describe` names a row in messages."""

    def __init__(
        self, rows: igraph.VertexSeq | igraph.EdgeSeq, notes: Notes, describe: Callable[[int], str]
    ) -> None:
        self.rows = rows
        self.notes = notes
        self.describe = describe

    def names(self) -> list[str]:
        return [name for name in self.rows.attributes() if isinstance(name, str)]

    def spellings(self, name: str) -> list[str]:
        """Return the attributes that match `name`, an exact match first."""
        wanted = folded(name)
        matches = [other for other in self.names() if folded(other) == wanted]
        return sorted(matches, key=lambda other: other != name)

    def find(self, *candidates: str) -> list[str]:
        """Return the graph's own spelling of each candidate that some row states."""
        found = []
        for candidate in candidates:
            stated = (s for s in self.spellings(candidate) if any(map(is_stated, self.rows[s])))
            if spelling := next(stated, None):
                found.append(spelling)
        return found

    def demand(self, name: str, option: str) -> str:
        """Return the graph's own spelling of an attribute that an option names."""
        if found := self.find(name):
            return found[0]
        kind = "node" if isinstance(self.rows, igraph.VertexSeq) else "link"
        known = [other for other in self.names() if any(map(is_stated, self.rows[other]))]
        raise InputError(
            f"{self.notes.source}: no {kind} states the attribute {name!r} that {option} names."
            f"{suggestion(name, known)} The {kind} attributes are: {some_of(known, 20) or 'none'}."
        )

    def values(self, name: str) -> list[Any]:
        """Return a value for each row, from whichever spelling of `name` the row uses."""
        first, *others = self.spellings(name) or [""]
        values = self.rows[first] if first else [None] * len(self.rows)
        for other in others:
            pairs = list(zip(values, self.rows[other], strict=True))
            if any(is_stated(a) and is_stated(b) and str(a) != str(b) for a, b in pairs):
                self.notes.warn(f"The attributes {first!r} and {other!r} differ; used {first!r}.")
            values = [a if is_stated(a) else b for a, b in pairs]
        return values

    def numbers(
        self, name: str, least: float = 0.0, most: float = MAX_NUMBER, whole: bool = False
    ) -> Floats:
        """Return a checked number for each row, or NaN where it states none."""
        values = self.values(name)
        if set(map(type, values)) <= {float, int, np.float64, np.int64, type(None)}:
            try:
                numbers = np.array(values, float)
            except OverflowError:
                pass
            else:
                fractional = whole and np.any(np.floor(numbers) < numbers)
                if not (fractional or np.any(numbers < least) or np.any(numbers > most)):
                    return numbers
        numbers = np.full(len(values), np.nan)
        for row, value in enumerate(values):
            if not is_stated(value):
                continue
            number = as_number(value)
            if isinstance(number, bool) or not isinstance(number, Real):
                number = abridged(number)
            try:
                if whole:
                    numbers[row] = checked_count(number, repr(name), int(least), int(most))
                else:
                    numbers[row] = checked_number(number, repr(name), least, most)
            except InputError as error:
                raise InputError(f"{self.notes.source}, {self.describe(row)}: {error}") from None
        return numbers

    def store(self, name: str, values: list[Any]) -> None:
        """Set an attribute, and remove its other spellings."""
        for other in self.spellings(name):
            if other != name:
                del self.rows[other]
        self.rows[name] = values
