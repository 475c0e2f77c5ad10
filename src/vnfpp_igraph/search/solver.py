"""The one call that most users need."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import igraph
import platypus

from ..errors import InputError
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service
from .engine import Engine
from .front.result import Result
from .guided.context import Context
from .outside import AlgorithmMaker, OutsideSearch
from .runner import ALGORITHMS, Search
from .settings import (
    DEFAULT_EVALUATIONS,
    DEFAULT_POPULATION,
    DEFAULT_STRATEGY,
    Settings,
    checked_time_limit,
    seed_or_fresh,
)

# Platypus's own IBEA stops at an infeasible solution, and otherwise does just what ours does.
_NAMES: dict[type, str] = {kind: name for name, kind in ALGORITHMS.items()} | {
    platypus.IBEA: "ibea"
}
# Beyond so many servers, the default budget falls with their number, down to a quarter.
_MANY_SERVERS = 4_000


def solve(
    graph: igraph.Graph,
    services: Iterable[Service],
    *,
    evaluations: int | None = None,
    seed: int | None = None,
    algorithm: str | AlgorithmMaker = "nsga2",
    encoding: str = "fls",
    strategy: str = DEFAULT_STRATEGY,
    search: str = "guided",
    population: int = DEFAULT_POPULATION,
    time_limit: float | str | None = None,
    stall: int | None = None,
    workers: int | None = None,
    running: Placement | None = None,
    max_moves: int | None = None,
    drain: Iterable[str] = (),
    **options: Unpack[ModelKeywords],
) -> Result:
    """Find placements of `services` on `graph` that trade off latency, loss and energy.

    All the `evaluations` are spent, unless the search has lasted `time_limit` seconds, or its last
    `stall` evaluations have added under 0.1% to the hypervolume. By default they are 10,000, or as
    few as 2,500 on a large network with no limits. One `seed` gives one result, with any number of
    `workers` (threads; by default one for each core).

    `algorithm` is "nsga2", "ibea" or "moead", any Platypus algorithm's class, or a function from a
    `PlacementProblem` to an algorithm.

    From a `running` placement, which may be out of date, each placement moves at most `max_moves`
    VNFs: by default the fewest found to meet the rules. `drain` names servers, or domains such as
    "zone=z1", that must host nothing.

    The `options` are those of the model, such as `route_by`; docs/runs.md lists them.

    Raises `InputError` for bad input, and `InfeasibleError` if no feasible placement is found.
    """
    if isinstance(algorithm, platypus.Algorithm):
        raise InputError(
            "algorithm has a problem already. Give its class, or a function that makes it from "
            "a problem; or run it yourself, and call problem.result."
        )
    algorithm = _NAMES.get(algorithm, algorithm) if isinstance(algorithm, type) else algorithm
    settings = Settings(
        seed=seed_or_fresh(seed),
        algorithm=Settings.algorithm if callable(algorithm) else algorithm,
        encoding=encoding,
        strategy=strategy,
        search=search,
        evaluations=DEFAULT_EVALUATIONS if evaluations is None else evaluations,
        population=population,
        time_limit=checked_time_limit(time_limit),
        stall=stall,
    )
    started = time.perf_counter()
    problem = Problem.of(graph, services, **options).replanned(running, max_moves, drain)
    if evaluations is None and not callable(algorithm):
        settings = with_default_evaluations(settings, problem)
    arguments = problem, settings, workers, started
    run = OutsideSearch(algorithm, *arguments) if callable(algorithm) else Search(*arguments)
    run.run()
    return run.result()


def with_default_evaluations(settings: Settings, problem: Problem) -> Settings:
    """On a large network, construction gives nearly all the gain, unless rules or sites matter."""
    context = Context(Engine(problem, settings.encoding, settings.strategy))
    has_much_to_gain = settings.search == "paper" or problem.replanning.running
    if has_much_to_gain or context.is_constrained or context.has_choice_of_sites:
        return replace(settings, evaluations=DEFAULT_EVALUATIONS)
    share = min(max(_MANY_SERVERS / problem.network.server_count, 0.25), 1.0)
    return replace(settings, evaluations=round(int(share * DEFAULT_EVALUATIONS), -2))
