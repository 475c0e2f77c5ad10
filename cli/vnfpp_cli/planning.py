"""`plan`."""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import counted, some_of

from .arguments import SHORTHAND, files_argument
from .manifests import manifest_options, take_manifest_options, write_plan
from .options import json_option, load_inputs, load_problem, problem_options
from .output import INFEASIBLE, blaming, show, show_json, show_table, tell
from .replanning import drain_of, load_placement, load_running

if TYPE_CHECKING:
    from vnfpp_igraph import Plan, Service
    from vnfpp_igraph.plans.plan import Steering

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
    if not found.steps and not found.steering:
        show("Nothing to do: both placements have the same copies and the same instances.")
        return
    besides = ", besides the VNFs that leave drained servers," * is_draining
    show(
        f"{counted(found.moves, 'move')}{besides} in {counted(len(found.steps), 'step')}, and "
        f"{counted(len(found.steering), 'change')} of steering."
        + " Let each VNF come up before you go on." * bool(found.steps)
        + "\n"
    )
    # A change of steering comes before the step that has as many before it.
    placed = [*_steering_rows(found.steering), *_step_rows(found, services)]
    rows = [row for _, row in sorted(placed, key=lambda pair: pair[0])]
    note = "note" * any(row[-1] for row in rows)
    header = ("step", "action", "service", "position, vnf", "server", note)
    show_table(header, rows, text_columns=len(header))
    if found.interrupted:
        show(f"\nInterrupts {some_of(found.interrupted, 50)}.")


def _step_rows(found: "Plan", services: list["Service"]) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Like steps of a pool share a row, unless traffic is steered between them."""
    from vnfpp_igraph.plans.plan import REPLACED, RETIRED

    chains = {service.name: service.vnfs for service in services}
    breaks, keys, stretch = {entry.after for entry in found.steering}, [], 0
    for done, step in enumerate(found.steps):
        stretch += done in breaks or not step.pool
        keys.append((stretch, step, step.note))
    done = 0
    for (_, step, _), like in groupby(keys):
        count = len(list(like))
        if step.service is None or step.vnf is None:
            vnf = f"{step.pool}" + f", {count:,} copies" * (count > 1)
        elif step.note in (RETIRED, REPLACED):
            vnf = str(step.vnf)
        else:
            vnf = f"{step.vnf} {chains[step.service][step.vnf].name}"
        numbers = f"{done + 1}" + f"-{done + count}" * (count > 1)
        yield done, (numbers, step.action, step.service or "(pool)", vnf, step.server, step.note)
        done += count


def _steering_rows(steering: list["Steering"]) -> Iterator[tuple[int, tuple[str, ...]]]:
    for entry in steering:
        has_weights = any(instance.weight != 1 for instance in entry.instances)
        paths = [
            "along " + ", ".join(each.servers) + f" with weight {each.weight:g}" * has_weights
            for each in entry.instances
        ] or ["nowhere: it has no instance"]
        if more := len(paths[_MOST_PATHS_SHOWN:]):
            paths[_MOST_PATHS_SHOWN:] = [f"along {more:,} more, which --json lists"]
        yield entry.after, ("", "steer", entry.service, "", "", paths[0])
        yield from ((entry.after, ("", "", "", "", "", f"and {path}")) for path in paths[1:])
