"""Next hops for the simulated packets, on the real network and only where packets will pass.

The simulation is a check on the model, so this uses nothing of the model's routes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Records, record_type, starts_of
from ...compiler.decorators import inlined, kernel
from ...network.adjacency import Adjacency, adjacency_of
from ...network.network import Network
from ...network.routing.heap import clear, is_empty, new_heap, pop, push

TIE = 1 + 1e-9  # Routes within this factor of the best are as good.
_UNSEEN = -1
# A node on the way to a target. Its links that lead nearer lie from `first_link` to `last_link`.
# Its `rank` is above that of its next hops: it is the hops to go, unless those break no ties.
_SIGNPOST = record_type(node="i4", rank="i4", first_link="i4", last_link="i4", distance="f8")


class Forwarding(NamedTuple):
    """Links are numbered by their entry in the neighbour lists."""

    adjacency: Adjacency
    row: Ints  # by link: its row among the network's
    weight: Floats  # by link. Under hops all weights and distances are 0, and ranks decide.
    hub: Ints  # by node: its only neighbour, or else itself. Signposts lead from hub to hub.
    first_signpost: Ints  # by target
    signposts: Records  # for each target, in the order of their nodes


class _RouteSearch(NamedTuple):
    graph: Adjacency
    weight: Floats
    is_weighted: bool
    ranks_are_hops: bool
    distance: Floats
    rank: Ints
    reached: Ints
    heap: Records
    is_listed: Ints
    found: Records


def build_forwarding(network: Network, legs: Ints) -> Forwarding:
    """Put up signposts along the best paths of each leg, a row of two nodes."""
    nodes = network.node_count
    adjacency, row = adjacency_of(nodes, network.links)
    hub = np.arange(nodes)
    leaves = np.flatnonzero(network.degree == 1)
    hub[leaves] = adjacency.neighbour[adjacency.start[leaves]]
    sources, targets = hub[legs].T
    targets, sources = np.divmod(np.unique((targets * nodes + sources)[sources != targets]), nodes)
    first_source = starts_of(np.bincount(targets, minlength=nodes))

    is_weighted = network.weight is not None
    weight = np.zeros(len(row)) if network.weight is None else network.weight[row]
    search = _RouteSearch(
        adjacency,
        weight,
        is_weighted,
        ranks_are_hops=not is_weighted or bool(network.hops_break_ties),
        distance=np.full(nodes, math.inf if is_weighted else 0.0),
        rank=np.full(nodes, _UNSEEN, np.int32),
        reached=np.zeros((2, nodes), np.int32),
        heap=new_heap(len(row) + 1 if is_weighted else 0),
        is_listed=np.zeros(nodes, np.int8),
        found=np.zeros(nodes, _SIGNPOST),
    )
    counts, signposts = np.zeros(nodes, np.int64), [search.found[:0]]
    for target in np.unique(targets).tolist():
        senders = sources[first_source[target] : first_source[target + 1]]
        counts[target] = _find_signposts(search, senders, target)
        found = search.found[: counts[target]]
        signposts.append(found[np.argsort(found["node"])])
    return Forwarding(adjacency, row, weight, hub, starts_of(counts), np.concatenate(signposts))


@kernel
def _find_signposts(search: _RouteSearch, sources: Ints, target: int) -> int:
    """Search from the target as far as the last source, walk back, and count the nodes passed."""
    measured = _measure_distances(search, sources, target) if search.is_weighted else 0
    counted = _count_hops(search, sources, target) if search.ranks_are_hops else 0
    count = _walk_back(search, sources)
    for index in range(measured):
        node = search.reached[0, index]
        search.distance[node], search.rank[node] = math.inf, _UNSEEN
    for index in range(counted):
        search.rank[search.reached[1, index]] = _UNSEEN
    for index in range(count):
        search.is_listed[search.found[index].node] = 0
    return count


@inlined
def _measure_distances(search: _RouteSearch, sources: Ints, target: int) -> int:
    """Dijkstra's search. Unless hops are to be counted, nodes rank in the order it settles them."""
    graph, distance, heap = search.graph, search.distance, search.heap
    distance[target], search.reached[0, 0] = 0.0, target
    clear(heap)
    push(heap, 0.0, target)
    settled, count = 0, 1
    for index in range(len(sources)):
        while not is_empty(heap) and heap[1].key <= distance[sources[index]] * TIE:
            so_far, node = pop(heap)
            if so_far > distance[node]:
                continue
            search.rank[node] = _UNSEEN if search.ranks_are_hops else settled
            settled += 1
            for link in range(graph.start[node], graph.start[node + 1]):
                beyond = graph.neighbour[link]
                if distance[beyond] == math.inf:
                    search.reached[0, count] = beyond
                    count += 1
                if so_far + search.weight[link] < distance[beyond]:
                    distance[beyond] = so_far + search.weight[link]
                    if graph.start[beyond + 1] - graph.start[beyond] > 1:  # or else a dead end
                        push(heap, distance[beyond], beyond)
    return count


@inlined
def _count_hops(search: _RouteSearch, sources: Ints, target: int) -> int:
    """Search breadth first, along paths of the least weight."""
    graph, hops, distance = search.graph, search.rank, search.distance
    hops[target], search.reached[1, 0] = 0, target
    expanded, count = 0, 1
    for index in range(len(sources)):
        while hops[sources[index]] == _UNSEEN:
            node = search.reached[1, expanded]
            expanded += 1
            for link in range(graph.start[node], graph.start[node + 1]):
                beyond = graph.neighbour[link]
                if hops[beyond] == _UNSEEN and _is_no_detour(
                    distance[beyond], search.weight[link], distance[node]
                ):
                    hops[beyond], search.reached[1, count] = hops[node] + 1, beyond
                    count += 1
    return count


@inlined
def _walk_back(search: _RouteSearch, sources: Ints) -> int:
    graph, found = search.graph, search.found
    for index in range(len(sources)):
        found[index].node, search.is_listed[sources[index]] = sources[index], 1
    done, count = 0, len(sources)
    while done < count:
        post = found[done]
        done += 1
        post.rank, post.distance = search.rank[post.node], search.distance[post.node]
        post.first_link = _UNSEEN
        for link in range(graph.start[post.node], graph.start[post.node + 1]):
            nearer = graph.neighbour[link]
            if _UNSEEN < search.rank[nearer] < post.rank and _is_no_detour(
                post.distance, search.weight[link], search.distance[nearer]
            ):
                post.first_link = link if post.first_link == _UNSEEN else post.first_link
                post.last_link = link
                if not search.is_listed[nearer]:
                    found[count].node, search.is_listed[nearer] = nearer, 1
                    count += 1
    return count


@inlined
def _is_no_detour(distance: float, weight: float, distance_beyond: float) -> bool:
    return weight + distance_beyond <= distance * TIE < math.inf


@inlined
def try_hop(forwarding: Forwarding, node: int, target: int, draw: float) -> tuple[int, int]:
    """Try the link that a uniform `draw` picks. Return the node beyond it, and its row.

    If that leads no nearer, return `node`. Drawing again then gives each next hop an equal chance.
    """
    graph, hub = forwarding.adjacency, forwarding.hub[target]
    if forwarding.hub[node] != node:
        return forwarding.hub[node], forwarding.row[graph.start[node]]
    if node == hub:
        return target, forwarding.row[graph.start[target]]
    post = forwarding.signposts[_signpost_at(forwarding, hub, node)]
    link = post.first_link + int(draw * (post.last_link - post.first_link + 1))
    if post.first_link < link < post.last_link:
        beyond = forwarding.signposts[_signpost_at(forwarding, hub, graph.neighbour[link])]
        if (
            beyond.node != graph.neighbour[link]
            or beyond.rank >= post.rank
            or not _is_no_detour(post.distance, forwarding.weight[link], beyond.distance)
        ):
            return node, forwarding.row[link]
    return graph.neighbour[link], forwarding.row[link]


@inlined
def _signpost_at(forwarding: Forwarding, target: int, node: int) -> int:
    """Return the number of a node's signpost to a target. If it has none, return another's."""
    low, high = forwarding.first_signpost[target], forwarding.first_signpost[target + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if forwarding.signposts[middle].node < node:
            low = middle + 1
        else:
            high = middle
    return low
