"""Times what a user waits for: the first solve, the set-up of a huge network, and a time limit."""

import tempfile
from pathlib import Path

import click

from speed import timed_solve
from workloads import print_header, print_row

HALL = Path(__file__).parent.parent / "data" / "hall"
DEMO = (
    HALL / "links.csv",
    HALL / "services.csv",
    "--nodes",
    HALL / "nodes.csv",
    *("--survive=server", "--minimise=cost", "--energy-price=0.25", "--evaluations=2000"),
)


def first_solves() -> None:
    print_header("Problem", "First solve (s)", "Its set-up (s)", "Later solves (s)")
    for name, arguments in {"`fat-tree:12`": ("fat-tree:12",), "The demo": DEMO}.items():
        with tempfile.TemporaryDirectory() as cache:
            first, later = (timed_solve(*arguments, NUMBA_CACHE_DIR=cache) for _ in range(2))
        print_row(name, first.command, first.setup, later.command)


def setting_up() -> None:
    print_header("Topology", "Servers", "Set-up (s)", "µs a server", "Command (s)", "Peak MB")
    for pods in (74, 110, 160):
        run = timed_solve(f"fat-tree:{pods}", "--evaluations=2", "--population=4")
        servers = pods**3 // 4
        figures = run.setup, 1e6 * run.setup / servers, run.command, f"{run.megabytes:,}"
        print_row(f"`fat-tree:{pods}`", f"{servers:,}", *figures)


def time_limit() -> None:
    """The command fails unless it finds a feasible front."""
    run = timed_solve("fat-tree:86", "--time-limit=10")
    print_header("Search (s)", "Evaluations", "Set-up (s)", "Command (s)")
    print_row(run.search, f"{run.evaluations:,}", run.setup, run.command)


PARTS = {"first": first_solves, "setup": setting_up, "limit": time_limit}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    timed_solve("fat-tree:4", "--evaluations=1")  # fills the usual cache
    for name in parts or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main()
