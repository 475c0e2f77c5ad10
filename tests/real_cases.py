"""Random problems with route weights, bundles, link queues, ratios, sources and either power."""

from dataclasses import replace

import igraph

import vnfpp_igraph as vp
from cases import random_chains, random_graph, random_placement, servers_of
from vnfpp_igraph.network.units import ASSUMED


def placed(**chains):
    return vp.Placement([vp.Instance(s, c.split()) for s, each in chains.items() for c in each])


def graph_of(links, servers, **attributes):
    graph = igraph.Graph.TupleList([link.split("-") for link in links.split()])
    graph.vs["role"] = ["server" if n in servers.split() else "switch" for n in graph.vs["name"]]
    graph.vs["service_rate"] = 1e12
    for name, values in attributes.items():
        graph.es[name] = values
    return graph


def random_real_case(random, rates=(200.0, 500.0), bandwidths=(4e4, 1e5)):
    """Return a graph, services, a placement and options. Values often repeat, to keep symmetry."""
    graph, is_regular = random_graph(random, rates), random.random() < 0.3
    while is_regular and not _has_twin_switches(graph):
        graph = random_graph(random, rates)
    graph.vs[ASSUMED] = ""  # or units would replace values that equal the defaults
    if graph.ecount() and not is_regular:
        graph.add_edges(random.choices(graph.get_edgelist(), k=random.choice([0, 3])))

    def draw(values, count=None):
        """In a regular graph, a link's value follows from the degrees of its ends."""
        if is_regular:
            by_tier = random.choices(values, k=5)
            tiers = [0] * count if count else [sum(graph.degree(e.tuple)) for e in graph.es]
            return [by_tier[tier % 5] for tier in tiers]
        mostly = [random.choice(values)] * 20 + list(values)
        return random.choices(random.choice([values, mostly]), k=count or graph.ecount())

    if is_regular:
        for name in ("service_rate", "queue_length", "idle_power", "active_power"):
            graph.vs[name] = graph.vs[0][name]
    graph.es["delay"] = draw([0.0, 0.1, 0.2, 0.3])
    graph.es["cost"] = draw([0.1, 0.2, 0.3])
    graph.es["bandwidth"] = draw([*bandwidths, None])
    graph.es["queue_length"] = draw([2, 30])
    options = {
        "route_by": random.choice(["hops", "delay", "cost"] if graph.ecount() else ["hops"]),
        "power_model": random.choice(["paper", "linear"]),
    }
    if graph.ecount() and random.random() < 0.5:  # With units, a node may have no queue.
        options |= {"delay_unit": "s", "bandwidth_unit": "bps"}
        graph.vs["service_rate"] = draw([*rates, None], graph.vcount())
    services = [_real(random, graph, service) for service in random_chains(random, graph)]
    return graph, services, random_placement(random, graph, services), options


def with_pools(random, graph, services, placement):
    """Put most VNFs in three pools, weigh most instances, and mostly list copies, some idle."""
    pools = [
        {
            "pool": name,
            "size": random.choice([0, 5, 20]),
            "service_rate": random.uniform(5, 40),
            "queue_length": random.choice([1, 5, 20]),
        }
        for name in "xyz"
    ] + [{}]
    services = [
        replace(service, vnfs=[replace(vnf, **random.choice(pools)) for vnf in service.vnfs])
        for service in services
    ]
    chains = {service.name: service.vnfs for service in services}
    instances = [replace(i, weight=random.choice([1, 1, 2, 0.3])) for i in placement.instances]
    stops = [
        (vnf.pool, server)
        for instance in instances
        for vnf, server in zip(chains[instance.service], instance.servers, strict=True)
        if vnf.pool
    ]
    stops += [(pool, random.choice(servers_of(graph))) for pool, _ in stops[:2]]
    copies = [vp.PoolCopies(*stop, random.randint(1, 3)) for stop in dict.fromkeys(stops)]
    return services, vp.Placement(instances, copies if random.random() < 0.8 else ())


def _has_twin_switches(graph):
    neighbours = [tuple(graph.neighbors(node)) for node in graph.vs.select(role="switch")]
    return len(set(neighbours)) < len(neighbours)


def _real(random, graph, service):
    vnfs = [replace(vnf, traffic_ratio=random.choice([1, 1, 0.3, 1.25])) for vnf in service.vnfs]
    service = replace(service, vnfs=vnfs, packet_size=random.choice([10, 10, 45]))
    if random.random() < 0.5:
        return service
    names = random.choices(graph.vs["name"], k=random.randint(1, 5))
    sources = {name: random.uniform(0.5, 5) for name in names}
    return replace(service, arrival_rate=None, ingress=None, sources=sources)
