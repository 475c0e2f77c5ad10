"""The numbers of a table, with the decimal marks and thousands separators of any country."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from ...errors import InputError
from ...network.notes import Notes
from ..fields import placed
from .rate_lists import rates_text, split_rates
from .rows import Row
from .sheet import Exact

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_GROUP_SPACE = re.compile(r"(?<=\d)[ '\xa0\u2009\u2019\u202f](?=\d{3}(?!\d))")
_WHOLE_WITH_A_UNIT = re.compile("[0-9]+ ?[A-Za-z]+")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_BEFORE_A_UNIT = re.compile(r"(?s)([-+\d.,\s'\u2019]++(?:[eE][+-]?\d++\s*+)?+)([^\W\d_].*|/.*)")
_WRITTEN_WITH = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})++|\d*+)(\.\d*+)?([eE][+-]?\d++)?\s*+%?"),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})++|\d*+)(,\d*+)?([eE][+-]?\d++)?\s*+%?"),
}


def respell_numbers(
    rows: Sequence[Row], kinds: Mapping[str, str], delimiter: str, notes: Notes
) -> None:
    """Rewrite decimal commas and thousands separators, in the columns that `kinds` describes.

    Numbers with a unit, and those in lists of rates, each get a row of their own meanwhile.
    """
    apart: list[Row] = []
    taken = []
    for row in rows:
        for column, cell in list(row.cells.items()):
            if column not in kinds or _is_settled(cell):
                continue
            if kinds[column] != "rates" and _WHOLE_WITH_A_UNIT.fullmatch(cell):
                continue
            if kinds[column] == "rates":
                with placed(f"{notes.source}, {row.at(column)}"):
                    values = split_rates(cell, column)
            elif _BEFORE_A_UNIT.fullmatch(cell.translate(_FULL_WIDTH)):
                values = {"": cell}
            else:
                continue
            parts = {name: _apart(row, column, value) for name, value in values.items()}
            apart += (number for number, _ in parts.values())
            taken.append((row, column, parts))
            del row.cells[column]
    _respell(sorted([*rows, *apart], key=lambda row: row.line), kinds, delimiter, notes)
    for row, column, parts in taken:
        values = {name: number.cells[column] + unit for name, (number, unit) in parts.items()}
        row.cells[column] = rates_text(values) if kinds[column] == "rates" else values[""]


def _apart(row: Row, column: str, value: str) -> tuple[Row, str]:
    """Return a row that holds only the number, and the text after the number."""
    match = _BEFORE_A_UNIT.fullmatch(value := value.translate(_FULL_WIDTH))
    number = match[1].rstrip() if match else value
    return Row(row.line, {column: number}, row.letters), value[len(number) :]


def _respell(rows: Iterable[Row], numeric: Collection[str], delimiter: str, notes: Notes) -> None:
    """What is no number stays as it is."""
    marks = set()  # the decimal marks that some number proves
    doubtful = []
    for row in rows:
        for column, cell in row.cells.items():
            if column not in numeric or _is_settled(cell) or _WHOLE_WITH_A_UNIT.fullmatch(cell):
                continue
            cell = _GROUP_SPACE.sub("", cell.translate(_FULL_WIDTH))
            if _AMBIGUOUS.fullmatch(cell):
                doubtful.append((row, column, cell))
                continue
            fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]
            if fits:
                row.cells[column] = _respelt(cell, fits[0])
            if len(fits) == 1:
                marks.add(fits[0])
    guesses = []
    for row, column, cell in doubtful:
        # Semicolons hint at decimal commas, and commas at decimal points.
        if len(marks) == 1 and (marks != {","} or delimiter != "," or "," in cell):
            (mark,) = marks
        elif not marks and "." in cell and delimiter != ";":
            mark = "."
            if delimiter != "," or cell.endswith("0"):
                guesses.append((row, column, cell))
        else:
            raise InputError(
                f"{notes.source}, {row.at(column)}: {column} {cell!r} is ambiguous, as its mark "
                f"may be for thousands or decimal. Write {_as_thousands(cell)} or "
                f"{_as_decimal(cell)}."
                + " Any number like 2.5 or 2,5 in the file would settle them all."
                * (not marks and len(doubtful) > 1)
            )
        if mark not in cell:
            notes.warn(
                f"Read {cell[-4]!r} as a thousands separator, as the decimal mark is {mark!r}."
            )
        row.cells[column] = _respelt(cell, mark)
    if guesses:
        row, column, cell = guesses[0]
        others = f", and {len(guesses) - 1:,} more alike" * (len(guesses) > 1)
        notes.warn(
            f"Read {column} {cell!r} on {row.at(column)} as {float(cell):g}{others}. If the "
            f"point separates thousands, write {_as_thousands(cell)}."
        )


def _is_settled(cell: str) -> bool:
    return isinstance(cell, Exact) or cell.isdecimal()


def _as_thousands(cell: str) -> str:
    return cell[:-4] + cell[-3:]


def _as_decimal(cell: str) -> str:
    """Spell the fraction with any number of digits but three."""
    return cell.rstrip("0").rstrip(".,") if cell.endswith("0") else cell + "0"


def _respelt(cell: str, decimal_mark: str) -> str:
    return cell.replace("," if decimal_mark == "." else ".", "").replace(",", ".")
