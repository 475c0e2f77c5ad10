"""NSGA-II with vectorised sorting. It gives the same populations as Platypus's."""

from operator import gt, lt
from typing import Any

import numpy as np
import platypus

from ...arrays import Floats, Ints
from ...model.objectives import COST, LOSS
from ..problem import PlacementProblem
from ..solutions import objectives_of, violations_of
from .base import Budgeted, Resumable, Solutions, Tournament, pareto_dominates

_NO_RANGE = np.finfo(float).eps


class NSGAII(Budgeted, platypus.NSGAII, Resumable):
    """`platypus.NSGAII`, faster, and exact about its number of evaluations."""

    def __init__(
        self, problem: platypus.Problem, population_size: int = 100, *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(problem, population_size, *args, **kwargs)
        if "selector" not in kwargs and len(args) < 2:
            minimises = all(way == platypus.Direction.MINIMIZE for way in problem.directions[:])
            dominance = _MinimisingDominance() if minimises else platypus.ParetoDominance()
            self.selector = Tournament(dominance, self.rng)

    def iterate(self) -> None:
        offspring: Solutions = []
        while len(offspring) < self.population_size:
            parents = self.selector.select(self.variator.arity, self.population)
            offspring.extend(self.variator.evolve(parents))
        self.evaluate_all(offspring)
        self.population = _survivors(offspring + self.population, self.population_size)
        if self.archive is not None:
            self.archive.extend(self.population)


class _MinimisingDominance(platypus.ParetoDominance):
    def compare(self, first: platypus.Solution, second: platypus.Solution) -> int:
        if first.constraint_violation != second.constraint_violation:
            return -1 if first.constraint_violation < second.constraint_violation else 1
        ours, theirs = first.objectives._data, second.objectives._data
        return any(map(gt, ours, theirs)) - any(map(lt, ours, theirs))


def _survivors(solutions: Solutions, count: int) -> Solutions:
    objectives, violations = objectives_of(solutions), violations_of(solutions)
    dominates = pareto_dominates(objectives)
    if violations.any():
        dominates &= violations[:, None] == violations
        dominates |= violations[:, None] < violations
    dominators = dominates.sum(axis=0)
    are_placements = isinstance(solutions[0].problem, PlacementProblem)
    survivors: Solutions = []
    rank = 0
    while len(survivors) < min(count, len(solutions)):
        front = np.flatnonzero(dominators == 0)
        dominators -= dominates[front].sum(axis=0)
        dominators[front] = -1
        crowding = _crowding(objectives[front], are_placements)
        for member in np.argsort(-crowding, kind="stable").tolist():
            survivors.append(solutions[front[member]])
            vars(survivors[-1]).update(rank=rank, crowding_distance=float(crowding[member]))
        rank += 1
    return survivors[:count]


def _crowding(objectives: Floats, are_placements: bool) -> Floats:
    """Return crowding distances. Of solutions with equal objectives, only the first has one."""
    distinct = _first_of_each(objectives)
    crowding = np.zeros(len(objectives))
    for objective, column in enumerate(objectives.T):
        order = distinct[np.argsort(column[distinct], kind="stable")]
        if are_placements and objective == LOSS and not column[order[0]]:
            if not column[order[-1]]:
                continue  # No range would make every distance infinite, and the choice blind.
            tied = order[column[order] == 0]  # Of those that lose nothing, the cheapest is the end.
            order[: len(tied)] = tied[np.argsort(objectives[tied, COST], kind="stable")]
        values = column[order]
        spread = values[-1] - values[0]
        gaps = np.inf if spread < _NO_RANGE else (values[2:] - values[:-2]) / spread
        crowding[order[1:-1]] += gaps
        crowding[order[0]] = crowding[order[-1]] = np.inf
    return crowding


def _first_of_each(objectives: Floats) -> Ints:
    first: dict[tuple[float, ...], int] = {}
    for index, row in enumerate(objectives.tolist()):
        first.setdefault(tuple(row), index)
    return np.array(list(first.values()))
