"""Finds room for waiting VNFs where there seems to be none, by trading them for placed ones.

Each server in turn takes the best trade of up to two waiting VNFs for up to three of its own. A
VNF's worth starts as its bulk and grows while its kind is left waiting, so that the awkward ones
get placed and the easy ones wait. Only the tables count here, not the cost.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import inlined, routine
from ...problem.room import NOWHERE
from .draws import draw, uniform
from .exchanges import free_bulk
from .insertion import is_waiting
from .records import State
from .state import assign, is_admitted, keep, return_to_kept, settle, unassign

_MOST_OFFERED, _MOST_GUESTS = 5, 8
_GROWTH = 0.1
_ROUNDING = 1e-9


class Repacking(NamedTuple):
    """One thread's space."""

    pool: Ints  # the waiting slots
    worth: Floats  # by shape, for each unit of bulk
    guests: Ints
    lacking: Floats  # by resource
    trade: Ints  # two slots that come, and three that go


def new_repacking(slots: int, shapes: int, resources: int) -> Repacking:
    pool, guests, trade = (np.zeros(n, np.int32) for n in (slots, _MOST_GUESTS, 5))
    return Repacking(pool, np.ones(shapes), guests, np.zeros(resources), trade)


@routine
def free_servers(state: State, space: Repacking, servers: Ints, effort: int) -> None:
    """Empty one of the servers after another, for as long as the rest can take their VNFs."""
    hosts, last = state.hosts, state.counts[0].effort + effort
    while state.counts[0].effort < last:
        # The one with the least to move for the power that it draws, with some luck.
        chosen, least = NOWHERE, np.inf
        for server in servers:
            power = state.fabric.queues[server].idle_power + 1e-200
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
    """Try to place all the waiting VNFs on some servers. Tell whether that succeeded."""
    counts, slots, pool, waiting = state.counts[0], state.slots, space.pool, 0
    last = counts.effort + effort
    for index in range(counts.slots):
        if slots[index].vnf >= 0:
            space.worth[state.measures.shape[slots[index].vnf]] = 1.0
        if is_waiting(state, index):
            pool[waiting] = index
            waiting += 1
    turn, refusals = draw(state, len(servers)), 0
    while waiting and counts.effort < last:
        turn = turn + 1 if turn + 1 < len(servers) else 0
        server = servers[turn]
        counts.effort += 1
        refusals += 1
        if (may_open or state.hosts[server].count > 0) and _find_trade(
            state, space, server, waiting
        ):
            waiting, refusals = _make_trade(state, space, server, waiting), 0
        elif refusals >= len(servers):
            for entry in range(waiting):
                shape = state.measures.shape[slots[pool[entry]].vnf]
                space.worth[shape] += _GROWTH * uniform(state)
            turn, refusals = draw(state, len(servers)), 0
    settle(state)
    return waiting == 0


@inlined
def _find_trade(state: State, space: Repacking, server: int, waiting: int) -> bool:
    slots, pool, guests, demand = state.slots, space.pool, space.guests, state.catalogue.demand
    offered = min(waiting, _MOST_OFFERED)
    for entry in range(offered if waiting > offered else 0):
        other = entry + draw(state, waiting - entry)
        pool[entry], pool[other] = pool[other], pool[entry]
    count, guest = 0, state.hosts[server].first
    while guest != NOWHERE:
        place = count if count < _MOST_GUESTS else draw(state, count + 1)
        if place < _MOST_GUESTS:
            guests[place] = guest
        count, guest = count + 1, slots[guest].next
    count, free, best = min(count, _MOST_GUESTS), free_bulk(state, server), _ROUNDING
    for one in range(offered):
        if not _may_come(state, pool[one], server):
            continue
        for two in range(one, offered):
            first, second = pool[one], pool[two] if two > one else NOWHERE
            if second != NOWHERE and not _may_come_too(state, first, second, server):
                continue
            worth = _worth(state, space, first) + _worth(state, space, second)
            short = slots[first].bulk + (slots[second].bulk if two > one else 0.0) - free
            for resource in range(len(space.lacking)):
                lacking = demand[slots[first].vnf, resource] - state.room.free[server, resource]
                lacking += demand[slots[second].vnf, resource] if two > one else 0.0
                space.lacking[resource] = lacking
            gain = worth - _cheapest_to_go(state, space, count, short - _ROUNDING, worth - best)
            if gain > best:
                best, space.trade[0], space.trade[1] = gain, first, second
    return best > _ROUNDING


@inlined
def _cheapest_to_go(state: State, space: Repacking, count: int, short: float, most: float) -> float:
    """The least worth, under `most`, of guests that free what is lacking; they go in the trade."""
    slots, guests, least, work = state.slots, space.guests, np.inf, 2
    if short <= 0 < most and _frees_enough(state, space, NOWHERE, NOWHERE, NOWHERE):
        return 0.0
    for one in range(count):
        first = guests[one]
        first_worth = _worth(state, space, first)
        if first_worth >= most:
            continue
        if slots[first].bulk >= short and _frees_enough(state, space, first, NOWHERE, NOWHERE):
            least = most = first_worth
            continue
        for two in range(one + 1, count):
            second = guests[two]
            worth, bulk = first_worth + _worth(state, space, second), slots[first].bulk
            bulk += slots[second].bulk
            work += 1
            if worth >= most:
                continue
            if bulk >= short and _frees_enough(state, space, first, second, NOWHERE):
                least = most = worth
                continue
            for three in range(two + 1, count):
                third = guests[three]
                all_worth = worth + _worth(state, space, third)
                work += 1
                is_better = all_worth < most and bulk + slots[third].bulk >= short
                if is_better and _frees_enough(state, space, first, second, third):
                    least = most = all_worth
    state.counts[0].effort += (work + count) // 5
    return least


@inlined
def _frees_enough(state: State, space: Repacking, first: int, second: int, third: int) -> bool:
    """If so, note them as those that go."""
    for resource in range(len(space.lacking)):
        lacking = space.lacking[resource]
        lacking -= _demand(state, first, resource) + _demand(state, second, resource)
        if lacking > _demand(state, third, resource):
            return False
    space.trade[2], space.trade[3], space.trade[4] = first, second, third
    return True


@inlined
def _demand(state: State, index: int, resource: int) -> float:
    return 0.0 if index == NOWHERE else state.catalogue.demand[state.slots[index].vnf, resource]


@inlined
def _worth(state: State, space: Repacking, index: int) -> float:
    if index == NOWHERE:
        return 0.0
    slot = state.slots[index]
    return (slot.bulk + 1e-6) * space.worth[state.measures.shape[slot.vnf]]


@inlined
def _may_come(state: State, index: int, server: int) -> bool:
    return state.catalogue.is_plain or is_admitted(state, index, server)


@inlined
def _may_come_too(state: State, first: int, second: int, server: int) -> bool:
    groups, one, other = state.catalogue.groups, state.slots[first], state.slots[second]
    for counter in range(len(groups)):
        if (
            one.head != other.head
            and groups[counter, one.service] == groups[counter, other.service] >= 0
        ):
            return False
    return _may_come(state, second, server)


@inlined
def _make_trade(state: State, space: Repacking, server: int, waiting: int) -> int:
    """Return how many wait afterwards."""
    for entry in range(4, -1, -1):
        index = space.trade[entry]
        if index != NOWHERE:
            assign(state, index, NOWHERE if entry >= 2 else server)
            space.pool[waiting] = index
            waiting += entry >= 2
    still = 0
    for entry in range(waiting):
        space.pool[still] = space.pool[entry]
        still += state.slots[space.pool[entry]].server == NOWHERE
    settle(state)
    return still
