"""The failures that the search designs for, as the tables that its state reads.

A scenario is a set of servers and gateways that some failure takes or cuts off. The state tries
them all. A failure is *carried*, with its own routes, once the full check has found that it breaks
what the state took for safe, or from the start if it lengthens the way from a source.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints, records, starts_of
from ...model.queues import waits_and_losses
from ...network.fabric import Fabric, build_fabric
from ...network.network import TIE, Network
from ...network.routing.anycast import Anycast
from ...network.routing.ecmp import new_routes
from ...problem.catalogue import Catalogue
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from ...problem.room import NOWHERE
from ...verify.failures.elements import Damage, Element, elements_of
from ...verify.failures.remains import Remains
from ...verify.failures.survival import Breach
from .state.records import CASUALTY, FEED, OUTSIDE, PLANE, PROTECTION, TURN, Failures

# Of the nodes and links in all planes together.
_MOST_PARTS, _MOST_PLANES = 300_000, 200
# Of the links in all the searches for failures that change a source's distances.
_MOST_SEARCHED = 20_000_000
# Each time that a latency limit breaks unforeseen, the state aims so much further below it.
_MARGIN_STEP, _MOST_MARGIN = 0.01, 0.5
# The part of its `max_loss` that a chain with pools leaves to its own VNFs.
_OWN_LOSS = 0.4
_BISECTIONS = 40


class Scenarios:
    """What a problem's failures do to its servers and gateways. Scenario 0 takes nothing."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network, kinds = problem, problem.network, problem.options.survive
        self.elements = elements_of(network, kinds, "--survive") if kinds else []
        self.remains = Remains(problem) if kinds else None
        is_stop = np.arange(network.node_count) < network.server_count
        is_stop[problem.catalogue.gateways] = True
        known: dict[bytes, int] = {b"": 0}
        self.of_element, rows, largest = [], [np.zeros((0, 3), np.int64)], np.zeros(0, int)
        for effect in (
            map(self.remains.effect, (e.damage for e in self.elements)) if self.remains else ()
        ):
            taken = np.column_stack([effect.outside, effect.part])[is_stop[effect.outside]]
            if taken.tobytes() not in known:
                rows.append(np.column_stack([taken, np.full(len(taken), len(known))]))
                known[taken.tobytes()] = len(known)
            self.of_element.append(known[taken.tobytes()])
            if not len(effect.cut_services):
                largest = np.append(largest, np.count_nonzero(taken[:, 0] < network.server_count))
        self.count, (node, part, scenario) = len(known), np.concatenate(rows).T
        queue = problem.fabric.queue_of[node]
        order = np.argsort(queue, kind="stable")
        self.outside = records(OUTSIDE, len(order), scenario=scenario[order], part=part[order])
        self.start = starts_of(
            np.bincount(queue, minlength=len(problem.fabric.access) * bool(kinds))
        )
        # How many parts like the largest that can fail the servers make; 0 if none can.
        most = int(largest.max(initial=0))
        self.domains = max(round(network.server_count / most), 2) if most else 0

    @cached_property
    def domain_of(self) -> Ints:
        """By server: the scenario that takes it with the most others."""
        servers = self.problem.network.server_count
        scenario = self.outside["scenario"][: self.start[servers]]
        server = np.repeat(np.arange(servers), np.diff(self.start[: servers + 1]))
        size = np.bincount(scenario)[scenario]
        order, domain = np.argsort(np.where(size < servers, size, 0)), np.zeros(servers, int)
        domain[server[order]] = scenario[order]
        return domain

    @property
    def most_planes(self) -> int:
        network = self.problem.network
        return min(_MOST_PARTS // (network.node_count + len(network.links)), _MOST_PLANES)

    def turning_sources(self) -> Ints:
        """The failures that lengthen some source's way to a server, as far as there is time."""
        network, found = self.problem.network, []
        columns, remains = self.problem.anycast.weights.shape[1], self.remains
        if not remains or not columns:
            return np.zeros(0, np.int64)
        effects = [remains.effect(element.damage) for element in self.elements]
        tried = [number for number, effect in enumerate(effects) if effect.changes_routes]
        tried.sort(key=lambda number: -len(effects[number].outside))
        whole = _distances(self.problem, np.ones(len(network.links), bool))
        for number in tried[
            : _MOST_SEARCHED // (columns * (len(network.links) + network.server_count))
        ]:
            after = _distances(self.problem, ~remains.cut_links(self.elements[number].damage))
            if (np.isfinite(after) & (after > whole * (1 + TIE))).any():
                found.append(number)
        return np.array(found[: self.most_planes * 3 // 4], np.int64)

    def with_spare(self, counts: Ints) -> Ints:
        """By service: the instances that leave so many if they are spread evenly, and some fail."""
        spare = -(-counts // (self.domains - 1)) if self.domains else 0
        return counts + spare * self.problem.tables.is_protected

    @cached_property
    def most_shares(self) -> Floats:
        """By service: the share that one instance can take within `max_load` and `max_loss`."""
        return _most_shares(self.problem.catalogue)


@dataclass(frozen=True, eq=False)
class Carried:
    """The carried failures by their numbers, and what to watch in each. It is never changed."""

    scenarios: Scenarios
    elements: Ints
    watched: Flags  # by failure: a flag for each service's latency, and a last one for the links
    margins: Floats  # by service: the share of its `max_latency` to leave unused

    @classmethod
    def of(cls, problem: Problem) -> "Carried":
        scenarios, services = Scenarios(problem), len(problem.services)
        elements = scenarios.turning_sources()
        return cls(
            scenarios, elements, np.zeros((len(elements), services + 1), bool), np.zeros(services)
        )

    def memory(self) -> dict[str, np.ndarray]:
        return {f"carried_{name}": vars(self)[name] for name in ("elements", "watched", "margins")}

    def recalled(self, memory: dict[str, np.ndarray]) -> "Carried":
        kept = {key.removeprefix("carried_"): memory[key] for key in self.memory() if key in memory}
        return replace(self, **kept)

    def extended(self, breaches: Sequence[Breach]) -> "Carried":
        """Learn from what the full check found in layouts that the state took for safe."""
        services = len(self.margins)
        known = dict(zip(self.elements.tolist(), self.watched, strict=True))
        watched, is_unforeseen = dict(known), np.zeros(services, bool)
        for breach in breaches:
            number, flags = self._numbers[breach.element], np.zeros(services + 1, bool)
            flags[breach.over], flags[-1] = True, breach.is_link_over
            if number in watched or len(watched) < self.scenarios.most_planes:
                watched[number] = flags | watched.get(number, False)
            is_unforeseen |= (flags & known.get(number, number not in watched))[:-1]
        margins = np.minimum(self.margins + _MARGIN_STEP * is_unforeseen, _MOST_MARGIN)
        flags = np.array(list(watched.values()), bool).reshape(len(watched), services + 1)
        return Carried(self.scenarios, np.array(list(watched), np.int64), flags, margins)

    def first(self) -> list[Element]:
        """All the failures, with the carried ones first, as they are the likeliest to break."""
        elements, carried = self.scenarios.elements, self.elements.tolist()
        return [elements[number] for number in dict.fromkeys([*carried, *range(len(elements))])]

    def tables(self, slots: int) -> Failures:
        """One thread's, for so many slots."""
        scenarios, shared = self.scenarios, self._shared
        fabric, table = shared["fabric"], scenarios.problem.catalogue.services
        slots *= bool(scenarios.elements)
        routes = min(64 * len(fabric.access), 2**17) if scenarios.elements else 1
        return Failures(
            **shared,
            routes=new_routes(fabric, routes, 8 * routes),
            first_casualty=np.full(scenarios.count, NOWHERE, np.int32),
            touched=np.zeros(scenarios.count, np.int32),
            casualties=np.zeros(slots * np.diff(scenarios.start).max(initial=0), CASUALTY),
            shares=np.zeros(slots),
            feeds=np.zeros(
                slots // 3 * int((table["end_source"] - table["first_source"]).max()), FEED
            ),
            turns=np.zeros(len(scenarios.problem.catalogue.sources), TURN),
        )

    @cached_property
    def _numbers(self) -> dict[Element, int]:
        return {element: number for number, element in enumerate(self.scenarios.elements)}

    @cached_property
    def _shared(self) -> dict:
        scenarios, problem = self.scenarios, self.scenarios.problem
        catalogue, is_protected = problem.catalogue, problem.tables.is_protected
        elements = self.elements.tolist()
        damages = [Damage(), *(scenarios.elements[number].damage for number in elements)]
        planes = records(PLANE, len(damages) * bool(scenarios.elements))
        services = len(catalogue.services) * bool(scenarios.elements)
        is_watched, is_cut_service = np.zeros((2, len(planes), services), bool)
        is_cut_source = np.zeros((len(planes), len(catalogue.sources)), bool)
        links = []
        for plane, damage in enumerate(damages if scenarios.remains else ()):
            assert scenarios.remains
            effect = scenarios.remains.effect(damage)
            links.append(~scenarios.remains.cut_links(damage))
            is_cut_service[plane, effect.cut_services] = True
            is_cut_source[plane, effect.cut_sources] = True
            if plane:
                is_watched[plane], counts_links = (
                    self.watched[plane - 1, :-1],
                    self.watched[plane - 1, -1],
                )
                planes[plane] = (
                    scenarios.of_element[elements[plane - 1]],
                    counts_links,
                    effect.parts_gateways,
                )
        pools = catalogue.vnfs["pool"][is_protected[catalogue.vnfs["service"]]]
        protection = records(PROTECTION, services)
        if services:
            protection["is_protected"], protection["most_share"] = (
                is_protected,
                scenarios.most_shares,
            )
            protection["max_latency"] = catalogue.services["max_latency"] * (1 - self.margins)
        return {
            "start": scenarios.start,
            "outside": scenarios.outside,
            "services": protection,
            "is_protected_pool": np.isin(np.arange(len(catalogue.pools)), pools),
            "planes": planes,
            "is_carried": ~np.isin(
                np.arange(scenarios.count), np.delete(scenarios.of_element, elements)
            ),
            "is_watched": is_watched,
            "is_cut_service": is_cut_service,
            "is_cut_source": is_cut_source,
            **_side_by_side(problem, links),
        }


def _side_by_side(problem: Problem, planes: list[Flags]) -> dict:
    """One network made of a copy for each plane, with the links that are left there."""
    network, servers, count = problem.network, problem.network.server_count, len(planes)
    if not planes:
        return {
            "queue_in": np.zeros((0, 0), np.int32),
            "fabric": _smallest_fabric(),
            "anycast": problem.anycast,
        }
    switches, nodes = network.node_count - servers, np.arange(network.node_count)
    steps = np.where(nodes < servers, servers, switches)
    number = np.where(nodes < servers, nodes, nodes + (count - 1) * servers) + np.outer(
        np.arange(count), steps
    )
    origin = np.argsort(number.ravel()) % network.node_count
    plane, link = np.nonzero(planes)
    whole = Network(
        [""] * len(origin),
        number[plane[:, None], network.links[link]].astype(np.int32),
        network.delay[link],
        *(
            vars(network)[name][origin]
            for name in ("service_rate", "queue_length", "idle_power", "active_power")
        ),
        capacity=np.tile(network.capacity, count),
        resources={},
        labels={},
        weight=None if network.weight is None else network.weight[link],
        bandwidth=network.bandwidth[link],
        link_queue_length=network.link_queue_length[link],
        hops_break_ties=network.hops_break_ties,
    )
    ends = number[:, np.unique(problem.catalogue.gateways)].ravel().tolist()
    fabric = build_fabric(whole, ends, problem.fabric.packet_bits)
    queue_in = np.zeros((count, len(problem.fabric.access)), np.int32)
    queue_in[:, problem.fabric.queue_of] = fabric.queue_of[number]
    return {"queue_in": queue_in, "fabric": fabric, "anycast": _nearest_in(problem, planes)}


def _nearest_in(problem: Problem, planes: list[Flags]) -> Anycast:
    """Server `s` of plane `p` has the number `p * servers + s`."""
    if not len(problem.catalogue.sources):
        return problem.anycast
    table = np.ascontiguousarray(np.concatenate([_distances(problem, links) for links in planes]))
    return Anycast(np.arange(len(table), dtype=np.uint32), table)


def _distances(problem: Problem, links: Flags) -> Floats:
    """By server and source: the route weight between them, over some of the links."""
    rest, sources = problem.network.with_links(links), np.unique(problem.catalogue.sources["node"])
    weights = None if rest.weight is None else rest.weight.tolist()
    return np.array(
        rest.graph.distances(sources.tolist(), range(rest.server_count), weights), float
    ).T


def _smallest_fabric() -> Fabric:
    one, no_links = np.ones(1), np.zeros((0, 2), np.int32)
    return build_fabric(
        Network([""], no_links, one[:0], one, one.astype(int), one, one, one, {}, {})
    )


def _most_shares(catalogue: Catalogue) -> Floats:
    table, vnfs = catalogue.services, catalogue.vnfs[catalogue.vnfs["pool"] == NO_POOL]
    offered = table["arrival_rate"][vnfs["service"]] * vnfs["gain"]
    allowed = table["max_loss"] * np.where(table["has_pools"], _OWN_LOSS, 0.999)
    low, high = np.zeros(len(table)), np.minimum(table["max_share"], 1.0)
    for step in range(_BISECTIONS):
        middle = (low + high) / 2 if step else high
        losses = waits_and_losses(offered * middle[vnfs["service"]], vnfs)[1]
        is_within = np.bincount(vnfs["service"], losses, len(table)) <= allowed
        low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
    return np.maximum(low, 1e-9)
