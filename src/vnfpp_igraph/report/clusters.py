"""Groups closely linked nodes.

igraph's faster methods draw from one generator for the whole process, Python's `random`. Seeding
it would disturb the caller's other threads, and not seeding it would change the page each time.
"""

import math

import numpy as np

from ..arrays import Ints
from ..network.network import Network

# Greedy merging takes about a second at this size, and grows with its square.
_MOST_LINKS_TO_MERGE = 20_000


def clusters_of(network: Network) -> Ints:
    """Return a label for each node, which those of a cluster share."""
    if len(network.links) <= _MOST_LINKS_TO_MERGE:
        merges = network.graph.copy().simplify().community_fastgreedy()
        return np.array(merges.as_clustering().membership)
    return _nearest_centres(network)


def _nearest_centres(network: Network) -> Ints:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes, servers = network.node_count, network.server_count
    centres = np.random.default_rng(0).choice(servers, math.isqrt(servers), replace=False)
    hops = csr_matrix((np.ones(len(network.links)), tuple(network.links.T)), (nodes, nodes))
    *_, nearest = dijkstra(
        hops, directed=False, indices=centres, return_predecessors=True, min_only=True
    )
    return nearest
