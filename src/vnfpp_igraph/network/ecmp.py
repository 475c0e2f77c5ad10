"""Per-hop ECMP routes, found on demand from both ends and kept in a bounded cache.

A route is a number. A negative one, `~queue`, passes no queue between its ends but that one, which
may be an end itself. Any other is a row of
`Routes.known`, whose steps lead from one gate to another in the order that traffic takes them.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Records, record_type
from ..compiled import inlined, routine
from .fabric import Fabric

CACHE_FULL = 2**31 - 1
_UNSEEN = -1
_FEW_LINKS = 4

ROUTE = record_type(
    key="i8",
    first_step="u4",
    end_step="u4",
    delay="f8",  # of its links, weighted by the chance of taking each
    transit="f4",  # its latency when idle
    power="f4",  # that a unit of traffic draws from its switches
)
STEP = record_type(
    source="u4",
    queue="u4",
    share="f8",  # of what leaves `source`
    chance="f8",  # that a packet takes this step, if none is lost
    joins="?",  # whether an earlier step also leads to `queue`
)
_MARK = record_type(hops=("i4", 2), chance="f8")
_USE = record_type(routes="i8", steps="i8")


class Routes(NamedTuple):
    """One thread's cache of routes, and its space to find more."""

    known: Records  # a hash table
    steps: Records
    use: Records
    marks: Records  # by queue: hops from the start and to the end
    seen: Ints  # the queues reached from the start, and from the end
    on_route: Ints
    slots_per_queue: int


def new_routes(fabric: Fabric, slots: int, steps: int) -> Routes:
    """Return an empty cache with at least so many slots and steps."""
    queues = len(fabric.queues)
    marks = np.zeros(queues, _MARK)
    marks["hops"] = _UNSEEN
    return Routes(
        known=np.zeros(1 << slots.bit_length(), ROUTE),
        steps=np.zeros(steps + len(fabric.neighbour), STEP),
        use=np.zeros(1, _USE),
        marks=marks,
        seen=np.zeros((2, queues), np.int32),
        on_route=np.zeros(queues, np.int32),
        slots_per_queue=(1 << slots.bit_length()) // queues | 1,
    )


@inlined
def forget_routes(routes: Routes) -> None:
    """Empty the cache, which voids the route numbers handed out so far."""
    for slot in range(len(routes.known)):
        routes.known[slot].key = 0
    routes.use[0].routes = 0
    routes.use[0].steps = 0


@inlined
def route_between(fabric: Fabric, routes: Routes, source: int, target: int) -> int:
    """Return the route between the gates of two queues, or `CACHE_FULL`."""
    if source == target:
        return ~source
    start, end = fabric.access[source].gate, fabric.access[target].gate
    if start == end:
        return -1 - start
    if start == source and end == target and not fabric.has_delays:
        between = _only_queue_between(fabric, start, end)
        if between != _UNSEEN:
            return ~between
    key = (np.int64(start) << 32) | end
    mask = len(routes.known) - 1
    # Routes from one gate lie close together, since they are wanted together.
    slot = (start * routes.slots_per_queue + ((end * 2654435761) >> 16) % 32) & mask
    stride = (end * 2 + 1) * 97
    while routes.known[slot].key != key:
        if routes.known[slot].key == 0:
            return _add_route(fabric, routes, start, end, slot)
        slot = (slot + stride) & mask
    return slot


@inlined
def _only_queue_between(fabric: Fabric, start: int, end: int) -> int:
    """Most routes among servers with a few links each are this short, and need no cache."""
    ours, theirs = fabric.start[start], fabric.start[end]
    our_end, their_end = fabric.start[start + 1], fabric.start[end + 1]
    between, found = _UNSEEN, 0
    if max(our_end - ours, their_end - theirs) > _FEW_LINKS:
        return _UNSEEN
    for our_link in range(ours, our_end):
        if fabric.neighbour[our_link] == end:
            return start
        for their_link in range(theirs, their_end):
            is_shared = fabric.neighbour[our_link] == fabric.neighbour[their_link]
            between = fabric.neighbour[our_link] if is_shared else between
            found += is_shared
    return between if found == 1 else _UNSEEN


@routine
def _add_route(fabric: Fabric, routes: Routes, start: int, end: int, slot: int) -> int:
    use = routes.use[0]
    if 2 * use.routes >= len(routes.known) or use.steps + len(fabric.neighbour) > len(routes.steps):
        return CACHE_FULL
    seen_from_start, seen_from_end = _mark_shortest_paths(fabric, routes, start, end)
    routes.known[slot].key = (np.int64(start) << 32) | end
    _write_steps(fabric, routes, start, slot)
    use.routes += 1
    for side in range(2):
        for index in range(seen_from_end if side else seen_from_start):
            mark = routes.marks[routes.seen[side, index]]
            mark.hops[0] = mark.hops[1] = _UNSEEN
            mark.chance = 0.0
    return slot


@inlined
def _mark_shortest_paths(fabric: Fabric, routes: Routes, start: int, end: int) -> tuple[int, int]:
    """Give each queue on a shortest path its hops to `end`. Return how many each end has seen."""
    marks, seen = routes.marks, routes.seen
    seen[0, 0], seen[1, 0] = start, end
    marks[start].hops[0] = marks[end].hops[1] = 0
    # For each end: where its outermost ring begins and ends in `seen`, and the links that leave it.
    forward = (0, 1, fabric.start[start + 1] - fabric.start[start])
    backward = (0, 1, fabric.start[end + 1] - fabric.start[end])
    met = 0
    while met == 0:
        side = 0 if forward[2] <= backward[2] else 1
        ring_start, ring_end, _ = backward if side else forward
        count, links = ring_end, 0
        for index in range(ring_start, ring_end):
            queue = seen[side, index]
            for link in range(fabric.start[queue], fabric.start[queue + 1]):
                reached = fabric.neighbour[link]
                if marks[reached].hops[side] == _UNSEEN:
                    marks[reached].hops[side] = marks[queue].hops[side] + 1
                    seen[side, count] = reached
                    count += 1
                    links += fabric.start[reached + 1] - fabric.start[reached]
                    if marks[reached].hops[1 - side] != _UNSEEN:
                        routes.on_route[met] = reached
                        met += 1
        if side:
            backward = (ring_end, count, links)
        else:
            forward = (ring_end, count, links)

    index = 0
    while index < met:  # Walk back from where the searches met.
        queue = routes.on_route[index]
        index += 1
        if queue == start:
            break
        for link in range(fabric.start[queue], fabric.start[queue + 1]):
            earlier = marks[fabric.neighbour[link]]
            if earlier.hops[0] == marks[queue].hops[0] - 1 and earlier.hops[1] == _UNSEEN:
                earlier.hops[1] = marks[queue].hops[1] + 1
                routes.on_route[met] = fabric.neighbour[link]
                met += 1
    return forward[1], backward[1]


@inlined
def _write_steps(fabric: Fabric, routes: Routes, start: int, slot: int) -> None:
    """Follow the marks from `start`, splitting equally at each hop."""
    marks, route = routes.marks, routes.known[slot]
    route.first_step = end_step = routes.use[0].steps
    marks[start].chance = 1.0
    routes.on_route[0] = start
    delay = transit = power = 0.0
    index, count = 0, 1
    while index < count:
        source = routes.on_route[index]
        index += 1
        mark, queue = marks[source], fabric.queues[source]
        transit += mark.chance / queue.service_rate
        if not queue.is_server:
            power += mark.chance * (queue.active_power - queue.idle_power) / queue.service_rate
        if mark.hops[1] == 0:
            break
        first_step, links = end_step, 0.0
        for link in range(fabric.start[source], fabric.start[source + 1]):
            if marks[fabric.neighbour[link]].hops[1] == mark.hops[1] - 1:
                routes.steps[end_step].queue = link  # until the total is known
                links += fabric.link_count[link]
                end_step += 1
        for number in range(first_step, end_step):
            step = routes.steps[number]
            link = step.queue
            step.source, step.queue = source, fabric.neighbour[link]
            step.share = fabric.link_count[link] / links
            step.chance = mark.chance * step.share
            step.joins = marks[step.queue].chance > 0
            if not step.joins:
                routes.on_route[count] = step.queue
                count += 1
            marks[step.queue].chance += max(step.chance, 1e-300)
            delay += step.chance * fabric.link_delay[link]
    route.end_step = routes.use[0].steps = end_step
    route.delay, route.transit, route.power = delay, delay + transit, power
