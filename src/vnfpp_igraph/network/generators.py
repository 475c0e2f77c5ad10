"""The paper's three datacentre topologies. Servers come first, rack by rack.

Each takes a `link_speed` and a `link_delay` for all its links, such as `"25 Gbps"` and `"2 µs"`.
"""

import re
from itertools import pairwise

import igraph
import numpy as np

from ..arrays import Ints
from ..checks import checked_count
from ..errors import InputError, suggestion
from ..limits import MAX_LINKS, MAX_NODES
from ..memory import require_memory
from ..units.quantities import Quantity, unit_of
from .reading.options import TopologyOptions
from .units import ASSUMED, assumed_text, record_unit

Given = float | str | None

DEFAULT_CAPACITY = 100.0
DEFAULT_IDLE_POWER = 10.0
DEFAULT_ACTIVE_POWER = 30.0
# A node's service rate and queue length, for each of its ports.
RATE_PER_PORT = 20
# Measured at the peak of building a graph and then making a network of it.
_BYTES_PER_NODE, _BYTES_PER_LINK = 280, 300


def fat_tree(k: int, *, link_speed: Given = None, link_delay: Given = None) -> igraph.Graph:
    """Return a fat tree of `k` pods and k³/4 servers. `k` must be even."""
    k = _even(k, "fat-tree")
    half = k // 2
    servers, edges = k * half * half, k * half
    _check_size(f"fat-tree:{k}", servers + 2 * edges + half * half, 3 * servers)
    # Each of the three layers has as many links as there are servers.
    link = np.arange(servers)
    lower, port = link // half, link % half
    aggregation, core = servers + edges, servers + 2 * edges
    layers = [
        (link, servers + lower),
        (servers + lower, aggregation + lower // half * half + port),
        (aggregation + lower, core + lower % half * half + port),
    ]
    return _equipped(_datacentre(servers, layers, ports=k), link_speed, link_delay)


def leaf_spine(k: int, *, link_speed: Given = None, link_delay: Given = None) -> igraph.Graph:
    """Return `k` leaves of k/2 servers each, under k/2 spines. `k` must be even."""
    k = _even(k, "leaf-spine")
    half = k // 2
    servers = k * half
    _check_size(f"leaf-spine:{k}", servers + k + half, 2 * servers)
    link = np.arange(servers)
    leaf = servers + link // half
    layers = [(link, leaf), (leaf, servers + k + link % half)]
    return _equipped(_datacentre(servers, layers, ports=k), link_speed, link_delay)


def dcell(
    n: int, level: int = 2, *, link_speed: Given = None, link_delay: Given = None
) -> igraph.Graph:
    """Return a DCell with `n` servers to a switch."""
    n = checked_count(n, "dcell: the number of servers to a switch")
    level = checked_count(level, "dcell: the level", least=0)
    sizes = [n]
    while len(sizes) <= level and sizes[-1] <= MAX_NODES:
        sizes.append(sizes[-1] * (sizes[-1] + 1))
    servers = sizes[-1]
    _check_size(f"dcell:{n}:{level}", servers + servers // n, servers * (level + 2) // 2)
    server = np.arange(servers)
    layers = [(server, servers + server // n)]
    for cell_size, size in pairwise(sizes):
        low, high = np.triu_indices(cell_size + 1, 1)
        first = np.arange(0, servers, size)[:, None]
        layers.append(
            ((first + low * cell_size + high - 1).ravel(), (first + high * cell_size + low).ravel())
        )
    return _equipped(_datacentre(servers, layers, ports=n), link_speed, link_delay)


_FAMILIES = {"fat-tree": fat_tree, "leaf-spine": leaf_spine, "dcell": dcell}
_SPEC_FORMS = "fat-tree:K, leaf-spine:K or dcell:N[:LEVEL]"


def looks_like_spec(text: str) -> bool:
    """Tell whether `text` is meant as a generator spec, mistyped or not, rather than a path."""
    return text.lower() in _FAMILIES or re.fullmatch(r"[A-Za-z_-]{2,}:[^/\\]*", text) is not None


def from_spec(spec: str) -> igraph.Graph:
    """Build the topology that a spec such as `fat-tree:12` names."""
    family, *numbers = spec.lower().split(":")
    if family not in _FAMILIES:
        raise InputError(
            f"{spec!r} is neither a file nor a generator.{suggestion(family, _FAMILIES)} "
            f"The generators are {_SPEC_FORMS}."
        )
    whole = all(re.fullmatch(r"-?[0-9]{1,18}", number) for number in numbers)
    if not whole or not 1 <= len(numbers) <= (2 if family == "dcell" else 1):
        raise InputError(f"Cannot read {spec!r}; write {_SPEC_FORMS}, with whole numbers.")
    return _FAMILIES[family](*map(int, numbers))  # type: ignore[operator]


def _even(k: int, family: str) -> int:
    k = checked_count(k, f"{family}: K", least=2)
    if k % 2:
        raise InputError(f"{family}:{k} needs an even K; try {family}:{k + 1}.")
    return k


def _check_size(spec: str, nodes: int, links: int) -> None:
    if nodes > MAX_NODES or links > MAX_LINKS:
        raise InputError(
            f"{spec} has at least {nodes:,} nodes and {links:,} links; the limits are "
            f"{MAX_NODES:,} and {MAX_LINKS:,}. Choose a smaller size."
        )
    require_memory(
        _BYTES_PER_NODE * nodes + _BYTES_PER_LINK * links,
        f"{spec}, with {nodes:,} nodes and {links:,} links,",
        "Choose a smaller size",
    )


def _equipped(graph: igraph.Graph, link_speed: Given, link_delay: Given) -> igraph.Graph:
    options = TopologyOptions(link_speed=link_speed, link_delay=link_delay)
    for attribute, value in (("bandwidth", options.link_speed), ("delay", options.link_delay)):
        if value is not None:
            graph.es[attribute] = float(value)
            if unit := unit_of(value):
                record_unit(graph, attribute, Quantity(1, unit))
    return graph


def _datacentre(servers: int, layers: list[tuple[Ints, Ints]], ports: int) -> igraph.Graph:
    links = np.concatenate([np.column_stack(layer) for layer in layers])
    switches = int(links.max()) + 1 - servers
    graph = igraph.Graph(servers + switches, links)
    graph.vs["name"] = [f"s{i}" for i in range(servers)] + [f"w{i}" for i in range(switches)]
    graph.vs["role"] = ["server"] * servers + ["switch"] * switches
    graph.vs["capacity"] = [DEFAULT_CAPACITY] * servers + [0.0] * switches
    defaults = {
        "service_rate": float(RATE_PER_PORT * ports),
        "queue_length": RATE_PER_PORT * ports,
        "idle_power": DEFAULT_IDLE_POWER,
        "active_power": DEFAULT_ACTIVE_POWER,
    }
    for name, value in defaults.items():
        graph.vs[name] = value
    graph.vs[ASSUMED] = assumed_text(defaults)
    return graph
