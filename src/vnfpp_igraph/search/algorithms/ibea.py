"""IBEA that takes infeasible solutions and objectives with no range, with vectorised fitness."""

from typing import Any

import numpy as np
import platypus

from ...arrays import Floats
from ..solutions import objectives_of, violations_of
from .base import Budgeted, Resumable, Solutions, Tournament, pareto_dominates


class IBEA(Budgeted, platypus.IBEA, Resumable):
    """`platypus.IBEA` with the hypervolume indicator. Infeasible solutions rank by violation, last.

    Where Platypus's runs at all and every objective is minimised, this gives the same populations.
    """

    fitness_evaluator: platypus.FitnessEvaluator

    def __init__(
        self, problem: platypus.Problem, population_size: int = 100, *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(problem, population_size, *args, **kwargs)
        given = self.fitness_evaluator
        if type(given) is platypus.HypervolumeFitnessEvaluator and (
            type(given.dominance) is platypus.ParetoDominance
        ):
            self.fitness_evaluator = _HypervolumeFitness(given.kappa, given.rho)
        self._has_own_comparator = "fitness_comparator" in kwargs or len(args) > 2
        self.selector = Tournament(self.fitness_comparator, self.rng)

    def _find_worst(self) -> int:
        if isinstance(self.fitness_evaluator, _HypervolumeFitness) and not self._has_own_comparator:
            return self.fitness_evaluator.worst()
        self._label_population()
        return super()._find_worst()

    def initialize(self) -> None:
        super().initialize()
        self._label_population()

    def iterate(self) -> None:
        super().iterate()
        self._label_population()

    def _label_population(self) -> None:
        if isinstance(self.fitness_evaluator, _HypervolumeFitness):
            self.fitness_evaluator.label(self.population)

    def memory(self) -> dict[str, Any]:
        return {"fitness": np.array([solution.fitness for solution in self.population])}

    def recall(self, population: Solutions, evaluations: int, memory: dict[str, Any]) -> None:
        super().recall(population, evaluations, memory)
        for solution, fitness in zip(population, memory["fitness"].tolist(), strict=True):
            solution.fitness = fitness


class _HypervolumeFitness(platypus.HypervolumeFitnessEvaluator):
    """Keeps fitness, of which less is better, in an array until `label` hands it out."""

    def evaluate(self, solutions: Solutions) -> None:
        violations = violations_of(solutions)
        feasible = np.flatnonzero(violations == 0)
        self._pressure = np.zeros((len(solutions), len(solutions)))
        if len(feasible):
            indicator = self._indicator(objectives_of(solutions)[feasible])
            largest = np.abs(indicator).max() or 1.0
            self._pressure[np.ix_(feasible, feasible)] = np.exp(-indicator / largest / self.kappa)
            np.fill_diagonal(self._pressure, 0.0)
        beyond_feasible = len(solutions) * np.exp(1 / self.kappa) * (1 + violations)
        self._fitness = np.where(violations > 0, beyond_feasible, self._pressure.sum(axis=0))
        self._remaining = list(range(len(solutions)))

    def worst(self) -> int:
        return self._remaining.index(int(self._fitness.argmax()))

    def remove(self, solutions: Solutions, index: int) -> None:
        removed = self._remaining.pop(index)
        self._fitness -= self._pressure[removed]
        self._fitness[removed] = -np.inf
        del solutions[index]

    def label(self, solutions: Solutions) -> None:
        fitnesses = self._fitness[self._remaining].tolist()
        for solution, fitness in zip(solutions, fitnesses, strict=True):
            vars(solution)["fitness"] = fitness

    def _indicator(self, objectives: Floats) -> Floats:
        spread = np.ptp(objectives, axis=0)
        scaled = (objectives - objectives.min(axis=0)) / np.where(spread > 0, spread, 1.0)
        # The volume that the row's solution dominates and the column's does not.
        whole, alone = np.ones((len(scaled), 1)), np.zeros((len(scaled), len(scaled)))
        for column in scaled.T:
            ours = column[:, None]
            farther = np.maximum(ours, column)
            alone = whole * (farther - ours) / self.rho + alone * (self.rho - farther) / self.rho
            whole = whole * (self.rho - ours) / self.rho
        return np.where(pareto_dominates(objectives), -alone, alone.T)
