"""Measures re-planning. Prints the tables of docs/day-two.md."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import click
import igraph
import numpy as np
from scipy.optimize import LinearConstraint, milp

import operator_cases as cases
import vnfpp_igraph as vp
from vnfpp_igraph.search.front.archive import hypervolume, reference_point
from workloads import Case, print_header, print_row


def scattered(graph: igraph.Graph, services: list[vp.Service], seed: int) -> vp.Placement:
    """A poor placement: one instance of each service, each VNF on a random server with room."""
    random, servers = np.random.default_rng(seed), graph.vs.select(role="server")
    free = np.array([servers["capacity"], servers["capacity"]], float).T
    if "capacity_ram" in graph.vs.attributes():
        free[:, 1] = servers["capacity_ram"]
    hosts: dict[tuple[str, int], str] = {}
    vnfs = [(each.name, link, vnf) for each in services for link, vnf in enumerate(each.vnfs)]
    for name, link, vnf in sorted(vnfs, key=lambda entry: -entry[2].size):
        demand = (vnf.size, vnf.sizes.get("ram", 0))
        server = random.choice(np.flatnonzero((free >= demand).all(axis=1)))
        free[server] -= demand
        hosts[name, link] = servers[int(server)]["name"]
    return vp.Placement(
        [vp.Instance(s.name, [hosts[s.name, i] for i in range(len(s.vnfs))]) for s in services]
    )


def _drawn(graph: igraph.Graph, load: float) -> Case:
    return graph, vp.random_services(graph, load, seed=1)


def recovery(evaluations: int) -> None:
    """The share of the way from a poor placement to a fresh front, and to its two ends."""
    problems = {
        "`fat-tree:8`, 60% full": _drawn(vp.fat_tree(8), 0.6),
        "`fat-tree:12`, 60% full": _drawn(vp.fat_tree(12), 0.6),
        "`leaf-spine:16`, 40% full": _drawn(vp.leaf_spine(16), 0.4),
        "A hall of 120 servers, 60% full": cases.hall(
            10, 12, [cases.STANDARD, cases.SMALL], cases.TELCO_VNFS, 0.6, 1
        ),
    }
    print_header(
        "Problem", "VNFs", "Hypervolume, no move", "A tenth moved", "Least latency", "Least energy"
    )
    for title, (graph, services) in problems.items():
        running, vnfs = scattered(graph, services, 1), sum(len(s.vnfs) for s in services)
        options = {"evaluations": evaluations, "seed": 1, "workers": 1}
        best = vp.solve(graph, services, **options).objectives
        still, moved = (
            vp.solve(graph, services, running=running, max_moves=budget, **options)
            for budget in (0, vnfs // 10)
        )
        today = np.array([[moved.running.latency, moved.running.loss, moved.running.energy]])
        reference = reference_point(np.concatenate([today, best]))
        first, *found, last = (
            hypervolume(front, reference)
            for front in (today, still.objectives, moved.objectives, best)
        )
        shares = [(volume - first) / (last - first) for volume in found]
        for column in (0, 2):
            now, ours, least = (each[:, column].min() for each in (today, moved.objectives, best))
            shares.append((now - ours) / (now - least))
        print_row(title, vnfs, *(f"{share:.0%}" for share in shares))


def _fewest_moves(capacity: int, servers: int, sizes: list[int], homes: list[int]) -> int:
    """Exactly, for single VNFs of which the first few have `homes`."""
    kinds, wanted = np.unique(sizes, return_counts=True)
    running = Counter(zip(sizes, homes, strict=False))
    stays = np.array([[running[size, server] for server in range(servers)] for size in kinds])
    # For each size and server: the copies that stay, and then those that arrive.
    count = np.tile(np.kron(np.eye(len(kinds)), np.ones(servers)), 2)
    load = np.tile(np.kron(kinds, np.eye(servers)), 2)
    solved = milp(
        np.repeat([-1.0, 0.0], stays.size),
        integrality=1,
        bounds=(0, np.append(stays, np.full(stays.size, np.inf))),
        constraints=[LinearConstraint(count, wanted, wanted), LinearConstraint(load, 0, capacity)],
    )
    return len(homes) + round(solved.fun)


def against_the_fewest(evaluations: int) -> None:
    """Large VNFs arrive in a fragmented hall. HiGHS finds the fewest moves that make room."""
    print_header("Full afterwards", "Cases", "Fewest moves", "Ours", "Cases with the fewest")
    graph = vp.leaf_spine(8)
    graph.vs.select(role="server")["capacity"] = 64
    names = graph.vs.select(role="server")["name"]
    for share in (0.85, 0.92, 0.97):
        pairs = []
        for random in map(np.random.default_rng, range(10)):
            sizes, homes = [], []
            for server in range(len(names)):
                drawn = random.choice([4, 6, 8, 12, 16, 20], 12)
                theirs = drawn[drawn.cumsum() <= 56].tolist()
                sizes, homes = sizes + theirs, homes + [server] * len(theirs)
            while sum(sizes) + 32 <= share * 64 * len(names):
                sizes.append(int(random.choice([20, 24, 32])))
            services = [vp.Service(str(n), 1, [vp.VNF("f", s, 9)]) for n, s in enumerate(sizes)]
            running = vp.Placement([vp.Instance(str(n), [names[s]]) for n, s in enumerate(homes)])
            ours = vp.solve(graph, services, running=running, evaluations=1, seed=1).max_moves
            pairs.append((_fewest_moves(64, len(names), sizes, homes), ours))
        fewest, found = np.array(pairs).T
        print_row(f"{share:.0%}", len(pairs), fewest.sum(), found.sum(), (fewest == found).sum())


def planted(evaluations: int) -> None:
    """Changes whose fewest moves are known."""

    def row(title: str, case: Case, running: vp.Placement, fewest: int, **wishes: object) -> None:
        result = vp.solve(*case, running=running, evaluations=1, seed=1, **wishes)
        print_row(title, len(case[0].vs.select(role="server")), fewest, result.max_moves)

    print_header("Change", "Servers", "Fewest moves", "Ours")
    for ports in (6, 16, 24):
        graph = vp.fat_tree(ports)
        graph.vs.select(role="server")["capacity"] = 64
        names = graph.vs.select(role="server")["name"]
        # Each server has 8 free, and one move makes room for no more than one VNF of 16.
        old = {f"{name}-{size}": (size, name) for name in names for size in (8, 20, 28)}
        new = {f"new{number}": (16, "") for number in range(len(names) // 4)}
        services = [vp.Service(n, 0.01, [vp.VNF("f", s, 9)]) for n, (s, _) in (old | new).items()]
        running = vp.Placement([vp.Instance(name, [at]) for name, (_, at) in old.items()])
        row("New VNFs that fit on no server", (graph, services), running, len(new))
    graph, services = cases.hall(10, 20, [cases.STANDARD, cases.SMALL], cases.TELCO_VNFS, 0.7, 1)
    running = vp.solve(graph, services, evaluations=evaluations // 10, seed=1).knee()
    drain = sorted({each.servers[0] for each in running.instances})[:3]
    row("Three servers of a hall at 70% drained", (graph, services), running, 0, drain=drain)
    grown = [replace(services[0], arrival_rate=1.1 * services[0].arrival_rate), *services[1:]]
    row("One rate raised by 10%", (graph, grown), running, 0)


def at_scale(evaluations: int) -> None:
    """Processor time on 16,000 servers, with one thread."""
    graph, services = _drawn(vp.fat_tree(40), 0.6)

    def timed(title: str, workload: list[vp.Service], **wishes: object) -> vp.Result:
        started = time.process_time()
        result = vp.solve(graph, workload, evaluations=evaluations, seed=1, workers=1, **wishes)
        print_row(title, result.max_moves, round(time.process_time() - started, 1))
        return result

    print_header("Job", "Moves", "Seconds")
    running = timed("Afresh", services).knee()
    grown = [replace(each, arrival_rate=1.1 * each.arrival_rate) for each in services]
    drain = graph.vs.select(role="server")["name"][:400]
    tenth = sum(len(each.servers) for each in running.instances) // 10
    timed("10% more traffic", grown, running=running)
    timed("The same, and a tenth of the VNFs may move", grown, running=running, max_moves=tenth)
    timed("A pod of 400 servers drained", services, running=running, drain=drain)


PARTS: dict[str, Callable[[int], None]] = {
    "recovery": recovery,
    "planted": planted,
    "fewest": against_the_fewest,
    "scale": at_scale,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--evaluations", default=10_000, show_default=True)
def main(parts: tuple[str, ...], evaluations: int) -> None:
    warming = _drawn(vp.fat_tree(4), 0.5)
    vp.solve(*warming, running=scattered(*warming, 1), evaluations=1)
    for part in parts or PARTS:
        PARTS[part](evaluations)


if __name__ == "__main__":
    main()
