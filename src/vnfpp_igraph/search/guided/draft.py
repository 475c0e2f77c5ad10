"""A placement being worked on."""

from typing import NamedTuple

from ...arrays import Floats, Ints, Records, record_type
from ...compiled import inlined, routine
from ...model.queues import queue_state
from ...network.ecmp import CACHE_FULL, Routes, forget_routes, route_between
from ...network.fabric import Fabric
from ...problem.catalogue import NO_NODE, Catalogue
from ...problem.room import NOWHERE, Room, claim_domains, fits, occupy, release_domains

NO_VNF = -1
UNPLACED = 2**31 - 1  # stands for a server in a sketch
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
    weight="f8",  # of its instance in its service's means
    old_slack="f8",  # of its service, before the exchange under trial
)
HOST = record_type(
    first="i4",  # of the slots on it
    count="i4",
    idle="f8",  # the chance that all of them are
    used="f8",
    traffic="f8",
    visits="f8",  # of legs, each by its instance's weight
    cost="f8",
    is_changed="?",
)
PRICES = record_type(
    latency="f8",  # of a unit of one service's latency
    loss="f8",
    overrun="f8",  # of a unit of latency beyond a service's limit
    cohesion="f8",  # the reward for gathering free capacity on few servers
    congestion="f8",  # how much longer a route takes than when idle
)


CHANGE = record_type(
    queue="i4", count="i4", idle="f8", used="f8", traffic="f8", visits="f8", new_cost="f8"
)


class Draft(NamedTuple):
    slots: Records
    hosts: Records  # by queue
    changed: Records  # the hosts that the exchange under trial has changed, as they were
    changes: Ints  # one number: how many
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
            slot.size, slot.idle = draft.catalogue.demand[slot.vnf, 0], max(idle, _LEAST_IDLE)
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
    draft.room.placing[0] = slot.head
    return fits(draft.catalogue, draft.room, slot.vnf, server)


@inlined
def enter(draft: Draft, index: int, server: int) -> None:
    """Take room for a VNF on a server, and list it there."""
    slot, host = draft.slots[index], draft.hosts[server]
    occupy(draft.catalogue, draft.room, slot.vnf, server, 1.0)
    groups, domains = draft.catalogue.groups, draft.catalogue.domains
    if len(groups):
        claim_domains(groups, domains, draft.room, slot.service, server, slot.head, index)
    slot.next, host.first = host.first, index


@inlined
def leave(draft: Draft, index: int, server: int) -> None:
    slot, host = draft.slots[index], draft.hosts[server]
    occupy(draft.catalogue, draft.room, slot.vnf, server, -1.0)
    if len(draft.catalogue.groups):
        release_domains(len(draft.catalogue.groups), draft.room, index)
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
    host.count += sign
    host.used += sign * slot.size
    idle = host.idle * slot.idle if sign > 0 else host.idle / slot.idle
    host.idle = min(max(idle, 1e-200), 1.0) if host.count else 1.0
    slot.server = server if sign > 0 else NOWHERE


@inlined
def place(draft: Draft, index: int, server: int) -> None:
    enter(draft, index, server)
    count_in(draft, index, server, 1)


@inlined
def route_of(draft: Draft, source: int, target: int) -> int:
    """Return the route between two queues. It is good only until the next call."""
    route = route_between(draft.fabric, draft.routes, source, target)
    return (
        _route_afresh(draft.fabric, draft.routes, source, target) if route == CACHE_FULL else route
    )


@routine
def _route_afresh(fabric: Fabric, routes: Routes, source: int, target: int) -> int:
    forget_routes(routes)
    return route_between(fabric, routes, source, target)
