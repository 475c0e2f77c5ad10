"""Finds the VNFs that have a part in breaking a limit, and makes that limit dearer."""

from typing import Any

from ....compiler.decorators import inlined, routine
from ....network.fabric import NO_QUEUE
from ....problem.room import NOWHERE
from ..state.best import is_over
from ..state.estimates import route_of
from ..state.records import State
from .draws import draw

_MOST_TRIED = 24
_MOST_PENALTY = 1e4


@inlined
def is_feasible(state: State) -> bool:
    return not (state.totals[0].overfull or is_over(state))


@routine
def draw_misplaced(state: State, growth: float) -> int:
    """A slot in focus, if possible one with a part in a broken limit, whose weight then grows."""
    totals, index = state.totals[0], 0
    if totals.overloaded_detours and draw(state, 2):  # Any VNF may have a part in that.
        state.counts[0].detour_penalty += growth
        totals.penalty += growth * totals.detour_overrun
        state.journal.totals[0].penalty = totals.penalty
        return state.focus[draw(state, state.counts[0].focus)] + 0
    for _ in range(_MOST_TRIED):
        index = state.focus[draw(state, state.counts[0].focus)] + 0
        slot, way = state.slots[index], draw(state, 3)
        if slot.server == NOWHERE:
            continue
        service, host = state.services[slot.service], state.hosts[slot.server]
        if service.overrun > 0 and (way == 0 or not (totals.overloaded or host.excess > 0)):
            _raise(state, service, service.overrun, growth)
            break
        if totals.overloaded and (way == 1 or host.excess == 0):
            host = state.hosts[_overloaded_beside(state, index, host.number)]
        if host.excess > 0:
            _raise(state, host, host.excess, growth)
            break
    return index


@routine
def ease_penalties(state: State, kept: float) -> None:
    """Take each weight back toward 1, keeping that share of what it has gained."""
    counts = state.counts[0]
    counts.detour_penalty = 1 + kept * (counts.detour_penalty - 1)
    penalty = counts.detour_penalty * state.totals[0].detour_overrun
    for queue in range(len(state.hosts)):
        host = state.hosts[queue]
        host.penalty = 1 + kept * (host.penalty - 1)
        penalty += host.penalty * host.excess
    for number in range(len(state.services)):
        service = state.services[number]
        service.penalty = 1 + kept * (service.penalty - 1)
        penalty += service.penalty * service.overrun
    state.totals[0].penalty = state.journal.totals[0].penalty = penalty


@inlined
def _raise(state: State, limited: Any, excess: float, growth: float) -> None:
    before = limited.penalty
    limited.penalty = min(before + growth, _MOST_PENALTY)
    state.totals[0].penalty += (limited.penalty - before) * excess
    state.journal.totals[0].penalty = state.totals[0].penalty


@inlined
def _overloaded_beside(state: State, index: int, otherwise: int) -> int:
    """An overloaded link on the way into or out of a slot, from one source if it has several."""
    leg = state.slots[index + draw(state, 2)]
    source, target = leg.source + 0, leg.target + 0
    if leg.is_fed:
        service = state.catalogue.services[leg.service]
        place = service.first_source + draw(state, service.end_source - service.first_source)
        if state.sources[place].instance == leg.instance:
            source = state.fabric.queue_of[state.catalogue.sources[place].node] + 0
    if source == target or min(source, target) == NOWHERE:
        return otherwise
    up, down = state.fabric.access[source].uplink + 0, state.fabric.access[target].uplink + 0
    found = _if_overloaded(state, up, otherwise)
    found = _if_overloaded(state, down + (down != NO_QUEUE), found)
    number = route_of(state, source, target)
    if number >= 0:
        route = state.routes.known[number]
        for row in range(route.first_step, route.end_step):
            found = _if_overloaded(state, state.routes.steps[row].link, found)
    return found


@inlined
def _if_overloaded(state: State, link: int, otherwise: int) -> int:
    return link if link != NO_QUEUE and state.hosts[link].excess > 0 else otherwise
