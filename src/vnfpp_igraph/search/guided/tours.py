"""Orders of the servers in which each stretch is a compact part of the network."""

import igraph
import numpy as np

from ...arrays import Flags, Floats, Ints
from ...network.adjacency import merge_links
from ...network.network import Network

_MOST_CANDIDATES = 64
_MOST_TOURS = 8
_CELLS_IN_ALL_TOURS = 8_000


def server_tours(network: Network, bulk: Floats, ends: Ints) -> list[Ints]:
    """Return tours that start at the busiest `ends` of traffic, and at well-linked places.

    A cell is a switch with the servers on it. A tour goes from each cell to the nearest one not yet
    visited, and among equally near ones to that best joined to the cells just visited.
    """
    servers, cell = network.server_count, _cells(network)
    links, row = merge_links(network.links, cell)
    transit = network.delay + (1 / network.service_rate)[network.links].sum(axis=1)
    transit = np.maximum(transit, 1e-3 * transit.mean() or 1.0) if len(transit) else transit
    graph = igraph.Graph(network.node_count, links)
    closeness = np.bincount(row[row >= 0], 1 / transit[row >= 0]).astype(float)
    graph.es["closeness"] = closeness.tolist()
    capacity = np.bincount(cell[:servers], bulk + 1e-200, network.node_count)
    cells = np.flatnonzero(capacity)

    count = int(np.clip(_CELLS_IN_ALL_TOURS // len(cells), 1, _MOST_TOURS))
    common_ends = np.argsort(-np.bincount(ends), kind="stable")[
        : min(len(set(ends)), count // 2 + 1)
    ]
    merit = (
        (capacity * graph.strength(weights="closeness"))[cells] if len(links) else capacity[cells]
    )
    best = cells[np.argsort(-merit, kind="stable")[: len(cells) // 2 + 1]]
    spaced = best[np.linspace(0, len(best) - 1, count).astype(int)]
    starts = list(dict.fromkeys([*cell[common_ends].tolist(), *spaced.tolist()]))[:count]
    tours = []
    for start in starts:
        visit = _visit_order(graph, closeness, capacity > 0, start)
        tours.append(np.lexsort((-bulk, visit[cell[:servers]])).astype(np.int32))
    return tours


def _cells(network: Network) -> Ints:
    """Give each server the number of a switch that it links to, if any; others keep their own."""
    low, high = np.sort(network.links, axis=1).T
    uplinks = (low < network.server_count) & (high >= network.server_count)
    cell = np.arange(network.node_count)
    cell[low[uplinks]] = network.node_count
    np.minimum.at(cell, low[uplinks], high[uplinks])
    return cell


def _visit_order(graph: igraph.Graph, closeness: Floats, has_servers: Flags, start: int) -> Ints:
    waiting, pull = has_servers.tolist(), [0.0] * graph.vcount()
    visit = np.zeros(graph.vcount(), np.int64)
    here, strength = start, closeness.tolist()
    for step in range(1, int(has_servers.sum()) + 1):
        candidates: list[int] = []
        nearest = 0
        for vertex, hops, _ in graph.bfsiter(here, advanced=True):
            if candidates and (hops > nearest or len(candidates) == _MOST_CANDIDATES):
                break
            if waiting[vertex.index]:
                candidates.append(vertex.index)
                nearest = hops
        here = max(candidates, key=pull.__getitem__)
        waiting[here], visit[here] = False, step
        for link, neighbour in zip(graph.incident(here), graph.neighbors(here), strict=True):
            pull[neighbour] += step * strength[link]
    return visit
