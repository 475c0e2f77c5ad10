"""Read and write topologies."""

import os

import igraph

from ..errors import InputError
from ..network.generators import from_spec, looks_like_spec
from ..network.notes import Notes
from ..network.options import OPTION_FOR, TopologyOptions, flag
from ..network.prepare import prepare_graph
from .atomic import FilePath
from .gml import gml_text, looks_like_gml, parse_gml
from .graph_data import GraphData
from .graphml import graphml_text, parse_graphml
from .json_data import looks_like_json
from .node_link import node_link_text, parse_node_link
from .text import notes_on, read_text, write_by_suffix

__all__ = ["graphml_text", "read_topology", "write_topology"]


def read_topology(
    source: FilePath,
    *,
    role_attr: str | None = None,
    capacity_attr: str | None = None,
    ram_attr: str | None = None,
    labels_attr: str | None = None,
    delay_attr: str | None = None,
    delay_scale: float | None = None,
    capacity: float | str | None = None,
    switch_rate: float | str | None = None,
    switch_queue: int | None = None,
    idle_power: float | str | None = None,
    active_power: float | str | None = None,
    delay_unit: str | None = None,
    bandwidth_unit: str | None = None,
    bandwidth_attr: str | None = None,
    delay_from_distance: bool = False,
    link_speed: float | str | None = None,
    link_delay: float | str | None = None,
) -> igraph.Graph:
    """Read GraphML, GML or node-link JSON, gzipped or not, or build a spec such as `fat-tree:12`.

    The `_attr` options name the attributes to use; `role_attr="kind=blade,vm"` also names the
    values that mark servers. `delay_scale` multiplies bare delays, and `delay_unit` and
    `bandwidth_unit` say what bare numbers are in. `delay_from_distance` gives links with no delay
    5 µs per km. The other options are values, with or without units, for the nodes and links that
    state none; with a spec, they replace the generator's. `graph["notes"]` lists all that was
    assumed or dropped.
    """
    options = TopologyOptions(
        role_attr,
        capacity_attr,
        delay_attr,
        delay_scale,
        capacity,
        switch_rate,
        switch_queue,
        idle_power,
        active_power,
        ram_attr,
        labels_attr,
        delay_unit,
        bandwidth_unit,
        bandwidth_attr,
        delay_from_distance,
        link_speed,
        link_delay,
    )
    return topology_from(source, options)


def topology_from(source: FilePath, options: TopologyOptions) -> igraph.Graph:
    notes = notes_on(source)
    ids = None
    if looks_like_spec(str(source)) and not os.path.isfile(source):
        graph = _generated(str(source), options, notes)
    else:
        graph, ids = _parsed(read_text(source, notes), notes).build()
    graph["notes"] = notes.lines
    graph = prepare_graph(graph, options, notes.source, ids=ids)
    for rows in (graph.vs, graph.es):
        for name in rows.attributes():
            if not {list, dict}.isdisjoint(map(type, rows[name])):
                del rows[name]
    return graph


def write_topology(graph: igraph.Graph, path: FilePath) -> None:
    """Write the prepared graph as `.graphml`, `.gml` or `.json`; a further `.gz` packs the file."""
    graph = prepare_graph(graph)
    writers = dict.fromkeys((".graphml", ".graphmlz", ".xml"), lambda: graphml_text(graph))
    writers |= {".gml": lambda: gml_text(graph), ".json": lambda: node_link_text(graph)}
    write_by_suffix(path, writers)


def _generated(spec: str, options: TopologyOptions, notes: Notes) -> igraph.Graph:
    graph = from_spec(spec)
    defaults = []
    for name, option in OPTION_FOR.items():
        if getattr(options, option) is not None:
            del graph.vs[name]
        elif name == "capacity" or not options.give_units:
            defaults.append(f"{name} {graph.vs[0][name]:g} ({flag(option)})")
    if defaults:
        notes.inform(f"Assumed the generator's {', '.join(defaults)}.")
    return graph


def _parsed(text: str, notes: Notes) -> GraphData:
    """Tell the format by the content: `.gml` files hold GraphML often enough."""
    if text.lstrip()[0] == "<":
        return parse_graphml(text, notes)
    if looks_like_json(text):
        return parse_node_link(text, notes)
    if looks_like_gml(text):
        return parse_gml(text, notes)
    raise InputError(
        f"{notes.source} is not GraphML, GML or node-link JSON: it starts with "
        f"{text.lstrip()[:30]!r}. Give a topology in one of those formats."
    )
