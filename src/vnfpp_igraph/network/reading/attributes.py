"""The attributes of nodes or links as checked columns, however their names are spelt."""

import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import igraph
import numpy as np

from ...arrays import Flags, Floats
from ...checks import checked_count, checked_number
from ...errors import InputError, some_of, suggestion
from ...limits import MAX_NUMBER
from ...units.quantities import (
    AMOUNT,
    Measure,
    Quantity,
    checked_quantity,
    in_unit,
    parse_quantity,
    split_heading,
    unit_of,
)
from ..notes import Notes
from ..values import abridged, as_number, as_texts, folded, is_blank, is_stated, letters_of


def missing_unit(what: str, number: float, remedy: str) -> InputError:
    return InputError(
        f"{what} is {number:g} with no unit, but other values have units. "
        f"Write its unit after it{f', or give {remedy}' * bool(remedy)}."
    )


@dataclass(frozen=True)
class Column:
    """An attribute's numbers, NaN where none is stated. Those not `is_bare` are in `unit`."""

    numbers: Floats
    is_bare: Flags
    unit: str | None
    place: Callable[[int], str]

    def in_base_unit(self, bare_unit: Quantity | None, remedy: str) -> Floats:
        """Return all the numbers in one unit. `remedy` is how to say what the bare ones are in."""
        numbers, bare = self.numbers.copy(), self.is_bare & (self.numbers > 0)
        if bare.any() and bare_unit != 1:
            if bare_unit is None:
                row = int(bare.argmax())
                raise missing_unit(self.place(row), numbers[row], remedy)
            distinct, index = np.unique(numbers[bare], return_inverse=True)
            numbers[bare] = np.array([in_unit(n, bare_unit) for n in distinct.tolist()])[index]
        return numbers


def the_attributes(names: list[str]) -> str:
    return f"the attribute{'s' * (len(names) > 1)} {some_of(names)}"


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

    def matching(self, *patterns: str) -> list[str]:
        """Return the stated attributes whose letters match a pattern, in the patterns' order."""
        names = self.names()
        matches = (n for pattern in patterns for n in names if re.fullmatch(pattern, letters_of(n)))
        return self.find(*{folded(name): name for name in matches}.values())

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

    def texts(self, name: str) -> list[str]:
        """As `values`, with the empty string where a row states none."""
        return as_texts(self.values(name))

    def numbers(self, name: str, least: float = 0.0) -> Floats:
        """Return a checked number for each row, or NaN where it states none."""
        return self._numbers(name, self.values(name), least, MAX_NUMBER, whole=False)

    def column(
        self,
        name: str,
        measure: Measure,
        least: float = 0.0,
        most: float = MAX_NUMBER,
        whole: bool = False,
        rows: Flags | None = None,
    ) -> Column:
        """Return checked numbers that may have units, for all the rows or the given ones."""

        def place(row: int) -> str:
            return f"{self.notes.source}, {self.describe(row)}: {name!r}"

        values = self.values(name)
        if rows is not None and not rows.all():
            values = [value if wanted else None for value, wanted in zip(values, rows, strict=True)]
        is_bare, unit = np.ones(len(values), bool), None
        if any(issubclass(kind, str | Quantity) for kind in set(map(type, values))):
            read: dict[str, Any] = {}
            for row, value in enumerate(values):
                if isinstance(value, str | Quantity):
                    if (text := str(value)) not in read:
                        is_plain = is_blank(text) or not isinstance(as_number(text), str)
                        read[text] = (
                            text
                            if is_plain
                            else checked_quantity(text, place(row), measure, least, most)
                        )
                    if not isinstance(number := read[text], str):
                        values[row] = float(number)
                        if unit_of(number):
                            is_bare[row], unit = False, number.unit
        numbers = self._numbers(name, values, least, most, whole)
        return Column(numbers, is_bare, unit, place)

    def has_units(self, name: str, measure: Measure) -> bool:
        """Tell whether some value of an attribute has a unit of the measure."""
        for text in {
            str(value) for value in self.values(name) if isinstance(value, str | Quantity)
        }:
            with suppress(InputError):
                if unit_of(parse_quantity(text, "", measure)):
                    return True
        return False

    def with_units(
        self, stems: Sequence[str], measure: Measure
    ) -> list[tuple[str, Quantity | None]]:
        """Return the stated attributes called by a stem, each with the unit in its name, if any."""
        found: dict[str, tuple[str, Quantity | None]] = {}
        for stem in map(folded, stems):
            for name in sorted(self.names(), key=len):
                start, unit = split_heading(name, measure)
                if folded(re.sub(r"[(\[].*", "", start)) == stem and self.find(name):
                    found.setdefault(folded(name), (name, unit))
        return list(found.values())

    def amounts(self, name: str, measure: Measure = AMOUNT) -> Floats | None:
        """Return the numbers of an attribute that we only guess at; None if it holds others."""
        quiet = Attributes(self.rows, Notes("", is_quiet=True), self.describe)
        try:
            column = quiet.column(name, measure)
            numbers = column.in_base_unit(None, "") if column.unit else column.numbers
        except InputError:
            return None
        return None if np.isnan(numbers).all() else numbers

    def fill(self, numbers: Floats, names: list[str], where: Flags | bool = True) -> list[str]:
        """Fill the gaps in `numbers` from the attributes in turn. Return those that filled any."""
        used = []
        for name in names:
            gaps = np.isnan(numbers) & where
            amounts = self.amounts(name) if gaps.any() else None
            if amounts is not None and not np.isnan(amounts[gaps]).all():
                numbers[gaps] = amounts[gaps]
                used.append(name)
        return used

    def note_unused(self, name: str, use: str, option: str) -> None:
        self.notes.warn(f"Did not use {name!r} {use}; {option} {shlex.quote(name)} would.")

    def _numbers(
        self, name: str, values: list[Any], least: float, most: float, whole: bool
    ) -> Floats:
        types = set(map(type, values))
        if str in types:
            # Each distinct text is read once.
            texts = {value for value in values if type(value) is str}
            read = {text: None if is_blank(text) else as_number(text) for text in texts}
            if blanks := sorted(text for text in texts if is_stated(text) and is_blank(text)):
                self.notes.inform(f"Read {some_of(blanks)} in {name!r} as an empty cell.")
            values = [read[value] if type(value) is str else value for value in values]
            types = set(map(type, values))
        if types <= {float, int, np.float64, np.int64, type(None)}:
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
            if is_blank(value):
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


def node_attributes(graph: igraph.Graph, notes: Notes) -> Attributes:
    """Those of a graph whose nodes have their `name`, like the next."""
    return Attributes(graph.vs, notes, lambda node: f"node {abridged(graph.vs[node]['name'])!r}")


def link_attributes(graph: igraph.Graph, notes: Notes) -> Attributes:
    def describe(link: int) -> str:
        ends = graph.vs[graph.es[link].tuple]["name"]
        return "link " + " – ".join(repr(abridged(name)) for name in ends)

    return Attributes(graph.es, notes, describe)
