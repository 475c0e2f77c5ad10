"""The paper's condensed routing tables: ranges of server numbers, each with its next hops."""

from functools import cache
from itertools import groupby
from typing import NamedTuple

from .network import Network


class TableRow(NamedTuple):
    """Traffic for the servers `first` to `last`, both included, is split equally among `next_hops`.

    All are node numbers. A server's row for itself has no next hops.
    """

    first: int
    last: int
    next_hops: tuple[int, ...]


def routing_table(network: Network, node: int) -> list[TableRow]:
    """Return a node's rows in server order, with neighbouring rows of equal next hops merged."""
    rows, first = [], 0
    for next_hops, servers in groupby(_next_hops(network, node)[: network.server_count]):
        count = len(list(servers))
        rows.append(TableRow(first, first + count - 1, tuple(sorted(next_hops))))
        first += count
    return rows


def _next_hops(network: Network, node: int) -> list[frozenset[int]]:
    """One search does for all targets: each has the next hops of its neighbours nearer `node`."""
    graph = network.graph
    distance = graph.distances(node)[0]
    next_hops: list[frozenset[int]] = [frozenset()] * network.node_count

    @cache  # Most targets have the same next hops, and so share one set.
    def union(sets: frozenset[frozenset[int]]) -> frozenset[int]:
        return next(iter(sets)) if len(sets) == 1 else frozenset().union(*sets)

    for target in graph.bfs(node)[0][1:]:
        if distance[target] == 1:
            next_hops[target] = frozenset([target])
        else:
            nearer = (n for n in graph.neighbors(target) if distance[n] < distance[target])
            next_hops[target] = union(frozenset(next_hops[n] for n in nearer))
    return next_hops
