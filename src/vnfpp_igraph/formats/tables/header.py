"""Finds a table's header among the rows at its top, and names its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple, NoReturn

from ... import limits
from ...errors import InputError, counted, some_of
from ...network.notes import Notes
from ...network.values import abridged
from ..keys import Keys
from .csv_text import csv_records
from .rows import Columns, Row
from .sheet import Record, Sheet

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100
_ANY_HEADING = {
    *("name", "id", "from", "to", "source", "src", "dest", "dst", "destination", "target", "role"),
    *("traffic", "demand", "cores", "lat", "lon", "latitude", "longitude", "service", "vnf"),
}
# A row of data may say `server,switch`.
_ALSO_VALUES = {"server", "host", "node", "device", "machine", "switch", "router", "leaf", "tor"}
_OF_DEMANDS = re.compile("(?i)demand|traffic|flow")
_TITLE_OF_DEMANDS = re.compile(r"(?i)\W*(demands?|traffic|flows|(rsvp.)?lsps?)(.table|.matrix)?\W*")


@dataclass(frozen=True)
class Header:
    delimiter: str
    line: int
    columns: set[str]  # those that were recognised


def find_header(content: str | Sheet, keys: Keys) -> Header | None:
    """Return the delimiter and the line that give the most known headings, if any gives two.

    Where any other column has a use, the required ones are enough.
    """
    best = None
    # A tab says nothing about the decimal mark, and neither does a workbook.
    for delimiter in "\t" if isinstance(content, Sheet) else _DELIMITERS:
        records = (
            content.records()
            if isinstance(content, Sheet)
            else csv_records(content[: 2**20], delimiter, "")
        )
        try:
            widest = 0
            for line, record in islice(records, _ROWS_ABOVE_HEADER):
                known = _known_in(record, keys)
                if "to" in keys.required and widest > 2 and not _is_header(record, keys):
                    known = set()
                widest = max(widest, sum(map(bool, record)))
                is_enough = keys.keeps_others and known.issuperset(keys.required)
                least = 0 if is_enough and sum(map(bool, record)) > 1 else 1
                if len(known) > (len(best.columns) if best else least):
                    best = Header(delimiter, line, known)
        except InputError:
            continue  # If this is the right delimiter, the full reading reports the fault.
    return best


def _known_in(record: list[str], keys: Keys) -> set[str]:
    words = [keys.word_and_unit(cell)[0] for cell in _plain(record[: limits.MAX_ATTRIBUTES], keys)]
    matches = list(filter(None, map(keys.match, words)))
    if keys.keeps_others and len(matches) > len(set(matches)):
        # `Switch` is one end beside `Host`, and the other beside `Neighbor`.
        with suppress(InputError):
            matches += filter(None, keys.names(words, Notes("", is_quiet=True)))
    return set(matches)


def _plain(headings: list[str], keys: Keys) -> list[str]:
    """Nautobot's `role__name` is the role, and its `cf_cores` a custom field."""
    return [re.sub("(?i)^cf_|__name$", "", h) for h in headings] if keys.keeps_others else headings


class _Stacked(NamedTuple):
    """One of the tables in a file. It begins with its title, if it has one."""

    first_line: int
    title: str
    line: int
    headings: list[str]


def own_table(records: list[Record], top: Row, keys: Keys, notes: Notes) -> tuple[int, int | None]:
    """Return the line of the header, and the line that ends its table, if others are stacked."""
    tables: list[_Stacked] = []
    for (before, above), (line, record) in pairwise([(-1, []), *records]):
        title = "".join(above).strip() * (sum(bool(cell.strip()) for cell in above) == 1)
        is_start = line == top.line or ((title or line > before + 1) and _is_header(record, keys))
        if is_start and not (tables and tables[-1].headings == record):
            tables.append(_Stacked(before if title else line, title, line, record))
    fitting = [table for table in tables if not _TITLE_OF_DEMANDS.fullmatch(table.title)]
    if len(tables) == len(fitting) == 1:
        return top.line, None
    fitting = [table for table in fitting if _known_in(table.headings, keys) >= {*keys.required}]
    if len(fitting) > 1 and "to" in keys.required:
        fitting = [table for table in fitting if not _OF_DEMANDS.search(" ".join(table.headings))]
    elif len(fitting) > 1:  # Most tables have a `name`.
        fitting = [table for table in fitting if table.line == top.line]

    def listed(some: list[_Stacked]) -> str:
        names = (abridged(table.title or ",".join(table.headings)) for table in some)
        places = (replace(top, line=table.line).at() for table in some[:8])
        return ", ".join(map("{!r} ({})".format, names, places))

    if len(fitting) != 1:
        raise InputError(
            f"{notes.source} holds {counted(len(tables), 'table')}: {listed(tables)}. Give a file "
            f"with just one, that of the network, with the columns {some_of(keys.required)}."
        )
    (own,) = fitting
    others = [table for table in tables if table is not own]
    notes.warn(f"Read only the table {listed(fitting)}, and not {listed(others)}.")
    ends = [table.first_line for table in others if table.line > own.line]
    return own.line, min(ends, default=records[-1][0] + 1)


def _is_header(record: list[str], keys: Keys) -> bool:
    """Tell the header of any table from a row of this one."""
    cells = [cell.strip().lower() for cell in record[: limits.MAX_ATTRIBUTES] if cell.strip()]
    known = [c for c in cells if c in _ANY_HEADING or keys.match(keys.word_and_unit(c)[0])]
    has_numbers = any(re.fullmatch(r"[\d.,]+ ?\w*", cell) for cell in cells)
    return not has_numbers and len(known) > 1 and not {*known} <= _ALSO_VALUES


def names_and_units(
    headings: list[str], columns: Columns, notes: Notes
) -> tuple[Sequence[str], dict[str, str]]:
    headings = _plain(headings, columns.keys)
    words, units = zip(*map(columns.keys.word_and_unit, headings), strict=True)
    names = columns.keys.names(words, notes)
    if missing := [name for name in columns.keys.required if name not in names]:
        layout = f" {columns.layout}".rstrip() * (columns.item in missing)
        raise InputError(f"the header lacks {some_of(missing)}; add a column for each.{layout}")
    pairs = list(zip(names, units, strict=True))
    for name, unit in pairs:
        if unit and name in columns.keys.lenient:
            notes.warn(f"Ignored {unit!r} in the heading of {name}.")
    stated = {name: unit for name, unit in pairs if name and unit and columns.is_numeric(name)}
    return _with_others(names, headings) if columns.keys.keeps_others else names, stated


def _with_others(names: Sequence[str], headings: list[str]) -> list[str]:
    """Name the other columns by their headings. A second `Port` is `Port 2`."""
    counts = Counter(filter(None, names))
    named = []
    for name, heading in zip(names, map(str.strip, headings), strict=True):
        if heading and not name:
            counts[heading] += 1
            name = heading if counts[heading] == 1 else f"{heading} {counts[heading]}"
        named.append(name)
    return named


def refuse_headless(content: str | Sheet, notes: Notes, columns: Columns) -> NoReturn:
    usual = columns.usual or columns.keys.required
    if isinstance(content, Sheet):
        raise InputError(
            f"{notes.source} has no header row. Start it with the headings {', '.join(usual)}."
        )
    raise InputError(
        f"{notes.source} has no header row, or an unclosed quote before it: it starts with "
        f"{content.lstrip()[:60]!r}. Start it with the line {','.join(usual)}."
    )
