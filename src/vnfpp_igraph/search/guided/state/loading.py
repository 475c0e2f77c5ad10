"""From a layout, in which servers may be `UNPLACED`, to the state and back."""

import math
from typing import NamedTuple

from ....arrays import Floats, Ints, Records
from ....compiler.decorators import inlined, routine
from ....problem.catalogue import NO_NODE, SIZE
from ....problem.layout import COPIES, POOL, SERVER, position_of, server_at, service_at, start_gene
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE, claim, empty_servers, has_counters
from ...replan.moves import vacate_homes
from .best import keep
from .changes import assign, is_admitted, set_weight, settle, settle_all, settle_if_many
from .costs import price_host, wait_and_loss
from .flows import give_share, reload_leg
from .journal import note_host, note_service, note_slot
from .records import NO_VNF, State
from .servers import take_room
from .shares import share_out
from .stations import open_station, resize_station

UNPLACED = 2**31 - 1
# A gene's part in a revision. An instance is frozen as a whole, and gets no slots: its VNFs' work
# is overlooked. So it keeps what is free on its servers to itself, unless there are sources or
# pools, whose instances lie everywhere.
FROZEN, OPEN, IN_FOCUS, PINNED = range(4)


class Parts(NamedTuple):
    """A layout's parts, and what a revision is to make of them."""

    paths: Ints
    weights: Floats
    pools: Ints
    roles: Ints  # by gene
    needed: Ints  # by service: how many of its first instances it cannot do without
    frozen_loads: Records  # by queue, from the scorer; empty if that traffic is to be overlooked


@routine
def open_state(state: State, parts: Parts, keeps_copies: bool, is_outdated: bool) -> None:
    """Fill the state. If the layout `is_outdated`, VNFs that a mask or counter bars will wait."""
    _clear(state)
    _load_frozen(state, parts.frozen_loads)
    _count_instances(state, parts)
    start = count = 0
    while start < len(parts.paths):
        number = service_at(parts.paths, start)
        if parts.roles[start] != FROZEN:
            _open_instance(state, parts, start, parts.weights[count])
            settle_if_many(state)
        parts.needed[number] -= 1
        start, count = position_of(start, state.catalogue.services[number].length), count + 1
    for index in range(state.counts[0].slots):
        server = state.slots[index].kept + 0
        state.slots[index].kept = NOWHERE
        if server != NOWHERE and (not is_outdated or is_admitted(state, index, server)):
            assign(state, index, server)
            settle_if_many(state)
    settle_all(state)
    start = 0
    while start < len(parts.paths):
        length = state.catalogue.services[service_at(parts.paths, start)].length
        for link in range(length if parts.roles[start] == FROZEN else 0):
            _freeze(state, parts.paths, start, link)
        start = position_of(start, length)
    for row in range(len(parts.pools)):
        _open_copies(state, parts.pools[row], keeps_copies)
    settle(state)
    keep(state)


@inlined
def _clear(state: State) -> None:
    empty_servers(state.catalogue, state.room)
    totals, counts = state.totals[0], state.counts[0]
    totals.cost = totals.guidance = totals.penalty = totals.excess = totals.overrun = 0.0
    totals.overfull = totals.overloaded = totals.over_limit = totals.overloaded_detours = 0
    for queue in range(len(state.detours)):
        detour = state.detours[queue]
        detour.offered, detour.excess, detour.penalty = 0.0, 0.0, 1.0
    totals.in_use = totals.waiting = totals.stations = totals.surges = 0
    totals.moves = vacate_homes(state.homes)
    counts.slots = counts.instances = counts.focus = 0
    counts.unkept_slots = counts.unkept_instances = counts.unkept_stations = 0
    counts.most_in_use, counts.among_used = len(state.room.free), 0.0
    for queue in range(len(state.hosts)):
        host, node = state.hosts[queue], state.fabric.queues[queue]
        host.first = host.first_station = NOWHERE
        host.count, host.vnfs_idle, host.penalty = 0, 1.0, 1.0
        host.arriving = host.visits = host.packets = host.offered = 0.0
        host.fill = host.excess = host.cost = host.guidance = 0.0
        host.wait, host.loss = 1 / node.service_rate, 0.0
        if node.is_always_on:
            note_host(state.hosts, state, queue)
    for number in range(len(state.services)):
        service = state.services[number]
        service.latency = service.loss = service.overrun = service.cost = service.weight = 0.0
        service.first_instance, service.instances, service.penalty = NOWHERE, 0, 1.0
        service.is_whole, service.is_stale, service.is_tried = True, False, False
        service.failure_overrun = 0.0
    for number in range(len(state.sources)):
        source = state.sources[number]
        source.instance, source.time, source.loss = NOWHERE, 0.0, 0.0
        source.nearest = source.second = math.inf


@inlined
def _load_frozen(state: State, loads: Records) -> None:
    for queue in range(len(loads)):
        host, load = note_host(state.hosts, state, queue), loads[queue]
        host.arriving, host.visits = load.arriving, load.visits
        host.packets, host.offered = load.packets, load.offered


@inlined
def _count_instances(state: State, parts: Parts) -> None:
    start = count = 0
    while start < len(parts.paths):
        service = state.services[service_at(parts.paths, start)]
        service.instances += 1
        service.weight += parts.weights[count]
        service.is_whole &= parts.roles[start] != FROZEN
        start = position_of(start, state.catalogue.services[service.number].length)
        count += 1


@routine
def new_instance(state: State, number: int) -> int:
    """Give a service an instance of weight 0. No roll back undoes that, so nothing may be open."""
    counts, service = state.counts[0], state.catalogue.services[number]
    head, instance = counts.slots, state.instances[counts.instances]
    counts.slots = end = head + service.length + 2
    instance.number, instance.head, instance.entry = counts.instances, head, NOWHERE
    instance.is_noted = instance.is_unkept = instance.is_needed = False
    instance.weight = instance.entry_weight = instance.kept_weight = 0.0
    instance.inflow = instance.share = instance.time = instance.loss = 0.0
    instance.next = state.services[number].first_instance
    state.services[number].first_instance = instance.number
    counts.instances += 1
    for index in range(head, end):
        slot = state.slots[index]
        slot.number, slot.head, slot.instance, slot.service = index, head, instance.number, number
        slot.server = slot.listed = slot.kept = slot.source = slot.target = NOWHERE
        slot.vnf, slot.pool, slot.pinned_to, slot.idle = NO_VNF, NO_POOL, NOWHERE, 1.0
        slot.is_noted = slot.is_unkept = slot.is_fed = False
        slot.inflow = slot.offered = slot.share = 0.0
        slot.leg_time = slot.leg_loss = slot.leg_estimate = 0.0
        if head < index < end - 1:
            slot.vnf = service.first_vnf + index - head - 1
            slot.footprint = state.measures.footprint[slot.vnf]
            slot.pool = state.catalogue.vnfs[slot.vnf].pool if service.has_pools else NO_POOL
    if service.ingress != NO_NODE:
        state.slots[head].server = state.fabric.queue_of[service.ingress]
    if service.egress != NO_NODE:
        state.slots[end - 1].server = state.fabric.queue_of[service.egress]
    state.slots[head + 1].is_fed = service.end_source > service.first_source
    return instance.number + 0


@inlined
def _open_instance(state: State, parts: Parts, start: int, weight: float) -> None:
    """Its slots' servers are left in `kept`."""
    counts, number = state.counts[0], service_at(parts.paths, start)
    service, instance = note_service(state, number), state.instances[new_instance(state, number)]
    is_fed, share = state.slots[instance.head + 1].is_fed, weight / service.weight
    service.instances, service.weight = service.instances - 1, service.weight - weight
    set_weight(state, instance.number, weight)
    service.is_stale, instance.is_needed = False, parts.needed[number] > 0
    give_share(state, instance.number, 0.0 if is_fed else share)
    for link in range(state.catalogue.services[number].length):
        index, server = instance.head + 1 + link, server_at(parts.paths, start, link)
        state.slots[index].kept = NOWHERE if server == UNPLACED else server
        if parts.roles[position_of(start, link)] == IN_FOCUS:
            state.focus[counts.focus] = index
            counts.focus += 1
        elif parts.roles[position_of(start, link)] == PINNED:
            state.slots[index].pinned_to = server
            state.totals[0].moves += state.homes.most_moves + 1


@inlined
def _freeze(state: State, paths: Ints, start: int, link: int) -> None:
    catalogue, server, free = state.catalogue, server_at(paths, start, link), state.room.free
    vnf, host = catalogue.services[service_at(paths, start)].first_vnf + link, state.hosts[server]
    is_shared = len(state.sources) > 0 or len(catalogue.pools) > 0
    if is_shared and catalogue.vnfs[vnf].pool != NO_POOL:
        station = state.stations[open_station(state, catalogue.vnfs[vnf].pool, server)]
        station.stops += 1
        station.has_frozen = True
    elif is_shared or len(state.homes.table):
        take_room(state, vnf, server, 1)
    if not is_shared:
        for resource in range(free.shape[1]):
            free[server, resource] = -1e-300 if resource == SIZE else 0.0
    host.count += 1
    if host.count == 1:
        price_host(state, host)
    if has_counters(catalogue):
        beyond = len(state.slots)
        claim(catalogue, state.room, vnf, server, beyond + start, beyond + position_of(start, link))


@inlined
def _open_copies(state: State, row: Ints, keeps_copies: bool) -> None:
    """The traffic of frozen instances is taken to fill all the copies that the rest leave."""
    station = state.stations[open_station(state, row[POOL], row[SERVER])]
    if station.has_frozen:
        load = max(row[COPIES] * state.full_copies[row[POOL]].load - station.peak, station.load)
        station.packets += load - station.load
        station.load = load
    elif len(state.homes.table) or (keeps_copies and row[COPIES] > station.copies):
        station.floor = row[COPIES]
    resize_station(state, station.number)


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
        if state.services[number].first_instance != NOWHERE:
            share_out(state, number, True)
    settle(state)


@inlined
def write_layout(state: State, parts: Parts, paths: Ints, weights: Floats) -> tuple[int, int]:
    """Write the best solution's paths and weights, and return the length of each."""
    start = end = seen = count = opened = 0
    while start < len(parts.paths) or opened < state.counts[0].instances:
        is_frozen = start < len(parts.paths) and parts.roles[start] == FROZEN
        instance = state.instances[opened]
        number = service_at(parts.paths, start) if is_frozen else state.slots[instance.head].service
        length = state.catalogue.services[number].length
        weight = parts.weights[seen] if is_frozen else instance.kept_weight
        if weight > 0:
            paths[end], weights[count] = start_gene(number), weight
            for link in range(length):
                paths[position_of(end, link)] = (
                    server_at(parts.paths, start, link)
                    if is_frozen
                    else state.slots[instance.head + 1 + link].kept
                )
            end, count = position_of(end, length), count + 1
        start, seen, opened = position_of(start, length), seen + 1, opened + (not is_frozen)
    return end, count
