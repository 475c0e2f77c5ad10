"""Anneals in rounds, each of which closes a server by force and then mends what that breaks.

Closing a server takes several services to change at once, with their numbers of instances, and the
way leads through solutions that break limits. No single step that has to pay for itself gets there.
"""

from typing import Any

from ....arrays import Floats, Ints
from ....compiler.decorators import inlined, routine
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from ..state.best import beats_kept, keep, return_to_kept
from ..state.changes import change_in_cost, commit, roll_back, settle_all
from ..state.loading import retime_legs
from ..state.moves import overspends, toll_of_moves
from ..state.records import State
from ..state.stations import set_floor
from .annealing import anneal
from .draws import draw, draw_in_use, draw_light_server, uniform
from .instances import merge_twins
from .penalties import ease_penalties, is_feasible
from .vacating import replace_server, vacate

ROUND_FIELDS = {
    "effort": "i8",
    "rounds": "i8",
    "closing": "f8",  # the share of the rounds that close a server
    "leeway": "f8",  # how much worse than the best a round may end, for the next to go on from it
    "holds_servers": "?",  # whether no more may be in use than at the start
    "among_used": "f8",
    "retimes": "?",
}
# The share of what a limit's weight has gained that it carries into the next round.
_KEPT_PENALTY = 0.5


@routine
def anneal_in_rounds(state: State, plan: Any, shares: Floats, scratch: Ints) -> None:
    counts, is_kept = state.counts[0], True
    counts.among_used = plan.among_used
    settle_all(state)
    for number in range(plan.rounds):
        if number:
            is_kept = not beats_kept(state, plan.leeway)
            if is_kept:
                return_to_kept(state)
            ease_penalties(state, _KEPT_PENALTY)
        if plan.retimes:
            retime_legs(state)
        if is_kept:
            keep(state)
        has_closed = is_feasible(state) and uniform(state) < plan.closing and _close(state)
        is_held = plan.holds_servers or (has_closed and draw(state, 3) > 0)
        counts.most_in_use = state.totals[0].in_use if is_held else len(state.room.free)
        anneal(state, plan, plan.effort // plan.rounds, shares, scratch)
    if len(state.stations) and plan.effort:
        _tidy_pools(state)


@inlined
def _tidy_pools(state: State) -> None:
    """Rid the best solution of the twins and the spare copies that only the heat had brought."""
    return_to_kept(state)
    for service in range(len(state.services)):
        if state.services[service].instances > 1:
            merge_twins(state, service)
    settle_all(state)
    for number in range(state.totals[0].stations):
        station = state.stations[number]
        while station.floor:
            set_floor(state, number, station.floor - 1)
            if change_in_cost(state) + toll_of_moves(state, 0.0) > 0 or overspends(state):
                roll_back(state)
                break
            commit(state)
    keep(state)


@inlined
def _close(state: State) -> bool:
    """Close a server, or replace one or more by another. Tell whether that could be done."""
    if state.counts[0].focus == 0:
        return False
    server, way = draw_in_use(state, NOWHERE), draw(state, 5)
    server = draw_light_server(state, server) if way % 2 else server
    if way >= 3 and state.hosts[server].first != NOWHERE:
        replace_server(state, state.hosts[server].first)
    else:
        vacate(state, server, NO_POOL, NOWHERE, uniform(state))
    change_in_cost(state)
    if state.totals[0].waiting or overspends(state):
        roll_back(state)
        return False
    commit(state)
    return True
