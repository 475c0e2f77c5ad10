"""The random choices of the compiled operators."""

import math

import numpy as np

from ....compiler.decorators import inlined, routine
from ....network.routing.anycast import weight_from
from ....problem.room import NOWHERE
from ..state.estimates import route_of
from ..state.moves import missed_home
from ..state.records import NO_VNF, State

_NEAR_RACKS = 16
_MOST_TRIED = 32
# Of a server's guests, steps look at no more than the latest so many.
MOST_WALKED = 128
# Among more servers than this, one drawn from them all is almost never of use.
FEW_SERVERS = 512
# Unsigned, since the compiler may assume that signed numbers never overflow.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)


@inlined
def draw(state: State, bound: int) -> int:
    """Return a random whole number below `bound`, from a 64-bit congruential generator."""
    counts = state.counts[0]
    counts.random = np.int64(np.uint64(counts.random) * _MULTIPLIER + _INCREMENT)
    return (((counts.random >> 33) & 0x7FFFFFFF) * bound) >> 31


@inlined
def uniform(state: State) -> float:
    return (draw(state, 1 << 30) + 0.5) / (1 << 30)


@routine
def draw_guest(state: State, server: int) -> int:
    """One of the slots on a server at the last commit, or `NOWHERE`."""
    guest = state.hosts[server].first
    for _ in range(draw(state, min(state.hosts[server].count, MOST_WALKED))):
        if guest != NOWHERE:
            guest = state.slots[guest].next
            guest = state.hosts[server].first if guest == NOWHERE else guest
    return guest


@routine
def draw_light_server(state: State, fallback: int) -> int:
    """The emptiest of a few servers that had VNFs at the last commit."""
    chosen, least = fallback, math.inf
    for _ in range(1 + draw(state, 6)):
        server = state.slots[state.focus[draw(state, state.counts[0].focus)]].listed
        if server != NOWHERE and state.hosts[server].fill < least:
            chosen, least = server, state.hosts[server].fill
    return chosen


@routine
def draw_in_use(state: State, near: int) -> int:
    """A server that had VNFs at the last commit, if any: half of the time in the rack `near`."""
    racks, server = state.nearby.racks, draw(state, len(state.room.free))
    is_local = near != NOWHERE and draw(state, 2) == 0
    for _ in range(_MOST_TRIED // 4 if state.counts[0].focus else 0):
        listed = state.slots[state.focus[draw(state, state.counts[0].focus)]].listed + 0
        if listed != NOWHERE and listed != near:
            server = listed
            if not is_local or racks.rack_of[server] == racks.rack_of[near]:
                break
    return server


@routine
def draw_partner(state: State, index: int) -> int:
    """A server for a placed VNF to go to.

    It is at or near a neighbour in the chain or the VNF itself, on the route between the two
    neighbours, in a small network anywhere, or where it ran before it moved.
    """
    slots, nearest, way = state.slots, state.measures.nearest_server, draw(state, 32)
    here = slots[index].server
    if len(state.homes.table) and draw(state, 4) == 0:
        server = missed_home(state, index, draw(state, 1 << 20))
        if server != NOWHERE:
            return server
    if state.counts[0].among_used and uniform(state) < state.counts[0].among_used:
        return draw_in_use(state, here)
    if slots[index].is_fed and draw(state, 4):
        server = draw_by_source(state, index, here)
        return server if way < 16 and server != here else draw_near(state, server)
    if way < 2 and len(state.room.free) <= FEW_SERVERS:
        other = slots[draw(state, state.counts[0].slots)]
        is_guest = way == 0 and other.vnf != NO_VNF and other.server != NOWHERE
        return other.server if is_guest else draw(state, len(state.room.free))
    anchor = slots[index + (way % 2 * 2 - 1 if way < 23 else 0)].server
    if way >= 28 and state.fabric.has_delays:
        anchor = _draw_on_route(state, slots[index].head)
    server = here if anchor == NOWHERE or nearest[anchor] == NOWHERE else nearest[anchor]
    if (way < 13 or way >= 28) and server != here:
        return server
    return draw_near(state, server)


@routine
def draw_by_source(state: State, index: int, here: int) -> int:
    """The server at one of a service's sources: often one near `here`, or else one ill served."""
    service = state.catalogue.services[state.slots[index].service]
    count, is_local = service.end_source - service.first_source, here >= 0 and draw(state, 3) > 0
    chosen, most = service.first_source + 0, -math.inf
    for _ in range(
        min(state.services[state.slots[index].service].instances, 32) if is_local else 2
    ):
        number = service.first_source + draw(state, count)
        source = state.catalogue.sources[number]
        appeal = source.rate * min(state.sources[number].nearest, 1e200)
        if is_local:
            appeal = -weight_from(state.anycast, source.column, here)
        if appeal > most:
            chosen, most = number, appeal
    return state.measures.nearest_server[
        state.fabric.queue_of[state.catalogue.sources[chosen].node]
    ]


@routine
def draw_near(state: State, server: int) -> int:
    """A server in the same rack or, the more often the smaller that is, in a near one."""
    racks, orders = state.nearby.racks, state.nearby.orders
    rack = racks.rack_of[server]
    if draw(state, racks.start[rack + 1] - racks.start[rack] + 1) < 2:
        known = orders.start[rack + 1] - orders.start[rack]
        rack = orders.racks[orders.start[rack] + draw(state, min(known, _NEAR_RACKS))]
    return racks.members[racks.start[rack] + draw(state, racks.start[rack + 1] - racks.start[rack])]


@inlined
def _draw_on_route(state: State, head: int) -> int:
    """A queue on the direct route between an instance's gateways."""
    tail = head + state.catalogue.services[state.slots[head].service].length + 1
    ingress, egress = state.slots[head].server, state.slots[tail].server
    if min(ingress, egress) == NOWHERE:
        return max(ingress, egress)
    number = route_of(state, ingress, egress)
    if number < 0:
        return ~number
    route = state.routes.known[number]
    first = route.first_step + 0
    step = state.routes.steps[first + draw(state, route.end_step - first)]
    return step.source + 0 if draw(state, 2) else step.queue + 0
