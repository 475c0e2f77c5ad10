"""Next hops for the simulated packets, on the real network and only where packets will pass.

The simulation is a check on the model, so this uses nothing of `routing`.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type, starts_of
from ..compiled import inlined, kernel
from ..network.adjacency import Adjacency, adjacency_of
from ..network.network import Network

_UNSEEN = -1
# A node on the way to a target. Its links that lead nearer lie from `first_link` to `last_link`.
_SIGNPOST = record_type(node="i4", hops="i4", first_link="i4", last_link="i4")


class Forwarding(NamedTuple):
    """Links are numbered by their entry in the neighbour lists."""

    adjacency: Adjacency
    delay: Floats  # by link
    hub: Ints  # by node: its only neighbour, or else itself. Signposts lead from hub to hub.
    first_signpost: Ints  # by target
    signposts: Records  # for each target, in the order of their nodes


class _Search(NamedTuple):
    hops: Ints
    reached: Ints
    is_listed: Ints
    found: Records


def build_forwarding(network: Network, legs: Ints) -> Forwarding:
    """Put up signposts along the shortest paths of each leg, a row of two nodes."""
    nodes = network.node_count
    adjacency, row = adjacency_of(nodes, network.links)
    hub = np.arange(nodes)
    leaves = np.flatnonzero(network.degree == 1)
    hub[leaves] = adjacency.neighbour[adjacency.start[leaves]]
    sources, targets = hub[legs].T
    targets, sources = np.divmod(np.unique((targets * nodes + sources)[sources != targets]), nodes)
    first_source = starts_of(np.bincount(targets, minlength=nodes))

    search = _Search(
        np.full(nodes, _UNSEEN, np.int32),
        np.zeros(nodes, np.int32),
        np.zeros(nodes, np.int8),
        np.zeros(nodes, _SIGNPOST),
    )
    counts, signposts = np.zeros(nodes, np.int64), [search.found[:0]]
    for target in np.unique(targets).tolist():
        senders = sources[first_source[target] : first_source[target + 1]]
        counts[target] = _find_signposts(adjacency, search, senders, target)
        found = search.found[: counts[target]]
        signposts.append(found[np.argsort(found["node"])])
    return Forwarding(
        adjacency, network.delay[row], hub, starts_of(counts), np.concatenate(signposts)
    )


@kernel
def _find_signposts(graph: Adjacency, search: _Search, sources: Ints, target: int) -> int:
    """Search from the target as far as the last source, walk back, and count the nodes passed."""
    hops, reached, found = search.hops, search.reached, search.found
    hops[target], reached[0] = 0, target
    expanded, reached_count = 0, 1
    for index in range(len(sources)):
        while hops[sources[index]] == _UNSEEN:
            node = reached[expanded]
            expanded += 1
            for link in range(graph.start[node], graph.start[node + 1]):
                if hops[graph.neighbour[link]] == _UNSEEN:
                    hops[graph.neighbour[link]] = hops[node] + 1
                    reached[reached_count] = graph.neighbour[link]
                    reached_count += 1
        found[index].node, search.is_listed[sources[index]] = sources[index], 1

    done, count = 0, len(sources)
    while done < count:
        post = found[done]
        done += 1
        post.hops, post.first_link = hops[post.node], _UNSEEN
        for link in range(graph.start[post.node], graph.start[post.node + 1]):
            nearer = graph.neighbour[link]
            if post.hops > 0 and hops[nearer] == post.hops - 1:
                post.first_link = link if post.first_link == _UNSEEN else post.first_link
                post.last_link = link
                if not search.is_listed[nearer]:
                    found[count].node, search.is_listed[nearer] = nearer, 1
                    count += 1
    for index in range(reached_count):
        hops[reached[index]], search.is_listed[reached[index]] = _UNSEEN, 0
    return count


@inlined
def try_hop(forwarding: Forwarding, node: int, target: int, draw: float) -> tuple[int, float]:
    """Try the link that a uniform `draw` picks. Return the node beyond it, and its delay.

    If that leads no nearer, return `node`. Drawing again then gives each next hop an equal chance.
    """
    graph, hub = forwarding.adjacency, forwarding.hub[target]
    if forwarding.hub[node] != node:
        return forwarding.hub[node], forwarding.delay[graph.start[node]]
    if node == hub:
        return target, forwarding.delay[graph.start[target]]
    post = forwarding.signposts[_signpost_at(forwarding, hub, node)]
    link = post.first_link + int(draw * (post.last_link - post.first_link + 1))
    if post.first_link < link < post.last_link:
        beyond = forwarding.signposts[_signpost_at(forwarding, hub, graph.neighbour[link])]
        if beyond.node != graph.neighbour[link] or beyond.hops >= post.hops:
            return node, 0.0
    return graph.neighbour[link], forwarding.delay[link]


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
