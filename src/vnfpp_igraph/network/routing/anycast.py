"""How far each source is from each server by route weight."""

from typing import NamedTuple

import igraph
import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...compiler.decorators import inlined
from ...memory import require_memory
from ..fabric import Fabric
from ..network import Network

_WEIGHTS_AT_ONCE = 1_000_000


class Anycast(NamedTuple):
    """A server's weight from a source is `weights[row_of[server], column]`. Racks share a row."""

    row_of: NDArray[np.uint32]  # unsigned, which spares a kernel the test for negative indices
    weights: Floats  # infinite where no path leads


def build_anycast(network: Network, fabric: Fabric, sources: Ints) -> Anycast:
    """Tabulate a column for each of the nodes `sources`, which the fabric has as endpoints."""
    if not len(sources):
        return Anycast(np.zeros(0, np.uint32), np.zeros((0, 0)))
    nodes, servers = len(fabric.access), network.server_count
    gate, ends = fabric.access["gate"].astype(int), fabric.queue_of[sources]
    to_gate = weights_to_gates(network, fabric)
    alone = np.zeros(nodes)
    alone[ends] = ends + 1
    places = np.column_stack([gate, to_gate, alone])[:servers]
    _, example, rows = np.unique(places, axis=0, return_index=True, return_inverse=True)
    row_of = rows.ravel().astype(np.uint32)

    job = f"The table of routes from {len(ends):,} sources"
    require_memory(8 * len(example) * len(ends), job, "Merge sources that lie close together")
    weights = np.empty((len(example), len(ends)))
    here = np.repeat(np.arange(nodes), np.diff(fabric.start))
    graph = igraph.Graph(nodes, np.column_stack([here, fabric.neighbour]), directed=True)
    link_weights = fabric.links["weight"].tolist() or None
    targets, target_of = np.unique(gate[example], return_inverse=True)
    at_once = max(_WEIGHTS_AT_ONCE // len(example), 1)
    for first in range(0, len(ends), at_once):
        part = ends[first : first + at_once]
        between = np.array(graph.distances(gate[part].tolist(), targets.tolist(), link_weights))
        whole = to_gate[part] + between.T[target_of] + to_gate[example, None]
        weights[:, first : first + at_once] = whole
    weights[row_of[ends[ends < servers]], ends < servers] = 0.0
    return Anycast(row_of, weights)


def weights_to_gates(network: Network, fabric: Fabric) -> Floats:
    """By queue of a node: the weight of the link by which it hangs from its gate, if it does."""
    to_gate = np.zeros(len(fabric.access))
    for side in fabric.queue_of[network.links].T:
        to_gate[side] = 1.0 if network.weight is None else network.weight
    to_gate[fabric.access["gate"] == np.arange(len(to_gate))] = 0.0
    return to_gate


@inlined
def weight_from(anycast: Anycast, column: int, server: int) -> float:
    return anycast.weights[anycast.row_of[np.uint32(server)], np.uint32(column)]
