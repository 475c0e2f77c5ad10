"""Writes tables as the sheets of an `.xlsx` workbook."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...network.values import abridged
from ..text_safety import spreadsheet_text
from .sheet import column_letters

_NOT_IN_A_CELL = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")
_LONGEST_CELL = 32_767


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """The first row of each sheet is its header. Text stays text, whatever it starts with."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    tables = {title: [list(map(_checked, row)) for row in rows] for title, rows in sheets.items()}
    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell_of(sheet: Any, value: Any, is_heading: bool) -> Any:
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type = "s"
            if spreadsheet_text(value) != value:
                cell.quotePrefix = True
        if is_heading:
            cell.font = bold
        return cell

    try:
        for title, rows in tables.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for index, column in enumerate(zip(*rows[:100], strict=False)):
                width = max(len(str(value or "")) for value in column)
                sheet.column_dimensions[column_letters(index)].width = min(width, 110) + 3
            for row in rows:
                sheet.append([cell_of(sheet, value, row is rows[0]) for value in row])
        book.save(file := io.BytesIO())
    except OSError:
        # Left open, each sheet's temporary file would fail again later, with a traceback.
        for sheet in book:
            for stream in ("_rows", "_writer"):
                with suppress(OSError, AttributeError):
                    getattr(sheet, stream).close()
        raise
    return file.getvalue()


def _checked(value: object) -> object:
    if isinstance(value, str) and (_NOT_IN_A_CELL.search(value) or len(value) > _LONGEST_CELL):
        raise InputError(f"A workbook's cell cannot hold {abridged(value)!r}; write JSON.")
    # A cell keeps 15 digits of a number, but all of a text.
    return repr(value) if isinstance(value, float) and float(f"{value:.15g}") != value else value
