"""Finds a table's header among the rows at its top, and names its columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NoReturn

from ... import limits
from ...errors import InputError, some_of
from ...network.notes import Notes
from ..keys import Keys
from .csv_text import csv_records
from .rows import Columns
from .sheet import Sheet

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100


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
            for line, record in islice(records, _ROWS_ABOVE_HEADER):
                words = (keys.word_and_unit(cell)[0] for cell in record[: limits.MAX_ATTRIBUTES])
                known = set(filter(None, map(keys.match, words)))
                is_enough = keys.keeps_others and known.issuperset(keys.required)
                least = 0 if is_enough and sum(map(bool, record)) > 1 else 1
                if len(known) > (len(best.columns) if best else least):
                    best = Header(delimiter, line, known)
        except InputError:
            continue  # If this is the right delimiter, the full reading reports the fault.
    return best


def names_and_units(
    headings: list[str], columns: Columns, notes: Notes
) -> tuple[Sequence[str], dict[str, str]]:
    words, units = zip(*map(columns.keys.word_and_unit, headings), strict=True)
    names = columns.keys.names(words, notes)
    if missing := [name for name in columns.keys.required if name not in names]:
        layout = f" {columns.layout}".rstrip() * (columns.item in missing)
        raise InputError(f"the header lacks {some_of(missing)}; add a column for each.{layout}")
    pairs = zip(names, units, strict=True)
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
