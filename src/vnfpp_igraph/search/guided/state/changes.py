"""Changes to the state: assign and unassign, the change in cost, commit and roll back.

Capacities, counts and excess follow each assignment at once. Legs are routed again only when the
change in cost is asked for, so a leg between two moved VNFs is routed once. Lists of guests change
on commit. Traffic is taken as if no node lost any: the state steers, and the scorer has the last
word.
"""

from typing import Any

from ....compiler.decorators import inlined, routine
from ....problem.room import NOWHERE, admits, claim, fits, has_counters, occupy, release
from ...replan.moves import count_copy
from .costs import price_host, price_service
from .domains import leaves_domains
from .flows import count_work, reload_leg
from .journal import close_journal, note_host, note_slot
from .records import NO_VNF, State
from .sources import refeed

NO_EXCESS = 1e-200
_MANY_CHANGES = 256


@routine
def assign(state: State, index: int, server: int) -> None:
    """Put a slot's VNF on a server, from wherever it is, whether or not it fits."""
    slot = note_slot(state, index)
    note_slot(state, index + 1)
    source = slot.server
    _move_in_room(state, index, server)
    state.totals[0].waiting += int(server == NOWHERE) - int(source == NOWHERE)
    state.counts[0].effort += 2
    for sign in range(-1, 2, 2):
        queue = source if sign < 0 else server
        if queue != NOWHERE:
            _count_guest(state, slot, queue, sign)


@inlined
def unassign(state: State, index: int) -> None:
    assign(state, index, NOWHERE)


@inlined
def suits(state: State, index: int, server: int) -> bool:
    """Tell whether every table lets a slot's VNF join those on a server."""
    slot = state.slots[index]
    state.room.placing[0] = state.slots[slot.head].position
    return fits(state.catalogue, state.room, slot.vnf, server) and _spares(state, index, server)


@routine
def is_admitted(state: State, index: int, server: int) -> bool:
    """Tell whether the masks and counters let a slot's VNF be on a server."""
    slot = state.slots[index]
    state.room.placing[0] = state.slots[slot.head].position
    return admits(state.catalogue, state.room, slot.vnf, server) and _spares(state, index, server)


@inlined
def _spares(state: State, index: int, server: int) -> bool:
    is_moot = len(state.catalogue.spread_groups) == 0 or state.totals[0].waiting == 0
    return is_moot or leaves_domains(state, index, server)


@routine
def change_in_cost(state: State) -> float:
    """Bring the loads up to date, and return how far the cost has risen since the last commit."""
    counts, totals, journal = state.counts[0], state.totals[0], state.journal
    for entry in range(counts.noted_slots if len(state.sources) else 0):
        slot = state.slots[journal.slots[entry].number]
        if slot.is_fed and slot.server != state.slots[slot.head].target:
            refeed(state, slot.service, False)
    for entry in range(counts.noted_slots):
        index = journal.slots[entry].number
        slot, source = state.slots[index], state.slots[index - 1].server
        if index != slot.head and (source != slot.source or slot.server != slot.target):
            reload_leg(state, index, source, slot.server)
    for entry in range(counts.noted_hosts):
        price_host(state, state.hosts[journal.hosts[entry].number])
    for entry in range(counts.noted_services):
        price_service(state, state.services[journal.services[entry].number])
    counts.effort += counts.noted_hosts
    return totals.cost - journal.totals[0].cost


@routine
def commit(state: State) -> None:
    """Make the changes final. `change_in_cost` must have seen them all."""
    counts, journal = state.counts[0], state.journal
    for entry in range(counts.noted_slots):
        slot = state.slots[journal.slots[entry].number]
        if slot.vnf != NO_VNF and slot.listed != slot.server:
            _relist(state, slot)
            if not slot.is_unkept:
                slot.is_unkept, state.unkept[counts.unkept] = True, slot.number
                counts.unkept += 1
    close_journal(state, False)


@routine
def roll_back(state: State) -> None:
    """Undo all since the last commit."""
    counts, journal = state.counts[0], state.journal
    for entry in range(counts.noted_slots):
        old = journal.slots[entry]
        if old.server != state.slots[old.number].server:
            _move_in_room(state, old.number, old.server)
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


@routine
def keep(state: State) -> None:
    """Remember the committed solution as the best so far."""
    for entry in range(state.counts[0].unkept):
        slot = state.slots[state.unkept[entry]]
        slot.kept, slot.is_unkept = slot.server, False
    state.counts[0].unkept = 0


@inlined
def return_to_kept(state: State) -> None:
    for entry in range(state.counts[0].unkept):
        assign(state, state.unkept[entry], state.slots[state.unkept[entry]].kept)
    settle(state)


@routine
def _move_in_room(state: State, index: int, server: int) -> None:
    slot, catalogue, room = state.slots[index], state.catalogue, state.room
    if slot.server != NOWHERE:
        occupy(catalogue, room, slot.vnf, slot.server, -1.0)
        if has_counters(catalogue):
            release(catalogue, room, slot.position)
    if server != NOWHERE:
        occupy(catalogue, room, slot.vnf, server, 1.0)
        if has_counters(catalogue):
            instance = state.slots[slot.head].position
            claim(catalogue, room, slot.vnf, server, instance, slot.position)
    if len(state.homes.table):
        state.totals[0].moves += count_copy(state.homes, slot.vnf, slot.server, -1)
        state.totals[0].moves += count_copy(state.homes, slot.vnf, server, 1)
    slot.server = server


@inlined
def _count_guest(state: State, slot: Any, server: int, sign: int) -> None:
    host, totals = note_host(state.hosts, state, server), state.totals[0]
    totals.in_use += int(host.count + sign > 0) - int(host.count > 0)
    host.count += sign
    host.fill += sign * slot.footprint
    count_work(state, slot, server, sign)
    excess = 0.0
    for resource in range(len(state.measures.per_unit)):
        excess += max(-state.room.free[server, resource], 0.0) * state.measures.per_unit[resource]
    totals.excess += excess - host.excess
    totals.overfull += int(excess > NO_EXCESS) - int(host.excess > NO_EXCESS)
    host.excess = excess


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
