"""Simulated annealing over the steps, through overfull solutions if that is allowed."""

import math
from typing import Any

from ....arrays import Floats, Ints
from ....compiler.decorators import inlined, routine
from ....problem.room import NOWHERE
from ..state.changes import NO_EXCESS, change_in_cost, commit, is_admitted, keep, roll_back
from ..state.estimates import estimated_change
from ..state.moves import cost_with_moves, overspends, toll_of_moves
from ..state.records import NO_VNF, State
from .draws import draw, draw_guest, draw_light_server, draw_overloading, uniform
from .exchanges import move_chain, relocate, swap
from .ruin import close_server, open_server, recreate, ruin_region, ruin_servers, ruin_service

STEPS = (
    "relocate",
    "swap",
    "move_chain",
    "open_server",
    "close_server",
    "move_server",
    "ruin_servers",
    "ruin_rack",
    "ruin_region",
    "ruin_service",
)
_RELOCATE, _SWAP, _MOVE_CHAIN, _OPEN, _CLOSE, _MOVE, _SERVERS, _RACK, _REGION, _SERVICE = range(10)
ANNEALING_FIELDS = {
    "effort": "i8",
    "heat": "f8",  # the first temperature, in typical rises of the cost
    "may_overfill": "?",
    "holds_servers": "?",  # whether no more may be in use than at the start
    "trust": "f8",  # the share of exchanges that the quick estimate may refuse by itself
}
# A longer focus is swept, which keeps the routes and servers at hand in the processor's caches.
_AT_HAND = 512
_WARM_UP = 30
# The factors by which each trial moves the typical rise, and the penalty for excess.
_RISE_UP, _RISE_DOWN = 1.01, 1.01**-3
_PENALTY_UP, _PENALTY_DOWN = 1.004, 1 / 1.004
# The last part of the effort only gets rid of excess.
_LANDING = 0.1


@routine
def anneal(state: State, plan: Any, shares: Floats, scratch: Ints, overfilled: Ints) -> None:
    """Try steps from the slots in focus, drawn by their cumulative `shares`, and keep the best."""
    counts, totals, before = state.counts[0], state.totals[0], state.journal.totals[0]
    if plan.holds_servers:
        counts.most_in_use = totals.in_use
    first, best = counts.effort, cost_with_moves(state)
    typical_rise, rises, penalty, noted = 0.0, 0, 0.0, 0
    while counts.effort - first < plan.effort and counts.focus > 0:
        counts.effort += 2
        left = max(1 - (counts.effort - first) / plan.effort, 0.0)
        index = _draw_slot(state, 1 - left, overfilled, noted)
        if index == NOWHERE or state.slots[index].server == NOWHERE:
            continue
        is_soft = plan.may_overfill and left > _LANDING
        step, chance = 0, uniform(state)
        while shares[step] < chance:
            step += 1
        _take_step(state, step, index, is_soft, scratch)
        if counts.noted_slots == 0:
            continue
        excess = totals.excess - before.excess
        is_barred = totals.waiting > 0 or overspends(state) or (not is_soft and _overfills(state))
        if is_barred or totals.in_use > counts.most_in_use or not _are_admitted(state):
            roll_back(state)
            continue

        toll = penalty * excess * (1.0 if left > _LANDING else 100.0)
        toll += toll_of_moves(state, left)
        allowance = -math.log(uniform(state)) * plan.heat * typical_rise * left
        allowance = (allowance if rises > _WARM_UP else 0.0) - toll - 1e-12 * abs(best)
        is_screened = step <= _MOVE_CHAIN and uniform(state) < plan.trust and not before.overloaded
        rise = estimated_change(state) if is_screened else -math.inf
        if rise < allowance:
            rise = change_in_cost(state)
        if abs(rise) > 1e-9 * abs(best) / counts.slots:
            # Follows the lower quartile: at first in large steps, then in small ones.
            factor = _RISE_UP if abs(rise) > typical_rise else _RISE_DOWN
            typical_rise *= factor ** (1 + 200 // (1 + rises)) if rises < 200 else factor
            typical_rise = typical_rise if rises else abs(rise)
            rises += 1
        if rises <= _WARM_UP:
            penalty = 4 * typical_rise / (state.slots[index].footprint + 1e-3)
        elif is_soft:
            penalty *= _PENALTY_UP if before.overfull else _PENALTY_DOWN
            penalty = min(max(penalty, typical_rise), 1e6 * typical_rise)
        if rise >= allowance or (rises <= _WARM_UP and totals.overfull > 0):
            roll_back(state)
            continue
        noted = _note_overfilled(state, overfilled, noted)
        commit(state)
        if totals.overfull == 0 and cost_with_moves(state) < best:
            best = cost_with_moves(state)
            keep(state)


@inlined
def _take_step(state: State, step: int, index: int, may_overfill: bool, scratch: Ints) -> None:
    here = state.slots[index].server
    if step == _RELOCATE:
        relocate(state, index, may_overfill)
    elif step == _SWAP:
        swap(state, index, may_overfill, scratch)
    elif step == _MOVE_CHAIN:
        move_chain(state, index, may_overfill)
    elif step <= _MOVE:
        if step != _CLOSE:
            open_server(state, index)
        if step == _MOVE and draw(state, 2):
            here = draw_light_server(state, here)
        if step != _OPEN:
            close_server(state, here, scratch)
    else:
        if step == _REGION:
            count = ruin_region(state, index, scratch)
        elif step == _SERVICE:
            count = ruin_service(state, index, scratch)
        else:
            count = ruin_servers(state, index, step == _RACK, scratch)
        recreate(state, scratch, count, NOWHERE)


@inlined
def _draw_slot(state: State, progress: float, overfilled: Ints, noted: int) -> int:
    """A slot in focus or, half of the time, one that overfills a server or overloads a link."""
    if state.totals[0].overfull and draw(state, 2):
        first, known = draw(state, len(overfilled)), min(noted, len(overfilled))
        for entry in range(known):
            server = overfilled[(first + entry) % known]
            if state.hosts[server].excess > NO_EXCESS:
                return draw_guest(state, server)
    length = state.counts[0].focus
    if state.totals[0].overloaded and draw(state, 2):
        return draw_overloading(state)
    if length <= _AT_HAND:
        return state.focus[draw(state, length)]
    return state.focus[(int(progress * length) + draw(state, _AT_HAND)) % length]


@inlined
def _note_overfilled(state: State, overfilled: Ints, noted: int) -> int:
    for entry in range(state.counts[0].noted_hosts if state.totals[0].overfull else 0):
        old = state.journal.hosts[entry]
        if state.hosts[old.number].excess > NO_EXCESS >= old.excess:
            overfilled[noted % len(overfilled)] = old.number
            noted += 1
    return noted


@inlined
def _overfills(state: State) -> bool:
    before, totals = state.journal.totals[0], state.totals[0]
    return totals.overfull > 0 and (before.overfull == 0 or totals.excess > before.excess)


@inlined
def _are_admitted(state: State) -> bool:
    for entry in range(0 if state.catalogue.is_plain else state.counts[0].noted_slots):
        slot = state.slots[state.journal.slots[entry].number]
        has_moved = slot.vnf != NO_VNF and slot.server != slot.listed
        if has_moved and not is_admitted(state, slot.number, slot.server):
            return False
    return True
