"""Reads `.xlsx` workbooks, Strict ones too, within the limits.

openpyxl only tells dates from numbers here. Its reader has no limits, makes an object of every
style and empty cell, and shows neither struck-out text nor formulas that lack a value.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from ... import limits
from ...errors import InputError
from ...network.notes import Notes
from ...network.values import abridged
from ...units.spellings import meaning_of
from ..atomic import FilePath
from ..text import check_count, check_readable, check_size, read_bytes, text_of, too_deep
from ..text_safety import spreadsheet_text
from .sheet import Exact, Faulty, Marks, Merge, Sheet, column_index

_CHUNK = 2**18
_MOST_COLUMNS = 2**14
_TRUE = ("1", "true")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NO_VALUE = (
    "holds a formula with no stored value. Open the workbook, recalculate it (Ctrl+Shift+F9 in "
    "LibreOffice, Ctrl+Alt+F9 in Excel) and save it, or type the value in."
)

# The parts of a text, each struck out or not, or else as its cell is.
_Runs = list[tuple[str, bool | None]]


class _Style(NamedTuple):
    number_format: str = ""
    is_struck: bool = False
    is_quoted: bool = False


class Workbook:
    """The visible sheets, each read when it is first asked for."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        self._sheets: dict[str, Sheet] = {}
        self._parts: dict[str, str] = {}  # by title
        self.hidden: list[str] = []
        self._awaits_calculation = self._counts_from_1904 = False
        with self._unless_damaged():
            self._archive = archive = zipfile.ZipFile(io.BytesIO(data))
            # zipfile unpacks no more than the sizes that it is told.
            check_size(sum(part.file_size for part in archive.infolist()), f"{source}, unpacked,")
            books = [name for name in archive.namelist() if name.endswith("/workbook.xml")]
            if not books:
                raise InputError(
                    f"{source} is a zip archive, but no .xlsx workbook; unpack it, or save the "
                    "spreadsheet as .xlsx or CSV."
                )
            self._open(min(books, key=len))
        self.titles = list(self._parts)

    def sheet(self, title: str) -> Sheet:
        if title not in self._sheets:
            with self._unless_damaged():
                self._sheets[title] = self._read(title)
        return self._sheets[title]

    def _open(self, book: str) -> None:
        folder, related = posixpath.dirname(book), {}
        for name, keys, _ in self._elements(f"{folder}/_rels/workbook.xml.rels"):
            if name == "Relationship":
                part = posixpath.normpath(posixpath.join(folder, keys["Target"])).lstrip("/")
                related[keys["Id"]] = posixpath.basename(keys["Type"]), part
        for name, keys, _ in self._elements(book):
            if name == "sheet":
                kind, part = next(related.get(v, ("", "")) for k, v in keys.items() if ":id" in k)
                if keys.get("state", "visible") != "visible":
                    self.hidden.append(_unescaped(keys["name"]))
                elif kind == "worksheet":
                    self._parts[_unescaped(keys["name"])] = part
            self._awaits_calculation |= keys.get("fullCalcOnLoad") in _TRUE
            self._counts_from_1904 |= keys.get("date1904") in _TRUE
        parts = dict(related.values())
        self._styles = self._read_styles(parts["styles"]) if "styles" in parts else {}
        self._texts: list[_Runs] = []
        if "sharedStrings" in parts:
            elements = self._elements(parts["sharedStrings"], limits.MAX_VALUES)
            self._texts = [runs for name, *_, runs in _with_runs(elements) if name == "si"]

    def _read_styles(self, part: str) -> dict[str, _Style]:
        """By the number that cells give. An element comes after all that it holds."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        formats, is_struck = dict(BUILTIN_FORMATS), False
        fonts: dict[str, bool] = {}  # whether each is struck out
        styles: dict[str, _Style] = {}
        for name, keys, _ in self._elements(part):
            if name == "numFmt":
                formats[int(keys["numFmtId"])] = keys["formatCode"]
            elif name == "strike":
                is_struck = keys.get("val", "1") in _TRUE
            elif name == "font":
                fonts[str(len(fonts))], is_struck = is_struck, False
            elif name == "xf":
                styles[str(len(styles))] = _Style(
                    formats.get(int(keys.get("numFmtId", 0)), ""),
                    fonts.get(keys.get("fontId", "0"), False),
                    keys.get("quotePrefix") in _TRUE,
                )
            elif name == "cellStyleXfs":
                styles = {}
            elif name == "cellXfs":
                break
        return styles

    def _read(self, title: str) -> Sheet:
        source, part = f"{self._source}, sheet {title!r}", self._parts[title]
        rows: dict[int, list[str]] = {}
        merges, marks, plain = [], Marks(), _Style()
        zeros: list[tuple[list[str], int]] | None = [] if self._awaits_calculation else None
        record: list[str] = []
        struck: list[int] = []
        number, column, count, value, is_formula, is_edited = 0, -1, 0, "", False, False
        inline: _Runs = []
        for name, keys, text, runs in _with_runs(self._elements(part, limits.MAX_VALUES)):
            if name == "c":
                column = column_index(keys["r"].rstrip("0123456789")) if "r" in keys else column + 1
                kind, style = keys.get("t", "n"), self._styles.get(keys.get("s", "0"), plain)
                is_struck = style.is_struck
                if runs := self._texts[int(value)] if kind == "s" and value else inline:
                    cell, is_struck, was_cut = _shown(runs, style)
                    is_edited |= was_cut
                elif is_formula and not value and kind != "str":
                    cell = Faulty.because(_NO_VALUE)
                else:
                    cell = self._value(value, kind, style)
                if cell.strip():
                    record += [""] * (column + 1 - len(record))
                    record[column] = cell
                    struck += [column] * is_struck
                if is_formula and zeros is not None and (value or kind == "str"):
                    zeros.append((record, column))
                    zeros = zeros if value == "0" else None
                value, inline, is_formula = "", [], False
            elif name == "v":
                value = text
            elif name == "is":
                inline = runs
            elif name == "f":
                is_formula = True
            elif name == "row":
                number, count = int(keys.get("r", number + 1)), count + len(record)
                if record:
                    rows[number] = record
                    check_count(source, count, "cells")
                    marks.struck |= {number: struck} if struck else {}
                    marks.edited += [number] * is_edited
                    marks.hidden_rows += [number] * (keys.get("hidden") in _TRUE)
                record, struck, column, is_edited = [], [], -1, False
            elif name == "col" and keys.get("hidden") in _TRUE:
                first = max([int(keys["min"]) - 1, *(c + 1 for c in marks.hidden_columns[-1:])])
                marks.hidden_columns += range(first, min(int(keys["max"]), _MOST_COLUMNS))
            elif name == "mergeCell" and ":" in keys["ref"]:
                left, top, right, bottom = re.findall(r"[A-Z]+|\d+", keys["ref"].upper())
                merges.append(Merge(int(top), int(bottom), column_index(left), column_index(right)))
                count += min(int(bottom) - int(top), len(rows))
                check_count(source, count, "cells")
        # Some libraries store 0 for every formula, and ask for them to be worked out on opening.
        for record, column in zeros or ():
            record[column] = Faulty.because(_NO_VALUE)
        check_readable(source, count, "cells", len(rows))
        return Sheet.as_marked(title, rows, merges, marks)

    def _value(self, value: str, kind: str, style: _Style) -> str:
        if not value.strip():
            return ""
        if kind == "e":
            return Faulty.because(f"holds the error {abridged(value)}. Mend it, or empty the cell.")
        if kind == "b":
            return "true" if value in _TRUE else "false"
        if kind == "d":
            return value.replace("T", " ").rstrip("Z").removesuffix(" 00:00:00")
        if kind != "n":
            return _unescaped(value)
        if _is_date(style.number_format):
            from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

            epoch = MAC_EPOCH if self._counts_from_1904 else WINDOWS_EPOCH
            with suppress(OverflowError, ValueError):
                return str(from_excel(float(value), epoch)).removesuffix(" 00:00:00")
        return _number(value, style.number_format)

    def _elements(
        self, part: str, most: int = limits.MAX_STYLE_ELEMENTS
    ) -> Iterator[tuple[str, dict[str, str], str]]:
        """Yield the name, attributes and text of each element of a part, as it ends."""
        source, count = f"{self._source}, part {abridged(part)!r},", 0
        with self._archive.open(part) as file:  # Counting is a hundred times as fast as parsing.
            while chunk := file.read(_CHUNK):
                count += chunk.count(b"<") - chunk.count(b"</")
                check_count(source, count, "XML elements", most)
        opened: list[dict[str, str]] = []
        ended: list[tuple[str, dict[str, str], str]] = []
        texts: list[str] = []

        def start(name: str, keys: dict[str, str]) -> None:
            opened.append(keys)
            texts.clear()
            if len(opened) > limits.MAX_NESTING:
                raise too_deep(self._source)

        def end(name: str) -> None:
            ended.append((name.rpartition(":")[2], opened.pop(), "".join(texts)))
            texts.clear()

        def doctype(*declaration: object) -> None:
            raise InputError(f"{source} declares an XML document type; save it again as .xlsx.")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = texts.append, doctype
        parser.buffer_text = True
        with self._archive.open(part) as file:
            while chunk := file.read(_CHUNK):
                parser.Parse(chunk)
                tag = file.tell() - parser.CurrentByteIndex
                check_count(source, tag, "bytes in an XML tag", limits.MAX_TAG_BYTES)
                yield from ended
                ended.clear()
        parser.Parse(b"", True)
        yield from ended

    @contextmanager
    def _unless_damaged(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile raises all kinds, and any attribute may be lacking
            raise InputError(
                f"{self._source} is a damaged workbook ({abridged(str(error))}). Open it in a "
                "spreadsheet program, and save it again as .xlsx."
            ) from None


def text_or_workbook(path: FilePath, notes: Notes, may_be_empty: bool = False) -> str | Workbook:
    data = read_bytes(path, notes.source)
    if data.startswith(b"PK\x03\x04"):
        return Workbook(data, notes.source)
    return text_of(data, notes, may_be_empty)


def _with_runs(
    elements: Iterator[tuple[str, dict[str, str], str]],
) -> Iterator[tuple[str, dict[str, str], str, _Runs]]:
    """Gather the runs of each shared or inline text."""
    runs: _Runs = []
    is_struck = None
    for name, keys, text in elements:
        if name == "t":
            runs.append((_unescaped(text), is_struck))
            is_struck = None
        elif name == "strike":
            is_struck = keys.get("val", "1") in _TRUE
        elif name == "rPr":
            is_struck = bool(is_struck)
        elif name == "rPh":  # how to pronounce the text
            del runs[-1:]
        elif name != "r":
            yield name, keys, text, runs
            if name in ("si", "is"):
                runs = []


def _unescaped(text: str) -> str:
    """Excel writes `_x000D_` for a carriage return, and so for what else XML would lose."""
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda match: chr(int(match[1], 16) or 0xFFFD), text).replace("\r\n", "\n")
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _shown(runs: _Runs, style: _Style) -> tuple[str, bool, bool]:
    """Return a cell's text, whether all of it is struck out, and whether a struck part was cut."""
    whole = kept = ""
    for text, is_struck in runs:
        whole += text
        kept += "" if (style.is_struck if is_struck is None else is_struck) else text
    is_struck = not kept.strip()
    text = whole if is_struck else kept
    is_marked = style.is_quoted and text.strip() != "-"
    return spreadsheet_text(text) if is_marked else text, is_struck, text != whole


@lru_cache(maxsize=256)
def _is_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))


def _number(value: str, number_format: str) -> str:
    """Return the number in full, with the percent sign, unit or leading zeros that it shows."""
    text = str(int(value)) if value.isdecimal() else f"{float(value):.15g}"  # Excel's 15 digits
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
