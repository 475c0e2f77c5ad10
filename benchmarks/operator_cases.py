"""Problems shaped like an operator's: backbones, halls and bin packing. Time is in ms."""

from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

import igraph
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import vnfpp_igraph as vp
from references import latency_by_site
from vnfpp_igraph.arrays import Floats, Ints
from workloads import Case

_DELAY_PER_KM = 0.005
# Name, cores, memory and service rate.
EDGE_VNFS = [
    ("nat", 1, 0, 1400),
    ("shaper", 1, 0, 1000),
    ("firewall", 2, 0, 800),
    ("proxy", 3, 0, 900),
    ("ids", 5, 0, 650),
]
TELCO_VNFS = [
    ("router", 3, 6, 3500),
    ("firewall", 7, 12, 2200),
    ("gateway", 11, 20, 2600),
    ("inspector", 18, 28, 1300),
    ("cache", 5, 88, 1900),
    ("store", 8, 120, 1600),
]
MEDIA_VNFS = [
    ("balancer", 4, 8, 4200),
    ("packager", 9, 40, 1800),
    ("transcoder", 22, 36, 1100),
    ("recorder", 6, 72, 1500),
    ("origin", 13, 104, 2400),
]
# Cores, memory, idle power and active power.
STANDARD, SMALL, LARGE = (64, 256, 170, 400), (48, 192, 160, 330), (80, 384, 190, 520)


def _chain(random: np.random.Generator, kinds: list[tuple]) -> list[vp.VNF]:
    picked = [kinds[kind] for kind in random.permutation(len(kinds))[: random.integers(2, 5)]]
    return [
        vp.VNF(name, cores, rate, 512, sizes={"ram": memory} if memory else {})
        for name, cores, memory, rate in picked
    ]


def _backbone(name: str, **attributes: object) -> igraph.Graph:
    import topohub

    network = topohub.get(f"sndlib/{name}")
    graph = igraph.Graph([(link["source"], link["target"]) for link in network["edges"]])
    graph.es["delay"] = [_DELAY_PER_KM * link["dist"] for link in network["edges"]]
    graph.vs["name"] = [node["name"] for node in network["nodes"]]
    for attribute, value in attributes.items():
        graph.vs[attribute] = value
    return graph


def cities(backbone: str) -> Case:
    """A small service enters at each city of an SNDlib network. Any server can hold them all."""
    graph = _backbone(backbone, role="switch", capacity=0.0)
    names = graph.vs["name"]
    for name in names:
        server = graph.add_vertex(f"{name}-server", role="server", capacity=2.0 * len(names))
        graph.add_edge(name, server, delay=0.0)
    for attribute, value in {"service_rate": 1e4, "queue_length": 120}.items():
        graph.vs[attribute] = value
    firewall = vp.VNF("firewall", 2, 100)
    return graph, [vp.Service(n, 1, [firewall], ingress=n, max_instances=1) for n in names]


def chains_between_cities(backbone: str, load: float, seed: int) -> Case:
    """Each city is a server. A few cities are far busier than the rest, so their servers fill."""
    random = np.random.default_rng(seed)
    graph = _backbone(backbone, role="server", capacity=64.0, service_rate=1e6, queue_length=1000)
    graph.vs["idle_power"], graph.vs["active_power"] = 200.0, 450.0
    popularity = random.lognormal(0, 1, graph.vcount())
    services, left = [], load * sum(graph.vs["capacity"])
    while left > 0:
        ends = random.choice(graph.vs["name"], 2, replace=False, p=popularity / popularity.sum())
        vnfs, rate = _chain(random, EDGE_VNFS), int(random.integers(50, 300))
        rules = {"ingress": str(ends[0]), "egress": str(ends[1]), "max_instances": 2}
        services.append(vp.Service(f"chain{len(services)}", rate, vnfs, **rules))
        left -= sum(vnf.size for vnf in vnfs)
    return graph, services


def with_latency_limits(graph: igraph.Graph, services: list[vp.Service]) -> Case:
    """Allow each service a fifth more than its least latency, and a typical link there and back."""
    limits = 1.2 * latency_by_site(graph, services).min(axis=1) + 2 * np.median(graph.es["delay"])
    return graph, [
        replace(service, max_latency=round(limit, 3))
        for service, limit in zip(services, limits.tolist(), strict=True)
    ]


def hall(
    racks: int, per_rack: int, models: list[tuple], kinds: list[tuple], load: float, seed: int
) -> Case:
    """Racks under three spines and a gateway. Chains fill `load` of the scarcer resource."""
    random, graph = np.random.default_rng(seed), igraph.Graph()
    switch = {"role": "switch", "capacity": 0.0, "capacity_ram": 0.0, "service_rate": 2e6}
    switch |= {"queue_length": 10_000, "idle_power": 140.0, "active_power": 190.0}
    spines = [f"spine{number}" for number in range(3)]
    for name in ("gateway", *spines):
        graph.add_vertex(name, **switch)
    graph.add_edges([("gateway", spine) for spine in spines])
    for rack in range(racks):
        leaf = graph.add_vertex(f"leaf{rack}", **switch)
        graph.add_edges([(leaf, spine) for spine in spines])
        columns = ("capacity", "capacity_ram", "idle_power", "active_power")
        server = dict(zip(columns, map(float, models[rack % len(models)]), strict=True))
        server |= {"role": "server", "service_rate": 25_000.0, "queue_length": 1024}
        for slot in range(per_rack):
            graph.add_edge(leaf, graph.add_vertex(f"r{rack}-s{slot}", **server))
    graph.es["delay"] = 0.002
    services, left = [], load * np.array([sum(graph.vs["capacity"]), sum(graph.vs["capacity_ram"])])
    while left.min() > 0:
        vnfs, rate = _chain(random, kinds), int(random.integers(100, 800))
        services.append(vp.Service(f"app{len(services)}", rate, vnfs, ingress="gateway"))
        left -= np.sum([(vnf.size, vnf.sizes["ram"]) for vnf in vnfs], axis=0)
    return graph, services


def with_flat_power(graph: igraph.Graph, services: list[vp.Service]) -> Case:
    flat = graph.copy()
    flat.vs["active_power"] = graph.vs["idle_power"]
    return flat, services


def bound_by(resource: str, graph: igraph.Graph, services: list[vp.Service]) -> Case:
    """Make the sizes bind as `size` or as `ram`. The other is so plentiful that it never does."""
    changed, plenty = graph.copy(), [1e4 * (role == "server") for role in graph.vs["role"]]
    step = 1 if resource == "size" else -1
    changed.vs["capacity"], changed.vs["capacity_ram"] = (graph.vs["capacity"], plenty)[::step]

    def resized(vnf: vp.VNF) -> vp.VNF:
        size, ram = (vnf.size, 1)[::step]
        return replace(vnf, size=size, sizes={"ram": ram})

    return changed, [replace(s, vnfs=list(map(resized, s.vnfs))) for s in services]


def packing(items: Floats, capacity: Floats, servers: int) -> Case:
    """Each item, a row of sizes, is a service of one VNF, on equal servers under one switch."""
    graph = igraph.Graph.Star(servers + 1, center=servers)
    graph.vs["name"] = [*(f"s{number}" for number in range(servers)), "switch"]
    graph.vs["role"] = ["server"] * servers + ["switch"]
    graph.vs["service_rate"], graph.vs["queue_length"] = 1e4, 100
    graph.vs["idle_power"] = graph.vs["active_power"] = 100.0
    further = [f"d{number}" for number in range(1, len(capacity))]
    for suffix, amount in zip(["", *(f"_{name}" for name in further)], capacity, strict=True):
        graph.vs[f"capacity{suffix}"] = [float(amount)] * servers + [0.0]
    vnfs = [
        vp.VNF("item", size, 100, sizes=dict(zip(further, others, strict=True)))
        for size, *others in items.tolist()
    ]
    return graph, [vp.Service(f"item{n}", 1, [vnf], max_instances=1) for n, vnf in enumerate(vnfs)]


def read_packing(path: Path) -> tuple[Ints, Ints]:
    """Return the items and capacity in a file of BPPLIB's (.txt) or Vectorpack's (.vbp)."""
    numbers = np.array(path.read_text().split(), int)
    if path.suffix == ".txt":
        return numbers[2:, None], numbers[1:2]
    dimensions = numbers[0]
    rows = numbers[dimensions + 2 :].reshape(-1, dimensions + 1)
    return np.repeat(rows[:, :-1], rows[:, -1], axis=0), numbers[1 : dimensions + 1]


def triplets(bins: int, capacity: int, dimensions: int, seed: int) -> Ints:
    """Cut each bin, with nothing left over, into three items of a quarter to a half of it."""
    random = np.random.default_rng(seed)
    first = random.integers(0.38 * capacity, 0.49 * capacity, (bins, dimensions), endpoint=True)
    second = random.integers(capacity // 4, (capacity - first) // 2, endpoint=True)
    pieces = random.permuted(np.stack([first, second, capacity - first - second]), axis=0)
    return random.permutation(pieces.reshape(-1, dimensions))


def planted(bins: int, capacity: int, dimensions: int, pieces: range, seed: int) -> Ints:
    """Cut bins into items, leaving so little room that one bin fewer cannot hold them."""
    random = np.random.default_rng(seed)
    filled = capacity - (capacity - 1) // bins
    cuts = [
        random.multinomial(filled, random.dirichlet([8] * count, dimensions)).T
        for count in random.choice(pieces, bins)
    ]
    return random.permutation(np.concatenate(cuts))


def read_medians(path: Path) -> tuple[igraph.Graph, int]:
    """Return the network and p in a file of OR-Library's. Of a repeated link the last holds."""
    (nodes, _, sites), *rows = np.loadtxt(path, int).tolist()
    delays = {(min(one, two) - 1, max(one, two) - 1): float(cost) for one, two, cost in rows}
    return igraph.Graph(nodes, list(delays), edge_attrs={"delay": list(delays.values())}), sites


def random_backbone(nodes: int, seed: int) -> igraph.Graph:
    """Points on a plane, each joined to its three nearest, and all by a spanning tree."""
    points = np.random.default_rng(seed).uniform(0, 20, (nodes, 2))
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    tree = np.transpose(minimum_spanning_tree(apart).nonzero())
    near = [(node, other) for node in range(nodes) for other in np.argsort(apart[node])[1:4]]
    graph = igraph.Graph(nodes, [*tree.tolist(), *near]).simplify()
    graph.es["delay"] = [float(apart[ends]) for ends in graph.get_edgelist()]
    return graph


def _all_servers(graph: igraph.Graph, capacity: float) -> list[str]:
    graph.vs["name"] = [f"n{node}" for node in range(graph.vcount())]
    graph.vs["role"], graph.vs["capacity"] = "server", capacity
    graph.vs["service_rate"], graph.vs["queue_length"] = 1e9, 100
    return graph.vs["name"]


def medians(graph: igraph.Graph, sites: int) -> Case:
    """Every node is a server and a source of one service, which has exactly so many instances."""
    sources = dict.fromkeys(_all_servers(graph, 1.0), 1.0)
    counts = {"min_instances": sites, "max_instances": sites}
    return graph, [vp.Service("cache", vnfs=[vp.VNF("cache", 1, 1e9)], sources=sources, **counts)]


def sourced_chains(graph: igraph.Graph, services: int, sources: int, seed: int) -> Case:
    """Chains that are each used from many cities."""
    random, names = np.random.default_rng(seed), _all_servers(graph, 16.0)

    def rates() -> dict[str, float]:
        cities = random.choice(names, sources, replace=False).tolist()
        return dict(zip(cities, random.uniform(2, 20, sources).tolist(), strict=True))

    return graph, [
        vp.Service(f"app{number}", vnfs=_chain(random, EDGE_VNFS), sources=rates())
        for number in range(services)
    ]


def thin_links(sites: int, per_site: int, utilisation: float, seed: int) -> Case:
    """Sites round a hub, each behind a link that its planted services fill to `utilisation`."""
    random = np.random.default_rng(seed)
    rates = 1e4 * random.integers(10, 61, (sites, per_site))
    graph = igraph.Graph.Star(sites + 1, center=sites)
    graph.vs["name"] = [*(f"site{number}" for number in range(sites)), "hub"]
    graph.vs["role"], graph.vs["capacity"] = ["server"] * sites + ["switch"], [256] * sites + [0]
    graph.es["bandwidth"] = [f"{bits} bps" for bits in rates.sum(axis=1) * 8_000 / utilisation]
    graph.es["delay"] = [f"{1 + number % 9} ms" for number in range(sites)]
    rules = {"ingress": "hub", "packet_size": 1000, "max_instances": 1}
    return graph, [
        vp.Service(f"app{number}", rate, [vp.VNF("f", 4, 2e6, 512)], **rules)
        for number, rate in enumerate(random.permutation(rates.ravel()).tolist())
    ]


def pooled_hall(seed: int, count: int) -> tuple[igraph.Graph, list[vp.Service], dict[str, Any]]:
    """A small hall with so many services of a few pooled types, and the options for N+1."""
    random, graph = Random(seed), igraph.Graph()
    models = [(32, 150, 450, 3100), (64, 220, 700, 5200), (96, 260, 800, 8000)]
    models = random.sample([(16, 70, 190, 1400), *models], random.randint(2, 3))
    racks = [f"rack{number}" for number in range(random.randint(5, 7))]
    for name in ("spine1", "spine2", "border", *racks):
        graph.add_vertex(name, role="switch", idle_power=100, active_power=150)
    graph.add_edges([(name, f"spine{n}") for name in ("border", *racks) for n in (1, 2)])
    for rack in racks:
        for name in [f"{rack}-s{number}" for number in range(random.randint(4, 7))]:
            keys = ("capacity", "idle_power", "active_power", "price")
            model = dict(zip(keys, random.choice(models), strict=True))
            graph.add_vertex(name, role="server", rack=rack, **model)
            graph.add_edge(name, rack)
    graph.es["bandwidth"] = "200 Gbps"
    types = [
        vp.VNF(
            f"type{number}",
            random.choice([2, 4, 8, 12]),
            f"{random.choice([3, 5, 10, 20])} Gbps",
            price=random.choice([0, 500, 2000, 3500]),
        )
        for number in range(random.randint(3, 6))
    ]
    services = [
        vp.Service(
            f"service{number}",
            f"{random.choice([0.5, 1, 3, 6, 12, 20]) * min(8 / count, 1):.2f} Gbps",
            random.sample(types, random.randint(1, 3)),
            ingress="border",
            max_latency="1 ms",
        )
        for number in range(count)
    ]
    options = {"pool": True, "max_load": 0.8, "minimise": "cost", "energy_price": 0.25}
    return graph, services, options | {"survive": random.choice(["server", "rack"])}
