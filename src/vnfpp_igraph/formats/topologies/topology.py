"""Read and write topologies."""

import os
from collections.abc import Collection

import igraph

from ...network.generators import from_spec, looks_like_spec
from ...network.notes import Notes
from ...network.reading.options import OPTION_FOR, TopologyOptions, flag
from ...network.reading.prepare import prepare_graph
from ..atomic import FilePath
from ..kubernetes.nodes import allow_pods_elsewhere
from ..text import notes_on, write_by_suffix
from .gml import gml_text
from .graphml_writing import graphml_text
from .inventory import Inventory
from .node_link import node_link_text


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
    nodes: FilePath | None = None,
    tolerate: Collection[str] = (),
    keep_rows: Collection[str] = (),
    pods: FilePath | None = None,
) -> igraph.Graph:
    """Read a topology from a file, gzipped or not, or build a spec such as `fat-tree:12`.

    The file is GraphML, GML, node-link JSON, containerlab's YAML, a table of links (CSV, TSV or
    `.xlsx`) or a list of Kubernetes nodes. `nodes` is a table or such a list, whose attributes are
    added to the nodes of those names, and `pods` lists the pods that take room on them. `tolerate`
    lists the taints that do not keep VNFs away, as `KEY[=VALUE][:EFFECT]`. `keep_rows` lists the
    kinds of a table's rows to use though they would be left out, such as `planned`.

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
        keep_rows=keep_rows,
    )
    return topology_from(source, options, nodes, tolerate, pods)


def topology_from(
    source: FilePath,
    options: TopologyOptions,
    nodes: FilePath | None = None,
    tolerate: Collection[str] = (),
    pods: FilePath | None = None,
) -> igraph.Graph:
    notes = notes_on(source)
    inventory = Inventory(notes, options, nodes, tolerate, pods)
    ids = None
    if looks_like_spec(str(source)) and not os.path.isfile(source):
        graph = _generated(str(source), options, notes, nodes is None)
        inventory.add_nodes(graph)
    else:
        graph, ids = inventory.read(source)
    if inventory.has_cluster:
        allow_pods_elsewhere(graph)
    graph["notes"] = notes.lines
    graph = prepare_graph(graph, options, inventory.source, ids=ids)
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


def _generated(spec: str, options: TopologyOptions, notes: Notes, is_whole: bool) -> igraph.Graph:
    graph = from_spec(spec)
    defaults = []
    for name, option in OPTION_FOR.items():
        if getattr(options, option) is not None:
            del graph.vs[name]
        elif name == "capacity" or not options.give_units:
            defaults.append(f"{name} {graph.vs[0][name]:g} ({flag(option)})")
    if defaults:
        unless = ", where --nodes states none" * (not is_whole)
        notes.inform(f"Assumed the generator's {', '.join(defaults)}{unless}.")
    return graph
