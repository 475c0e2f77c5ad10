"""CSV as spreadsheets save it and people type it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from .. import limits
from ..errors import InputError, counted, some_of
from ..network.attributes import abridged, is_blank
from ..network.notes import Notes
from ..unit_spellings import meaning_of
from .fields import is_placeholder, placed
from .keys import Keys
from .table_numbers import respell_numbers
from .table_rows import Columns, Row, units_in, without_totals
from .text_safety import from_spreadsheet_text, spreadsheet_text

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100
# read_text lets no NUL through, so only an unclosed quote can keep this from being the last row.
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


def read_table(text: str, notes: Notes, columns: Columns) -> Table:
    """Return the rows of data, with numbers respelt as Python writes them."""
    header = find_header(text, columns.keys)
    if header is None:
        raise InputError(
            f"{notes.source} has no header row, or an unclosed quote before it: it starts with "
            f"{text.lstrip()[:60]!r}. Start it with the line "
            f"{','.join(columns.usual or columns.keys.required)}."
        )
    records = _records(text, header.delimiter, notes.source)
    titles = 0
    for line, headings in records:
        if line == header.line:
            break
        titles += not headings[0].lower().startswith("sep=")
    if titles:
        notes.warn(f"Skipped {counted(titles, 'row')} above the header on line {header.line}.")
    with placed(f"{notes.source}, line {header.line}"):
        names, in_headings = _names_and_units(headings, columns, notes)
    units = [Row(header.line, in_headings)]
    lists = [place for place, name in enumerate(names) if columns.kind_of(name) == "rates"]
    scales = [
        place
        for place, heading in enumerate(headings)
        if not names[place] and re.search(r"(?i)units?\b|\buom\b", heading)
    ]

    rows, comments = [], 0
    for line, record in records:
        if _is_comment(record, line, notes.source):
            comments += 1
        elif record != headings:  # as where two files were joined
            place = f"{notes.source}, line {line}"
            _check_lists_are_whole(record, lists, header.delimiter, place)
            _check_headed(record, headings, header.delimiter, place)
            _refuse_units_apart(record, scales, place)
            cells = {n: cell for n, cell in zip(names, record, strict=False) if n and cell.strip()}
            if not all(is_blank(cell) or not cell.strip("-=: ") for cell in cells.values()):
                rows.append(Row(line, cells))
    if comments:
        notes.warn(f"Skipped {counted(comments, 'comment')}.")
    _tidy_cells(rows, columns, notes)
    if rows and (stated := units_in(rows[0], columns)):
        units.append(Row(rows.pop(0).line, stated))
        notes.inform(f"Line {units[-1].line} gives the units.")
    rows = without_totals(rows, columns, notes)
    numeric = {name: columns.kind_of(name) for name in names if columns.is_numeric(name)}
    respell_numbers(rows, numeric, header.delimiter, notes)
    return Table(rows, units)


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
            raise InputError(
                f"{place}: {abridged(cell)!r} is in column {index + 1}, which has no heading. "
                f"Name or delete the column, or put quotes around a value that holds {delimiter!r}."
            )


def _tidy_cells(rows: list[Row], columns: Columns, notes: Notes) -> None:
    """Trim the cells, and empty the optional ones that say `none`. An apostrophe keeps a name."""
    placeholders: dict[str, None] = {}
    for row in rows:
        for column, cell in list(row.cells.items()):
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


def _is_comment(record: list[str], line: int, source: str) -> bool:
    if not record[0].startswith("#"):
        return False
    if record[0].strip() != "#" and any(cell[:1].isdecimal() for cell in record[1:]):
        raise InputError(
            f"{source}, line {line}: {abridged(record[0])!r} may be a name, or start a comment. "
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


def find_header(text: str, keys: Keys) -> Header | None:
    """Return the delimiter and the line that give the most known headings, if any gives two."""
    best = None
    for delimiter in _DELIMITERS:
        try:
            for line, record in islice(_records(text[: 2**20], delimiter, ""), _ROWS_ABOVE_HEADER):
                words = (keys.word_and_unit(cell)[0] for cell in record[: limits.MAX_ATTRIBUTES])
                known = set(filter(None, map(keys.match, words)))
                if len(known) > (len(best.columns) if best else 1):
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
    return names, {name: unit for name, unit in pairs if name and unit and columns.is_numeric(name)}
