"""Node-link JSON, as NetworkX and D3 write it."""

from typing import Any

import igraph

from ...errors import InputError, suggestion
from ...network.notes import Notes
from ...network.values import abridged, as_text
from ..json_data import json_text, parse_json
from .graph_data import GraphData, Values, graph_records, lowered, node_ids, scalar_columns


def parse_node_link(text: str, notes: Notes) -> GraphData:
    document = parse_json(text, notes.source)
    document = lowered(document, ("nodes", "links", "edges")) if isinstance(document, dict) else {}
    link_keys = [key for key in ("links", "edges") if key in document]
    if "nodes" not in document or len(link_keys) != 1:
        wrong = [key for key in document if key not in ("nodes", *link_keys)][:100]
        hint = next(filter(None, (suggestion(k, ("nodes", "links", "edges")) for k in wrong)), "")
        raise InputError(
            f"{notes.source} is not node-link JSON, which has a list 'nodes' and one list "
            f"'links' or 'edges'. Its keys are {abridged(list(document))}.{hint}"
        )
    data = GraphData(notes)
    data.directed = document.get("directed") is True
    if isinstance(document.get("graph"), dict):
        data.graph_values = document["graph"]
    nodes = _objects(document, "nodes", notes.source)
    links = _objects(document, link_keys[0], notes.source)
    has_ids = any("id" in node for node in nodes)
    for index, node in enumerate(nodes):
        node_id = node.pop("id", None) if has_ids else index
        if node_id is None:
            raise InputError(f"{notes.source}: node {index + 1} needs an id.")
        data.add_node(as_text(node_id), node)

    ends = [link.pop(end, None) for link in links for end in ("source", "target")]
    if None in ends:
        raise InputError(
            f"{notes.source}: link {ends.index(None) // 2 + 1} needs a 'source' and a 'target'."
        )
    ids = _ids_of_ends(ends, nodes, has_ids, data)
    for link, source, target in zip(links, ids[::2], ids[1::2], strict=True):
        data.add_link(source, target, link)
    return data


def node_link_text(graph: igraph.Graph) -> str:
    ids = node_ids(graph)
    ends = graph.get_edgelist()
    links = {"source": [ids[end[0]] for end in ends], "target": [ids[end[1]] for end in ends]}
    return json_text(
        {
            "directed": graph.is_directed(),
            "multigraph": graph.has_multiple(),
            "graph": graph_records(graph),
            "nodes": _rows({"id": ids} | scalar_columns(graph.vs)),
            "edges": _rows(links | scalar_columns(graph.es)),
        }
    )


def _rows(columns: dict[str, list[Any]]) -> list[Values]:
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in zip(*columns.values(), strict=True)
    ]


def _objects(document: Values, key: str, source: str) -> list[Values]:
    if not isinstance(document[key], list):
        raise InputError(f"{source}: {key!r} must be a list of objects.")
    objects = []
    for index, item in enumerate(document[key], 1):
        if not isinstance(item, dict):
            raise InputError(f"{source}: item {index} of {key!r} must be an object, in braces.")
        # Some tools put an item's attributes one level down.
        for inner in ("data", "attributes", "properties"):
            if isinstance(item.get(inner), dict):
                item = item.pop(inner) | item
        objects.append(lowered(item, ("id",) if key == "nodes" else ("source", "target")))
    return objects


def _ids_of_ends(ends: list[Any], nodes: list[Values], has_ids: bool, data: GraphData) -> list[str]:
    """Return the node id for each end of a link. D3 also refers to nodes by position or name."""
    texts = [as_text(end) for end in ends]
    if has_ids and ends and not any(node_id.isdecimal() for node_id in data.numbers):
        ids = list(data.numbers)
        if all(type(end) is int and 0 <= end < len(ids) for end in ends):
            data.notes.warn("Links refer to nodes by their position, counted from 0.")
            return [ids[end] for end in ends]
    if not has_ids and all(isinstance(end, str) for end in ends):
        positions = {as_text(node.get("name")): str(index) for index, node in enumerate(nodes)}
        if len(positions) == len(nodes):
            return [positions.get(text, text) for text in texts]
    return texts
