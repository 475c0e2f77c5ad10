"""Turn any graph into the one form that the rest of the package trusts."""

from collections.abc import Sequence
from itertools import compress

import igraph
import numpy as np

from ...arrays import Flags, Floats
from ...errors import InputError, counted, some_of
from ...limits import MAX_LINKS, MAX_NODES, MAX_QUEUE_LENGTH, MIN_RATE
from ...memory import require_memory_to_copy
from ...units.quantities import COUNT, FORWARDING_RATE, POWER, Measure, Quantity, unit_of
from ...units.readable import readable
from ..generators import DEFAULT_ACTIVE_POWER, DEFAULT_CAPACITY, DEFAULT_IDLE_POWER, RATE_PER_PORT
from ..names import node_names, record_cut_off, store_names
from ..notes import Notes
from ..units import graph_has_units, is_assumed, mark_assumed, record_unit
from ..values import abridged
from .attributes import Attributes, link_attributes
from .bandwidths import bandwidth_attributes, store_bandwidths
from .bundles import merge_parallel_links, restore_parallel_links
from .capacity import servers_and_capacity
from .delays import note_unused_delays, store_delays, zero_missing_delays
from .labels import store_labels
from .options import OPTION_FOR, TopologyOptions, flag
from .resources import store_resources
from .unused import note_misspelt, note_unused

_NO_OPTIONS = TopologyOptions()


def prepare_graph(
    graph: igraph.Graph,
    options: TopologyOptions = _NO_OPTIONS,
    source: str = "the graph",
    *,
    ids: Sequence[str] | None = None,
) -> igraph.Graph:
    """Return an undirected, simple, connected copy of `graph`, with its nodes in the same order.

    Every node has a `name`, `role`, `capacity`, `service_rate`, `queue_length`, `idle_power` and
    `active_power`. Where they are used, so too `labels` and `capacity_<resource>`, and every link a
    `delay`. `units.py` and `bundles.py` say how it records units, defaults and parallel links.
    `graph["notes"]` lists what was assumed or dropped. `ids` are the nodes' ids in a file.
    """
    _check_graph(graph, source)
    require_memory_to_copy(graph.ecount())
    graph = graph.copy()
    notes = Notes.about(graph, source)
    earlier = list(notes.lines)

    def describe_node(node: int) -> str:
        also = f" (id {abridged(ids[node])!r})" if ids and ids[node] != names[node] else ""
        return f"node {abridged(names[node])!r}{also}"

    nodes = Attributes(graph.vs, notes, describe_node)
    links = link_attributes(graph, notes)
    stated_links = graph.ecount()
    restore_parallel_links(graph)
    names = node_names(nodes, ids)
    is_server, capacity = servers_and_capacity(nodes, options)
    note_misspelt(nodes, ["role", *OPTION_FOR])
    note_misspelt(links, ["delay"])
    columns = {
        "capacity": capacity,
        "service_rate": _in_base_unit(nodes, "service_rate", FORWARDING_RATE, MIN_RATE),
        "queue_length": nodes.column(
            "queue_length", COUNT, 1, MAX_QUEUE_LENGTH, whole=True
        ).numbers,
        "idle_power": _in_base_unit(nodes, "idle_power", POWER),
        "active_power": _in_base_unit(nodes, "active_power", POWER),
    }
    is_complete = not any(np.isnan(values).any() for values in columns.values())
    store_names(nodes, names)
    nodes.store("role", np.array(["switch", "server"], object)[is_server.astype(int)].tolist())
    if ids and names != list(ids) and not nodes.spellings("original_id"):
        graph.vs["original_id"] = ids
    delay = store_delays(links, options)
    store_bandwidths(links, options)

    restored = graph.ecount() - stated_links
    merge_parallel_links(graph, delay, notes, restored, bool(bandwidth_attributes(links)))
    default_capacity = DEFAULT_CAPACITY if options.capacity is None else float(options.capacity)
    kept = _keep_one_part(graph, is_server, np.nan_to_num(capacity, nan=default_capacity), notes)
    has_units = options.give_units or graph_has_units(graph)
    columns = {name: values[kept] for name, values in columns.items()}
    _store_with_defaults(nodes, columns, options, has_units)
    if not kept.all():
        names, ids = graph.vs["name"], ids and list(compress(ids, kept))
    store_resources(nodes, is_server[kept], options.ram_attr)
    store_labels(nodes, options.labels_attr, is_complete)
    note_misspelt(nodes, ["labels"])
    note_unused(nodes, is_server[kept])
    if delay is not None:
        zero_missing_delays(links)
    elif not note_unused_delays(links, has_units) and (ids or notes.lines != earlier):
        notes.inform("Links have no delay.")  # A generated or prepared graph gains no note.
    graph["notes"] = notes.lines
    return graph


def _check_graph(graph: igraph.Graph, source: str) -> None:
    if not isinstance(graph, igraph.Graph):
        kind = f"{type(graph).__module__.partition('.')[0]}.{type(graph).__name__}"
        raise InputError(
            f"The topology is a {kind.removeprefix('builtins.')}; give an igraph.Graph. "
            "read_topology reads a file or a generator spec, and igraph.Graph.from_networkx "
            "converts a NetworkX graph."
        )
    if not graph.vcount():
        raise InputError(f"{source} has no nodes, and so no server; give a network with some.")
    if graph.vcount() > MAX_NODES or graph.ecount() > MAX_LINKS:
        raise InputError(
            f"{source} has {graph.vcount():,} nodes and {graph.ecount():,} links; "
            f"the limits are {MAX_NODES:,} and {MAX_LINKS:,}."
        )


def _in_base_unit(nodes: Attributes, name: str, measure: Measure, least: float = 0.0) -> Floats:
    """Bare rates are per second, and bare powers are watts, beside those that have units."""
    column = nodes.column(name, measure, least)
    if column.unit:
        record_unit(nodes.rows.graph, name, Quantity(1, column.unit))
        bare = column.is_bare & (column.numbers > 0) & ~is_assumed(nodes.rows, name, column.numbers)
        if count := np.count_nonzero(bare):
            nodes.notes.warn(f"Read the bare {name} of {counted(count, 'node')} in {column.unit}.")
    return column.numbers


def _keep_one_part(graph: igraph.Graph, is_server: Flags, capacity: Floats, notes: Notes) -> Flags:
    """Delete all but the connected part with the most capacity. Return which nodes remain."""
    if graph.is_connected():
        return np.ones(graph.vcount(), bool)
    part = np.array(graph.connected_components().membership)
    # Ties go to the part with more servers, then more nodes, then to the first.
    ranking = np.lexsort(
        (-np.bincount(part), -np.bincount(part, is_server), -np.bincount(part, capacity))
    )
    kept = part == ranking[0]
    dropped = np.flatnonzero(~kept).tolist()
    notes.warn(
        f"The graph is disconnected. Of its {len(ranking):,} parts, used the one with the most "
        f"capacity, and dropped {counted(len(dropped), 'node')} "
        f"({counted(np.count_nonzero(is_server & ~kept), 'server')}): "
        f"{some_of(map(abridged, graph.vs[dropped]['name']), 5)}."
    )
    record_cut_off(graph, dropped)
    graph.delete_vertices(dropped)
    return kept


def _store_with_defaults(
    nodes: Attributes, columns: dict[str, Floats], options: TopologyOptions, has_units: bool
) -> None:
    ports = max(nodes.rows.graph.maxdegree(), 1)
    by_ports = (RATE_PER_PORT * ports, f"{RATE_PER_PORT} × the highest degree")
    defaults = {
        "capacity": (DEFAULT_CAPACITY, "the default"),
        "service_rate": by_ports,
        "queue_length": by_ports,
        "idle_power": (DEFAULT_IDLE_POWER, "the default"),
        "active_power": (DEFAULT_ACTIVE_POWER, "the default"),
    }
    for name, values in columns.items():
        unstated, option = np.isnan(values), OPTION_FOR[name]
        if getattr(options, option) is not None:
            unstated |= is_assumed(nodes.rows, name, values)
        if unstated.any():
            value, reason = defaults[name][0], f"{defaults[name][1]}; see {flag(option)}"
            if getattr(options, option) is not None:
                value, reason = getattr(options, option), f"from {flag(option)}"
                mark_assumed(nodes.rows, name, np.nan, unstated)
            elif name != "capacity":
                mark_assumed(nodes.rows, name, value, unstated)
            if unit := unit_of(value):
                record_unit(nodes.rows.graph, name, Quantity(1, unit))
            values[unstated] = value
            who = counted(np.count_nonzero(unstated), "server" if name == "capacity" else "node")
            # Beside servers of 8 cores, one of 100 would draw the VNFs to it.
            is_odd = name == "capacity" and options.capacity is None and values[~unstated].any()
            note = nodes.notes.warn if is_odd else nodes.notes.inform
            # With units, the defaults are others, and the problem says which.
            if name == "capacity" or getattr(options, option) is not None or not has_units:
                note(f"Assumed {name} {readable(value, unit, 12)} for {who} ({reason}).")
        nodes.store(name, _shared_list(values.astype(int) if name == "queue_length" else values))
    if odd := np.count_nonzero(columns["active_power"] < columns["idle_power"]):
        nodes.notes.warn(
            f"active_power is below idle_power on {counted(odd, 'node')}, so load saves energy."
        )


def _shared_list(values: Floats) -> list[float]:
    """List the values, as one Python object where all are equal: 8 bytes a node instead of 32."""
    return [values[0].item()] * len(values) if np.all(values == values[0]) else values.tolist()
