"""The cells of one sheet of a workbook, in the form that the reader of tables takes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from ...errors import counted
from ...network.notes import Notes

Record = tuple[int, list[str]]


class Exact(str):
    """A cell that holds a true number, whose decimal mark is in no doubt."""


class Faulty(str):
    """A cell with no value to read. It is an error only if the table needs it."""

    fault: str

    @classmethod
    def because(cls, fault: str) -> "Faulty":
        cell = cls("…")
        cell.fault = fault
        return cell


class Merge(NamedTuple):
    """Rows count from 1, and columns from 0. All four are inclusive."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Marks:
    """What a sheet says by its looks alone. Rows and columns count as in `Merge`."""

    struck: dict[int, list[int]] = field(default_factory=dict)  # the columns, by row
    edited: list[int] = field(default_factory=list)  # rows where part of a text is struck out
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: dict[int, list[str]]  # by number, without the empty ones
    merges: list[Merge] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # for whoever uses it
    struck_out: list[list[str]] = field(default_factory=list)  # not among the `rows`

    @classmethod
    def as_marked(
        cls, title: str, rows: dict[int, list[str]], merges: list[Merge], marks: Marks
    ) -> "Sheet":
        """Leave out each row in which the first cell, or most of the cells, are struck out."""
        gone = {
            number: struck
            for number, struck in marks.struck.items()
            if not any(rows[number][: struck[0]]) or 2 * len(struck) > sum(map(bool, rows[number]))
        }
        merges = _handed_down(rows, merges, gone) if gone else merges
        struck_out = [rows.pop(number) for number in gone]
        width = max(map(len, rows.values()), default=0)
        hidden = [column_letters(column) for column in marks.hidden_columns if column < width]
        cells = [f"{column_letters(c)}{n}" for n in rows for c in marks.struck.get(n, ())]
        findings: list[tuple[str, str, list[Any]]] = [
            ("Left out {}: {}.", "struck-out row", list(gone)),
            ("Left out struck-out words in {}: {}.", "row", [n for n in marks.edited if n in rows]),
            ("Read {} as if not struck out: {}. Empty what no longer holds.", "cell", cells),
            (
                "Read {}: {}. Delete or strike out any that should not count.",
                "hidden row",
                [number for number in marks.hidden_rows if number in rows],
            ),
            ("Read {}: {}.", "hidden column", hidden),
        ]
        warnings = [
            text.format(counted(len(at), noun), ", ".join(map(str, at[:8])) + ", …" * (len(at) > 8))
            for text, noun, at in findings
            if at
        ]
        return cls(title, rows, merges, warnings, struck_out)

    def notes(self, on_workbook: Notes) -> Notes:
        notes = on_workbook.within(f"sheet {self.title!r}")
        for warning in self.warnings:
            notes.warn(warning)
        return notes

    def records(self, header: int | None = None) -> Iterator[Record]:
        """Yield the rows that are not empty, with merged cells repeated as people read them.

        Until the row of the `header` is known, they are only repeated downwards.
        """
        starting: dict[int, list[Merge]] = {}
        for merge in self.merges:
            if merge.top in self.rows and merge.left < len(self.rows[merge.top]):
                starting.setdefault(merge.top, []).append(merge)
        is_split = header is not None and self._has_subheadings(header, starting.get(header, []))
        open_merges: list[Merge] = []
        for number, cells in self.rows.items():
            open_merges = [m for m in open_merges if m.bottom >= number] + starting.get(number, [])
            record = list(cells)
            for merge in open_merges:
                if header is None or number <= header:
                    _repeat(self.rows[merge.top][merge.left], record, merge.left, merge.left)
                elif merge.top > header:
                    self._fill(record, merge, self.rows[header])
            if is_split and number == header:
                record = _joined(record, self.rows[number + 1], starting[number])
            if any(record) and not (is_split and number - 1 == header):
                yield number, record

    def _fill(self, record: list[str], merge: Merge, headings: list[str]) -> None:
        cells = self.rows[merge.top]
        is_first = not any(cells[: merge.left]) and not any(headings[: merge.left])
        if is_first and merge.right > merge.left and not any(cells[merge.left + 1 :]):
            record[:] = ["#"]  # A banner across the table is a comment.
        else:
            right = merge.left if is_first else min(merge.right, len(headings) - 1)
            _repeat(cells[merge.left], record, merge.left, max(right, merge.left))

    def _has_subheadings(self, header: int, merges: list[Merge]) -> bool:
        """Tell `A end` merged over `Device` and `Port`."""
        below = self.rows.get(header + 1, [])
        wide = [below[m.left : m.right + 1] for m in merges if m.right > m.left]
        is_text = not any(re.search(r"\d", cell) for cell in below)
        return is_text and any(len(cells) > 1 and all(cells) for cells in wide)


def column_letters(index: int) -> str:
    """Return `A` for 0 and `AA` for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@lru_cache(maxsize=1024)
def column_index(letters: str) -> int:
    """Undo `column_letters`."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"no column is called {letters}")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _handed_down(
    rows: dict[int, list[str]], merges: list[Merge], gone: dict[int, list[int]]
) -> list[Merge]:
    """Keep a row that continues a struck-out one from continuing the row above that instead."""
    starting: dict[int, list[Merge]] = {}
    for merge in merges:
        starting.setdefault(merge.top, []).append(merge)
    for number, below in pairwise(rows):
        if number in gone:
            lowered = [m._replace(top=below) for m in starting.get(number, ()) if m.bottom >= below]
            starting.setdefault(below, []).extend(lowered)
            first = next(column for column, cell in enumerate(rows[below]) if cell)
            for column in {*range(first), *(merge.left for merge in lowered)}:
                if column < len(rows[number]) and (cell := rows[number][column]):
                    if column in gone[number]:
                        cell = Faulty.because(f"continues the struck-out row {number}. Fill it in.")
                    _repeat(cell, rows[below], column, column)
    return [merge for top, each in starting.items() if top not in gone for merge in each]


def _repeat(cell: str, record: list[str], left: int, right: int) -> None:
    record += [""] * (right + 1 - len(record))
    record[left : right + 1] = [cell] * (right + 1 - left)


def _joined(headings: list[str], below: list[str], merges: list[Merge]) -> list[str]:
    for merge in merges:
        _repeat(headings[merge.left], headings, merge.left, min(merge.right, len(below) - 1))
    headings += [""] * (len(below) - len(headings))
    for index, word in enumerate(below):
        headings[index] = f"{headings[index]} {word}".strip()
    return headings
