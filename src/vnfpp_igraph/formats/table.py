"""Tables as spreadsheets save them and people type them: CSV, or a sheet of a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NoReturn

from .. import limits
from ..errors import InputError, counted, some_of
from ..network.attributes import abridged, is_blank
from ..network.notes import Notes
from ..unit_spellings import meaning_of
from .fields import is_placeholder, placed
from .keys import Keys
from .sheet import Exact, Faulty, Sheet, column_letters
from .table_numbers import respell_numbers
from .table_rows import Columns, Row, units_in, without_totals
from .text_safety import from_spreadsheet_text, spreadsheet_text

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100
# text_of lets no NUL through, so only an unclosed quote can keep this from being the last row.
_END = "\0"
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')
_RATE_OF_A_NODE = re.compile(r"[^=]++=\s*+\d[^=]*(ps|/s)\s*")


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    # The header, and any row of units below it. Each spells the units of some numeric columns.
    units: list[Row]


@dataclass(frozen=True)
class Header:
    delimiter: str
    line: int
    columns: set[str]  # those that were recognised


def read_table(content: str | Sheet, notes: Notes, columns: Columns) -> Table:
    """Return the rows of data, with numbers respelt as Python writes them."""
    header = find_header(content, columns.keys) or _refuse_headless(content, notes, columns)
    is_sheet = isinstance(content, Sheet)
    records = (
        content.records(header.line)
        if isinstance(content, Sheet)
        else _records(content, header.delimiter, notes.source)
    )
    top = Row(header.line, {}, {} if is_sheet else None)
    titles = 0
    for line, headings in records:
        if line == header.line:
            break
        titles += not headings[0].lower().startswith("sep=")
    if titles:
        notes.warn(f"Skipped {counted(titles, 'row')} above the header on {top.at()}.")
    with placed(f"{notes.source}, {top.at()}"):
        names, in_headings = _names_and_units(headings, columns, notes)
    letters = {n: column_letters(i) for i, n in enumerate(names) if n} if is_sheet else None
    units = [Row(header.line, in_headings, letters)]
    lists = [place for place, name in enumerate(names) if columns.kind_of(name) == "rates"]
    scales = [
        place
        for place, heading in enumerate(headings)
        if names[place] in ("", heading.strip()) and re.search(r"(?i)units?\b|\buom\b", heading)
    ]

    rows, comments = [], 0
    for line, record in records:
        cells = {n: cell for n, cell in zip(names, record, strict=False) if n and cell.strip()}
        row = Row(line, cells, letters)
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
    for row in rows if is_sheet else ():
        for column, fault in _faults(row):
            raise InputError(f"{notes.source}, {row.at(column)} {fault}")
    numeric = {name: columns.kind_of(name) for name in names if columns.is_numeric(name)}
    respell_numbers(rows, numeric, header.delimiter, notes)
    return Table(rows, units)


def _refuse_headless(content: str | Sheet, notes: Notes, columns: Columns) -> NoReturn:
    usual = columns.usual or columns.keys.required
    if isinstance(content, Sheet):
        raise InputError(
            f"{notes.source} has no header row. Start it with the headings {', '.join(usual)}."
        )
    raise InputError(
        f"{notes.source} has no header row, or an unclosed quote before it: it starts with "
        f"{content.lstrip()[:60]!r}. Start it with the line {','.join(usual)}."
    )


def _faults(row: Row) -> list[tuple[str, str]]:
    return [(column, cell.fault) for column, cell in row.cells.items() if isinstance(cell, Faulty)]


def verbatim_rows(text: str) -> list[Row]:
    """Undo `table_text`, with no allowance for what people do."""
    (_, header), *records = _records(text, ",", "")
    return [
        Row(
            line,
            {name: from_spreadsheet_text(c) for name, c in zip(header, row, strict=False) if c},
        )
        for line, row in records
    ]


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


def table_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Return CSV. Cells are also quoted for the delimiters that other locales would split at."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in [header, *rows])


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower().removesuffix(".0")
    if _END in value:
        raise InputError(f"CSV cannot hold the NUL character in {abridged(value)!r}; write JSON.")
    text = spreadsheet_text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _records(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with the line on which it starts."""
    lines = io.StringIO(f"{text}\n{_END}", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            if record and record[-1].endswith(_END):
                if record == [_END]:
                    return
                break
            if any(map(str.strip, record)):
                yield line, record
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(
        f"{source}, line {line}: a quote is never closed, or a cell is far too long; mend the row."
    )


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
            else _records(content[: 2**20], delimiter, "")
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


def _names_and_units(
    headings: list[str], columns: Columns, notes: Notes
) -> tuple[Sequence[str], dict[str, str]]:
    words, units = zip(*map(columns.keys.word_and_unit, headings), strict=True)
    names = columns.keys.names(words, notes)
    if missing := [name for name in columns.keys.required if name not in names]:
        raise InputError(f"the header lacks {some_of(missing)}; add a column for each.")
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
