"""Runs a caller's Platypus algorithm under our budget, limits, archive and checker."""

import inspect
import logging
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from math import comb
from typing import Any

import numpy as np
import platypus

from ..arrays import Floats, Ints
from ..errors import InputError
from ..model.scoring import VIOLATION
from ..problem.problem import Problem
from ..verify.evaluation import Model
from .algorithms.evaluator import SearchStopped, ThreadEvaluator
from .front.result import Result
from .problem import PlacementProblem
from .runner import FirstPopulation, Search
from .settings import Settings

AlgorithmMaker = Callable[..., platypus.Algorithm]

_MOST_IDLE_STEPS = 1_000
# The boxes of an algorithm that needs `epsilons`: this share of a lower bound, and this much loss.
_BOX_SHARE, _BOX_LOSS = 0.01, 1e-4
_borrowing_random = threading.RLock()


class OutsideSearch(Search):
    """`make` is an algorithm's class, or a function from the problem to an algorithm."""

    def __init__(
        self,
        make: AlgorithmMaker,
        problem: Problem,
        settings: Settings,
        workers: int | None,
        started: float,
    ) -> None:
        super().__init__(problem, settings, workers, started)
        self._make, self._name = make, getattr(make, "__name__", type(make).__name__)
        self._evaluator = _CheckingEvaluator(
            self._problem, self.problem, self._workers, self._should_stop
        )

    def run(self, after_generation: Any = None) -> None:
        idle_steps = 0

        def is_over(_: platypus.Algorithm) -> bool:
            nonlocal idle_steps
            idle_steps = 0 if len(self._record()) else idle_steps + 1
            return idle_steps > _MOST_IDLE_STEPS or self._is_over()

        with _seeded(self.settings.seed), self._begun():
            try:
                algorithm = self._new_algorithm()
                self._name, algorithm.evaluator = type(algorithm).__name__, self._evaluator
                with suppress(SearchStopped):
                    algorithm.run(_Until(is_over))
            except platypus.PlatypusError as error:
                raise InputError(
                    f"The algorithm {self._name} cannot solve this problem, which has three "
                    f"objectives and a constraint: {error}. Use one such as platypus.SPEA2."
                ) from error
            self._record()
            self._keep(getattr(algorithm, "result", None))
        if idle_steps > _MOST_IDLE_STEPS:
            fault = (
                f"The algorithm {self._name} made {_MOST_IDLE_STEPS:,} steps with no evaluation. "
                "It must hand new solutions to its evaluate_all."
            )
            if not self.progress.evaluations:
                raise InputError(fault)
            logging.getLogger("vnfpp_igraph").warning(fault)

    def result(self) -> Result:
        return replace(super().result(), _algorithm=self._name)

    def _keep(self, solutions: Any) -> None:
        """Those that came to the algorithm with their scores never passed the evaluator."""
        if solutions:
            evaluator: Any = self._evaluator
            genotypes = [evaluator.genotype_of(solution) for solution in solutions]
            archive = self.progress.archive.extended(genotypes, evaluator.scores_of(genotypes))
            self.progress = replace(self.progress, archive=archive)

    def _new_algorithm(self) -> platypus.Algorithm:
        make, keywords = self._make, {}
        is_class = isinstance(make, type) and issubclass(make, platypus.Algorithm)
        if is_class:
            keywords = self._keywords_for(make)
        try:
            inspect.signature(make).bind(self._problem, **keywords)
        except TypeError as error:
            raise InputError(
                f"The algorithm {self._name} cannot be made from the problem alone ({error}). "
                "Give a function, such as lambda problem: platypus.EpsMOEA(problem, [0.01])."
            ) from None
        algorithm = make(self._problem, **keywords)
        if not isinstance(algorithm, platypus.Algorithm) or algorithm.problem is not self._problem:
            raise InputError(
                f"The algorithm {self._name} returned {algorithm!r:.80}; return a "
                "platypus.Algorithm on the problem that it is given."
            )
        return algorithm

    def _keywords_for(self, kind: Any) -> dict[str, Any]:
        """What Platypus's classes need, or take for their first population."""
        size, bounds = self.settings.population, self._bounds.result()
        third = getattr(bounds, self.problem.options.minimise)
        offered = {
            "population_size": size,
            "generator": FirstPopulation(self.settings, random.Random(self.settings.seed), False),
            "divisions_outer": next(n for n in count(1) if comb(n + 3, 2) > size),
            "epsilons": [_BOX_SHARE * bounds.latency, _BOX_LOSS, _BOX_SHARE * (third or 1.0)],
        }
        taken = set(inspect.signature(kind).parameters)
        if kind is platypus.MOEAD:  # It hands this on to its generator of weights.
            taken.add("population_size")
        return {name: value for name, value in offered.items() if name in taken}


class _Until(platypus.TerminationCondition):
    def __init__(self, is_over: Callable[[platypus.Algorithm], bool]) -> None:
        super().__init__()
        self._is_over = is_over

    def shouldTerminate(self, algorithm: platypus.Algorithm) -> bool:
        return self._is_over(algorithm)


class _CheckingEvaluator(ThreadEvaluator):
    """Takes anyone's genotypes. Only our own operators keep pins and a budget of moves unasked."""

    def __init__(
        self,
        problem: PlacementProblem,
        with_budget: Problem,
        workers: int,
        should_stop: Callable[[], bool],
    ) -> None:
        super().__init__(problem._engine, workers, should_stop)
        self._problem, self._with_budget = problem, with_budget

    def genotype_of(self, solution: platypus.Solution) -> Ints:
        return self._problem._own_genotype(solution).copy()

    def evaluate_all(self, jobs: Sequence[Any], **kwargs: Any) -> Sequence[Any]:
        for job in jobs:
            job.solution.variables[0] = self.genotype_of(job.solution)
        super().evaluate_all(jobs)
        for job in jobs:  # The archive keeps the original, which no operator may change.
            job.solution.variables[0] = self._problem.types[0].encode(
                self.genotype_of(job.solution)
            )
        return jobs

    def scores_of(self, genotypes: list[Ints]) -> Floats:
        scores = super().scores_of(genotypes)
        if self._with_budget.replanning.running:
            model = Model(self._with_budget, self._engine.scorer)
            for row in np.flatnonzero(scores[:, VIOLATION] == 0):
                scores[row, VIOLATION] = len(model.violations(self._engine.decode(genotypes[row])))
        return scores


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Platypus draws from Python's `random`, so borrow that, and give it back as it was."""
    with _borrowing_random:
        state = random.getstate()
        random.seed(seed)
        try:
            yield
        finally:
            random.setstate(state)
