"""From a layout, in which servers may be `UNPLACED`, to the state and back."""

import math

from ....arrays import Ints
from ....compiler.decorators import inlined, routine
from ....problem.catalogue import NO_NODE, SIZE
from ....problem.room import NOWHERE, claim, empty_servers, has_counters, occupy
from ...replan.moves import count_copy, vacate_homes
from .changes import assign, keep, settle, settle_if_many
from .costs import price_host, wait_and_loss
from .flows import give_share, reload_leg
from .journal import note_host, note_service, note_slot
from .records import NO_VNF, State
from .sources import refeed

UNPLACED = 2**31 - 1
# A gene's part in a revision. An instance is frozen as a whole, and gets no slots: its traffic is
# overlooked. So it keeps what is free on its servers to itself, unless there are sources, whose
# instances lie everywhere.
FROZEN, OPEN, IN_FOCUS = range(3)


@routine
def open_state(state: State, partial_layout: Ints, roles: Ints, copies: Ints, needed: Ints) -> None:
    """Fill the state from a partial layout. A service's first instances are its `needed` ones."""
    _clear(state)
    for start in range(len(partial_layout)):
        if partial_layout[start] < 0:
            number = ~partial_layout[start]
            if roles[start] != FROZEN:
                _open_instance(
                    state, partial_layout, roles, start, copies[number], needed[number] > 0
                )
                settle_if_many(state)
            needed[number] -= 1
    settle(state)
    keep(state)
    start = 0
    for position in range(len(partial_layout)):
        start = position if partial_layout[position] < 0 else start
        if position > start and roles[position] == FROZEN:
            _freeze(state, ~partial_layout[start], partial_layout[position], start, position)


@inlined
def _freeze(state: State, service: int, server: int, instance: int, position: int) -> None:
    host = state.hosts[server]
    vnf = state.catalogue.services[service].first_vnf + position - instance - 1
    if state.room.free[server, SIZE] >= 0:
        occupy(state.catalogue, state.room, vnf, server, 1.0)
        for resource in range(0 if len(state.sources) else state.room.free.shape[1]):
            state.room.free[server, resource] = -1e-300 if resource == SIZE else 0.0
        host.count += 1
        price_host(state, host)
        state.journal.totals[0] = state.totals[0]
    if len(state.homes.table):
        state.totals[0].moves += count_copy(state.homes, vnf, server, 1)
        state.journal.totals[0].moves = state.totals[0].moves
    if has_counters(state.catalogue):
        claim(state.catalogue, state.room, vnf, server, instance, position)


@inlined
def _clear(state: State) -> None:
    empty_servers(state.catalogue, state.room)
    totals, counts = state.totals[0], state.counts[0]
    totals.cost = totals.excess = totals.overrun = 0.0
    totals.overfull = totals.overloaded = totals.in_use = totals.waiting = 0
    totals.moves = vacate_homes(state.homes)
    counts.slots = counts.focus = counts.unkept = 0
    counts.most_in_use = len(state.room.free)
    for queue in range(len(state.hosts)):
        host, node = state.hosts[queue], state.fabric.queues[queue]
        host.first, host.count, host.vnfs_idle = NOWHERE, 0, 1.0
        host.arriving = host.visits = host.packets = host.offered = 0.0
        host.fill = host.excess = host.cost = 0.0
        host.wait, host.loss = 1 / node.service_rate, 0.0
        if node.is_always_on:
            note_host(state.hosts, state, queue)
    for number in range(len(state.services)):
        service = state.services[number]
        service.latency = service.loss = service.overrun = service.cost = 0.0
        service.first_head = NOWHERE
    for number in range(len(state.sources)):
        source = state.sources[number]
        source.head, source.time, source.loss = NOWHERE, 0.0, 0.0
        source.nearest = source.second = math.inf


@inlined
def _open_instance(
    state: State, partial_layout: Ints, roles: Ints, start: int, copies: int, is_needed: bool
) -> None:
    number, counts = ~partial_layout[start], state.counts[0]
    service, head = state.catalogue.services[number], counts.slots
    counts.slots = end = head + service.length + 2
    for index in range(head, end):
        slot = state.slots[index]
        slot.number, slot.head, slot.service, slot.vnf = index, head, number, NO_VNF
        slot.server = slot.listed = slot.kept = slot.source = slot.target = NOWHERE
        slot.position, slot.is_needed = start + index - head, is_needed
        slot.is_unkept = slot.is_dropped = slot.is_fed = False
        slot.inflow = slot.offered = slot.share = slot.leg_time = slot.leg_loss = (
            slot.leg_estimate
        ) = 0.0
    if service.ingress != NO_NODE:
        state.slots[head].server = state.fabric.queue_of[service.ingress]
    if service.egress != NO_NODE:
        state.slots[end - 1].server = state.fabric.queue_of[service.egress]
    figures, has_sources = note_service(state, number), service.end_source > service.first_source
    state.slots[head].next, figures.first_head, figures.copies = figures.first_head, head, copies
    state.slots[head + 1].is_fed = has_sources
    give_share(state, head, 0.0 if has_sources else 1 / copies)
    state.totals[0].waiting += service.length
    for index in range(head + 1, end - 1):
        slot = state.slots[index]
        slot.vnf = service.first_vnf + index - head - 1
        slot.footprint = state.measures.footprint[slot.vnf]
        if partial_layout[slot.position] != UNPLACED:
            assign(state, index, partial_layout[slot.position])
        if roles[slot.position] == IN_FOCUS:
            state.focus[counts.focus] = index
            counts.focus += 1


@routine
def retime_legs(state: State) -> None:
    """Time all legs at the present loads, so that each service knows how near its limits it is."""
    for queue in range(len(state.hosts)):
        host = note_host(state.hosts, state, queue)
        host.wait, host.loss = wait_and_loss(state.fabric.queues[queue], host)
    for index in range(state.counts[0].slots):
        slot = note_slot(state, index)
        if index != slot.head:
            reload_leg(state, index, slot.source, slot.target)
    for number in range(len(state.services) if len(state.sources) else 0):
        refeed(state, number, True)
    settle(state)


@inlined
def write_layout(state: State, partial_layout: Ints, layout: Ints) -> int:
    """Write the best solution, without its incomplete instances. Return its length."""
    for position in range(len(partial_layout)):
        layout[position] = partial_layout[position]
    for index in range(state.counts[0].slots):
        slot = state.slots[index]
        if slot.vnf != NO_VNF:
            layout[slot.position] = UNPLACED if slot.kept == NOWHERE else slot.kept
    length = start = 0
    is_whole = True
    for position in range(len(partial_layout)):
        if layout[position] < 0:
            start = length = length if is_whole else start
            is_whole = True
        is_whole &= layout[position] != UNPLACED
        layout[length] = layout[position]
        length += 1
    return length if is_whole else start
