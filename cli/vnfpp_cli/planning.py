"""`plan`."""

from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import some_of

from .loading import (
    SHORTHAND,
    drain_of,
    files_argument,
    load_inputs,
    load_placement,
    load_problem,
    load_running,
)
from .manifests import manifest_options, take_manifest_options, write_plan
from .options import json_option, problem_options
from .output import INFEASIBLE, blaming, show, show_json, show_table, tell

if TYPE_CHECKING:
    from vnfpp_igraph import Plan, Service

_MOST_PATHS_SHOWN = 8


@click.command(epilog=SHORTHAND)
@files_argument("OLD", "NEW")
@click.option(
    "--drain",
    multiple=True,
    metavar="NAME",
    help="A server, or a domain such as zone=z1, that no detour may use. May be repeated.  "
    "[default: those of NEW, if it is a run]",
)
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["kubernetes"], case_sensitive=False),
    help="Also write the steps as numbered manifests, to apply in turn.",
)
@click.option("-o", "--output", metavar="DIR", help="The folder for those manifests.")
@manifest_options
@json_option
@problem_options
def plan(
    files: list[str],
    drain: tuple[str, ...],
    file_format: str | None,
    output: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """List the steps from one placement to another.

    A VNF starts before the one that it replaces stops, no start overfills a server, and traffic is
    steered through running copies only. OLD may be out of date. The exit status is 1 if the plan
    has to interrupt a service.
    """
    from vnfpp_igraph.network.notes import Notes
    from vnfpp_igraph.plans.plan import plan_for

    if (file_format is None) != (output is None):
        raise click.UsageError("For waves of manifests, give both --format kubernetes and -o DIR.")
    shape = take_manifest_options(options, file_format)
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
    if output is not None:
        write_plan(found, problem, graph, listed, old, shape, output)
    if as_json:
        show_json(_plan_data(found))
    else:
        _show_plan(found, listed, bool(drain))
    if found.interrupted:
        tell(
            f"Warning: Found no order that keeps every service running. This plan interrupts "
            f"{some_of(found.interrupted, 50)}. Free some room, or allow for the outage."
        )
        raise click.exceptions.Exit(INFEASIBLE)


def _plan_data(found: "Plan") -> dict[str, Any]:
    keys = ("action", "service", "vnf", "server")
    return {
        "moves": found.moves,
        "steps": [
            {key: getattr(step, key) for key in (*keys, *["pool"] * bool(step.pool))}
            for step in found.steps
        ],
        "interrupted": found.interrupted,
        "steering": [
            {
                "after": entry.after,
                "service": entry.service,
                "instances": [{"servers": i.servers, "weight": i.weight} for i in entry.instances],
            }
            for entry in found.steering
        ],
    }


def _show_plan(found: "Plan", services: list["Service"], is_draining: bool) -> None:
    from vnfpp_igraph.plans.wording import plan_rows, plan_summary

    show(plan_summary(found, is_draining))
    if rows := plan_rows(found, services, _MOST_PATHS_SHOWN):
        note = "note" * any(row[-1] for row in rows)
        header = ("step", "action", "service", "position, vnf", "server", note)
        show("")
        show_table(header, rows, text_columns=len(header))
    if found.interrupted:
        show(f"\nInterrupts {some_of(found.interrupted, 50)}.")
