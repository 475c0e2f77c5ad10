"""GML, as NetworkX, igraph, yEd, Gephi and the Topology Zoo write it."""

import html.entities
import re
from collections.abc import Iterator
from typing import Any

import igraph

from ... import limits
from ...errors import InputError
from ...network.network import RESOURCE_PREFIX
from ...network.notes import Notes
from ...network.values import abridged, as_text, plain_heading
from ..text import check_readable, line_at, too_deep
from .graph_data import (
    GraphData,
    Values,
    add_value,
    graph_texts,
    lowered,
    node_ids,
    number_or_text,
    scalar_columns,
)

_GAP = r"(?:\s++|#[^\r\n]*+)*+"
# A closing bracket; or a key, followed by an opening bracket, a string or a bare word.
_ENTRY = re.compile(
    rf'{_GAP}(?:(\])|([^\W\d][^\s\[\]"]*+){_GAP}(?:(\[)|"([^"]*+)"|([^\s\[\]"]++)))'
)
# What NetworkX writes before the only item of a list.
_LIST_MARK = "_networkx_list_start"
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|\w{1,32});")


def looks_like_gml(text: str) -> bool:
    return re.search(r"(?i)\bgraph\s*+[\[#]", text) is not None


def parse_gml(text: str, notes: Notes) -> GraphData:
    check_readable(notes.source, text.count("["), "blocks")
    data = GraphData(notes)
    graph_count = 0
    for path, values, position in _blocks(text, notes.source):
        if path == ["graph"]:
            graph_count += 1
            if graph_count == 1:
                data.directed, data.graph_values = values.get("directed") == 1, values
        elif not graph_count:
            needed = ("id",) if path[1] == "node" else ("source", "target")
            values = lowered(values, needed)
            ids = [values.pop(name, None) for name in needed]
            if any(value is None or isinstance(value, list | dict) for value in ids):
                raise InputError(
                    f"{notes.source}, line {line_at(text, position)}: this {path[1]} needs "
                    f"exactly one {' and one '.join(needed)}."
                )
            if path[1] == "node":
                data.add_node(as_text(ids[0]), values, is_group=values.get("isGroup") == 1)
            else:
                data.add_link(as_text(ids[0]), as_text(ids[1]), values)
    if not graph_count:
        raise InputError(f"{notes.source} has no 'graph [ … ]' block; export the network again.")
    if graph_count > 1:
        notes.warn(f"The file holds {graph_count:,} graphs; used the first.")
    return data


def gml_text(graph: igraph.Graph) -> str:
    nodes = scalar_columns(graph.vs)
    # NetworkX names nodes by their labels, which must therefore differ.
    labels = nodes.pop("label", None)
    if labels and labels != nodes.get("name"):
        nodes.setdefault("original_label", labels)
    ends = graph.get_edgelist()
    nodes = {"id": list(range(graph.vcount())), "label": node_ids(graph), **nodes}
    links = {"source": [end[0] for end in ends], "target": [end[1] for end in ends]}
    blocks = _written("node", nodes) + _written("edge", links | scalar_columns(graph.es))
    blocks[:0] = [f"  {name} {_literal(text)}" for name, text in graph_texts(graph).items()]
    return "\n".join(["graph [", f"  directed {graph.is_directed():d}", *blocks, "]", ""])


def _blocks(text: str, source: str) -> Iterator[tuple[list[str], Values, int]]:
    """Yield each graph, node and edge as it closes: the keys down to it, its values, its place."""
    path: list[str] = []
    outer: list[Values] = []
    values: Values = {}
    position = 0
    while match := _ENTRY.match(text, position):
        closes, key, opens, string, word = match.groups()
        if closes and not path:
            break
        position = match.end()
        if closes:
            block, values = values, outer.pop()
            if path in (["graph"], ["graph", "node"], ["graph", "edge"]):
                yield path, block, position
            else:
                add_value(values, path[-1], block)
            path.pop()
        elif opens:
            if len(path) == limits.MAX_NESTING:
                raise too_deep(f"{source}, line {line_at(text, position)}")
            path.append(key.lower() if len(path) < 2 else key)
            outer.append(values)
            values = {}
        elif string != _LIST_MARK:
            add_value(
                values, key, number_or_text(word) if word else _ENTITY.sub(_character, string)
            )
    rest = text[position:]
    rest = rest[re.match(_GAP, rest).end() :]  # type: ignore[union-attr]
    if rest or path:
        problem = f"cannot read {rest[:30]!r}" if rest else "the file ends before its last ']'"
        raise InputError(
            f"{source}, line {line_at(text, len(text) - len(rest))}: not valid GML: {problem}. "
            "Check the brackets and quotes, and that each key has one value."
        )


def _character(entity: re.Match[str]) -> str:
    if not (entity[1] or entity[2]):
        return html.entities.html5.get(entity[0][1:], entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if code < 0xD800 or 0xDFFF < code < 0x110000 else entity[0]


def _written(kind: str, columns: dict[str, list[Any]]) -> list[str]:
    keys: dict[str, str] = {}
    for name in columns:
        key = re.sub(r"\W", "_", plain_heading(name), flags=re.ASCII)
        key = key if key[:1].isalpha() else f"x{key}"
        if key in keys or (key != name and name.startswith(RESOURCE_PREFIX)):
            raise InputError(f"GML cannot hold the attribute {abridged(name)!r}; write GraphML.")
        keys[key] = name
    blocks = []
    for row in zip(*columns.values(), strict=True):
        pairs = (f"{k} {_literal(v)}" for k, v in zip(keys, row, strict=True) if v is not None)
        blocks.append(f"  {kind} [ {' '.join(pairs)} ]")
    return blocks


def _literal(value: str | float) -> str:
    if isinstance(value, str):
        return '"' + re.sub('[^ -~]|["&]', lambda match: f"&#{ord(match[0])};", value) + '"'
    if isinstance(value, int):
        return str(int(value))
    # GML's reals need a decimal point.
    return repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")
