"""Results go to standard output; progress, notes and warnings to standard error."""

import json
import logging
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from vnfpp_igraph.errors import InputError, MismatchError, counted
from vnfpp_igraph.formats.text_safety import terminal_text
from vnfpp_igraph.units.readable import plain_data, readable

from . import INTERRUPTED as INTERRUPTED

INFEASIBLE, BAD_INPUT = 1, 2


def show(text: str = "") -> None:
    click.echo(_printable(text))


def tell(text: str) -> None:
    if NOTES.gathered is not None:
        NOTES.tell_gathered()
    # Not click.echo: a progress bar replaces sys.stderr to keep messages above itself.
    print(_printable(text), file=sys.stderr, flush=True)


def show_json(data: dict[str, Any], units: dict[str, str] | None = None) -> None:
    click.echo(json.dumps(plain_data(with_units(data, units)), indent=2))


def with_units(data: dict[str, Any], units: dict[str, str] | None) -> dict[str, Any]:
    return data | {"units": units} if units else data


def show_table(header: Sequence[str], rows: Sequence[Sequence[Any]], text_columns: int = 1) -> None:
    """Align the first `text_columns` to the left, and the numbers after them to the right."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
    click.echo("\n".join(lines))


def figure_cell(value: float, unit: str | None) -> str:
    return "-" if math.isnan(value) else readable(value, unit, 5)


def loss_cell(loss: float, digits: int = 5) -> str:
    from vnfpp_igraph.model.objectives import loss_text

    return "-" if math.isnan(loss) else loss_text(loss, digits)


class NoteHandler(logging.Handler):
    """Tells each note at once, but gathers those on the inputs while these are read."""

    def __init__(self) -> None:
        super().__init__()
        self.gathered: list[tuple[bool, str, str]] | None = None  # is a warning, source, note
        self.left_to_inspect: Sequence[str] = ()

    def gather(self) -> None:
        self.gathered = self.gathered or []

    def emit(self, record: logging.LogRecord) -> None:
        is_warning = record.levelno >= logging.WARNING
        if self.gathered is not None and (on := getattr(record, "on", None)):
            self.gathered.append((is_warning, on[0], on[1]))
        else:
            tell(f"{'Warning' if is_warning else 'Note'}: {record.getMessage()}")

    def take(self) -> list[tuple[bool, str, str]]:
        gathered, self.gathered = self.gathered or [], None
        return gathered

    def tell_gathered(self) -> None:
        """Group the notes by file, with the warnings last."""
        groups: dict[tuple[bool, str], list[str]] = {}
        unsaid = 0
        for is_warning, source, note in sorted(self.take(), key=lambda each: each[0]):
            if not is_warning and any(line.endswith(note) for line in self.left_to_inspect):
                unsaid += 1
            else:
                groups.setdefault((is_warning, source), []).append(note)
        self.left_to_inspect = ()
        if unsaid:
            tell(f"Note: vnfpp inspect lists the defaults, in {counted(unsaid, 'note')}.")
        for (is_warning, source), notes in groups.items():
            gap = "\n  " if len(notes) > 1 else " "
            tell(gap.join([f"{'Warning' if is_warning else 'Note'}: {source}:", *notes]))


NOTES = NoteHandler()


@contextmanager
def blaming(path: str | None) -> Iterator[None]:
    """Name the file behind an error that the library met only as objects."""
    try:
        yield
    except MismatchError as error:
        if path and error.key:
            from vnfpp_igraph.formats.service_files.service_places import place_of

            path = place_of(path, error.key)
        raise InputError(f"{path}: {error}") from error


@contextmanager
def progress_bar(description: str, total: int, done: Callable[[], int]) -> Iterator[None]:
    """On a terminal, show a bar that follows `done`."""
    NOTES.tell_gathered()
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    class Following(Progress):
        def get_renderables(self) -> Any:
            for task in self.task_ids:
                self.update(task, completed=done())
            return super().get_renderables()

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Following(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task(description, total=total)
        yield


def _printable(text: str) -> str:
    return "\n".join(map(terminal_text, text.split("\n")))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return figure_cell(value, None)
    return f"{value:,}" if isinstance(value, int) else terminal_text(str(value))
