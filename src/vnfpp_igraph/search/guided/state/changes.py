"""Changes to the state: assign a VNF, weigh an instance, ask the cost, and commit or roll back.

Copies, room and excess follow each change at once. Shares and routes follow only when the change in
cost is asked for, so a leg between two moved VNFs is routed once. Lists of guests change on commit.
Traffic is taken as if no node or pool lost any: the state steers, and the scorer has the last word.
"""

from typing import Any

from ....arrays import Ints, Records
from ....compiler.decorators import inlined, routine
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE, admits, claim, fits, has_counters, release
from .costs import price_host, price_service
from .domains import leaves_domains
from .failures import load_failures, price_detour
from .flows import reload_leg
from .journal import close_journal, note_instance, note_service, note_slot
from .records import NO_VNF, State
from .servers import count_copies, count_work, has_room, take_room
from .shares import share_out
from .stations import follow_surges, further_copies, load_station

_MANY_CHANGES = 256
# A unit of weight is this much of an instance's price, since someone has to configure both.
_PER_WEIGHT = 0.1


@routine
def assign(state: State, index: int, server: int) -> None:
    """Put a slot's VNF on a server, from wherever it is, whether or not it fits."""
    slot = note_slot(state, index)
    note_slot(state, index + 1)
    _before_change(state, slot.service)
    source = slot.server
    _move_claims(state, index, server)
    state.totals[0].waiting += int(server == NOWHERE) - int(source == NOWHERE)
    state.counts[0].effort += 2
    if slot.pinned_to != NOWHERE:
        left = int(source == slot.pinned_to) - int(server == slot.pinned_to)
        state.totals[0].moves += left * (state.homes.most_moves + 1)
    if slot.is_fed:
        note_service(state, slot.service).is_stale = True
    for sign in range(-1, 2, 2):
        queue = source if sign < 0 else server
        if queue != NOWHERE and slot.pool == NO_POOL:
            count_copies(state, slot.vnf, queue, sign, sign)
            count_work(state, slot.vnf, queue, 1, slot.idle, sign)
        elif queue != NOWHERE:
            count_copies(state, slot.vnf, queue, 0, sign)
            load_station(state, index, queue, sign, sign)


@inlined
def unassign(state: State, index: int) -> None:
    assign(state, index, NOWHERE)


@routine
def set_weight(state: State, number: int, weight: float) -> None:
    """From a weight of 0 an instance's VNFs come to wait, and at 0 they leave their servers."""
    instance = note_instance(state, number)
    service = note_service(state, state.slots[instance.head].service)
    _before_change(state, service.number)
    length = state.catalogue.services[service.number].length
    added = int(weight > 0) - int(instance.weight > 0)
    for index in range(instance.head + 1, instance.head + 1 + (length if added < 0 else 0)):
        if state.slots[index].server != NOWHERE:
            unassign(state, index)
    state.totals[0].waiting += added * length
    if state.catalogue.services[service.number].has_pools:
        work = added + _PER_WEIGHT * (weight - instance.weight)
        state.totals[0].guidance += state.prices[0].steering * work
    service.instances += added
    service.weight += weight - instance.weight
    instance.weight, service.is_stale = weight, True


@inlined
def suits(state: State, index: int, server: int) -> bool:
    """Tell whether every table lets a slot's VNF join those on a server."""
    slot = state.slots[index]
    if slot.pool != NO_POOL:
        return _suits_pooled(state, index, server)
    state.room.placing[0] = slot.head
    return fits(state.catalogue, state.room, slot.vnf, server) and _spares(state, index, server)


@routine
def _suits_pooled(state: State, index: int, server: int) -> bool:
    copies, vnf = further_copies(state, index, server), state.slots[index].vnf
    return has_room(state, vnf, server, copies) and is_admitted(state, index, server)


@routine
def is_admitted(state: State, index: int, server: int) -> bool:
    """Tell whether the masks and counters let a slot's VNF be on a server."""
    slot = state.slots[index]
    state.room.placing[0] = slot.head
    return admits(state.catalogue, state.room, slot.vnf, server) and _spares(state, index, server)


@inlined
def _spares(state: State, index: int, server: int) -> bool:
    is_moot = len(state.catalogue.spread_groups) == 0 or state.totals[0].waiting == 0
    return is_moot or leaves_domains(state, index, server)


@inlined
def is_waiting(state: State, index: int) -> bool:
    slot = state.slots[index]
    is_unplaced = slot.server == NOWHERE and slot.vnf != NO_VNF
    return is_unplaced and state.instances[slot.instance].weight > 0


@routine
def change_in_cost(state: State) -> float:
    """Bring the loads up to date. Return how far cost and guidance have risen since the commit."""
    counts, totals, journal = state.counts[0], state.totals[0], state.journal
    for entry in range(counts.noted_services):
        if state.services[journal.services[entry].number].is_stale:
            share_out(state, journal.services[entry].number, False)
    for entry in range(counts.noted_slots):
        index = journal.slots[entry].number
        slot, source = state.slots[index], state.slots[index - 1].server
        if index != slot.head and (source != slot.source or slot.server != slot.target):
            reload_leg(state, index, source, slot.server)
    if len(state.failures.planes) and totals.waiting == 0:
        _try_failures(state)
    for entry in range(counts.noted_hosts):
        price_host(state, state.hosts[journal.hosts[entry].number])
    for entry in range(counts.noted_services):
        price_service(state, state.services[journal.services[entry].number])
    counts.effort += counts.noted_hosts
    before = journal.totals[0]
    return totals.cost - before.cost + totals.guidance - before.guidance


@routine
def commit(state: State) -> None:
    """Make the changes final. `change_in_cost` must have seen them all."""
    counts, journal, unkept = state.counts[0], state.journal, state.unkept
    for entry in range(counts.noted_slots):
        slot = state.slots[journal.slots[entry].number]
        if slot.vnf != NO_VNF and slot.listed != slot.server:
            _relist(state, slot)
            counts.unkept_slots += _list(
                state.slots, slot.number, unkept.slots, counts.unkept_slots
            )
    for entry in range(counts.noted_instances):
        number, count = journal.instances[entry].number, counts.unkept_instances
        counts.unkept_instances += _list(state.instances, number, unkept.instances, count)
    for entry in range(counts.noted_stations):
        number, count = journal.stations[entry].number, counts.unkept_stations
        counts.unkept_stations += _list(state.stations, number, unkept.stations, count)
    close_journal(state, False)


@routine
def roll_back(state: State) -> None:
    """Undo all since the last commit."""
    counts, journal = state.counts[0], state.journal
    for entry in range(counts.noted_slots):
        old = journal.slots[entry]
        server = state.slots[old.number].server
        if old.server != server:
            _move_claims(state, old.number, old.server)
            if old.pool == NO_POOL and server != NOWHERE:
                take_room(state, old.vnf, server, -1)
            if old.pool == NO_POOL and old.server != NOWHERE:
                take_room(state, old.vnf, old.server, 1)
    for entry in range(counts.noted_stations):
        was = journal.stations[entry]
        copies = was.copies - state.stations[was.number].copies
        take_room(state, state.catalogue.pools[was.pool].vnf, was.server, copies)
    close_journal(state, True)


@inlined
def settle(state: State) -> None:
    """Commit the changes, whatever they cost."""
    change_in_cost(state)
    commit(state)


@inlined
def settle_if_many(state: State) -> None:
    """Settle a long run of changes in parts that stay in the processor's caches."""
    if state.counts[0].noted_slots > _MANY_CHANGES:
        settle(state)


@inlined
def _before_change(state: State, service: int) -> None:
    if len(state.failures.planes) and state.services[service].is_tried:
        load_failures(state, service, -1)


@routine
def _try_failures(state: State) -> None:
    counts, journal = state.counts[0], state.journal
    for entry in range(counts.noted_services):
        if not state.services[journal.services[entry].number].is_tried:
            load_failures(state, journal.services[entry].number, 1)
    for entry in range(counts.noted_stations):
        follow_surges(state, journal.stations[entry].number)
    for entry in range(counts.noted_detours):
        price_detour(state, state.detours[journal.detours[entry].number])


@routine
def settle_all(state: State) -> None:
    """Settle, and try the failures of the services that were changed while some VNF waited."""
    for number in range(len(state.failures.services) if state.totals[0].waiting == 0 else 0):
        if not state.services[number].is_tried and state.services[number].first_instance != NOWHERE:
            note_service(state, number)
    settle(state)


@inlined
def _move_claims(state: State, index: int, server: int) -> None:
    slot, catalogue = state.slots[index], state.catalogue
    if has_counters(catalogue) and slot.server != NOWHERE:
        release(catalogue, state.room, index)
    if has_counters(catalogue) and server != NOWHERE:
        claim(catalogue, state.room, slot.vnf, server, slot.head, index)
    slot.server = server


@inlined
def _list(table: Records, row: int, unkept: Ints, count: int) -> int:
    """List a row as unkept, the first time. Return how many were listed."""
    if table[row].is_unkept:
        return 0
    table[row].is_unkept, unkept[count] = True, row
    return 1


@inlined
def _relist(state: State, slot: Any) -> None:
    if slot.listed != NOWHERE:
        if slot.previous == NOWHERE:
            state.hosts[slot.listed].first = slot.next
        else:
            state.slots[slot.previous].next = slot.next
        if slot.next != NOWHERE:
            state.slots[slot.next].previous = slot.previous
    slot.listed = slot.server
    if slot.server != NOWHERE:
        host = state.hosts[slot.server]
        slot.previous, slot.next, host.first = NOWHERE, host.first, slot.number
        if slot.next != NOWHERE:
            state.slots[slot.next].previous = slot.number
