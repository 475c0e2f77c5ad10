"""Finds latency limits that are below the quickest way round a failure, by a suitable server."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...network.network import Network
from ...problem.catalogue import NO_NODE
from ...problem.problem import Problem
from ...units.readable import readable
from .demands import Demands
from .elements import NO_LINK, Element
from .remains import Remains

# A search takes time in proportion to the links, so a large network gets few.
_LINKS_IN_ALL_SEARCHES = 3_000_000
# Relative, and more than the checker allows.
_TOLERANCE = 1e-6


class _Trip(NamedTuple):
    entry: int  # a node or `NO_NODE`, like the next
    egress: int
    servers: int  # the set, of which it must pass one


def too_slow(
    problem: Problem, demands: Demands, remains: Remains, elements: list[Element]
) -> Iterator[str]:
    """Only a failure on a trip's quickest way can make it slower."""
    network, limit = problem.network, problem.catalogue.services["max_latency"]
    searches = _LINKS_IN_ALL_SEARCHES // max(len(network.links), 1)
    flows_of = dict(list(_flows_by_trip(problem, demands).items())[: searches // 8])
    if not flows_of:
        return
    half = 0.5 / network.service_rate  # A link is charged half of each end's time.
    times, own = network.delay + half[network.links].sum(axis=1), problem.catalogue.own_time
    crossing = _trips_by_part(network, demands, times, list(flows_of))
    text, named = partial(readable, unit=problem.units.get("latency"), digits=4), set()
    for element in elements:
        nodes, link = element.damage
        parts = nodes if link == NO_LINK else [~link]
        trips = list(dict.fromkeys(trip for part in parts for trip in crossing.get(part, ())))
        searches -= len(_ends_of(trips))
        if not trips or searches < 0:
            continue
        left = set(demands.flows_left(remains.effect(element.damage)).tolist())
        rest = np.where(remains.cut_links(element.damage), np.inf, times)
        for trip, by_server in zip(
            trips, _times_by_server(network, demands, rest, trips), strict=True
        ):
            for flow in sorted(left & flows_of[trip]):
                service = demands.service[flow]
                least = own[service] + by_server.min()
                if least > limit[service] * (1 + _TOLERANCE) and service not in named:
                    named.add(service)
                    origin = f" from {network.names[trip.entry]!r}" * (trip.entry != NO_NODE)
                    yield (
                        f"If {element} fails, service {problem.services[service].name!r} takes at "
                        f"least {text(least)}{origin} by the quickest way that is left, and its "
                        f"max_latency is {text(limit[service])}. Raise the limit, add a link, or "
                        "give it `survive: false`."
                    )


def _flows_by_trip(problem: Problem, demands: Demands) -> dict[_Trip, set[int]]:
    is_limited = np.isfinite(problem.catalogue.services["max_latency"])
    is_limited &= problem.tables.is_protected & demands.is_anchored
    flows: dict[_Trip, set[int]] = defaultdict(set)
    for flow in np.flatnonzero(is_limited[demands.service]).tolist():
        first, end = problem.inputs.first_vnf[demands.service[flow] :][:2]
        for servers in sorted(set(demands.set_of[first:end].tolist())):
            flows[_Trip(int(demands.entry[flow]), int(demands.egress[flow]), servers)].add(flow)
    return flows


def _trips_by_part(
    network: Network, demands: Demands, times: Floats, trips: list[_Trip]
) -> dict[int, list[_Trip]]:
    """List the trips by the nodes of their quickest ways, and by the complements of the links."""
    crossing, weights = defaultdict(list), times.tolist()
    for trip, by_server in zip(
        trips, _times_by_server(network, demands, times, trips), strict=True
    ):
        server = int(by_server.argmin())
        crossing[server].append(trip)
        for end in _ends_of([trip]):
            links = network.graph.get_shortest_path(end, server, weights, output="epath")
            for part in {*network.links[links].ravel().tolist(), *(~link for link in links)}:
                crossing[part].append(trip)
    return crossing


def _times_by_server(
    network: Network, demands: Demands, times: Floats, trips: list[_Trip]
) -> Iterator[Floats]:
    ends = _ends_of(trips)
    found = network.graph.distances(ends, range(network.server_count), times.tolist())
    away = dict(zip(ends, np.array(found), strict=True)) | {NO_NODE: 0.0}
    for entry, egress, servers in trips:
        yield np.where(demands.suitable[servers], away[entry] + away[egress], np.inf)


def _ends_of(trips: list[_Trip]) -> list[int]:
    return sorted({end for trip in trips for end in trip[:2]} - {NO_NODE})
