"""Takes nodes or a link out of a fabric for a while, and finds again only the routes that met them.

A closed entry of a neighbour list leads back to its own node, so no search takes it. A route that
crossed the damage is hidden in the cache, under the negative of its key.
"""

import numpy as np

from ...arrays import Flags, Ints, Records
from ...compiler.decorators import inlined, kernel
from ..fabric import NO_QUEUE, Fabric
from .ecmp import CACHE_FULL, Routes, forget_routes, route_between
from .paths import new_paths

NO_ENDS = (NO_QUEUE, NO_QUEUE)


class Detours:
    """One thread's copy of a `fabric`. Whole classes may fail, or the link between two nodes."""

    def __init__(self, fabric: Fabric) -> None:
        self._open, self.fabric = (
            fabric.neighbour,
            fabric._replace(neighbour=fabric.neighbour.copy()),
        )
        self._paths, self._is_failed = new_paths(fabric), np.zeros(len(fabric.access), bool)

    def close(
        self, routes: Routes, queues: Ints, ends: tuple[int, int], watched: Ints
    ) -> tuple[Routes, Flags]:
        """Fail some queues, and the link with these `ends`. Return the routes to use meanwhile.

        Also mark those of the `watched` pairs of queues whose route may have changed.
        """
        self._is_failed[queues] = True
        is_detoured = np.zeros(len(watched), bool)
        _close(self.fabric, routes, self._is_failed, *ends, watched, is_detoured)
        self._is_failed[queues] = False
        self._paths.gates["has_row"] = False
        self._before, self._use = routes, routes.use.copy()
        return routes._replace(paths=self._paths), is_detoured

    def reopen(self, routes: Routes) -> Routes:
        """Return the routes of the whole fabric. Those given may have grown since `close`."""
        self.fabric.neighbour[:] = self._open
        if routes.known is not self._before.known:
            routes.paths.gates["has_row"] = False
            routes.use["clearings"] = -1
        else:
            routes = self._before
        _reopen(routes, self._use)
        return routes


@kernel
def empty_cache(routes: Routes) -> None:
    forget_routes(routes)


@kernel
def _close(
    fabric: Fabric,
    routes: Routes,
    is_failed: Flags,
    one: int,
    other: int,
    watched: Ints,
    is_detoured: Flags,
) -> None:
    for row in range(len(watched)):
        route = route_between(fabric, routes, watched[row, 0], watched[row, 1])
        if route < 0:
            is_detoured[row] = is_failed[~route] or ~route == one or ~route == other
        else:
            is_detoured[row] = route == CACHE_FULL or _crosses(routes, route, is_failed, one, other)
    for number in range(routes.use[0].routes):
        if _crosses(routes, routes.slots[number], is_failed, one, other):
            routes.known[routes.slots[number]].key *= -1
    for here in range(len(fabric.access)):
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            if _is_closed(here, fabric.neighbour[entry], is_failed, one, other):
                fabric.neighbour[entry] = here


@inlined
def _crosses(routes: Routes, route: int, is_failed: Flags, one: int, other: int) -> bool:
    for number in range(routes.known[route].first_step, routes.known[route].end_step):
        if _is_closed(
            routes.steps[number].source, routes.steps[number].queue, is_failed, one, other
        ):
            return True
    return False


@inlined
def _is_closed(here: int, there: int, is_failed: Flags, one: int, other: int) -> bool:
    is_the_link = (here == one and there == other) or (here == other and there == one)
    return is_the_link or is_failed[here] or is_failed[there]


@kernel
def _reopen(routes: Routes, before: Records) -> None:
    use = routes.use[0]
    if use.clearings != before[0].clearings:  # Then all that it holds are detours.
        forget_routes(routes)
        return
    for number in range(use.routes):
        route = routes.known[routes.slots[number]]
        route.key = abs(route.key) if number < before[0].routes else 0
    use.routes, use.steps = before[0].routes, before[0].steps
