"""The tables of failures that the state reads. A plane is the network as one failure leaves it."""

from dataclasses import replace

import numpy as np

from ....arrays import Flags, Floats, Ints, records
from ....network.fabric import Fabric, build_fabric
from ....network.network import Network
from ....network.routing.anycast import Anycast
from ....network.routing.ecmp import new_routes
from ....problem.catalogue import Catalogue
from ....problem.problem import Problem
from ....problem.room import NOWHERE
from ..state.records import CASUALTY, FEED, PLANE, PROTECTION, TURN, Failures
from .scenarios import Scenarios

_ROUTES_PER_NODE, _MOST_ROUTES, _STEPS_PER_ROUTE = 64, 2**17, 8


def failure_tables(
    scenarios: Scenarios, carried: Ints, watched: Flags, margins: Floats
) -> Failures:
    """Plane 0 is the whole network, and the `carried` failures follow."""
    problem, catalogue = scenarios.problem, scenarios.problem.catalogue
    is_protected, count = problem.tables.is_protected, len(carried) + bool(scenarios.elements)
    services = records(PROTECTION, len(catalogue.services) if count else 0)
    planes, (is_watched, is_cut_service) = (
        records(PLANE, count),
        np.zeros((2, count, len(services)), bool),
    )
    is_cut_source = np.zeros((count, len(catalogue.sources)), bool)
    for plane, number in enumerate(carried.tolist(), 1):
        effect, is_watched[plane] = scenarios.effects[number], watched[plane - 1, :-1]
        planes[plane] = scenarios.of_element[number], watched[plane - 1, -1], effect.parts_gateways
        is_cut_service[plane, effect.cut_services] = True
        is_cut_source[plane, effect.cut_sources] = True
    fabric, queue_in, anycast = _smallest_fabric(), np.zeros((0, 0), np.int32), problem.anycast
    if count:
        services["is_protected"], services["most_share"] = is_protected, scenarios.most_shares
        services["max_latency"] = catalogue.services["max_latency"] * (1 - margins)
        links = [np.ones(len(problem.network.links), bool), *map(scenarios.links_left, carried)]
        (fabric, queue_in), anycast = _side_by_side(problem, links), _nearest_in(problem, links)
    protected_pools = catalogue.vnfs["pool"][is_protected[catalogue.vnfs["service"]]]
    return Failures(
        start=scenarios.start,
        outside=scenarios.outside,
        services=services,
        is_protected_pool=np.isin(np.arange(len(catalogue.pools)), protected_pools),
        planes=planes,
        is_carried=~np.isin(np.arange(scenarios.count), np.delete(scenarios.of_element, carried)),
        is_watched=is_watched,
        is_cut_service=is_cut_service,
        is_cut_source=is_cut_source,
        queue_in=queue_in,
        fabric=fabric,
        anycast=anycast,
        routes=new_routes(fabric, 1, 1),
        first_casualty=np.full(scenarios.count, NOWHERE, np.int32),
        touched=np.zeros(scenarios.count, np.int32),
        casualties=np.zeros(0, CASUALTY),
        feeds=np.zeros(0, FEED),
        turns=np.zeros(len(catalogue.sources), TURN),
        shares=np.zeros(0),
    )


def with_space(failures: Failures, catalogue: Catalogue, slots: int, instances: int) -> Failures:
    """Return the tables for one thread, whose state has so many slots and instances."""
    if not len(failures.planes):
        return failures
    routes = min(_ROUTES_PER_NODE * len(failures.fabric.access), _MOST_ROUTES)
    sources = catalogue.services["end_source"] - catalogue.services["first_source"]
    return failures._replace(
        routes=new_routes(failures.fabric, routes, _STEPS_PER_ROUTE * routes),
        first_casualty=failures.first_casualty.copy(),
        touched=failures.touched.copy(),
        casualties=np.zeros(slots * np.diff(failures.start).max(), CASUALTY),
        feeds=np.zeros(instances * int(sources.max()), FEED),
        turns=failures.turns.copy(),
        shares=np.zeros(instances),
    )


def distances_over(problem: Problem, links: Flags) -> Floats:
    """By server and source: the route weight between them, over some of the links."""
    rest, sources = problem.network.with_links(links), np.unique(problem.catalogue.sources["node"])
    weights = None if rest.weight is None else rest.weight.tolist()
    distances = rest.graph.distances(sources.tolist(), range(rest.server_count), weights)
    return np.array(distances, float).T


def _side_by_side(problem: Problem, planes: list[Flags]) -> tuple[Fabric, Ints]:
    """Make one fabric of a copy of the network for each plane, so that one cache has all routes.

    Also return, by plane, where each of the problem's queues is in it.
    """
    network, servers, count = problem.network, problem.network.server_count, len(planes)
    nodes = np.arange(network.node_count)
    in_first = np.where(
        nodes < servers, nodes, nodes + (count - 1) * servers
    )  # Servers come first.
    per_plane = np.where(nodes < servers, servers, len(nodes) - servers)
    number = in_first + np.outer(np.arange(count), per_plane)
    origin, (plane, link) = np.argsort(number.ravel()) % len(nodes), np.nonzero(planes)
    whole = replace(
        network,
        names=[""] * len(origin),
        service_rate=network.service_rate[origin],
        queue_length=network.queue_length[origin],
        idle_power=network.idle_power[origin],
        active_power=network.active_power[origin],
        capacity=np.tile(network.capacity, count),
        links=number[plane[:, None], network.links[link]].astype(np.int32),
        delay=network.delay[link],
        weight=None if network.weight is None else network.weight[link],
        bandwidth=network.bandwidth[link],
        link_queue_length=network.link_queue_length[link],
    )
    ends = number[:, np.unique(problem.catalogue.gateways)].ravel().tolist()
    fabric = build_fabric(whole, ends, problem.fabric.packet_bits)
    queue_in = np.zeros((count, len(problem.fabric.access)), np.int32)
    queue_in[:, problem.fabric.queue_of] = fabric.queue_of[number]
    return fabric, queue_in


def _nearest_in(problem: Problem, planes: list[Flags]) -> Anycast:
    """Server `s` of plane `p` has the number `p * servers + s`."""
    if not len(problem.catalogue.sources):
        return problem.anycast
    table = np.concatenate([distances_over(problem, links) for links in planes])
    return Anycast(np.arange(len(table), dtype=np.uint32), np.ascontiguousarray(table))


def _smallest_fabric() -> Fabric:
    """A kernel needs one even where there is no plane."""
    one, no_links = np.ones(1), np.zeros((0, 2), np.int32)
    lone_server = Network([""], no_links, one[:0], one, one.astype(int), one, one, one, {}, {})
    return build_fabric(lone_server)
