"""What separates the fixed-length and variable-length strings. Prints a table of docs/paper.md.

Each cell is the mean change in hypervolume against plain FLS on the same workload, under NSGA-II.
"""

from contextlib import ExitStack
from unittest.mock import patch

import click
import numpy as np

import vnfpp_igraph as vp
from vnfpp_igraph.arrays import Floats, Ints
from vnfpp_igraph.problem.catalogue import Catalogue
from vnfpp_igraph.search import paper_operators as paper
from vnfpp_igraph.search import problem
from vnfpp_igraph.study.indicators import normalised_hypervolume
from workloads import mean_and_error, print_header, print_row


def in_server_order(catalogue: Catalogue, encoding: str, fill: float, seed: int) -> Ints:
    return paper.uniform_genotype(catalogue, "fls", fill, seed)


def in_service_order(catalogue: Catalogue, encoding: str, fill: float, seed: int) -> Ints:
    pairs = paper.uniform_genotype(catalogue, "vls", fill, seed).reshape(-1, 2)
    return pairs[np.argsort(~pairs[:, 0], kind="stable")].ravel()


NO_CROSSOVER = (paper, "CROSSOVER_PROBABILITY", 0.0)
NO_MUTATION = (paper._UniformMutation, "vary", lambda mutation, genotype: genotype)
# The encoding, the evaluations, and what to replace.
VARIANTS = {
    "FLS": ("fls", 10_000, []),
    "VLS": ("vls", 10_000, []),
    "FLS, first population": ("fls", 128, []),
    "VLS, first population": ("vls", 128, []),
    "FLS, no crossover": ("fls", 10_000, [NO_CROSSOVER]),
    "VLS, no crossover": ("vls", 10_000, [NO_CROSSOVER]),
    "FLS, no mutation": ("fls", 10_000, [NO_MUTATION]),
    "VLS, no mutation": ("vls", 10_000, [NO_MUTATION]),
    "VLS, starting in server order": (
        "vls",
        10_000,
        [(problem, "uniform_genotype", in_server_order)],
    ),
    "VLS, starting in service order": (
        "vls",
        10_000,
        [(problem, "uniform_genotype", in_service_order)],
    ),
}


def front_of(spec: str, instance: int, variant: str) -> Floats:
    graph = vp.read_topology(spec)
    services = vp.random_services(graph, seed=instance)
    encoding, evaluations, replacements = VARIANTS[variant]
    with ExitStack() as stack:
        for replacement in replacements:
            stack.enter_context(patch.object(*replacement))
        result = vp.solve(
            graph,
            services,
            search="paper",
            encoding=encoding,
            evaluations=evaluations,
            seed=instance,
            workers=1,
        )
    return result.objectives / [1, 1, len(services)]


def changes_on(spec: str, instances: int) -> list[str]:
    fronts = [[front_of(spec, i, variant) for i in range(instances)] for variant in VARIANTS]
    points = np.concatenate([front for row in fronts for front in row])
    box = points.min(axis=0), points.max(axis=0)
    volumes = np.array([[normalised_hypervolume(f, *box, 1.1) for f in row] for row in fronts])
    return [mean_and_error(row / volumes[0] - 1) for row in volumes[1:]]


@click.command(help=__doc__)
@click.argument("topologies", nargs=-1, required=True)
@click.option("--instances", type=click.IntRange(2), default=10, show_default=True)
def main(topologies: tuple[str, ...], instances: int) -> None:
    columns = [changes_on(spec, instances) for spec in topologies]
    print_header("Variant", *(f"`{spec}`" for spec in topologies))
    for variant, *cells in zip(list(VARIANTS)[1:], *columns, strict=True):
        print_row(variant, *cells)


if __name__ == "__main__":
    main()
