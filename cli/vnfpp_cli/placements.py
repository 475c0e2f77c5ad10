"""`export`, `evaluate` and `simulate`."""

import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InputError

from .arguments import SHORTHAND, files_argument
from .explaining import show_breakdown
from .manifests import manifest_options, take_manifest_options
from .options import json_option, load_inputs, load_problem, problem_options, seed_option
from .output import (
    INFEASIBLE,
    blaming,
    figure_cell,
    loss_cell,
    progress_bar,
    show,
    show_json,
    show_table,
    tell,
    with_units,
)
from .overwriting import check_replaceable, overwrite_option
from .replanning import load_placement

if TYPE_CHECKING:
    from vnfpp_igraph import Evaluation, Placement, Result, Simulation
    from vnfpp_igraph.problem.problem import Problem

_FORMATS = ("json", "csv", "xlsx", "graphml", "kubernetes")
_SUFFIXES = {name: name for name in _FORMATS[:-1]} | {"yaml": "kubernetes", "yml": "kubernetes"}
_MOST_SERVICES_SHOWN = 20


@click.command()
@click.argument("run")
@click.option(
    "--solution", metavar="ID|knee", help="An id in front.csv.  [default: knee, the recommended]"
)
@click.option(
    "--expect",
    metavar="FINGERPRINT",
    help="Refuse any placement but this one. The report gives each placement's fingerprint.",
)
@click.option("--max-latency", metavar="X", help="Choose within this budget, such as 5ms.")
@click.option("--max-loss", metavar="X", help="Choose within this budget, such as 0.01 or 1%.")
@click.option("--max-energy", metavar="X", help="Choose within this mean power, such as 3kW.")
@click.option("--max-cost", metavar="X", help="Choose within this yearly cost.")
@click.option(
    "--format",
    "file_format",
    type=click.Choice(_FORMATS, case_sensitive=False),
    help="[default: the file's suffix, or json]",
)
@click.option("-o", "--output", metavar="FILE", help="[default: standard output]")
@overwrite_option
@manifest_options
def export(
    run: str,
    solution: str | None,
    expect: str | None,
    file_format: str | None,
    output: str | None,
    overwrite: bool,
    **budgets: Any,
) -> None:
    """Write one placement of a run.

    With budgets, it is the recommended placement within them. GraphML shows the placement on the
    network; JSON, CSV and .xlsx can be read back as a PLACEMENT. For Kubernetes (.yaml),
    each VNF is a Deployment on its node.
    """
    from vnfpp_igraph.formats.atomic import encoded, naming_faults_of
    from vnfpp_igraph.formats.fields import share
    from vnfpp_igraph.formats.placement import placement_csv, placement_json, placement_xlsx
    from vnfpp_igraph.formats.text import write_packed_by_name
    from vnfpp_igraph.formats.topologies.topology import graphml_text
    from vnfpp_igraph.model.objectives import figures_text
    from vnfpp_igraph.runs.run_folder import RunFolder
    from vnfpp_igraph.verify.annotation import annotated

    folder = RunFolder(run)
    if output:
        if output != "-" and not overwrite:
            check_replaceable(output)
        file_format = file_format or _format_of(output)
    shape = take_manifest_options(budgets, file_format)
    if file_format == "xlsx" and output in (None, "-") and sys.stdout.isatty():
        raise click.UsageError("A workbook is no text for a terminal; give -o placement.xlsx.")
    if budgets["max_loss"] is not None:
        budgets["max_loss"] = share(budgets["max_loss"])
    graph = folder.read_graph()
    result = folder.read_result(graph)
    if expect is not None:
        _check_expected(result, expect, solution, budgets)
    number, units = _chosen(result, solution, budgets), result._problem.units
    figures = result._figures_of(number)
    text: str | bytes
    if file_format == "csv":
        text = placement_csv(result[number], result._services)
    elif file_format == "xlsx":
        with naming_faults_of(output or "the workbook"):
            text = placement_xlsx(result[number], result._services)
    elif file_format == "kubernetes":
        from vnfpp_igraph.formats.kubernetes.manifest import manifest_text
        from vnfpp_igraph.network.notes import Notes
        from vnfpp_igraph.problem.pools import with_named_pools

        services = with_named_pools(folder.read_services(), result._problem.options.pool)
        is_replanned = result._problem.replanning.running is not None
        text = manifest_text(result[number], services, graph, Notes(run), shape, is_replanned)
    elif file_format == "graphml":
        text = graphml_text(annotated(graph, result._problem, result[number]))
    else:
        text = placement_json(result[number], with_units({"id": number, **figures}, units))
    if output in (None, "-"):
        click.echo(encoded(text, "the placement") if isinstance(text, str) else text, nl=False)
    else:
        write_packed_by_name(str(output), text)
    tell(f"Solution {number}: {figures_text(figures, units)}.")


def _format_of(output: str) -> str:
    from vnfpp_igraph.formats.text import format_suffix

    file_format = format_suffix(output)[1:] or "json"
    if file_format not in _SUFFIXES:
        raise InputError(
            f"Cannot tell which format {output} should have; end its name with one of "
            f".{', .'.join(_SUFFIXES)}, or give --format."
        )
    return _SUFFIXES[file_format]


def _check_expected(
    result: "Result", expected: str, solution: str | None, budgets: dict[str, Any]
) -> None:
    from vnfpp_igraph.report.fingerprint import fingerprints

    ids = [n for n, each in enumerate(fingerprints(result)) if each == expected.lower()]
    if not ids:
        raise InputError(
            f"No placement of the run has the fingerprint {expected!r}. If it came from a report, "
            "the run has changed since: write the report again, and take the command from that."
        )
    is_by_id = solution is not None and solution.isdecimal()
    if (solution if is_by_id else str(_chosen(result, solution, budgets))) not in map(str, ids):
        raise InputError(
            f"The placement with the fingerprint {expected!r} is now solution {ids[0]}, since the "
            f"run has changed. Give --solution {ids[0]} to export it."
        )


def _chosen(result: "Result", solution: str | None, budgets: dict[str, Any]) -> int:
    if solution is None or solution.lower() == "knee":
        return result.knee_id(**budgets)
    if any(budget is not None for budget in budgets.values()):
        raise click.UsageError("Choose either by --solution ID or by budgets, not both.")
    if not solution.isdecimal() or len(solution) > 9 or int(solution) >= len(result):
        raise InputError(
            f"The run has no solution {solution!r}. Give 'knee', or an id in front.csv: "
            f"0 to {len(result) - 1}."
        )
    return int(solution)


@click.command(epilog=SHORTHAND)
@files_argument("PLACEMENT")
@json_option
@problem_options
def evaluate(files: list[str], as_json: bool, **options: Any) -> None:
    """Score any placement, and check it against every rule.

    It also names the bottleneck, and says where the time and the packets go. --json has the
    figures of every VNF, node, link, instance and source.
    """
    from vnfpp_igraph.problem.unapplied import unapplied_lines

    problem, _, evaluation = _evaluated(files, options, breakdown=True)
    if as_json:
        data = {"feasible": evaluation.feasible, **vars(evaluation)}
        if evaluation.bill is None:
            del data["cost"], data["bill"]
        show_json(data, problem.units)
    else:
        _show_evaluation(evaluation, problem)
        if lines := unapplied_lines(evaluation.unapplied):
            show("\n".join(["", *lines]))
    if not evaluation.feasible:
        raise click.exceptions.Exit(INFEASIBLE)


def _show_evaluation(evaluation: "Evaluation", problem: "Problem") -> None:
    from vnfpp_igraph.model.objectives import figure_text

    latency = figure_text("latency", evaluation.latency, problem.units)
    energy = figure_text("energy", evaluation.energy, problem.units)
    fullest = f", fullest link {evaluation.max_utilisation:.1%}" * problem.network.has_bandwidths
    if any(map(math.isfinite, problem.tables.max_load)):
        fullest += f", fullest copy {evaluation.max_load:.1%}"
    show(
        f"{'Feasible' if evaluation.feasible else 'Not feasible'}: latency {latency}, "
        f"loss {loss_cell(evaluation.loss, 6)}, energy {energy}{fullest}\n"
    )
    rows = [(name, s.instances, s.latency, s.loss) for name, s in evaluation.services.items()]
    if len(rows) > _MOST_SERVICES_SHOWN:
        show(f"The {_MOST_SERVICES_SHOWN} of {len(rows):,} that lose most (--json has all):")
        rows = sorted(rows, key=lambda row: -row[3] if row[1] else -2)[:_MOST_SERVICES_SHOWN]
    unit = problem.units.get("latency")
    cells = [(*row[:2], figure_cell(row[2], unit), loss_cell(row[3])) for row in rows]
    show_table(("service", "instances", "latency", "loss"), cells)
    show_breakdown(evaluation, problem)
    if evaluation.bill:
        show(f"\n{evaluation.bill}")
    if evaluation.violations:
        show("\nBroken rules:")
    for violation in evaluation.violations:
        show(f"  {violation.rule}: {violation.message}")


@click.command(epilog=SHORTHAND)
@files_argument("PLACEMENT")
@click.option(
    "--packets", type=int, metavar="N", help="To send.  [default: grows with the problem]"
)
@seed_option
@json_option
@problem_options
def simulate(
    files: list[str],
    packets: int | None,
    seed: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Send packets through a placement, and compare with the model."""
    from vnfpp_igraph.verify.simulator.simulation import watched_simulation

    problem, placed, model = _evaluated(files, options)
    for violation in model.violations:
        tell(f"Warning: {violation.message}")
    if not placed.instances:
        raise click.exceptions.Exit(INFEASIBLE)
    measured = watched_simulation(problem, placed, packets, seed, progress_bar)
    if as_json:
        modelled = {"latency": model.latency, "loss": model.loss}
        show_json({**asdict(measured), "model": modelled}, problem.units)
    else:
        show(f"{measured.packets:,} packets (seed {measured.seed})")
        latencies = (measured.latency, *measured.latency_interval, model.latency)
        show_table(
            ("", "simulated", "95% from", "to", "model"),
            [
                ("latency", *(figure_cell(x, problem.units.get("latency")) for x in latencies)),
                ("loss", measured.loss, *measured.loss_interval, loss_cell(model.loss)),
            ],
        )
        _show_percentiles(measured, problem.units.get("latency"))
    if not model.feasible:
        raise click.exceptions.Exit(INFEASIBLE)


def _show_percentiles(measured: "Simulation", unit: str | None) -> None:
    tails = {name: each.latency_percentiles for name, each in measured.services.items()}
    names = list(tails)
    show()
    if len(names) > _MOST_SERVICES_SHOWN:
        show(f"The slowest {_MOST_SERVICES_SHOWN} of {len(names):,} (--json has all):")
        names = [name for name in names if not math.isnan(measured.services[name].latency)]
        names.sort(key=lambda name: -measured.services[name].latency)
    rows = [
        (name, *(figure_cell(each, unit) for each in tails[name].values()))
        for name in names[:_MOST_SERVICES_SHOWN]
    ]
    show_table(("latency percentile", *next(iter(tails.values()))), rows)
    if any("-" in row[1:] for row in rows):
        show("A dash had too few packets behind it; send more, with --packets.")


def _evaluated(
    files: list[str],
    options: dict[str, Any],
    breakdown: bool = False,
) -> tuple["Problem", "Placement", "Evaluation"]:
    from vnfpp_igraph.verify.evaluation import Model

    topology, services_path, placement_path = files
    graph, services = load_inputs(topology, services_path, options)
    placement = load_placement(placement_path, services)
    problem = load_problem(topology, graph, options, services, services_path)
    with blaming(services_path):
        model = Model(problem)
    if problem.options.survive:
        with blaming(topology):
            model.survival.note_cut_off()
    with blaming(placement_path):
        return problem, placement, model.evaluate(placement, breakdown)
