"""Finds the VNFs that have a part in breaking a limit, and makes that limit dearer."""

from typing import Any

from ....arrays import Records
from ....compiler.decorators import inlined, routine
from ....network.fabric import NO_QUEUE, Fabric
from ....network.routing.ecmp import Routes, route_making_room
from ....problem.room import NOWHERE
from ..state.best import is_over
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
    for _ in range(_MOST_TRIED):
        index = state.focus[draw(state, state.counts[0].focus)] + 0
        slot, way = state.slots[index], draw(state, 3)
        if slot.server == NOWHERE:
            continue
        if totals.overloaded_detours and draw(state, 2):
            detour = _detour_beside(state, index)
            if detour != NO_QUEUE:
                _raise(state, state.detours[detour], state.detours[detour].excess, growth)
                break
        service, host = state.services[slot.service], state.hosts[slot.server]
        if service.overrun > 0 and (way == 0 or not (totals.overloaded or host.excess > 0)):
            _raise(state, service, service.overrun, growth)
            break
        if totals.overloaded and (way == 1 or host.excess == 0):
            source, target = _leg_beside(state, index)
            link = _overloaded_on(state.fabric, state.routes, state.hosts, source, target)
            host = host if link == NO_QUEUE else state.hosts[link]
        if host.excess > 0:
            _raise(state, host, host.excess, growth)
            break
    return index


@routine
def ease_penalties(state: State, kept: float) -> None:
    """Take each weight back toward 1, keeping that share of what it has gained."""
    penalty = _ease(state.hosts, kept) + _ease(state.detours, kept)
    for number in range(len(state.services)):
        service = state.services[number]
        service.penalty = 1 + kept * (service.penalty - 1)
        penalty += service.penalty * service.overrun
    state.totals[0].penalty = state.journal.totals[0].penalty = penalty


@inlined
def _ease(queues: Records, kept: float) -> float:
    penalty = 0.0
    for number in range(len(queues)):
        queue = queues[number]
        queue.penalty = 1 + kept * (queue.penalty - 1)
        penalty += queue.penalty * queue.excess
    return penalty


@inlined
def _raise(state: State, limited: Any, excess: float, growth: float) -> None:
    before = limited.penalty
    limited.penalty = min(before + growth, _MOST_PENALTY)
    state.totals[0].penalty += (limited.penalty - before) * excess
    state.journal.totals[0].penalty = state.totals[0].penalty


@routine
def _leg_beside(state: State, index: int) -> tuple[int, int]:
    """The ends of the way into or out of a slot, from one source if it has several."""
    leg = state.slots[index + draw(state, 2)]
    if not leg.is_fed:
        return leg.source + 0, leg.target + 0
    service = state.catalogue.services[leg.service]
    place = service.first_source + draw(state, service.end_source - service.first_source)
    return state.fabric.queue_of[state.catalogue.sources[place].node] + 0, leg.target + 0


@inlined
def _detour_beside(state: State, index: int) -> int:
    """A link beside a slot that one of the carried failures overloads, or `NO_QUEUE`."""
    failures, (source, target) = state.failures, _leg_beside(state, index)
    for plane in range(len(failures.planes) if min(source, target) != NOWHERE else 0):
        if failures.planes[plane].counts_links:
            here, there = failures.queue_in[plane, source] + 0, failures.queue_in[plane, target] + 0
            link = _overloaded_on(failures.fabric, failures.routes, state.detours, here, there)
            if link != NO_QUEUE:
                return link
    return NO_QUEUE


@inlined
def _overloaded_on(fabric: Fabric, routes: Routes, loads: Records, source: int, target: int) -> int:
    """An overloaded link between two queues, or `NO_QUEUE`."""
    if source == target or min(source, target) == NOWHERE:
        return NO_QUEUE
    up, down = fabric.access[source].uplink + 0, fabric.access[target].uplink + 0
    found = _if_overloaded(loads, up, NO_QUEUE)
    found = _if_overloaded(loads, down + (down != NO_QUEUE), found)
    number = route_making_room(fabric, routes, source, target)
    if number >= 0:
        route = routes.known[number]
        for row in range(route.first_step, route.end_step):
            found = _if_overloaded(loads, routes.steps[row].link + 0, found)
    return found


@inlined
def _if_overloaded(loads: Records, link: int, otherwise: int) -> int:
    return link if link != NO_QUEUE and loads[link].excess > 0 else otherwise
