"""Dijkstra's search for kernels, which gives the sites one at a time, nearest first.

Each site reached offers only its shortest link to a new site. So a search that stops early does
not pay for all the ports of the switches that it passed.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..compiler.decorators import inlined, routine
from ..network.adjacency import Adjacency
from ..network.routing.heap import clear, is_empty, new_heap, pop, push
from .sites import Sites

_VISIT = record_type(distance="f8", next_link="i8")


class Outward(NamedTuple):
    """The shared graph, and one thread's space to search it. Under hops `length` is empty."""

    adjacency: Adjacency
    length: Floats
    reached: Ints  # in order
    is_seen: Ints
    visits: Records
    offers: Records


def new_outward(sites: Sites) -> Outward:
    count = sites.graph.vcount()
    weighted = count if len(sites.neighbour_length) else 0
    return Outward(
        sites.adjacency,
        sites.neighbour_length,
        reached=np.zeros(count + 1, np.int32),
        is_seen=np.zeros(count, np.int8),
        visits=np.zeros(weighted, _VISIT),
        offers=new_heap(weighted),
    )


@routine
def reach_next(outward: Outward, count: int) -> int:
    """Add the nearest site to the `count` reached, and return how many there are then."""
    if count == 1:
        clear(outward.offers)
        _visit(outward, outward.reached[0], 0.0)
    while not is_empty(outward.offers):
        distance, site = pop(outward.offers)
        beyond = outward.adjacency.neighbour[outward.visits[site].next_link]
        is_new = not outward.is_seen[beyond]
        outward.is_seen[beyond] = 1
        _offer(outward, site)
        if is_new:
            outward.reached[count] = beyond
            _visit(outward, beyond, distance)
            return count + 1
    return count


@inlined
def start_at(outward: Outward, site: int) -> None:
    outward.reached[0], outward.is_seen[site] = site, 1


@inlined
def forget(outward: Outward, count: int) -> None:
    for index in range(count):
        outward.is_seen[outward.reached[index]] = 0


@inlined
def _visit(outward: Outward, site: int, distance: float) -> None:
    visit = outward.visits[site]
    visit.distance, visit.next_link = distance, outward.adjacency.start[site]
    _offer(outward, site)


@inlined
def _offer(outward: Outward, site: int) -> None:
    graph, visit = outward.adjacency, outward.visits[site]
    while visit.next_link < graph.start[site + 1]:
        if not outward.is_seen[graph.neighbour[visit.next_link]]:
            push(outward.offers, visit.distance + outward.length[visit.next_link], site)
            return
        visit.next_link += 1
