"""Space for marking the best paths between two gates, and the search for those of fewest hops."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Records, record_type, records
from ...compiler.decorators import inlined
from ..fabric import Fabric
from .heap import new_heap

UNSEEN = -1
# With more gates than this, the weights between them all would take too much memory to keep.
_MOST_TABULATED = 3_000

_MARK = record_type(hops=("i4", 2), chance="f8")  # hops from the start, and to the end
_GATE = record_type(
    weight="f8",  # to the end
    number="i4",  # among the gates
    waiting="i4",  # how many steps into it are yet to be written
    has_row="?",
)


class Paths(NamedTuple):
    """One thread's space. The last three are empty where routes go by hops."""

    marks: Records  # by queue of a node
    seen: Ints  # the queues reached from the start, and from the end
    on_route: Ints
    gates: Records  # by queue of a node
    weights: Floats  # to a gate, from a gate; or a single row, which is not kept
    heap: Records


def new_paths(fabric: Fabric) -> Paths:
    nodes = len(fabric.access)
    is_gate = (fabric.access["gate"] == np.arange(nodes))[: nodes * fabric.has_weights]
    gates = int(is_gate.sum())
    return Paths(
        marks=records(_MARK, nodes, hops=UNSEEN),
        seen=np.zeros((2, nodes), np.int32),
        on_route=np.zeros(nodes, np.int32),
        gates=records(_GATE, len(is_gate), number=is_gate.cumsum() - 1),
        weights=np.zeros((gates, gates))
        if gates <= _MOST_TABULATED
        else np.full((1, gates), np.inf),
        heap=new_heap(len(fabric.neighbour) * fabric.has_weights + 1),
    )


@inlined
def clear_marks(paths: Paths, seen_from_start: int, seen_from_end: int) -> None:
    for side in range(2):
        for index in range(seen_from_end if side else seen_from_start):
            mark = paths.marks[paths.seen[side, index]]
            mark.hops[0] = mark.hops[1] = UNSEEN
            mark.chance = 0.0


@inlined
def mark_shortest_paths(fabric: Fabric, paths: Paths, start: int, end: int) -> tuple[int, int]:
    """Give each queue on a shortest path its hops to `end`. Return how many each end has seen."""
    marks, seen = paths.marks, paths.seen
    seen[0, 0], seen[1, 0] = start, end
    marks[start].hops[0] = marks[end].hops[1] = 0
    # For each end: where its outermost ring begins and ends in `seen`, and the links that leave it.
    forward = (0, 1, fabric.start[start + 1] - fabric.start[start])
    backward = (0, 1, fabric.start[end + 1] - fabric.start[end])
    met = 0
    while met == 0 and forward[0] < forward[1] and backward[0] < backward[1]:
        side = 0 if forward[2] <= backward[2] else 1
        ring_start, ring_end, _ = backward if side else forward
        count, links = ring_end, 0
        for index in range(ring_start, ring_end):
            queue = seen[side, index]
            for link in range(fabric.start[queue], fabric.start[queue + 1]):
                reached = fabric.neighbour[link]
                if marks[reached].hops[side] == UNSEEN:
                    marks[reached].hops[side] = marks[queue].hops[side] + 1
                    seen[side, count] = reached
                    count += 1
                    links += fabric.start[reached + 1] - fabric.start[reached]
                    if marks[reached].hops[1 - side] != UNSEEN:
                        paths.on_route[met] = reached
                        met += 1
        if side:
            backward = (ring_end, count, links)
        else:
            forward = (ring_end, count, links)

    index = 0
    while index < met:  # Walk back from where the searches met.
        queue = paths.on_route[index]
        index += 1
        if queue == start:
            break
        for link in range(fabric.start[queue], fabric.start[queue + 1]):
            earlier = marks[fabric.neighbour[link]]
            if earlier.hops[0] == marks[queue].hops[0] - 1 and earlier.hops[1] == UNSEEN:
                earlier.hops[1] = marks[queue].hops[1] + 1
                paths.on_route[met] = fabric.neighbour[link]
                met += 1
    return forward[1], backward[1]
