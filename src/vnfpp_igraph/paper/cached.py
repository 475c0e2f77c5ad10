"""The `cached` strategy: racks in order of distance, worked out beforehand."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import inlined, routine
from ..hints import as_index
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import NOWHERE, Room, fits
from .orders import Orders
from .outward import Outward, forget, new_outward, reach_next, start_at
from .sites import Racks, Sites

_SHORTLIST = 8


class Nearby(NamedTuple):
    """The shared orders and graph, and one thread's space for searching them."""

    racks: Racks
    orders: Orders
    shortlists: Ints  # by server, end to end: the first others that a search from it tries
    outward: Outward
    most_free: Floats  # by rack: no server there has more
    last_seat: Ints  # by rack: where room was last found


def new_nearby(sites: Sites, orders: Orders) -> Nearby:
    return Nearby(
        sites.racks,
        orders,
        _shortlists(sites.racks, orders).ravel(),
        new_outward(sites),
        most_free=np.zeros(sites.rack_count),
        last_seat=np.zeros(sites.rack_count, np.int32),
    )


def _shortlists(racks: Racks, orders: Orders) -> Ints:
    """A row ends, in repeats, where the search would depend on where room was last found."""
    seats, home = np.diff(racks.start), racks.rack_of
    first, known = racks.start[home], np.diff(orders.start)[home]
    lists = np.empty((len(home), _SHORTLIST), np.int32)
    is_alone = seats[home] == 1  # as are the servers of all the racks so far
    for place in range(1, _SHORTLIST + 1):
        rack = orders.racks[orders.start[home] + np.minimum(place, known - 1)]
        is_alone &= seats[rack] == 1
        in_rack = first + (racks.seat - first + place) % seats[home]
        lists[:, place - 1] = racks.members[np.where(is_alone, racks.start[rack], in_rack)]
    return lists


@inlined
def reset_nearby(nearby: Nearby) -> None:
    for rack in range(len(nearby.most_free)):
        nearby.most_free[rack] = np.inf
        nearby.last_seat[rack] = nearby.racks.start[rack]


@inlined
def note_release(nearby: Nearby, server: int) -> None:
    nearby.most_free[nearby.racks.rack_of[server]] = np.inf


@inlined
def place_from_shortlists(
    catalogue: Catalogue, room: Room, nearby: Nearby, vnfs: tuple[int, int], here: int, out: Ints
) -> int:
    """Place a range of VNFs in turn, each from the one before, while the shortlists have room.

    Write their servers to `out`, and return how many there are. They are the servers that
    `nearest_other` would find, but only a plain catalogue can be served so quickly.
    """
    sizes, free, (first, end) = catalogue.demand.flat, room.free.flat, vnfs
    shortlists, racks = nearby.shortlists, nearby.racks
    for placed in range(end - first):
        size = sizes[first + placed]
        if size > free[here]:
            row = here * _SHORTLIST
            for place in range(_SHORTLIST):
                here = as_index(shortlists[row + place])
                if size <= free[here]:
                    break
            else:
                return placed
            nearby.last_seat[as_index(racks.rack_of[here])] = racks.seat[here]
        free[here] -= size
        out[placed] = here
    return end - first


@inlined
def nearest_other(catalogue: Catalogue, room: Room, nearby: Nearby, vnf: int, here: int) -> int:
    """Return a nearest server with room for a VNF that does not fit on `here`, or `NOWHERE`."""
    size, home = catalogue.demand[vnf, SIZE], as_index(nearby.racks.rack_of[here])
    nearby.last_seat[home] = nearby.racks.seat[here]
    first, end = nearby.orders.start[home], nearby.orders.start[home + 1]
    for entry in range(as_index(first), end):
        rack = as_index(nearby.orders.racks[entry])
        if nearby.most_free[rack] >= size:
            server = _server_in(catalogue, room, nearby, vnf, rack)
            if server != NOWHERE:
                return server
    if end - first == len(nearby.most_free):
        return NOWHERE
    return nearest_to_site(catalogue, room, nearby, vnf, home)


@routine
def nearest_to_site(catalogue: Catalogue, room: Room, nearby: Nearby, vnf: int, site: int) -> int:
    """Search outward from any site, without the orders."""
    size, outward = catalogue.demand[vnf, SIZE], nearby.outward
    graph, reached = outward.adjacency, outward.reached
    start_at(outward, site)
    server, tried, expanded, count = NOWHERE, 0, 0, 1
    while server == NOWHERE and expanded < count:
        if tried < count:
            rack = reached[tried]
            tried += 1
            if rack < len(nearby.most_free) and nearby.most_free[rack] >= size:
                server = _server_in(catalogue, room, nearby, vnf, rack)
            continue
        if len(outward.length):
            count = reach_next(outward, count)
        else:
            for link in range(graph.start[reached[expanded]], graph.start[reached[expanded] + 1]):
                beyond = graph.neighbour[link]
                reached[count] = beyond  # and kept only if new, which spares a branch
                count += 1 - outward.is_seen[beyond]
                outward.is_seen[beyond] = 1
        expanded += 1
    forget(outward, count)
    return server


@inlined
def _server_in(catalogue: Catalogue, room: Room, nearby: Nearby, vnf: int, rack: int) -> int:
    most_free = 0.0
    first, end = nearby.racks.start[rack], nearby.racks.start[rack + 1]
    seat = nearby.last_seat[rack]
    for _ in range(end - first):
        server = as_index(nearby.racks.members[as_index(seat)])
        if fits(catalogue, room, vnf, server):
            nearby.last_seat[rack] = seat
            return server
        most_free = max(most_free, room.free[server, SIZE])
        seat = seat + 1 if seat + 1 < end else first
    nearby.most_free[rack] = most_free
    return NOWHERE
