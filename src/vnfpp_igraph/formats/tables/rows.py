"""Tells a table's rows of data from the units above them, and the totals and notes below."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ...errors import InputError
from ...network.notes import Notes
from ...network.values import abridged, is_blank
from ...units.quantities import AMOUNT, RATE, Measure, parse_quantity
from ..keys import Keys
from .sheet import Record

_TOTAL = re.compile(
    r"(?i)(\S+ )?(sub-?)?total(s|e|en)?( .*|[:.])?"
    r"|(sum(me|a|mary)?|gesamt|average|mean|count|Σ|合計|合计)[:.]?"
)
_FOOTNOTE = re.compile(r"(?i)\*|(notes?|n\.?b\.?|legend|remarks?|comments?) ?(:|$)")
_COUNT = re.compile(r"\d+( \w+)?")
_UNIT = re.compile(r"[(\[]?(1 ?/ ?|10\^?\d+ ?)?[^\d\s]\D{0,40}")
_ANY = Measure(AMOUNT.units + RATE.units, "")
_KIND_OF_TEXT = re.compile(r"(?i)[(\[].*[)\]]|units?:?|name|text|string|id")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: dict[str, str]  # by column, without the empty ones
    letters: Mapping[str, str] | None = None  # of each column, in a workbook
    ignored: Sequence[tuple[str, str]] = ()  # the headings and cells of the unused columns

    def at(self, column: str = "") -> str:
        """Return `line 5`, or in a workbook `row 5` or `cell C5`."""
        if self.letters is None:
            return f"line {self.line}"
        letters = self.letters.get(column)
        return f"cell {letters}{self.line}" if letters else f"row {self.line}"

    def at_fault(self, error: InputError) -> str:
        """As `at`, for the only cell that an error quotes."""
        quoted = [column for column, cell in self.cells.items() if f" is {cell!r}" in str(error)]
        return self.at(quoted[0] if len(quoted) == 1 else "")


@dataclass(frozen=True)
class Columns:
    """A kind of table. Each row has its own `item`, named in that column, and all of `per_row`."""

    keys: Keys
    item: str
    per_row: Collection[str]
    kind_of: Callable[[str], str] = lambda column: "name"
    usual: Sequence[str] = ()  # the header to suggest, if it has more than the required columns
    layout: str = ""  # a sentence on the rows, for a table that lacks the column of the `item`

    def is_numeric(self, column: str) -> bool:
        return self.kind_of(column) in ("number", "share", "rates")


def units_in(row: Row, columns: Columns) -> dict[str, str]:
    """Return the unit of each column, if that is what the row gives."""
    item = row.cells.get(columns.item)
    if not (is_blank(item) or _KIND_OF_TEXT.fullmatch(item or "")):
        return {}
    units = {
        c: cell for c, cell in row.cells.items() if columns.is_numeric(c) and not is_blank(cell)
    }
    if not all(map(_UNIT.fullmatch, units.values())):
        return {}
    return {column: unit.strip("()[] ") for column, unit in units.items()}


def without_footnotes(records: list[Record], header: Row, notes: Notes) -> list[Record]:
    """Drop the lone cells at the end, from one that says `Note:` or is a sentence after a gap."""
    start = end = len(records)
    while start > 1 and sum(bool(cell.strip()) for cell in records[start - 1][1]) == 1:
        start -= 1
    for index in range(start, end):
        line, text = records[index][0], "".join(records[index][1]).strip()
        is_apart = line > records[index - 1][0] + 1
        if _FOOTNOTE.match(text) or (is_apart and len(text.split()) > 3):
            place = replace(header, line=line).at()
            notes.warn(f"Skipped the notes under the table, from {abridged(text)!r} on {place}.")
            return records[:index]
    return records


def without_totals(rows: list[Row], columns: Columns, notes: Notes) -> list[Row]:
    kept: list[Row] = []
    lines = []
    for row in rows:
        if kept and _is_total(row, kept, columns, row is rows[-1]):
            lines.append(row.at())
            continue
        kept.append(row)
        item = row.cells.get(columns.item, "")
        if row is rows[-1] and _TOTAL.fullmatch(item) and any(map(columns.is_numeric, row.cells)):
            notes.warn(
                f"Read {abridged(item)!r} on {row.at()} as a name, as the rows above do not "
                "add up to it. If it is a row of totals, delete it."
            )
    if lines:
        others = f", and {len(lines) - 1:,} more" * (len(lines) > 1)
        notes.warn(f"Skipped the row of totals on {lines[0]}{others}.")
    return kept


def _is_total(row: Row, above: list[Row], columns: Columns, is_last: bool) -> bool:
    """A service or a VNF may be called `total`, so the word alone is not enough."""
    item = row.cells.get(columns.item, "")
    if not (is_blank(item) or _COUNT.fullmatch(item) or _TOTAL.fullmatch(item)):
        return False
    is_labelled = any(map(_TOTAL.fullmatch, row.cells.values()))
    filled = {c for c, cell in row.cells.items() if not (columns.is_numeric(c) and is_blank(cell))}
    if not filled.issuperset(columns.per_row):
        return is_labelled or (is_last and is_blank(item) and _adds_up(row, above, columns))
    return is_labelled and _adds_up(row, above, columns)


def _adds_up(row: Row, above: list[Row], columns: Columns) -> bool:
    """Tell whether a number in the row is the sum over the last few rows, or over all."""
    summed = row.cells if columns.keys.keeps_others else columns.per_row
    numeric = [c for c in summed if columns.is_numeric(c) and c in row.cells]
    if not numeric:
        return False
    sums = dict.fromkeys(numeric, 0.0)
    for count, other in enumerate(reversed(above), 1):
        for column in numeric:
            sums[column] += _roughly(other.cells.get(column, "0"))
        if count >= min(2, len(above)):
            if any(math.isclose(sums[c], _roughly(row.cells[c]), rel_tol=1e-3) for c in numeric):
                return True
            if not any(sums[c] < _roughly(row.cells[c]) for c in numeric):
                break
    return False


def _roughly(cell: str) -> float:
    """Read a number before the table's decimal mark is known."""
    try:
        return float(parse_quantity(cell.replace(",", "" if "." in cell else "."), "", _ANY))
    except InputError:
        return math.nan
