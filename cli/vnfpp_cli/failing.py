"""`failures`."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.checks import worker_count
from vnfpp_igraph.errors import counted, some_of

from .loading import SHORTHAND, files_argument, load_placed
from .options import check_workers, json_option, problem_options, worker_options
from .output import blaming, figure_cell, loss_cell, progress_bar, show, show_json, show_table, tell

if TYPE_CHECKING:
    from vnfpp_igraph import Failure
    from vnfpp_igraph.rules import Violation

_WORST_SHOWN = 10
_SINGLE_POINTS_SHOWN = 20


@click.command(epilog=SHORTHAND)
@files_argument("PLACEMENT")
@click.option(
    "--of",
    multiple=True,
    metavar="KIND",
    help="What fails: server, switch, link, rack or a node attribute such as zone. May be "
    "repeated.  [default: server, switch and link]",
)
@worker_options
@json_option
@problem_options
def failures(
    files: list[str],
    of: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Show what each failed server, switch or link would do.

    Routes converge, and the instances that can still be reached take the traffic of those that are
    gone. The exit status is 0 however bad the failures are.
    """
    topology, services, placement = files
    check_workers(workers, scheduler)
    workers = worker_count(workers)

    from vnfpp_igraph.problem.layout import layout_of
    from vnfpp_igraph.verify.failures.elements import elements_of
    from vnfpp_igraph.verify.failures.review import Review
    from vnfpp_igraph.workers import run_locally, run_on_cluster

    problem, placed = load_placed(files, options)
    with blaming(services):
        problem.catalogue  # noqa: B018 (it checks the names in the services)
    with blaming(placement):
        layout = layout_of(placed, problem.network, problem.services)
    with blaming(topology):
        review = Review(problem, layout, elements_of(problem.network, of))
    intact = review.intact
    if intact.services_down:
        tell(f"Warning: No instance, so down throughout: {some_of(intact.services_down)}.")
    with progress_bar("Failing", len(review.elements), review.done):
        if scheduler:
            run_on_cluster(review.work, scheduler)
        else:
            run_locally(review.work, workers)
    found = review.failures()
    if as_json:
        show_json({"failures": found}, problem.units)
    elif found:
        show(f"{review.verdict()}\n")
        _show_worst(found, intact, problem.units.get("latency"))
        _show_single_points(found, intact)
        _show_broken_limits(found, intact)
    else:
        show(f"The network has no {' or '.join(of)} to fail.")


def _show_worst(found: list["Failure"], intact: "Failure", unit: str | None) -> None:
    def cells(each: "Failure") -> tuple[Any, ...]:
        figures = loss_cell(each.loss), figure_cell(each.latency, unit)
        name = f"{each.kind} {each.name}" if each.kind else "(none)"
        return name, len(each.services_down), *figures, len(each.violations)

    which = f"The worst {_WORST_SHOWN} (--json has all)" if found[_WORST_SHOWN:] else "Worst first"
    show(f"Failed {_by_kind(found)}{' in turn' * (len(found) > 1)}. {which}:\n")
    header = ("failure", "services down", "loss", "latency", "limits broken")
    show_table(header, [cells(each) for each in [intact, *found[:_WORST_SHOWN]]])


def _show_single_points(found: list["Failure"], intact: "Failure") -> None:
    already = set(intact.services_down)
    fatal = [each for each in found if len(each.services_down) > len(already)]
    if not fatal:
        return
    exposed = {name for each in fatal for name in each.services_down} - already
    show(f"\nSingle points of failure for {counted(len(exposed), 'service')}: {_by_kind(fatal)}.")
    for each in fatal[:_SINGLE_POINTS_SHOWN]:
        down = [name for name in each.services_down if name not in already]
        show(f"  {each.kind} {each.name} takes down {some_of(down, 4)}{_cut_off(each, down)}")
    if more := len(fatal[_SINGLE_POINTS_SHOWN:]):
        show(f"  … and {more:,} more (--json has all).")


def _cut_off(failure: "Failure", down: list[str]) -> str:
    names = [name for name in failure.cut_off if name in down]
    if len(names) == len(down):
        return " (cut off)"
    return f" (traffic of {some_of(names, 2)} is cut off)" if names else ""


def _show_broken_limits(found: list["Failure"], intact: "Failure") -> None:
    """These rank below every outage, so the table seldom shows them."""
    from vnfpp_igraph.verify.failures.aftermath import CUT_OFF

    before = len(intact.services_down), len(intact.violations)
    breaking = [
        each
        for each in found
        if len(each.services_down) == before[0] and len(each.violations) > before[1]
    ]
    known = {(each.rule, each.service) for each in intact.violations}
    if breaking:
        show(f"\nNo outage, but {'more ' * bool(known)}limits broken: {_by_kind(breaking)}.")

    def rank(broken: "Violation") -> tuple[bool, bool]:
        return (broken.rule, broken.service) in known, broken.message.endswith(CUT_OFF)

    firsts = [(each, min(each.violations, key=rank)) for each in breaking]
    for each, first in sorted(firsts, key=lambda pair: rank(pair[1]))[:_WORST_SHOWN]:
        show(f"  {each.kind} {each.name}: {first.message}")
    if more := len(breaking[_WORST_SHOWN:]):
        show(f"  … and {more:,} more (--json has all).")


def _by_kind(found: list["Failure"]) -> str:
    counts = Counter(each.kind for each in found)
    return ", ".join(counted(count, kind) for kind, count in sorted(counts.items(), reverse=True))
