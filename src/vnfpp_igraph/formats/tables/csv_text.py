"""CSV text: splits it into records, and writes it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from ...errors import InputError
from ...network.values import abridged
from ..text import check_readable
from ..text_safety import from_spreadsheet_text, spreadsheet_text
from .rows import Row

# text_of lets no NUL through, so only an unclosed quote can keep this from being the last row.
_END = "\0"
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')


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


def csv_records(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with the line on which it starts."""
    filled = text.rstrip(f"{delimiter} \r\n")  # Spreadsheets may add a million empty rows.
    rows = max(filled.count("\n"), filled.count("\r")) + 1
    if source:  # A search for the header has none, and reads only the top.
        check_readable(source, rows + filled.count(delimiter), "cells", rows)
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


def verbatim_rows(text: str, source: str) -> list[Row]:
    """Undo `table_text`, with no allowance for what people do."""
    (_, header), *records = csv_records(text, ",", source)
    return [
        Row(
            line,
            {name: from_spreadsheet_text(c) for name, c in zip(header, row, strict=False) if c},
        )
        for line, row in records
    ]
