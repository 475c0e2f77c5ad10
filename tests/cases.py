"""Random networks, services and placements. Each builder draws from the `random.Random` given."""

from random import Random

import igraph
import numpy as np
from hypothesis import strategies as st

from vnfpp_igraph.network.generators import from_spec
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.network.reading.prepare import prepare_graph
from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.services import VNF, Service

randoms = st.integers(0, 2**32).map(Random)

_SPECS = ["fat-tree:2", "fat-tree:4", "leaf-spine:4", "leaf-spine:6", "dcell:3:1", "dcell:2"]


def network_of(graph):
    return Network.from_prepared(prepare_graph(graph))


def servers_of(graph):
    return graph.vs.select(role="server")["name"]


def joined(runs):
    """Lay lists of genes end to end, as decoders take them."""
    genes = np.array([gene for run in runs for gene in run], np.int32)
    return genes, np.cumsum([0, *map(len, runs)])


def random_graph(random, rates=(60.0, 200.0), queue_lengths=(3, 40)):
    """Return a connected graph in shuffled node order, with labels and memory on its servers.

    Nodes are often all alike, since only then can switches be merged.
    """
    graph = random.choice([_irregular, _datacentre, _with_twins])(random)
    graph = graph.permute_vertices(random.sample(range(graph.vcount()), graph.vcount()))

    def draw(values, count):
        values = random.choice([values, [random.choice(values)], [random.choice(values)]])
        return random.choices(values, k=count)

    nodes = graph.vcount()
    graph.vs["name"] = [f"n{node}" for node in range(nodes)]
    graph.vs["service_rate"] = draw(rates, nodes)
    graph.vs["queue_length"] = draw(queue_lengths, nodes)
    graph.vs["idle_power"] = draw([10.0, 4.0], nodes)
    graph.vs["active_power"] = draw([30.0, 45.0], nodes)
    graph.es["delay"] = draw([0.0, 0.01, 0.3], graph.ecount())
    graph.vs["capacity"] = graph.vs["capacity_ram"] = 0.0
    servers = graph.vs.select(role="server")
    servers["capacity"] = draw([100.0, 60.0, 35.0], len(servers))
    servers["capacity_ram"] = random.choices([0.0, 8.0, 16.0], k=len(servers))
    servers["labels"] = random.choices(["", "gpu", "ssd", "gpu,ssd"], k=len(servers))
    return graph


def _irregular(random):
    nodes = random.randint(1, 16)
    links = [(node, random.randrange(node)) for node in range(1, nodes)]
    links += [random.choices(range(nodes), k=2) for _ in range(random.randint(0, nodes))]
    graph = igraph.Graph(nodes, links).simplify()
    graph.vs["role"] = ["server", *random.choices(["server", "switch"], k=nodes - 1)]
    return graph


def _datacentre(random):
    """A generated network, with a few links cut or added."""
    graph = from_spec(random.choice(_SPECS))
    for _ in range(random.choice([0, 0, 1, 3])):
        spare = sorted(set(range(graph.ecount())) - set(graph.bridges()))
        graph.delete_edges(random.sample(spare, min(len(spare), 1)))
    if random.random() < 0.2:
        graph.add_edge(*random.sample(range(graph.vcount()), 2))
    return graph.simplify()


def _with_twins(random):
    """An irregular graph in which some nodes have a double, at times linked to its original."""
    graph = _irregular(random)
    for node in random.choices(range(graph.vcount()), k=5):
        neighbours = graph.neighbors(node)
        if not neighbours or random.random() < 0.3:
            neighbours.append(node)
        twin = graph.add_vertex(role=graph.vs[node]["role"]).index
        graph.add_edges([(twin, neighbour) for neighbour in neighbours])
    return graph


def random_chains(random, graph, *, rules=False, longest=4, queue_lengths=(1, 5, 20)):
    """Return a few services, some with an ingress or egress. Sizes are whole, so sums are exact."""

    def sometimes(value, otherwise=None):
        return value if random.random() < 0.3 else otherwise

    def vnf(link):
        return VNF(
            f"f{link}",
            random.choice([0, 5, 20, 35, 35, 50, 70]),
            random.uniform(3, 30),
            random.choice(queue_lengths),
            sizes=sometimes({"ram": random.choice([3, 8])}, {}) if rules else {},
            requires=sometimes([random.choice(["gpu", "ssd"])], []) if rules else [],
        )

    def service_rules():
        least = sometimes(random.randint(2, 3), 1)
        return {
            "min_instances": least,
            "max_instances": sometimes(least + random.randint(0, 2)),
            "spread": sometimes(True, False),
            "max_latency": sometimes(random.uniform(1, 8)),
            "max_loss": sometimes(random.uniform(0.2, 0.9)),
        }

    return [
        Service(
            f"svc{number}",
            random.uniform(2, 15),
            [vnf(link) for link in range(random.randint(1, longest))],
            ingress=sometimes(random.choice(graph.vs["name"])),
            egress=sometimes(random.choice(graph.vs["name"])),
            **(service_rules() if rules else {}),
        )
        for number in range(random.randint(1, 4))
    ]


def random_placement(random, graph, services, most_instances=3):
    """Give each service some instances, heedless of capacity, and often on just a few servers."""
    servers = servers_of(graph)
    servers = random.choice([servers, servers, random.choices(servers, k=3)])
    instances = [
        Instance(service.name, random.choices(servers, k=len(service.vnfs)))
        for service in services
        for _ in range(random.randint(1, most_instances))
    ]
    return Placement(random.sample(instances, len(instances)))
