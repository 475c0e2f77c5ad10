"""CSV as spreadsheets save it and people type it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from .. import limits
from ..errors import InputError, counted, some_of
from ..network.attributes import abridged
from ..network.notes import Notes
from .fields import REMARKS, Keys, placed, unknown
from .text_safety import from_spreadsheet_text, spreadsheet_text

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100
# read_text lets no NUL through, so only an unclosed quote can keep this from being the last row.
_END = "\0"
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')
_GROUP_SPACE = re.compile(r"(?<=\d)[ '\xa0\u2009\u2019\u202f](?=\d{3}(?!\d))")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})++|\d*+)(\.\d*+)?([eE][+-]?\d++)?\s*+%?"),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})++|\d*+)(,\d*+)?([eE][+-]?\d++)?\s*+%?"),
}


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: dict[str, str]  # by column, without the empty ones


def read_table(
    text: str,
    notes: Notes,
    columns: Keys,
    other_column: Callable[[str], str | None] = lambda heading: None,
    is_numeric: Callable[[str], bool] = lambda column: False,
) -> list[Row]:
    """Return the rows below the header, with numbers respelt as Python writes them.

    `other_column` gives the proper name for a heading that `columns` does not list, if it has one.
    """
    delimiter, header_line = _find_header(text, columns, notes.source)
    records = _records(text, delimiter, notes.source)
    titles = 0
    for line, headings in records:
        if line == header_line:
            break
        titles += not headings[0].lower().startswith("sep=")
    if titles:
        notes.warn(f"Skipped {counted(titles, 'row')} above the header on line {header_line}.")
    with placed(f"{notes.source}, line {header_line}"):
        names = _column_names(headings, columns, other_column)
    for remark in (name for name in names if name in REMARKS):
        notes.warn(f"Ignored the column {remark!r}.")

    rows, comments = [], 0
    for line, record in records:
        if _is_comment(record, line, notes.source):
            comments += 1
        elif record != headings:  # as where two files were joined
            cells = {}
            for index, cell in enumerate(record):
                if not (trimmed := cell.strip()):
                    continue
                if index >= len(names) or not names[index]:
                    raise InputError(
                        f"{notes.source}, line {line}: {abridged(trimmed)!r} is in column "
                        f"{index + 1}, which has no heading. Name or delete the column, or put "
                        f"quotes around a value that holds {delimiter!r}."
                    )
                if names[index] not in REMARKS:
                    plain = from_spreadsheet_text(cell)
                    cells[names[index]] = trimmed if plain == cell else plain
            if cells:
                rows.append(Row(line, cells))
    if comments:
        notes.warn(f"Skipped {counted(comments, 'comment')}.")
    _respell_numbers(rows, list(filter(is_numeric, names)), delimiter, notes)
    return rows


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


def _find_header(text: str, columns: Keys, source: str) -> tuple[str, int]:
    """Return the delimiter and the line that give the most known headings."""
    best, found = 1, None
    for delimiter in _DELIMITERS:
        try:
            for line, record in islice(_records(text[: 2**20], delimiter, ""), _ROWS_ABOVE_HEADER):
                known = {columns.match(cell) for cell in record[: limits.MAX_ATTRIBUTES]}
                if (score := len(known.intersection(columns.known))) > best:
                    best, found = score, (delimiter, line)
        except InputError:
            continue  # If this is the right delimiter, the full reading reports the fault.
    if found is None:
        raise InputError(
            f"{source} has no header row, or an unclosed quote before it: it starts with "
            f"{text.lstrip()[:60]!r}. Start it with the line {','.join(columns.required)}."
        )
    return found


def _column_names(
    headings: list[str], columns: Keys, other_column: Callable[[str], str | None]
) -> list[str]:
    if sum(1 for heading in headings if heading.strip()) > limits.MAX_ATTRIBUTES:
        raise InputError(f"more than the limit of {limits.MAX_ATTRIBUTES:,} columns.")
    names: list[str] = []
    seen = set()
    for heading in map(str.strip, headings):
        name = heading and (columns.match(heading) or other_column(heading))
        if name is None:
            raise unknown("column", heading, columns.known, columns.hint)
        if name and name in seen:
            raise InputError(f"the column {name!r} appears twice; keep one.")
        names.append(name)
        seen.add(name)
    if missing := [name for name in columns.required if name not in seen]:
        raise InputError(f"the header lacks {some_of(missing)}; add a column for each.")
    return names


def _respell_numbers(rows: list[Row], numeric: list[str], delimiter: str, notes: Notes) -> None:
    """Rewrite decimal commas and thousands separators. What is no number stays as it is."""
    marks = set()  # the decimal marks that some number proves
    doubtful = []
    wanted = set(numeric)
    for row in rows:
        for column, cell in row.cells.items():
            if column not in wanted or cell.isdecimal():
                continue
            cell = _GROUP_SPACE.sub("", cell)
            if _AMBIGUOUS.fullmatch(cell):
                doubtful.append((row, column, cell))
                continue
            fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]
            if fits:
                row.cells[column] = _respelt(cell, fits[0])
            if len(fits) == 1:
                marks.add(fits[0])
    for row, column, cell in doubtful:
        # Semicolons hint at decimal commas, and commas at decimal points.
        if len(marks) == 1 and (marks != {","} or delimiter != "," or "," in cell):
            (mark,) = marks
        elif not marks and "." in cell and delimiter != ";":
            mark = "."
        else:
            whole, fraction = cell[:-4], cell[-3:]
            raise InputError(
                f"{notes.source}, line {row.line}: {column} {cell!r} is ambiguous, as its mark may "
                f"be decimal or for thousands. Write {whole}{fraction} or {cell}0."
            )
        if mark not in cell:
            notes.warn(
                f"Read {cell[-4]!r} as a thousands separator, as the decimal mark is {mark!r}."
            )
        row.cells[column] = _respelt(cell, mark)


def _respelt(cell: str, decimal_mark: str) -> str:
    return cell.replace("," if decimal_mark == "." else ".", "").replace(",", ".")
