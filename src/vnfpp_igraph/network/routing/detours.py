"""Takes nodes or a link out of a fabric for a while, and finds again only the routes that met them.

A closed entry of a neighbour list leads back to its own node, so no search takes it. A route that
crossed the damage is hidden in the cache, under the negative of its key.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...arrays import Flags, Floats, Ints, Records
from ...compiler.decorators import inlined, kernel
from ...compiler.hints import as_index
from ..fabric import NO_QUEUE, Fabric
from ..network import Network
from .anycast import Anycast, weights_to_gates
from .ecmp import CACHE_FULL, Routes, forget_routes, route_between
from .paths import Paths, new_paths
from .reweighing import Reweighing, new_reweighing, reweigh

NO_ENDS = (NO_QUEUE, NO_QUEUE)


class Detours:
    """One thread's copy of a `fabric`, and of its `anycast`.

    Whole classes of nodes may fail, or the link between two nodes that are alone in theirs.
    """

    def __init__(self, network: Network, fabric: Fabric, anycast: Anycast) -> None:
        self.fabric = fabric._replace(neighbour=fabric.neighbour.copy())
        self.anycast, self._weights = (
            anycast._replace(weights=anycast.weights.copy()),
            anycast.weights,
        )
        self._paths, self._is_failed = new_paths(fabric), np.zeros(len(fabric.access), bool)
        self._space, self._to_gate = new_reweighing(fabric), weights_to_gates(network, fabric)
        self._row = np.zeros(self._space.before.shape[1])

    def close(
        self, routes: Routes, queues: Ints, ends: tuple[int, int], watched: Ints
    ) -> tuple[Routes, Flags]:
        """Fail some queues, and the link with these `ends`. Return the routes to use meanwhile.

        Also mark those of the `watched` pairs of queues whose route may have changed.
        """
        self._is_failed[queues] = True
        self._space.failed[:3] = len(queues), *ends
        self._space.failed[3 : 3 + len(queues)] = queues
        found, is_detoured = np.zeros(len(watched), np.int64), np.zeros(len(watched), bool)
        space = self._is_failed, self._space, self._paths
        _close(self.fabric, routes, *space, watched, found, is_detoured)
        self._is_failed[queues] = False
        self._before, self._use = routes, routes.use.copy()
        return routes._replace(paths=self._paths), is_detoured

    @contextmanager
    def reweighed(self, sources: Records, servers: Ints, part: Ints) -> Iterator[None]:
        """Meanwhile, `anycast` knows how far some sources now are from some servers.

        Nodes reach only those of their own `part`, and none if that is negative.
        """
        space = self._space, self._to_gate, self._row
        _reweigh_sources(self.fabric, *space, sources, servers, part, self.anycast)
        try:
            yield
        finally:
            self.anycast.weights[:, sources["column"]] = self._weights[:, sources["column"]]

    def reopen(self, routes: Routes) -> Routes:
        """Return the routes of the whole fabric. Those given may have grown since `close`."""
        self.fabric.neighbour[:] = self._space.neighbour
        self._space.failed[:3] = 0, *NO_ENDS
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
    space: Reweighing,
    paths: Paths,
    watched: Ints,
    found: Ints,
    is_detoured: Flags,
) -> None:
    one, other = space.failed[1], space.failed[2]
    for row in range(len(watched)):
        found[row] = route_between(fabric, routes, watched[row, 0], watched[row, 1])
    for here in range(len(fabric.access)):
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            if _is_closed(here, fabric.neighbour[entry], is_failed, one, other):
                fabric.neighbour[entry] = here
    for queue in range(len(paths.gates)):
        paths.gates[queue].has_row = False
    for number in range(routes.use[0].routes):
        if _crosses(routes, routes.slots[number], is_failed, one, other):
            hidden = routes.known[routes.slots[number]]
            end, hidden.key = hidden.key & 0xFFFFFFFF, -hidden.key
            if len(paths.weights) > 1 and not (is_failed[end] or paths.gates[end].has_row):
                reweigh(fabric, space, end, paths.weights[paths.gates[end].number])
                paths.gates[end].has_row = True
    for row in range(len(watched)):
        route = found[row]
        if route < 0:
            is_detoured[row] = is_failed[~route] or ~route == one or ~route == other
        else:
            is_detoured[row] = route == CACHE_FULL or routes.known[route].key < 0


@kernel
def _reweigh_sources(
    fabric: Fabric,
    space: Reweighing,
    to_gate: Floats,
    row: Floats,
    sources: Records,
    servers: Ints,
    part: Ints,
    anycast: Anycast,
) -> None:
    for number in range(len(sources)):
        node, column = sources[number].node, sources[number].column
        queue = fabric.queue_of[node]
        reweigh(fabric, space, fabric.access[queue].gate, row)
        for index in range(len(servers)):
            server = servers[index]
            weight = (
                to_gate[queue] + row[space.number[fabric.access[server].gate]] + to_gate[server]
            )
            if part[node] < 0 or part[node] != part[server]:
                weight = np.inf
            elif node == server:
                weight = 0.0
            anycast.weights[anycast.row_of[server], column] = weight


@inlined
def _crosses(routes: Routes, route: int, is_failed: Flags, one: int, other: int) -> bool:
    """A route that starts at a failed node is never asked for, and may stay."""
    for number in range(routes.known[route].first_step, routes.known[route].end_step):
        step = routes.steps[as_index(number)]
        is_near = is_failed[step.queue] | (step.queue == one) | (step.queue == other)
        if is_near and _is_closed(step.source, step.queue, is_failed, one, other):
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
