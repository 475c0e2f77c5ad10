"""Tables as spreadsheets save them and people type them: CSV, or a sheet of a workbook."""

import re
from dataclasses import dataclass, replace
from math import inf

from ...errors import InputError, counted, some_of
from ...network.notes import Notes
from ...network.values import abridged, is_blank
from ...units.spellings import meaning_of
from ..fields import is_placeholder, placed
from ..text_safety import from_spreadsheet_text
from .csv_text import csv_records
from .header import find_header, names_and_units, own_table, refuse_headless
from .numbers import respell_numbers
from .rows import Columns, Row, units_in, without_footnotes, without_totals
from .sheet import Exact, Faulty, Sheet, column_letters

# A column of units, but for those of amounts that are never read.
_OF_UNITS = re.compile(r"(?is)(?!.*(length|distance|weight|rack)).*(units?\b|\buom\b)")
_RATE_OF_A_NODE = re.compile(r"[^=]++=\s*+\d[^=]*(ps|/s)\s*")


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    # The header, and any row of units below it. Each spells the units of some numeric columns.
    units: list[Row]
    headings: dict[str, str]  # of each column, as written


def read_table(content: str | Sheet, notes: Notes, columns: Columns) -> Table:
    """Return the rows of data, with numbers respelt as Python writes them."""
    header = find_header(content, columns.keys) or refuse_headless(content, notes, columns)
    is_sheet = isinstance(content, Sheet)
    records = (
        content.records(header.line)
        if isinstance(content, Sheet)
        else csv_records(content, header.delimiter, notes.source)
    )
    top = Row(header.line, {}, {} if is_sheet else None)
    end = None
    if columns.keys.keeps_others:
        records = iter(listed := list(records))
        line, end = own_table(listed, top, columns.keys, notes)
        top, header = replace(top, line=line), replace(header, line=line)
    titles = 0
    for line, headings in records:
        if line == header.line:
            break
        titles += not headings[0].lower().startswith("sep=")
    if titles and end is None:
        notes.warn(f"Skipped {counted(titles, 'row')} above the header on {top.at()}.")
    with placed(f"{notes.source}, {top.at()}"):
        names, in_headings = names_and_units(headings, columns, notes)
    letters = {n: column_letters(i) for i, n in enumerate(names) if n} if is_sheet else None
    units = [Row(header.line, in_headings, letters)]
    lists = [place for place, name in enumerate(names) if columns.kind_of(name) == "rates"]
    unused = [place for place, name in enumerate(names) if not name]
    scales = [
        place
        for place, heading in enumerate(headings)
        if names[place] in ("", heading.strip()) and _OF_UNITS.match(heading)
    ]

    rows, comments = [], 0
    for line, record in without_footnotes([r for r in records if r[0] < (end or inf)], top, notes):
        cells = {n: cell for n, cell in zip(names, record, strict=False) if n and cell.strip()}
        ignored = [(headings[i], record[i]) for i in unused if i < len(record) and record[i]]
        row = Row(line, cells, letters, ignored or ())
        place = f"{notes.source}, {row.at()}"
        if _is_comment(record, place):
            comments += 1
        elif record != headings:  # as where two files were joined
            _check_lists_are_whole(record, lists, header.delimiter, place)
            _check_headed(record, headings, "" if is_sheet else header.delimiter, place)
            _refuse_units_apart(record, scales, place)
            if not all(is_blank(cell) or not cell.strip("-=: ") for cell in cells.values()):
                rows.append(row)
    if comments:
        notes.warn(f"Skipped {counted(comments, 'comment')}.")
    _tidy_cells(rows, columns, notes)
    if rows and not _faults(rows[0]) and (stated := units_in(rows[0], columns)):
        units.append(Row(rows.pop(0).line, stated, letters))
        notes.inform(f"{units[-1].at().capitalize()} gives the units.")
    rows = without_totals(rows, columns, notes)
    if is_sheet:
        _empty_faulty_cells(rows, columns, notes)
    numeric = {name: columns.kind_of(name) for name in names if columns.is_numeric(name)}
    respell_numbers(rows, numeric, header.delimiter, notes)
    return Table(rows, units, {n: h.strip() for n, h in zip(names, headings, strict=True) if n})


def _faults(row: Row) -> list[tuple[str, str]]:
    return [(column, cell.fault) for column, cell in row.cells.items() if isinstance(cell, Faulty)]


def _empty_faulty_cells(rows: list[Row], columns: Columns, notes: Notes) -> None:
    """They are errors in the table's own columns, and but for `#N/A` in any column of numbers."""
    emptied = []
    for row in rows:
        for column, fault in _faults(row):
            is_own = column in columns.keys.known or not columns.keys.keeps_others
            if is_own or (columns.is_numeric(column) and "#N/A" not in fault):
                raise InputError(f"{notes.source}, {row.at(column)} {fault}")
            del row.cells[column]
            emptied.append(f"{row.at(column)} {fault}")
    if emptied:
        notes.warn(f"Read {counted(len(emptied), 'cell')} with no value as empty: {emptied[0]}")


def _check_lists_are_whole(record: list[str], lists: list[int], delimiter: str, place: str) -> None:
    """A list of rates that lacks its quotes spills into a column that may take anything."""
    for after in (record[index + 1] for index in lists if index + 1 < len(record)):
        if _RATE_OF_A_NODE.fullmatch(after):
            raise InputError(
                f"{place}: {abridged(after)!r} seems to belong to the cell before it. "
                f"Put quotes around a list that holds {delimiter!r}."
            )


def _refuse_units_apart(record: list[str], scales: list[int], place: str) -> None:
    """To ignore a column of units would be to misread the numbers beside it."""
    for index in scales:
        if index < len(record) and meaning_of(unit := record[index].strip()[:40]):
            raise InputError(
                f"{place}: the unit {unit!r} has a column of its own. Write it after its number, "
                f"as in '4 {unit}', or in that number's heading."
            )


def _check_headed(record: list[str], headings: list[str], delimiter: str, place: str) -> None:
    for index, cell in enumerate(map(str.strip, record)):
        if cell and (index >= len(headings) or not headings[index].strip()):
            column = index + 1 if delimiter else column_letters(index)
            quotes = f", or put quotes around a value that holds {delimiter!r}" * bool(delimiter)
            raise InputError(
                f"{place}: {abridged(cell)!r} is in column {column}, which has no heading. "
                f"Name or delete the column{quotes}."
            )


def _tidy_cells(rows: list[Row], columns: Columns, notes: Notes) -> None:
    """Trim the cells, and empty the optional ones that say `none`. An apostrophe keeps a name."""
    placeholders: dict[str, None] = {}
    for row in rows:
        for column, cell in list(row.cells.items()):
            if isinstance(cell, Exact | Faulty):
                continue
            plain = from_spreadsheet_text(cell)
            row.cells[column] = cell.strip() if plain == cell else plain
            if column in columns.keys.required:
                continue
            if is_placeholder(cell, columns.kind_of(column)):
                placeholders[row.cells.pop(column)] = None
            elif cell.startswith("'") and is_placeholder(cell[1:], "name"):
                row.cells[column] = cell[1:].strip()
    if placeholders:
        notes.inform(f"Read {some_of(placeholders)} as an empty cell.")


def _is_comment(record: list[str], place: str) -> bool:
    if not record[0].startswith("#"):
        return False
    if record[0].strip() != "#" and any(cell[:1].isdecimal() for cell in record[1:]):
        raise InputError(
            f"{place}: {abridged(record[0])!r} may be a name, or start a comment. "
            "Delete the row if it is a comment, or else put an apostrophe before the #."
        )
    return True
