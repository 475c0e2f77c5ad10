"""Finds the sheet of a workbook that holds each kind of table."""

from collections.abc import Callable
from dataclasses import dataclass

from ...errors import InputError, some_of
from ...network.notes import Notes
from ...network.values import words_in
from .sheet import Sheet
from .workbook import Workbook

_TITLE_WORDS = {
    "links": {"link", "cabling", "cable", "edge", "connection", "wiring"},
    "nodes": {"node", "host", "server", "device", "machine"},
    "services": {"service", "chain", "vnf", "workload"},
    "placement": {"placement"},
    "notes": {"note", "readme", "read", "log", "changelog", "history", "revision", "legend"},
}


@dataclass(frozen=True)
class SheetKind:
    """`name` is the title that settles any doubt. `fits` judges a sheet by its header."""

    name: str
    fits: Callable[[Sheet], bool]

    def find(self, book: Workbook, notes: Notes) -> Sheet | None:
        """Prefer a sheet with the right title and header, then the header, then the title."""
        exact = [t for t in book.titles if t.strip().lower() == self.name]
        named = [t for t in book.titles if kinds_by_title(t) == [self.name]]
        others = [t for t in book.titles if t not in named and not _is_other(t, self.name)]
        for titles in (exact, named, others):
            fitting = [title for title in titles if self.fits(book.sheet(title))]
            if len(fitting) > 1:
                raise InputError(
                    f"{notes.source}: the sheets {some_of(fitting)} could each hold the "
                    f"{self.name}. Call the one to use {self.name!r}, or join them into one."
                )
            if fitting:
                if titles is not exact and len(book.titles) > 1:
                    notes.inform(f"Took the {self.name} from the sheet {fitting[0]!r}.")
                return book.sheet(fitting[0])
        return next((book.sheet(title) for title in exact if book.sheet(title).rows), None)

    def demand(self, book: Workbook, notes: Notes, header: str) -> Sheet:
        if sheet := self.find(book, notes):
            return sheet
        filled = [sheet for sheet in map(book.sheet, book.titles) if sheet.rows]
        if len(filled) == 1 and not kinds_by_title(filled[0].title):
            return filled[0]  # The reader of tables will say what it lacks.
        hidden = f" It also has {some_of(book.hidden)}, hidden and so unread." * bool(book.hidden)
        among = f" among {some_of(book.titles)}" * bool(book.titles)
        raise InputError(
            f"{notes.source} has no sheet of {self.name}{among}. Add one "
            f"called {self.name!r}, with the headings {header}.{hidden}"
        )


def _is_other(title: str, kind: str) -> bool:
    return kind not in (kinds_by_title(title) or [kind])


def kinds_by_title(title: str) -> list[str]:
    words = {word.removesuffix("s") for word in words_in(title)}
    return [kind for kind, known in _TITLE_WORDS.items() if words & known]
