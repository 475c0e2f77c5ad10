"""Steps that ruin a part of the solution and recreate it."""

from ....arrays import Ints
from ....compiler.decorators import inlined, routine
from ....problem.room import NOWHERE
from ..state.changes import assign, change_in_cost, unassign
from ..state.records import NO_VNF, State
from .draws import draw, draw_guest, draw_near, draw_partner
from .insertion import cheapest_server, nearest_stop

MOST_RUINED = 96
_BREADTH = 200
_MOST_SERVERS = 4


@routine
def ruin_servers(state: State, index: int, ruined: Ints) -> int:
    """Empty a VNF's server and a few others: of its rack, or else any that it might move to."""
    here, is_local = state.slots[index].server, draw(state, 2) == 0
    count = _ruin_server(state, here, ruined, 0)
    for _ in range(1 + draw(state, _MOST_SERVERS - 1)):
        there = draw_near(state, here) if is_local else _partner_of(state, index, here)
        count = _ruin_server(state, there, ruined, count)
    return count


@routine
def ruin_region(state: State, index: int, ruined: Ints) -> int:
    """Take out a few whole instances, each from around the one before."""
    count = 0
    for _ in range(2 + draw(state, 2 * _MOST_SERVERS)):
        if state.slots[index].server != NOWHERE:
            there = draw_partner(state, index)
            count = _ruin_instance(state, state.slots[index].head, ruined, count)
        else:
            there = draw_near(state, state.slots[index].listed)
        guest = draw_guest(state, there)
        index = index if guest == NOWHERE else guest
    return count


@routine
def close_server(state: State, server: int, ruined: Ints) -> None:
    """Move all of a server's VNFs to wherever else they cost least."""
    recreate(state, ruined, _ruin_server(state, server, ruined, 0), server)


@routine
def recreate(state: State, ruined: Ints, count: int, barred: int) -> None:
    """Insert the ruined VNFs, chain by chain or the largest first. Stop if one finds no room."""
    slots = state.slots
    change_in_cost(state)  # takes their legs off, so that what is now off looks it
    by_footprint = draw(state, 3) == 0
    for done in range(count):
        chosen = done
        if by_footprint:
            for entry in range(done + 1, count):
                chosen = (
                    entry
                    if slots[ruined[entry]].footprint > slots[ruined[chosen]].footprint
                    else chosen
                )
        else:
            chosen = done + draw(state, count - done)
            for entry in range(done, count if done else 0):
                chosen = entry if ruined[entry] == ruined[done - 1] + 1 else chosen
        index = ruined[chosen]
        ruined[chosen], ruined[done] = ruined[done], index
        server = cheapest_server(state, index, slots[index].listed, _BREADTH, barred)
        if server == NOWHERE:
            return
        assign(state, index, server)


@inlined
def _partner_of(state: State, index: int, here: int) -> int:
    """Near another stop of a VNF's chain, or else where some other VNF runs."""
    stop = nearest_stop(state, index, 2 * draw(state, 2) - 1)
    if stop != NOWHERE and draw(state, 2):
        return state.measures.nearest_server[stop]
    other = state.slots[state.focus[draw(state, state.counts[0].focus)]].listed
    return here if other == NOWHERE else other


@routine
def _ruin_server(state: State, server: int, ruined: Ints, count: int) -> int:
    guest = state.hosts[server].first
    while guest != NOWHERE:
        if state.slots[guest].server == server:
            count = _ruin(state, guest, ruined, count)
        guest = state.slots[guest].next
    return count


@routine
def _ruin_instance(state: State, head: int, ruined: Ints, count: int) -> int:
    index = head + 1
    while state.slots[index].vnf != NO_VNF:
        count = _ruin(state, index, ruined, count)
        index += 1
    return count


@inlined
def _ruin(state: State, index: int, ruined: Ints, count: int) -> int:
    if count == MOST_RUINED or state.slots[index].server == NOWHERE:
        return count
    unassign(state, index)
    ruined[count] = index
    return count + 1
