"""The least that the nodes which must be on cost, before they do any work.

Idle power. Gateways are on, and so is the neighbour of a gateway switch that has only one. If every
service has a gateway, a server in use also turns on the switch that it hangs from, and bears an
equal share of its power. A node whose `active_power` is below its `idle_power` counts at the
former.

Servers. A linear program chooses how many servers of each class to use. There are at most 128
classes, and each counts as the roomiest and cheapest of its servers. The servers must have room, in
each resource, for:

- all the fewest copies;
- those that each of the 16 largest failures of a kind must leave, outside it, or with one server to
  spare;
- all but one of a spread service's instances, outside each zone;
- an instance of each service that needs one in a region, for the 64 smallest regions.

Each of these also holds among the servers with some labels, for the VNFs that require them. Further
rows count room in multiples of the commonest sizes, and round each row up, since servers are whole.
HiGHS only supplies a value for each row. Any values prove a bound, so its tolerances cannot spoil
one.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...problem.catalogue import NO_NODE, Catalogue
from ...problem.problem import Problem
from ...problem.tariff import Tariff
from .copies import Need
from .outline import Outline
from .stages import LEEWAY

_MOST_CLASSES, _MOST_MASKS, _MOST_SIZES = 128, 8, 4


def least_outlay(
    problem: Problem, outline: Outline, needs: list[Need], tariff: Tariff
) -> tuple[float, Floats]:
    """A placement pays at least the first, plus the second for each server that it uses."""
    catalogue = problem.catalogue
    always, power = _certain_and_by_server(problem, outline)
    certain = tariff.per_watt * always + needs[0].copies @ tariff.per_copy
    cost, masks = tariff.per_watt * power + tariff.per_server, _masks_of(catalogue, needs[0])
    are_left = [np.isin(np.arange(len(cost)), need.lost, invert=True) for need in needs]
    member = _classes([*catalogue.capacity.T, *catalogue.allowed[masks], cost, *are_left])
    order, stock = np.argsort(member, kind="stable"), np.bincount(member)

    def highest(values: Floats | Flags) -> Floats:
        return np.maximum.reduceat(values[order], stock.cumsum() - stock)

    price, capacity = -highest(-cost), highest(catalogue.capacity) / LEEWAY
    rows = [
        row
        for mask in masks
        for is_within in [_is_confined(catalogue, mask)]
        for need, is_left in zip(needs, are_left, strict=True)
        for row in _rows(
            catalogue.demand[is_within],
            need._replace(copies=need.copies[is_within]),
            capacity,
            highest(catalogue.allowed[mask] & is_left),
        )
    ]
    distinct = {row.tobytes(): row for row in rows}
    least, surplus = _cover(price, np.array([*distinct.values()]), stock)
    return float(certain + least), cost + (surplus - price)[member]


def _certain_and_by_server(problem: Problem, outline: Outline) -> tuple[float, Floats]:
    """Return the power of the nodes that are always on, and what using each server adds."""
    catalogue, queues = problem.catalogue, problem.fabric.node_queues
    table, is_server = catalogue.services, queues["is_server"]
    power = np.minimum(queues["idle_power"], queues["active_power"]) * queues["members"]
    if problem.fabric.has_linear_power:
        return float(power[~is_server].sum()), power[is_server]
    is_gateway = np.zeros(len(queues), bool)
    is_gateway[problem.fabric.queue_of[catalogue.gateways]] = True
    dead_end, neighbour = outline.stubs()
    is_on = is_gateway.copy()
    is_on[neighbour[is_gateway[dead_end] & ~is_server[dead_end]]] = True
    certain, power = power[is_on].sum(), power * ~is_on
    has_gateway = (table["ingress"] != NO_NODE) | (table["egress"] != NO_NODE)
    if has_gateway.all() and not len(catalogue.sources):  # whose instances may stand by
        # Traffic then crosses the switch of each server in use, so its servers share its power.
        sharing = is_server[dead_end] & ~is_gateway[dead_end] & ~is_server[neighbour]
        server, switch = dead_end[sharing], neighbour[sharing]
        power[server] += power[switch] / np.bincount(switch)[switch]
    return float(certain), power[is_server]


def _masks_of(catalogue: Catalogue, need: Need) -> Ints:
    """The mask that allows all servers, and those that have the most copies for each."""
    copies = np.bincount(catalogue.vnfs["mask"], need.copies, len(catalogue.allowed))
    crowding = copies / np.maximum(catalogue.allowed.sum(axis=1), 1)
    crowded = np.argsort(-crowding, kind="stable")[:_MOST_MASKS]
    return np.union1d(crowded[copies[crowded] > 0], [0])


def _is_confined(catalogue: Catalogue, mask: int) -> Flags:
    """By VNF: whether it must be on that mask's servers."""
    may_leave = np.count_nonzero(catalogue.allowed[:, ~catalogue.allowed[mask]], axis=1)
    return np.take(may_leave, catalogue.vnfs["mask"]) == 0


def _classes(features: list[Floats | Flags]) -> Ints:
    """Number the servers, telling them apart by each feature in turn, as far as there is room."""
    member = np.zeros(len(features[0]), np.int64)
    for feature in features:
        if (room := _MOST_CLASSES // (member.max() + 1)) > 1 and (feature != feature[0]).any():
            rank = np.unique(feature, return_inverse=True)[1]
            member = member * room + rank * room // (rank.max() + 1)
            member = (np.bincount(member) > 0).cumsum()[member] - 1
    return member


def _rows(demand: Floats, need: Need, capacity: Floats, is_usable: Floats) -> Iterator[Floats]:
    """Yield shares of the need, by class: those of the servers in use add up to at least 1."""
    measures = [(need.copies.any(), np.ones(len(capacity)))]
    for asked, offered in zip(demand.T, capacity.T, strict=True):
        measures.append((need.copies @ asked, offered))
        if not len(need.lost):
            # Counted in whole multiples of a common size, a server may hold less.
            sizes, size_of = np.unique(asked, return_inverse=True)
            volume = np.bincount(size_of, need.copies * asked, len(sizes))
            common = np.argsort(-volume, kind="stable")[:_MOST_SIZES]
            for size in sizes[common[volume[common] > 0]]:
                measures.append((need.copies @ (asked // size), offered // size))
    for total, offered in measures:
        if total > 0 and (shares := np.minimum(offered * is_usable / total, 1)).any():
            yield shares
            yield from map(partial(_rounded, shares), np.unique(shares[shares > 0])[-_MOST_SIZES:])
            if need.has_spare:
                yield is_usable / (np.ceil(LEEWAY / shares.max()) + 1)


def _rounded(shares: Floats, unit: float) -> Floats:
    """A row that follows because servers are whole: the mixed-integer rounding in that unit."""
    needed = np.ceil(LEEWAY / unit)
    whole, rest = np.divmod(shares / unit, 1)
    return (whole + np.minimum(rest / (LEEWAY / unit - needed + 1), 1)) / needed


def _cover(price: Floats, rows: Floats, stock: Ints) -> tuple[float, Floats]:
    """Return the least cost, and what using one more server of each class adds to it."""
    needed, scale = 1 / rows.max(axis=1), price.max()
    if len(stock) == 1 or not scale:
        return float(min(needed.max(), stock.sum()) * scale), np.zeros(len(stock))
    from scipy.optimize import linprog

    rows, limits = rows * needed[:, None], np.transpose([0 * stock, stock])
    found = linprog(price / scale, -rows, -needed, bounds=limits)
    # Any values on the rows prove a bound, whatever the solver's tolerances.
    values = -scale * found.ineqlin.marginals.clip(max=0) if found.success else 0 * needed
    reduced = price - values @ rows
    return float(values @ needed + reduced.clip(max=0) @ stock), reduced.clip(min=0)
