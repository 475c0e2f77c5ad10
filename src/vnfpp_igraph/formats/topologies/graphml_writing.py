"""Writes GraphML."""

import re
from collections.abc import Container, Iterator
from typing import Any

import igraph

from ...errors import InputError
from ...network.values import abridged
from .graph_data import graph_texts, node_ids, scalar_columns

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SPECIAL = re.compile('[&<>"\t\n\r]')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}


def graphml_text(graph: igraph.Graph) -> str:
    """Return GraphML for a graph and the scalar attributes of its nodes and links."""
    ids = [_escaped(node_id) for node_id in node_ids(graph)]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    nodes, links = scalar_columns(graph.vs), scalar_columns(graph.es)
    node_data = _data_elements(nodes, graph.vcount(), "node", (), lines)
    link_data = _data_elements(links, graph.ecount(), "edge", nodes, lines)
    texts = graph_texts(graph)
    for index, name in enumerate(texts):
        lines.append(
            f'  <key id="graph{index}" for="graph" attr.name="{name}" attr.type="string"/>'
        )
    lines.append(f'  <graph edgedefault="{"directed" if graph.is_directed() else "undirected"}">')
    lines += (f"    {_data_element(f'graph{i}', text)}" for i, text in enumerate(texts.values()))
    for node_id, data in zip(ids, node_data, strict=True):
        lines.append(f'    <node id="{node_id}">{data}</node>')
    for (source, target), data in zip(graph.get_edgelist(), link_data, strict=True):
        rest = f">{data}</edge>" if data else "/>"
        lines.append(f'    <edge source="{ids[source]}" target="{ids[target]}"{rest}')
    return "\n".join([*lines, "  </graph>", "</graphml>", ""])


def _data_elements(
    attributes: dict[str, list[Any]],
    count: int,
    domain: str,
    taken: Container[str],
    lines: list[str],
) -> Iterator[str]:
    """Add a `<key>` to `lines` for each attribute, and return each row's `<data>` elements."""
    columns = [[""] * count]
    for index, (name, values) in enumerate(attributes.items()):
        types = set(map(type, values)) - {type(None)}
        kind = "double" if types <= {int, float} else "boolean" if types == {bool} else "string"
        if types == {int}:
            kind = "long" if all(abs(value or 0) < 2**63 for value in values) else "string"
        key = name if re.fullmatch("[A-Za-z_]+", name) and name not in taken else f"{domain}{index}"
        lines.append(
            f'  <key id="{key}" for="{domain}" attr.name="{_escaped(name)}" attr.type="{kind}"/>'
        )
        columns.append([_data_element(key, value) for value in values])
    return map("".join, zip(*columns, strict=True))


def _data_element(key: str, value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, str):
        return f'<data key="{key}">{str(value).lower()}</data>'
    space = "" if value == value.strip() else ' xml:space="preserve"'
    return f'<data key="{key}"{space}>{_escaped(value)}</data>'


def _escaped(text: str) -> str:
    if _NOT_IN_XML.search(text):
        raise InputError(
            f"GraphML cannot hold the control character in {abridged(text)!r}; "
            "remove it, or write JSON."
        )
    return _SPECIAL.sub(lambda match: _ESCAPES.get(match[0]) or f"&#{ord(match[0])};", text)
