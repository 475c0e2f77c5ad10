"""How close the frugal end comes to a reference when rules combine.

CASES are the seeds of draws, or ranges such as 201-230. With --folder they are patterns of names.
"""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from math import inf
from pathlib import Path
from statistics import median_high
from typing import Any

import click

import vnfpp_igraph as vp
from mixed_draws import Case, draw, joined
from mixed_references import reference
from operator_cases import pooled_hall
from references import least_price_of_pools
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.bounds import lower_bounds
from workloads import print_header, print_row

cases_argument = click.argument("cases", nargs=-1)
folder_option = click.option("--folder", type=Path, help="Read the cases from its subfolders.")


def search_options(command: Callable) -> Callable:
    for option in (
        click.option(
            "--seed", "seeds", default=[1], multiple=True, help="Of a search; repeatable."
        ),
        click.option("--evaluations", type=int),
        click.option("--time-limit", type=float),
        click.option("--workers", type=int),
    ):
        command = option(command)
    return command


@click.group(help=__doc__)
def main() -> None:
    logging.disable(logging.WARNING)


def _seeds(words: tuple[str, ...]) -> Iterator[int]:
    for first, _, last in (word.partition("-") for word in words or ["1-8"]):
        yield from range(int(first), int(last or first) + 1)


def _with_references(
    words: tuple[str, ...], folder: Path | None
) -> Iterator[tuple[Case, vp.Placement, str]]:
    """Yield each case, its reference, and a note if that is only the planted placement."""
    for drawn in () if folder else map(draw, _seeds(words)):
        placement, is_planted = reference(drawn)
        yield drawn.case, placement, " (planted)" * is_planted
    for path in sorted(folder.glob("*/reference.json")) if folder else ():
        files = path.parent
        if any(fnmatchcase(files.name, word) for word in words or ["*"]):
            options = json.loads((files / "options.json").read_text())
            inputs = (
                vp.read_topology(files / "network.json"),
                vp.read_services(files / "services.json"),
            )
            about = " ".join(f"{name}={value}" for name, value in options.items())
            yield Case(files.name, *inputs, options, about), vp.read_placement(path), ""


def _checked_figure(case: Case, placement: vp.Placement) -> float:
    scored = case.evaluate(placement)
    if scored.violations:
        raise click.ClickException(f"{case.name} is infeasible: {scored.violations[0].message}")
    return getattr(scored, case.objective)


def _bound(case: Case) -> float:
    problem = Problem.of(case.graph, case.services, **case.options)
    return getattr(lower_bounds(problem), case.objective)


def _least(case: Case, **options: Any) -> tuple[float, str]:
    """Return the frugal end's figure, which is infinite if there is none, and the seconds taken."""
    stated = {name: value for name, value in options.items() if value is not None}
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        result = vp.solve(case.graph, case.services, **case.options, **stated)
    except vp.InfeasibleError:
        result = None
    seconds = f"{time.perf_counter() - wall:.1f}, {time.process_time() - cpu:.1f}"
    if result is None:
        return inf, seconds
    return _checked_figure(case, result[int(result.objectives[:, 2].argmin())]), seconds


def _print_gaps(
    rows: Iterable[tuple[Case, vp.Placement, str]], seeds: list[int], **options: Any
) -> None:
    print_header("Case", "Seed", "Reference", "Found", "Gap", "Bound", "Wall, CPU (s)", "Features")
    gaps = []
    for case, placement, note in rows:
        known, bound = _checked_figure(case, placement), _bound(case)
        for seed in seeds:
            least, seconds = _least(case, seed=seed, **options)
            gaps.append((least / known - 1, case.name))
            figures = f"{known:,.0f}{note}", f"{least:,.0f}", f"{gaps[-1][0]:+.1%}"
            share = f"{bound / min(known, least):.0%}"
            print_row(case.name, seed, *figures, share, seconds, case.features)
    _print_summary(gaps)


def _print_summary(gaps: list[tuple[float, str]]) -> None:
    middle, (worst, name) = median_high(gaps)[0], max(gaps)
    print(f"\nMedian {middle:+.1%}; worst {worst:+.1%}, on {name}.")


@main.command()
@cases_argument
@folder_option
@search_options
def gaps(cases: tuple[str, ...], folder: Path | None, **options: Any) -> None:
    """The least energy or cost over the reference's, and the bound over the lower of the two."""
    _print_gaps(_with_references(cases, folder), **options)


@main.command()
@cases_argument
@folder_option
@click.option("--save", type=Path, help="Write the cases there, as --folder reads them.")
def references(cases: tuple[str, ...], folder: Path | None, save: Path | None) -> None:
    """Find the references, and compare the bounds with them. Runs no search."""
    print_header("Case", "Reference", "Bound", "Features")
    gaps = []
    for case, placement, note in _with_references(cases, folder):
        known, bound = _checked_figure(case, placement), _bound(case)
        gaps.append((1 - bound / known, case.name))
        print_row(case.name, f"{known:,.0f}{note}", f"{bound / known:.1%}", case.features)
        if save:
            (files := save / case.name).mkdir(parents=True)
            vp.write_topology(case.graph, files / "network.json")
            vp.write_services(case.services, files / "services.json")
            vp.write_placement(placement, files / "reference.json", case.services)
            (files / "options.json").write_text(json.dumps(case.options))
    _print_summary(gaps)


@main.command()
@cases_argument
@search_options
def pooling(cases: tuple[str, ...], seeds: list[int], **options: Any) -> None:
    """The frugal end with --pool over that without, with VNFs of a few types and one max_load."""
    print_header("Case", "Seed", "Without", "With", "Change", "Wall, CPU (s)", "Features")
    changes = []
    for number in _seeds(cases):
        case = draw(number, types=True, pools=False, max_load=True).case
        with_pools = replace(case, options=case.options | {"pool": True})
        for seed in seeds:
            (alone, _), (pooled, seconds) = (
                _least(each, seed=seed, **options) for each in (case, with_pools)
            )
            changes.append((pooled / alone - 1 if pooled < inf else inf, case.name))
            figures = f"{alone:,.0f}", f"{pooled:,.0f}", f"{changes[-1][0]:+.1%}"
            print_row(case.name, seed, *figures, seconds, case.features)
    _print_summary(changes)


@main.command()
@cases_argument
@search_options
def spares(cases: tuple[str, ...], seeds: list[int], **options: Any) -> None:
    """The price of pools that survive a server or a rack, over the least that HiGHS proves."""
    print_header("Case", "Seed", "Least", "Found", "Gap", "Wall, CPU (s)", "Features")
    gaps = []
    for number in _seeds(cases):
        graph, services, model = pooled_hall(number, (3, 8, 20, 50)[number % 4])
        about = f"{len(services)} services, survive {model['survive']}"
        case = Case(str(number), graph, services, model | {"energy_price": 0}, about)
        known = least_price_of_pools(graph, services, model)
        for seed in seeds:
            least, seconds = _least(case, seed=seed, **options)
            gaps.append((least / known - 1, case.name))
            figures = f"{known:,.0f}", f"{least:,.0f}", f"{gaps[-1][0]:+.1%}"
            print_row(case.name, seed, *figures, seconds, about)
    _print_summary(gaps)


@main.command()
@click.argument("case", default=2)
@click.option("--servers", default=[1000, 10_000], multiple=True, show_default=True)
@search_options
def scaling(case: int, servers: list[int], **options: Any) -> None:
    """The gaps on one draw, and on copies of it joined together, against the copies' sum."""
    drawn = draw(case)
    placement, is_planted = reference(drawn)
    counts = [1, *(round(count / len(drawn.sites.servers)) for count in servers)]
    rows = ((*joined(drawn.case, placement, n), " (planted)" * is_planted) for n in counts)
    _print_gaps(rows, **options)


if __name__ == "__main__":
    main()
