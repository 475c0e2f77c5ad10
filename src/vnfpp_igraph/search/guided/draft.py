"""A placement being worked on, and a quick estimate of what each change to it costs.

Costs are in units of energy. They assume that no node loses packets, so they only steer: every
finished placement is scored by the model.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Records, record_type
from ...catalogue import NO_NODE, Catalogue
from ...compiled import inlined, routine
from ...model.queues import queue_state
from ...routing.ecmp import CACHE_FULL, Routes, forget_routes, route_between
from ...routing.fabric import Fabric
from ...selection.room import NOWHERE, Room, fits, occupy

NO_VNF = -1
_LEAST_IDLE = 1e-4  # so that a VNF can be divided out of its server's product again

# An instance is a slot for each VNF, between one for its ingress and one for its egress.
SLOT = record_type(
    server="i4",  # or the queue of an ingress or egress, or NOWHERE
    vnf="i4",
    next="i4",  # on the same server
    head="i4",  # the first slot of its instance
    service="i4",
    is_needed="?",  # whether its service would have too few instances without this one
    size="f8",
    idle="f8",
    inflow="f8",
    traffic="f8",  # that it sends through its server's virtual switch
    weight="f8",  # of its instance in its service's means
    visits="f8",  # to its server's virtual switch, times that weight
)
HOST = record_type(first="i4", count="i4", idle="f8", traffic="f8", visits="f8", used="f8")
PRICES = record_type(
    latency="f8",  # of a unit of one service's latency
    loss="f8",
    overrun="f8",  # of a unit of latency beyond a service's limit
    cohesion="f8",  # the reward for gathering free capacity on few servers
    congestion="f8",  # how much longer a route takes than when idle
)


class Draft(NamedTuple):
    slots: Records
    hosts: Records  # by server
    slack: Floats  # by service: the latency left for its routes
    prices: Records
    random: Ints
    room: Room
    catalogue: Catalogue
    fabric: Fabric
    routes: Routes


@inlined
def draw(draft: Draft, bound: int) -> int:
    """Return a random whole number below `bound`, from a 64-bit congruential generator."""
    draft.random[0] = draft.random[0] * 6364136223846793005 + 1442695040888963407
    return (((draft.random[0] >> 33) & 0x7FFFFFFF) * bound) >> 31


@inlined
def uniform(draft: Draft) -> float:
    return (draw(draft, 1 << 30) + 0.5) / (1 << 30)


@inlined
def open_instance(draft: Draft, head: int, number: int, copies: int, is_needed: bool) -> int:
    """Write the slots of an instance with no VNF placed, and return where they end."""
    service = draft.catalogue.services[number]
    flow, end = service.arrival_rate / copies, head + service.length + 2
    for index in range(head, end):
        slot = draft.slots[index]
        slot.server, slot.vnf, slot.head, slot.service = NOWHERE, NO_VNF, head, number
        slot.inflow, slot.weight, slot.is_needed = flow, 1 / copies, is_needed
        if head < index < end - 1:
            slot.vnf = service.first_vnf + index - head - 1
            vnf = draft.catalogue.vnfs[slot.vnf]
            _, passed, _, idle = queue_state(flow, vnf.service_rate, vnf.queue_length)
            enters = index > head + 1 or service.ingress != NO_NODE
            leaves = index < end - 2 or service.egress != NO_NODE
            slot.size, slot.idle = vnf.size, max(idle, _LEAST_IDLE)
            slot.traffic = flow * (enters + leaves * passed)
            slot.visits = (enters + leaves) * slot.weight
            flow *= passed
    if service.ingress != NO_NODE:
        draft.slots[head].server = draft.fabric.queue_of[service.ingress]
    if service.egress != NO_NODE:
        draft.slots[end - 1].server = draft.fabric.queue_of[service.egress]
    return end


@inlined
def suits(draft: Draft, index: int, server: int) -> bool:
    """Tell whether every rule lets an unplaced VNF go on a server."""
    slot = draft.slots[index]
    if not fits(draft.catalogue, draft.room, slot.vnf, server):
        return False
    if draft.catalogue.has_server_rules and draft.catalogue.services[slot.service].spread:
        guest = draft.hosts[server].first
        while guest != NOWHERE:
            if draft.slots[guest].service == slot.service and draft.slots[guest].head != slot.head:
                return False
            guest = draft.slots[guest].next
    return True


@inlined
def enter(draft: Draft, index: int, server: int) -> None:
    """Take room for a VNF on a server, and list it there."""
    slot, host = draft.slots[index], draft.hosts[server]
    occupy(draft.catalogue, draft.room, slot.vnf, server, 1.0)
    slot.next, host.first = host.first, index


@inlined
def leave(draft: Draft, index: int, server: int) -> None:
    slot, host = draft.slots[index], draft.hosts[server]
    occupy(draft.catalogue, draft.room, slot.vnf, server, -1.0)
    if host.first == index:
        host.first = slot.next
    else:
        guest = draft.slots[host.first]
        while guest.next != index:
            guest = draft.slots[guest.next]
        guest.next = slot.next


@inlined
def count_in(draft: Draft, index: int, server: int, sign: int) -> None:
    """Add a VNF to the figures of its server; with a `sign` of -1, take it out."""
    slot, host = draft.slots[index], draft.hosts[server]
    traffic, visits = slot.traffic, slot.visits
    # A leg within one server passes its virtual switch once, not twice.
    if draft.slots[index - 1].server == server:
        traffic, visits = traffic - slot.inflow, visits - slot.weight
    if draft.slots[index + 1].server == server:
        traffic, visits = traffic - draft.slots[index + 1].inflow, visits - slot.weight
    host.count += sign
    host.traffic += sign * traffic
    host.visits += sign * visits
    host.used += sign * slot.size
    host.idle = host.idle * slot.idle if sign > 0 else host.idle / slot.idle
    if host.count == 0 or not 1e-200 < host.idle < 1.0:
        host.idle = 1.0 if host.count == 0 or host.idle >= 1.0 else 1e-200
    slot.server = server if sign > 0 else NOWHERE


@routine
def place(draft: Draft, index: int, server: int) -> None:
    enter(draft, index, server)
    count_in(draft, index, server, 1)


@inlined
def server_cost(draft: Draft, server: int) -> float:
    host, node, prices = draft.hosts[server], draft.fabric.queues[server], draft.prices[0]
    if host.count == 0:
        return 0.0
    traffic = max(host.traffic, 0.0)
    if 2 * traffic < node.service_rate and node.queue_length > 16:
        loss, wait, idle = 0.0, 1 / (node.service_rate - traffic), 1 - traffic / node.service_rate
    else:
        loss, _, wait, idle = queue_state(traffic, node.service_rate, np.int32(node.queue_length))
    power = node.active_power - (node.active_power - node.idle_power) * idle * host.idle
    fill = host.used / (draft.catalogue.capacity[server] + 1e-200)
    delays = host.visits * (prices.latency * wait + prices.loss * loss)
    return power + delays - prices.cohesion * fill * fill


@inlined
def leg(draft: Draft, source: int, target: int) -> tuple[float, float]:
    """Return the power for a unit of traffic between two queues, and the latency between them."""
    if source == target or source == NOWHERE or target == NOWHERE:
        return 0.0, 0.0
    fabric = draft.fabric
    route = route_between(fabric, draft.routes, source, target)
    if route == CACHE_FULL:
        route = _route_afresh(fabric, draft.routes, source, target)
    transit = fabric.access[source].delay + fabric.access[target].delay
    if route >= 0:
        power, transit = (
            draft.routes.known[route].power,
            transit + draft.routes.known[route].transit,
        )
    else:
        gate = fabric.queues[~route]
        power = 0.0 if gate.is_server else (gate.active_power - gate.idle_power) / gate.service_rate
        transit += 1 / gate.service_rate
    return power, transit * draft.prices[0].congestion


@routine
def _route_afresh(fabric: Fabric, routes: Routes, source: int, target: int) -> int:
    forget_routes(routes)
    return route_between(fabric, routes, source, target)


@inlined
def legs_cost(draft: Draft, index: int, server: int) -> tuple[float, float]:
    """Return the cost of a VNF's legs if it were on `server`, and their share of its latency."""
    slot, cost, latency = draft.slots[index], 0.0, 0.0
    for side in range(2):
        source = server if side else draft.slots[index - 1].server
        target = draft.slots[index + 1].server if side else server
        power, transit = leg(draft, source, target)
        cost += power * draft.slots[index + side].inflow
        latency += transit * slot.weight
    return cost + draft.prices[0].latency * latency, latency
