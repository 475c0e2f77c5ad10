"""Drives an algorithm generation by generation, in a way that can stop and carry on exactly."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle
from random import Random
from typing import Any

import numpy as np
import platypus

from ..arrays import Floats, Ints
from ..checks import worker_count
from ..errors import InfeasibleError, InputError
from ..model.objectives import COST, LOSS, OBJECTIVES
from ..model.scoring import VIOLATION
from ..problem.problem import Problem
from .algorithms.base import Resumable
from .algorithms.evaluator import SearchStopped, ThreadEvaluator
from .algorithms.ibea import IBEA
from .algorithms.moead import MOEAD
from .algorithms.nsga2 import NSGAII
from .bounds import Bounds, lower_bounds
from .feasibility import broken_by
from .front.archive import Archive, hypervolume, reference_point
from .front.choice import preferences_for
from .front.congestion import warn_of_congestion
from .front.result import Result, checked_result
from .guided.adaptation import AdaptiveMutation
from .guided.construct.packing_plans import packing_window
from .guided.context import Context
from .guided.parameters import Parameters
from .guided.survival.screening import Screening
from .memory import check_memory
from .problem import PlacementProblem
from .replan.start import check_can_replan, start_replanning
from .settings import Settings
from .solutions import new_solution, objectives_of, set_scores, violations_of

ALGORITHMS = {"nsga2": NSGAII, "ibea": IBEA, "moead": MOEAD}
# The hypervolume has stalled when it gains less than this share.
STALL_GAIN = 1e-3
# From here on the bounds take seconds, and get a thread of their own.
_MANY_SERVERS = 100_000


@dataclass(frozen=True)
class Progress:
    """What a search has found so far."""

    evaluations: int = 0
    seconds: float = 0.0
    archive: Archive = field(default_factory=Archive)
    reference: Floats = field(default_factory=lambda: np.zeros(0))  # set by the first feasible ones
    history: Floats = field(default_factory=lambda: np.zeros((0, 5)))

    def extended(self, genotypes: Sequence[Ints], scores: Floats, seconds: float) -> "Progress":
        evaluations = self.evaluations + len(scores)
        archive = self.archive.extended(genotypes, scores)
        if not archive.genotypes or not len(scores):
            return replace(self, evaluations=evaluations, seconds=seconds, archive=archive)
        reference = self.reference
        if not len(reference):
            reference = reference_point(scores[scores[:, VIOLATION] == 0, OBJECTIVES])
        front = archive.scores[:, OBJECTIVES]
        row = [evaluations, hypervolume(front, reference), *front.min(axis=0)]
        return Progress(evaluations, seconds, archive, reference, np.vstack([self.history, row]))

    def has_stalled(self, evaluations: int) -> bool:
        earlier = self.history[self.history[:, 0] <= self.evaluations - evaluations]
        return len(earlier) > 0 and self.history[-1, 1] <= earlier[-1, 1] * (1 + STALL_GAIN)


@dataclass(frozen=True)
class Snapshot:
    """A search after a whole generation. Nothing in it depends on the budget or the workers."""

    progress: Progress
    genotypes: Sequence[Ints]
    scores: Floats  # objectives and violation
    memory: dict[str, Any]
    random_state: tuple[Any, ...]


class Search:
    """One run of an algorithm on a problem. Making it does all the setting up."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        workers: int | None = None,
        started: float | None = None,
        parameters: Parameters | None = None,
    ) -> None:
        started = time.perf_counter() if started is None else started
        self.settings, self._workers = settings, worker_count(workers)
        check_can_replan(problem, settings)
        self._problem = PlacementProblem._of(problem, settings)
        self.engine = self._problem._engine
        self._problem._context = Context(self.engine, parameters)
        check_memory(self.engine, settings, self._workers)
        is_large = problem.network.server_count >= _MANY_SERVERS
        self._bounds = _begin_bounds(self.engine.problem, is_large and self._workers > 1)
        # Builds the tables and loads the kernels, so that the threads find them ready. The longest
        # to compile comes first, as another process may be compiling the others.
        if settings.search == "guided":
            packing_window(self._problem._context)
        self.engine.score([np.zeros(0, np.int32)])
        self.problem = start_replanning(self._problem._context, settings.seed)
        self.progress, self.preferences = Progress(), preferences_for(problem)
        self.snapshot: Snapshot | None = None
        self.is_interrupted, self._deadline = False, np.inf
        self._evaluator = ThreadEvaluator(self.engine, self._workers, self._should_stop)
        self.setup_seconds = time.perf_counter() - started

    @property
    def spent(self) -> int:
        """The evaluations so far, for another thread to watch."""
        return self.progress.evaluations + self._evaluator.uncollected

    def restore(self, snapshot: Snapshot) -> None:
        """Make `run` carry on from a saved generation."""
        for genes in [*snapshot.genotypes, *snapshot.progress.archive.genotypes]:
            is_valid = self._problem._is_genotype(genes)
            if not is_valid or (
                self.settings.search == "guided" and self.engine.decode(genes) is not genes
            ):
                raise InputError(
                    "The checkpoint does not match the run's topology and services. "
                    "Restore them, or solve again."
                )
        self.snapshot, self.progress = snapshot, snapshot.progress

    def run(self, after_generation: Callable[["Search"], None] | None = None) -> None:
        """Search until a limit is reached or `is_interrupted` is set. Call it once."""
        settings, random = self.settings, Random(self.settings.seed)
        with self._begun() as evaluator:
            context, memory = self._problem._context, self.snapshot.memory if self.snapshot else {}
            adaptation = screening = None
            if settings.search == "guided":
                adaptation, evaluator.are_guided = (
                    AdaptiveMutation(context, random, memory, self._least_cost),
                    True,
                )
            if adaptation and self.problem.options.survive:
                screening = Screening(context, evaluator.on_threads, memory)
                evaluator.screen = lambda genotypes, scores: screening.screen(
                    genotypes, scores, self.progress.archive
                )
            algorithm = self._algorithm(evaluator, random, adaptation)
            while not self._is_over():
                if adaptation:
                    adaptation.plan_generation(self.progress.archive, settings.population)
                carried = context.carried if screening else None
                try:
                    algorithm.step()
                except SearchStopped:
                    return
                finally:
                    scores = self._record()
                if screening and context.carried is not carried:
                    # More failures count from now on, so the nearest miss is to be judged anew.
                    archive = replace(self.progress.archive, least_violation=np.inf)
                    self.progress = replace(self.progress, archive=archive)
                if adaptation:
                    adaptation.learn(scores)
                members = algorithm.population
                self.snapshot = Snapshot(
                    self.progress,
                    [member.variables[0] for member in members],
                    np.column_stack([objectives_of(members), violations_of(members)]),
                    _memory_of(algorithm, adaptation, screening),
                    random.getstate(),
                )
                if after_generation:
                    after_generation(self)

    def result(self) -> Result:
        """Return the front so far, or raise `InfeasibleError` saying what stood in the way."""
        engine, archive = self.engine, self.progress.archive
        if not archive.genotypes:
            raise InfeasibleError(self._why_infeasible())
        result = checked_result(
            engine,
            self.problem,
            archive.genotypes,
            archive.scores,
            bounds=self._bounds.result(),
            evaluations=self.progress.evaluations,
            setup_seconds=self.setup_seconds,
            search_seconds=self.progress.seconds,
            _settings=self.settings,
            _preferences=self.preferences,
            _history=self.progress.history,
        )
        if self.settings.search == "guided":  # The paper's search can cause congestion by itself.
            knee = result.knee_id()
            warn_of_congestion(engine.problem, result._layouts[knee], result.objectives[knee, LOSS])
        return result

    def _least_cost(self) -> float:
        return float(getattr(self._bounds.result(), self.problem.objectives[COST]))

    def _begun(self) -> ThreadEvaluator:
        """Start the clock, and give the evaluator what is left of the budget."""
        self._origin = time.perf_counter() - self.progress.seconds
        self._deadline = self._origin + (self.settings.time_limit or np.inf)
        self._evaluator.budget = max(self.settings.evaluations - self.progress.evaluations, 0)
        return self._evaluator

    def _record(self) -> Floats:
        """Add what has been evaluated meanwhile to the progress, and return its scores."""
        genotypes, scores = self._evaluator.collect()
        seconds = time.perf_counter() - self._origin
        self.progress = self.progress.extended(genotypes, scores, seconds)
        return scores

    def _is_over(self) -> bool:
        progress, stall = self.progress, self.settings.stall
        return bool(
            not self._evaluator.budget
            or (progress.evaluations and self._should_stop())
            or (stall and progress.has_stalled(stall))
        )

    def _should_stop(self) -> bool:
        return self.is_interrupted or time.perf_counter() >= self._deadline

    def _algorithm(
        self, evaluator: ThreadEvaluator, random: Random, variator: platypus.Variator | None
    ) -> Resumable:
        algorithm = ALGORITHMS[self.settings.algorithm](
            self._problem,
            population_size=self.settings.population,
            generator=FirstPopulation(self.settings, random),
            variator=variator or self._problem._new_variator(random),
            evaluator=evaluator,
            rng=random,
        )
        if self.snapshot:
            members = [new_solution(self._problem, genes) for genes in self.snapshot.genotypes]
            for member, row in zip(members, self.snapshot.scores.tolist(), strict=True):
                set_scores(member, row[OBJECTIVES], row[-1])
            algorithm.recall(members, self.progress.evaluations, self.snapshot.memory)
            random.setstate(self.snapshot.random_state)
        return algorithm

    def _why_infeasible(self) -> str:
        heading = (
            f"Found no feasible placement in {self.progress.evaluations:,} evaluations. Allow "
            "more, relax the rules or add capacity."
        )
        return broken_by(self.engine, self.engine.decode(self.progress.archive.closest), heading)


def _memory_of(*parts: Any) -> dict[str, Any]:
    return {name: array for part in parts if part for name, array in part.memory().items()}


def _begin_bounds(problem: Problem, is_aside: bool) -> Future[Bounds]:
    """Only the result needs them. A pool's thread would hold up an interrupted program's exit."""
    bounds: Future[Bounds] = Future()

    def work() -> None:
        try:
            bounds.set_result(lower_bounds(problem))
        except Exception as error:
            bounds.set_exception(error)

    if is_aside:
        threading.Thread(target=work, name="vnfpp-bounds", daemon=True).start()
    else:
        bounds.set_result(lower_bounds(problem))
    return bounds


class FirstPopulation(platypus.Generator):
    """Spreads its members evenly, from the fewest instances to a full datacentre.

    If they are `deferred`, the evaluator's threads make them.
    """

    def __init__(self, settings: Settings, random: Random, deferred: bool = True) -> None:
        super().__init__()
        self._random, self._is_deferred = random, deferred
        members = list(range(settings.population))
        if settings.search == "guided":
            # Both ends first, then ever finer, so that a search cut short still spans the front.
            members[1:] = [members[-1], *sorted(members[1:-1], key=lambda i: f"{i:016b}"[::-1])]
        self._fills = cycle([member / (settings.population - 1) for member in members])

    def generate(self, problem: PlacementProblem) -> platypus.Solution:
        make = partial(problem._new_genotype, next(self._fills), self._random.getrandbits(63))
        return new_solution(problem, make if self._is_deferred else make())
