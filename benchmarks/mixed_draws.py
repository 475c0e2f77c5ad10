"""Problems whose shape and features are drawn independently, each around a planted placement."""

from dataclasses import dataclass, replace
from math import ceil
from random import Random
from typing import Any

import igraph
import numpy as np

import vnfpp_igraph as vp
from mixed_sites import (
    ACCESS_DELAY,
    PACKET_BYTES,
    Choice,
    Part,
    Server,
    Site,
    Sites,
    Use,
    fits,
    placement_of,
)
from operator_cases import random_backbone
from vnfpp_igraph.arrays import Floats

SHAPES = ("hall", "metro", "backbone", "nodes", "irregular")
CHANCES = {
    "sources": 0.5,
    "egress": 0.5,
    "latency": 0.6,
    "loss": 0.8,
    "spread": 0.5,
    "labels": 0.5,
    "memory": 0.5,
    "ratios": 0.5,
    "links": 0.5,
    "hops": 0.25,
    "max_load": 0.5,
    "types": 0.6,
    "pools": 0.4,
    "prices": 0.3,
    "survive-server": 0.2,
    "survive-zone": 0.15,
    "survive-link": 0.15,
}
MAX_UTILISATION = 0.8
# Cores, idle and active watts, and the price for a year. Each core comes with 4 of memory.
_MODELS = [(24, 80, 190, 1100), (40, 185, 410, 600), (64, 160, 470, 2600), (112, 230, 700, 4300)]
_LABELS = {"crypto": 0.5, "gpu": 0.3}
_AMPLE, _THINNEST = 2000e9, 5e9
_MOST_SERVICES = 60


@dataclass(frozen=True)
class Case:
    name: str
    graph: igraph.Graph
    services: list[vp.Service]
    options: dict[str, Any]
    features: str = ""

    def evaluate(self, placement: vp.Placement) -> vp.Evaluation:
        return vp.evaluate(self.graph, self.services, placement, **self.options)

    @property
    def objective(self) -> str:
        return self.options.get("minimise", "energy")


@dataclass(frozen=True)
class Draw:
    case: Case
    sites: Sites
    bandwidth: Floats  # by link of the core
    choices: list[Choice]  # the planted ones, by service
    hosted: dict[Server, list[Part]]

    @property
    def planted(self) -> vp.Placement:
        return placement_of(self.case.services, self.hosted)


def draw(seed: int, **fixed: bool) -> Draw:
    """`fixed` switches features on or off, and leaves the others as they are drawn."""
    random = Random(seed)
    shape, servers = random.choice(SHAPES), random.randint(25, 120)
    is_on = {name: random.random() < chance for name, chance in CHANCES.items()} | fixed
    features = [name for name in CHANCES if is_on[name]]
    core, gateways, places = _network(random, shape, servers)
    sites = _equipped(random, core, places, features)
    services, choices, uses, hosted = _planted(random, sites, gateways, features)

    bandwidth = np.full(core.ecount(), _AMPLE)
    if "links" in features:
        load = sum(use.links for use in uses).reshape(-1, 2).max(axis=1) / MAX_UTILISATION
        bandwidth = np.maximum(np.ceil(load * random.uniform(1.02, 1.5) / 1e9) * 1e9, _THINNEST)
    if "latency" in features:
        slack = random.uniform(1.05, 1.6)
        for number in random.sample(range(len(services)), ceil(0.7 * len(services))):
            limit = ceil(1e6 * uses[number].latency * random.uniform(1.01, slack))
            services[number] = replace(services[number], max_latency=f"{limit} us")
    about = f"{shape}, {len(sites.servers)} servers, {len(services)} services: {' '.join(features)}"
    case = Case(str(seed), _graph(sites, bandwidth, features), services, sites.options, about)
    return Draw(case, sites, bandwidth, choices, hosted)


def _network(
    random: Random, shape: str, servers: int
) -> tuple[igraph.Graph, list[int], dict[int, int]]:
    """Return the core, its gateways, and how many servers hang from each site: 0 if it is one."""
    if shape == "hall":
        racks = random.randint(4, 8)
        ends = range(2, 6 + racks)
        core = igraph.Graph([(spine, end) for end in ends for spine in (0, 1)])
        core.es["delay"] = np.repeat([random.choice([20e-6, 100e-6, 250e-6]) for _ in ends], 2)
        return core, [2, 3, 4, 5], _dealt(random, servers, list(range(6, 6 + racks)))
    if shape == "metro":
        core = igraph.Graph.Ring(count := random.randint(8, 16))
        core.add_edges([random.sample(range(count), 2) for _ in range(count // 3)])
        core.simplify()
        core.es["delay"] = [random.uniform(50e-6, 400e-6) for _ in core.es]
    elif shape == "irregular":
        count = random.randint(15, 30)
        earlier = (random.choices(range(n), k=random.randint(1, 3)) for n in range(1, count))
        core = igraph.Graph([(n, m) for n, ends in enumerate(earlier, 1) for m in ends]).simplify()
        core.es["delay"] = [random.lognormvariate(-8, 1) for _ in core.es]
    else:
        count = min(servers, 60) if shape == "nodes" else random.randint(15, 40)
        core = random_backbone(count, random.randrange(2**32))
        core.es["delay"] = [2e-4 * length for length in core.es["delay"]]
    nodes = random.sample(range(count), count)
    own = {"nodes": count, "irregular": count // 3}.get(shape, 0)
    switches = nodes[own:][: min(ceil(0.7 * (count - own)), (servers - own) // 2)]
    places = dict.fromkeys(nodes[:own], 0) | _dealt(random, servers - own, switches)
    return core, random.sample(nodes, min(count, 20)), places


def _dealt(random: Random, servers: int, sites: list[int]) -> dict[int, int]:
    weights = [random.uniform(1, 4) for _ in sites]
    further = random.choices(sites, weights, k=servers - len(sites)) if sites else []
    return {site: 1 + further.count(site) for site in sites}


def _equipped(
    random: Random, core: igraph.Graph, places: dict[int, int], features: list[str]
) -> Sites:
    core.vs["name"] = [f"n{node}" for node in range(core.vcount())]
    zones, models = random.randint(3, 4), random.sample(_MODELS, random.randint(3, 4))
    away = core.distances(random.choice(list(places)), weights="delay")[0]
    sites, servers = [], []
    for site, node in enumerate(sorted(places, key=away.__getitem__)):
        sites.append(Site(node, site * zones // len(places), not places[node]))
        local_price = random.uniform(0.8, 1.3)
        for name in [f"n{node}-s{n}" for n in range(places[node])] or [f"n{node}"]:
            cores, idle, active, price = random.choice(models)
            labels = frozenset(name for name, share in _LABELS.items() if random.random() < share)
            price = round(price * local_price)
            servers.append(Server(name, site, (cores, 4 * cores), idle, active, price, labels))
    options: dict[str, Any] = {"route_by": "hops" if "hops" in features else "delay"}
    options["max_utilisation"] = MAX_UTILISATION
    if "max_load" in features:
        options["max_load"] = random.choice([0.7, 0.8, 0.9])
    if "prices" in features:
        options |= {"minimise": "cost", "energy_price": 0.2}
    if kinds := [name.partition("-")[2] for name in features if name.startswith("survive")]:
        options["survive"] = kinds
    return Sites(core, sites, servers, options)


def _vnf(random: Random, name: str, features: list[str]) -> vp.VNF:
    def maybe(feature: str, chance: float = 1.0) -> bool:
        return random.random() < chance and feature in features

    size = random.choice([2, 3, 4, 4, 6, 8, 8, 12, 16])
    return vp.VNF(
        name,
        size,
        f"{random.choice([3, 6, 10] if size < 6 else [10, 15, 25, 40])} Gbps",
        256,
        sizes={"ram": size * random.choice([1, 2, 4, 6, 8])} if maybe("memory") else {},
        requires=[random.choice(list(_LABELS))] if maybe("labels", 0.2) else [],
        traffic_ratio=random.choice([0.3, 0.6, 1.25]) if maybe("ratios", 0.3) else 1,
        pool=name if maybe("pools", 0.8) else None,
        price=random.choice([0, 100, 400, 1200]) if maybe("prices") else None,
    )


def _service(
    random: Random, name: str, types: list[vp.VNF], gateways: list[str], features: list[str]
) -> vp.Service:
    length, keys = random.randint(2, 4), dict[str, Any](packet_size=PACKET_BYTES)
    own = [_vnf(random, f"{name}-f{link}", features) for link in range(length)]
    if "sources" in features and random.random() < 0.7:
        sources = random.sample(gateways, random.randint(2, min(7, len(gateways))))
        keys["sources"] = {node: f"{random.uniform(0.3, 2.5):.1f} Gbps" for node in sources}
    else:
        keys["ingress"] = random.choice(gateways)
        keys["arrival_rate"] = f"{random.uniform(0.5, 9):.1f} Gbps"
    if "egress" in features and random.random() < 0.7:
        keys["egress"] = random.choice(gateways)
    if "loss" in features:
        keys["max_loss"] = 0.001
    if "spread" in features and random.random() < 0.4:
        keys |= {"spread": random.choice(["zone", "zone", True]), "min_instances": 2}
    return vp.Service(name, vnfs=random.sample(types, length) if types else own, **keys)


def _planted(
    random: Random, sites: Sites, gateways: list[int], features: list[str]
) -> tuple[list[vp.Service], list[Choice], list[Use], dict[Server, list[Part]]]:
    """Draw services and put them on sites at random, until they take a share of the cores."""
    types = [_vnf(random, f"type{n}", features) for n in range(6)] * ("types" in features)
    names, hosted = sites.core.vs[gateways]["name"], dict[Server, list[Part]]()
    cores = random.uniform(0.25, 0.6) * sum(server.room[0] for server in sites.servers)
    services, choices, uses = [], [], []
    for _ in range(2 * _MOST_SERVICES):
        service = _service(random, f"svc{len(services)}", types, names, features)
        fewest = random.randint(1, max(len(service.sources) // 2, 1))
        for attempt in range(60):
            count = fewest + attempt // 12
            choice = tuple(sorted(server.site for server in random.choices(sites.servers, k=count)))
            if not (use := sites.use(service, choice)):
                continue
            parts = sites.parts(len(services), service, choice, use)
            if fuller := _with_parts(random, sites, hosted, parts):
                hosted = fuller
                services.append(service), choices.append(choice), uses.append(use)
                for _, part in parts:
                    cores -= part.room[0] + sum(vnf.size * copies for vnf, copies in part.pooled)
                break
        if cores <= 0 or len(services) == _MOST_SERVICES:
            break
    return services, choices, uses, hosted


def _with_parts(
    random: Random, sites: Sites, hosted: dict[Server, list[Part]], parts: list[tuple[int, Part]]
) -> dict[Server, list[Part]] | None:
    hosted = dict(hosted)
    for site, part in parts:
        servers = random.sample(sites.servers_at[site], len(sites.servers_at[site]))
        server = next((s for s in servers if fits([*hosted.get(s, []), part], s)), None)
        if server is None:
            return None
        hosted[server] = [*hosted.get(server, []), part]
    return hosted


def _graph(sites: Sites, bandwidth: Floats, features: list[str]) -> igraph.Graph:
    names = sites.core.vs["name"]
    nodes = {n: {"name": n, "role": "switch", "idle_power": 0, "active_power": 0} for n in names}
    links = [
        (names[link.source], names[link.target], link["delay"], speed)
        for link, speed in zip(sites.core.es, bandwidth, strict=True)
    ]
    for server in sites.servers:
        site = sites.sites[server.site]
        nodes[server.name] = node = {"name": server.name, "role": "server", "zone": f"z{site.zone}"}
        node |= {"idle_power": server.idle_power, "active_power": server.active_power}
        node["capacity"] = server.room[0]
        optional = {
            "memory": {"capacity_ram": server.room[1]},
            "labels": {"labels": ",".join(sorted(server.labels))},
            "prices": {"price": server.price},
        }
        for feature in features:
            node |= optional.get(feature, {})
        if not site.is_server:
            links.append((server.name, names[site.node], ACCESS_DELAY, _AMPLE))
    graph = igraph.Graph()
    for node in nodes.values():
        graph.add_vertex(**node)
    graph.add_edges([link[:2] for link in links])
    graph.es["delay"] = [f"{float(delay)!r} s" for _, _, delay, _ in links]
    graph.es["bandwidth"] = [f"{speed / 1e9:g} Gbps" for *_, speed in links]
    return graph


def joined(case: Case, placement: vp.Placement, copies: int) -> tuple[Case, vp.Placement]:
    """Copies of a case and its placement, around a hub whose links are too thin to be of use."""
    graphs, services, instances, pools = [], [], [], []
    for copy in range(copies):

        def own(name: Any, copy: int = copy) -> Any:
            return name and f"c{copy}-{name}"

        graphs.append(case.graph.copy())
        graphs[-1].vs["name"] = list(map(own, case.graph.vs["name"]))
        services += [
            replace(
                service,
                name=own(service.name),
                vnfs=[replace(vnf, pool=own(vnf.pool)) for vnf in service.vnfs],
                ingress=own(service.ingress),
                egress=own(service.egress),
                sources={own(node): rate for node, rate in service.sources.items()},
            )
            for service in case.services
        ]
        for instance in placement.instances:
            instances.append(vp.Instance(own(instance.service), map(own, instance.servers)))
        pools += [vp.PoolCopies(own(p.pool), own(p.server), p.copies) for p in placement.pools]
    graph = igraph.disjoint_union(graphs)
    hub = graph.add_vertex("hub", role="switch", idle_power=0, active_power=0)
    spokes = [(hub.index, copy * case.graph.vcount()) for copy in range(copies)]
    graph.add_edges(spokes, {"delay": "5 ms", "bandwidth": "1 Mbps"})
    whole = replace(case, name=f"{case.name} × {copies}", graph=graph, services=services)
    return whole, vp.Placement(instances, pools)
