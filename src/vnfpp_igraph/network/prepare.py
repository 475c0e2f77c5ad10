"""Turn any graph into the one form that the rest of the package trusts."""

import re
from collections.abc import Sequence
from itertools import chain, compress

import igraph
import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError, counted, some_of
from ..limits import MAX_LINKS, MAX_NODES, MAX_NUMBER, MAX_QUEUE_LENGTH, MIN_RATE
from ..memory import require_memory_to_copy
from .attributes import Attributes, abridged
from .capacity import servers_and_capacity
from .generators import DEFAULT_ACTIVE_POWER, DEFAULT_CAPACITY, DEFAULT_IDLE_POWER, RATE_PER_PORT
from .labels import store_labels
from .names import node_names, record_cut_off, store_names
from .notes import Notes
from .options import OPTION_FOR, TopologyOptions, flag
from .resources import store_resources
from .unused import note_misspelt, note_unused

__all__ = ["TopologyOptions", "prepare_graph"]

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
    `delay`. `graph["notes"]` lists what was assumed or dropped. `ids` are the nodes' ids in a file.
    """
    _check_graph(graph, source)
    graph = graph.copy()
    earlier = graph["notes"] if "notes" in graph.attributes() else None
    earlier = [str(note) for note in earlier] if isinstance(earlier, list) else []
    notes = Notes(source, earlier)

    def describe_node(node: int) -> str:
        also = f" (id {abridged(ids[node])!r})" if ids and ids[node] != names[node] else ""
        return f"node {abridged(names[node])!r}{also}"

    def describe_link(link: int) -> str:
        return "link " + " – ".join(repr(abridged(names[end])) for end in graph.es[link].tuple)

    nodes = Attributes(graph.vs, notes, describe_node)
    links = Attributes(graph.es, notes, describe_link)
    names = node_names(nodes, ids)
    is_server, capacity = servers_and_capacity(nodes, options)
    note_misspelt(nodes, ["role", "labels", *OPTION_FOR])
    note_misspelt(links, ["delay"])
    columns = {
        "capacity": capacity,
        "service_rate": nodes.numbers("service_rate", MIN_RATE),
        "queue_length": nodes.numbers("queue_length", 1, MAX_QUEUE_LENGTH, whole=True),
        "idle_power": nodes.numbers("idle_power"),
        "active_power": nodes.numbers("active_power"),
    }
    delay = _delays(links, options)
    store_names(nodes, names)
    nodes.store("role", np.array(["switch", "server"], object)[is_server.astype(int)].tolist())
    if ids and names != list(ids) and not nodes.spellings("original_id"):
        graph.vs["original_id"] = ids
    if delay is not None:
        links.store("delay", delay.tolist())

    _simplify(graph, delay, notes)
    default_capacity = DEFAULT_CAPACITY if options.capacity is None else options.capacity
    kept = _keep_one_part(graph, is_server, np.nan_to_num(capacity, nan=default_capacity), notes)
    _store_with_defaults(nodes, {name: values[kept] for name, values in columns.items()}, options)
    if not kept.all():
        names, ids = graph.vs["name"], ids and list(compress(ids, kept))
    store_resources(nodes, is_server[kept], options.ram_attr)
    store_labels(nodes, options.labels_attr)
    note_unused(nodes, is_server[kept])
    if delay is not None:
        _zero_missing_delays(graph, notes)
    elif ids or notes.lines != earlier:  # a generated or prepared graph gains no note
        notes.inform("Links have no delay.")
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


def _delays(links: Attributes, options: TopologyOptions) -> Floats | None:
    """Return each link's scaled delay, or NaN where it states none; None if no link does."""
    notes = links.notes
    if options.delay_attr:
        attribute = links.demand(options.delay_attr, "--delay-attr")
        notes.inform(f"Link delays come from the attribute {attribute!r}.")
    elif found := links.find("delay"):
        attribute = found[0]
    else:
        for name in links.spellings("delay"):
            del links.rows[name]
        likely = [name for name in links.names() if re.search("(?i)delay|latency|^rtt|^pr$", name)]
        if unused := links.find(*likely):
            notes.warn(
                f"Did not use {some_of(unused)} as the link delay, since its unit is unknown; "
                "ask for it with --delay-attr, and convert it with --delay-scale."
            )
        if options.delay_scale is not None:
            notes.warn("Ignored --delay-scale, since no link has a 'delay'; see --delay-attr.")
        return None
    if options.delay_scale is None:
        return links.numbers(attribute)
    notes.inform(f"Link delays are multiplied by {options.delay_scale:g}.")
    most = MAX_NUMBER / max(options.delay_scale, 1.0)
    return links.numbers(attribute, most=most) * options.delay_scale


def _simplify(graph: igraph.Graph, delay: Floats | None, notes: Notes) -> None:
    if graph.is_directed():
        graph.to_undirected(mode="each")
        notes.warn("Ignored the direction of links.")
    if graph.is_simple():
        return
    require_memory_to_copy(graph.ecount())
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int64).reshape(-1, 2)
    is_loop = ends[:, 0] == ends[:, 1]
    pair = ends.min(axis=1) * graph.vcount() + ends.max(axis=1)
    order = np.arange(len(pair)) if delay is None else np.argsort(delay, kind="stable")
    dropped = np.ones(len(pair), bool)
    dropped[order[np.unique(pair[order], return_index=True)[1]]] = False
    if loops := np.count_nonzero(is_loop):
        notes.warn(f"Dropped {counted(loops, 'self-loop')}.")
    if parallel := np.count_nonzero(dropped & ~is_loop):
        least = "" if delay is None else ", with the least of their delays"
        notes.warn(f"Parallel links count as one{least}: dropped {parallel:,}.")
    graph.delete_edges(np.flatnonzero(dropped | is_loop).tolist())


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
    nodes: Attributes, columns: dict[str, Floats], options: TopologyOptions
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
        unstated = np.isnan(values)
        if unstated.any():
            option = OPTION_FOR[name]
            value, reason = defaults[name][0], f"{defaults[name][1]}; see {flag(option)}"
            if getattr(options, option) is not None:
                value, reason = getattr(options, option), f"from {flag(option)}"
            values[unstated] = value
            who = counted(np.count_nonzero(unstated), "server" if name == "capacity" else "node")
            # Beside servers of 8 cores, one of 100 would draw the VNFs to it.
            is_odd = name == "capacity" and options.capacity is None and values[~unstated].any()
            note = nodes.notes.warn if is_odd else nodes.notes.inform
            note(f"Assumed {name} {value:.12g} for {who} ({reason}).")
        nodes.store(name, _shared_list(values.astype(int) if name == "queue_length" else values))
    if odd := np.count_nonzero(columns["active_power"] < columns["idle_power"]):
        nodes.notes.warn(
            f"active_power is below idle_power on {counted(odd, 'node')}, so load saves energy."
        )


def _shared_list(values: Floats) -> list[float]:
    """List the values, as one Python object where all are equal: 8 bytes a node instead of 32."""
    return [values[0].item()] * len(values) if np.all(values == values[0]) else values.tolist()


def _zero_missing_delays(graph: igraph.Graph, notes: Notes) -> None:
    delay = np.array(graph.es["delay"], float)
    if not delay.size:
        del graph.es["delay"]
    elif unstated := np.count_nonzero(np.isnan(delay)):
        graph.es["delay"] = np.nan_to_num(delay).tolist()
        notes.inform(f"Assumed delay 0 for {counted(unstated, 'link')}.")
