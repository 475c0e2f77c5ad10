"""The one place that turns a file into text, and text into a file of the kind its name asks for."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO

from .. import limits
from ..errors import InputError, counted, suggestion
from ..memory import require_memory
from ..network.notes import Notes
from .atomic import FilePath, atomic_write, checked_path, encoded, naming_faults_of
from .text_safety import terminal_text

_CHUNK = 2**22
# The peak while a table is read, as measured on tables of links, nodes and services.
_BYTES_PER_ROW, _BYTES_PER_VALUE, _FEW_VALUES = 1000, 80, 100_000
_NUL = "\0"
# UTF-32 comes first, as its little-endian mark starts like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password; save it as plain .xlsx or CSV",
    b"\xfd7zXZ": "packed with xz; unpack it, or pack it with gzip",
    b"BZh9": "packed with bzip2; unpack it, or pack it with gzip",
}


def notes_on(path: FilePath) -> Notes:
    return Notes(terminal_text(str(checked_path(path))))


def format_suffix(path: FilePath) -> str:
    """Return the suffix in lower case, looking past `.gz`."""
    return Path(checked_path(path).name.lower().removesuffix(".gz")).suffix


def text_of(data: bytes, notes: Notes, may_be_empty: bool = False) -> str:
    """Return the text of a file, in whichever encoding it has."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{notes.source} is {kind}.")
    text = _decoded(data, notes).lstrip("\ufeff").rstrip("\x1a")
    if _NUL in text:
        line = line_at(text, text.index(_NUL))
        raise InputError(
            f"{notes.source} is not a text file, or is damaged: line {line} "
            "has a NUL character. Remove it, or save the file as UTF-8."
        )
    text = _unfenced(text)
    if (not text or text.isspace()) and not may_be_empty:
        raise InputError(f"{notes.source} is empty; check that it is the right file.")
    return text


def write_by_suffix(path: FilePath, writers: Mapping[str, Callable[[], str | bytes]]) -> None:
    """Write the text of the writer for the path's suffix. With no suffix, use the first writer."""
    suffix = format_suffix(path) or next(iter(writers))
    if suffix not in writers:
        raise InputError(
            f"Cannot tell which format {terminal_text(str(path))} should have; "
            f"end its name with one of {', '.join(writers)}."
        )
    with naming_faults_of(path):  # A workbook is put together in temporary files.
        write_packed_by_name(path, writers[suffix]())


def write_packed_by_name(path: FilePath, content: str | bytes) -> None:
    """Write the content, gzipped if the name says so."""
    data = encoded(content, path) if isinstance(content, str) else content
    if str(path).lower().endswith((".gz", ".graphmlz")):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    with atomic_write(path) as file:
        file.write(data)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def too_deep(place: str) -> InputError:
    return InputError(f"{place}: nested more than {limits.MAX_NESTING} deep, which is the limit.")


def _unfenced(text: str) -> str:
    """Drop the fence around text that was copied from Markdown. Lines keep their numbers."""
    opening = re.match(r"(\s*+)```[\w-]*+[ \t]*+(?=[\r\n])", text)
    if not opening or not text.rstrip().endswith("```"):
        return text
    return opening[1] + text[opening.end() :].rstrip().rstrip("`")


def read_bytes(path: FilePath, source: str) -> bytes:
    """Return the content of a file, unpacked if it is gzipped."""
    path = checked_path(path)
    try:
        with open(path, "rb") as file:
            check_size(path.stat().st_size, source)
            data = b"".join(_chunks(file, source, keep=True))
    except FileNotFoundError:
        raise InputError(f"{source}: no such file.{_similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        # Measure first, so that a file that unpacks past the limit costs no memory.
        _chunks(gzip.GzipFile(fileobj=io.BytesIO(data)), f"{source}, unpacked,", keep=False)
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged gzip file ({error}); pack it again.") from None


def _chunks(file: BinaryIO | gzip.GzipFile, source: str, keep: bool) -> list[bytes]:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        check_size(size, source)
        if keep:
            chunks.append(chunk)
    return chunks


def check_size(size: int, source: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{source} is larger than the limit of {limits.MAX_FILE_BYTES / 2**20:g} MiB; "
            "check that it is the right file."
        )


def check_count(source: str, count: int, what: str, most: int | None = None) -> None:
    """Refuse what would take minutes to read, by a count that takes a moment."""
    if count > (most := most or limits.MAX_VALUES):
        raise InputError(
            f"{source} has more than the limit of {most:,} {what}; check that it is the right "
            "file, and delete what is not needed."
        )


def check_readable(source: str, values: int, what: str, rows: int = 0) -> None:
    """Hold a whole file or sheet to the limits, and to the free memory."""
    check_count(source, rows, "rows", limits.MAX_ROWS)
    check_count(source, values, what)
    if values > _FEW_VALUES:
        needed = _BYTES_PER_ROW * rows + _BYTES_PER_VALUE * values
        require_memory(
            needed, f"Reading the {values:,} {what} of {source}", "Choose a smaller file"
        )


def _similar_file(path: Path) -> str:
    try:
        hint = suggestion(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        hint = ""
    return hint or " Check the path."


def _decoded(data: bytes, notes: Notes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if unmarked := re.match(rb"(\0[^\0]){2}|([^\0]\0){2}", data):
        encoding = "utf-16-be" if unmarked[1] else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)", data[:1000])
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says. The others are
    # codecs of Python's that are no character sets, and some take quadratic time.
    if declared and not re.search(rb"(?i)utf|unicode|punycode|idna", declared[1]):
        encoding = declared[1].decode()
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, ValueError) as error:
        if encoding or not isinstance(error, UnicodeDecodeError):
            raise InputError(
                f"{notes.source} cannot be read as {encoding}, the encoding that it marks; "
                "save it as UTF-8."
            ) from None
        position = error.start
    line = data.count(b"\n", 0, position) + 1
    mixed = data.decode(errors="surrogateescape")
    strays = len(mixed) - len(data.decode(errors="ignore"))
    accented = len(mixed) - strays - len(data.decode("ascii", errors="ignore"))
    try:
        if accented >= 2 * strays:
            text = re.sub("[\udc80-\udcff]", _as_windows_1252, mixed)
            notes.warn(
                f"UTF-8 but for {counted(strays, 'byte')}, the first on line {line}, read as "
                "Windows-1252. Check the text there, and save the file as UTF-8."
            )
            return text
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(
            f"{notes.source}, line {line}: unknown text encoding; save the file as UTF-8."
        ) from None
    if _NUL not in text:
        notes.warn(
            f"Not UTF-8, so read as Windows-1252. If {text[max(position - 8, 0) : position + 9]!r} "
            f"on line {line} looks wrong, save the file as UTF-8."
        )
    return text


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252")
