"""Packs waiting VNFs densely: each server in turn takes the best few of a window of them."""

from typing import Any

from ....arrays import Ints, Records, record_type
from ....compiler.decorators import inlined, routine
from ....compiler.hints import as_index
from ....problem.room import NOWHERE
from ..state.changes import assign, is_waiting, settle_if_many, suits
from ..state.estimates import idle_leg, leg_cost
from ..state.records import NO_VNF, State
from ..state.servers import free_footprint

MAX_WINDOW = 64
_MOST_REFUSALS = 8
_LOOK_AHEAD = 2
# A server takes VNFs as they come until it has room for no more than this many typical ones.
_LAST_FEW = 2.6
_UNSUITED = -1e300

WAITING = record_type(
    slot="i8", vnf="i8", refusals="i8", footprint="f8", idle="f8", credit="f8", value="f8"
)


@routine
def fill_servers(state: State, plan: Any, servers: Ints, window: Records) -> int:
    """Fill the servers in the order given. Return the last one used."""
    waiting, following, last = 0, 0, servers[0] + 0
    for stop in range(len(servers)):
        server = servers[stop]
        settle_if_many(state)
        while True:
            while waiting < plan.window and following < state.counts[0].slots:
                if is_waiting(state, following):
                    _admit(state, window[waiting], following, server)
                    waiting += 1
                following += 1
            if waiting == 0:
                return last
            later = servers[min(stop + _LOOK_AHEAD, len(servers) - 1)]
            latest = servers[min(stop + _LOOK_AHEAD + 1, len(servers) - 1)]
            placed = _fill(state, plan, window, waiting, server, later, latest)
            if placed == 0 and state.hosts[server].count > 0:
                break
            kept = 0
            for entry in range(waiting):
                window[entry].refusals += placed == 0
                is_left = state.slots[window[entry].slot].server == NOWHERE
                if is_left and window[entry].refusals < _MOST_REFUSALS:
                    window[kept] = window[entry]
                    kept += 1
            waiting = kept
            if placed == 0:
                break
            last = server
    return last


@inlined
def _admit(state: State, waiting: Any, index: int, server: int) -> None:
    slot = state.slots[index]
    waiting.slot, waiting.vnf, waiting.refusals = index, slot.vnf, 0
    waiting.footprint, waiting.idle = slot.footprint, slot.idle
    # What it would draw on a server full of VNFs like it, and so need not draw later.
    share = min(max(slot.footprint / (state.hosts[server].footprint + 1e-200), 1e-6), 1.0)
    busy = 1 - slot.idle ** (1 / share)
    waiting.credit = share * _power_at_stake(state, server) * busy


@inlined
def _fill(
    state: State, plan: Any, window: Records, waiting: int, server: int, later: int, latest: int
) -> int:
    """Place one VNF on a server, or the best few to finish it. Return how many."""
    free, first, total = free_footprint(state, server), NOWHERE, 0.0
    for entry in range(waiting):
        total += window[entry].footprint
        if (
            first == NOWHERE
            or (plan.largest_first and window[entry].footprint > window[first].footprint)
        ) and suits(state, window[entry].slot, server):
            first = entry
    if first == NOWHERE:
        return 0
    if state.hosts[server].count == 0 or free > _LAST_FEW * total / waiting:
        assign(state, window[first].slot, server)
        return 1

    # A neighbour that waits too is taken to follow soon. Most do, so those legs are timed once.
    soon, afterwards = idle_leg(state, server, later), idle_leg(state, later, latest)
    for entry in range(waiting):
        index = window[entry].slot
        window[entry].value = _UNSUITED
        if suits(state, index, server):
            pull = 0.0
            for side in range(2):  # What each of its legs would cost more from a later server.
                neighbour, now, then = state.slots[index - 1 + 2 * side], soon, afterwards
                if neighbour.server != NOWHERE or neighbour.vnf == NO_VNF:
                    now = idle_leg(state, server, neighbour.server)
                    then = idle_leg(state, later, neighbour.server)
                pull += leg_cost(state, index + side, then[0] - now[0], then[1] - now[1])
            space = plan.space_price * window[entry].footprint
            window[entry].value = pull * state.prices[0].congestion + window[entry].credit + space
    placed = 0
    for entry in _best_few(state, window, waiting, server, free, plan.space_price):
        if entry != NOWHERE and suits(state, window[entry].slot, server):
            assign(state, window[entry].slot, server)
            placed += 1
    return placed


@inlined
def _best_few(
    state: State, window: Records, waiting: int, server: int, free: float, space_price: float
) -> tuple[int, int, int]:
    """Choose up to three VNFs for their values, and the idle time that they leave the server."""
    at_stake = _power_at_stake(state, server) * state.hosts[server].vnfs_idle
    best, best_gain, smallest = (NOWHERE, NOWHERE, NOWHERE), -1e200, free
    most_extra, most_idle = _UNSUITED, 0.0
    for entry in range(waiting):
        smallest, most_idle = (
            min(smallest, window[entry].footprint),
            max(most_idle, window[entry].idle),
        )
        most_extra = max(most_extra, window[entry].value - space_price * window[entry].footprint)
    for one in range(waiting):
        first = window[one]
        if first.value == _UNSUITED:
            continue
        gain = first.value + at_stake * first.idle
        if gain > best_gain:
            best, best_gain = (one, NOWHERE, NOWHERE), gain
        for two in range(one + 1, waiting if first.footprint + smallest <= free else 0):
            second = window[as_index(two)]
            left = free - first.footprint - second.footprint
            value, idle = first.value + second.value, first.idle * second.idle
            hope = value + space_price * left + most_extra + at_stake * idle * most_idle
            is_better = (left >= 0) & (value + at_stake * idle > best_gain)
            takes_third = (left >= smallest) & (hope > best_gain)
            # One rare branch, where the fit alone would be as likely as not.
            if not (is_better | takes_third):
                continue
            if not _fit_together(state, server, first.vnf, second.vnf, NO_VNF):
                continue
            if is_better:
                best, best_gain = (one, two, NOWHERE), value + at_stake * idle
            for three in range(two + 1, waiting if takes_third else 0):
                third = window[as_index(three)]
                gain = value + third.value + at_stake * idle * third.idle
                is_better = third.footprint <= left and gain > best_gain
                if is_better and _fit_together(state, server, first.vnf, second.vnf, third.vnf):
                    best, best_gain = (one, two, three), gain
    return best


@inlined
def _power_at_stake(state: State, server: int) -> float:
    """Only under the paper's power model does it pay to keep busy VNFs together."""
    node = state.fabric.queues[server]
    power = 0.0 if state.fabric.has_linear_power else node.active_power - node.idle_power
    return power * state.prices[0].watt


@inlined
def _fit_together(state: State, server: int, first: int, second: int, third: int) -> bool:
    """With one resource, their footprint has already told."""
    demand = state.catalogue.demand
    for resource in range(demand.shape[1] if demand.shape[1] > 1 else 0):
        total = demand[first, resource] + demand[second, resource]
        total += demand[third, resource] if third != NO_VNF else 0.0
        if total > state.room.free[server, resource]:
            return False
    return True
