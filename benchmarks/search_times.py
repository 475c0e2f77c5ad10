"""Rerun the paper's Table 3: the processor seconds of a search on one thread, by encoding."""

import time

import click

import vnfpp_igraph as vp
from strategies import PAPER_SIZES
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.runner import Search
from vnfpp_igraph.search.settings import ALGORITHMS, Settings

ENCODINGS = ("placement-led", "fls", "vls")


def seconds_of(problem: Problem, settings: Settings) -> float:
    search = Search(problem, settings, workers=1)
    started = time.process_time()
    search.run()
    return time.process_time() - started


@click.command(help=__doc__ + "\nTOPOLOGIES replace the paper's.")
@click.argument("topologies", nargs=-1)
@click.option("--algorithm", type=click.Choice(ALGORITHMS), default="nsga2", show_default=True)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
def main(topologies: tuple[str, ...], algorithm: str, seed: int) -> None:
    papers = [f"{family}:{size}" for family, sizes in PAPER_SIZES.items() for size in sizes[:3]]
    print("| Topology | Placement-led | FLS | VLS | Placement-led / FLS |\n|---|--:|--:|--:|--:|")
    for spec in topologies or papers:
        graph = vp.read_topology(spec)
        problem = Problem.of(graph, vp.random_services(graph, seed=seed))
        times = [
            seconds_of(problem, Settings(seed, algorithm, encoding=encoding, search="paper"))
            for encoding in ENCODINGS
        ]
        cells = [f"{figure:.2f}" for figure in (*times, times[0] / times[1])]
        print(f"| `{spec}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
