"""The `spanning` strategy: tables on a spanning tree that lead to a server with room.

A node has a row for each tree link, and a server one more for itself: the free capacity of the
best server that way, and its distance. Only the rows toward the leaves are stored, with each node's
best and second best; the row toward the root is derived on the way down from it. A change is passed
on only when a walk needs it, which one that stays in its rack does not.

Rows know one resource. With further rules, a row with enough capacity may lead to no suitable
server, so the walk backs up and tries the next. A row with too little never hides one.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints, Records, record_type, records, starts_of
from ..compiler.decorators import inlined, routine
from ..compiler.hints import as_index
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import NOWHERE, Room, fits
from .spanning_tree import Tree

NO_ROOM = -1.0
_ROW = record_type(free="f8", distance="f8")
_NODE = record_type(
    parent="i4",
    first_child="i4",
    end_child="i4",
    server="i4",  # or NOWHERE
    length="f8",
    least_below="f8",  # No row toward the leaves can have a shorter distance,
    least_above="f8",  # nor the row toward the root.
    is_rack="?",  # All its children are leaves, whose rows are never out of date.
    is_stale="?",
    best_via="i4",  # a child, or the node itself
    best_distance="f8",
    second_via="i4",
    second_free="f8",
    second_distance="f8",
)


class Tables(NamedTuple):
    """One thread's tables. Nodes are numbered from the root, less those that lead to no server."""

    node_of: Ints  # by server
    nodes: Records
    rows: Records  # by node: its parent's row toward it
    stale: Ints  # the nodes whose best two rows may have changed
    path: Ints
    lineage: Ints
    last_walk: Ints  # by node
    counts: Records


def new_tables(tree: Tree) -> Tables:
    kept = _leading_to_servers(tree)
    count, number = len(kept), np.full(len(tree.parent) + 1, NOWHERE, np.int32)
    number[kept] = np.arange(count)
    parent, length, is_server = (
        number[tree.parent[kept]],
        tree.length[kept],
        kept < tree.server_count,
    )
    children = np.bincount(parent[1:], minlength=count)
    start = 1 + starts_of(children)
    to_a_server = np.where(is_server, 0.0, length.min())
    least_below = np.full(count, np.inf)
    np.minimum.at(least_below, parent[1:], (to_a_server + length)[1:])
    nodes = records(
        _NODE,
        count,
        parent=parent,
        first_child=start[:-1],
        end_child=start[1:],
        server=np.where(is_server, kept, NOWHERE),
        length=length,
        least_below=least_below,
        least_above=to_a_server[parent] + length,
        is_rack=np.bincount(parent[1:], children[1:], count) == 0,
    )
    return Tables(
        node_of=number[: tree.server_count],
        nodes=nodes,
        rows=records(_ROW, count, distance=length),
        stale=np.zeros(count, np.int32),
        path=np.zeros(count, np.int32),
        lineage=np.zeros(count, np.int32),
        last_walk=np.zeros(count, np.int64),
        counts=np.zeros(1, record_type(stale="i8", walks="i8")),
    )


def _leading_to_servers(tree: Tree) -> Ints:
    is_kept, latest = np.zeros(len(tree.parent), bool), np.arange(tree.server_count)
    while len(latest):
        is_kept[latest] = True
        above = tree.parent[latest]
        latest = np.unique(above[(above != NOWHERE) & ~is_kept[above]])
    return tree.from_root[is_kept[tree.from_root]]


@routine
def rebuild_tables(tables: Tables, room: Room) -> None:
    tables.counts[0].stale = 0
    for number in range(len(tables.nodes) - 1, -1, -1):
        node = tables.nodes[number]
        if node.first_child == node.end_child:
            tables.rows[number].free = room.free[node.server, SIZE]
        else:
            _rank_rows(tables, room, number)


@inlined
def update_tables(tables: Tables, room: Room, server: int) -> None:
    """Note a change in a server's free capacity."""
    number, free, distance = tables.node_of[server], room.free[server, SIZE], 0.0
    via, node = number, tables.nodes[number]
    if node.first_child == node.end_child:
        tables.rows[number].free = free
        number, distance = node.parent, node.length
    if number != NOWHERE and _upsets(tables.nodes[number], via, free, distance):
        tables.nodes[number].is_stale = True
        tables.stale[tables.counts[0].stale] = number
        tables.counts[0].stale += 1


@routine
def pass_changes_on(tables: Tables, room: Room) -> None:
    """Pass each change toward the root, until it changes nothing."""
    for entry in range(tables.counts[0].stale):
        number = tables.stale[entry]
        while True:
            row, parent = tables.rows[number], tables.nodes[number].parent
            free, distance = row.free, row.distance
            _rank_rows(tables, room, number)
            is_same = row.free == free and row.distance == distance
            if is_same or parent == NOWHERE:
                break
            if not _upsets(tables.nodes[parent], number, row.free, row.distance):
                break
            number = parent
    tables.counts[0].stale = 0


@routine
def follow_tables(catalogue: Catalogue, room: Room, tables: Tables, vnf: int, here: int) -> int:
    """Follow the nearest rows with enough capacity to a server that suits a VNF, or `NOWHERE`."""
    size, counts = catalogue.demand[vnf, SIZE], tables.counts[0]
    counts.walks += 1
    walk, depth = counts.walks, 0
    tables.path[0] = tables.node_of[here]
    while depth >= 0:
        number = tables.path[depth]
        node = tables.nodes[number]
        if node.server != NOWHERE and fits(catalogue, room, vnf, node.server):
            return node.server
        tables.last_walk[number] = walk
        if not node.is_rack:
            if counts.stale:
                pass_changes_on(tables, room)
            if tables.rows[0].free < size:
                return NOWHERE
        nearest, least_distance = NOWHERE, np.inf
        if node.is_stale or tables.rows[number].free >= size:
            nearest, least_distance = _nearest_below(tables, node, size, walk)
        is_open = node.parent != NOWHERE and tables.last_walk[node.parent] != walk
        if is_open and nearest == NOWHERE:
            nearest = node.parent
        elif is_open and node.least_above < least_distance:
            free, distance = row_above(tables, room, number)
            if free >= size and distance < least_distance:
                nearest = node.parent
        if nearest == NOWHERE:
            depth -= 1
        else:
            depth += 1
            tables.path[depth] = nearest
    return NOWHERE


@inlined
def _nearest_below(tables: Tables, node: Any, size: float, walk: int) -> tuple[int, float]:
    nearest, least_distance = NOWHERE, np.inf
    for child in range(as_index(node.first_child), node.end_child):
        row = tables.rows[child]
        if row.free >= size and row.distance < least_distance and tables.last_walk[child] != walk:
            nearest, least_distance = child, row.distance
            if least_distance <= node.least_below:
                break
    return nearest, least_distance


@routine
def row_above(tables: Tables, room: Room, number: int) -> tuple[float, float]:
    """Work out the free capacity and the distance in a node's row toward the root."""
    pass_changes_on(tables, room)
    depth = 0
    while number != 0:
        tables.lineage[depth] = number
        number = tables.nodes[number].parent
        depth += 1
    above_free, above_distance = NO_ROOM, 0.0
    for index in range(depth - 1, -1, -1):
        child, node = tables.lineage[index], tables.nodes[number]
        # The child that the best row points to is told the second best.
        free, distance = tables.rows[number].free, node.best_distance
        if node.best_via == child:
            free, distance = node.second_free, node.second_distance
        if not _is_better(above_free, above_distance, free, distance):
            above_free, above_distance = free, distance
        above_distance += tables.nodes[child].length
        number = child
    return above_free, above_distance


@inlined
def _rank_rows(tables: Tables, room: Room, number: int) -> None:
    node = tables.nodes[number]
    best = second = (NO_ROOM, 0.0, NOWHERE + 0)
    if node.server != NOWHERE:
        best = (room.free[node.server, SIZE], 0.0, number)
    for child in range(as_index(node.first_child), node.end_child):
        row = tables.rows[child]
        if _is_better(row.free, row.distance, second[0], second[1]):
            second = (row.free, row.distance, child)
            if _is_better(row.free, row.distance, best[0], best[1]):
                best, second = second, best
    tables.rows[number].free, node.best_distance, node.best_via = best
    tables.rows[number].distance = node.best_distance + node.length
    node.second_free, node.second_distance, node.second_via = second
    node.is_stale = False


@inlined
def _upsets(node: Any, via: int, free: float, distance: float) -> bool:
    """Tell whether a changed row is the first reason to rank a node's rows again."""
    return not node.is_stale and (
        via == node.best_via
        or via == node.second_via
        or _is_better(free, distance, node.second_free, node.second_distance)
    )


@inlined
def _is_better(free: float, distance: float, other_free: float, other_distance: float) -> bool:
    return free >= other_free and (free > other_free or distance < other_distance)
