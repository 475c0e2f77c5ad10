"""What the topology formats share: collecting a file's graph, and listing a graph's attributes."""

import json
import math
from numbers import Integral, Real
from typing import Any

import igraph
import numpy as np

from ... import limits
from ...errors import InputError, counted, suggestion
from ...network.names import CUT_OFF, cut_off_names
from ...network.notes import Notes
from ...network.units import IMPLIED_UNITS, UNITS, units_of
from ...network.values import abridged, as_text
from ...units.quantities import Quantity, as_written

Values = dict[str, Any]
GRAPH_RECORDS = (CUT_OFF, UNITS, IMPLIED_UNITS)
# An empty cell of pandas, as JSON, GraphML and GML spell it.
_NANS = ("NaN", "nan", "NAN")


def add_value(values: Values, name: str, value: object) -> None:
    """Set an attribute. One that is given several values becomes a list of them."""
    if name not in values:
        values[name] = value
    elif isinstance(values[name], list):
        values[name].append(value)
    elif values[name] != value:
        values[name] = [values[name], value]


def lowered(values: Values, keys: tuple[str, ...]) -> Values:
    """Return `values` with any other spelling of a missing key put in lower case."""
    missing = [key for key in keys if key not in values]
    if not missing:
        return values
    return {key.lower() if key.lower() in missing else key: v for key, v in values.items()}


def number_or_text(text: str) -> int | float | str:
    """Return the number that `text` spells. NaN stays text, to tell it from a gap."""
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        return text
    return int(text) if len(text) < 100 and text.lstrip("+-").isdecimal() else number


class _Table:
    """The attributes of nodes or of links, by column."""

    def __init__(self, source: str, kind: str, most: int) -> None:
        self.source, self.kind, self.most = source, kind, most
        self.columns: dict[str, list[Any]] = {}
        self.count = 0

    def add(self, values: Values) -> None:
        row, columns = self.count, self.columns
        self.count += 1
        self._check(self.count, self.most, "")
        for name, value in values.items():
            if (column := columns.get(name)) is None:
                column = columns[name] = []
                self._check(len(columns), limits.MAX_ATTRIBUTES, " attribute")
            if len(column) < row:
                self._check(len(columns) * row, limits.MAX_ATTRIBUTE_VALUES, " attribute value")
                column += [None] * (row - len(column))
            column.append(value)

    def copy_to(self, rows: igraph.VertexSeq | igraph.EdgeSeq, defaults: Values) -> None:
        names = self.columns | defaults
        self._check(len(names), limits.MAX_ATTRIBUTES, " attribute")
        self._check(len(names) * self.count, limits.MAX_ATTRIBUTE_VALUES, " attribute value")
        for name in names:
            column = self.columns.pop(name, [])
            column += [None] * (self.count - len(column))
            if name in defaults:
                column = [defaults[name] if value is None else value for value in column]
            rows[name] = column

    def _check(self, count: int, most: int, what: str) -> None:
        if count > most:
            raise InputError(
                f"{self.source} has more than the limit of {most:,} {self.kind}{what}s."
            )


class GraphData:
    """The nodes and links of a file, as written. Links may come before their nodes."""

    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.directed = False
        self.numbers: dict[str, int] = {}
        self.node_defaults: Values = {}
        self.link_defaults: Values = {}
        self.graph_values: Values = {}
        self._nodes = _Table(notes.source, "node", limits.MAX_NODES)
        self._links = _Table(notes.source, "link", limits.MAX_LINKS)
        self._ends: list[str] = []
        self._groups: list[int] = []

    def add_node(self, node_id: str, values: Values, is_group: bool = False) -> None:
        if node_id in self.numbers:
            raise InputError(
                f"{self.notes.source}: two nodes have the id {abridged(node_id)!r}; "
                "give each its own."
            )
        if is_group:
            self._groups.append(len(self.numbers))
        self.numbers[node_id] = len(self.numbers)
        self._nodes.add(values)

    def add_link(self, source: str, target: str, values: Values) -> None:
        self._ends += source, target
        self._links.add(values)

    def build(self) -> tuple[igraph.Graph, list[str]]:
        """Return the graph, and the id of each of its nodes."""
        ends = np.array([self.numbers.get(end, -1) for end in self._ends], np.int64)
        if np.any(ends < 0):
            raise self._unknown_end(int(np.argmin(ends)))
        graph = igraph.Graph(len(self.numbers), ends.reshape(-1, 2), directed=self.directed)
        self._nodes.copy_to(graph.vs, self.node_defaults)
        self._links.copy_to(graph.es, self.link_defaults)
        for name in graph.vs.attributes():
            if name.lower() in ("name", "label"):
                graph.vs[name] = [None if value in _NANS else value for value in graph.vs[name]]
        for name in self.graph_values.keys() & GRAPH_RECORDS:
            graph[name] = self.graph_values[name]
        ids = list(self.numbers)
        if "id" in graph.vs.attributes() and list(map(as_text, graph.vs["id"])) == ids:
            del graph.vs["id"]
        if frames := {group for group in self._groups if not graph.degree(group)}:
            self.notes.warn(f"Kept the members of {counted(len(frames), 'group')}, not the group.")
            graph.delete_vertices(sorted(frames))
            ids = [node_id for node, node_id in enumerate(ids) if node not in frames]
        return graph, ids

    def _unknown_end(self, index: int) -> InputError:
        source, target, end = (abridged(self._ends[i]) for i in (index & ~1, index | 1, index))
        hint = suggestion(end, self.numbers) if len(self.numbers) < 100_000 else ""
        return InputError(
            f"{self.notes.source}: the link {source!r} – {target!r} ends at {end!r}, which is not "
            f"the id of a node.{hint} Declare the node, or remove the link."
        )


def node_ids(graph: igraph.Graph) -> list[str]:
    """Return the names where they tell the nodes apart, else the indices."""
    if "name" in graph.vs.attributes():
        names = ["" if name is None else as_text(name) for name in graph.vs["name"]]
        if len(set(names)) == len(names) and all(map(str.strip, names)):
            return names
    return [str(node) for node in range(graph.vcount())]


def graph_records(graph: igraph.Graph) -> Values:
    """Return the attributes of the whole graph that must survive in a file."""
    records: Values = {CUT_OFF: cut_off} if (cut_off := cut_off_names(graph)) else {}
    return records | {name: graph[name] for name in (UNITS, IMPLIED_UNITS) if units_of(graph, name)}


def graph_texts(graph: igraph.Graph) -> dict[str, str]:
    """As `graph_records`, for formats that hold no lists."""
    return {k: v if isinstance(v, str) else json.dumps(v) for k, v in graph_records(graph).items()}


def scalar_columns(rows: igraph.VertexSeq | igraph.EdgeSeq) -> dict[str, list[Any]]:
    """Return the attributes as str, bool, int or finite float, with None for anything else.

    Those whose names the formats need for themselves gain the prefix `original_`.
    """
    reserved = ("id",) if isinstance(rows, igraph.VertexSeq) else ("id", "source", "target")
    names = rows.attributes()
    columns = {}
    for name in names:
        values = [v if type(v) in (str, int) else _scalar(v) for v in rows[name]]
        key = str(name)
        while key in reserved or (key != name and key in names):
            key = f"original_{key}"
        if any(value is not None for value in values):
            columns[key] = values
    return columns


def _scalar(value: object) -> Any:
    if isinstance(value, Quantity):
        return as_written(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, np.generic):
        return _scalar(value.item()) if value.dtype.kind in "biufU" else None
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral):
        return int(value)
    return _scalar(float(value)) if isinstance(value, Real) else None
