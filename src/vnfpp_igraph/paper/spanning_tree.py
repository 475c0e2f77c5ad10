"""The spanning tree that the `spanning` strategy keeps its tables on."""

from typing import NamedTuple

import igraph
import numpy as np

from ..arrays import Floats, Ints
from ..network.network import Network
from ..problem.room import NOWHERE
from .sites import link_lengths


class Tree(NamedTuple):
    parent: Ints
    length: Floats  # of the link to the parent
    from_root: Ints  # in BFS order, so the children of a node are together
    server_count: int


def build_tree(network: Network) -> Tree:
    """Take igraph's BFS tree or, under route weights, its spanning tree of least weight."""
    from_root, parent = _from_the_middle(network.graph)
    length, lengths = np.ones(len(parent)), link_lengths(network)
    if lengths is not None:
        one, other = network.links.T
        # Among equal links those of the BFS tree come first, which keeps the tree shallow.
        ranks = np.argsort(np.lexsort([(parent[one] != other) & (parent[other] != one), lengths]))
        kept = network.graph.spanning_tree(ranks.tolist(), return_tree=False)
        from_root, parent = _from_the_middle(igraph.Graph(len(parent), network.links[kept]))
        length[np.where(parent[one] == other, one, other)[kept]] = lengths[kept]
    return Tree(parent, length, from_root, network.server_count)


def _from_the_middle(graph: igraph.Graph) -> tuple[Ints, Ints]:
    """Return the BFS order and parents from the middle of a longest path, found by two sweeps."""
    one_end = graph.bfs(0)[0][-1]
    longest = graph.get_shortest_path(one_end, graph.bfs(one_end)[0][-1])
    order, _, parents = graph.bfs(longest[len(longest) // 2])
    from_root, parent = np.array(order, np.int32), np.array(parents, np.int32)
    parent[from_root[0]] = NOWHERE
    return from_root, parent
