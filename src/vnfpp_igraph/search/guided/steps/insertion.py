"""Puts a waiting VNF where it seems to cost least."""

import math

from ....compiler.decorators import inlined, routine
from ....paper.cached import nearest_other, note_release
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from ..state.changes import assign, is_admitted, set_weight, suits
from ..state.estimates import joining_estimate
from ..state.moves import missed_home
from ..state.records import NO_VNF, State
from .draws import draw, draw_by_source

# Servers are compared until so many with guests, or so many without, have been found to suit.
_MOST_IN_USE, _MOST_EMPTY = 10, 6
# Overlooking a server now and then lets a repeated ruin end differently.
_BLINK = 32
_MOST_SEEN = 600  # servers, in a search for one that suits


@routine
def cheapest_server(state: State, index: int, origin: int, breadth: int, barred: int) -> int:
    """Compare up to `breadth` servers near each placed neighbour, or else near `origin`."""
    racks, orders, hosts = state.nearby.racks, state.nearby.orders, state.hosts
    before, after = nearest_stop(state, index, -1), nearest_stop(state, index, 1)
    if before == NOWHERE and _has_sources(state, index):
        origin = draw_by_source(state, index, state.slots[index].listed)
    may_open = state.totals[0].in_use < state.counts[0].most_in_use
    best, least, searched = NOWHERE, math.inf, NOWHERE
    ran_on = missed_home(state, index, draw(state, 1 << 20)) if len(state.homes.table) else NOWHERE
    if ran_on != NOWHERE and ran_on != barred and suits(state, index, ran_on):
        saved = state.budget[0].first_price
        best, least = ran_on, joining_estimate(state, index, ran_on, before, after) - saved
    for side in range(2):
        stop = after if side else before
        home = origin if stop == NOWHERE else state.measures.nearest_server[stop]
        if home == searched:
            break
        searched, seen, in_use, empty = home, 0, 0, 0 if may_open else _MOST_EMPTY
        own_rack = racks.rack_of[home]
        for entry in range(orders.start[own_rack], orders.start[own_rack + 1]):
            rack = orders.racks[entry]
            first, end = racks.start[rack], racks.start[rack + 1]
            seat = racks.seat[home] if rack == own_rack else first + draw(state, end - first)
            has_seen_empty = False
            for _ in range(min(end - first, breadth - seen)):
                server = racks.members[seat]
                seat = seat + 1 if seat + 1 < end else first
                seen += 1
                is_empty = hosts[server].count == 0
                if is_empty and (empty >= _MOST_EMPTY or has_seen_empty):
                    continue
                if server != barred and suits(state, index, server):
                    if barred == NOWHERE and draw(state, _BLINK) == 0:
                        continue
                    in_use, empty = in_use + (not is_empty), empty + is_empty
                    has_seen_empty |= is_empty
                    cost = joining_estimate(state, index, server, before, after)
                    if cost < least:
                        best, least = server, cost
                    if in_use >= _MOST_IN_USE:
                        break
            if seen >= breadth or in_use >= _MOST_IN_USE:
                break
        state.counts[0].effort += seen // 5
    return best


@routine
def insert(state: State, index: int, origin: int, breadth: int) -> bool:
    """Place a VNF on the cheapest near server, or else on the nearest that suits it, if any."""
    server = cheapest_server(state, index, origin, breadth, NOWHERE)
    if server == NOWHERE:
        origin = draw_by_source(state, index, NOWHERE) if _has_sources(state, index) else origin
        stop = nearest_stop(state, index, -1)
        stop = nearest_stop(state, index, 1) if stop == NOWHERE else stop
        server = origin if stop == NOWHERE else state.measures.nearest_server[stop]
        if state.slots[index].pool != NO_POOL and not suits(state, index, server):
            server = server_near(state, index, origin, _MOST_SEEN, True)
        elif not suits(state, index, server):
            vnf = state.slots[index].vnf
            server = nearest_other(state.catalogue, state.room, state.nearby, vnf, server)
    if server != NOWHERE:
        assign(state, index, server)
    return server != NOWHERE


@inlined
def _has_sources(state: State, index: int) -> bool:
    return state.slots[state.slots[index].head + 1].is_fed


@routine
def nearest_stop(state: State, index: int, direction: int) -> int:
    """The queue of the first placed VNF or gateway along the chain, or `NOWHERE`."""
    while True:
        index += direction
        if state.slots[index].server != NOWHERE or state.slots[index].vnf == NO_VNF:
            return state.slots[index].server


@routine
def server_near(state: State, index: int, target: int, reach: int, may_open: bool) -> int:
    """The first server that suits a waiting VNF: `target`, or one in the `reach` nearest racks.

    Racks with no server in use do not count. If none suits, it is the first that admits the VNF.
    """
    racks, orders = state.nearby.racks, state.nearby.orders
    own_rack, crowded, empty, seen = racks.rack_of[target], NOWHERE, NOWHERE, 0
    for entry in range(orders.start[own_rack], orders.start[own_rack + 1]):
        rack = orders.racks[entry]
        first, end = racks.start[rack] + 0, racks.start[rack + 1] + 0
        seat = racks.seat[target] + 0 if rack == own_rack else first + draw(state, end - first)
        is_used = False
        for _ in range(end - first):
            server, seat = racks.members[seat] + 0, seat + 1 if seat + 1 < end else first
            is_used |= state.hosts[server].count > 0
            if state.hosts[server].count == 0 and not may_open:
                if empty == NOWHERE and crowded == NOWHERE and suits(state, index, server):
                    empty = server
            elif suits(state, index, server):
                return server
            elif crowded == NOWHERE and is_admitted(state, index, server):
                crowded = server
                if reach == 0:
                    return server
        seen, reach = seen + end - first, reach - is_used
        state.counts[0].effort += 1 + (end - first) // 4
        if (reach <= 0 and crowded != NOWHERE) or seen > _MOST_SEEN:
            break
    return crowded if crowded != NOWHERE else empty


@routine
def give_up(state: State, index: int) -> None:
    """Drop the instance of a VNF that finds no server."""
    head = state.slots[index].head
    for link in range(state.catalogue.services[state.slots[head].service].length):
        if state.slots[head + 1 + link].server != NOWHERE:
            note_release(state.nearby, state.slots[head + 1 + link].server)
    set_weight(state, state.slots[index].instance, 0.0)
