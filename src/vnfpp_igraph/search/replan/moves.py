"""Counts a layout's moves from the running placement, as fast as layouts are scored."""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Ints, Records, record_type, records
from ...compiler.decorators import inlined, kernel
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
    vnf, server, copies = problem.tables.homes
    is_pinned = problem.tables.is_pinned[vnf]
    most = int(copies[~is_pinned].sum())
    weight = np.where(is_pinned, most + 1, 1)
    return Homes(
        records(HOME, len(vnf), server=server, copies=copies, weight=weight),
        np.searchsorted(vnf, np.arange(len(problem.tables.is_pinned) + 1)),
        most,
        int(weight @ copies),
    )


def moves_in(problem: Problem, homes: Homes, layout: Ints) -> tuple[int, Flags]:
    is_home = np.zeros(len(layout), bool)
    return _count_moves(homes, problem.catalogue.services, layout, is_home), is_home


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
def _count_moves(homes: Homes, services: Records, layout: Ints, is_home: Flags) -> int:
    moves, vnf = vacate_homes(homes), 0
    for position in range(len(layout)):
        if layout[position] < 0:
            vnf = services[~layout[position]].first_vnf + 0
        else:
            change = count_copy(homes, vnf, layout[position], 1)
            moves, vnf, is_home[position] = moves + change, vnf + 1, change < 0
    return moves
