"""The fewest copies that a placement can have: in all, and on some of the servers.

- Load and loss. A VNF or a pool needs copies enough to keep its `max_load`, and to deliver all but
  what its services' `max_loss` allows. Equal shares deliver most.
- Latency. A service needs instances enough for its bound to be within its `max_latency`. Each of
  its sources also needs an instance in the *region* of servers by which the trip is quick enough.
  Regions that share no server need one each.
- Failures. If k failures of one kind can between them take any server, and each must leave m
  copies, there are at least m + m / (k - 1). Here m carries the protected traffic that none of them
  cuts off.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...limits import MAX_INSTANCES
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from ...verify.failures.demands import Demands
from ...verify.failures.elements import elements_of
from ...verify.failures.remains import Effect, Remains
from .outline import Outline
from .stages import LEEWAY, queue_loss
from .trips import trips_by_server

_MOST_DOMAINS, _MOST_REGIONS, _MOST_ENTRIES = 16, 64, 2_000_000
# The scorer's figures are no more exact than this.
_UNSEEN_LOSS = 1e-9
_NO_SERVERS = np.zeros(0, np.int64)


class Need(NamedTuple):
    """There are so many `copies` of each VNF outside the servers `lost`. A pool's are at its first.

    With `has_spare`, that holds whichever other server is lost too.
    """

    copies: Floats
    lost: Ints = _NO_SERVERS
    has_spare: bool = False


def needs_of(problem: Problem, outline: Outline, instances: Ints) -> list[Need]:
    """The first is for all the servers. Each service has at least so many `instances`."""
    vnfs = problem.catalogue.vnfs
    regions, instances = _regions_within_latency(problem, outline), instances.copy()
    for service, of_sources in regions.items():
        instances[service] = max(instances[service], _count_disjoint(of_sources))
    copies = _copies_for(problem, np.ones(len(instances)), instances)
    needs = list(_inside_regions(problem, regions))
    for kept, failures, of_domains in _after_failures(problem):
        # Each copy is lost in some failure, so one failure takes at least an even share of them.
        copies = np.maximum(copies, kept + np.ceil(kept / max(failures - 1, 1)))
        needs += of_domains or [Need(kept, has_spare=True)]
    instances = np.where(vnfs["pool"] == NO_POOL, copies, instances[vnfs["service"]])
    instances = np.maximum.reduceat(instances, problem.catalogue.services["first_vnf"])
    return [Need(copies), *needs, *_outside_spread_domains(problem, instances)]


def _copies_for(problem: Problem, shares: Floats, instances: Ints | Flags) -> Floats:
    """By VNF: the copies that take these shares of the services' traffic within the limits.

    A queue delivers no more of unequal shares than of equal ones, and no more if it is sent less.
    """
    catalogue, kind = problem.catalogue, problem.pools.kind_of
    table, vnfs, service = catalogue.services, catalogue.vnfs, catalogue.vnfs["service"]
    loads = (table["arrival_rate"] * shares)[service] * vnfs["gain"] / vnfs["service_rate"]
    load = np.bincount(kind, loads, len(kind))
    may_lose = np.bincount(kind, loads * table["max_loss"].clip(max=1)[service] / LEEWAY, len(kind))
    is_used = np.bincount(kind, (instances > 0)[service], len(kind)) > 0
    least = np.maximum(np.ceil(load * LEEWAY / vnfs["max_load"]), is_used)

    rows = np.flatnonzero(may_lose < load)
    low, high = least[rows], np.maximum(least[rows], MAX_INSTANCES)
    while len(rows):
        tried = np.minimum(low + (low - least[rows]), (low + high) // 2)
        loss = queue_loss(catalogue, vnfs[rows], vnfs["service_rate"][rows] * load[rows] / tried)
        is_enough = loss <= may_lose[rows] / load[rows] + _UNSEEN_LOSS
        low, high = np.where(is_enough, low, tried + 1), np.where(is_enough, tried, high)
        least[rows[low >= high]] = high[low >= high]
        rows, low, high = (each[low < high] for each in (rows, low, high))

    is_own = vnfs["pool"] == NO_POOL
    instances = np.maximum(np.maximum.reduceat(least * is_own, table["first_vnf"]), instances)
    return np.where(is_own, instances[service], least)


def _regions_within_latency(problem: Problem, outline: Outline) -> dict[int, Flags]:
    """By service, source and server: some instance lies wholly in each source's region."""
    catalogue, table = problem.catalogue, problem.catalogue.services
    spare_time = table["max_latency"] / LEEWAY - catalogue.own_time
    chosen = np.flatnonzero(np.isfinite(spare_time))
    flows = np.maximum(table["end_source"] - table["first_source"], 1)[chosen]
    chosen = chosen[flows.cumsum() * len(catalogue.capacity) <= _MOST_ENTRIES]
    trips = zip(chosen.tolist(), trips_by_server(problem, outline, chosen), strict=False)
    return {service: each <= spare_time[service] for service, each in trips}


def _count_disjoint(regions: Flags) -> int:
    count, is_taken = 0, np.zeros(regions.shape[1], bool)
    for region in sorted(regions, key=np.count_nonzero):
        if not (region & is_taken).any():
            count, is_taken = count + 1, is_taken | region
    return count


def _inside_regions(problem: Problem, regions: dict[int, Flags]) -> Iterator[Need]:
    """Each of the smallest regions holds an instance of every service with a region within it."""
    if not regions:
        return
    every, services = np.concatenate(list(regions.values())), len(problem.services)
    service = np.repeat(list(regions), [len(each) for each in regions.values()])
    distinct = {region.tobytes(): region for region in every if not region.all()}
    for region in sorted(distinct.values(), key=np.count_nonzero)[:_MOST_REGIONS]:
        is_inside = np.isin(np.arange(services), service[~(every & ~region).any(axis=1)])
        yield Need(_copies_for(problem, np.zeros(services), is_inside), np.flatnonzero(~region))


def _after_failures(problem: Problem) -> Iterator[tuple[Floats, int, list[Need]]]:
    """For each kind of failure that can take any server, yield what must be left after each.

    With that go the number of failures that take some, and the needs after the largest of those,
    unless each takes just one.
    """
    if not problem.options.survive:
        return
    servers, remains = problem.network.server_count, Remains(problem)
    demands, is_protected = Demands(problem), problem.tables.is_protected
    is_anchored = demands.is_anchored[is_protected].all()

    def copies_after(effects: list[Effect]) -> Floats:
        shares = is_protected.astype(float)
        for effect in effects:
            if len(effect.cut_services) or len(effect.cut_sources):
                shares = np.minimum(shares, demands.shares_left(effect))
        return _copies_for(problem, shares, shares > 0)

    elements = elements_of(problem.network, problem.options.survive)
    for _, of_kind in groupby(elements, lambda element: element.kind):
        effects = (remains.effect(element.damage) for element in of_kind)
        losses = [(each, each.lost_servers(servers, is_anchored)) for each in effects]
        losses = sorted((each for each in losses if len(each[1])), key=lambda each: -len(each[1]))
        if losses and len(np.unique(np.concatenate([lost for _, lost in losses]))) == servers:
            largest = losses[: _MOST_DOMAINS * (len(losses[0][1]) > 1)]
            of_domains = [Need(copies_after([effect]), lost) for effect, lost in largest]
            yield copies_after([effect for effect, _ in losses]), len(losses), of_domains


def _outside_spread_domains(problem: Problem, instances: Ints) -> Iterator[Need]:
    """A domain has at most one of a spread service's instances."""
    catalogue = problem.catalogue
    for groups, domain in zip(catalogue.spread_groups, catalogue.spread_domains, strict=True):
        copies = _copies_for(problem, np.zeros(len(instances)), (instances - 1) * (groups >= 0))
        if domain.max() < _MOST_DOMAINS:
            yield from (Need(copies, np.flatnonzero(domain == n)) for n in np.unique(domain))
        else:
            yield Need(copies, has_spare=True)
