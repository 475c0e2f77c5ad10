"""Networks and services for the benchmarks. The tests use small ones of the same kinds."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import igraph
import numpy as np

import vnfpp_igraph as vp
from vnfpp_igraph.arrays import Floats
from vnfpp_igraph.model.relaxation import chain_figures
from vnfpp_igraph.model.scoring import VIOLATION
from vnfpp_igraph.search.front.archive import hypervolume, reference_point

PEER = Path(__file__).parent / "peer"
LINKS = {"link_speed": "10 Gbps", "link_delay": "2 us"}
Case = tuple[igraph.Graph, list[vp.Service]]


def peer_cases(folder: Path) -> dict[str, dict[str, Any]]:
    """The authors' results, each with the path of its services, where the folder has those."""
    cases = json.loads((folder / "peer.json").read_text())["cases"]
    found = {spec: {**case, "services": folder / case["services"]} for spec, case in cases.items()}
    missing = [spec for spec, case in found.items() if not case["services"].exists()]
    if missing:
        print(f"Left out, as {folder} lacks their services: {', '.join(missing)}.\n")
    return {spec: case for spec, case in found.items() if spec not in missing}


def print_row(*cells: object) -> None:
    text = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(text)} |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))


def mean_and_error(changes: Floats) -> str:
    return f"{changes.mean():+.1%} ± {changes.std(ddof=1) / len(changes) ** 0.5:.1%}"


def hypervolume_ratio(ours: Floats, theirs: Floats) -> float:
    """Both are measured against 1.1 times the worst of either."""
    reference = reference_point(np.concatenate([ours, theirs]))
    return hypervolume(ours, reference) / hypervolume(theirs, reference)


def shuffled(graph: igraph.Graph, seed: int) -> igraph.Graph:
    return graph.permute_vertices(np.random.default_rng(seed).permutation(graph.vcount()).tolist())


def with_cut_links(graph: igraph.Graph, share: float, seed: int) -> igraph.Graph:
    roles, cut = graph.vs["role"], graph.copy()
    trunks = [
        i for i, (a, b) in enumerate(graph.get_edgelist()) if roles[a] == roles[b] == "switch"
    ]
    cut.delete_edges(np.random.default_rng(seed).permutation(trunks)[: round(share * len(trunks))])
    return cut


def jellyfish(switches: int, servers_each: int, trunks_each: int, seed: int) -> igraph.Graph:
    """Switches wired at random, all with the same number of links and of servers."""
    import networkx

    servers = switches * servers_each
    trunks = networkx.random_regular_graph(trunks_each, switches, seed=seed).edges
    links = [(server, servers + server // servers_each) for server in range(servers)]
    graph = igraph.Graph(links + [(servers + a, servers + b) for a, b in trunks])
    graph.vs["role"] = ["server"] * servers + ["switch"] * switches
    return graph


def with_unequal_servers(graph: igraph.Graph, seed: int) -> igraph.Graph:
    random, unequal = np.random.default_rng(seed), graph.copy()
    for server in unequal.vs.select(role="server"):
        server["capacity"] = float(random.choice([50, 100, 100, 200, 400]))
        server["idle_power"] = random.uniform(5, 25)
        server["active_power"] = server["idle_power"] + random.uniform(10, 40)
    return unequal


def with_delays(graph: igraph.Graph, mean: float, seed: int) -> igraph.Graph:
    delayed = graph.copy()
    delayed.es["delay"] = np.random.default_rng(seed).exponential(mean, graph.ecount()).tolist()
    return delayed


def with_rules(graph: igraph.Graph, services: list[vp.Service], seed: int) -> Case:
    """Add memory, a label on a tenth of the servers, and limits: a fifth need two instances."""
    random, ruled = np.random.default_rng(seed), graph.copy()
    ruled.vs["capacity_ram"] = [128.0 * (role == "server") for role in graph.vs["role"]]
    ruled.vs["labels"] = ["gpu" * (vertex % 10 == 0) for vertex in range(graph.vcount())]
    catalogue = vp.PlacementProblem(graph, services)._engine.catalogue
    counts = np.where(random.random(len(services)) < 0.2, 2, 1)
    latency, loss, _ = chain_figures(catalogue, np.arange(len(services)), counts)
    return ruled, [
        replace(
            service,
            vnfs=[
                replace(
                    vnf,
                    sizes={"ram": int(random.integers(16, 72))},
                    requires=["gpu"] * (random.random() < 0.04),
                )
                for vnf in service.vnfs
            ],
            max_latency=1.1 * latency[number] + 0.1,
            max_loss=min(1.1 * loss[number] + 0.01, 1.0),
        )
        for number, service in enumerate(services)
    ]


def tight_services(graph: igraph.Graph, share: float, seed: int) -> list[vp.Service]:
    """Cut that share of each server into two to four VNFs, and deal them into chains at random."""
    random, sizes = np.random.default_rng(seed), []
    for capacity in graph.vs.select(role="server")["capacity"]:
        sizes += (share * capacity * random.dirichlet([6] * random.integers(2, 5))).tolist()
    chains = np.array_split(random.permutation(sizes), max(len(sizes) // 4, 1))
    return [
        vp.Service(
            f"svc{number}",
            random.uniform(5, 15),
            [vp.VNF(f"f{link}", size, random.uniform(5, 15)) for link, size in enumerate(chain)],
        )
        for number, chain in enumerate(chains)
    ]


def tiny_case(seed: int) -> Case:
    """Three or four unequal servers on a random tree, and two short chains."""
    random = np.random.default_rng(seed)
    servers, switches = int(random.integers(3, 5)), int(random.integers(0, 3))
    order = random.permutation(servers + switches).tolist()
    graph = igraph.Graph([(node, order[random.integers(i)]) for i, node in enumerate(order) if i])
    graph.vs["role"] = ["server"] * servers + ["switch"] * switches
    graph.vs["capacity"] = random.choice([80.0, 100.0, 120.0], servers).tolist() + [0.0] * switches
    graph.vs["service_rate"] = random.uniform(15, 80, len(order)).tolist()
    graph.vs["queue_length"] = 20
    graph.vs["idle_power"] = random.uniform(5, 15, len(order)).tolist()
    graph.vs["active_power"] = 30.0
    services = [
        vp.Service(
            f"svc{number}",
            random.uniform(6, 14),
            [vp.VNF(f"f{i}", random.uniform(28, 55), random.uniform(5, 14)) for i in range(2)],
        )
        for number in range(2)
    ]
    return graph, services


def every_feasible_score(graph: igraph.Graph, services: list[vp.Service]) -> Floats:
    """The objectives of every feasible placement, whether or not a search could reach it."""
    engine = vp.PlacementProblem(graph, services)._engine
    capacity = engine.network.capacity
    options = [
        ([~number, *chain], np.bincount(chain, [vnf.size for vnf in service.vnfs], len(capacity)))
        for number, service in enumerate(services)
        for chain in product(range(len(capacity)), repeat=len(service.vnfs))
    ]

    def layouts(genes: list[int], free: Floats, first: int) -> Iterator[list[int]]:
        yield genes
        for option in range(first, len(options)):
            instance, sizes = options[option]
            if (sizes <= free).all():
                yield from layouts(genes + instance, free - sizes, option)

    scores = engine.scorer.score([np.array(genes, np.int32) for genes in layouts([], capacity, 0)])
    return scores[scores[:, VIOLATION] == 0, :3]
