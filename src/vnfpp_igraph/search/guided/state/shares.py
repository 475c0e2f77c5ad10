"""Each instance's share of its service's traffic: by its weight, and by its nearest sources."""

import math

from ....compiler.decorators import inlined, routine
from ....model.flows import ANYWHERE, divide_traffic
from ....network.network import TIE
from ....network.routing.anycast import Anycast, weight_from
from ....problem.room import NOWHERE
from .flows import change_share, send
from .journal import note_instance, note_service, note_source
from .records import State

# The rows of `State.rivals`, and of `rival_weights`. Instances are listed as they were and as they
# are, by number and, two rows on, by their first server.
WERE, ARE, FLOWS, WEIGHT_ROWS = range(4)
SERVERS, _CHANGED, TAKERS, RIVAL_ROWS = 2, 4, 5, 6
# Less than this is what rounding leaves of sources that have turned elsewhere.
_NO_SHARE = 1e-12


@routine
def share_out(state: State, number: int, retimes_all: bool) -> None:
    """Let the shares follow a change in a service's instances."""
    service, figures = state.catalogue.services[number], note_service(state, number)
    figures.is_stale = False
    if service.end_source == service.first_source:
        _share_by_weight(state, number)
        return
    _turn_sources(state, number, retimes_all)
    following = figures.first_instance
    while following != NOWHERE:
        instance = state.instances[following]
        share, following = instance.inflow / service.arrival_rate, instance.next
        if abs(share - instance.share) > _NO_SHARE:
            change_share(state, instance.number, share if share > _NO_SHARE else 0.0)


@routine
def divide(state: State, anycast: Anycast, column: int, rate: float, row: int, count: int) -> int:
    """Divide a rate among the rivals in a row. Return how many `TAKERS` get `FLOWS`."""
    rivals, weights = state.rivals, state.rival_weights
    servers, flows = rivals[row + SERVERS, :count], weights[FLOWS]
    return divide_traffic(anycast, column, rate, servers, weights[row], rivals[TAKERS], flows)[0]


@inlined
def _share_by_weight(state: State, number: int) -> None:
    following, count, weight = state.services[number].first_instance, 0, 0.0
    while following != NOWHERE:
        instance = state.instances[following]
        state.rivals[ARE, count], state.rival_weights[ARE, count] = following, instance.weight
        following, count, weight = instance.next, count + 1, weight + instance.weight
        if instance.weight == 0 and instance.share > 0:
            change_share(state, instance.number, 0.0)
    unfrozen = weight / max(state.services[number].weight, 1e-300)
    for taker in range(divide(state, state.anycast, ANYWHERE, unfrozen, ARE, count)):
        chosen, share = (
            state.rivals[ARE, state.rivals[TAKERS, taker]],
            state.rival_weights[FLOWS, taker],
        )
        if abs(share - state.instances[chosen].share) > _NO_SHARE:
            change_share(state, chosen, share)
    state.counts[0].effort += count // 2


@inlined
def _turn_sources(state: State, number: int, retimes_all: bool) -> None:
    service, rivals = state.catalogue.services[number], state.rivals
    old, new, changed = _list_rivals(state, number)
    for place in range(service.first_source, service.end_source):
        column, source = state.catalogue.sources[place].column, state.sources[place]
        closest = -1.0 if retimes_all else math.inf
        for entry in range(changed):
            closest = min(closest, weight_from(state.anycast, column, rivals[_CHANGED, entry]))
        if closest <= source.second * (1 + TIE):
            note_source(state, place)
            if closest <= source.nearest * (1 + TIE):
                _feed(state, number, place, WERE, old, -1)
                _feed(state, number, place, ARE, new, 1)
            source.nearest = source.second = math.inf
            for entry in range(new):
                weight = weight_from(state.anycast, column, rivals[ARE + SERVERS, entry])
                source.second = min(source.second, max(weight, source.nearest))
                source.nearest = min(source.nearest, weight)
            state.counts[0].effort += 1 + new // 4
    state.counts[0].effort += (service.end_source - service.first_source) * changed // 12 + new // 4


@inlined
def _list_rivals(state: State, number: int) -> tuple[int, int, int]:
    """Count the instances that were placed, those that are, and the servers where they changed."""
    rivals, weights, old, new, changed = state.rivals, state.rival_weights, 0, 0, 0
    following = state.services[number].first_instance
    while following != NOWHERE:
        instance = state.instances[following]
        was, now = instance.entry, state.slots[instance.head + 1].server
        differs = was != now or instance.entry_weight != instance.weight
        if was != NOWHERE:
            rivals[WERE, old], rivals[WERE + SERVERS, old] = following, was
            weights[WERE, old], rivals[_CHANGED, changed] = instance.entry_weight, was
            old, changed = old + 1, changed + differs
        if now != NOWHERE:
            rivals[ARE, new], rivals[ARE + SERVERS, new] = following, now
            weights[ARE, new], rivals[_CHANGED, changed] = instance.weight, now
            new, changed = new + 1, changed + differs
        if differs:
            note_instance(state, following)
            instance.entry, instance.entry_weight = now, instance.weight
        following = instance.next
    return old, new, changed


@routine
def _feed(state: State, number: int, place: int, row: int, count: int, sign: int) -> None:
    """Add a source's flow to the nearest of the instances in a row; with -1, take it away."""
    rivals, sender, source = state.rivals, state.catalogue.sources[place], state.sources[place]
    service, here = state.services[number], state.fabric.queue_of[sender.node]
    part = sign * sender.rate / state.catalogue.services[number].arrival_rate
    source.ties = divide(state, state.anycast, sender.column, 1.0, row, count)
    time = loss = 0.0
    for tie in range(source.ties):
        entry, share = rivals[TAKERS, tie], state.rival_weights[FLOWS, tie]
        source.instance, flow = rivals[row, entry], sign * sender.rate * share
        note_instance(state, source.instance).inflow += flow
        there = rivals[row + SERVERS, entry]
        its_time, lost = send(state, number, here, there, flow, flow, part * share)
        time, loss = time + its_time * share, loss + lost / sender.rate
    if sign > 0:
        source.time, source.loss = time, loss
    service.latency += part * source.time
    service.loss += part * source.loss
    if sign < 0:
        source.instance, source.time, source.loss = NOWHERE, 0.0, 0.0
