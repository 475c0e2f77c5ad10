"""How good the guided search's fronts are. Prints the tables of docs/search.md."""

import logging
import time
from collections.abc import Iterator
from fnmatch import fnmatchcase
from math import inf, nan
from pathlib import Path
from statistics import median, median_high

import click
import igraph
import moocore
import numpy as np

import vnfpp_igraph as vp
import workloads as make
from gaps import Trial, own_trials, trials_in
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.front.archive import hypervolume, reference_point
from vnfpp_igraph.search.guided.parameters import Parameters
from vnfpp_igraph.search.runner import Search
from vnfpp_igraph.search.settings import Settings
from workloads import print_header, print_row

evaluations_option = click.option("--evaluations", default=10_000, show_default=True)


@click.group(help=__doc__)
def main() -> None:
    logging.disable(logging.WARNING)


@main.command()
@click.argument("specs", nargs=-1)
@click.option("--peer", type=Path, default=make.PEER, help="A folder like benchmarks/peer.")
@click.option("--seeds", default=5, show_default=True)
def authors(specs: tuple[str, ...], peer: Path, seeds: int) -> None:
    """Hypervolume as a multiple of the authors' front: the median of some seeds."""
    cases = make.peer_cases(peer)
    print_header("Topology", "Seeds", "128", "256", "10,000", "Dominated", "Search (s)")
    for spec in specs or cases:
        case = cases[spec]
        theirs, reference = np.array(case["front"]), np.array(case["reference_point"])
        graph, services = vp.read_topology(spec), vp.read_services(case["services"])
        multiples = []
        for evaluations in (128, 256, 10_000):
            runs = [
                vp.solve(graph, services, evaluations=evaluations, seed=seed)
                for seed in range(1, seeds + 1)
            ]
            volume = median(hypervolume(run.objectives, reference) for run in runs)
            multiples.append(volume / hypervolume(theirs, reference))
        beaten = min(
            (run.objectives[:, None] < theirs).all(axis=2).any(axis=0).mean() for run in runs
        )
        seconds = median(run.search_seconds for run in runs)
        print_row(f"`{spec}`", seeds, *multiples, f"{beaten:.0%}", seconds)


def _attempt(trial: Trial, **options: int | None) -> tuple[float, ...]:
    """Return the figure, wall and CPU seconds for each solve, and the share of the two bounds."""
    began = np.array([time.perf_counter(), time.process_time()])
    try:
        results = [vp.solve(*case, **trial.options, **options) for case in trial.cases]
    except vp.InfeasibleError:
        results = []
    seconds = ([time.perf_counter(), time.process_time()] - began) / len(trial.cases)
    if not results:
        return inf, *seconds, nan, nan
    bounds, (latency, _, energy) = results[0].bounds, results[0].objectives.min(axis=0)
    return trial.figure(*results), *seconds, bounds.latency / latency, bounds.energy / energy


@main.command()
@click.argument("names", nargs=-1)
@click.option(
    "--folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Run the cases in this folder, in place of the generated ones.",
)
@click.option("--seed", default=1, show_default=True, help="The search's first seed.")
@click.option("--seeds", type=click.IntRange(1), default=1, show_default=True)
@click.option("--workers", type=int, help="Threads.  [default: one for each core]")
@evaluations_option
def gaps(
    names: tuple[str, ...], folder: Path | None, seed: int, seeds: int, **options: int | None
) -> None:
    """The gap to the best known on operators' problems: the median of some seeds. Less is better.

    NAMES picks cases, and may hold wildcards, as in 'hall*'.
    """
    trials = trials_in(folder) if folder else own_trials()
    if not trials:
        raise click.UsageError(f"{folder} has no cases; benchmarks/README.md gives the layout.")
    for pattern in names:
        if not any(fnmatchcase(name, pattern) for name in trials):
            raise click.UsageError(f"No case is named {pattern}. Choose from {', '.join(trials)}.")
    vp.solve(*make.tiny_case(0), evaluations=300, seed=1)  # Compiles the kernels, untimed.
    worst = ["Worst"] * (seeds > 1)
    print_header(
        "Case", "Measure", "Figure", *worst, "Wall (s)", "CPU (s)", "Latency bound", "Energy bound"
    )
    for name, build in trials.items():
        if names and not any(fnmatchcase(name, pattern) for pattern in names):
            continue
        trial = build()
        runs = np.array([_attempt(trial, seed=seed + run, **options) for run in range(seeds)])
        figures = [median_high(runs[:, 0]), *[runs[:, 0].max()] * len(worst)]
        solved = runs[~np.isnan(runs[:, 3]), 3:]
        print_row(
            f"`{name}`",
            trial.measure,
            *("not found" if figure == inf else f"{figure:.{trial.digits}f}" for figure in figures),
            *(f"{seconds:.1f}" for seconds in np.median(runs[:, 1:3], axis=0)),
            *(f"{median(shares):.1%}" if len(shares) else "" for shares in solved.T),
        )


def _other_cases(files: tuple[Path, ...]) -> Iterator[tuple[str, igraph.Graph, float]]:
    tree = vp.fat_tree(8)
    for load in (0.2, 0.4, 0.8, 0.9):
        yield f"`fat-tree:8`, load {load}", tree, load
    for load in (0.2, 0.9):
        yield f"`dcell:3`, load {load}", vp.dcell(3), load
    yield "`fat-tree:8`, unequal servers", make.with_unequal_servers(tree, 1), 0.6
    for rate, load in ((40, 0.6), (40, 0.2), (15, 0.6), (5, 0.3)):
        slow = vp.read_topology("fat-tree:8", switch_rate=rate)
        yield f"`fat-tree:8`, switch rate {rate}, load {load}", slow, load
    yield "`fat-tree:8`, link delays", make.with_delays(tree, 0.2, 1), 0.6
    yield "`fat-tree:8`, 10% of links cut", make.with_cut_links(tree, 0.1, 1), 0.6
    yield "Jellyfish, 128 servers", make.jellyfish(32, 4, 4, 1), 0.6
    for path in files:
        yield path.name, vp.read_topology(path), 0.6


@main.command()
@click.argument("files", nargs=-1, type=Path)
@evaluations_option
def elsewhere(files: tuple[Path, ...], evaluations: int) -> None:
    """Hypervolume as a multiple of our own paper search, on other networks and on FILES."""
    print_header("Case", "Multiple", "Search (s)")
    for title, graph, load in _other_cases(files):
        services = vp.random_services(graph, load, seed=1)
        guided = vp.solve(graph, services, evaluations=evaluations, seed=1)
        try:
            paper = vp.solve(graph, services, evaluations=evaluations, seed=1, search="paper")
            multiple = f"{make.hypervolume_ratio(guided.objectives, paper.objectives):.3f}"
        except vp.InfeasibleError:
            multiple = "the paper's search finds nothing"
        print_row(title, multiple, guided.search_seconds)


@main.command()
@click.argument("topologies", nargs=-1, required=True)
@click.option("--seeds", default=5, show_default=True)
@evaluations_option
def shuffle(topologies: tuple[str, ...], seeds: int, evaluations: int) -> None:
    """The change in hypervolume when the nodes come in another order, for each of some seeds."""
    print_header("Topology", "Mean change", "Least", "Most")
    for source in topologies:
        graph = vp.read_topology(source)
        services, changes = vp.random_services(graph, seed=1), []
        for seed in range(1, seeds + 1):
            fronts = (
                vp.solve(network, services, evaluations=evaluations, seed=seed).objectives
                for network in (make.shuffled(graph, seed), graph)
            )
            changes.append(make.hypervolume_ratio(*fronts) - 1)
        print_row(Path(source).name, *(f"{of(changes):+.1%}" for of in (np.mean, min, max)))


@main.command()
@click.option("--cases", default=10, show_default=True)
@click.option("--evaluations", default=500, show_default=True)
def tight(cases: int, evaluations: int) -> None:
    """How many workloads cut from a known packing get solved."""
    print_header("Topology", "95%", "98%", "95%, paper's search")
    unequal = make.with_unequal_servers(vp.fat_tree(6), 1)
    graphs = {spec: vp.read_topology(spec) for spec in ("fat-tree:4", "dcell:2", "fat-tree:8")}
    for title, graph in {**graphs, "fat-tree:6, unequal servers": unequal}.items():
        solved = []
        for share, search in ((0.95, "guided"), (0.98, "guided"), (0.95, "paper")):
            count = 0
            for seed in range(cases):
                services = make.tight_services(graph, share, seed)
                try:
                    vp.solve(graph, services, evaluations=evaluations, seed=1, search=search)
                    count += 1
                except vp.InfeasibleError:
                    pass
            solved.append(f"{count} of {cases}")
        print_row(title, *solved)


@main.command()
@click.option("--cases", default=12, show_default=True)
@evaluations_option
def exact(cases: int, evaluations: int) -> None:
    """The share of the exact front's hypervolume, where every placement can be scored."""
    print_header("Case", "Placements", "Exact front", "Guided", "Paper's search")
    for seed in range(cases):
        graph, services = make.tiny_case(seed)
        scores = make.every_feasible_score(graph, services)
        front = moocore.filter_dominated(scores)
        reference = reference_point(front)
        shares = [
            hypervolume(
                vp.solve(
                    graph, services, evaluations=evaluations, seed=1, search=search
                ).objectives,
                reference,
            )
            / hypervolume(front, reference)
            for search in ("guided", "paper")
        ]
        print_row(seed, len(scores), len(front), *(f"{share:.2%}" for share in shares))


@main.command()
@click.argument("topologies", nargs=-1, required=True)
@click.option("--seeds", type=click.IntRange(2), default=4, show_default=True)
@evaluations_option
def moves(topologies: tuple[str, ...], seeds: int, evaluations: int) -> None:
    """The mean change in hypervolume without each operator. Each seed draws its own workload.

    SPEC@RATE sets the switches' rate. `tiny` stands for the cases of `exact`.
    """

    def case_of(source: str, seed: int) -> make.Case:
        if source == "tiny":
            return make.tiny_case(seed)
        spec, _, rate = source.partition("@")
        graph = vp.read_topology(spec, switch_rate=float(rate) if rate else None)
        return graph, vp.random_services(graph, seed=seed)

    def fronts_on(source: str, parameters: Parameters | None = None) -> Iterator[np.ndarray]:
        for seed in range(1, seeds + 1):
            settings = Settings(seed=seed, evaluations=evaluations)
            search = Search(Problem.of(*case_of(source, seed)), settings, parameters=parameters)
            search.run()
            yield search.result().objectives

    print_header("Without", *topologies)
    with_all, shares = [list(fronts_on(source)) for source in topologies], Parameters().shares
    for left_out in shares:
        without = Parameters(shares={**shares, left_out: 0.0})
        ratios = (
            np.array(list(map(make.hypervolume_ratio, fronts_on(source, without), whole)))
            for source, whole in zip(topologies, with_all, strict=True)
        )
        print_row(left_out, *(make.mean_and_error(ratio - 1) for ratio in ratios))


if __name__ == "__main__":
    main()
