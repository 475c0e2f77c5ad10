"""Improves a draft by exchanging VNFs between nearby servers, with simulated annealing."""

import math

from ...arrays import Ints
from ...compiled import inlined
from ...paper.cached import Nearby
from ...problem.room import NOWHERE
from .costs import close_changes, load_leg, note_change, price_changes
from .draft import NO_VNF, Draft, count_in, draw, enter, leave, suits, uniform

MOST_MOVED = 8
_NEAR_RACKS = 16
_MOST_PARTNERS = 4
_AT_HAND = 512


@inlined
def anneal(
    draft: Draft,
    nearby: Nearby,
    nearest_server: Ints,
    focus: Ints,
    moved: Ints,
    effort: int,
    temperature: float,
) -> float:
    """Try exchanges that involve the slots in `focus`, cooling from `temperature` to nothing.

    A trial takes a unit of `effort`, and one more for each node whose load it changes. Return the
    change in cost.
    """
    slots, change, spent = draft.slots, 0.0, 0
    while spent < effort:
        spent += 1
        # A long focus is swept, which keeps the routes and servers at hand in the caches.
        swept = spent * len(focus) // effort if len(focus) > _AT_HAND else 0
        index = focus[(swept + draw(draft, min(len(focus), _AT_HAND))) % len(focus)]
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
        least, most = size - draft.room.free[there, 0], size + draft.room.free[here, 0]
        count = _choose_returning(draft, there, least, most, moved, leaving)
        if count:
            allowance = temperature * (1 - spent / effort)
            allowance *= -math.log(uniform(draft)) if temperature else 0.0
            rise, nodes = _try_exchange(draft, here, there, moved, count, allowance - 1e-9)
            change, spent = change + rise, spent + nodes
    return change


@inlined
def _partner(draft: Draft, nearby: Nearby, nearest_server: Ints, index: int) -> int:
    """A server at or near a neighbour in the chain or the VNF itself, or in a small network any."""
    way = draw(draft, 32)
    if way == 0 and len(draft.room.free) <= _AT_HAND:
        return draw(draft, len(draft.room.free))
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
    """Add to `moved` up to two of a server's VNFs, sized within bounds. Return how many, or 0."""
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


@inlined
def _try_exchange(
    draft: Draft, here: int, there: int, moved: Ints, count: int, allowance: float
) -> tuple[float, int]:
    """Move each of some VNFs to the other of two servers, if that costs less than `allowance`.

    Return the change in cost, and the number of nodes concerned.
    """
    slots, prices, rise = draft.slots, draft.prices[0], 0.0
    note_change(draft, here)
    note_change(draft, there)
    for entry in range(count):
        index = moved[entry]
        slot = slots[index]
        source, slack = slot.server, draft.slack[slot.service]
        slot.old_slack = slack
        for turn in range(4):  # Its two legs are taken off, it moves, and they are put on.
            if turn == 2:
                count_in(draft, index, source, -1)
                count_in(draft, index, here + there - source, 1)
            delay, transit = load_leg(draft, index + turn % 2, 1 if turn >= 2 else -1)
            rise += prices.latency * delay
            slack -= prices.congestion * transit
        rise += prices.overrun * (min(slot.old_slack, 0.0) - min(slack, 0.0))
        draft.slack[slot.service] = slack
    rise += price_changes(draft)
    is_kept = rise < allowance and _rehouse(draft, here, there, moved, count)
    nodes = draft.changes[0]
    close_changes(draft, is_kept)
    for entry in range(0 if is_kept else count):
        slot = slots[moved[count - 1 - entry]]
        slot.server, draft.slack[slot.service] = here + there - slot.server, slot.old_slack
    return rise if is_kept else 0.0, nodes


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
