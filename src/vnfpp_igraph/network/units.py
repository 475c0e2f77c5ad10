"""How a graph records the units of its numbers, and which of its values nobody stated.

Both are text, so that they survive any file format:

- The graph's `units`, such as `delay=1 s; capacity_ram=1 B`, came from values and options.
- Its `implied_units` came from the names of attributes, or from `--delay-scale`. They hold only
  where the rest of the problem has units.
- A node's or link's `assumed`, such as `service_rate=80; idle_power=10`, lists the defaults that it
  was given. A value that has since been changed no longer counts as assumed.
"""

from functools import lru_cache
from typing import TypeAlias

import igraph
import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError
from ..units.quantities import (
    BIT_RATE,
    BYTES,
    PACKET_RATE,
    SECONDS,
    WATTS,
    Measure,
    Quantity,
    gives_units,
    parse_quantity,
)

UNITS, IMPLIED_UNITS, ASSUMED = "units", "implied_units", "assumed"
_ANY = Measure((SECONDS, PACKET_RATE, BIT_RATE, BYTES, WATTS), "")
Rows: TypeAlias = igraph.VertexSeq | igraph.EdgeSeq


def units_of(graph: igraph.Graph, record: str = UNITS) -> dict[str, Quantity]:
    text = graph[record] if record in graph.attributes() else None
    entries = _entries(text) if isinstance(text, str) else {}
    return {name: value for name, value in entries.items() if isinstance(value, Quantity)}


def record_unit(
    graph: igraph.Graph, attribute: str, unit: Quantity | None, record: str = UNITS
) -> None:
    """Say what the attribute's numbers are in, in place of anything said before."""
    for each in (UNITS, IMPLIED_UNITS):
        before = units_of(graph, each)
        after = {name: value for name, value in before.items() if name != attribute}
        if each == record and unit is not None:
            after[attribute] = unit
        if after:
            graph[each] = "; ".join(f"{name}={after[name]}" for name in sorted(after))
        elif before:
            del graph[each]


def graph_has_units(graph: igraph.Graph) -> bool:
    return any(map(gives_units, units_of(graph).values()))


def assumed_text(values: dict[str, float]) -> str:
    return "; ".join(f"{name}={value:.12g}" for name, value in values.items() if value == value)


def mark_assumed(rows: Rows, attribute: str, value: float, where: Flags) -> None:
    """A value of NaN takes the mark away."""
    marks = _marks(rows)
    if value != value and not any(marks):
        return
    extended = {mark: assumed_text(_entries(mark) | {attribute: value}) for mark in set(marks)}
    rows[ASSUMED] = [extended[m] if w else m for m, w in zip(marks, where.tolist(), strict=True)]


def is_assumed(rows: Rows, attribute: str, values: Floats) -> Flags:
    if ASSUMED not in rows.attributes():
        return np.zeros(len(values), bool)
    marks = _marks(rows)
    default = {mark: _entries(mark).get(attribute, np.nan) for mark in set(marks)}
    return values == np.fromiter(map(default.__getitem__, marks), float, len(marks))


def _marks(rows: Rows) -> list[str]:
    if ASSUMED not in rows.attributes():
        return [""] * len(rows)
    return [mark if isinstance(mark, str) else "" for mark in rows[ASSUMED]]


@lru_cache(maxsize=256)
def _entries(text: str) -> dict[str, float]:
    """Anything else under these names is somebody else's, and means nothing here."""
    try:
        pairs = (entry.rpartition("=") for entry in text.split(";"))
        return {name.strip(): parse_quantity(value, "", _ANY) for name, _, value in pairs if name}
    except InputError:
        return {}
