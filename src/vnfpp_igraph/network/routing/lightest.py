"""Marks the paths of least weight between two gates."""

import math

from ...arrays import Floats
from ...compiler.decorators import inlined, routine
from ..fabric import Fabric
from ..network import TIE
from .heap import clear, is_empty, pop, push
from .paths import UNSEEN, Paths


@routine
def mark_lightest_paths(fabric: Fabric, paths: Paths, start: int, end: int) -> int:
    """Mark the gates on those paths for `is_next_hop`. Return how many the start has seen."""
    gates, is_kept = paths.gates, len(paths.weights) > 1
    weights, reached = paths.weights[gates[end].number if is_kept else 0], 0
    if not gates[end].has_row:
        for column in range(len(weights) if is_kept else 0):
            weights[column] = math.inf
        gates[end].has_row = is_kept
        reached = _weigh(fabric, paths, weights, UNSEEN if is_kept else start, end)
    seen = _mark_descents(fabric, paths, weights, start, end)
    for index in range(0 if is_kept else reached):
        weights[gates[paths.seen[1, index]].number] = math.inf
    if gates[start].weight < math.inf:
        _count_hops(fabric, paths, end)
        _count_ways_in(fabric, paths, start)
    return seen


@inlined
def is_next_hop(fabric: Fabric, paths: Paths, here: int, entry: int) -> bool:
    """Tell whether traffic at a marked gate takes that entry of its neighbour list."""
    there = fabric.neighbour[entry]
    if paths.marks[there].hops[1] == UNSEEN:
        return False
    ours, theirs = paths.gates[here].weight, paths.gates[there].weight
    # Hops also decide where a weight is lost in the rounding, or traffic could go in circles.
    return _descends(ours, fabric.links[entry].weight, theirs) and (
        paths.marks[there].hops[1] < paths.marks[here].hops[1]
        or (theirs < ours and not fabric.hops_break_ties)
    )


@inlined
def _descends(ours: float, link: float, theirs: float) -> bool:
    return theirs <= ours and link + theirs <= ours * (1 + TIE)


@inlined
def _weigh(fabric: Fabric, paths: Paths, weights: Floats, start: int, end: int) -> int:
    """Dijkstra's search from `end`, as far out as `start`. Return how many gates it reached."""
    gates, count, farthest = paths.gates, 1, math.inf
    paths.seen[1, 0], weights[gates[end].number] = end, 0.0
    clear(paths.heap)
    push(paths.heap, 0.0, end)
    while not is_empty(paths.heap):
        weight, here = pop(paths.heap)
        if weight > farthest:
            break
        if weight > weights[gates[here].number]:
            continue
        farthest = weight if here == start else farthest
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            there, further = fabric.neighbour[entry], weight + fabric.links[entry].weight
            known = weights[gates[there].number]
            if further < known:
                if known == math.inf:
                    paths.seen[1, count] = there
                    count += 1
                weights[gates[there].number] = further
                push(paths.heap, further, there)
    return count


@inlined
def _mark_descents(fabric: Fabric, paths: Paths, weights: Floats, start: int, end: int) -> int:
    """List the gates on the paths from `start`, and give each its weight. Return their number."""
    marks, gates = paths.marks, paths.gates
    paths.seen[0, 0], marks[start].hops[0] = start, 0
    gates[start].weight = weights[gates[start].number]
    index, count = 0, 1
    while index < count and gates[start].weight < math.inf:
        here = paths.seen[0, index]
        index += 1
        for entry in range(fabric.start[here], fabric.start[here + 1] if here != end else 0):
            there = fabric.neighbour[entry]
            theirs = weights[gates[there].number]
            is_new = marks[there].hops[0] == UNSEEN
            if is_new and _descends(gates[here].weight, fabric.links[entry].weight, theirs):
                paths.seen[0, count], marks[there].hops[0], gates[there].weight = there, 0, theirs
                count += 1
    return count


@inlined
def _count_hops(fabric: Fabric, paths: Paths, end: int) -> None:
    """Give each listed gate the fewest hops of its lightest paths."""
    marks, gates = paths.marks, paths.gates
    paths.on_route[0], marks[end].hops[1] = end, 0
    index, count = 0, 1
    while index < count:
        there = paths.on_route[index]
        index += 1
        for entry in range(fabric.start[there], fabric.start[there + 1]):
            here, link = fabric.neighbour[entry], fabric.links[entry].weight
            is_due = marks[here].hops[0] != UNSEEN and marks[here].hops[1] == UNSEEN
            if is_due and _descends(gates[here].weight, link, gates[there].weight):
                paths.on_route[count], marks[here].hops[1] = here, marks[there].hops[1] + 1
                count += 1


@inlined
def _count_ways_in(fabric: Fabric, paths: Paths, start: int) -> None:
    paths.on_route[0] = start
    index, count = 0, 1
    while index < count:
        here = paths.on_route[index]
        index += 1
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            if is_next_hop(fabric, paths, here, entry):
                gate = paths.gates[fabric.neighbour[entry]]
                gate.waiting += 1
                if gate.waiting == 1:
                    paths.on_route[count] = fabric.neighbour[entry]
                    count += 1
