"""The options of `solve` that start from a running placement, or drain servers."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InputError, some_of

from .loading import drain_of, load_running
from .options import stacked
from .output import tell

if TYPE_CHECKING:
    from vnfpp_igraph.problem.problem import Problem
    from vnfpp_igraph.search.front.result import Result


replanning_options = stacked(
    click.option(
        "--from",
        "running",
        metavar="PLACEMENT",
        help="The running placement: a file, or a run for its recommended one.",
    ),
    click.option(
        "--max-moves",
        type=int,
        metavar="N",
        help="Move at most N running VNFs, besides those on drained servers.  "
        "[default: the fewest that meet the rules]",
    ),
    click.option(
        "--drain",
        multiple=True,
        metavar="NAME",
        help="Leave no VNF on this server, or in a domain such as zone=z1. Repeatable.",
    ),
)


def check_replanning(running: str | None, max_moves: int | None, out: str) -> None:
    """What can be refused before anything is read."""
    from vnfpp_igraph.problem.replanning import check_budget

    check_budget(max_moves, running is not None)
    if running is None:
        return
    if os.path.isdir(running) and os.path.isdir(out) and os.path.samefile(running, out):
        raise InputError(f"{out} holds the running placement, which stays. Choose another --out.")


def replanned(
    problem: "Problem", running: str | None, max_moves: int | None, drain: Sequence[str]
) -> "Problem":
    from vnfpp_igraph.network.notes import Notes

    if running is None:
        pods = {pod[:3] for node in problem.network.node_states.values() for pod in node.pods or ()}
        if pods and pods & problem.pools.kinds_of_pods(problem.services).keys():
            tell("Warning: These services run already. To move few of their pods, give --from.")
        return problem.replanned(None, max_moves, drain)
    placement = load_running(running, problem.services)
    if lifted := [name for name in drain_of(running) if name not in drain]:
        tell(f"Note: {running} drained {some_of(lifted)}. Repeat its --drain, or that ends here.")
    return problem.replanned(placement, max_moves, drain, Notes(running))


def replanning_json(result: "Result") -> dict[str, Any]:
    today, running = result.running, result._problem.replanning.running
    if today is None or running is None:
        return {}
    return {
        "max_moves": result.max_moves,
        "running": {
            "latency": today.latency,
            "loss": today.loss,
            "energy": today.energy,
            **({} if today.cost is None else {"cost": today.cost}),
            "violations": list(map(asdict, today.violations)),
            "changes": list(running.changes),
        },
    }
