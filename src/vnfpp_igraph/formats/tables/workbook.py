"""Reads `.xlsx` workbooks, within the limits. openpyxl is imported only when one is met."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from typing import Any
from xml.parsers import expat

from ... import limits
from ...errors import InputError
from ...network.notes import Notes
from ...network.values import abridged
from ...units.spellings import meaning_of
from ..atomic import FilePath
from ..text import check_size, read_bytes, text_of, too_deep
from ..text_safety import spreadsheet_text
from .sheet import Exact, Faulty, Merge, Sheet

_MOST_ROWS = 2**20  # Excel's own limit
_CHUNK = 2**20
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_NO_VALUE = (
    "holds a formula with no stored value. Open the workbook in a spreadsheet program and save "
    "it, or type the value in."
)


class Workbook:
    """The visible sheets, each read when it is first asked for."""

    def __init__(self, data: bytes, source: str) -> None:
        from openpyxl import load_workbook

        self._source = source
        self._sheets: dict[str, Sheet] = {}
        with self._unless_damaged():
            archive = zipfile.ZipFile(io.BytesIO(data))
            # zipfile unpacks no more than the sizes that it is told.
            check_size(sum(part.file_size for part in archive.infolist()), f"{source}, unpacked,")
            books = [name for name in archive.namelist() if name.endswith("/workbook.xml")]
            if not books:
                raise InputError(
                    f"{source} is a zip archive, but no .xlsx workbook; unpack it, or save the "
                    "spreadsheet as .xlsx or CSV."
                )
            parts = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
            self._surveys = {name: _Survey(archive, name, source) for name in parts}
            self._awaits_calculation = b'fullCalcOnLoad="1"' in archive.read(books[0])
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self._visible = {s.title: s for s in book.worksheets if s.sheet_state == "visible"}
        self.titles = list(self._visible)
        self.hidden = [s.title for s in book.worksheets if s.title not in self._visible]

    def sheet(self, title: str) -> Sheet:
        if title not in self._sheets:
            with self._unless_damaged():
                self._sheets[title] = self._read(self._visible[title])
        return self._sheets[title]

    def _read(self, worksheet: Any) -> Sheet:
        from openpyxl.utils.cell import range_boundaries

        survey = self._surveys[worksheet._worksheet_path]
        # Some libraries store 0 for every formula, and ask for them to be worked out on opening.
        are_stand_ins = self._awaits_calculation and set(survey.formulas.values()) == {"0"}
        unstored = {at for at, value in survey.formulas.items() if value is None or are_stand_ins}
        worksheet.reset_dimensions()  # Other programs state them wrongly.
        rows, count = {}, 0
        for number, cells in enumerate(worksheet.iter_rows(), 1):
            count += len(cells)
            if number > _MOST_ROWS or count > limits.MAX_ATTRIBUTE_VALUES:
                raise InputError(
                    f"{self._source}, sheet {worksheet.title!r} has more than the limit of "
                    f"{_MOST_ROWS:,} rows or {limits.MAX_ATTRIBUTE_VALUES:,} cells; delete the "
                    "empty ones."
                )
            record = [_text(cell, unstored) for cell in cells]
            while record and not record[-1].strip():
                record.pop()
            if record:
                rows[number] = record
        corners: list[Any] = list(map(range_boundaries, survey.merges))
        merges = [Merge(top, bottom, left - 1, right - 1) for left, top, right, bottom in corners]
        return Sheet(worksheet.title, rows, merges)

    @contextmanager
    def _unless_damaged(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They are about styles and other looks.
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # openpyxl and zipfile raise all kinds
            raise InputError(
                f"{self._source} is a damaged workbook ({abridged(str(error))}). Open it in a "
                "spreadsheet program, and save it again as .xlsx."
            ) from None


def text_or_workbook(path: FilePath, notes: Notes, may_be_empty: bool = False) -> str | Workbook:
    data = read_bytes(path, notes.source)
    if data.startswith(b"PK\x03\x04"):
        return Workbook(data, notes.source)
    return text_of(data, notes, may_be_empty)


class _Survey:
    """Holds a part to the limits on XML, and finds what openpyxl's quick reader does not tell."""

    def __init__(self, archive: zipfile.ZipFile, part: str, source: str) -> None:
        self.merges: list[str] = []
        self.formulas: dict[str, str | None] = {}  # the stored value, by cell
        self._source, self._depth = source, 0
        self._cell: dict[str, str] = {}
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        with archive.open(part) as file, suppress(expat.ExpatError):  # openpyxl may not need it
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk)
                if file.tell() - parser.CurrentByteIndex > limits.MAX_TAG_BYTES:
                    raise InputError(f"{source} has an XML tag past the limit; save it again.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.MAX_NESTING:
            raise too_deep(self._source)
        name = name.rpartition(":")[2]
        if name == "c":
            self._cell = attributes
        elif name == "f" and "r" in self._cell:
            self.formulas[self._cell["r"]] = None
        elif name in ("v", "is") and self._cell.get("r") in self.formulas:
            if self._cell.get("t") == "str":  # Its text may well be empty.
                self._store("")
            self._parser.CharacterDataHandler = self._store
        elif name == "mergeCell":
            self.merges.append(attributes["ref"])

    def _store(self, text: str) -> None:
        self.formulas[self._cell["r"]] = text

    def _end(self, name: str) -> None:
        self._depth -= 1
        if self._depth == 3:  # worksheet, sheetData, row
            self._cell, self._parser.CharacterDataHandler = {}, None

    def _doctype(self, *declaration: object) -> None:
        raise InputError(f"{self._source} declares an XML document type; save it again as .xlsx.")


def _text(cell: Any, unstored: set[str]) -> str:
    value = cell.value
    if unstored and getattr(cell, "coordinate", None) in unstored:
        return Faulty.because(_NO_VALUE)
    if value is None:
        return ""
    if cell.data_type == "e":
        return Faulty.because(f"holds the error {abridged(value)}. Mend it, or empty the cell.")
    if isinstance(value, str):
        is_marked = cell.has_style and cell.style_array.quotePrefix and value.strip() != "-"
        return spreadsheet_text(value) if is_marked else value
    if type(value) in (int, float):
        return _number(value, cell.number_format if cell.has_style else "")
    return str(value).lower().removesuffix(" 00:00:00")


def _number(value: float, number_format: str) -> str:
    """Return the number in full, with the percent sign, unit or leading zeros that it shows."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)  # Excel keeps 15 digits.
    if number_format in ("", "General"):
        return Exact(text)
    positive = number_format.partition(";")[0]
    digits = _LITERAL.sub("", positive).strip()
    unit = "".join(map("".join, _LITERAL.findall(positive))).strip()
    if "%" in digits:
        return Exact(f"{Decimal(text).scaleb(2):f}%")
    # A comma at the end shows thousands, so the unit is not that of the stored number.
    if unit and not digits.endswith(",") and (unit == "%" or meaning_of(unit)):
        return Exact(f"{text} {unit}")
    return Exact(text.zfill(len(digits)) if not digits.strip("0") else text)
