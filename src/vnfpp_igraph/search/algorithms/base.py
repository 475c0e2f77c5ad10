"""What the three algorithms share."""

from collections.abc import Callable
from numbers import Integral
from random import Random
from typing import Any

import numpy as np
import platypus

from ...arrays import Flags, Floats
from ...errors import InputError, some_of
from ..problem import PlacementProblem
from ..solutions import SharedRandom

Solutions = list[platypus.Solution]


class Budgeted(platypus.Algorithm):
    """Spends exactly its budget, on its own problem. It goes before Platypus's class."""

    _last_evaluation: int | None = None
    _is_stepping = False

    def run(self, condition: Any, callback: Callable[[Any], None] | None = None) -> None:
        """Run for a number of evaluations, or until a Platypus termination condition holds."""
        if isinstance(condition, Integral):
            condition = int(condition)
            self._last_evaluation = self.nfe + condition
        try:
            super().run(condition, callback)
        finally:
            self._last_evaluation = None

    def step(self) -> None:
        self._is_stepping = True
        try:
            super().step()
        finally:
            self._is_stepping = False

    def evaluate_all(self, solutions: Solutions) -> None:
        # The first population is always whole; a later generation is cut to what is left. What a
        # callback or an extension evaluates is its own affair.
        if self._is_stepping and not self.nfe:
            solutions[:] = [_adopted(solution, self.problem) for solution in solutions]
        elif self._is_stepping and self._last_evaluation is not None:
            del solutions[max(self._last_evaluation - self.nfe, 0) :]
        super().evaluate_all(solutions)

    def __getstate__(self) -> dict[str, Any]:
        """The budget belongs to the call of `run`, so a copy made during it has none."""
        return {**vars(self), "_last_evaluation": None, "_is_stepping": False}


def _adopted(solution: platypus.Solution, problem: platypus.Problem) -> platypus.Solution:
    """Offspring inherit their parents' problem, and a file's scores may be of another one."""
    if len(solution.variables) != problem.nvars:
        raise InputError(
            f"The first population has a solution with {len(solution.variables)} variables, and "
            f"the problem {problem.nvars}. Inject only solutions with the problem's variables."
        )
    is_placement = isinstance(problem, PlacementProblem)
    if solution.problem is problem:
        if not (is_placement and isinstance(solution.variables[0], str)):
            return solution
    elif is_placement:
        problem._check_adoptable(solution)
    adopted = platypus.Solution(problem)
    adopted.variables[:] = solution.variables[:]
    return adopted


class Resumable(platypus.Algorithm):
    """Has its own source of random numbers, and can be saved between generations.

    `rng` replaces Python's `random` module as the source of the algorithm's own choices.
    """

    def __init__(
        self,
        problem: platypus.Problem,
        evaluator: platypus.Evaluator | None = None,
        log_frequency: int | None = None,
        rng: Random | None = None,
        **unknown: Any,
    ) -> None:
        if unknown:
            raise InputError(
                f"{type(self).__name__} does not take {some_of(unknown)}. "
                "To repeat a run, call random.seed(n) before it."
            )
        super().__init__(problem, evaluator, log_frequency)
        self.rng = rng or SharedRandom()

    def memory(self) -> dict[str, Any]:
        """Return the arrays that the next generation needs, besides the population."""
        return {}

    def recall(self, population: Solutions, evaluations: int, memory: dict[str, Any]) -> None:
        """Carry on from a saved generation."""
        self.population, self.nfe = population, evaluations


class Tournament(platypus.TournamentSelector):
    """Platypus's binary tournament, drawing from a given source."""

    def __init__(self, dominance: platypus.Dominance, rng: Random) -> None:
        super().__init__(2, dominance)
        self.rng = rng

    def select_one(self, population: Solutions) -> platypus.Solution:
        first, second = self.rng.choice(population), self.rng.choice(population)
        return second if self.dominance.compare(first, second) > 0 else first


def pareto_dominates(objectives: Floats) -> Flags:
    """Return a table of whether the row's solution dominates the column's."""
    no_worse = np.ones((len(objectives), len(objectives)), bool)
    for column in objectives.T:
        no_worse &= column[:, None] <= column
    return no_worse & ~no_worse.T
