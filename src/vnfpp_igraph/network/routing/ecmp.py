"""Per-hop ECMP routes, found on demand from both ends and kept in a bounded cache.

A route is a number. A negative one, `~queue`, passes no queue between its ends but that one, which
may be an end itself. Any other is a row of
`Routes.known`, whose steps lead from one gate to another in the order that traffic takes them.
If no path joins the two, it has no steps and an infinite delay: see `is_cut`.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, Records, record_type
from ...compiler.decorators import inlined, routine
from ..fabric import NO_QUEUE, Fabric
from .lightest import is_next_hop, mark_lightest_paths
from .paths import UNSEEN, Paths, clear_marks, mark_shortest_paths, new_paths

CACHE_FULL = 2**31 - 1
_FEW_LINKS = 4

ROUTE = record_type(
    key="i8",
    first_step="u4",
    end_step="u4",
    delay="f8",  # of its links, weighted by the chance of taking each
    transit="f4",  # its latency when idle, for a standard packet
    power="f4",  # that a unit of traffic draws from its switches
)
STEP = record_type(
    source="u4",
    queue="u4",
    share="f8",  # of what leaves `source`
    chance="f8",  # that a packet takes this step, if none is lost
    link="i4",  # the queue on the way from `source` to `queue`, if any
    joins="?",  # whether an earlier step also leads to `queue`
)
_USE = record_type(routes="i8", steps="i8", clearings="i8")


class Routes(NamedTuple):
    """One thread's cache of routes, and its space to find more."""

    known: Records  # a hash table
    slots: Ints  # of the known routes, in the order in which they were found
    steps: Records
    use: Records
    paths: Paths
    slots_per_queue: int


def new_routes(fabric: Fabric, slots: int, steps: int) -> Routes:
    """Return an empty cache with at least so many slots and steps."""
    return Routes(
        known=np.zeros(1 << slots.bit_length(), ROUTE),
        slots=np.zeros(1 << slots.bit_length(), np.int32),
        steps=np.zeros(steps + len(fabric.neighbour), STEP),
        use=np.zeros(1, _USE),
        paths=new_paths(fabric),
        slots_per_queue=(1 << slots.bit_length()) // len(fabric.access) | 1,
    )


@inlined
def forget_routes(routes: Routes) -> None:
    """Empty the cache, which voids the route numbers handed out so far."""
    for number in range(routes.use[0].routes):
        routes.known[routes.slots[number]].key = 0
    routes.use[0].clearings += 1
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
    if start == source and end == target and fabric.has_bare_links:
        between = _only_queue_between(fabric, start, end)
        if between != UNSEEN:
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
def is_cut(routes: Routes, route: int) -> bool:
    """Tell whether the route's ends lie in different parts of the network."""
    return route >= 0 and routes.known[route].delay == math.inf


@inlined
def _only_queue_between(fabric: Fabric, start: int, end: int) -> int:
    """Most routes among servers with a few links each are this short, and need no cache."""
    ours, theirs = fabric.start[start], fabric.start[end]
    our_end, their_end = fabric.start[start + 1], fabric.start[end + 1]
    between, found = UNSEEN, 0
    if max(our_end - ours, their_end - theirs) > _FEW_LINKS:
        return UNSEEN
    for our_link in range(ours, our_end):
        if fabric.neighbour[our_link] == end:
            return start
        for their_link in range(theirs, their_end):
            is_shared = fabric.neighbour[our_link] == fabric.neighbour[their_link]
            between = fabric.neighbour[our_link] if is_shared else between
            found += is_shared
    return between if found == 1 else UNSEEN


@routine
def _add_route(fabric: Fabric, routes: Routes, start: int, end: int, slot: int) -> int:
    use = routes.use[0]
    if 2 * use.routes >= len(routes.known) or use.steps + len(fabric.neighbour) > len(routes.steps):
        return CACHE_FULL
    if fabric.has_weights:
        seen_from_start, seen_from_end = mark_lightest_paths(fabric, routes.paths, start, end), 0
    else:
        seen_from_start, seen_from_end = mark_shortest_paths(fabric, routes.paths, start, end)
    routes.known[slot].key = (np.int64(start) << 32) | end
    _write_steps(fabric, routes, start, slot)
    routes.slots[use.routes] = slot
    use.routes += 1
    clear_marks(routes.paths, seen_from_start, seen_from_end)
    return slot


@inlined
def _write_steps(fabric: Fabric, routes: Routes, start: int, slot: int) -> None:
    """Follow the marks from `start`, splitting equally at each hop."""
    paths, route = routes.paths, routes.known[slot]
    marks = paths.marks
    route.first_step = end_step = routes.use[0].steps
    marks[start].chance = 1.0
    paths.on_route[0] = start
    is_joined = marks[start].hops[1] != UNSEEN
    delay, transit, power = 0.0 if is_joined else math.inf, 0.0, 0.0
    index, count = 0, int(is_joined)
    while index < count:
        source = paths.on_route[index]
        index += 1
        mark, queue = marks[source], fabric.queues[source]
        transit += mark.chance / queue.service_rate
        if not queue.is_server:
            power += mark.chance * (queue.active_power - queue.idle_power) / queue.service_rate
        if mark.hops[1] == 0:
            break
        first_step, links = end_step, 0.0
        for entry in range(fabric.start[source], fabric.start[source + 1]):
            if (
                is_next_hop(fabric, paths, source, entry)
                if fabric.has_weights
                else marks[fabric.neighbour[entry]].hops[1] == mark.hops[1] - 1
            ):
                routes.steps[end_step].queue = entry  # until the total is known
                links += fabric.links[entry].members
                end_step += 1
        for number in range(first_step, end_step):
            step = routes.steps[number]
            link, reached = fabric.links[step.queue], fabric.neighbour[step.queue]
            step.source, step.link, step.queue = source, link.queue, reached
            step.share = link.members / links
            step.chance = mark.chance * step.share
            step.joins = marks[reached].chance > 0
            is_due = not step.joins
            if fabric.has_weights:  # Paths of different hops may meet here, so wait for the last.
                paths.gates[reached].waiting -= 1
                is_due = paths.gates[reached].waiting == 0
            if is_due:
                paths.on_route[count] = reached
                count += 1
            marks[reached].chance += max(step.chance, 1e-300)
            delay += step.chance * link.delay
            if link.queue != NO_QUEUE:
                transit += step.chance / fabric.queues[link.queue].service_rate
    route.end_step = routes.use[0].steps = end_step
    route.delay, route.transit, route.power = delay, delay + transit, power


@inlined
def route_making_room(fabric: Fabric, routes: Routes, source: int, target: int) -> int:
    """As `route_between`, but a full cache is emptied: earlier routes are then no longer good."""
    route = route_between(fabric, routes, source, target)
    while route == CACHE_FULL:
        forget_routes(routes)
        route = route_between(fabric, routes, source, target)
    return route
