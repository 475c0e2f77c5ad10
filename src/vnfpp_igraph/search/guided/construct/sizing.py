"""Sizes pools by an exact solve, as a planner would: the cheapest servers and copies that will do.

Sparing a copy under `--survive` takes every service of its pool to spread its traffic evenly over
one more server. Steps that change one instance at a time seldom get there.
"""

import numpy as np
from numpy.random import Generator

from ....arrays import Flags, Floats, Ints
from ....problem.catalogue import SIZE
from ....problem.layout import assembled, packed
from ....problem.pools import NO_POOL
from ..context import Context
from ..state.costs import LOAD_SLACK
from .steering import Chain, PoolSteering

_MOST_SERVICES, _MOST_POOLS = 200, 24
# The program chooses among so many servers, or this many times as many as the copies fill.
_FEW_SERVERS, _CHOICE, _MOST_SERVERS = 24, 3, 72
# The fuller the copies, the more instances it takes to load them evenly. If those are more than
# this, the fullest pool gets a further copy, up to so many times.
_FEW_INSTANCES, _INSTANCES_EACH, _MOST_FURTHER = 600, 4, 6
# A limit on nodes, and not on seconds, lets a seed repeat. After presolving, HiGHS can print a line
# of its own, which would spoil the output of `--json`.
_OPTIONS = {"node_limit": 200, "mip_rel_gap": 2e-3, "presolve": False}


def sized_exactly(context: Context, random: Generator) -> Ints | None:
    """Return a layout, if the problem is of that kind. It heeds only room, labels and loads."""
    catalogue, table = context.engine.catalogue, context.engine.catalogue.services
    filled = context.allocation.pooled_footprint * len(context.server_cost)
    if (
        not context.carried.scenarios.domains
        or (catalogue.vnfs["pool"] == NO_POOL).any()
        or len(table) > _MOST_SERVICES
        or len(catalogue.pools) > _MOST_POOLS
        or 2 * filled > _MOST_SERVERS
    ):
        return None
    count = np.clip(int(_CHOICE * filled), _FEW_SERVERS, _MOST_SERVERS)
    candidates = _candidates(context)[:count]
    loads = context.pool_loads.offered / _full_loads(context)
    needed = np.ceil(loads / LOAD_SLACK).clip(1)
    for _ in range(1 + _MOST_FURTHER):
        copies = _cheapest_copies(context, candidates, needed)
        if copies is None:
            break
        is_used = copies.any(axis=0)
        layout = _steered(context, candidates[is_used], copies[:, is_used], random)
        if layout is not None:
            return layout
        needed[np.argmax(loads / needed)] += 1
    return None


def _steered(context: Context, servers: Ints, copies: Ints, random: Generator) -> Ints | None:
    """The layout with those copies, unless it takes too many instances."""
    table, are_left = context.engine.catalogue.services, _left_by_failures(context, servers)
    steering = PoolSteering(copies, are_left, random).paths_of(_chains(context)) or []
    counts = [len(paths.weights) for paths in steering]
    if not 0 < sum(counts) <= _FEW_INSTANCES + _INSTANCES_EACH * len(table):
        return None
    services = np.repeat(np.arange(len(table)), counts)
    stops = np.concatenate([paths.stops.ravel() for paths in steering])
    pool, column = np.nonzero(copies)
    return assembled(
        packed(services, table["length"][services], servers[stops]),
        np.concatenate([paths.weights for paths in steering], dtype=float),
        np.column_stack([pool, servers[column], copies[pool, column]]),
    )


def _chains(context: Context) -> list[Chain]:
    table, vnfs = context.engine.catalogue.services, context.engine.catalogue.vnfs
    loads = table["arrival_rate"][vnfs["service"]] * vnfs["gain"] * vnfs["work"]
    loads /= _full_loads(context)[vnfs["pool"]]
    pools_and_loads = (np.split(each, table["first_vnf"][1:]) for each in (vnfs["pool"], loads))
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


def _cheapest_copies(context: Context, servers: Ints, needed: Floats) -> Ints | None:
    """By pool and server, such that each failure leaves each pool the `needed` copies.

    The program's last variables say whether each server is used.
    """
    from scipy.optimize import LinearConstraint, milp

    catalogue = context.engine.catalogue
    vnf, each_server = catalogue.pools["vnf"], np.eye(len(servers))
    are_left = _left_by_failures(context, servers)

    enough = np.kron(np.eye(len(vnf)), are_left)
    enough = np.column_stack([enough, np.zeros((len(enough), len(servers)))])
    least = needed.repeat(len(are_left))
    supplies = np.vstack([np.diag(each) for each in catalogue.capacity[servers].T])
    room = np.column_stack([np.kron(catalogue.demand[vnf].T, each_server), -supplies])
    room /= np.maximum(np.abs(room).max(axis=1, keepdims=True), 1e-200)
    is_allowed = catalogue.allowed[catalogue.vnfs["mask"][vnf]][:, servers]
    found = milp(
        _costs(context, servers, needed),
        constraints=[LinearConstraint(enough, least), LinearConstraint(room, ub=0)],
        integrality=1,
        bounds=(0, np.append(needed[:, None] * is_allowed, np.ones(len(servers)))),
        options=dict(_OPTIONS),
    ).x
    return None if found is None else found.round().astype(int).reshape(-1, len(servers))[:-1]


def _left_by_failures(context: Context, servers: Ints) -> Flags:
    """A row for each distinct set of the servers that is left, with nothing failed too."""
    scenarios = context.carried.scenarios
    are_left = np.ones((scenarios.count, len(servers)), bool)
    for column, server in enumerate(servers):
        entries = scenarios.outside[scenarios.start[server] : scenarios.start[server + 1]]
        are_left[entries["scenario"], column] = False
    return np.unique(are_left[are_left.any(axis=1)], axis=0)


def _costs(context: Context, servers: Ints, needed: Floats) -> Floats:
    """Of a copy of each pool on each server, and then of each server."""
    catalogue, network = context.engine.catalogue, context.engine.network
    tariff, vnf = context.engine.problem.tariff, catalogue.pools["vnf"]
    busy = context.pool_loads.offered / catalogue.pools["service_rate"] / (needed + 1)
    power = (network.active_power - network.idle_power)[servers].clip(0)
    per_size = tariff.per_watt * power / np.maximum(catalogue.capacity[servers, SIZE], 1e-200)
    work = np.outer(busy * catalogue.demand[vnf, SIZE], per_size)
    fixed = tariff.per_watt * network.idle_power[: network.server_count] + tariff.per_server
    return np.append(context.measures.copy_price[vnf][:, None] + work, fixed[servers])
