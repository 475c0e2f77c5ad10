"""`headroom`, and what `solve` says of its recommended placement's failures and headroom."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import counted, some_of

from .loading import SHORTHAND, files_argument, load_placed
from .options import json_option, problem_options
from .output import blaming, figure_cell, loss_cell, progress_bar, show, show_json, show_table

if TYPE_CHECKING:
    from vnfpp_igraph import Headroom, Result
    from vnfpp_igraph.problem.problem import Problem
    from vnfpp_igraph.verify.failures.survival import SurvivalCheck

_MOST_VIOLATIONS_SHOWN, _MOST_FAILURES_SHOWN, _MOST_SERVICES_SHOWN = 3, 5, 20


@click.command(epilog=SHORTHAND)
@files_argument("PLACEMENT")
@json_option
@problem_options
def headroom(files: list[str], as_json: bool, **options: Any) -> None:
    """Find how far traffic may grow, and what breaks first.

    It gives the largest factor on all traffic, and on each service's alone, with which the
    placement keeps its rules, --survive included. The exit status is 0 whatever they are.
    """
    from vnfpp_igraph.problem.layout import layout_of
    from vnfpp_igraph.verify.headroom import HeadroomSearch

    _, services, placement = files
    problem, placed = load_placed(files, options)
    with blaming(placement):
        layout = layout_of(placed, problem.network, problem.services)
    with blaming(services):
        search = HeadroomSearch(problem, layout)
    if search.survival:
        search.survival.note_cut_off()
    with progress_bar("Growing each service", len(problem.services), lambda: search.services_done):
        found = search.headroom()
    if as_json:
        show_json(vars(found), problem.units)
    else:
        show("\n".join(_headroom_lines(found, problem) + _tightest_lines(found)))
        _show_services(found)


def _show_services(found: "Headroom") -> None:
    factors = {name: each.factor for name, each in found.services.items() if each.factor > 0}
    if factors:
        show()
        if len(factors) > _MOST_SERVICES_SHOWN:
            show(f"The tightest {_MOST_SERVICES_SHOWN} of {len(factors):,} (--json has all):")
        names = sorted(factors, key=factors.__getitem__)[:_MOST_SERVICES_SHOWN]
        rows = [(name, f"{factors[name]:,.3f}", f"{factors[name] - 1:+,.1%}") for name in names]
        show_table(("service, changing alone", "factor", "change"), rows)
    if factors and (rest := [name for name in found.services if name not in factors]):
        show(f"Less traffic would not be enough from {some_of(rest)}.")


def _headroom_lines(found: "Headroom", problem: "Problem") -> list[str]:
    factor, growth = found.factor, problem.options.growth
    subject = "all traffic" + f", after --growth {100 * growth:g}%," * bool(growth)
    if math.isnan(factor):
        lines = ["Headroom: none. Less traffic would not mend these:"]
    else:
        change = (
            f"may grow by {factor - 1:,.1%}" if factor >= 1 else f"must fall by {1 - factor:.1%}"
        )
        latency = figure_cell(found.latency, problem.units.get("latency"))
        lines = [
            f"Headroom: {subject} {change} (a factor of {factor:,.5g}).",
            f"The latency is then {latency} and the loss {loss_cell(found.loss, 3)}. "
            "Just past that:",
        ]
    messages = list(dict.fromkeys(each.message for each in found.violations))
    lines += [f"  {message}" for message in messages[:_MOST_VIOLATIONS_SHOWN]]
    if more := len(messages[_MOST_VIOLATIONS_SHOWN:]):
        lines.append(f"  and {more:,} more, which --json lists.")
    return lines


def _tightest_lines(found: "Headroom") -> list[str]:
    names = [f"{each.kind} {each.name!r}" for each in found.tightest_failures]
    return [f"The failures that set the size: {_first_few(names)}."] * bool(names)


def _first_few(failures: list[str]) -> str:
    rest = len(failures[_MOST_FAILURES_SHOWN:])
    return ", ".join(failures[:_MOST_FAILURES_SHOWN]) + f" and {rest:,} more" * bool(rest)


def _cut_off_lines(survival: "SurvivalCheck") -> list[str]:
    cuts = [f"{element} ({counted(count, 'service')})" for element, count in survival.cutting_off()]
    if not cuts:
        return []
    return [
        f"But traffic is cut off, and lost whatever the placement, in {len(cuts):,} of them: "
        f"{_first_few(cuts)}. No spares are planned for that traffic."
    ]


def appraisal(result: "Result") -> tuple[list[str], dict[str, Any]]:
    """Lines of text and keys of JSON on the recommended placement, if an option calls for them."""
    from vnfpp_igraph.verify.headroom import HeadroomSearch

    problem, layout = result._problem, result._layouts[result.knee_id()]
    if not (problem.options.survive or problem.options.growth or problem.prices):
        return [], {}
    search = HeadroomSearch(problem, layout)
    found = search.headroom(by_service=False)
    lines = _headroom_lines(found, problem)
    keys = ("factor", "violations", "latency", "loss")
    data: dict[str, Any] = {"headroom": {key: getattr(found, key) for key in keys}}
    if survival := search.survival:
        survival.scale_traffic(1.0)
        tried = len(survival.elements)
        broken = 0 if found.factor >= 1 else len(survival.breaches(layout))
        kinds = Counter(element.kind for element in survival.elements)
        of = ", ".join(f"{kind}: {count:,}" for kind, count in kinds.items())
        share = f"{tried - broken:,} of" if broken else "all"
        verdict = f"Verdict: it survives {share} {counted(tried, 'single failure')} ({of})."
        lines = [verdict, *_cut_off_lines(survival), *_tightest_lines(found), *lines]
        data["survival"] = {
            "failures": tried,
            "survived": tried - broken,
            "tightest_failures": found.tightest_failures,
        }
    return lines, data
