"""Scores layouts: mean latency, mean loss, energy, and how far they are from feasible."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints, Records, starts_of
from ..compiler.decorators import inlined, kernel, routine
from ..network.fabric import Fabric
from ..network.routing.ecmp import Routes, forget_routes, new_routes
from ..problem.catalogue import Catalogue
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
from .power import class_power, is_on
from .traffic import INSTANCE, LOAD, NO_VNFS, SERVICE_SCORE, Traffic, find_legs, list_instances

# The columns of a table of scores.
LATENCY, LOSS, ENERGY, VIOLATION, UNSETTLED, SERVERS_ON = range(6)
SCORE_COLUMNS = 6

# To how many others a gate is expected to have routes.
_PARTNERS, _PARTNERS_OF_SOURCES = 64, 400
_MOST_ROUTE_SLOTS = 2**21 - 1
_MOST_ROUTE_STEPS = 2**22


class Scorer:
    """One thread's scorer. After `score`, `traffic` holds the details of the last layout."""

    def __init__(self, problem: Problem) -> None:
        self.catalogue, self.fabric = catalogue, fabric = problem.catalogue, problem.fabric
        self._room = new_room(catalogue)
        self._has_latency_limits = bool(np.isfinite(catalogue.services["max_latency"]).any())
        queues = len(fabric.queues)
        gates = int(np.count_nonzero(np.diff(fabric.start)))
        partners = _PARTNERS_OF_SOURCES if len(catalogue.sources) else _PARTNERS
        slots = min(2 * gates * min(gates, partners) + 2, _MOST_ROUTE_SLOTS)
        self.routes = new_routes(fabric, slots, min(64 * slots, _MOST_ROUTE_STEPS))
        self._settling = Settling(
            thresholds_of(fabric), np.zeros(queues, LOSSY), new_iteration(queues)
        )
        self._lossless = new_lossless(catalogue, fabric)
        self.traffic = Traffic(
            loads=np.zeros(queues, LOAD),
            services=np.zeros(len(catalogue.services), SERVICE_SCORE),
            memo=new_memo(catalogue),
            feeds=new_feeds(catalogue, problem.anycast),
            **_space_for_layout(0),
        )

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
        done = 0
        while True:
            done = _score_layouts(
                layouts,
                starts,
                done,
                scores,
                self.catalogue,
                self.fabric,
                self.routes,
                self.traffic,
                self._settling,
                self._lossless,
                self._room,
                by_service or self._has_latency_limits,
                is_admitted,
            )
            if done == len(scores):
                return scores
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


def _space_for_layout(length: int) -> dict[str, Records]:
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
                scores[row, VIOLATION] += count_misfits(catalogue, room, layout)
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
    count, has_sources = list_instances(layout, traffic), len(catalogue.sources) > 0
    clear_loads(traffic.loads)
    delay = 0.0
    if has_sources:  # Their instances take unequal shares, so each needs a walk of its own.
        tallies, instances = traffic.services, traffic.instances
        if not (
            find_legs(layout, count, catalogue, fabric, routes, traffic)
            and find_feeds(layout, tallies, instances, catalogue, fabric, routes, traffic.feeds)
        ):
            return False
        send_all(layout, count, catalogue, fabric, routes, traffic)
    else:
        recall_chains(catalogue, traffic, lossless)
        delay = send_lossless(layout, count, fabric, routes, traffic, lossless)
        if delay == NO_SPACE:
            return False
    waits = lossless_waits(fabric, traffic.loads, settling.thresholds)
    is_settled, needs_more_passes = True, by_service or waits == IS_LOSSY
    if needs_more_passes:
        if not has_sources:  # The first pass left every route in the cache.
            find_legs(layout, count, catalogue, fabric, routes, traffic)
        is_settled = settle(layout, count, catalogue, fabric, routes, traffic, settling)
    if needs_more_passes or has_sources:
        _average_instances(layout, count, catalogue, traffic)
    in_network = 0.0 if needs_more_passes else delay + waits
    scores[LATENCY], scores[LOSS], violation = _score_services(in_network, catalogue, traffic)
    scores[ENERGY], scores[SERVERS_ON] = _energy(fabric, traffic.loads)
    scores[UNSETTLED] = 0.0 if is_settled else 1.0
    violation += _overload(fabric, traffic.loads, catalogue.max_utilisation)
    scores[VIOLATION] = violation + scores[UNSETTLED]
    return True


@inlined
def _average_instances(layout: Ints, count: int, catalogue: Catalogue, traffic: Traffic) -> None:
    """Give each service and source the figures of the instances that were sent."""
    for number in range(len(traffic.services)):
        traffic.services[number].latency = traffic.services[number].loss = 0.0
    for number in range(count):
        instance = traffic.instances[number]
        score = traffic.services[~layout[instance.start]]
        service, weight = catalogue.services[~layout[instance.start]], 1.0
        if len(catalogue.sources) and service.end_source > service.first_source:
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
