"""The cells of one sheet of a workbook, in the form that the reader of tables takes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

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


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: dict[int, list[str]]  # by number, without the empty ones
    merges: list[Merge] = field(default_factory=list)

    def notes(self, on_workbook: Notes) -> Notes:
        return on_workbook.within(f"sheet {self.title!r}")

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
