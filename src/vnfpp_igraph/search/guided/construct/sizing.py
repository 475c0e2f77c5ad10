"""Sizes pools by an exact solve, as a planner would: the cheapest servers and copies that will do.

Sparing a copy under `--survive` takes every service of its pool to spread its traffic evenly over
one more server. Steps that change one instance at a time seldom get there.
"""

from math import ceil

import numpy as np
from numpy.random import Generator

from ....arrays import Flags, Floats, Ints
from ....network.network import TIE
from ....problem.catalogue import SIZE
from ....problem.layout import assembled, packed
from ....problem.pools import NO_POOL
from ..context import Context
from ..state.costs import LOAD_SLACK
from .steering import Chain, PoolSteering

# Beyond these it would take more than a few seconds. The variables are those of all attempts.
_MOST_SERVICES, _MOST_VARIABLES, _MOST_ATTEMPTS = 200, 900, 6
# The program chooses among so many servers, or this many times as many as the copies fill.
_FEW_SERVERS, _CHOICE = 24, 2.5
# The fuller the copies, the more instances it takes to load them evenly. If those are more than
# this, the fullest pools get a further copy in the next attempt.
_FEW_INSTANCES, _INSTANCES_EACH = 600, 4
# A limit on nodes, and not on seconds, lets a seed repeat.
_OPTIONS: dict[str, float | str] = {
    "output_flag": False,
    "parallel": "off",
    "mip_max_nodes": 500,
    "mip_rel_gap": 2e-3,
}


def sized_exactly(context: Context, random: Generator) -> Ints | None:
    """Return a layout, if the problem is of that kind. It heeds only room, labels and loads.

    Services that cannot be steered freely are left unplaced, with room kept for them.
    """
    catalogue, table = context.engine.catalogue, context.engine.catalogue.services
    if not context.has_pools or not context.carried.scenarios.domains:
        return None
    is_steered = _steerable(context)
    if len(table) > _MOST_SERVICES or not is_steered.any():
        return None
    own, allocation = np.flatnonzero(catalogue.vnfs["pool"] == NO_POOL), context.allocation
    kinds = np.append(catalogue.pools["vnf"], own)
    share = allocation.pooled_footprint + allocation.footprint @ allocation.floor
    count = max(int(_CHOICE * share * len(context.server_cost)), _FEW_SERVERS)
    candidates = _candidates(context)[:count]
    attempts = min(_MOST_VARIABLES // (len(kinds) * len(candidates)), _MOST_ATTEMPTS)
    pools, loads = len(catalogue.pools), context.pool_loads.offered / _full_loads(context)
    instances = 1 / context.carried.scenarios.most_shares[catalogue.vnfs["service"][own]]
    needed = np.ceil(np.append(loads, instances) / LOAD_SLACK).clip(1)
    for _ in range(attempts):
        copies = _cheapest_copies(context, kinds, candidates, needed)
        if copies is None:
            break
        is_used = copies[:pools].any(axis=0)
        layout = _steered(context, is_steered, candidates[is_used], copies[:pools, is_used], random)
        if layout is not None:
            return layout
        needed[np.argsort(-loads / needed[:pools], kind="stable")[: ceil(pools / attempts)]] += 1
    return None


def _steerable(context: Context) -> Flags:
    """By service: whether it may have any paths through its pools, and weights alone divide it."""
    catalogue, away = context.engine.catalogue, context.engine.problem.anycast.weights
    is_pooled = catalogue.vnfs["pool"] != NO_POOL
    is_free = np.logical_and.reduceat(is_pooled, catalogue.services["first_vnf"])
    is_free &= (catalogue.spread_groups < 0).all(axis=0)
    is_nearer_some = (away > away.min(axis=0, initial=np.inf) * (1 + TIE)).any(axis=0)
    is_free[catalogue.source_service[is_nearer_some[catalogue.sources["column"]]]] = False
    return is_free


def _steered(
    context: Context, is_steered: Flags, servers: Ints, copies: Ints, random: Generator
) -> Ints | None:
    """The layout with those copies, unless it takes too many instances."""
    table, chosen = context.engine.catalogue.services, np.flatnonzero(is_steered)
    steering = PoolSteering(copies, _left_by_failures(context, servers), random)
    steered = steering.paths_of(_chains(context), chosen.tolist()) or []
    counts = [len(paths.weights) for paths in steered]
    if not 0 < sum(counts) <= _FEW_INSTANCES + _INSTANCES_EACH * len(chosen):
        return None
    services = np.repeat(chosen, counts)
    stops = servers[np.concatenate([paths.stops.ravel() for paths in steered])]
    others = np.repeat(np.arange(len(table)), context.allocation.floor * ~is_steered)
    pool, column = np.nonzero(copies)
    return assembled(
        np.append(
            packed(services, table["length"][services], stops), context.unplaced_instances(others)
        ),
        np.concatenate([*(paths.weights for paths in steered), np.ones(len(others))]),
        np.column_stack([pool, servers[column], copies[pool, column]]),
    )


def _chains(context: Context) -> list[Chain]:
    """Of each service, the VNFs that are pooled."""
    table, vnfs = context.engine.catalogue.services, context.engine.catalogue.vnfs
    vnfs = vnfs[vnfs["pool"] != NO_POOL]
    loads = table["arrival_rate"][vnfs["service"]] * vnfs["gain"] * vnfs["work"]
    loads /= _full_loads(context)[vnfs["pool"]]
    starts = np.searchsorted(vnfs["service"], np.arange(1, len(table)))
    pools_and_loads = (np.split(each, starts) for each in (vnfs["pool"], loads))
    return list(map(Chain, *pools_and_loads, table["min_instances"], table["max_instances"]))


def _full_loads(context: Context) -> Floats:
    """By pool: the most that one copy may carry."""
    return context.pool_loads.full_copies(context.pool_loads.levels[-1])["load"]


def _candidates(context: Context) -> Ints:
    """All the servers: the cheapest of each model in turn, from the failure domains in turn."""
    catalogue, tour = context.engine.catalogue, context.tours[0]
    features = np.column_stack([catalogue.capacity, catalogue.allowed.T])[tour]
    model = np.unique(features, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(context.server_cost[tour], kind="stable")
    tour, model = tour[order], model[order]
    domain = context.carried.scenarios.domain_of[tour]
    order = np.argsort(_turns(model * (domain.max() + 1) + domain), kind="stable")
    return tour[order][np.argsort(_turns(model[order]), kind="stable")]


def _turns(groups: Ints) -> Ints:
    """For each item, how many of its group come before it."""
    order = np.argsort(groups, kind="stable")
    turns = np.empty_like(order)
    turns[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return turns


def _cheapest_copies(context: Context, vnfs: Ints, servers: Ints, needed: Floats) -> Ints | None:
    """By VNF and server, such that each failure leaves the `needed` copies of each."""
    import highspy

    catalogue, program = context.engine.catalogue, highspy.Highs()
    for option, value in _OPTIONS.items():
        program.setOptionValue(option, value)
    most = needed[:, None] * catalogue.allowed[catalogue.vnfs["mask"][vnfs]][:, servers]
    copies = program.addIntegrals(*most.shape, ub=most.ravel().tolist())
    totals, is_used = program.addIntegrals(len(vnfs)), program.addBinaries(len(servers))
    program.addConstrs(totals == copies.sum(axis=1))
    for is_left in _left_by_failures(context, servers):
        program.addConstrs(totals - copies[:, ~is_left].sum(axis=1) >= needed)
    for demand, capacity in zip(
        catalogue.demand[vnfs].T, catalogue.capacity[servers].T, strict=True
    ):
        unit = demand.max() or 1.0
        program.addConstrs(demand / unit @ copies <= capacity / unit * is_used)
    of_copies, of_servers = _costs(context, vnfs, servers, needed)
    program.minimize((of_copies * copies).sum() + (of_servers * is_used).sum())
    return program.vals(copies).round().astype(int) if program.getSolution().value_valid else None


def _left_by_failures(context: Context, servers: Ints) -> Flags:
    """A row for each distinct set of the servers that is left, with nothing failed too."""
    scenarios = context.carried.scenarios
    are_left = np.ones((scenarios.count, len(servers)), bool)
    for column, server in enumerate(servers):
        entries = scenarios.outside[scenarios.start[server] : scenarios.start[server + 1]]
        are_left[entries["scenario"], column] = False
    return np.unique(are_left[are_left.any(axis=1)], axis=0)


def _costs(context: Context, kinds: Ints, servers: Ints, needed: Floats) -> tuple[Floats, Floats]:
    """Of a copy of each kind on each server, and then of each server."""
    catalogue, network = context.engine.catalogue, context.engine.network
    tariff, vnfs = context.engine.problem.tariff, catalogue.vnfs
    rates = catalogue.services["arrival_rate"][vnfs["service"]] * vnfs["gain"]
    loads = np.bincount(context.engine.problem.pools.kind_of, rates / vnfs["service_rate"])
    busy = loads[kinds] / (needed + 1)
    power = (network.active_power - network.idle_power)[servers].clip(0)
    per_size = tariff.per_watt * power / np.maximum(catalogue.capacity[servers, SIZE], 1e-200)
    work = np.outer(busy * catalogue.demand[kinds, SIZE], per_size)
    fixed = tariff.per_watt * network.idle_power[: network.server_count] + tariff.per_server
    return context.measures.copy_price[kinds][:, None] + work, fixed[servers]
