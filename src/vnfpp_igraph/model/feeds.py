"""Feeds: each instance's share of its service, and what each source sends to it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records, record_type
from ..compiler.decorators import routine
from ..network.fabric import Fabric
from ..network.routing.anycast import Anycast
from ..network.routing.ecmp import CACHE_FULL, Routes, route_between
from ..problem.catalogue import Catalogue
from ..problem.layout import server_at
from .flows import ANYWHERE, divide_traffic
from .legs import follow

FEEDS_FULL = -1
_NO_FEED = -1

_FEED = record_type(
    source="i4",
    instance="i4",
    next="i4",  # of the same instance
    here="i4",
    route="i4",
    ties="f8",  # the weight of all that share the source, over that of this instance
    flow="f8",
    latency="f8",  # of its leg, like the loss
    loss="f8",
)
# All the feeds of an instance together.
_ENTRY = record_type(
    first="i4",
    server="i4",
    share="f8",  # of its service's traffic
    flow="f8",
    size="f8",  # of its packets
    arriving="f8",
    lost="f8",
    latency="f8",
)
_SOURCE_SCORE = record_type(latency="f8", loss="f8")


class Feeds(NamedTuple):
    """One thread's feeds, for the layout that it is scoring."""

    anycast: Anycast
    table: Records
    used: Ints  # one number: the rows of `table`, or `FEEDS_FULL`
    entries: Records  # by instance, like the next four
    servers: Ints
    weights: Floats
    takers: Ints
    flows: Floats
    sources: Records


def new_feeds(catalogue: Catalogue, anycast: Anycast) -> Feeds:
    sources, none = len(catalogue.sources), np.zeros(0, np.int32)
    return Feeds(
        anycast=anycast,
        table=np.zeros(sources, _FEED),
        used=np.zeros(1, np.int64),
        entries=np.zeros(0, _ENTRY),
        servers=none,
        weights=np.zeros(0),
        takers=none,
        flows=np.zeros(0),
        sources=np.zeros(sources, _SOURCE_SCORE),
    )


def with_instances(feeds: Feeds, instances: int) -> Feeds:
    """Return the feeds with space for so many instances."""
    (servers, takers), (weights, flows) = (
        np.zeros((2, instances), np.int32),
        np.zeros((2, instances)),
    )
    entries = np.zeros(instances, _ENTRY)
    return feeds._replace(
        entries=entries, servers=servers, weights=weights, takers=takers, flows=flows
    )


def with_more_feeds(feeds: Feeds) -> Feeds:
    return feeds._replace(table=np.zeros(2 * len(feeds.table), _FEED), used=np.zeros(1, np.int64))


@routine
def find_feeds(
    layout: Ints,
    tallies: Records,
    instances: Records,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    feeds: Feeds,
) -> bool:
    """Divide the traffic over instances that are in order of service. Tell if there is space."""
    count = 0
    for number in range(len(tallies)):
        service, end = catalogue.services[number], tallies[number].next_row
        first = end - tallies[number].instances
        for row in range(first, end):
            entry = feeds.entries[row]
            entry.server = feeds.servers[row] = server_at(layout, instances[row].start, 0)
            entry.first, entry.share, entry.flow = _NO_FEED, 0.0, 0.0
            entry.size = service.packet_size
        servers, weights = feeds.servers[first:end], feeds.weights[first:end]
        if service.end_source == service.first_source:
            ties, _ = _divide(feeds, ANYWHERE, 1.0, servers, weights)
            for tie in range(ties):
                feeds.entries[first + feeds.takers[tie]].share = feeds.flows[tie]
        for place in range(service.first_source, service.end_source):
            source = catalogue.sources[place]
            ties, total = _divide(feeds, source.column, source.rate, servers, weights)
            if count + ties > len(feeds.table):
                feeds.used[0] = FEEDS_FULL
                return False
            for tie in range(ties):
                feed, row = feeds.table[count], first + feeds.takers[tie]
                entry = feeds.entries[row]
                feed.source, feed.instance, feed.ties = place, row, total / feeds.weights[row]
                feed.here, feed.flow = fabric.queue_of[source.node], feeds.flows[tie]
                feed.route = route_between(fabric, routes, feed.here, entry.server)
                if feed.route == CACHE_FULL:
                    return False
                feed.next, entry.first = entry.first, count
                entry.flow += feed.flow
                entry.share = entry.flow / service.arrival_rate
                count += 1
    feeds.used[0] = count
    return True


@routine
def _divide(
    feeds: Feeds, column: int, rate: float, servers: Ints, weights: Floats
) -> tuple[int, float]:
    return divide_traffic(feeds.anycast, column, rate, servers, weights, feeds.takers, feeds.flows)


@routine
def send_feeds(chosen: Ints, fabric: Fabric, routes: Routes, loads: Records, feeds: Feeds) -> None:
    """Add the feeds of the chosen instances to the loads, and note what reaches each instance."""
    for index in range(len(chosen)):
        entry = feeds.entries[chosen[index]]
        entry.arriving = entry.lost = entry.latency = 0.0
        number = entry.first
        while number != _NO_FEED:
            feed = feeds.table[number]
            part, number = feed.flow / entry.flow, feed.next
            arriving, lost, feed.latency = follow(
                fabric, routes, loads, 0, feed.here, entry.server, feed.route,
                feed.flow, part * entry.share, feed.flow, entry.size,
            )  # fmt: skip
            feed.loss = lost / feed.flow
            entry.arriving += arriving
            entry.lost += lost
            entry.latency += part * feed.latency


@routine
def score_sources(instances: Records, feeds: Feeds) -> None:
    """A source's packets take their own leg, and then fare like all that reach the instance."""
    for place in range(len(feeds.sources)):
        feeds.sources[place].latency = feeds.sources[place].loss = 0.0
    for number in range(feeds.used[0]):
        feed = feeds.table[number]
        instance, entry = instances[feed.instance], feeds.entries[feed.instance]
        lost_later = max(instance.loss * entry.flow - entry.lost, 0.0)
        later_loss = min(lost_later / max(entry.arriving, 1e-300), 1.0)
        source = feeds.sources[feed.source]
        source.latency += (instance.latency - entry.latency + feed.latency) / feed.ties
        source.loss += (feed.loss + (1.0 - feed.loss) * later_loss) / feed.ties
