"""Finds the placed VNFs at the ends of the legs that cross some links."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..network.network import TIE, Network
from ._rule import Inputs, PlacedVnfs

# A search for distances takes time in proportion to the links, so a large network gets few.
_LINKS_IN_ALL_SEARCHES = 500_000
_LEAST_SEARCHES = 8


class _Legs(NamedTuple):
    start: Ints  # a node, like the next
    end: Ints
    before: Ints  # the row of a placed VNF, like the next; at a gateway, that of the other end
    after: Ints
    flow: Ints  # of the legs of one flow, only the shortest carry it


def ends_of_crossing_legs(inputs: Inputs, placed: PlacedVnfs, ways: Ints) -> Flags:
    """`ways` are rows of a link and the side from which it is crossed, the most important first.

    On a large network only the first few are looked at, and a leg may be marked that merely
    starts on the near side of one and ends on the far side.
    """
    network, legs = inputs.network, _legs(inputs, placed)
    searches = max(_LINKS_IN_ALL_SEARCHES // len(network.links), _LEAST_SEARCHES)
    rows, sides = ways[:searches].T
    tails = _distances(network, network.links[rows, sides])
    heads = _distances(network, network.links[rows, 1 - sides])
    weights = np.ones(len(rows)) if network.weight is None else network.weight[rows]
    shortest = np.full(len(legs.start), np.inf)  # of the paths across one of the links
    for tail, head, weight in zip(tails, heads, weights, strict=True):
        is_near, is_far = _within(tail + weight, head), _within(head + weight, tail)
        across = np.flatnonzero(is_near[legs.start] & is_far[legs.end])
        length = tail[legs.start[across]] + weight + head[legs.end[across]]
        shortest[across] = np.minimum(shortest[across], length)
    crosses = shortest < np.inf
    starts = np.unique(legs.start[crosses])
    if len(starts) <= searches:
        known = np.flatnonzero(np.isin(legs.start, starts))
        direct = _distances(network, starts)[
            starts.searchsorted(legs.start[known]), legs.end[known]
        ]
        least = np.full(legs.flow.max(initial=0) + 1, np.inf)
        np.minimum.at(least, legs.flow[known], direct)
        crosses &= _within(shortest, least[legs.flow])
    is_end = np.zeros(len(placed.vnf), bool)
    is_end[legs.before[crosses]] = is_end[legs.after[crosses]] = True
    return is_end


def _legs(inputs: Inputs, placed: PlacedVnfs) -> _Legs:
    network, server = inputs.network, placed.server
    is_first = placed.vnf == inputs.first_vnf[placed.service]
    later = np.flatnonzero(~is_first)
    parts = [(server[later - 1], server[later], later - 1, later, later)]
    heads = np.flatnonzero(is_first)
    heads = heads[np.argsort(placed.service[heads], kind="stable")]
    flows = 2 * len(server)
    by_service = np.split(heads, np.cumsum(placed.instances)[:-1])
    for service, first in zip(inputs.services, by_service, strict=True):
        if service.ingress is not None:
            ingress = np.full(len(first), network.node_named(service.ingress))
            parts.append((ingress, server[first], first, first, first))
        if service.egress is not None:
            last = first + len(service.vnfs) - 1
            egress = np.full(len(first), network.node_named(service.egress))
            parts.append((server[last], egress, last, last, len(server) + last))
        for name in service.sources:
            source = np.full(len(first), network.node_named(name))
            parts.append((source, server[first], first, first, np.full(len(first), flows)))
            flows += 1
    return _Legs(*map(np.concatenate, zip(*parts, strict=True)))


def _distances(network: Network, nodes: Ints) -> Floats:
    """A row for each of the nodes."""
    distinct, row_of = np.unique(nodes, return_inverse=True)
    weights = None if network.weight is None else network.weight.tolist()
    found = network.graph.distances(distinct.tolist(), weights=weights) if len(nodes) else []
    return np.array(found, float).reshape(len(distinct), network.node_count)[row_of]


def _within(length: Floats, least: Floats) -> Flags:
    return length <= least * (1 + TIE)
