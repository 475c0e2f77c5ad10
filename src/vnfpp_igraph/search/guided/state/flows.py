"""An instance's traffic in the state: its share, its VNFs' work, and its legs on their routes."""

from typing import Any

from ....compiler.decorators import inlined, routine
from ....model.chains import chain_walk
from ....model.legs import leg_follower
from ....model.power import with_vnf, without_vnf
from ....problem.catalogue import SIZE
from ....problem.room import NOWHERE
from .estimates import leg_estimate, route_of
from .journal import note_host, note_service, note_slot
from .records import State

_LEAST_IDLE = 1e-4  # so that a VNF can be divided out of its server's product again
_follow = leg_follower(note_host)


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    slots, head = walker
    slot = slots[head + 1 + link]
    slot.inflow, slot.offered, slot.share = flow, offered, share
    return flow, 0.0, 0.0


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    slots, head = walker
    slots[head + 1 + link].idle = max(idle, _LEAST_IDLE)


_walk = chain_walk(_travel, _visit)


@routine
def give_share(state: State, index: int, share: float) -> None:
    """Send that share of its service through an instance that has no leg or work in the loads."""
    head = state.slots[index]
    service = note_service(state, head.service)
    service.latency -= head.share * head.leg_time
    service.loss -= head.share * head.leg_loss
    head.leg_time, head.leg_loss, _ = _walk(
        (state.slots, index), state.catalogue, state.memo, head.service, service.copies, share
    )
    head.share = share
    service.latency += share * head.leg_time
    service.loss += share * head.leg_loss


@routine
def change_share(state: State, index: int, share: float) -> None:
    """The same for a loaded instance. Its legs are left off, for `change_in_cost` to put on."""
    length = state.catalogue.services[state.slots[index].service].length
    for sign in range(-1, 2, 2):
        if sign > 0:
            give_share(state, index, share)
        for number in range(index + 1, index + length + 2):
            slot = note_slot(state, number)
            if sign < 0:
                reload_leg(state, number, NOWHERE, NOWHERE)
            if number <= index + length and slot.server != NOWHERE:
                count_work(state, slot, slot.server, sign)


@inlined
def count_work(state: State, slot: Any, server: int, sign: int) -> None:
    """Add a VNF to how busy a server is; with a `sign` of -1, take it out."""
    host, node = note_host(state.hosts, state, server), state.fabric.queues[server]
    is_linear, size = state.fabric.has_linear_power, state.catalogue.demand[slot.vnf, SIZE]
    if sign > 0:
        idle = with_vnf(is_linear, node, host.vnfs_idle, size, slot.idle)
    else:
        idle = without_vnf(is_linear, node, host.vnfs_idle, size, slot.idle)
    idle = idle if is_linear else max(idle, 1e-200)
    host.vnfs_idle = min(idle, 1.0) if host.count else 1.0


@routine
def reload_leg(state: State, index: int, source: int, target: int) -> None:
    """Take the leg into a noted slot off its route, and put it on that between two queues."""
    slot = state.slots[index]
    time, loss = -slot.leg_time, -slot.leg_loss
    if slot.source != NOWHERE and slot.target != NOWHERE:
        send(
            state, slot.service, slot.source, slot.target, -slot.inflow, -slot.offered, -slot.share
        )
    slot.source, slot.target = source, target
    slot.leg_time = slot.leg_loss = slot.leg_estimate = 0.0
    if source != NOWHERE and target != NOWHERE:
        slot.leg_time, lost = send(
            state, slot.service, source, target, slot.inflow, slot.offered, slot.share
        )
        slot.leg_loss = lost / max(slot.offered, 1e-300)
        slot.leg_estimate = leg_estimate(state, index, source, target)
    time, loss = time + slot.leg_time, loss + slot.leg_loss
    service = note_service(state, slot.service)
    service.latency += slot.share * time
    service.loss += slot.share * loss
    if len(state.sources) and state.slots[slot.head + 1].is_fed:
        head = note_slot(state, slot.head)
        head.leg_time, head.leg_loss = head.leg_time + time, head.leg_loss + loss


@routine
def send(
    state: State, service: int, here: int, there: int, flow: float, offered: float, share: float
) -> tuple[float, float]:
    """Add a flow between two queues to the loads. Return its time, and how much of it is lost."""
    route, size = route_of(state, here, there), state.catalogue.services[service].packet_size
    state.counts[0].effort += 2
    _, lost, time = _follow(
        state.fabric,
        state.routes,
        state.hosts,
        state,
        here,
        there,
        route,
        flow,
        share,
        offered,
        size,
    )
    return time, lost
