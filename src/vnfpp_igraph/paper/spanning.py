"""The `spanning` strategy: tables on a spanning tree that lead to a server with room.

A node has a row for each tree link, and a server one more for itself: the free capacity of the
best server that way, and its distance. Only the rows toward the leaves are stored, as each node's
best and second best; the row toward the root is derived on the way down from it.

Rows know one resource. With further rules, a row with enough capacity may lead to no suitable
server, so the walk backs up and tries the next. A row with too little never hides one.
"""

from typing import NamedTuple

import igraph
import numpy as np

from ..arrays import Floats, Ints, Records, record_type, starts_of
from ..compiled import inlined, routine
from ..network.network import Network
from ..problem.catalogue import SIZE, Catalogue
from ..problem.room import NOWHERE, Room, fits
from .lengths import link_lengths

TABLE = record_type(
    best_free="f8",
    second_free="f8",
    above_free="f8",
    best_distance="f8",
    second_distance="f8",
    above_distance="f8",
    best_via="i4",  # a child, or the node itself
    second_via="i4",
    walk="i8",  # the latest walk that came here
)
NO_ROOM = -1.0


class Tree(NamedTuple):
    parent: Ints
    length: Floats  # of the link to the parent
    start: Ints
    children: Ints
    from_root: Ints  # parents before their children


class Tables(NamedTuple):
    """The shared tree, and one thread's tables on it."""

    tree: Tree
    rows: Records
    path: Ints
    walks: Ints


def build_tree(network: Network) -> Tree:
    """Take igraph's BFS tree or, under route weights, its spanning tree of least weight."""
    from_root, parent = _from_the_middle(network.graph)
    length, lengths = np.ones(len(parent)), link_lengths(network)
    if lengths is not None:
        one, other = network.links.T
        # Among equal links those of the BFS tree come first, which keeps the tree shallow.
        ranks = np.argsort(np.lexsort([(parent[one] != other) & (parent[other] != one), lengths]))
        kept = network.graph.spanning_tree(ranks.tolist(), return_tree=False)
        from_root, parent = _from_the_middle(igraph.Graph(len(parent), network.links[kept]))
        length[np.where(parent[one] == other, one, other)[kept]] = lengths[kept]
    start = starts_of(np.bincount(parent[parent != NOWHERE], minlength=len(parent)))
    children = np.argsort(parent, kind="stable")[1:].astype(np.int32)
    return Tree(parent, length, start, children, from_root)


def _from_the_middle(graph: igraph.Graph) -> tuple[Ints, Ints]:
    """Return the BFS order and parents from the middle of a longest path, found by two sweeps."""
    one_end = graph.bfs(0)[0][-1]
    longest = graph.get_shortest_path(one_end, graph.bfs(one_end)[0][-1])
    order, _, parents = graph.bfs(longest[len(longest) // 2])
    from_root, parent = np.array(order, np.int32), np.array(parents, np.int32)
    parent[from_root[0]] = NOWHERE
    return from_root, parent


def new_tables(tree: Tree) -> Tables:
    nodes = len(tree.parent)
    return Tables(tree, np.zeros(nodes, TABLE), np.zeros(nodes, np.int32), np.zeros(1, np.int64))


@inlined
def rebuild_tables(tables: Tables, room: Room) -> None:
    for index in range(len(tables.rows) - 1, -1, -1):
        _rank_rows(tables, room, tables.tree.from_root[index])


@routine
def update_tables(tables: Tables, room: Room, server: int) -> None:
    """Pass a change in a server's free capacity toward the root, until it changes nothing."""
    node, via, free, distance = server, server, room.free[server, SIZE], 0.0
    while node != NOWHERE:
        table = tables.rows[node]
        old_free, old_distance = table.best_free, table.best_distance
        if via in (table.best_via, table.second_via) or _is_better(
            free, distance, table.second_free, table.second_distance
        ):
            _rank_rows(tables, room, node)
        if table.best_free == old_free and table.best_distance == old_distance:
            return
        via, free, distance = node, table.best_free, table.best_distance + tables.tree.length[node]
        node = tables.tree.parent[node]


@routine
def follow_tables(catalogue: Catalogue, room: Room, tables: Tables, vnf: int, here: int) -> int:
    """Follow the nearest rows with enough capacity to a server that suits a VNF, or `NOWHERE`."""
    tree, rows, size = tables.tree, tables.rows, catalogue.demand[vnf, SIZE]
    derive_rows_above(tables, here)
    tables.walks[0] += 1
    walk, depth = tables.walks[0], 0
    tables.path[0] = here
    while depth >= 0:
        node = tables.path[depth]
        if node < len(room.free) and fits(catalogue, room, vnf, node):
            return node
        rows[node].walk = walk
        nearest, least_distance = NOWHERE, np.inf
        for entry in range(tree.start[node], tree.start[node + 1]):
            child = rows[tree.children[entry]]
            if child.best_free >= size and child.walk != walk:
                distance = child.best_distance + tree.length[tree.children[entry]]
                if distance < least_distance:
                    nearest, least_distance = tree.children[entry], distance
        parent, table = tree.parent[node], rows[node]
        # An unvisited parent means that `node` is above `here`, so its row above is current.
        is_open = parent != NOWHERE and rows[parent].walk != walk
        if is_open and table.above_free >= size and table.above_distance < least_distance:
            nearest = parent
        if nearest == NOWHERE:
            depth -= 1
        else:
            depth += 1
            tables.path[depth] = nearest
    return NOWHERE


@inlined
def derive_rows_above(tables: Tables, node: int) -> None:
    """Work out the row toward the root, for `node` and each node above it."""
    depth = 0
    while node != NOWHERE:
        tables.path[depth] = node
        node = tables.tree.parent[node]
        depth += 1
    tables.rows[tables.path[depth - 1]].above_free = NO_ROOM
    for index in range(depth - 2, -1, -1):
        child, table = tables.path[index], tables.rows[tables.path[index + 1]]
        # The child that the best row points to is told the second best.
        free, distance = table.best_free, table.best_distance
        if table.best_via == child:
            free, distance = table.second_free, table.second_distance
        if _is_better(table.above_free, table.above_distance, free, distance):
            free, distance = table.above_free, table.above_distance
        tables.rows[child].above_free = free
        tables.rows[child].above_distance = distance + tables.tree.length[child]


@inlined
def _rank_rows(tables: Tables, room: Room, node: int) -> None:
    best = (room.free[node, SIZE], 0.0, node) if node < len(room.free) else (NO_ROOM, 0.0, NOWHERE)
    second = (NO_ROOM, 0.0, NOWHERE)
    for entry in range(tables.tree.start[node], tables.tree.start[node + 1]):
        child = tables.tree.children[entry] + 0  # widened, to share a type with `best`
        below = tables.rows[child]
        row = (below.best_free, below.best_distance + tables.tree.length[child], child)
        if _is_better(row[0], row[1], best[0], best[1]):
            best, second = row, best
        elif _is_better(row[0], row[1], second[0], second[1]):
            second = row
    table = tables.rows[node]
    table.best_free, table.best_distance, table.best_via = best
    table.second_free, table.second_distance, table.second_via = second


@inlined
def _is_better(free: float, distance: float, other_free: float, other_distance: float) -> bool:
    return free > other_free or (free == other_free and distance < other_distance)
