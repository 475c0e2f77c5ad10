"""Times whole `vnfpp solve` commands. Prints the tables of docs/performance.md."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import click

import floor
import operator_cases
import vnfpp_igraph as vp
import workloads as make
from workloads import print_header, print_row

VNFPP = (sys.executable, "-m", "vnfpp_cli")


@dataclass
class Timing:
    command: float
    setup: float
    search: float
    evaluations: int
    megabytes: int

    @property
    def cells(self) -> tuple[float, float, int]:
        return 1e3 * self.search / self.evaluations, self.setup, self.megabytes


COLUMNS = ("ms per evaluation", "Set-up (s)", "Peak MB")


def timed_solve(*arguments: object, **environment: str) -> Timing:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
        command = [*VNFPP, "solve", *map(str, arguments), "--seed=1", "--json", "--out", folder]
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, env=os.environ | environment
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            errors.seek(0)
            raise click.ClickException(errors.read())
    run = json.loads(output)
    megabytes = usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
    return Timing(
        seconds, run["setup_seconds"], run["search_seconds"], run["evaluations"], megabytes
    )


def calibration() -> float:
    """The job that was timed beside the authors' runs."""
    return min(timeit.repeat(vp.fat_tree(24).average_path_length, number=1, repeat=5))


def rust_seconds(case: dict[str, Any], calibrations: list[float]) -> float:
    """A faster machine lowers the recorded time. A slower one never raises it."""
    return case["seconds"] * min(median(calibrations) / case["calibration_seconds"], 1.0)


def against_the_authors(cases: dict[str, dict[str, Any]], repeats: int) -> None:
    times = ("Ours (s)", "Times faster", "On one thread (s)", "Times faster")
    print_header("Topology", "Rust (s)", *times, *COLUMNS)
    for spec, case in cases.items():
        arguments = (spec, case["services"], "--search=paper")
        calibrations, runs = [calibration()], []
        for _ in range(repeats):
            runs.append(timed_solve(*arguments, "--workers=2"))
            calibrations.append(calibration())
        ours = sorted(runs, key=lambda run: run.search)[repeats // 2]
        alone = median(timed_solve(*arguments, "--workers=1").search for _ in range(repeats))
        rust = rust_seconds(case, calibrations)
        print_row(
            f"`{spec}`",
            round(rust),
            ours.search,
            round(rust / ours.search),
            alone,
            round(rust / alone),
            *ours.cells,
        )


def at_scale() -> None:
    print_header("Topology", "Evaluations", "Command (s)", *COLUMNS)
    sizes = (
        "fat-tree:32",
        "fat-tree:48",
        "fat-tree:64",
        "fat-tree:68",
        "leaf-spine:358",
        "dcell:16",
    )
    for spec, *options in (("fat-tree:40",), *((spec, "--evaluations=1000") for spec in sizes)):
        run = timed_solve(spec, *options)
        print_row(f"`{spec}`", f"{run.evaluations:,}", run.command, *run.cells)


def without_symmetry() -> None:
    tree = vp.fat_tree(32)
    services = vp.random_services(tree, seed=1)
    cases = {
        "`fat-tree:32`": (tree, services),
        "a speed and a delay on every link": (vp.fat_tree(32, **make.LINKS), services),
        "2% of switch links cut": (make.with_cut_links(tree, 0.02, 1), services),
        "nodes shuffled": (make.shuffled(tree, 1), services),
        "Jellyfish, 8,192 servers": (make.jellyfish(512, 16, 16, 1), services),
        "congested (switch rate 150)": (vp.read_topology("fat-tree:32", switch_rate=150), services),
        "memory, labels and limits": make.with_rules(tree, services, 1),
    }
    print_header(
        "Case", "Paper: ms per evaluation", "Peak MB", "Guided: ms per evaluation", "Peak MB"
    )
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "network.graphml"), Path(folder, "services.json")
        for title, (graph, workload) in cases.items():
            vp.write_topology(graph, files[0])
            vp.write_services(workload, files[1])
            cells: list[object] = []
            for search in ("paper", "guided"):
                if search == "paper" and workload is not services:
                    cells += ["-", "-"]  # It finds nothing that meets the limits.
                else:
                    cells += timed_solve(*files, "--search", search, "--evaluations=1500").cells[
                        ::2
                    ]
            print_row(title, *cells)


def by_strategy() -> None:
    print_header("Topology", "`cached`: ms per evaluation", "`spanning`: ms per evaluation")
    for spec in ("fat-tree:32", "leaf-spine:128", "dcell:9", "dcell:13"):
        options = ("--search=paper", "--evaluations=256", "--strategy")
        runs = (timed_solve(spec, *options, strategy) for strategy in ("cached", "spanning"))
        print_row(f"`{spec}`", *(run.cells[0] for run in runs))


def failing() -> None:
    print_header("Topology", "Instances", "Failures", "CPU time, one worker (s)")
    for spec in ("fat-tree:16", "fat-tree:32", "leaf-spine:48", "dcell:5"):
        graph = vp.read_topology(spec)
        services = vp.random_services(graph, seed=1)
        _time_failures(f"`{spec}`", graph, services)
    for nodes in (400, 1_000):
        case = operator_cases.sourced_chains(operator_cases.random_backbone(nodes, 1), 100, 10, 1)
        _time_failures(f"A backbone of {nodes:,} nodes, by delay", *case, route_by="delay")


def _time_failures(title: str, graph: Any, services: list[vp.Service], **options: Any) -> None:
    placement = vp.solve(graph, services, evaluations=400, seed=1, **options).knee()
    started = time.process_time()
    count = len(vp.failures(graph, services, placement, workers=1, **options))
    print_row(title, f"{len(placement.instances):,}", f"{count:,}", time.process_time() - started)


def starting() -> None:
    small_job = ("fat-tree:4", "--evaluations=1")
    with tempfile.TemporaryDirectory() as cache:
        cold = timed_solve(*small_job, NUMBA_CACHE_DIR=cache)
    warm = median(timed_solve(*small_job).command for _ in range(3))
    helps = timeit.repeat(
        lambda: subprocess.run([*VNFPP, "--help"], capture_output=True, check=True), number=1
    )
    print_header("`--help` (s)", "First start (s)", "Later starts (s)")
    print_row(median(helps), cold.command, warm)


@click.command(help=__doc__)
@click.argument(
    "parts",
    nargs=-1,
    type=click.Choice(["authors", "floor", "scale", "symmetry", "strategy", "failures", "start"]),
)
@click.option("--peer", type=Path, default=make.PEER, help="A folder like benchmarks/peer.")
@click.option("--repeats", default=3, show_default=True, help="Of each run against the authors'.")
@click.option(
    "--only", multiple=True, help="A topology of the authors', for `authors` and `floor`."
)
def main(parts: tuple[str, ...], peer: Path, repeats: int, only: tuple[str, ...]) -> None:
    def cases() -> dict[str, dict[str, Any]]:
        found = make.peer_cases(peer)
        return {spec: found[spec] for spec in found if spec in only or not only}

    timed_solve("fat-tree:4", "--evaluations=1")  # compiles
    benchmarks: dict[str, Callable[[], None]] = {
        "authors": lambda: against_the_authors(cases(), repeats),
        "floor": lambda: floor.print_table(cases()),
        "scale": at_scale,
        "symmetry": without_symmetry,
        "strategy": by_strategy,
        "failures": failing,
        "start": starting,
    }
    for part in parts or benchmarks:
        benchmarks[part]()
        print(f"\nCalibration: {calibration():.3f} s")


if __name__ == "__main__":
    main()
