"""What the tables of links and of nodes share: any column becomes an attribute."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from ...errors import InputError
from ...network.network import RESOURCE_PREFIX
from ...network.notes import Notes
from ...network.reading.attributes import missing_unit
from ...network.values import abridged, as_number, is_blank, words_in
from ...units.quantities import (
    Measure,
    Quantity,
    checked_quantity,
    checked_unit,
    in_unit,
    split_heading,
)
from ..keys import Keys
from ..tables.header import find_header
from ..tables.rows import Columns, Row
from ..tables.sheet import Sheet
from ..tables.table import Table, read_table
from .graph_data import Values, number_or_text

# In other columns, `1,2` or `10.100` may be ports or addresses, and stay as they are.
_NUMERIC_WORDS = {
    *("speed", "bandwidth", "bw", "delay", "latency", "cost", "metric", "weight", "queue", "rate"),
    *("capacity", "cpu", "cpus", "vcpu", "vcpus", "cores", "ram", "mem", "memory", "power"),
    *("latitude", "longitude", "lat", "lon", "lng", "long", "x", "y", "processor", "processors"),
}
_NAUTOBOT_NULL = "NoObject"


@dataclass(frozen=True)
class AttributeTable:
    """Each row has all the `required` columns. `measures` are those of the columns of amounts."""

    required: Sequence[str]
    measures: Mapping[str, Measure]
    texts: Sequence[str]
    synonyms: Mapping[str, Sequence[str]]
    usual: Sequence[str]
    plain_amount: Callable[[str, str], str]  # respells a column's cell, such as `2 x 32 cores`

    @cached_property
    def columns(self) -> Columns:
        keys = Keys(
            self.required,
            [*self.measures, *self.texts],
            noun="column",
            synonyms=self.synonyms,
            takes_unit=lambda key, unit: self._unit_in_heading(key, unit) is not None,
            keeps_others=True,
        )
        return Columns(keys, self.required[-1], self.required, _kind_of, self.usual)

    def known_in(self, content: str | Sheet) -> set[str]:
        """Return the columns that its header is known to have, if it has the required ones."""
        header = find_header(content, self.columns.keys)
        return header.columns if header and header.columns.issuperset(self.required) else set()

    def read(self, content: str | Sheet, notes: Notes) -> tuple[Table, Callable[[Row], Values]]:
        """Also return what gives a row's attributes, the amounts checked and in their units."""
        table = read_table(content, notes, self.columns)
        units = self._units(table.units, notes.source)
        amounts: dict[tuple[str, str], object] = {}

        def values_of(row: Row) -> Values:
            values: Values = {}
            for column, cell in row.cells.items():
                if cell == _NAUTOBOT_NULL:
                    continue
                if _kind_of(column) == "number":
                    if (column, cell) not in amounts:
                        what = f"{notes.source}, {row.at(column)}: {column}"
                        plain = self.plain_amount(column, cell)
                        amounts[column, cell] = self._amount(column, plain, units.get(column), what)
                    values[column] = amounts[column, cell]
                elif column not in self.required:
                    values[column] = str(cell)
            return values

        return table, values_of

    def note_others(self, columns: Iterable[str], notes: Notes) -> None:
        known = self.columns.keys.known
        others = [c for c in columns if c not in known and not c.startswith(RESOURCE_PREFIX)]
        if others:
            # Without quotes, which would mark them as dealt with: see `Notes.mention`.
            listed = ", ".join(map(abridged, others[:20]))
            notes.inform(f"Kept the other columns as attributes: {listed}.")

    def _units(self, rows: list[Row], source: str) -> dict[str, Quantity | str]:
        """The unit of a column that is not among the `measures` stays as it is spelt."""
        units: dict[str, Quantity | str] = {}
        for row in rows:
            for column, spelling in row.cells.items():
                unit: Quantity | str = spelling
                what = f"{source}, {row.at(column)}: the unit of {column}"
                if measure := self.measures.get(column):
                    unit = self._unit_in_heading(column, spelling) or checked_unit(
                        spelling, what, measure
                    )
                if units.setdefault(column, unit) != unit:
                    raise InputError(f"{what} is not that of its heading; keep one.")
        return units

    def _unit_in_heading(self, column: str, spelling: str) -> Quantity | None:
        measure = self.measures.get(column)
        return split_heading(f"value ({spelling})", measure)[1] if measure else None

    def _amount(self, column: str, cell: str, unit: Quantity | str | None, what: str) -> object:
        number, measure = as_number(cell), self.measures.get(column)
        if is_blank(cell):
            return None
        if measure:
            checked_quantity(str(cell), what, measure)
        if unit is None or isinstance(number, str):
            return number_or_text(str(cell))
        if isinstance(unit, str):
            return f"{cell} {unit}" if re.fullmatch(r"[\w/]+", unit) else number
        return str(in_unit(number, unit)) if unit.unit else float(in_unit(number, unit))


def refuse_bare_among_units(
    table: Iterable[tuple[Row, Values]], column: str, source: str, remedy: str = ""
) -> None:
    """The graph's checks would find it too, but cannot name its cell."""
    amounts = [(row, values[column]) for row, values in table if values.get(column)]
    bare = [(row, amount) for row, amount in amounts if not isinstance(amount, str)]
    if 0 < len(bare) < len(amounts):
        row, amount = bare[0]
        raise missing_unit(f"{source}, {row.at(column)}: {column}", amount, remedy)


@lru_cache(maxsize=4096)
def _kind_of(column: str) -> str:
    words = words_in(column) + words_in(column.lower())  # for `linkCost`, and for `vCPUs`
    return "name" if _NUMERIC_WORDS.isdisjoint(words) else "number"
