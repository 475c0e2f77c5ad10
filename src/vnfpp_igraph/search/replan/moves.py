"""Counts a layout's moves from the running placement, as fast as layouts are scored."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Ints, Records, record_type, records
from ...compiler.decorators import inlined, kernel
from ...problem.catalogue import Catalogue
from ...problem.layout import (
    COPIES,
    POOL,
    SERVER,
    paths_in,
    pool_copies,
    position_of,
    server_at,
    service_at,
)
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from ...problem.room import NOWHERE

# Where a VNF runs today. Each copy that is not `present` costs `weight` moves.
HOME = record_type(server="i4", copies="i4", present="i4", weight="i4")


class Homes(NamedTuple):
    """One thread's account of the running VNFs. With no running placement, its table is empty."""

    table: Records  # sorted by VNF, then server
    first: Ints  # by VNF
    most_moves: int  # of a layout that keeps only what is pinned; a pinned VNF weighs more
    all_gone: int  # the moves of an empty layout


def new_homes(problem: Problem) -> Homes:
    vnf, server, copies = problem.tables.running_copies
    pinned, servers = problem.tables.pinned_copies, problem.network.server_count
    is_pinned = np.isin(vnf * servers + server, pinned.vnf * servers + pinned.server)
    most = int(copies[~is_pinned].sum())
    weight = np.where(is_pinned, most + 1, 1)
    return Homes(
        records(HOME, len(vnf), server=server, copies=copies, weight=weight),
        np.searchsorted(vnf, np.arange(len(problem.tables.is_pinned) + 1)),
        most,
        int(weight @ copies),
    )


def moves_in(problem: Problem, homes: Homes, layout: Ints) -> tuple[int, Flags]:
    """Count the moves, and mark the genes of the VNFs that stop at a copy which runs today."""
    paths, pools = paths_in(layout), np.array(pool_copies(layout, problem.pools), np.int32)
    is_home = np.zeros(len(paths), bool)
    return _count_moves(homes, problem.catalogue, paths, pools, is_home), is_home


@inlined
def vacate_homes(homes: Homes) -> int:
    """Start counting with no VNF placed. Return the moves."""
    for home in range(len(homes.table)):
        homes.table[home].present = 0
    return homes.all_gone


@inlined
def count_copy(homes: Homes, vnf: int, server: int, sign: int) -> int:
    """Count a copy of a VNF in or, with a `sign` of -1, out. Return the change in moves."""
    low, end = homes.first[vnf], homes.first[vnf + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if homes.table[middle].server < server else (low, middle)
    if server == NOWHERE or low == end or homes.table[low].server != server:
        return 0
    home = homes.table[low]
    home.present += sign
    return -sign * home.weight if home.present + (sign < 0) <= home.copies else 0


@kernel
def _count_moves(
    homes: Homes, catalogue: Catalogue, paths: Ints, pools: Ints, is_home: Flags
) -> int:
    moves, start = vacate_homes(homes), 0
    while start < len(paths):
        service = catalogue.services[service_at(paths, start)]
        for link in range(service.length):
            vnf, server = service.first_vnf + link, server_at(paths, start, link)
            pool = catalogue.vnfs[vnf].pool if service.has_pools else NO_POOL
            vnf = vnf if pool == NO_POOL else catalogue.pools[pool].vnf
            change = count_copy(homes, vnf, server, 1)
            moves, is_home[position_of(start, link)] = moves + change, change < 0
            if pool != NO_POOL:  # Its copies are counted below.
                moves += count_copy(homes, vnf, server, -1)
        start = position_of(start, service.length)
    for row in range(len(pools)):
        for _ in range(pools[row, COPIES]):
            moves += count_copy(homes, catalogue.pools[pools[row, POOL]].vnf, pools[row, SERVER], 1)
    return moves
