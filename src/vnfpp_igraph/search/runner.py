"""Drives an algorithm generation by generation, in a way that can stop and carry on exactly."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random
from typing import Any

import numpy as np
import platypus

from ..arrays import Floats, Ints
from ..checks import worker_count
from ..errors import InfeasibleError, InputError
from ..model.objectives import COST, LATENCY, LOSS, OBJECTIVES
from ..model.scoring import SERVERS_ON, VIOLATION
from ..problem.problem import Problem
from ..verify.evaluation import Model
from .algorithms.base import Mended
from .algorithms.evaluator import SearchStopped, ThreadEvaluator
from .algorithms.ibea import IBEA
from .algorithms.moead import MOEAD
from .algorithms.nsga2 import NSGAII
from .bounds import Bounds, lower_bounds
from .feasibility import broken_by, listed
from .front.archive import Archive, hypervolume, reference_point
from .front.congestion import warn_of_congestion
from .front.gains import running_evaluation
from .front.result import Result, energies_of
from .guided.adaptation import AdaptiveMutation
from .guided.construct.packing_plans import packing_window
from .memory import check_memory
from .problem import PlacementProblem
from .replan.start import check_can_replan, start_replanning
from .settings import Settings
from .solutions import new_solution, objectives_of, set_scores, violations_of

_ALGORITHMS = {"nsga2": NSGAII, "ibea": IBEA, "moead": MOEAD}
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
    ) -> None:
        started = time.perf_counter() if started is None else started
        self.settings, self._workers = settings, worker_count(workers)
        check_can_replan(problem, settings)
        self._problem = PlacementProblem._of(problem, settings)
        self.engine = self._problem._engine
        check_memory(self.engine, settings, self._workers)
        is_large = problem.network.server_count >= _MANY_SERVERS
        self._bounds = _begin_bounds(self.engine.problem, is_large and self._workers > 1)
        # Builds the tables and loads the kernels, so that the threads find them ready. The longest
        # to compile comes first, as another process may be compiling the others.
        if settings.search == "guided":
            packing_window(self._problem._context)
        self.engine.score([np.zeros(0, np.int32)])
        self.problem = start_replanning(self._problem._context, settings.seed)
        self.progress = Progress()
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
        origin = time.perf_counter() - self.progress.seconds
        self._deadline = origin + (settings.time_limit or np.inf)
        with self._evaluator as evaluator:
            evaluator.budget = max(settings.evaluations - self.progress.evaluations, 0)
            adaptation = None
            if settings.search == "guided":
                adaptation = AdaptiveMutation(random, self.snapshot.memory if self.snapshot else {})
            algorithm = self._algorithm(evaluator, random, adaptation)
            while evaluator.budget and not (self.progress.evaluations and self._should_stop()):
                if settings.stall and self.progress.has_stalled(settings.stall):
                    return
                if adaptation:
                    adaptation.plan_generation(self.progress.archive, settings.population)
                try:
                    algorithm.step()
                except SearchStopped:
                    return
                finally:
                    genotypes, scores = evaluator.collect()
                    seconds = time.perf_counter() - origin
                    self.progress = self.progress.extended(genotypes, scores, seconds)
                if adaptation:
                    adaptation.learn(scores)
                members = algorithm.population
                self.snapshot = Snapshot(
                    self.progress,
                    [member.variables[0] for member in members],
                    np.column_stack([objectives_of(members), violations_of(members)]),
                    algorithm.memory() | (adaptation.memory() if adaptation else {}),
                    random.getstate(),
                )
                if after_generation:
                    after_generation(self)

    def result(self) -> Result:
        """Return the front so far, or raise `InfeasibleError` saying what stood in the way."""
        engine, archive = self.engine, self.progress.archive
        if not archive.genotypes:
            raise InfeasibleError(self._why_infeasible())
        order = np.lexsort(archive.scores[:, [LOSS, LATENCY, COST]].T)
        layouts = [engine.decode(archive.genotypes[row]) for row in order]
        model = Model(self.problem, engine.scorer)
        self._check(model, layouts)
        result = Result(
            objectives=archive.scores[order, OBJECTIVES],
            bounds=self._bounds.result(),
            evaluations=self.progress.evaluations,
            setup_seconds=self.setup_seconds,
            search_seconds=self.progress.seconds,
            _settings=self.settings,
            _problem=replace(self.problem),
            _layouts=layouts,
            _servers_on=archive.scores[order, SERVERS_ON].astype(int),
            _instances=np.array([np.count_nonzero(layout < 0) for layout in layouts]),
            _history=self.progress.history,
            _energy=energies_of(model, layouts),
            running=running_evaluation(model),
            moves=None
            if self.problem.replanning.running is None
            else np.array([engine.moves(each)[0] for each in layouts]),
        )
        if self.settings.search == "guided":  # The paper's search can cause congestion by itself.
            knee = result.knee_id()
            warn_of_congestion(engine.problem, layouts[knee], result.objectives[knee, LOSS])
        return result

    def _check(self, model: Model, layouts: Sequence[Ints]) -> None:
        """The search's own account of the rules is never the last word."""
        for layout in layouts:
            if reasons := [violation.message for violation in model.violations(layout)]:
                heading = (
                    "The checker refused a placement that the search took for feasible. If a "
                    "resumed run's files were edited, restore them; otherwise report this fault."
                )
                raise InfeasibleError(listed(heading, reasons))

    def _should_stop(self) -> bool:
        return self.is_interrupted or time.perf_counter() >= self._deadline

    def _algorithm(
        self, evaluator: ThreadEvaluator, random: Random, variator: platypus.Variator | None
    ) -> Mended:
        algorithm = _ALGORITHMS[self.settings.algorithm](
            self._problem,
            population_size=self.settings.population,
            generator=_FirstPopulation(self.settings, random),
            variator=variator or self._problem._new_variator(random),
            evaluator=evaluator,
            rng=random,
        )
        if self.snapshot:
            members = [new_solution(self._problem, genes) for genes in self.snapshot.genotypes]
            for member, row in zip(members, self.snapshot.scores.tolist(), strict=True):
                set_scores(member, row[OBJECTIVES], row[3])
            algorithm.recall(members, self.progress.evaluations, self.snapshot.memory)
            random.setstate(self.snapshot.random_state)
        return algorithm

    def _why_infeasible(self) -> str:
        heading = (
            f"Found no feasible placement in {self.progress.evaluations:,} evaluations. Allow "
            "more, relax the rules or add capacity."
        )
        return broken_by(self.engine, self.engine.decode(self.progress.archive.closest), heading)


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


class _FirstPopulation(platypus.Generator):
    """Spreads its members evenly, from the fewest instances to a full datacentre."""

    def __init__(self, settings: Settings, random: Random) -> None:
        super().__init__()
        self._random = random
        members = list(range(settings.population))
        if settings.search == "guided":
            # Both ends first, then ever finer, so that a search cut short still spans the front.
            members[1:] = [members[-1], *sorted(members[1:-1], key=lambda i: f"{i:016b}"[::-1])]
        self._fills = iter([member / (settings.population - 1) for member in members])

    def generate(self, problem: PlacementProblem) -> platypus.Solution:
        make = partial(problem._new_genotype, next(self._fills), self._random.getrandbits(63))
        return new_solution(problem, make)
