"""A simpler model of a network: each instance stays on one site, and all have equal weights.

A service is sized for its own worst failure, as if all services met theirs at once. Rates are in
bit/s and times in seconds.
"""

from collections import Counter
from functools import cache
from itertools import accumulate
from math import ceil, inf
from operator import mul
from typing import Any, NamedTuple

import igraph
import numpy as np

import vnfpp_igraph as vp
from vnfpp_igraph.arrays import Flags, Floats

PACKET_BYTES = 800
ACCESS_DELAY = 2e-6
# What a link of 5 Gbps makes a packet wait at a load of 0.8.
_LINK_WAIT = 7e-6
# At this load a queue of 256 loses 1e-5.
_FULLEST = 0.97

Choice = tuple[int, ...]  # the site of each instance of a service, sorted


class Server(NamedTuple):
    name: str
    site: int
    room: tuple[float, float]  # cores and memory
    idle_power: float
    active_power: float
    price: float
    labels: frozenset[str]


class Site(NamedTuple):
    node: int
    zone: int
    is_server: bool  # or else a switch, from which its servers hang


class Use(NamedTuple):
    """The worst that a choice comes to under any failure, but for the `usual` rates."""

    rates: Floats  # by instance
    usual: Floats
    links: Floats  # by link and direction, flattened
    latency: float


class Part(NamedTuple):
    """Some VNFs of an instance, which go on one server together."""

    service: int
    instance: int
    links: tuple[int, ...]
    room: tuple[float, float]  # of those that are not pooled
    pooled: tuple[tuple[vp.VNF, float], ...]  # each with the copies that it fills
    labels: frozenset[str]
    work: float  # cores kept busy
    is_apart: bool  # from the service's other instances


class _Failure(NamedTuple):
    nodes: frozenset[int]
    sites: frozenset[int]
    links: Flags


def room_of(vnf: vp.VNF) -> Floats:
    return np.array([vnf.size, vnf.sizes.get("ram", 0.0)])


def copies_for(filled: float) -> int:
    return ceil(filled - 1e-9)


class Sites:
    """`core` is the network without the servers that hang from switches."""

    def __init__(
        self, core: igraph.Graph, sites: list[Site], servers: list[Server], options: dict[str, Any]
    ) -> None:
        self.core, self.sites, self.servers, self.options = core, sites, servers, options
        self.servers_at = [[s for s in servers if s.site == site] for site in range(len(sites))]
        self._survive, by_delay = options.get("survive", ()), options["route_by"] == "delay"
        self._ends, self._node = (
            np.array(core.get_edgelist()),
            {v["name"]: v.index for v in core.vs},
        )
        self._weight = np.array(core.es["delay"]) if by_delay else np.ones(core.ecount())
        self._access = [(not site.is_server) * (ACCESS_DELAY if by_delay else 1) for site in sites]
        self._time = np.repeat(core.es["delay"], 2) + _LINK_WAIT
        self._failures = [self._failure([]), *self._single_failures()]
        self._distances, self._route = cache(self._distances_after), cache(self._route_after)

    def _failure(self, sites: list[int], link: int | None = None) -> _Failure:
        nodes = [self.sites[site].node for site in sites if self.sites[site].is_server]
        is_cut = np.isin(self._ends, nodes).any(axis=1) | (np.arange(len(self._ends)) == link)
        return _Failure(frozenset(nodes), frozenset(sites), is_cut)

    def _single_failures(self) -> list[_Failure]:
        sites = list(enumerate(self.sites))
        zones = sorted({site.zone for site in self.sites})
        by_kind = {
            "server": [self._failure([n]) for n, site in sites if site.is_server],
            "zone": [self._failure([n for n, s in sites if s.zone == zone]) for zone in zones],
            "link": [self._failure([], link) for link in range(len(self._ends))],
        }
        return [failure for kind in self._survive for failure in by_kind[kind]]

    def _distances_after(self, failure: int) -> Floats:
        is_left = ~self._failures[failure].links
        rest = igraph.Graph(self.core.vcount(), self._ends[is_left])
        return np.array(rest.distances(weights=self._weight[is_left]))

    def _route_after(self, failure: int, start: int, end: int) -> Floats:
        """The share that crosses each link, in each direction."""
        shares, to_end = [], self._distances(failure)[end]
        for link in self.core.incident(start) if start != end else ():
            is_back = int(self._ends[link, 1] == start)
            onward = int(self._ends[link, 1 - is_back])
            is_shortest = self._weight[link] + to_end[onward] <= to_end[start] * (1 + 1e-9)
            if is_shortest and not self._failures[failure].links[link]:
                shares.append(self._route(failure, onward, end).copy())
                shares[-1][2 * link + is_back] += 1
        return sum(shares) / len(shares) if shares else np.zeros(len(self._time), np.float32)

    def ceiling(self, service: vp.Service, vnf: vp.VNF) -> float:
        has_one = vnf.pool or self._survive or service.max_loss
        return self.options.get("max_load", _FULLEST if has_one else inf)

    def use(self, service: vp.Service, choice: Choice) -> Use | None:
        """None if the choice breaks one of the service's own rules."""
        zones = {self.sites[site].zone for site in choice}
        crowded = any(count > len(self.servers_at[site]) for site, count in Counter(choice).items())
        if (
            len(choice) < service.min_instances
            or (service.spread == "zone" and len(zones) < len(choice))
            or (crowded and self._is_apart(service))
            or (worst := self._use_after(service, choice, 0)) is None
        ):
            return None
        is_used = worst.links.reshape(-1, 2).any(axis=1)
        cases = [
            (number, None)
            for number, failure in enumerate(self._failures)
            if failure.sites.intersection(choice) or (failure.links & is_used).any()
        ]
        if {"server", "link"}.intersection(self._survive):
            cases += [(0, n) for n, site in enumerate(choice) if not self.sites[site].is_server]
        for case in cases:
            if (use := self._use_after(service, choice, *case)) is None:
                return None
            rates, links = np.maximum(worst.rates, use.rates), np.maximum(worst.links, use.links)
            worst = Use(rates, worst.usual, links, max(worst.latency, use.latency))
        return worst

    def _use_after(
        self, service: vp.Service, choice: Choice, failure: int, lost: int | None = None
    ) -> Use | None:
        distances, (dead_nodes, dead_sites, _) = self._distances(failure), self._failures[failure]
        egress, gains = self._node.get(service.egress), _gains(service)
        nodes = [self.sites[site].node for site in choice]
        way_in = [
            inf if site in dead_sites or n == lost else self._access[site]
            for n, site in enumerate(choice)
        ]
        alive = [site.node for n, site in enumerate(self.sites) if n not in dead_sites]
        rates, links, trip = np.zeros(len(choice)), np.zeros(len(self._time)), 0.0
        for name, rate in (service.sources or {service.ingress: service.arrival_rate}).items():
            source = self._node[name]
            away = distances[source]
            is_parted = egress is not None and away[egress] == inf
            if failure and ({source, egress} & dead_nodes or is_parted or away[alive].min() == inf):
                continue  # Cut off, wherever the instances are.
            far = away[nodes] + way_in
            if (nearest := far.min()) == inf:
                return None
            takers = np.flatnonzero(far <= nearest * (1 + 1e-9) if service.sources else far < inf)
            rates[takers] += rate / len(takers)
            there = sum(self._route(failure, source, nodes[n]) for n in takers) / len(takers)
            ends = [(nodes[n], nodes[n] if egress is None else egress) for n in takers]
            back = sum(self._route(failure, *pair) for pair in ends) / len(takers)
            links += float(rate) * (there + gains[-1] * back)
            trip = max(trip, float((there + back) @ self._time))
        latency = trip + 2 * (len(service.vnfs) + 1) * (ACCESS_DELAY + 1e-7)
        for vnf, gain in zip(service.vnfs, gains, strict=False):
            ceiling = self.ceiling(service, vnf)
            load = ceiling if vnf.pool else rates.max() * gain / vnf.service_rate
            if load > ceiling:
                return None
            latency += 8 * PACKET_BYTES / vnf.service_rate / max(1 - load, 1 / vnf.queue_length)
        return (
            Use(rates, rates, links, latency) if latency <= (service.max_latency or inf) else None
        )

    def _is_apart(self, service: vp.Service) -> bool:
        return service.spread is True or bool({"server", "link"}.intersection(self._survive))

    def parts(
        self, number: int, service: vp.Service, choice: Choice, use: Use
    ) -> list[tuple[int, Part]]:
        """Each with its site. A chain stays whole if its instances must keep apart."""
        is_apart, links = self._is_apart(service), range(len(service.vnfs))
        loads = [g / v.service_rate for v, g in zip(service.vnfs, _gains(service), strict=False)]

        def part(instance: int, links: tuple[int, ...]) -> Part:
            vnfs = [(service.vnfs[link], loads[link]) for link in links]
            room = sum((room_of(vnf) for vnf, _ in vnfs if not vnf.pool), np.zeros(2))
            pooled = tuple(
                (vnf, max(use.rates[instance] * load / self.ceiling(service, vnf), 1e-3))
                for vnf, load in vnfs
                if vnf.pool
            )
            labels = frozenset(label for vnf, _ in vnfs for label in vnf.requires)
            work = use.usual[instance] * sum(vnf.size * load for vnf, load in vnfs)
            return Part(number, instance, links, tuple(room), pooled, labels, work, is_apart)

        return [
            (site, part(instance, together))
            for instance, site in enumerate(choice)
            for together in ([tuple(links)] if is_apart else [(link,) for link in links])
        ]


def _gains(service: vp.Service) -> list[float]:
    return list(accumulate((vnf.traffic_ratio for vnf in service.vnfs), mul, initial=1.0))


def pools_of(parts: list[Part]) -> dict[str, tuple[vp.VNF, int]]:
    """The copies that these parts need, if they are on one server."""
    filled, kinds = Counter[str](), {}
    for vnf, copies in (each for part in parts for each in part.pooled):
        filled[vnf.pool] += copies
        kinds[vnf.pool] = vnf
    return {pool: (kinds[pool], copies_for(copies)) for pool, copies in filled.items()}


def fits(parts: list[Part], server: Server, fill: float = 1.0) -> bool:
    room = np.sum([part.room for part in parts], axis=0)
    room = room + sum(room_of(vnf) * copies for vnf, copies in pools_of(parts).values())
    apart = [part.service for part in parts if part.is_apart]
    return (
        bool((room <= fill * np.array(server.room)).all())
        and all(part.labels <= server.labels for part in parts)
        and len(set(apart)) == len(apart)
    )


def placement_of(services: list[vp.Service], hosted: dict[Server, list[Part]]) -> vp.Placement:
    paths: dict[tuple[int, int], dict[int, str]] = {}
    pools = []
    for server, parts in hosted.items():
        pools += [vp.PoolCopies(p, server.name, n) for p, (_, n) in pools_of(parts).items()]
        for part in parts:
            paths.setdefault(part[:2], {}).update(dict.fromkeys(part.links, server.name))
    instances = [
        vp.Instance(services[number].name, [path[link] for link in range(len(path))])
        for (number, _), path in sorted(paths.items())
    ]
    return vp.Placement(instances, pools)
