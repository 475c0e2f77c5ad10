"""Places a draft's waiting VNFs: densely along a tour, or on the nearest server with room."""

from typing import NamedTuple

from ...arrays import Flags, Ints, Records, record_type
from ...compiled import inlined, routine
from ...paper.cached import Nearby, nearest_other, note_release
from ...problem.room import NOWHERE
from .costs import idle_leg_cost
from .draft import NO_VNF, Draft, count_in, leave, place, suits

MAX_WINDOW = 64
_MOST_REFUSALS = 8
_LOOK_AHEAD = 2

WAITING = record_type(slot="i8", refusals="i8", size="f8", idle="f8", credit="f8", value="f8")


class Packing(NamedTuple):
    tour: Ints
    nearest_server: Ints  # by queue
    is_scarce: Flags  # by VNF: few servers can take it
    window: Records  # its length is the number of waiting VNFs that each server chooses from
    space_price: float  # of a unit of capacity left unused
    largest_first: bool  # start each server with the largest VNF, not the one waiting longest
    from_ingress: bool  # lay the chains that have an ingress or egress from there


@inlined
def place_anchored(draft: Draft, nearby: Nearby, packing: Packing) -> None:
    """Place first the VNFs that few servers can take, and the chains with an end to be near."""
    slots, tour = draft.slots, packing.tour
    for scarce_only in range(1, -1, -1):
        stop, ahead = 0, 0.0  # follows where the packing will have got to
        for index in range(len(slots)):
            slot = slots[index]
            if slot.vnf == NO_VNF or slot.server != NOWHERE:
                continue
            ahead += slot.size
            while stop < len(tour) - 1 and ahead > draft.room.free[tour[stop], 0]:
                ahead -= draft.room.free[tour[stop], 0]
                stop += 1
            service = draft.catalogue.services[slot.service]
            end = max(slots[slot.head].server, slots[slot.head + service.length + 1].server)
            is_anchored = packing.from_ingress and end != NOWHERE
            if packing.is_scarce[slot.vnf] if scarce_only else is_anchored:
                fallback = packing.nearest_server[end] if is_anchored else tour[stop]
                origin = _neighbours_server(draft, packing, index, fallback, is_anchored)
                if not _place_near(draft, nearby, index, origin):
                    drop_instance(draft, nearby, slot.head)


@inlined
def pack_along_tour(draft: Draft, packing: Packing) -> int:
    """Fill each server in turn from a window of waiting VNFs. Return the last server used."""
    slots, window, tour = draft.slots, packing.window, packing.tour
    waiting, following, last = 0, 0, tour[0]
    for stop in range(len(tour)):
        server = tour[stop]
        while True:
            while waiting < len(window) and following < len(slots):
                if slots[following].vnf != NO_VNF and slots[following].server == NOWHERE:
                    _admit(draft, window, waiting, following, server)
                    waiting += 1
                following += 1
            if waiting == 0:
                return last
            later = tour[min(stop + _LOOK_AHEAD, len(tour) - 1)]
            latest = tour[min(stop + _LOOK_AHEAD + 1, len(tour) - 1)]
            placed = _fill(draft, packing, waiting, server, later, latest)
            if placed == 0 and draft.hosts[server].count > 0:
                break
            kept = 0
            for entry in range(waiting):
                window[entry].refusals += placed == 0
                is_waiting = slots[window[entry].slot].server == NOWHERE
                if is_waiting and window[entry].refusals < _MOST_REFUSALS:
                    window[kept] = window[entry]
                    kept += 1
            waiting = kept
            if placed == 0:
                break
            last = server
    return last


@inlined
def place_leftovers(draft: Draft, nearby: Nearby, packing: Packing, last: int) -> None:
    """Put each VNF still waiting on the nearest server with room, or drop its instance."""
    too_large = 1e300
    for index in range(len(draft.slots)):
        slot = draft.slots[index]
        if slot.vnf == NO_VNF or slot.server != NOWHERE:
            continue
        origin = _neighbours_server(draft, packing, index, last, False)
        # Spares a full datacentre a search for each instance that is only nice to have.
        is_worth_trying = slot.is_needed or slot.size < too_large
        if not (is_worth_trying and _place_near(draft, nearby, index, origin)):
            too_large = min(too_large, slot.size)
            drop_instance(draft, nearby, slot.head)


@routine
def drop_instance(draft: Draft, nearby: Nearby, head: int) -> None:
    for index in range(
        head + 1, head + 1 + draft.catalogue.services[draft.slots[head].service].length
    ):
        server = draft.slots[index].server
        if server != NOWHERE:
            leave(draft, index, server)
            count_in(draft, index, server, -1)
            note_release(nearby, server)
        draft.slots[index].vnf = NO_VNF


@inlined
def _neighbours_server(
    draft: Draft, packing: Packing, index: int, fallback: int, or_end: bool
) -> int:
    for neighbour in range(index - 1, index + 2, 2):
        slot = draft.slots[neighbour]
        if slot.server != NOWHERE and (or_end or slot.vnf != NO_VNF):
            return packing.nearest_server[slot.server]
    return fallback


@routine
def _place_near(draft: Draft, nearby: Nearby, index: int, origin: int) -> bool:
    slot, server = draft.slots[index], origin
    if not suits(draft, index, server):
        server = nearest_other(draft.catalogue, draft.room, nearby, slot.vnf, origin)
    if server != NOWHERE:
        place(draft, index, server)
    return server != NOWHERE


@inlined
def _admit(draft: Draft, window: Records, entry: int, index: int, server: int) -> None:
    waiting, slot, node = window[entry], draft.slots[index], draft.fabric.queues[server]
    waiting.slot, waiting.refusals, waiting.size, waiting.idle = index, 0, slot.size, slot.idle
    # What it would draw on a server full of VNFs like it, and so need not draw later.
    share = min(max(slot.size / (draft.catalogue.capacity[server, 0] + 1e-200), 1e-6), 1.0)
    busy = 1 - slot.idle ** (1 / share)
    waiting.credit = share * (node.active_power - node.idle_power) * busy


@inlined
def _fill(
    draft: Draft, packing: Packing, waiting: int, server: int, later: int, latest: int
) -> int:
    """Place one VNF on a server, or the best few to finish it. Return how many."""
    window, free = packing.window, draft.room.free[server, 0]
    first, total = NOWHERE, 0.0
    for entry in range(waiting):
        total += window[entry].size
        if (
            first == NOWHERE or (packing.largest_first and window[entry].size > window[first].size)
        ) and suits(draft, window[entry].slot, server):
            first = entry
    if first == NOWHERE:
        return 0
    if draft.hosts[server].count == 0 or free > 2.6 * total / waiting:
        place(draft, window[first].slot, server)
        return 1

    for entry in range(waiting):
        index = window[entry].slot
        window[entry].value = -1e300
        if suits(draft, index, server):
            pull = 0.0
            for turn in range(4):  # Each of its legs, from a later server and from this one.
                neighbour = draft.slots[index - 1 + turn % 2 * 2]
                there, here = neighbour.server, server if turn < 2 else later
                if there == NOWHERE and neighbour.vnf != NO_VNF:
                    there = later if turn < 2 else latest
                cost = idle_leg_cost(draft, index + turn % 2, here, there)
                pull += -cost if turn < 2 else cost
            window[entry].value = (
                pull + window[entry].credit + packing.space_price * window[entry].size
            )
    node = draft.fabric.queues[server]
    at_stake = (node.active_power - node.idle_power) * draft.hosts[server].idle
    placed = 0
    for entry in _best_few(window, waiting, free, at_stake):
        if entry != NOWHERE and suits(draft, window[entry].slot, server):
            place(draft, window[entry].slot, server)
            placed += 1
    return placed


@inlined
def _best_few(window: Records, waiting: int, free: float, at_stake: float) -> tuple[int, int, int]:
    """Choose up to three VNFs for their values, and the idle time that they leave the server."""
    best, best_gain, smallest = (NOWHERE, NOWHERE, NOWHERE), -1e200, free
    for entry in range(waiting):
        smallest = min(smallest, window[entry].size)
    for one in range(waiting):
        first = window[one]
        if first.value < -1e200:
            continue
        gain = first.value + at_stake * first.idle
        if gain > best_gain:
            best, best_gain = (one, NOWHERE, NOWHERE), gain
        if first.size + smallest > free:
            continue
        for two in range(one + 1, waiting):
            left = free - first.size - window[two].size
            if left < 0:
                continue
            value, idle = first.value + window[two].value, first.idle * window[two].idle
            if value + at_stake * idle > best_gain:
                best, best_gain = (one, two, NOWHERE), value + at_stake * idle
            for three in range(two + 1, waiting if left >= smallest else 0):
                gain = value + window[three].value + at_stake * idle * window[three].idle
                if window[three].size <= left and gain > best_gain:
                    best, best_gain = (one, two, three), gain
    return best
