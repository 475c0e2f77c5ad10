"""`plan`."""

from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import counted, some_of

from .arguments import SHORTHAND, files_argument
from .options import json_option, load_inputs, load_problem, problem_options
from .output import INFEASIBLE, blaming, show, show_json, show_table, tell
from .replanning import drain_of, load_placement, load_running

if TYPE_CHECKING:
    from vnfpp_igraph import Plan, Service


@click.command(epilog=SHORTHAND)
@files_argument("OLD", "NEW")
@click.option(
    "--drain",
    multiple=True,
    metavar="NAME",
    help="A server, or a domain such as zone=z1, that no detour may use. May be repeated.  "
    "[default: those of NEW, if it is a run]",
)
@json_option
@problem_options
def plan(
    files: list[str],
    drain: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """List the steps from one placement to another.

    A VNF starts before the one that it replaces stops, and no start overfills a server. OLD may be
    out of date. The exit status is 1 if the plan has to interrupt a service.
    """
    from vnfpp_igraph.network.notes import Notes
    from vnfpp_igraph.plans.plan import plan_for

    topology, services, old, new = files
    graph, listed = load_inputs(topology, services, options)
    running, wanted = load_running(old, listed), load_placement(new, listed)
    if not drain and (drain := tuple(drain_of(new))):
        tell(f"Note: {new}: Took its --drain, {some_of(drain)}.")
    problem = load_problem(topology, graph, options, listed, services)
    problem = problem.replanned(running, None, drain, Notes(old))
    with blaming(services):
        problem.catalogue  # noqa: B018 (it checks the names in the services)
    with blaming(new):
        found = plan_for(problem, wanted, Notes(new))
    if as_json:
        keys = ("action", "service", "vnf", "server")
        steps = [{key: getattr(step, key) for key in keys} for step in found.steps]
        show_json({"moves": found.moves, "steps": steps, "interrupted": found.interrupted})
    else:
        _show_plan(found, listed, bool(drain))
    if found.interrupted:
        tell(
            f"Warning: Found no order that keeps every service running. This plan interrupts "
            f"{some_of(found.interrupted, 50)}. Free some room, or allow for the outage."
        )
        raise click.exceptions.Exit(INFEASIBLE)


def _show_plan(found: "Plan", services: list["Service"], is_draining: bool) -> None:
    from vnfpp_igraph.plans.plan import REPLACED, RETIRED

    if not found.steps:
        show("Nothing to do: the same VNFs run on the same servers in both placements.")
        return
    chains = {service.name: service.vnfs for service in services}
    rows = []
    for number, step in enumerate(found.steps, 1):
        is_known = step.note not in (RETIRED, REPLACED)
        vnf = f"{step.vnf} {chains[step.service][step.vnf].name}" if is_known else str(step.vnf)
        rows.append((str(number), step.action, step.service, vnf, step.server, step.note))
    besides = ", besides the VNFs that leave drained servers," * is_draining
    show(
        f"{counted(found.moves, 'move')}{besides} in {counted(len(rows), 'step')}. "
        "Let each VNF come up before you take the next step.\n"
    )
    header = (
        "step",
        "action",
        "service",
        "position, vnf",
        "server",
        "note" * any(row[-1] for row in rows),
    )
    show_table(header, rows, text_columns=len(header))
    if found.interrupted:
        show(f"\nInterrupts {some_of(found.interrupted, 50)}.")
