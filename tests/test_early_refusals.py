"""A refusal before the search is a proof: no problem that some placement solves is refused.

Every rule is fitted exactly to a planted placement, so a refusal that overstates anything shows.
"""

from collections import Counter
from dataclasses import replace
from random import Random

import igraph
import pytest

import vnfpp_igraph as vp
from cases import servers_of
from real_cases import graph_of, random_real_case
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.feasibility import check_satisfiable

SEEDS = range(90)


def small_backbone(random):
    """Every node is a server, and nearly idle, so that the least latency is often reached."""
    count = random.randint(2, 5)
    links = [(node, random.randrange(node)) for node in range(1, count)]
    graph = igraph.Graph(links + random.choice([[], [(0, count - 1)]]))
    graph.vs["name"], graph.vs["role"] = [f"n{node}" for node in range(count)], "server"
    graph.vs["service_rate"] = random.choice([300.0, 1e12])
    graph.vs["queue_length"] = random.choice([1, 50])
    graph.es["delay"] = random.choices([0.0, 0.1, 0.3], k=graph.ecount())
    graph.es["bandwidth"] = random.choices([4e4, 1e5, 1e12], k=graph.ecount())
    return graph, {"route_by": random.choice(["hops", "delay"])}


def planted_service(random, graph, name, has_spares=False):
    """Return a service and its instances. Its ends are often the very servers that it runs on."""
    servers, length = servers_of(graph), random.randint(1, 3)
    servers = random.choice([servers, random.choices(servers, k=2)])
    chains = [random.choices(servers, k=length) for _ in range(random.choice([1, 1, 2, 3]))]
    if has_spares:
        hosts = random.sample(servers_of(graph), min(random.randint(2, 3), graph.vcount()))
        chains = [[host] * length for host in hosts]
    places = random.choice([graph.vs["name"], *[[s for chain in chains for s in chain]] * 2])
    vnfs = [
        vp.VNF(
            f"f{link}",
            random.choice([0, 0.1, 0.2, 7]),
            random.uniform(12 if has_spares else 3, 30),
            random.choice([1, 20]),
            traffic_ratio=random.choice([1, 1, 0.3, 1.25]),
            sizes={"ram": random.choice([0, 3])},
            pool=random.random() < 0.2,
            requires=random.choice([[], [f"{name}f{link}"]]),
        )
        for link in range(length)
    ]
    rates = {node: random.uniform(0.5, 9) for node in random.choices(places, k=3)}
    entry = {"arrival_rate": random.uniform(2, 15), "ingress": random.choice([None, *places])}
    zones = [{graph.vs.find(server)["zone"] for server in chain} for chain in chains]
    spreads = [
        spread
        for spread, used in ((True, list(map(set, chains))), ("zone", zones))
        if sum(map(len, used)) == len(set().union(*used))
    ]
    service = vp.Service(
        name,
        vnfs=vnfs,
        **random.choice([entry, entry, {"sources": rates}]),
        egress=random.choice([None, *places]),
        packet_size=random.choice([10, 45]),
        min_instances=random.choice([1, len(chains)]),
        max_instances=random.choice([None, len(chains)]),
        spread=random.choice([False, *spreads]),
    )
    return service, [vp.Instance(name, chain) for chain in chains]


def fit_servers(graph, services, placement):
    held = {name: [] for name in graph.vs["name"]}
    chains = {service.name: service.vnfs for service in services}
    for instance in placement.instances:
        for vnf, server in zip(chains[instance.service], instance.servers, strict=True):
            held[server].append(vnf)
    graph.vs["capacity"] = [sum(vnf.size for vnf in vnfs) or 1e-3 for vnfs in held.values()]
    graph.vs["capacity_ram"] = [sum(vnf.sizes["ram"] for vnf in vnfs) for vnfs in held.values()]
    graph.vs["labels"] = [
        ",".join(label for vnf in vnfs for label in vnf.requires) for vnfs in held.values()
    ]
    return [server for server in servers_of(graph) if not held[server]]


def planted_problem(seed):
    random = Random(seed)
    graph, *_, options = (random_real_case if seed % 3 == 0 else small_backbone)(random)
    graph.vs["zone"] = random.choices("abc", k=graph.vcount())
    planted = [planted_service(random, graph, f"s{n}") for n in range(random.randint(1, 3))]
    services = [service for service, _ in planted]
    placement = vp.Placement([instance for _, instances in planted for instance in instances])
    empty = fit_servers(graph, services, placement)
    scored = vp.evaluate(graph, services, placement, breakdown=True, **options)
    running = random.choice([None, placement])
    for number, service in enumerate(services):
        sources = scored.breakdown.services[service.name].sources
        flows = sources.values() or [scored.services[service.name]]
        services[number] = replace(
            service,
            max_latency=max(flow.latency for flow in flows),
            max_loss=max(flow.loss for flow in flows),
            pinned=running is not None and random.random() < 0.5,
        )
    used = [{server for each in instances for server in each.servers} for _, instances in planted]
    if sum(map(len, used)) == len(set().union(*used)):
        services = [replace(service, apart="tenants") for service in services]
    if random.random() < 0.5:
        options["max_load"] = min(scored.max_load, 1.0)
    if scored.max_utilisation:  # Bandwidths stay as they are, since they shape the latency too.
        options["max_utilisation"] = min(scored.max_utilisation, 1.0)
    if not vp.evaluate(graph, services, placement, **options).feasible:
        return planted_problem(seed + len(SEEDS))
    return graph, services, options, running, empty[: random.randint(0, 2)]


def planted_survivor(seed):
    """Return a problem whose planted placement survives some failures, with little to spare."""
    random = Random(seed)
    graph, options = small_backbone(random)
    graph.vs["zone"] = random.choices("abc", k=graph.vcount())
    graph.add_edge(0, graph.vcount() - 1, delay=0.1, bandwidth=1e5)
    names = random.choice(["a", "a", "ab"])
    planted = [planted_service(random, graph, name, has_spares=True) for name in names]
    placement = vp.Placement([instance for _, instances in planted for instance in instances])
    services = [service for service, _ in planted]
    fit_servers(graph, services, placement)
    options["survive"] = random.choice(["server", "server", "zone", "link"])
    scored = vp.evaluate(graph, services, placement, **options)
    if not scored.feasible:
        return planted_survivor(seed + len(SEEDS))

    def is_kept(services, **more):
        return vp.evaluate(graph, services, placement, **options, **more).feasible

    ceilings = (min(factor * scored.max_load, 1.0) for factor in (1, 1.5, 2, 1e9))
    options["max_load"] = next(each for each in ceilings if is_kept(services, max_load=each))
    for factor in (1, 1.3, 2):
        limited = [
            replace(s, max_latency=factor * scored.services[s.name].latency) for s in services
        ]
        if is_kept(limited):
            return graph, limited, options, None, []
    return graph, services, options, None, []


def is_refused(graph, services, options, running, drain):
    try:
        check_satisfiable(Problem.of(graph, services, **options).replanned(running, None, drain))
    except vp.InfeasibleError as error:
        return str(error)
    return None


def tightened(graph, services, options, running, drain):
    """Yield the problem with one rule after another a little past what was planted."""

    def with_each(change):
        return graph, [replace(s, **change(s)) for s in services], options, running, drain

    smaller = graph.copy()
    smaller.vs["capacity"] = [0.99 * capacity for capacity in graph.vs["capacity"]]
    yield "capacity", (smaller, services, options, running, drain)
    yield "latency", with_each(lambda service: {"max_latency": 0.99 * service.max_latency})
    yield "loss", with_each(lambda service: {"max_loss": 0.99 * service.max_loss})
    yield "spread", with_each(lambda service: {"spread": "zone"})
    thinner = options | {"max_utilisation": 0.99 * options.get("max_utilisation", 1)}
    yield "bandwidth", (graph, services, thinner, running, drain)
    lighter = options | {"max_load": 0.99 * options.get("max_load", 1)}
    yield "load", (graph, services, lighter, running, drain)
    yield "drain", (graph, services, options, running, servers_of(graph)[:1])


def test_no_problem_with_a_planted_placement_is_refused():
    refusals = {seed: is_refused(*planted_problem(seed)) for seed in SEEDS}
    assert {seed: why for seed, why in refusals.items() if why} == {}


def test_no_problem_with_a_placement_that_survives_is_refused():
    refused_past_the_edge = 0
    for seed in SEEDS[:20]:
        graph, services, options, *rest = planted_survivor(seed)
        assert is_refused(graph, services, options, *rest) is None, seed
        alone = [replace(service, min_instances=1, max_instances=1) for service in services]
        why = is_refused(graph, alone, options | {"max_load": 1}, *rest)
        refused_past_the_edge += "fail" in (why or "")
    assert refused_past_the_edge >= 2, refused_past_the_edge


def test_the_planted_problems_lie_at_the_edge_of_each_refusal():
    refused = Counter()
    for seed in SEEDS[:30]:
        graph, services, options, _, drain = planted_problem(seed)
        unpinned = [replace(service, pinned=False) for service in services]
        for rule, problem in tightened(graph, unpinned, options, None, drain):
            refused[rule] += is_refused(*problem) is not None
    assert min(refused.values()) >= 2, refused


@pytest.mark.parametrize("server", ["in", "out"])
def test_traffic_counts_once_where_its_only_suitable_server_is_one_of_its_ends(server):
    graph = graph_of("in-out out-far", "in out far", bandwidth=[100, 100])
    graph.vs.find(server)["labels"] = "gpu"
    chain = [vp.VNF("transcoder", 4, 1e3, requires=["gpu"])]
    video = vp.Service("video", 60, chain, ingress="in", egress="out", packet_size=0.125)
    assert vp.solve(graph, [video], evaluations=20, seed=1).knee().instances[0].servers == (server,)
    with pytest.raises(vp.InfeasibleError, match="101% of the bandwidth"):
        vp.solve(graph, [replace(video, arrival_rate=101)], evaluations=20)
