"""Finds, before any search, the rules that no placement can meet."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ..arrays import Ints
from ..errors import ConvergenceError, InfeasibleError, counted
from ..model.relaxation import chain_figures, most_instances
from ..problem.problem import Problem
from ..problem.replanning import check_nothing_pinned
from ..rules import Prospects
from ..rules.bandwidth import fullest_links
from ..verify.evaluation import Model
from ..verify.failures.refusals import unsurvivable
from ..verify.failures.survival import SurvivalCheck
from .bounds.outline import outline_of
from .bounds.trips import least_trips
from .engine import Engine

_MOST_REASONS = 10


def check_satisfiable(problem: Problem) -> None:
    """Raise `InfeasibleError`, saying why, if the problem plainly has no feasible placement."""
    problem.catalogue  # noqa: B018 (unknown names are bad input, and come first)
    if problem.options.survive:
        SurvivalCheck(problem).note_cut_off()
    if problem.replanning.running is None:
        check_nothing_pinned(problem.services)
    tables = problem.tables
    _refuse(rule.misfits(tables) for rule in problem.rules)
    prospects = _prospects(problem)
    _refuse(rule.shortfalls(tables, prospects) for rule in problem.rules)
    _refuse([unsurvivable(problem)])


def listed(heading: str, reasons: list[str]) -> str:
    """Put the first few reasons under a heading."""
    more = ["… and more."] if len(reasons) > _MOST_REASONS else []
    return "\n  ".join([heading, *reasons[:_MOST_REASONS], *more])


def broken_by(engine: Engine, layout: Ints, heading: str) -> str:
    """Say, after a heading, which rules the closest layout to a feasible one breaks."""
    model = Model(engine.problem, engine.scorer)
    try:
        details = model.details(layout)
        reasons = [violation.message for violation in model.violations(layout, details)]
        fullest = fullest_links(engine.network, details.link_utilisation)
    except ConvergenceError as error:
        reasons, fullest = [str(error)], ""
    heading += f" The closest broke {counted(len(reasons), 'rule')}:"
    return f"{listed(heading, reasons)}\n{fullest}".rstrip()


def _refuse(reasons_by_rule: Iterable[Iterator[str]]) -> None:
    if reasons := list(islice(chain.from_iterable(reasons_by_rule), _MOST_REASONS + 1)):
        raise InfeasibleError(listed("No placement is possible.", reasons))


def _prospects(problem: Problem) -> Prospects:
    catalogue = problem.catalogue
    counts = most_instances(catalogue)
    own_time = catalogue.own_time
    in_network = catalogue.legs / problem.network.service_rate.max()
    if np.isfinite(catalogue.services["max_latency"]).any():
        trips = least_trips(problem, outline_of(problem.fabric)) * (1 - 1e-9)
        in_network = np.maximum(in_network, trips)
    return Prospects(
        counts,
        own_time,
        least_latency=own_time + in_network,
        least_loss=chain_figures(catalogue, np.arange(len(counts)), counts)[1],
    )
