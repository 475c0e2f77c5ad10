"""The paper's condensed routing tables: ranges of server numbers, each with its next hops."""

from functools import cache
from itertools import groupby
from typing import NamedTuple

import igraph
import numpy as np

from ..network import TIE, Network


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
    """One search does for all targets: each has the next hops of the nodes just before it."""
    ways = best_ways(network, node)
    next_hops: list[frozenset[int]] = [frozenset()] * network.node_count

    @cache  # Most targets have the same next hops, and so share one set.
    def union(sets: frozenset[frozenset[int]]) -> frozenset[int]:
        return next(iter(sets)) if len(sets) == 1 else frozenset().union(*sets)

    for target in ways.topological_sorting():
        before = ways.predecessors(target)
        sets = (frozenset([target]) if n == node else next_hops[n] for n in before)
        next_hops[target] = union(frozenset(sets))
    return next_hops


def best_ways(network: Network, node: int) -> igraph.Graph:
    """Return the directed links that lie on a best path from `node`."""
    weight = np.ones(len(network.links)) if network.weight is None else network.weight
    distance = np.array(network.graph.distances(node, weights=weight.tolist())[0])
    links = np.concatenate([network.links, network.links[:, ::-1]])
    before, after = distance[links].T
    is_best = before + np.tile(weight, 2) <= after * (1 + TIE)
    links, before, after = links[is_best], before[is_best], after[is_best]
    hops = np.array(igraph.Graph(network.node_count, links, directed=True).distances(node)[0])
    is_onward = hops[links[:, 0]] < hops[links[:, 1]]
    if not network.hops_break_ties:
        # A weight that is lost in the rounding must not lead back.
        is_onward = np.where(before == after, is_onward, before < after)
    return igraph.Graph(network.node_count, links[is_onward], directed=True)
