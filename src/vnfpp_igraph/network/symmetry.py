"""Nodes that play the same part: interchangeable switches, and the servers of one rack."""

from collections.abc import Iterable
from typing import Any

import igraph
import numpy as np

from ..arrays import Floats, Ints
from .network import Network

# Refinement takes a round for each hop of a long line of switches, which has little to merge.
_MAX_ROUNDS = 64


def switch_classes(network: Network, singled_out: Iterable[int] = ()) -> Ints:
    """Return a class for each node, such that the nodes of a class carry the same ECMP load.

    This is colour refinement. Each server keeps its own number as its class, and the nodes in
    `singled_out`, where traffic may also start or end, stay alone too. The members of a class have
    as many links of each of the `link_colours` to each other class.
    """
    nodes, servers = network.node_count, network.server_count
    identity = np.zeros(nodes)
    identity[:servers] = np.arange(1, servers + 1)
    for node in singled_out:
        identity[node] = node + 1
    colour = _numbered(
        identity,
        network.service_rate,
        network.queue_length,
        network.idle_power,
        network.active_power,
    )
    link_tokens = _tokens(link_colours(network), seed=1) | np.uint64(1)
    for _ in range(_MAX_ROUNDS):
        surroundings = _neighbour_digest(network, colour, link_tokens)
        refined = colour.copy()
        refined[servers:] = servers + _numbered(colour[servers:], surroundings[servers:])
        if refined.max() == colour.max():
            return colour
        colour = refined
    return np.arange(nodes, dtype=np.int32)


def link_colours(network: Network) -> Ints:
    """Return a number for each link, equal for those that routes and queues cannot tell apart.

    Delays need not match, unless they are the weights: the links of one colour between two classes
    carry the same flow, so their mean delay is exact.
    """
    lengths = np.where(np.isfinite(network.bandwidth), network.link_queue_length, 0)
    weights = [] if network.weight is None else [network.weight]
    return _numbered(network.bandwidth, lengths, *weights)


def server_racks(network: Network, lengths: Floats | None = None) -> Ints:
    """Return a rack for each server. A rack's servers link to the same switches, and to no server.

    So they are two hops from each other, nothing is nearer, and any other node is equally far from
    them all. A server that links to another server is a rack of its own. Given the links'
    `lengths`, racks are split until the same holds by those.
    """
    servers = network.server_count
    alone = np.zeros(servers, np.int64)
    linked = network.links[(network.links < servers).all(axis=1)].ravel()
    alone[linked] = linked + 1
    racks = _numbered(alone, _neighbour_digest(network, np.arange(network.node_count))[:servers])
    return racks if lengths is None else _split_racks(network, racks, lengths)


def _split_racks(network: Network, rack_of: Ints, lengths: Floats) -> Ints:
    """Keep servers together only if their links are equally long and no other server is nearer."""
    servers, nodes = network.server_count, network.node_count
    server, beyond = np.sort(network.links, axis=1).T
    is_access = server < servers
    server, beyond, length = server[is_access], beyond[is_access], lengths[is_access]

    to_all_servers = np.column_stack([np.arange(servers), np.full(servers, nodes)])
    graph = igraph.Graph(nodes + 1, np.concatenate([network.links, to_all_servers]))
    to_a_server = np.array(graph.distances(nodes, weights=[*lengths.tolist(), *[0] * servers])[0])
    to_a_mate = np.full(servers, np.inf)
    np.minimum.at(to_a_mate, server, 2 * length)
    alone = np.zeros(servers, np.int64)
    outdone = server[length + to_a_server[beyond] < to_a_mate[server]]
    alone[outdone] = outdone + 1

    kind = _numbered(beyond, length)
    tokens = np.random.default_rng(0).integers(2**64, size=len(kind), dtype=np.uint64)
    digest = np.zeros(servers, np.uint64)
    np.add.at(digest, server, tokens[kind])
    return _numbered(rack_of, alone, digest)


def _neighbour_digest(network: Network, colour: Ints, link_tokens: Any = 1) -> Any:
    """Digest each node's multiset of neighbouring colours, as a sum of random 64-bit numbers."""
    tokens, digest = _tokens(colour, seed=0), np.zeros(len(colour), np.uint64)
    for one, other in (network.links.T, network.links.T[::-1]):
        np.add.at(digest, one, tokens[other] * link_tokens)
    return digest


def _tokens(colour: Ints, seed: int) -> Any:
    return np.random.default_rng(seed).integers(2**64, size=len(colour), dtype=np.uint64)[colour]


def _numbered(*columns: Any) -> Ints:
    """Number the distinct rows of a table, in the order in which they first appear."""
    order = np.lexsort(columns)
    begins_group = np.zeros(len(order), bool)
    begins_group[:1] = True
    for column in columns:
        begins_group[1:] |= column[order[1:]] != column[order[:-1]]
    number_of_group = np.argsort(np.argsort(order[begins_group]))
    numbers = np.empty(len(order), np.int32)
    numbers[order] = number_of_group[np.cumsum(begins_group) - 1]
    return numbers
