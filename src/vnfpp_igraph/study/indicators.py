"""Hypervolume, computed by moocore."""

from collections.abc import Iterable, Sequence

import moocore
import numpy as np
import platypus

from ..arrays import Floats
from ..errors import InputError
from ..model.objectives import LOSS, comparable
from ..search.front.result import Result
from ..search.problem import PlacementProblem
from ..search.solutions import objectives_of


class Hypervolume(platypus.Indicator):
    """The share of a box that a set's feasible solutions dominate, from 0 to 1.

    The box runs from `minimum` to `maximum`, or spans the feasible solutions of `reference_set`.
    Where it has no range in an objective, a solution need only be no worse than that one value.
    For placements, all losses below 1e-9 are equal.
    """

    def __init__(
        self,
        reference_set: Iterable[platypus.Solution] | Result | None = None,
        minimum: Sequence[float] | None = None,
        maximum: Sequence[float] | None = None,
    ) -> None:
        super().__init__()
        if {minimum is None, maximum is None} != {reference_set is not None}:
            raise InputError("Give Hypervolume either reference_set, or minimum and maximum.")
        if reference_set is not None:
            if isinstance(reference_set, Result):
                points = reference_set.objectives
            else:
                points = np.array([solution.objectives[:] for solution in _feasible(reference_set)])
            if not len(points):
                raise InputError(
                    "reference_set has no feasible solution; give minimum and maximum."
                )
            minimum, maximum = points.min(axis=0), points.max(axis=0)
        low, high = np.array(minimum, float, ndmin=1), np.array(maximum, float, ndmin=1)
        if low.shape != high.shape or not (np.isfinite([low, high]) & (low <= high)).all():
            raise InputError(
                f"minimum is {low.tolist()} and maximum {high.tolist()}; give two finite numbers "
                "for each objective, the smaller in minimum."
            )
        self.minimum, self.maximum = low.tolist(), high.tolist()

    def calculate(self, set: Iterable[platypus.Solution] | Result) -> float:
        if isinstance(set, Result):
            points, is_maximised = set.objectives, [False] * set.objectives.shape[1]
            are_placements = True
        elif solutions := _feasible(set):
            points, directions = objectives_of(solutions), solutions[0].problem.directions[:]
            is_maximised = [way == platypus.Direction.MAXIMIZE for way in directions]
            are_placements = isinstance(solutions[0].problem, PlacementProblem)
        else:
            return 0.0
        if len(is_maximised) != len(self.minimum):
            raise InputError(
                f"The problem has {len(is_maximised)} objectives, but Hypervolume has bounds for "
                f"{len(self.minimum)}. Give one for each."
            )
        best = np.where(is_maximised, np.negative(self.maximum), self.minimum)
        worst = np.where(is_maximised, np.negative(self.minimum), self.maximum)
        if are_placements and not is_maximised[LOSS]:
            points, best, worst = comparable(points), comparable(best), comparable(worst)
        return normalised_hypervolume(points, best, worst)


def normalised_hypervolume(
    points: Floats, best: Floats, worst: Floats, reference: float = 1.0
) -> float:
    """Scale `best` to 0 and `worst` to 1; return the dominated share of the box to `reference`."""
    has_range = worst > best
    scaled = (points - best).clip(min=0) / np.where(has_range, worst - best, 1.0) / reference
    inside = scaled[np.where(has_range, scaled < 1, scaled == 0).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=np.ones(len(best)))) if len(inside) else 0.0


def _feasible(solutions: Iterable[platypus.Solution]) -> list[platypus.Solution]:
    listed = list(solutions)
    if not all(isinstance(solution, platypus.Solution) for solution in listed):
        raise InputError("Hypervolume takes Platypus solutions, or measures the result of solve.")
    # Not `evaluated`: the solutions of `load_objectives` have objectives without it.
    if any(None in solution.objectives[:] for solution in listed):
        raise InputError("A solution has no objectives yet; call its evaluate() first.")
    return [
        solution
        for solution in listed
        if solution.constraint_violation == 0
        # A penalised problem has no constraint, and marks the infeasible by a loss above 1.
        and not (isinstance(solution.problem, PlacementProblem) and solution.objectives[LOSS] > 1)
    ]
