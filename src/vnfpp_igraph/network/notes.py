"""One-line notes on what was assumed about an input."""

import logging
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import igraph

logger = logging.getLogger("vnfpp_igraph")


class Notes:
    """Collects the notes on one input, and logs each the first time that it is made."""

    def __init__(self, source: str, earlier: Iterable[str] = (), is_quiet: bool = False) -> None:
        self.source, self._is_quiet = source, is_quiet
        self.lines = list(earlier)
        self._heading = ""  # tells these notes from those on the input that they join

    @classmethod
    def about(cls, graph: "igraph.Graph", source: str = "the graph") -> "Notes":
        """Carry on from the notes that a graph has."""
        earlier = graph["notes"] if "notes" in graph.attributes() else None
        return cls(source, map(str, earlier) if isinstance(earlier, list) else ())

    def within(self, part: str) -> "Notes":
        """Return notes on a part of this input, which join its own."""
        return self._joining(f"{self.source}, {part}", f"{self._heading}{part}: ")

    def beside(self, source: str) -> "Notes":
        """Return notes on another input, which join these."""
        return self._joining(source, f"{os.path.basename(source)}: ")

    def _joining(self, source: str, heading: str) -> "Notes":
        notes = type(self)(source, is_quiet=self._is_quiet)
        notes.lines, notes._heading = self.lines, heading
        return notes

    def warn(self, note: str) -> None:
        """Note something that was dropped, ignored or guessed."""
        self._add(logging.WARNING, note)

    def inform(self, note: str) -> None:
        """Note a plain default."""
        self._add(logging.INFO, note)

    def mention(self, attribute: str) -> bool:
        """Tell whether some note already says what became of an attribute."""
        return any(repr(attribute) in line for line in self.lines)

    def _add(self, level: int, note: str) -> None:
        if (line := self._heading + note) not in self.lines:
            self.lines.append(line)
            if not self._is_quiet:
                logger.log(level, "%s: %s", self.source, note, extra={"on": (self.source, note)})
