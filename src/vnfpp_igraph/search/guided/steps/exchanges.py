"""Steps that move VNFs between two servers. Each leaves its assignments open, to be judged."""

from ....arrays import Ints
from ....compiler.decorators import inlined, routine
from ....problem.room import NOWHERE
from ..state.changes import assign, suits, unassign
from ..state.estimates import least_missed
from ..state.records import State
from ..state.servers import free_footprint
from .draws import MOST_WALKED, draw, draw_guest, draw_partner
from .insertion import server_near

MOST_MOVED = 10
_MOST_PARTNERS = 4
_MOST_CHAINS_RETURNED = 3
_FAR = 32  # racks
_ROUNDING = 1e-9


@routine
def relocate(state: State, index: int, may_overfill: bool) -> None:
    """Move one VNF."""
    there = draw_partner(state, index)
    if there != state.slots[index].server and (may_overfill or suits(state, index, there)):
        assign(state, index, there)


@routine
def reinsert(state: State, index: int) -> None:
    """Move one VNF to the first server with room for it, near here or near another."""
    here = state.slots[index].server + 0
    target = draw_partner(state, index) if draw(state, 2) else here
    unassign(state, index)
    assign(state, index, server_near(state, index, target, _FAR, True))


@routine
def swap(state: State, index: int, may_overfill: bool, moved: Ints) -> None:
    """Move a VNF, alone or with some or all of the others on its server, for up to two others."""
    slots, hosts = state.slots, state.hosts
    here, there = slots[index].server, draw_partner(state, index)
    if here == there:
        return
    moved[0], leaving, footprint = index, 1, slots[index].footprint
    company, guest = draw(state, 8), hosts[here].first
    others = min(hosts[here].count, MOST_WALKED) - 1
    for _ in range(MOST_WALKED if company < 3 else 0):
        if guest == NOWHERE or leaving == MOST_MOVED - 2:
            break
        if guest != index and (company == 0 or draw(state, others) == 0):
            moved[leaving], footprint = guest, footprint + slots[guest].footprint
            leaving += 1
        guest = slots[guest].next
    leeway = 0.5 * slots[index].footprint if may_overfill else _ROUNDING
    least, most = (
        footprint - free_footprint(state, there) - leeway,
        footprint + free_footprint(state, here) + leeway,
    )
    for entry in range(_choose_returning(state, there, least, most, moved, leaving)):
        assign(state, moved[entry], there if entry < leaving else here)


@routine
def move_chain(state: State, index: int, may_overfill: bool) -> None:
    """Move an instance, or its part on one server, and make room by sending other chains back."""
    here, there = state.slots[index].server, draw_partner(state, index)
    if state.slots[index].is_fed and draw(state, 3):
        index = least_missed(state, index, there)
        here = state.slots[index].server
    source = NOWHERE if here == there or draw(state, 2) else here
    _gather(state, state.slots[index].head, source, there)
    for _ in range(draw(state, 2) if may_overfill else _MOST_CHAINS_RETURNED):
        guest = draw_guest(state, there)
        if here == there or guest == NOWHERE or state.hosts[there].excess == 0:
            return
        _gather(state, state.slots[guest].head, there, here)


@routine
def _gather(state: State, head: int, source: int, target: int) -> None:
    """Move an instance's VNFs on `source`, or with `NOWHERE` all of them, to `target`."""
    for link in range(state.catalogue.services[state.slots[head].service].length):
        server = state.slots[head + 1 + link].server
        if server != target and (source < 0 or server == source):
            assign(state, head + 1 + link, target)


@inlined
def _choose_returning(
    state: State, server: int, least: float, most: float, moved: Ints, leaving: int
) -> int:
    """Add to `moved` up to two of a server's VNFs, with a footprint in bounds. Count all, or 0."""
    slots = state.slots
    options, count = (1, leaving) if least <= 0 else (0, 0)
    one = state.hosts[server].first
    guests = min(state.hosts[server].count, MOST_WALKED)
    state.counts[0].effort += guests // 16
    for _ in range(draw(state, max(guests - _MOST_PARTNERS, 0) + 1)):
        one = slots[one].next if one != NOWHERE else one
    for skipped in range(_MOST_PARTNERS):
        if one == NOWHERE:
            break
        two = one
        for _ in range(_MOST_PARTNERS - skipped):
            footprint = slots[one].footprint + (slots[two].footprint if two != one else 0.0)
            if least <= footprint <= most:
                options += 1
                if draw(state, options) == 0:
                    moved[leaving], moved[leaving + 1] = one, two
                    count = leaving + 1 + (two != one)
            two = slots[two].next
            if two == NOWHERE:
                break
        one = slots[one].next
    return count
