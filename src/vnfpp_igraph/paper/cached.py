"""The `cached` strategy: racks in the order of igraph's BFS, worked out beforehand."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, starts_of
from ..compiled import inlined, routine
from ..network.adjacency import Adjacency
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import NOWHERE, Room, fits
from .sites import Racks, Sites

# These keep the orders linear in the size of the network.
_MOST_ENTRIES = 4_500_000
_MOST_VISITS = 12_000_000
_LEAST_ORDER = 32
_MOST_RINGS = 16
_RACKS_AT_ONCE = 512


class Orders(NamedTuple):
    """For each rack, the nearest racks in order of distance, itself first."""

    start: Ints
    racks: Ints


class Nearby(NamedTuple):
    """The shared orders and graph, and one thread's space for searching them."""

    racks: Racks
    orders: Orders
    adjacency: Adjacency
    most_free: Floats  # by rack: no server there has more
    last_seat: Ints  # by rack: where room was last found
    frontier: Ints
    is_seen: Ints


def build_orders(sites: Sites, length: int | None = None) -> Orders:
    """Take each rack's BFS order from igraph, as far as `length` racks or what memory allows."""
    count = sites.rack_count
    length = length or max(_MOST_ENTRIES // count, _LEAST_ORDER)
    radius = _radius(sites, length)
    random = np.random.default_rng(0)
    lengths, entries = [], []
    for first in range(0, count, _RACKS_AT_ONCE):
        sources = list(range(first, min(first + _RACKS_AT_ONCE, count)))
        reached = np.fromiter(chain.from_iterable(sites.graph.neighborhood(sources, radius)), "i4")
        within = [sites.graph.neighborhood_size(sources, hops) for hops in range(radius + 1)]
        ring_sizes = np.diff(within, axis=0, prepend=0).T.ravel()
        is_rack = reached < count
        ring = np.repeat(np.arange(len(ring_sizes)), ring_sizes)[is_rack]
        # Were equally near racks in one order for all, every search would wade through the same
        # full ones.
        shuffled = reached[is_rack][np.argsort(ring + 0.999 * random.random(len(ring)))]
        source = ring // (radius + 1)
        found = np.bincount(source)
        entries.append(shuffled[np.arange(len(ring)) - starts_of(found)[source] < length])
        lengths.append(np.minimum(found, length))
    return Orders(starts_of(np.concatenate(lengths)), np.concatenate(entries))


def _radius(sites: Sites, length: int) -> int:
    """The fewest hops within which a typical rack has `length` racks, if that is affordable."""
    count = sites.rack_count
    sample = list(range(0, count, max(count // 32, 1)))
    for hops in range(1, _MOST_RINGS + 1):
        reached = np.concatenate(sites.graph.neighborhood(sample, hops))
        if len(reached) / len(sample) > max(_MOST_VISITS / count, 2 * _LEAST_ORDER):
            return hops - 1
        if np.count_nonzero(reached < count) >= len(sample) * min(length, count):
            return hops
    return _MOST_RINGS


def new_nearby(sites: Sites, orders: Orders) -> Nearby:
    site_count = sites.graph.vcount()
    return Nearby(
        sites.racks,
        orders,
        sites.adjacency,
        most_free=np.zeros(sites.rack_count),
        last_seat=np.zeros(sites.rack_count, np.int32),
        frontier=np.zeros(site_count + 1, np.int32),
        is_seen=np.zeros(site_count, np.int8),
    )


@inlined
def reset_nearby(nearby: Nearby) -> None:
    for rack in range(len(nearby.most_free)):
        nearby.most_free[rack] = np.inf
        nearby.last_seat[rack] = nearby.racks.start[rack]


@inlined
def note_release(nearby: Nearby, server: int) -> None:
    nearby.most_free[nearby.racks.rack_of[server]] = np.inf


@inlined
def nearest_other(catalogue: Catalogue, room: Room, nearby: Nearby, vnf: int, here: int) -> int:
    """Return a nearest server with room for a VNF that does not fit on `here`, or `NOWHERE`."""
    size, home = catalogue.demand[vnf, SIZE], nearby.racks.rack_of[here]
    nearby.last_seat[home] = nearby.racks.seat[here]
    first, end = nearby.orders.start[home], nearby.orders.start[home + 1]
    for entry in range(first, end):
        rack = nearby.orders.racks[entry]
        if nearby.most_free[rack] >= size:
            server = _server_in(catalogue, room, nearby, vnf, rack)
            if server != NOWHERE:
                return server
    if end - first == len(nearby.most_free):
        return NOWHERE
    return nearest_to_site(catalogue, room, nearby, vnf, home)


@routine
def nearest_to_site(catalogue: Catalogue, room: Room, nearby: Nearby, vnf: int, site: int) -> int:
    """Search breadth first from any site, without the orders."""
    size, graph, frontier = catalogue.demand[vnf, SIZE], nearby.adjacency, nearby.frontier
    frontier[0], nearby.is_seen[site] = site, 1
    server, tried, expanded, count = NOWHERE, 0, 0, 1
    while server == NOWHERE and expanded < count:
        if tried < count:
            rack = frontier[tried]
            tried += 1
            if rack < len(nearby.most_free) and nearby.most_free[rack] >= size:
                server = _server_in(catalogue, room, nearby, vnf, rack)
            continue
        for link in range(graph.start[frontier[expanded]], graph.start[frontier[expanded] + 1]):
            reached = graph.neighbour[link]
            frontier[count] = reached  # and kept only if new, which spares a branch
            count += 1 - nearby.is_seen[reached]
            nearby.is_seen[reached] = 1
        expanded += 1
    for index in range(count):
        nearby.is_seen[frontier[index]] = 0
    return server


@inlined
def _server_in(catalogue: Catalogue, room: Room, nearby: Nearby, vnf: int, rack: int) -> int:
    most_free = 0.0
    first, end = nearby.racks.start[rack], nearby.racks.start[rack + 1]
    seat = nearby.last_seat[rack]
    for _ in range(end - first):
        server = nearby.racks.members[seat]
        if fits(catalogue, room, vnf, server):
            nearby.last_seat[rack] = seat
            return server
        most_free = max(most_free, room.free[server, SIZE])
        seat = seat + 1 if seat + 1 < end else first
    nearby.most_free[rack] = most_free
    return NOWHERE
