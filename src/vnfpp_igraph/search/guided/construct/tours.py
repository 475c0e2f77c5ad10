"""Orders of the servers in which each stretch is a compact part of the network."""

from typing import NamedTuple

import numpy as np

from ....arrays import Flags, Floats, Ints
from ....compiler.decorators import inlined, kernel
from ....network.adjacency import adjacency_of, merge_links
from ....network.network import Network

_MOST_CANDIDATES = 64
_MOST_TOURS = 8
_CELLS_IN_ALL_TOURS = 8_000


class _Tour(NamedTuple):
    start: Ints
    neighbour: Ints
    closeness: Floats  # by entry of `neighbour`
    is_waiting: Flags
    visit: Ints  # the step that came to each cell
    pull: Floats  # toward the cells visited, the latest most
    reached: Ints
    last_search: Ints


def server_tours(network: Network, footprint: Floats, ends: Ints) -> list[Ints]:
    """Return tours that start at the busiest `ends` of traffic, and at well-linked places.

    A cell is a switch with the servers on it. A tour goes from each cell to the nearest one not yet
    visited, and among equally near ones to that best joined to the cells just visited.
    """
    servers, cell = network.server_count, _cells(network)
    links, row = merge_links(network.links, cell)
    transit = network.delay + (1 / network.service_rate)[network.links].sum(axis=1)
    transit = np.maximum(transit, 1e-3 * transit.mean() or 1.0) if len(transit) else transit
    closeness = np.bincount(row[row >= 0], 1 / transit[row >= 0]).astype(float)
    adjacency, link_of = adjacency_of(network.node_count, links)
    strength = np.bincount(links.ravel(), closeness.repeat(2), network.node_count)
    capacity = np.bincount(cell[:servers], footprint + 1e-200, network.node_count)
    cells = np.flatnonzero(capacity)

    count = int(np.clip(_CELLS_IN_ALL_TOURS // len(cells), 1, _MOST_TOURS))
    common_ends = np.argsort(-np.bincount(ends), kind="stable")[
        : min(len(set(ends)), count // 2 + 1)
    ]
    merit = (capacity * strength)[cells] if len(links) else capacity[cells]
    best = cells[np.argsort(-merit, kind="stable")[: len(cells) // 2 + 1]]
    spaced = best[np.linspace(0, len(best) - 1, count).astype(int)]
    starts = list(dict.fromkeys([*cell[common_ends].tolist(), *spaced.tolist()]))[:count]
    tours = []
    for start in starts:
        tour = _Tour(
            *adjacency,
            closeness[link_of],
            is_waiting=capacity > 0,
            visit=np.zeros(network.node_count, np.int64),
            pull=np.zeros(network.node_count),
            reached=np.zeros(network.node_count, np.int32),
            last_search=np.zeros(network.node_count, np.int32),
        )
        _visit_cells(tour, start, len(cells))
        tours.append(np.lexsort((-footprint, tour.visit[cell[:servers]])).astype(np.int32))
    return tours


def _cells(network: Network) -> Ints:
    """Give each server the number of a switch that it links to, if any; others keep their own."""
    low, high = np.sort(network.links, axis=1).T
    uplinks = (low < network.server_count) & (high >= network.server_count)
    cell = np.arange(network.node_count)
    cell[low[uplinks]] = network.node_count
    np.minimum.at(cell, low[uplinks], high[uplinks])
    return cell


@kernel
def _visit_cells(tour: _Tour, here: int, cells: int) -> None:
    for step in range(1, cells + 1):
        if not tour.is_waiting[here]:
            here = _next_cell(tour, here, step)
        tour.is_waiting[here], tour.visit[here] = False, step
        for entry in range(tour.start[here], tour.start[here + 1]):
            tour.pull[tour.neighbour[entry]] += step * tour.closeness[entry]


@inlined
def _next_cell(tour: _Tour, here: int, step: int) -> int:
    """igraph's BFS takes time for every node of the graph, however soon it is stopped."""
    tour.reached[0], tour.last_search[here] = here, step
    best, candidates, expanded, count = here, 0, 0, 1
    while not candidates and expanded < count:
        ring_start, expanded = expanded, count
        for index in range(ring_start, expanded):
            node = tour.reached[index]
            for entry in range(tour.start[node], tour.start[node + 1]):
                beyond = tour.neighbour[entry]
                if tour.last_search[beyond] == step:
                    continue
                tour.reached[count], tour.last_search[beyond] = beyond, step
                count += 1
                if tour.is_waiting[beyond]:
                    if not candidates or tour.pull[beyond] > tour.pull[best]:
                        best = beyond
                    candidates += 1
                    if candidates == _MOST_CANDIDATES:
                        return best
    return best
