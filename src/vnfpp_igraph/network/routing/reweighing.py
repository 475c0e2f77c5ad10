"""How far each gate is from one of them after a failure, updated from how far it was before.

Only the gates that lay beyond the damage can be farther now, and they are usually few.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, Records
from ...compiler.decorators import routine
from ..fabric import Fabric
from ..network import TIE
from .heap import clear, is_empty, new_heap, pop, push

_MOST_WEIGHTS_KEPT = 9_000_000
_NO_ROW = -1


class Reweighing(NamedTuple):
    """One thread's space. The fabric that goes with it has closed some entries of `neighbour`."""

    neighbour: Ints  # as it was
    failed: Ints  # how many queues have, the two ends of a cut link or -1, and those queues
    number: Ints  # by queue: its place among the gates
    row_of: Ints  # by gate, and then how many rows are in use
    before: Floats  # by row and gate
    listed: Ints
    is_listed: Flags
    heap: Records


def new_reweighing(fabric: Fabric) -> Reweighing:
    nodes = len(fabric.access)
    is_gate = fabric.access["gate"] == np.arange(nodes)
    gates = int(is_gate.sum())
    return Reweighing(
        fabric.neighbour,
        np.zeros(nodes + 3, np.int32),
        is_gate.cumsum() - 1,
        np.append(np.full(gates, _NO_ROW), 0),
        np.zeros((min(gates, _MOST_WEIGHTS_KEPT // gates + 1), gates)),
        np.zeros(nodes, np.int32),
        np.zeros(nodes, bool),
        new_heap(len(fabric.neighbour) + nodes),
    )


@routine
def reweigh(fabric: Fabric, space: Reweighing, root: int, weights: Floats) -> None:
    """Write by gate the least weight of a path from `root`."""
    row, used = space.row_of[space.number[root]], len(space.row_of) - 1
    if row == _NO_ROW:
        if space.row_of[used] == len(space.before):
            _weigh_all(fabric, fabric.neighbour, space, root, weights)
            return
        row = space.row_of[space.number[root]] = space.row_of[used]
        space.row_of[used] += 1
        _weigh_all(fabric, space.neighbour, space, root, space.before[row])
    for gate in range(len(weights)):
        weights[gate] = space.before[row, gate]
    count = _list_beyond(fabric, space, root, weights)
    for index in range(count):
        weights[space.number[space.listed[index]]] = math.inf
    clear(space.heap)
    for index in range(count):
        here, least = space.listed[index], math.inf
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            theirs = weights[space.number[fabric.neighbour[entry]]]
            least = min(least, theirs + fabric.links[entry].weight)
        space.is_listed[here] = False
        if least < math.inf:
            weights[space.number[here]] = least
            push(space.heap, least, here)
    _spread(fabric, fabric.neighbour, space, weights)


@routine
def _list_beyond(fabric: Fabric, space: Reweighing, root: int, weights: Floats) -> int:
    """List the gates to which some lightest path led through the damage."""
    count = 0
    for index in range(-2, space.failed[0]):
        here = space.failed[3 + index]
        for entry in range(fabric.start[max(here, 0)], fabric.start[here + 1]):
            if fabric.neighbour[entry] != space.neighbour[entry]:
                count = _list_if_next(fabric, space, root, weights, here, entry, count)
    index = 0
    while index < count:
        here = space.listed[index]
        index += 1
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            count = _list_if_next(fabric, space, root, weights, here, entry, count)
    return count


@routine
def _list_if_next(
    fabric: Fabric, space: Reweighing, root: int, weights: Floats, here: int, entry: int, count: int
) -> int:
    there = space.neighbour[entry]
    by_here = weights[space.number[here]] + fabric.links[entry].weight
    if (
        there == root
        or space.is_listed[there]
        or by_here > weights[space.number[there]] * (1 + TIE)
    ):
        return count
    space.listed[count], space.is_listed[there] = there, True
    return count + 1


@routine
def _weigh_all(
    fabric: Fabric, neighbour: Ints, space: Reweighing, root: int, weights: Floats
) -> None:
    for gate in range(len(weights)):
        weights[gate] = math.inf
    weights[space.number[root]] = 0.0
    clear(space.heap)
    push(space.heap, 0.0, root)
    _spread(fabric, neighbour, space, weights)


@routine
def _spread(fabric: Fabric, neighbour: Ints, space: Reweighing, weights: Floats) -> None:
    """Dijkstra's search, from what is in the heap."""
    while not is_empty(space.heap):
        weight, here = pop(space.heap)
        if weight > weights[space.number[here]]:
            continue
        for entry in range(fabric.start[here], fabric.start[here + 1]):
            there, further = neighbour[entry], weight + fabric.links[entry].weight
            if further < weights[space.number[there]]:
                weights[space.number[there]] = further
                push(space.heap, further, there)
