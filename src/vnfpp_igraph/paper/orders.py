"""For each rack, the racks nearest to it: worked out once, and shared by all threads."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, starts_of
from ..compiler.decorators import kernel
from .outward import Outward, forget, new_outward, reach_next, start_at
from .sites import Sites

# These keep the orders linear in the size of the network.
_MOST_ENTRIES = 4_500_000
_MOST_VISITS = 12_000_000
_MOST_LINKS_FOR_IGRAPH = 30_000_000
_LEAST_ORDER = 32
_MOST_RINGS = 16
_RACKS_AT_ONCE = 512
# igraph answers in Python's lists, at some 40 bytes a site.
_VISITS_AT_ONCE = 250_000


class Orders(NamedTuple):
    """For each rack, the nearest racks in order of distance, itself first."""

    start: Ints
    racks: Ints


def build_orders(sites: Sites, length: int | None = None) -> Orders:
    """Take each rack's order as far as `length` racks, or what memory allows."""
    count = sites.rack_count
    length = length or max(_MOST_ENTRIES // count, _LEAST_ORDER)
    if sites.lengths is None:
        return _orders_by_hops(sites, length)
    if length >= count and count * len(sites.lengths) <= _MOST_LINKS_FOR_IGRAPH:
        return _orders_by_distances(sites)
    return _orders_by_short_searches(sites, min(length, count))


def _orders_by_hops(sites: Sites, length: int) -> Orders:
    count, radius = sites.rack_count, _radius(sites, length)
    random = np.random.default_rng(0)
    lengths, entries = [], []
    at_once = max(_VISITS_AT_ONCE // sites.graph.neighborhood_size(0, radius), 1)
    for first in range(0, count, at_once):
        sources = list(range(first, min(first + at_once, count)))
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


def _orders_by_distances(sites: Sites) -> Orders:
    count, random = sites.rack_count, np.random.default_rng(0)
    racks = np.empty((count, count), np.int32)
    for first in range(0, count, _RACKS_AT_ONCE):
        sources = range(first, min(first + _RACKS_AT_ONCE, count))
        for source, distances in zip(sources, sites.distances(sources), strict=True):
            shuffled = random.permutation(count)
            racks[source] = shuffled[np.argsort(distances[shuffled], kind="stable")]
    return Orders(starts_of([count] * count), racks.ravel())


def _orders_by_short_searches(sites: Sites, length: int) -> Orders:
    """igraph's Dijkstra cannot stop early, so here it would take quadratic time."""
    count, outward = sites.rack_count, new_outward(sites)
    is_whole = length == count
    most_sites = sites.graph.vcount() if is_whole else max(_MOST_VISITS // count, 4 * _LEAST_ORDER)
    racks, start = np.empty(count * length, np.int32), np.zeros(count + 1, np.int64)
    for first in range(0, count, _RACKS_AT_ONCE):
        end = min(first + _RACKS_AT_ONCE, count)
        _write_orders(outward, Orders(start, racks), first, end, length, most_sites)
    return Orders(start, racks[: start[-1]])


@kernel
def _write_orders(
    outward: Outward, orders: Orders, first: int, end: int, length: int, most_sites: int
) -> None:
    for home in range(first, end):
        start_at(outward, home)
        entry, tried, count = orders.start[home], 0, 1
        while tried < min(count, most_sites) and entry < orders.start[home] + length:
            if outward.reached[tried] < len(orders.start) - 1:
                orders.racks[entry] = outward.reached[tried]
                entry += 1
            tried += 1
            count = reach_next(outward, count)
        forget(outward, count)
        orders.start[home + 1] = entry
