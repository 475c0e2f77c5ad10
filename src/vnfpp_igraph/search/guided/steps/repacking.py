"""Finds room where there seems to be none: overfills some servers, then trades the excess away.

An overfull server trades one or two VNFs for up to two of another server's. Excess that no trade
lessens grows dearer, by server and resource, so that it moves on to where it can be undone. Only
the tables count here, not the cost.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Ints
from ....compiler.decorators import inlined, routine
from ....problem.room import NOWHERE
from ..state.best import keep, return_to_kept
from ..state.changes import assign, is_admitted, is_waiting, settle, unassign
from ..state.costs import running_cost
from ..state.records import State
from ..state.servers import NO_EXCESS
from .draws import draw, draw_guest, uniform

_MOST_GUESTS = 5  # of a server, that one trade chooses from
_MOST_OFFERS = 1 + _MOST_GUESTS * (_MOST_GUESTS + 1) // 2
_MOST_COMPARED = 400
# Any excess at all counts as this much more, in typical servers, so that it gathers on few.
_LEAST_EXCESS = 0.01
_GROWTH, _DECAY = 0.3, 0.002
_MOST_REST = 3  # rounds for which a traded VNF stays put
_ROUNDING = 1e-9


class Repacking(NamedTuple):
    """One thread's space. An offer is none, one or two of a server's VNFs."""

    penalty: Floats  # by server and resource
    rests_until: Ints  # by slot
    guests: Ints
    offers: Ints  # by side of the trade and offer: two slots
    demand: Floats  # by side, offer and resource
    trade: Ints  # two slots that leave the overfull server, and two that come


def new_repacking(slots: int, servers: int, resources: int) -> Repacking:
    return Repacking(
        np.ones((servers, resources)),
        np.zeros(slots, np.int32),
        np.zeros(_MOST_GUESTS, np.int32),
        np.zeros((2, _MOST_OFFERS, 2), np.int32),
        np.zeros((2, _MOST_OFFERS, resources)),
        np.zeros(4, np.int32),
    )


@routine
def free_servers(state: State, space: Repacking, servers: Ints, effort: int) -> None:
    """Empty one of the servers after another, for as long as the rest can take their VNFs."""
    hosts, last = state.hosts, state.counts[0].effort + effort
    while state.counts[0].effort < last:
        # The one with the least to move for the power that it draws, with some luck.
        chosen, least = NOWHERE, np.inf
        for server in servers:
            power = running_cost(state, hosts[server], 0.0, 1.0) + hosts[server].price + 1e-200
            burden = (hosts[server].fill + 1e-9) / power * (1 + 0.3 * uniform(state))
            if hosts[server].first != NOWHERE and burden < least:
                chosen, least = server, burden
        if chosen == NOWHERE or not _could_spare(state, servers, chosen):
            return
        while hosts[chosen].first != NOWHERE:
            unassign(state, hosts[chosen].first)
            settle(state)
        if not repack(state, space, servers, last - state.counts[0].effort, False):
            return_to_kept(state)
            return
        keep(state)


@inlined
def _could_spare(state: State, servers: Ints, chosen: int) -> bool:
    for resource in range(state.room.free.shape[1]):
        free = 0.0
        for server in servers:
            free += state.room.free[server, resource] if state.hosts[server].count else 0.0
        if free < state.catalogue.capacity[chosen, resource]:
            return False
    return True


@routine
def repack(state: State, space: Repacking, servers: Ints, effort: int, may_open: bool) -> bool:
    """Try to place all the waiting VNFs on some servers. If that fails, some are left waiting."""
    counts, hosts, totals = state.counts[0], state.hosts, state.totals[0]
    last, rounds = counts.effort + effort, 0
    for server in servers:
        for resource in range(space.penalty.shape[1]):
            space.penalty[server, resource] = 1.0
    for index in range(counts.slots):
        space.rests_until[index] = 0
        if is_waiting(state, index):
            _force_in(state, index, servers, may_open)
    settle(state)
    while totals.overfull and counts.effort < last:
        rounds += 1
        counts.effort += 4 + len(servers) // 8
        turn = draw(state, totals.overfull)
        for here in servers:
            turn -= hosts[here].excess > NO_EXCESS
            if turn < 0:
                if not _trade(state, space, servers, here, rounds, may_open):
                    _raise_penalty(state, space, servers, here)
                break
    for server in servers:
        while hosts[server].excess > NO_EXCESS and hosts[server].first != NOWHERE:
            unassign(state, draw_guest(state, server))
            settle(state)
    return totals.waiting == 0


@inlined
def _force_in(state: State, index: int, servers: Ints, may_open: bool) -> None:
    """Put a VNF where it is admitted and leaves the most of the resource that is shortest."""
    chosen, most, compared = NOWHERE, -np.inf, 0
    first, demand = draw(state, len(servers)), state.catalogue.demand
    for turn in range(len(servers)):
        server = servers[(first + turn) % len(servers)]
        if (may_open or state.hosts[server].count > 0) and is_admitted(state, index, server):
            left = np.inf
            for resource in range(demand.shape[1]):
                free = state.room.free[server, resource] - demand[state.slots[index].vnf, resource]
                left = min(left, free * state.measures.per_unit[resource])
            if left > most:
                chosen, most = server, left
            compared += 1
            if compared == _MOST_COMPARED:
                break
    state.counts[0].effort += compared // 2
    if chosen != NOWHERE:
        assign(state, index, chosen)


@inlined
def _trade(
    state: State, space: Repacking, servers: Ints, here: int, rounds: int, may_open: bool
) -> bool:
    """Make the best trade with the first server that lessens the excess, or else an even one."""
    free, demand = state.room.free, space.demand
    ours, partner, least = _list_offers(state, space, 0, here, rounds), NOWHERE, _ROUNDING
    turn = draw(state, len(servers))
    for _ in range(min(len(servers), _MOST_COMPARED)):
        turn = turn + 1 if turn + 1 < len(servers) else 0
        there = servers[turn]
        if there == here or not (may_open or state.hosts[there].count > 0):
            continue
        theirs, before = _list_offers(state, space, 1, there, rounds), 0.0
        for resource in range(free.shape[1]):
            before += _excess(state, space, here, resource, 0.0)
            before += _excess(state, space, there, resource, 0.0)
        for going in range(1, ours):
            for coming in range(theirs):
                change, is_idle = -before, True
                for resource in range(free.shape[1]):
                    freed = demand[0, going, resource] - demand[1, coming, resource]
                    is_idle &= freed == 0
                    change += _excess(state, space, here, resource, freed)
                    change += _excess(state, space, there, resource, -freed)
                if (
                    change < least
                    and not is_idle
                    and _note(state, space, going, coming, here, there)
                ):
                    partner, least = there, change - 1e-12
        state.counts[0].effort += 3 + ours * theirs * free.shape[1] // 8
        if least < -_ROUNDING:
            break
    for entry in range(4 if partner != NOWHERE else 0):
        if space.trade[entry] != NOWHERE:
            assign(state, space.trade[entry], partner if entry < 2 else here)
            space.rests_until[space.trade[entry]] = rounds + 1 + draw(state, _MOST_REST)
    settle(state)
    return least < -_ROUNDING


@routine
def _list_offers(state: State, space: Repacking, side: int, server: int, rounds: int) -> int:
    """Write a server's offers, the empty one first, and count them."""
    count, guest, guests = 0, state.hosts[server].first, space.guests
    while guest != NOWHERE:
        if space.rests_until[guest] <= rounds:
            place = count if count < _MOST_GUESTS else draw(state, count + 1)
            if place < _MOST_GUESTS:
                guests[place] = guest
            count += 1
        guest = state.slots[guest].next
    offers, demand, needs = space.offers, space.demand, state.catalogue.demand
    offers[side, 0, 0] = offers[side, 0, 1] = NOWHERE
    count, listed = min(count, _MOST_GUESTS), 1
    for one in range(count):
        for two in range(one, count):
            offers[side, listed, 0] = guests[one]
            offers[side, listed, 1] = guests[two] if two > one else NOWHERE
            first, second = state.slots[guests[one]].vnf, state.slots[guests[two]].vnf
            for resource in range(needs.shape[1]):
                more = needs[second, resource] if two > one else 0.0
                demand[side, listed, resource] = needs[first, resource] + more
            listed += 1
    return listed


@inlined
def _excess(state: State, space: Repacking, server: int, resource: int, freed: float) -> float:
    excess = -(state.room.free[server, resource] + freed) * state.measures.per_unit[resource]
    return space.penalty[server, resource] * (excess + _LEAST_EXCESS) if excess > NO_EXCESS else 0.0


@routine
def _note(state: State, space: Repacking, going: int, coming: int, here: int, there: int) -> bool:
    """Note a trade as the best so far, unless a mask or counter forbids it."""
    for is_noting in range(2):
        for entry in range(4):
            index = space.offers[entry // 2, going if entry < 2 else coming, entry % 2]
            if is_noting:
                space.trade[entry] = index
            elif index != NOWHERE and not is_admitted(state, index, there if entry < 2 else here):
                return False
    return True


@inlined
def _raise_penalty(state: State, space: Repacking, servers: Ints, here: int) -> None:
    for resource in range(space.penalty.shape[1]):
        if state.room.free[here, resource] < 0:
            raised = space.penalty[here, resource] * (1 + _GROWTH * uniform(state))
            space.penalty[here, resource] = min(raised, 1e9)
        for server in servers:
            space.penalty[server, resource] -= _DECAY * (space.penalty[server, resource] - 1)
