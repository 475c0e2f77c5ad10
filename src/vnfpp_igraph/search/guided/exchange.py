"""Improves a draft by exchanging VNFs between nearby servers, with simulated annealing."""

import math

from ...arrays import Ints
from ...compiled import inlined, routine
from ...selection.cached import Nearby
from ...selection.room import NOWHERE
from .draft import (
    NO_VNF,
    Draft,
    count_in,
    draw,
    enter,
    leave,
    legs_cost,
    server_cost,
    suits,
    uniform,
)

MOST_MOVED = 8
_NEAR_RACKS = 16
_MOST_PARTNERS = 4


@inlined
def anneal(
    draft: Draft,
    nearby: Nearby,
    nearest_server: Ints,
    focus: Ints,
    moved: Ints,
    trials: int,
    temperature: float,
) -> None:
    """Try exchanges that involve the slots in `focus`, cooling from `temperature` to nothing."""
    slots = draft.slots
    for trial in range(trials):
        index = focus[draw(draft, len(focus))]
        if slots[index].vnf == NO_VNF:
            continue
        here, there = slots[index].server, _partner(draft, nearby, nearest_server, index)
        if here == there:
            continue
        # What leaves `here`: the VNF alone, or with some or all of the others there.
        moved[0], leaving, size = index, 1, slots[index].size
        company, guest = draw(draft, 8), draft.hosts[here].first
        while company < 3 and guest != NOWHERE and leaving < MOST_MOVED - 2:
            if guest != index and (company == 0 or draw(draft, draft.hosts[here].count - 1) == 0):
                moved[leaving], size = guest, size + slots[guest].size
                leaving += 1
            guest = slots[guest].next
        least, most = size - draft.room.free[there], size + draft.room.free[here]
        count = _choose_returning(draft, there, least, most, moved, leaving)
        if count:
            allowance = temperature * (1 - trial / trials)
            allowance *= -math.log(uniform(draft)) if temperature else 0.0
            _try_exchange(draft, here, there, moved, leaving, count, allowance - 1e-9)


@inlined
def _partner(draft: Draft, nearby: Nearby, nearest_server: Ints, index: int) -> int:
    """A server at or near a neighbour in the chain or the VNF itself, or rarely any server."""
    way = draw(draft, 32)
    if way == 0:
        return draw(draft, len(draft.hosts))
    anchor = draft.slots[index + (way % 2 * 2 - 1 if way < 22 else 0)].server
    server = nearest_server[draft.slots[index].server if anchor == NOWHERE else anchor]
    if way < 12 and server != draft.slots[index].server:
        return server
    racks, orders = nearby.racks, nearby.orders
    rack = racks.rack_of[server]
    if draw(draft, racks.start[rack + 1] - racks.start[rack] + 1) < 2:
        known = orders.start[rack + 1] - orders.start[rack]
        rack = orders.racks[orders.start[rack] + draw(draft, min(known, _NEAR_RACKS))]
    return racks.members[racks.start[rack] + draw(draft, racks.start[rack + 1] - racks.start[rack])]


@inlined
def _choose_returning(
    draft: Draft, server: int, least: float, most: float, moved: Ints, leaving: int
) -> int:
    """Add to `moved` up to two VNFs of a server, of a size within bounds. Return its length, or 0."""
    slots = draft.slots
    options, count = (1, leaving) if least <= 0 else (0, 0)
    one = draft.hosts[server].first
    for _ in range(draw(draft, max(draft.hosts[server].count - _MOST_PARTNERS, 0) + 1)):
        one = slots[one].next
    for skipped in range(_MOST_PARTNERS):
        if one == NOWHERE:
            break
        two = one
        for _ in range(_MOST_PARTNERS - skipped):
            size = slots[one].size + (slots[two].size if two != one else 0.0)
            if least <= size <= most:
                options += 1
                if draw(draft, options) == 0:
                    moved[leaving], moved[leaving + 1] = one, two
                    count = leaving + 1 + (two != one)
            two = slots[two].next
            if two == NOWHERE:
                break
        one = slots[one].next
    return count


@routine
def _try_exchange(
    draft: Draft, here: int, there: int, moved: Ints, leaving: int, count: int, allowance: float
) -> None:
    """Move the first `leaving` VNFs there and the rest here, if that costs less than `allowance`."""
    change = 0.0
    for is_undoing in range(2):
        for sign in range(-1, 2, 2):
            for side in range(2):
                change += sign * server_cost(draft, there if side else here)
            for entry in range(count if sign < 0 else 0):
                change += _shift(
                    draft, moved[entry], here + there - draft.slots[moved[entry]].server
                )
        if not is_undoing and change < allowance and _rehouse(draft, here, there, moved, count):
            return


@inlined
def _shift(draft: Draft, index: int, target: int) -> float:
    """Move a VNF in the figures only, and return the change in the cost of its legs."""
    slot, change = draft.slots[index], 0.0
    source, slack = slot.server, draft.slack[slot.service]
    for sign in range(-1, 2, 2):
        server = source if sign < 0 else target
        cost, latency = legs_cost(draft, index, server)
        count_in(draft, index, server, sign)
        change += sign * cost
        draft.slack[slot.service] -= sign * latency
    return change + draft.prices[0].overrun * (
        min(slack, 0.0) - min(draft.slack[slot.service], 0.0)
    )


@inlined
def _rehouse(draft: Draft, here: int, there: int, moved: Ints, count: int) -> bool:
    """Give the shifted VNFs room on their new servers; if a rule forbids it, on their old ones."""
    for entry in range(count):
        leave(draft, moved[entry], here + there - draft.slots[moved[entry]].server)
    housed = 0
    while housed < count and suits(draft, moved[housed], draft.slots[moved[housed]].server):
        enter(draft, moved[housed], draft.slots[moved[housed]].server)
        housed += 1
    if housed < count:
        for entry in range(count):
            if entry < housed:
                leave(draft, moved[entry], draft.slots[moved[entry]].server)
        for entry in range(count):
            enter(draft, moved[entry], here + there - draft.slots[moved[entry]].server)
    return housed == count
