"""Steps that move all that a server or a station holds, and that resize a station."""

import math

from ....compiler.decorators import inlined, routine
from ....problem.pools import NO_POOL
from ....problem.room import NOWHERE
from ..state.changes import assign, is_waiting, set_weight, unassign
from ..state.costs import running_cost
from ..state.records import State
from ..state.stations import set_floor, station_at
from .draws import FEW_SERVERS, draw, draw_in_use, draw_near, draw_partner, uniform
from .insertion import server_near
from .instances import is_spare

_TRIES = 6
# A server is merged into one that has room for this much of it. The rest overfills that for now.
_TOLERATED = 0.7


@routine
def replace_server(state: State, index: int) -> None:
    """Move all of a VNF's server to an empty one, and those of others for which that has room."""
    here, hosts = state.slots[index].server + 0, state.hosts
    there = _draw_empty(state, index)
    if there == NOWHERE:
        return
    vacate(state, here, NO_POOL, there, 0.0)
    for _ in range(_TRIES):
        other, room = draw_in_use(state, here), hosts[there].footprint - hosts[there].fill
        if other != there and 0 < _TOLERATED * hosts[other].fill < room and hosts[there].count:
            vacate(state, other, NO_POOL, there, 0.0)


@inlined
def _draw_empty(state: State, index: int) -> int:
    """Mostly near, and of a few the one that costs least for its capacity."""
    servers, chosen, least = len(state.room.free), NOWHERE, math.inf
    for _ in range(1 + draw(state, _TRIES)):
        way, server = draw(state, 3 if servers <= FEW_SERVERS else 2), state.slots[index].server + 0
        server = draw(state, servers) if way == 2 else draw_partner(state, index) if way else server
        host = state.hosts[draw_near(state, server) if state.hosts[server].count else server]
        cost = (running_cost(state, host, 0.0, 0.5) + host.price) / (host.footprint + 1e-9)
        if host.count == 0 and cost < least:
            chosen, least = host.number + 0, cost
    return chosen


@routine
def move_station(state: State, index: int) -> None:
    """Lead all that stops at a VNF's pool on its server to another server."""
    slot = state.slots[index]
    if slot.pool != NO_POOL:
        vacate(state, slot.server, slot.pool, draw_partner(state, index), 0.0)


@routine
def resize_pool(state: State, index: int) -> None:
    """Give a station a copy more or less than it has, or only as many as its load needs."""
    slot, way = state.slots[index], draw(state, 4)
    if state.totals[0].stations:
        number = draw(state, state.totals[0].stations)
        if slot.pool != NO_POOL and way < 3:
            number = station_at(state, slot.pool, slot.server)
        copies = state.stations[number].copies + 0
        set_floor(state, number, copies + 1 if way == 0 else max(copies - 1, 0) * draw(state, 2))


@routine
def vacate(state: State, server: int, pool: int, target: int, dropped: float) -> None:
    """Move a server's VNFs, or those of one pool, to or near `target`, even if that overfills it.

    With no target, they go to any servers in use. Spare instances are `dropped` with that chance.
    """
    slots, guest = state.slots, state.hosts[server].first + 0
    while guest != NOWHERE:
        slot = slots[guest]
        if slot.server == server and (pool == NO_POOL or pool == slot.pool):
            if dropped and is_spare(state, slot.service) and uniform(state) < dropped:
                set_weight(state, slot.instance, 0.0)
            else:
                unassign(state, guest)
        guest = slot.next + 0
    _stop_standby(state, server, pool)
    guest, reach = state.hosts[server].first + 0, draw(state, 3 if target == NOWHERE else 2)
    while guest != NOWHERE:
        there = target if target != NOWHERE else _near_its_chain(state, guest, server)
        for index in range(slots[guest].head + 1, guest + 1):
            if is_waiting(state, index):
                may_open = there == target and state.hosts[there].count == 0
                assign(state, index, server_near(state, index, there, reach, may_open))
        guest = slots[guest].next + 0


@inlined
def _stop_standby(state: State, server: int, pool: int) -> None:
    number = state.hosts[server].first_station
    while number != NOWHERE:
        if pool == NO_POOL or pool == state.stations[number].pool:
            set_floor(state, number, 0)
        number = state.stations[number].next


@inlined
def _near_its_chain(state: State, index: int, left: int) -> int:
    """Where another VNF of its instance runs, or else a server in use, or near the one it left."""
    slot = state.slots[index]
    for link in range(state.catalogue.services[slot.service].length):
        if state.slots[slot.head + 1 + link].server != NOWHERE:
            return state.slots[slot.head + 1 + link].server + 0
    return left if draw(state, 2) else draw_in_use(state, left)
