"""Sends each instance's traffic along its routes, given the state of the network's queues."""

from typing import Any, NamedTuple

from ..arrays import Floats, Ints, Records, record_type
from ..compiler.decorators import inlined, routine
from ..compiler.hints import as_index
from ..network.fabric import Fabric
from ..network.routing.ecmp import CACHE_FULL, Routes, route_between
from ..problem.catalogue import NO_NODE, SIZE, Catalogue
from ..problem.layout import NO_COPY, is_start, position_of, server_at, service_at
from ..problem.pools import NO_POOL
from .chains import chain_walk
from .feeds import Feeds, send_feeds
from .legs import LOAD_FIELDS, NO_LINKS, follow
from .pool_queues import PoolQueues, pass_copies, row_of
from .power import with_vnf

_QUEUES_IN_CACHE = 20_000

LOAD = record_type(
    **LOAD_FIELDS,
    vnfs_idle="f8",  # as power.py has it, or 2 if the server has no VNF
)
NO_VNFS = 2.0
INSTANCE = record_type(start="i4", is_thinned="?", latency="f8", loss="f8")
SERVICE_SCORE = record_type(instances="i4", next_row="i4", latency="f8", loss="f8")


class Traffic(NamedTuple):
    """One thread's working state while it scores a layout."""

    loads: Records  # by queue
    services: Records
    instances: Records
    chosen: Ints  # the instances to send next
    legs: Ints  # by layout position: the route to that VNF; at a service's entry, to its egress
    memo: Records  # the latest states of each kind of VNF
    feeds: Feeds
    weights: Floats  # by instance in the layout's order; none if there is no pool and all are 1
    pools: PoolQueues


@inlined
def has_equal_instances(catalogue: Catalogue, traffic: Traffic) -> bool:
    """Whether all instances of a service get the same traffic, and have their VNFs to themselves.

    If not, `feeds` has their shares.
    """
    return len(catalogue.sources) == 0 and len(traffic.weights) == 0


@routine
def list_instances(layout: Ints, traffic: Traffic) -> int:
    """Put where each instance starts in `chosen`, count each service's, and return their number."""
    tallies, starts = traffic.services, traffic.chosen
    for number in range(len(tallies)):
        tallies[number].instances = 0
    count = 0
    for position in range(len(layout)):
        starts[as_index(count)] = position  # and kept only at a start, which spares a branch
        count += is_start(layout[position])
    for index in range(count):
        tallies[as_index(service_at(layout, as_index(starts[index])))].instances += 1
    return count


@routine
def find_legs(
    layout: Ints, count: int, catalogue: Catalogue, fabric: Fabric, routes: Routes, traffic: Traffic
) -> bool:
    """Route the legs of the instances just listed. Tell whether the cache has space for that."""
    for index in range(count):
        traffic.instances[index].start = start = as_index(traffic.chosen[index])
        service = catalogue.services[as_index(service_at(layout, start))]
        end = position_of(start, as_index(service.length))
        here = _queue_at(fabric, service.ingress)
        for position in range(position_of(start, 0), end + (service.egress != NO_NODE)):
            there = layout[position] if position < end else _queue_at(fabric, service.egress)
            if here != NO_NODE:
                route = route_between(fabric, routes, here, there)
                if route == CACHE_FULL:
                    return False
                traffic.legs[position if position < end else start] = route
            here = there
    if len(fabric.access) <= _QUEUES_IN_CACHE or not has_equal_instances(catalogue, traffic):
        _order_by_service(layout, count, traffic)
    return True


@routine
def find_stops(layout: Ints, count: int, catalogue: Catalogue, traffic: Traffic) -> int:
    """Find the copies at each pooled stop of the routed instances. Count the stops with none."""
    lacking = 0
    for index in range(count):
        start = traffic.instances[index].start
        service = catalogue.services[service_at(layout, start)]
        for link in range(service.length):
            pool = catalogue.vnfs[service.first_vnf + link].pool
            if pool != NO_POOL:
                row = row_of(traffic.pools.rows, pool, server_at(layout, start, link))
                traffic.pools.stops[position_of(start, link)] = row
                lacking += row == NO_COPY
    return lacking


@inlined
def _order_by_service(layout: Ints, count: int, traffic: Traffic) -> None:
    """Then the catalogue and the memo are read straight through, though the loads are not.

    A service's `next_row` is left where its instances end.
    """
    row = 0
    for number in range(len(traffic.services)):
        traffic.services[number].next_row = row
        row += traffic.services[number].instances
    for index in range(count):
        tally = traffic.services[service_at(layout, traffic.chosen[index])]
        traffic.instances[tally.next_row].start = traffic.chosen[index]
        traffic.feeds.weights[tally.next_row] = (
            traffic.weights[index] if len(traffic.weights) else 1.0
        )
        tally.next_row += 1


@inlined
def _queue_at(fabric: Fabric, node: int) -> int:
    return NO_NODE if node == NO_NODE else fabric.queue_of[node]


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    is_plain, layout, row, start, service, _, fabric, routes, traffic = walker
    if not is_plain and link == 0 and service.ingress == NO_NODE:
        entry = traffic.feeds.entries[row]
        return entry.arriving, entry.lost, entry.latency
    here = as_index(
        server_at(layout, start, link - 1) if link else fabric.queue_of[service.ingress]
    )
    is_vnf = link < service.length
    there = as_index(server_at(layout, start, link) if is_vnf else fabric.queue_of[service.egress])
    route = traffic.legs[position_of(start, link) if is_vnf else start]
    size = NO_LINKS if is_plain else service.packet_size
    return follow(fabric, routes, traffic.loads, 0, here, there, route, flow, share, offered, size)


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    is_plain, layout, _, start, service, catalogue, fabric, _, traffic = walker
    server = as_index(server_at(layout, start, link))
    size = catalogue.demand[service.first_vnf + link, SIZE]
    load, node = traffic.loads[server], fabric.queues[server]
    is_linear = not is_plain and fabric.has_linear_power
    load.vnfs_idle = with_vnf(is_linear, node, min(load.vnfs_idle, 1.0), size, idle)


@inlined
def _pass_pool(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    is_plain, _, _, start, service, catalogue, _, _, traffic = walker
    row = NO_COPY if is_plain else traffic.pools.stops[position_of(start, link)]
    if row == NO_COPY:
        return flow, 0.0, 0.0
    work = catalogue.vnfs[service.first_vnf + link].work
    return pass_copies(traffic.pools.loads[row], work, flow, offered, share)


_walk = chain_walk(_travel, _visit, _pass_pool)


@routine
def send_traffic(
    layout: Ints, count: int, catalogue: Catalogue, fabric: Fabric, routes: Routes, traffic: Traffic
) -> None:
    """Add the first `count` chosen instances to the loads, and note their latency and loss."""
    has_sources, has_links = len(catalogue.sources) > 0, len(fabric.queues) > len(fabric.access)
    if has_sources:
        send_feeds(traffic.chosen[:count], fabric, routes, traffic.loads, traffic.feeds)
    # Given a constant, the compiler makes plain problems a loop without what they never need.
    if has_links or not has_equal_instances(catalogue, traffic) or fabric.has_linear_power:
        _walk_chosen(False, layout, count, catalogue, fabric, routes, traffic)
    else:
        _walk_chosen(True, layout, count, catalogue, fabric, routes, traffic)


@inlined
def _walk_chosen(
    is_plain: bool,
    layout: Ints,
    count: int,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
) -> None:
    for index in range(count):
        row = as_index(traffic.chosen[index])
        instance = traffic.instances[row]
        start = as_index(instance.start)
        number = as_index(service_at(layout, start))
        service, copies = catalogue.services[number], traffic.services[number].instances
        is_equal = is_plain or has_equal_instances(catalogue, traffic)
        share = 1 / copies if is_equal else traffic.feeds.entries[row].share
        walker = (is_plain, layout, row, start, service, catalogue, fabric, routes, traffic)
        instance.latency, instance.loss, instance.is_thinned = _walk(
            walker, catalogue, traffic.memo, number, copies, share
        )
