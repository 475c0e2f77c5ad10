"""The `cached` strategy: racks in order of distance, worked out beforehand."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.decorators import inlined, routine
from ..compiler.hints import as_index
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import NOWHERE, Room, fits
from .orders import Orders
from .outward import Outward, forget, new_outward, reach_next, start_at
from .sites import Racks, Sites


class Nearby(NamedTuple):
    """The shared orders and graph, and one thread's space for searching them."""

    racks: Racks
    orders: Orders
    outward: Outward
    most_free: Floats  # by rack: no server there has more
    last_seat: Ints  # by rack: where room was last found


def new_nearby(sites: Sites, orders: Orders) -> Nearby:
    return Nearby(
        sites.racks,
        orders,
        new_outward(sites),
        most_free=np.zeros(sites.rack_count),
        last_seat=np.zeros(sites.rack_count, np.int32),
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
