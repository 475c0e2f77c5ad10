"""`evaluate` and `simulate`, which score one placement."""

import math
import textwrap
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.units.readable import percent
from vnfpp_igraph.units.spellings import PACKET_RATE

from .loading import SHORTHAND, files_argument, load_placed
from .options import json_option, problem_options, seed_option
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
)

if TYPE_CHECKING:
    from vnfpp_igraph import Evaluation, Placement, Simulation
    from vnfpp_igraph.problem.problem import Problem
    from vnfpp_igraph.verify.breakdown.records import Breakdown

_WORST_SHOWN, _MOST_SERVICES_SHOWN = 3, 20
_WIDTH = 100
_PLACES = {"vnfs": "VNFs", "nodes": "nodes", "links": "links", "propagation": "propagation"}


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
    _show_breakdown(evaluation, problem)
    if evaluation.bill:
        show(f"\n{evaluation.bill}")
    if evaluation.violations:
        show("\nBroken rules:")
    # The services of a pool share its faults.
    for rule, message in dict.fromkeys((v.rule, v.message) for v in evaluation.violations):
        show(f"  {rule}: {message}")


def _show_breakdown(evaluation: "Evaluation", problem: "Problem") -> None:
    breakdown = evaluation.breakdown
    if breakdown is None or breakdown.bottleneck is None:
        return
    words = f"Bottleneck: {breakdown.bottleneck.message}"
    show("\n" + textwrap.fill(words, _WIDTH, break_long_words=False, break_on_hyphens=False))
    _show_parts(evaluation, breakdown)
    _show_fullest(breakdown, problem)
    _show_sources(breakdown, problem.units.get("latency"))


def _show_parts(evaluation: "Evaluation", breakdown: "Breakdown") -> None:
    from vnfpp_igraph.model.objectives import comparable_loss

    rows = []
    for figure in ("latency", "loss"):
        parts = {name: getattr(each, figure) for name, each in breakdown.services.items()}
        total = {name: getattr(evaluation.services[name], figure) for name in parts}
        worst = sorted(parts, key=lambda name: -total[name])[:_WORST_SHOWN]
        for name in worst:
            if figure == "latency" or comparable_loss(total[name]):
                shares = (parts[name].get(place, 0.0) / total[name] for place in _PLACES)
                cells = (f"{share:.0%}" if share >= 0.005 else "-" for share in shares)
                rows.append((f"{figure} of {name}", *cells))
    show()
    show_table(("where it arises, worst first", *_PLACES.values()), rows)


def _show_fullest(breakdown: "Breakdown", problem: "Problem") -> None:
    vnfs = [
        (f"VNF {name}[{number}]/{vnf.name} on {vnf.server}", vnf)
        for name, service in breakdown.services.items()
        for number, instance in enumerate(service.instances)
        for vnf in instance.vnfs
        if not vnf.pool
    ]
    pools = [(f"pool {row.pool} x{row.copies} on {row.server}", row) for row in breakdown.pools]
    nodes = [(f"node {name}", node) for name, node in breakdown.nodes.items()]
    links = [(f"link {link.sender} → {link.receiver}", link) for link in breakdown.links]
    rate_unit, time_unit = PACKET_RATE if problem.has_units else None, problem.units.get("latency")
    rows = [
        (
            name,
            percent(queue.load),
            figure_cell(queue.traffic, rate_unit),
            figure_cell(queue.wait, time_unit),
            loss_cell(queue.loss, 3),
        )
        for queues in (vnfs, pools, nodes, links)
        for name, queue in _fullest(queues)
    ]
    show()
    show_table(("fullest (--json has all)", "load", "traffic", "wait", "loss"), rows)


def _fullest(queues: Iterable[tuple[str, Any]]) -> list[tuple[str, Any]]:
    loaded = (pair for pair in queues if pair[1].load > 0)
    return sorted(loaded, key=lambda pair: -pair[1].load)[:_WORST_SHOWN]


def _show_sources(breakdown: "Breakdown", unit: str | None) -> None:
    sources = [
        (f"{name} from {node}", source)
        for name, service in breakdown.services.items()
        for node, source in service.sources.items()
    ]
    if sources:
        slowest = sorted(sources, key=lambda pair: -pair[1].latency)[:_WORST_SHOWN]
        rows = [(name, figure_cell(s.latency, unit), loss_cell(s.loss)) for name, s in slowest]
        show()
        show_table(("slowest sources", "latency", "loss"), rows)


@click.command(epilog=SHORTHAND)
@files_argument("PLACEMENT")
@click.option(
    "--packets", type=int, metavar="N", help="To send.  [default: grows with the problem]"
)
@seed_option
@json_option
@problem_options
def simulate(
    files: list[str], packets: int | None, seed: int | None, as_json: bool, **options: Any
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
    files: list[str], options: dict[str, Any], breakdown: bool = False
) -> tuple["Problem", "Placement", "Evaluation"]:
    from vnfpp_igraph.verify.evaluation import Model

    topology, services_path, placement_path = files
    problem, placement = load_placed(files, options)
    with blaming(services_path):
        model = Model(problem)
    if problem.options.survive:
        with blaming(topology):
            model.survival.note_cut_off()
    with blaming(placement_path):
        return problem, placement, model.evaluate(placement, breakdown)
