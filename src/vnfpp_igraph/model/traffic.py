"""Sends each instance's traffic along its routes, given the state of the nodes' queues."""

from typing import NamedTuple

from ..arrays import Ints, Records, record_type
from ..compiled import inlined, routine
from ..network.ecmp import CACHE_FULL, Routes, route_between
from ..network.fabric import Fabric
from ..problem.catalogue import NO_NODE, Catalogue
from .queues import queue_state

# A VNF's queue is remembered for this many different instance counts.
MEMO_WAYS = 4
_QUEUES_IN_CACHE = 20_000

LOAD = record_type(
    arriving="f8",  # at all the members of the class together
    visits="f8",  # of packets, each instance's weighted by its share of its service
    loss="f8",
    passed="f8",
    wait="f8",
    leaving="f8",  # on the route being followed
    vnfs_idle="f8",  # the chance that all of a server's VNFs are idle, or 2 if it has none
)
NO_VNFS = 2.0
INSTANCE = record_type(start="i4", is_thinned="?", latency="f8", loss="f8")
SERVICE_SCORE = record_type(instances="i4", next_row="i4", latency="f8", loss="f8")
VNF_STATE = record_type(arriving="f8", loss="f8", passed="f8", wait="f8", idle="f8")


class Traffic(NamedTuple):
    """One thread's working state while it scores a layout."""

    loads: Records  # by queue
    services: Records
    instances: Records
    chosen: Ints  # the instances to send next
    legs: Ints  # by layout position: the route to that VNF; at a service's entry, to its egress
    memo: Records  # the latest states of each kind of VNF


@routine
def find_legs(
    layout: Ints, catalogue: Catalogue, fabric: Fabric, routes: Routes, traffic: Traffic
) -> int:
    """List the instances and route their legs. Return their number, or -1 if the cache is full."""
    for number in range(len(traffic.services)):
        traffic.services[number].instances = 0
    count = start = 0
    while start < len(layout):
        service = catalogue.services[~layout[start]]
        traffic.services[~layout[start]].instances += 1
        traffic.instances[count].start = traffic.chosen[count] = start
        count += 1
        end = start + 1 + service.length
        here = _queue_at(fabric, service.ingress)
        for position in range(start + 1, end + (service.egress != NO_NODE)):
            there = layout[position] if position < end else _queue_at(fabric, service.egress)
            if here != NO_NODE:
                route = route_between(fabric, routes, here, there)
                if route == CACHE_FULL:
                    return -1
                traffic.legs[position if position < end else start] = route
            here = there
        start = end
    if len(traffic.loads) <= _QUEUES_IN_CACHE:
        _order_by_service(layout, count, traffic)
    return count


@inlined
def _order_by_service(layout: Ints, count: int, traffic: Traffic) -> None:
    """Then the catalogue and the memo are read straight through, though the loads are not."""
    row = 0
    for number in range(len(traffic.services)):
        traffic.services[number].next_row = row
        row += traffic.services[number].instances
    for index in range(count):
        tally = traffic.services[~layout[traffic.chosen[index]]]
        traffic.instances[tally.next_row].start = traffic.chosen[index]
        tally.next_row += 1


@routine
def send_traffic(
    layout: Ints, count: int, catalogue: Catalogue, fabric: Fabric, routes: Routes, traffic: Traffic
) -> None:
    """Add the first `count` chosen instances to the loads, and note their latency and loss."""
    for index in range(count):
        instance = traffic.instances[traffic.chosen[index]]
        start = instance.start
        service = catalogue.services[~layout[start]]
        copies = traffic.services[~layout[start]].instances
        weight = 1 / copies
        flow = offered = service.arrival_rate * weight
        memo_row = (copies & (MEMO_WAYS - 1)) * len(catalogue.vnfs)
        latency = lost_at_nodes = lost_at_vnfs = 0.0
        here = _queue_at(fabric, service.ingress)
        for link in range(service.length + (service.egress != NO_NODE)):
            is_vnf = link < service.length
            there = layout[start + 1 + link] if is_vnf else _queue_at(fabric, service.egress)
            if here != NO_NODE:
                route = traffic.legs[start + 1 + link if is_vnf else start]
                flow, lost, wait = _follow(
                    fabric, routes, traffic.loads, here, there, route, flow, weight
                )
                lost_at_nodes += lost
                latency += wait
            here = there
            if is_vnf:
                state = traffic.memo[memo_row + service.first_vnf + link]
                if state.arriving != flow or flow == 0.0:
                    vnf = catalogue.vnfs[service.first_vnf + link]
                    state.arriving = flow
                    state.loss, state.passed, state.wait, state.idle = queue_state(
                        flow, vnf.service_rate, vnf.queue_length
                    )
                lost_at_vnfs += flow * state.loss
                flow *= state.passed
                latency += state.wait
                server = traffic.loads[here]
                server.vnfs_idle = min(server.vnfs_idle, 1.0) * state.idle
        instance.latency = latency
        # Summing what is lost keeps the digits of a small loss.
        instance.loss = min((lost_at_nodes + lost_at_vnfs) / offered, 1.0)
        instance.is_thinned = lost_at_nodes > 0.0 or flow == 0.0


@inlined
def _queue_at(fabric: Fabric, node: int) -> int:
    return NO_NODE if node == NO_NODE else fabric.queue_of[node]


@inlined
def _follow(
    fabric: Fabric,
    routes: Routes,
    loads: Records,
    here: int,
    there: int,
    route: int,
    flow: float,
    weight: float,
) -> tuple[float, float, float]:
    """Send `flow` over one leg. Return what arrives, what is lost, and the latency."""
    first = loads[here]
    first.arriving += flow
    first.visits += weight
    lost, latency = flow * first.loss, first.wait
    flow *= first.passed
    if here == there:
        return flow, lost, latency
    gate = ~route if route < 0 else fabric.access[here].gate
    if gate != here:
        load = loads[gate]
        load.arriving += flow
        load.visits += weight
        lost += flow * load.loss
        latency += load.wait + fabric.access[here].delay
        flow *= load.passed
    if route >= 0:
        loads[gate].leaving = flow
        known = routes.known[route]
        latency += known.delay
        for number in range(known.first_step, known.end_step):
            step = routes.steps[number]
            load = loads[step.queue]
            entering = loads[step.source].leaving * step.share
            load.arriving += entering
            load.visits += weight * step.chance
            lost += entering * load.loss
            latency += step.chance * load.wait
            flow = entering * load.passed + (load.leaving if step.joins else 0.0)
            load.leaving = flow
    if there != (gate if route < 0 else fabric.access[there].gate):
        load = loads[there]
        load.arriving += flow
        load.visits += weight
        lost += flow * load.loss
        latency += load.wait + fabric.access[there].delay
        flow *= load.passed
    return flow, lost, latency
