"""Platypus solutions that hold a genotype, and the random numbers that operators draw."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np
import platypus
from platypus.core import FixedLengthArray

from ..arrays import Floats, Ints
from ..model.objectives import comparable_loss


class SharedRandom(random.Random):
    """Draws from Python's `random` module, as Platypus's operators do, and unlike it pickles."""

    def random(self) -> float:
        return random.random()

    def getrandbits(self, k: int) -> int:
        return random.getrandbits(k)

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedRandom, ()


def new_solution(problem: platypus.Problem, genotype: Any) -> platypus.Solution:
    """Return an unevaluated solution. Genotypes are never changed, so they can be shared."""
    # Platypus checks each attribute as it is set, which would cost as much as a small evaluation.
    solution = object.__new__(platypus.Solution)
    solution.__dict__ = {
        "problem": problem,
        "variables": FixedLengthArray(1, genotype),
        "objectives": FixedLengthArray(problem.nobjs),
        "constraints": FixedLengthArray(problem.nconstrs),
        "constraint_violation": 0.0,
        "evaluated": False,
    }
    return solution


def genes_of(solution: platypus.Solution) -> Ints:
    """Return a solution's genotype as a plain array, even if it was loaded from a file."""
    genes = solution.variables._data[0]
    return genes if type(genes) is np.ndarray else solution.problem._genotype_of(solution)


def set_scores(solution: platypus.Solution, objectives: list[float], violation: float) -> None:
    """Mark a solution of a constrained problem as evaluated."""
    latency, loss, cost = objectives
    solution.objectives._data = [latency, comparable_loss(loss), cost]
    solution.constraints._data = [violation]
    vars(solution).update(constraint_violation=violation, feasible=violation == 0, evaluated=True)


def objectives_of(solutions: Sequence[platypus.Solution]) -> Floats:
    """Return a row for each solution, with any maximised objective negated."""
    directions = solutions[0].problem.directions[:]
    signs = [-1.0 if way == platypus.Direction.MAXIMIZE else 1.0 for way in directions]
    return np.array([solution.objectives._data for solution in solutions], float) * signs


def violations_of(solutions: Sequence[platypus.Solution]) -> Floats:
    return np.array([solution.constraint_violation for solution in solutions], float)
