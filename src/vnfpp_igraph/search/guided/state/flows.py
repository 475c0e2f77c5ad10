"""An instance's traffic in the state: its share, its VNFs' work, and its legs on their routes."""

from typing import Any

from ....compiler.decorators import inlined, routine
from ....model.chains import chain_walk
from ....model.legs import leg_follower
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from .estimates import leg_estimate, route_of
from .journal import note_host, note_instance, note_service, note_slot
from .records import State
from .servers import LEAST_IDLE, count_work
from .stations import load_station

_follow = leg_follower(note_host)


@inlined
def _travel(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    state, head = walker
    slot = state.slots[head + 1 + link]
    slot.inflow, slot.offered, slot.share = flow, offered, share
    return flow, 0.0, 0.0


@inlined
def _visit(walker: Any, link: int, idle: float) -> None:
    state, head = walker
    state.slots[head + 1 + link].idle = max(idle, LEAST_IDLE)


@inlined
def _pass_pool(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    state, head = walker
    full = state.full_copies[state.slots[head + 1 + link].pool]
    _travel(walker, link, flow, offered, share)
    return flow, flow * full.loss, full.wait


_walk = chain_walk(_travel, _visit, _pass_pool)


@routine
def give_share(state: State, number: int, share: float) -> None:
    """Send that share of its service through an instance that has no leg or work in the loads."""
    instance = state.instances[number]
    service = note_service(state, state.slots[instance.head].service)
    service.latency -= instance.share * instance.time
    service.loss -= instance.share * instance.loss
    walker = (state, instance.head + 0)
    instance.time, instance.loss, _ = _walk(
        walker, state.catalogue, state.memo, service.number, service.instances, share
    )
    instance.share = share
    service.latency += share * instance.time
    service.loss += share * instance.loss
    state.counts[0].effort += 2


@routine
def change_share(state: State, number: int, share: float) -> None:
    """The same for a loaded instance. Its legs are left off, for `change_in_cost` to put on."""
    head = note_instance(state, number).head
    length = state.catalogue.services[state.slots[head].service].length
    for sign in range(-1, 2, 2):
        if sign > 0:
            give_share(state, number, share)
        for index in range(head + 1, head + length + 2):
            slot = note_slot(state, index)
            if sign < 0:
                reload_leg(state, index, NOWHERE, NOWHERE)
            if index > head + length or slot.server == NOWHERE:
                continue
            if slot.pool == NO_POOL:
                count_work(state, slot.vnf, slot.server, 1, slot.idle, sign)
            else:
                load_station(state, index, slot.server, sign, 0)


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
        instance = note_instance(state, slot.instance)
        instance.time, instance.loss = instance.time + time, instance.loss + loss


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
