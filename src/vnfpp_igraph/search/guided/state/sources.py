"""Sources in the state: each sends to its service's nearest instances, whose shares follow."""

import math

from ....compiler.decorators import inlined, routine
from ....network.network import TIE
from ....network.routing.anycast import find_nearest, weight_from
from ....problem.room import NOWHERE
from .flows import change_share, send
from .journal import note_service, note_slot, note_source
from .records import State

# The rows of `State.rivals`. The first two list instances as they were, and the next as they are.
_OLD_HEADS, _OLD_SERVERS, _HEADS, _SERVERS, _CHANGED, _NEAREST, RIVAL_ROWS = range(7)
# Less than this is what rounding leaves of sources that have turned elsewhere.
_NO_SHARE = 1e-12


@routine
def refeed(state: State, number: int, retimes_all: bool) -> None:
    """Turn a service's sources to where its instances now start."""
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
                _feed(state, number, place, _OLD_HEADS, old, -1)
                _feed(state, number, place, _HEADS, new, 1)
            source.nearest = source.second = math.inf
            for entry in range(new):
                weight = weight_from(state.anycast, column, rivals[_SERVERS, entry])
                source.second = min(source.second, max(weight, source.nearest))
                source.nearest = min(source.nearest, weight)
            state.counts[0].effort += 1 + new // 4
    state.counts[0].effort += (service.end_source - service.first_source) * changed // 12 + new // 4
    index = state.services[number].first_head
    while index != NOWHERE and service.end_source > service.first_source:
        head = state.slots[index]
        share = head.inflow / service.arrival_rate
        if abs(share - head.share) > _NO_SHARE:
            change_share(state, index, share if share > _NO_SHARE else 0.0)
        index = head.next


@inlined
def _list_rivals(state: State, number: int) -> tuple[int, int, int]:
    """Count the instances that were placed, those that are, and the servers left or reached."""
    rivals, old, new, changed = state.rivals, 0, 0, 0
    index = state.services[number].first_head
    while index != NOWHERE and state.slots[index + 1].is_fed:
        was, now = state.slots[index].target, state.slots[index + 1].server
        if was != NOWHERE:
            rivals[_OLD_HEADS, old], rivals[_OLD_SERVERS, old] = index, was
            rivals[_CHANGED, changed] = was
            old, changed = old + 1, changed + (was != now)
        if now != NOWHERE:
            rivals[_HEADS, new], rivals[_SERVERS, new] = index, now
            rivals[_CHANGED, changed] = now
            new, changed = new + 1, changed + (was != now)
        if was != now:
            note_slot(state, index).target = now
        index = state.slots[index].next
    return old, new, changed


@routine
def _feed(state: State, number: int, place: int, heads: int, count: int, sign: int) -> None:
    """Add a source's flow to the nearest of the instances in a row; with -1, take it away."""
    rivals, sender, source = state.rivals, state.catalogue.sources[place], state.sources[place]
    service, here = note_service(state, number), state.fabric.queue_of[sender.node]
    part = sign * sender.rate / state.catalogue.services[number].arrival_rate
    ties = find_nearest(state.anycast, sender.column, rivals[heads + 1, :count], rivals[_NEAREST])
    time = loss = 0.0
    for tie in range(ties):
        entry, flow = rivals[_NEAREST, tie], sign * sender.rate / ties
        source.head = rivals[heads, entry]
        note_slot(state, source.head).inflow += flow
        its_time, lost = send(
            state, number, here, rivals[heads + 1, entry], flow, flow, part / ties
        )
        time, loss = time + its_time / ties, loss + lost / sender.rate
    if sign > 0:
        source.time, source.loss = time, loss
    service.latency += part * source.time
    service.loss += part * source.loss
    if sign < 0:
        source.head, source.time, source.loss = NOWHERE, 0.0, 0.0
