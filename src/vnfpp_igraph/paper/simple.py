"""The `simple` strategy: a fresh search for each VNF, stopped at the first fit.

It meets the sites in the order of igraph's BFS or, under route weights, of Dijkstra's search.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.decorators import inlined, routine
from ..compiler.hints import as_index
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import NOWHERE, Room, fits
from .outward import Outward, forget, new_outward, reach_next, start_at
from .sites import Racks, Sites


class Afresh(NamedTuple):
    """The shared graph, and one thread's space for searching it."""

    racks: Racks
    outward: Outward
    most_free: Floats  # by site: no server there has more


def new_afresh(sites: Sites) -> Afresh:
    return Afresh(sites.racks, new_outward(sites), np.full(sites.graph.vcount(), -np.inf))


@inlined
def reset_afresh(afresh: Afresh) -> None:
    for rack in range(len(afresh.racks.start) - 1):
        afresh.most_free[rack] = np.inf


@inlined
def reopen_rack(afresh: Afresh, server: int) -> None:
    afresh.most_free[afresh.racks.rack_of[server]] = np.inf


@routine
def search_afresh(catalogue: Catalogue, room: Room, afresh: Afresh, vnf: int, here: int) -> int:
    """Return the first server met that suits a VNF, or `NOWHERE`."""
    size, outward, most_free = catalogue.demand[vnf, SIZE], afresh.outward, afresh.most_free
    home = as_index(afresh.racks.rack_of[here])
    server = _first_in(catalogue, room, afresh, vnf, home) if most_free[home] >= size else NOWHERE
    if server != NOWHERE:
        return server
    graph, reached, is_seen = outward.adjacency, outward.reached, outward.is_seen
    start_at(outward, home)
    expanded, count = 0, 1
    while server == NOWHERE and expanded < count:
        site, tried = as_index(reached[as_index(expanded)]), count
        expanded += 1
        if len(outward.length):
            count = reach_next(outward, count)
            if count > tried and most_free[reached[tried]] >= size:
                server = _first_in(catalogue, room, afresh, vnf, reached[tried])
            continue
        for link in range(as_index(graph.start[site]), graph.start[site + 1]):
            beyond = as_index(graph.neighbour[link])
            is_new = 1 - is_seen[beyond]
            reached[as_index(count)] = beyond  # and kept only if new, which spares a branch
            count += is_new
            is_seen[beyond] = 1
            if most_free[beyond] >= size and is_new:
                server = _first_in(catalogue, room, afresh, vnf, beyond)
                if server != NOWHERE:
                    break
    forget(outward, count)
    return server


@inlined
def _first_in(catalogue: Catalogue, room: Room, afresh: Afresh, vnf: int, rack: int) -> int:
    most_free = 0.0
    for seat in range(as_index(afresh.racks.start[rack]), afresh.racks.start[rack + 1]):
        server = as_index(afresh.racks.members[seat])
        if fits(catalogue, room, vnf, server):
            return server
        most_free = max(most_free, room.free[server, SIZE])
    afresh.most_free[rack] = most_free
    return NOWHERE
