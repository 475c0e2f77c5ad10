"""Simulated annealing over the steps, through solutions that break limits if that is allowed."""

import math
from typing import Any

from ....arrays import Floats, Ints
from ....compiler.decorators import inlined, routine
from ....problem.room import NOWHERE
from ..state.best import beats_kept, keep
from ..state.changes import change_in_cost, commit, is_admitted, roll_back
from ..state.estimates import estimated_change
from ..state.moves import overspends, toll_of_moves
from ..state.records import NO_VNF, State
from .draws import draw, uniform
from .exchanges import move_chain, reinsert, relocate, swap
from .instances import add_instance, drop_instance, move_instance, move_peers, reweigh
from .penalties import draw_misplaced, is_feasible
from .ruin import close_server, recreate, ruin_region, ruin_servers
from .vacating import move_station, replace_server, resize_pool

# The first two kinds leave the shares as they are, and so can be estimated.
_MOVES = ("relocate", "reinsert", "swap", "move_chain", "move_instance")
_SERVER_MOVES = ("replace_server", "move_station")
_RESHARING = ("move_peers", "add_instance", "drop_instance", "reweigh", "resize_pool")
STEPS = (*_MOVES, *_SERVER_MOVES, *_RESHARING, "close_server", "ruin_servers", "ruin_region")
_RELOCATE, _REINSERT, _SWAP, _MOVE_CHAIN, _MOVE_INSTANCE, _REPLACE_SERVER, _MOVE_STATION = range(7)
_PEERS, _ADD, _DROP, _REWEIGH, _RESIZE, _CLOSE, _RUIN_SERVERS = range(7, 14)

ANNEALING_FIELDS = {
    "heat": "f8",  # the first temperature, in typical rises of the cost
    "least_temperature": "f8",  # at the start, whatever those rises
    "leniency": "f8",  # the first price of a penalty, as a share of the usual; below 1 it overfills
    "growth": "f8",  # of a broken limit's weight, each time that it is drawn
    "trust": "f8",  # the share of exchanges that the quick estimate may refuse by itself
}
# A longer focus is swept, which keeps the routes and servers at hand in the processor's caches.
_AT_HAND = 512
_WARM_UP = 30
# The factors by which each trial moves the typical rise.
_RISE_UP, _RISE_DOWN = 1.01, 1.01**-3
# The last part of the effort only gets rid of what breaks a limit.
_LANDING = 0.1
# Until then, the price of a penalty rises by this factor.
_STIFFENING = 20.0


@routine
def anneal(state: State, plan: Any, effort: int, shares: Floats, scratch: Ints) -> None:
    """Try steps from the slots in focus, drawn by their cumulative `shares`, and keep the best."""
    counts, totals, before = state.counts[0], state.totals[0], state.journal.totals[0]
    first, scale = counts.effort, abs(counts.kept_value)
    typical_rise, rises = 0.0, 0
    while (
        counts.effort - first < effort and counts.focus and totals.stations <= counts.most_stations
    ):
        counts.effort += 2
        left = max(1 - (counts.effort - first) / effort, 0.0)
        index = _draw_slot(state, 1 - left, plan.growth)
        if state.slots[index].server == NOWHERE:
            continue
        is_soft = plan.leniency < 1 and left > _LANDING
        step, chance = 0, uniform(state)
        while shares[step] < chance:
            step += 1
        _take_step(state, step, index, is_soft, scratch)
        if counts.noted_slots + counts.noted_instances + counts.noted_stations == 0:
            continue
        if totals.waiting > 0 or (step <= _MOVE_STATION and _is_barred(state, is_soft)):
            roll_back(state)
            continue
        strictness = state.prices[0].overrun
        if is_soft:
            strictness *= min(plan.leniency * _STIFFENING ** (1 - left), 1.0)
        temperature = plan.heat * typical_rise if rises > _WARM_UP else 0.0
        allowance = -math.log(uniform(state)) * max(temperature, plan.least_temperature) * left
        allowance -= 1e-12 * scale
        rise, is_refused = 0.0, False
        if step <= _MOVE_STATION and uniform(state) < plan.trust:
            rise = estimated_change(state, strictness)
            is_refused = rise + toll_of_moves(state, left) >= allowance
        if not is_refused:
            rise = change_in_cost(state)
            toll = strictness * (totals.penalty - before.penalty) + toll_of_moves(state, left)
            is_refused = rise + toll >= allowance or _is_barred(state, is_soft)
        if math.inf > abs(rise) > 1e-9 * scale / counts.slots:
            typical_rise, rises = _lower_quartile(typical_rise, abs(rise), rises), rises + 1
        if is_refused or not _are_admitted(state):
            roll_back(state)
            continue
        commit(state)
        if beats_kept(state, 0.0):
            keep(state)


@inlined
def _take_step(state: State, step: int, index: int, may_overfill: bool, scratch: Ints) -> None:
    if step == _RELOCATE:
        relocate(state, index, may_overfill)
    elif step == _REINSERT:
        reinsert(state, index)
    elif step == _SWAP:
        swap(state, index, may_overfill, scratch)
    elif step == _MOVE_CHAIN:
        move_chain(state, index, may_overfill)
    elif step == _MOVE_INSTANCE:
        move_instance(state, index)
    elif step == _REPLACE_SERVER:
        replace_server(state, index)
    elif step == _MOVE_STATION:
        move_station(state, index)
    elif step == _PEERS:
        move_peers(state, index)
    elif step == _ADD:
        add_instance(state, index)
    elif step == _DROP:
        drop_instance(state, index)
    elif step == _REWEIGH:
        reweigh(state, index)
    elif step == _RESIZE:
        resize_pool(state, index)
    elif step == _CLOSE:
        close_server(state, state.slots[index].server, scratch)
    elif step == _RUIN_SERVERS:
        recreate(state, scratch, ruin_servers(state, index, scratch), NOWHERE)
    else:
        recreate(state, scratch, ruin_region(state, index, scratch), NOWHERE)


@inlined
def _draw_slot(state: State, progress: float, growth: float) -> int:
    """A slot in focus or, half of the time, one that has a part in breaking a limit."""
    length = state.counts[0].focus
    if not is_feasible(state) and draw(state, 2):
        return draw_misplaced(state, growth)
    if length <= _AT_HAND:
        return state.focus[draw(state, length)] + 0
    return state.focus[(int(progress * length) + draw(state, _AT_HAND)) % length] + 0


@inlined
def _lower_quartile(guess: float, rise: float, seen: int) -> float:
    """Follow it: at first in large steps, then in small ones."""
    factor = _RISE_UP if rise > guess else _RISE_DOWN
    return guess * (factor ** (1 + 200 // (1 + seen)) if seen < 200 else factor) if seen else rise


@inlined
def _is_barred(state: State, may_overfill: bool) -> bool:
    before, totals = state.journal.totals[0], state.totals[0]
    overfills = totals.overfull > 0 and (before.overfull == 0 or totals.excess > before.excess)
    opens = totals.in_use > max(state.counts[0].most_in_use, before.in_use)
    return opens or overspends(state) or (overfills and not may_overfill)


@inlined
def _are_admitted(state: State) -> bool:
    for entry in range(0 if state.catalogue.is_plain else state.counts[0].noted_slots):
        slot = state.slots[state.journal.slots[entry].number]
        has_moved = slot.vnf != NO_VNF and NOWHERE != slot.server != slot.listed
        if has_moved and not is_admitted(state, slot.number, slot.server):
            return False
    return True
