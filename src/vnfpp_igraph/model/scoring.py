"""Scores layouts: mean latency, mean loss, energy, and how far they are from feasible."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Records, starts_of
from ..compiler.decorators import inlined, kernel, routine
from ..network.fabric import QUEUE, Fabric
from ..network.routing.ecmp import Routes, forget_routes, new_routes
from ..problem.catalogue import Catalogue
from ..problem.layout import (
    NO_COPY,
    NO_ROWS,
    has_tail,
    paths_in,
    placed_columns,
    pool_copies,
    service_at,
    services_in,
    stop_rows,
    weights_in,
)
from ..problem.problem import Problem
from ..problem.room import Room, count_misfits, new_room, with_positions
from .acceleration import new_iteration
from .chains import new_memo
from .feeds import FEEDS_FULL, find_feeds, new_feeds, score_sources, with_instances, with_more_feeds
from .fixed_point import (
    IS_LOSSY,
    LOSSY,
    Settling,
    clear_loads,
    lossless_waits,
    send_all,
    settle,
    thresholds_of,
)
from .legs import link_excess
from .lossless import NO_SPACE, Lossless, new_lossless, recall_chains, send_lossless
from .pool_queues import PoolQueues, charge_pools, copy_loads, describe_queues
from .power import class_power, is_on
from .traffic import (
    INSTANCE,
    LOAD,
    NO_VNFS,
    SERVICE_SCORE,
    Traffic,
    find_legs,
    find_stops,
    has_equal_instances,
    list_instances,
)

# The columns of a table of scores.
LATENCY, LOSS, ENERGY, VIOLATION, UNSETTLED, SERVERS_ON = range(6)
SCORE_COLUMNS = 6

# To how many others a gate is expected to have routes.
_PARTNERS, _PARTNERS_OF_SOURCES = 64, 400
_MOST_ROUTE_SLOTS = 2**21 - 1
_MOST_ROUTE_STEPS = 2**22
_NO_WEIGHTS = np.zeros(0)
# Relative, and less than the checker allows.
_TOLERANCE = 5e-10


class Scorer:
    """One thread's scorer. After `score`, `traffic` holds the details of the last layout."""

    def __init__(self, problem: Problem) -> None:
        self.catalogue, self.fabric = catalogue, fabric = problem.catalogue, problem.fabric
        self._pools, self._room = problem.pools, new_room(catalogue)
        self._has_latency_limits = bool(np.isfinite(catalogue.services["max_latency"]).any())
        gates = int(np.count_nonzero(np.diff(fabric.start)))
        partners = _PARTNERS_OF_SOURCES if len(catalogue.sources) else _PARTNERS
        slots = min(2 * gates * min(gates, partners) + 2, _MOST_ROUTE_SLOTS)
        self.routes = new_routes(fabric, slots, min(64 * slots, _MOST_ROUTE_STEPS))
        self._make_queues(0)
        self._lossless = new_lossless(catalogue, fabric)
        self.traffic = Traffic(
            loads=self._loads,
            services=np.zeros(len(catalogue.services), SERVICE_SCORE),
            memo=new_memo(catalogue),
            feeds=new_feeds(catalogue, problem.anycast),
            weights=_NO_WEIGHTS,
            pools=PoolQueues(NO_ROWS, self._queues[:0], self._loads[:0], np.zeros(0, np.int32)),
            **_space_for_layout(0),
        )

    def set_traffic(self, catalogue: Catalogue) -> None:
        """Go on with a catalogue that differs only in its traffic, and keep the routes."""
        self.catalogue = catalogue
        self._lossless.walks["copies"] = 0

    def score(self, layouts: Sequence[Ints]) -> Floats:
        """Return a row of scores for each layout."""
        lengths = [len(layout) for layout in layouts]
        return self.score_joined(np.concatenate(layouts), starts_of(lengths), by_service=True)

    def score_joined(
        self, layouts: Ints, starts: Ints, by_service: bool = False, is_admitted: bool = False
    ) -> Floats:
        """Score layouts that lie end to end in one array.

        `is_admitted` promises that each VNF was placed where it `fits`, so none is tried again.
        """
        scores = np.zeros((len(starts) - 1, SCORE_COLUMNS))
        by_service |= self._has_latency_limits
        if self._pools.names or (not is_admitted and _has_any_tail(layouts, starts)):
            for row in range(len(scores)):
                layout = layouts[starts[row] : starts[row + 1]]
                self._score_parts(layout, scores[row : row + 1], by_service)
        else:
            if len(self.traffic.weights):
                self.traffic = self.traffic._replace(weights=_NO_WEIGHTS)
            self._score_paths(layouts, starts, scores, self.fabric, by_service, is_admitted)
        return scores

    def instance_shares(self, layout: Ints) -> Floats:
        """Each instance's share of its service's traffic. The layout must be the last scored."""
        traffic, services = self.traffic, services_in(layout)
        if not (len(self.catalogue.sources) or len(traffic.weights)):
            return 1 / traffic.services["instances"][services]
        return traffic.feeds.entries["share"][
            np.argsort(traffic.instances["start"][: len(services)])
        ]

    def vnf_loads(self, layout: Ints) -> Floats:
        """By placed VNF of the last layout: the load of its copy; infinite if there is none."""
        services, vnfs = self.catalogue.services, self.catalogue.vnfs
        instance, service, link, _ = placed_columns(layout)
        vnf, row = self._pools.first_vnf[service] + link, stop_rows(layout, self._pools)
        entering = services["arrival_rate"][service] * self.instance_shares(layout)[instance]
        load: Floats = entering * vnfs["gain"][vnf] / vnfs["service_rate"][vnf]
        load[row >= 0], load[row == NO_COPY] = copy_loads(self.traffic.pools)[row[row >= 0]], np.inf
        return load

    def _score_parts(self, layout: Ints, scores: Floats, by_service: bool) -> None:
        """Score one layout that may have weights or pools, whose queues follow the network's."""
        paths, rows = paths_in(layout), np.array(pool_copies(layout, self._pools), np.int32)
        first, traffic = len(self.fabric.queues), self.traffic
        end = first + len(rows)
        if end > len(self._queues):
            self._make_queues(2 * len(rows))
        stops = traffic.pools.stops
        stops = stops if len(stops) >= len(paths) else np.zeros(2 * len(paths), np.int32)
        pools = PoolQueues(rows, self._queues[first:end], self._loads[first:end], stops)
        describe_queues(self.catalogue, pools)
        self._settling.thresholds[first:end] = thresholds_of(pools.queues)
        weights = weights_in(layout) if len(rows) or has_tail(layout) else _NO_WEIGHTS
        self.traffic = traffic._replace(loads=self._loads[:end], weights=weights, pools=pools)
        fabric = self.fabric._replace(queues=self._queues[:end])
        self._score_paths(paths, np.array([0, len(paths)]), scores, fabric, by_service, False)
        self.traffic = self.traffic._replace(loads=self._loads[:first])

    def _make_queues(self, pool_rows: int) -> None:
        network = self.fabric.queues
        self._queues = (
            np.concatenate([network, np.zeros(pool_rows, QUEUE)], dtype=QUEUE)
            if pool_rows
            else network
        )
        self._loads = np.zeros(count := len(self._queues), LOAD)
        thresholds = np.resize(thresholds_of(network), count)
        self._settling = Settling(thresholds, np.zeros(count, LOSSY), new_iteration(count))

    def _score_paths(
        self,
        layouts: Ints,
        starts: Ints,
        scores: Floats,
        fabric: Fabric,
        by_service: bool,
        is_admitted: bool,
    ) -> None:
        done = 0
        while True:
            done = _score_layouts(
                layouts,
                starts,
                done,
                scores,
                self.catalogue,
                fabric,
                self.routes,
                self.traffic,
                self._settling,
                self._lossless,
                self._room,
                by_service,
                is_admitted,
            )
            if done == len(scores):
                return
            length = starts[done + 1] - starts[done]
            if length > len(self.traffic.legs):
                space = _space_for_layout(length + length // 2)
                feeds = with_instances(self.traffic.feeds, len(space["instances"]))
                self.traffic = self.traffic._replace(feeds=feeds, **space)
                self._room = with_positions(self._room, self.catalogue, len(self.traffic.legs))
            elif self.traffic.feeds.used[0] == FEEDS_FULL:
                self.traffic = self.traffic._replace(feeds=with_more_feeds(self.traffic.feeds))
            else:
                self._grow_routes()

    def _grow_routes(self) -> None:
        slots, steps = len(self.routes.known), len(self.routes.steps)
        if 2 * self.routes.use[0]["routes"] >= slots:
            self.routes = new_routes(self.fabric, 4 * slots - 1, steps)
        else:
            self.routes = new_routes(self.fabric, slots - 1, 2 * steps)


def _has_any_tail(layouts: Ints, starts: Ints) -> bool:
    return any(has_tail(layouts[start:end]) for start, end in pairwise(starts.tolist()))


def _space_for_layout(length: int) -> dict[str, Any]:
    return {
        "instances": np.zeros(length // 2, INSTANCE),
        "chosen": np.zeros(length // 2 + 1, np.int32),
        "legs": np.zeros(length, np.int32),
    }


@kernel
def _score_layouts(
    layouts: Ints,
    starts: Ints,
    first: int,
    scores: Floats,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
    settling: Settling,
    lossless: Lossless,
    room: Room,
    by_service: bool,
    is_admitted: bool,
) -> int:
    """Score the layouts from `first` on. Return the number of the first that needs more space."""
    row, is_retry = first, False
    while row < len(scores):
        layout = layouts[starts[row] : starts[row + 1]]
        if len(layout) > len(traffic.legs):
            break
        if _score(
            layout, scores[row], catalogue, fabric, routes, traffic, settling, lossless, by_service
        ):
            if not is_admitted:
                scores[row, VIOLATION] += count_misfits(catalogue, room, layout, traffic.pools.rows)
            row, is_retry = row + 1, False
        elif is_retry:
            break
        else:
            forget_routes(routes)
            is_retry = True
    return row


@routine
def _score(
    layout: Ints,
    scores: Floats,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
    settling: Settling,
    lossless: Lossless,
    by_service: bool,
) -> bool:
    """Write a layout's row of scores, and tell whether its routes and feeds had space."""
    count, walks_each = list_instances(layout, traffic), not has_equal_instances(catalogue, traffic)
    clear_loads(traffic.loads)
    delay = violation = 0.0
    if walks_each:
        tallies, instances = traffic.services, traffic.instances
        if not (
            find_legs(layout, count, catalogue, fabric, routes, traffic)
            and find_feeds(layout, tallies, instances, catalogue, fabric, routes, traffic.feeds)
        ):
            return False
        if len(catalogue.pools):
            violation += find_stops(layout, count, catalogue, traffic)
        violation += _overfed(layout, count, catalogue, traffic)
        send_all(layout, count, catalogue, fabric, routes, traffic)
    else:
        recall_chains(catalogue, traffic, lossless)
        delay = send_lossless(layout, count, fabric, routes, traffic, lossless)
        if delay == NO_SPACE:
            return False
    waits = lossless_waits(fabric, traffic.loads, settling.thresholds)
    is_settled, needs_more_passes = True, by_service or waits == IS_LOSSY
    if needs_more_passes:
        if not walks_each:  # The first pass left every route in the cache.
            find_legs(layout, count, catalogue, fabric, routes, traffic)
        is_settled = settle(layout, count, catalogue, fabric, routes, traffic, settling)
    if needs_more_passes or walks_each:
        _average_instances(layout, count, catalogue, traffic)
    in_network = 0.0 if needs_more_passes else delay + waits
    scores[LATENCY], scores[LOSS], overruns = _score_services(in_network, catalogue, traffic)
    violation += overruns + charge_pools(catalogue, fabric, traffic.loads, traffic.pools)
    scores[ENERGY], scores[SERVERS_ON] = _energy(fabric, traffic.loads)
    scores[UNSETTLED] = 0.0 if is_settled else 1.0
    links = traffic.loads[: len(traffic.loads) - len(traffic.pools.rows)]
    violation += _overload(fabric, links, catalogue.max_utilisation)
    scores[VIOLATION] = violation + scores[UNSETTLED]
    return True


@inlined
def _average_instances(layout: Ints, count: int, catalogue: Catalogue, traffic: Traffic) -> None:
    """Give each service and source the figures of the instances that were sent."""
    for number in range(len(traffic.services)):
        traffic.services[number].latency = traffic.services[number].loss = 0.0
    for number in range(count):
        instance = traffic.instances[number]
        score = traffic.services[service_at(layout, instance.start)]
        service, weight = catalogue.services[service_at(layout, instance.start)], 1.0
        if len(traffic.weights) or (
            len(catalogue.sources) and service.end_source > service.first_source
        ):
            weight = traffic.feeds.entries[number].share * score.instances
        score.latency += weight * instance.latency
        score.loss += weight * instance.loss
    for number in range(len(traffic.services)):
        score = traffic.services[number]
        score.latency /= max(score.instances, 1)
        score.loss /= max(score.instances, 1)
    if len(catalogue.sources):
        score_sources(traffic.instances, traffic.feeds)


@inlined
def _score_services(
    latency: float, catalogue: Catalogue, traffic: Traffic
) -> tuple[float, float, float]:
    """Return the mean latency and loss of the services that have instances, and the violation.

    `latency` is what their own figures lack. Each instance too few or too many adds 1 to the
    violation, and each limit exceeded adds up to 1.
    """
    loss = violation = 0.0
    placed = 0
    for number in range(len(traffic.services)):
        score, service = traffic.services[number], catalogue.services[number]
        violation += max(service.min_instances - score.instances, 0)
        violation += max(score.instances - service.max_instances, 0)
        if score.instances:
            placed += 1
            latency += score.latency
            loss += score.loss
            if service.max_share < 1.0 and has_equal_instances(catalogue, traffic):
                violation += score.instances * _over_share(1 / score.instances, service.max_share)
            sources = service.end_source - service.first_source
            if sources == 0:
                violation += _overrun(score.latency, service.max_latency)
                violation += _overrun(score.loss, service.max_loss)
            for source in range(service.first_source, service.end_source):
                figures = traffic.feeds.sources[source]
                violation += _overrun(figures.latency, service.max_latency) / sources
                violation += _overrun(figures.loss, service.max_loss) / sources
    return latency / max(placed, 1), loss / max(placed, 1), violation


@inlined
def _overfed(layout: Ints, count: int, catalogue: Catalogue, traffic: Traffic) -> float:
    """Each instance with an own VNF over its `max_load` adds up to 1."""
    violation = 0.0
    for row in range(count):
        service = catalogue.services[service_at(layout, traffic.instances[row].start)]
        violation += _over_share(traffic.feeds.entries[row].share, service.max_share)
    return violation


@inlined
def _over_share(share: float, most: float) -> float:
    return _overrun(share, most * (1 + _TOLERANCE))


@inlined
def _overrun(figure: float, limit: float) -> float:
    return (figure - limit) / figure if figure > limit else 0.0


@inlined
def _overload(fabric: Fabric, loads: Records, limit: float) -> float:
    """Each class of links that is over the limit adds up to 1."""
    violation = 0.0
    for queue in range(len(fabric.access), len(loads)):
        excess = link_excess(fabric.queues[queue], loads[queue].offered, limit)
        if excess > 0.0:
            violation += 1.0 - 1.0 / (1.0 + excess)
    return violation


@inlined
def _energy(fabric: Fabric, loads: Records) -> tuple[float, int]:
    """Return the mean power, and how many servers are on."""
    energy, servers_on = 0.0, 0
    for queue in range(len(fabric.access)):
        load, node = loads[queue], fabric.queues[queue]
        if is_on(node, load.arriving > 0.0, load.vnfs_idle != NO_VNFS):
            energy += class_power(node, load.arriving * load.passed, min(load.vnfs_idle, 1.0))
            servers_on += node.is_server
    return energy, servers_on
