"""Rerun the paper's Table 1: what each selection strategy costs, beforehand and per solution.

Preprocessing runs from a checked network to a decoder that is ready, and includes finding the
interchangeable switches where the strategy uses them. A solution is a fixed-length genotype from
the uniform initialisation, decoded in a batch on one thread and not scored. Times are processor
time.
"""

import time
from dataclasses import replace

import click
import numpy as np

import vnfpp_igraph as vp
from vnfpp_igraph.arrays import starts_of
from vnfpp_igraph.network.fabric import build_fabric
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.engine import Engine
from vnfpp_igraph.search.paper_operators import uniform_genotype
from vnfpp_igraph.search.settings import STRATEGIES

PAPER_SIZES = {
    "dcell": (4, 5, 9, 11, 13, 16),
    "fat-tree": (12, 16, 32, 40, 48, 64),
    "leaf-spine": (28, 48, 128, 176, 256, 358),
}
SERVERS_AT_ONCE = 30_000  # summed over a batch, as in a search
GOLDEN_RATIO = (1 + 5**0.5) / 2


def preprocess(engine: Engine) -> float:
    """Make the engine's decoder, and return the seconds that took."""
    started = time.process_time()
    if engine.strategy != "spanning":
        build_fabric(engine.network)  # The engine made one before the clock began.
    engine.decode(np.zeros(0, np.int32))
    return time.process_time() - started


def decoding_time(engine: Engine, solutions: int, cap: float, seed: int) -> tuple[float, int]:
    """Return the seconds taken, and the number of solutions."""
    at_once = max(SERVERS_AT_ONCE // engine.network.server_count, 1)
    seconds, done = 0.0, 0
    while done < solutions and seconds < cap:
        # These fills cover 0 to 1 evenly, wherever the cap cuts them short.
        genotypes = [
            uniform_genotype(engine.catalogue, "fls", (0.5 + n * GOLDEN_RATIO) % 1, seed + n)
            for n in range(done, min(done + at_once, solutions))
        ]
        genes, starts = np.concatenate(genotypes), starts_of([len(each) for each in genotypes])
        started = time.process_time()
        engine.decoder.decode_joined(genes, starts)
        seconds, done = seconds + time.process_time() - started, done + len(genotypes)
    return seconds, done


def measure(spec: str, solutions: int, cap: float, seed: int) -> list[str]:
    graph = vp.read_topology(spec)
    network, services = Network.from_prepared(graph), vp.random_services(graph, seed=seed)
    cells = []
    for strategy in STRATEGIES:
        # A network caches its igraph graph, which no strategy should get from the one before.
        engine = Engine(Problem(replace(network), services), "fls", strategy)
        setup = preprocess(engine)
        seconds, done = decoding_time(engine, solutions, cap, seed)
        cells.append((f"{setup:.3f}", f"{1e3 * seconds / done:.3f}", f"{done:,}"))
    by_measure = [cell for column in zip(*cells, strict=True) for cell in column]
    return [f"`{spec}`", f"{network.server_count:,}", *by_measure]


@click.command(help=__doc__ + "\nTOPOLOGIES replace the paper's.")
@click.argument("topologies", nargs=-1)
@click.option(
    "--sizes", type=click.IntRange(1, 6), default=6, help="The smallest N of each family."
)
@click.option("--solutions", type=click.IntRange(1), default=1000, show_default=True)
@click.option(
    "--cap",
    type=click.FloatRange(0, min_open=True),
    default=20.0,
    show_default=True,
    help="Start no more solutions after a cell has had this many seconds.",
)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
def main(topologies: tuple[str, ...], sizes: int, solutions: int, cap: float, seed: int) -> None:
    papers = [
        f"{family}:{size}" for family, all_six in PAPER_SIZES.items() for size in all_six[:sizes]
    ]
    measure("fat-tree:4", 2, cap, seed)  # loads the kernels
    measures = ("preprocessing (s)", "per solution (ms)", "solutions")
    header = ["Topology", "Servers", *(f"`{s}` {m}" for m in measures for s in STRATEGIES)]
    print("|", " | ".join(header), "|\n|---|" + "--:|" * (len(header) - 1))
    for spec in topologies or papers:
        print("|", " | ".join(measure(spec, solutions, cap, seed)), "|", flush=True)


if __name__ == "__main__":
    main()
