"""Measures what pools and failures cost in time and memory, on fat trees with real units."""

import logging
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from random import Random
from typing import Any

import click

import vnfpp_igraph as vp
from workloads import Case, print_header, print_row

# Cores and Gbps.
_TYPES = {
    "firewall": (8, 20),
    "dpi": (4, 2.5),
    "nat": (6, 25),
    "proxy": (4, 5),
    "ipsec": (4, 4),
    "balancer": (2, 10),
}
# Ports of the fat tree, services, and the options of each run.
_JOBS: dict[str, tuple[int, int, list[dict[str, Any]]]] = {
    "pools": (32, 4_000, [{}, {"pool": True}]),
    "many-pools": (68, 40_000, [{"pool": True}]),
    "servers": (16, 500, [{}, {"survive": "server"}]),
    "racks": (40, 8_000, [{"survive": "rack"}]),
}


def chains_of_three(ports: int, services: int) -> Case:
    graph, random = vp.fat_tree(ports), Random(1)
    graph.vs.select(role="server")["capacity"] = 64
    graph.es["bandwidth"] = "400 Gbps"
    kinds = [vp.VNF(name, size, f"{rate} Gbps", 512) for name, (size, rate) in _TYPES.items()]
    rates = [f"{random.uniform(0.2, 4):.2f} Gbps" for _ in range(services)]
    return graph, [
        vp.Service(f"s{number}", rate, random.sample(kinds, 3), packet_size=800)
        for number, rate in enumerate(rates)
    ]


def _solve(ports: int, services: int, options: dict[str, Any]) -> tuple[Any, ...]:
    logging.disable(logging.WARNING)
    vp.solve(
        *chains_of_three(4, 3), evaluations=8, population=8, max_load=0.8
    )  # Loads the kernels.
    case, started = chains_of_three(ports, services), time.perf_counter()
    result = vp.solve(*case, seed=1, max_load=0.8, **options)
    seconds, peak = (
        time.perf_counter() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    servers = {server for instance in result[0].instances for server in instance.servers}
    share = result.bounds.energy / result.objectives[0, 2]
    return round(seconds, 1), peak // 1024, len(result), len(servers), f"{share:.1%}"


@click.command(help=__doc__)
@click.argument("jobs", nargs=-1, type=click.Choice(list(_JOBS)))
@click.option("--evaluations", default=10_000, show_default=True)
def main(jobs: tuple[str, ...], evaluations: int) -> None:
    print_header("Network", "Services", "Options", "Seconds", "MB", "Front", "Servers", "Bound")
    for ports, services, runs in map(_JOBS.get, jobs or _JOBS):
        for options in runs:
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                wanted = options | {"evaluations": evaluations}
                figures = process.submit(_solve, ports, services, wanted).result()
            print_row(f"`fat-tree:{ports}`", services, options or "none", *figures)


if __name__ == "__main__":
    main()
