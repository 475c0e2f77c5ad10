"""MOEA/D with normalised objectives, a feasible ideal point and distinct mates."""

import inspect
from typing import Any

import numpy as np
import platypus

from ...arrays import Floats
from ...errors import InputError
from ..solutions import objectives_of, violations_of
from .base import Budgeted, Resumable, Solutions

_LEAST_WEIGHT = 1e-4
_CANDIDATES_PER_WEIGHT = 50
_NEARLY_ZERO = 1e-100


class MOEAD(Budgeted, platypus.MOEAD, Resumable):
    """`platypus.MOEAD` on objectives scaled by the population's range.

    It always has `population_size` subproblems: a `weight_generator` that gives more weights is
    thinned to the most distant ones, and one that gives fewer is topped up.
    """

    ideal_point: list[float]

    def __init__(
        self, problem: platypus.Problem, population_size: int = 100, **kwargs: Any
    ) -> None:
        self._users_weights = kwargs.pop("weight_generator", platypus.random_weights)
        self._weight_options = _options_for(self._users_weights, kwargs, population_size)
        self._scale: Floats = np.ones(problem.nobjs)
        self._last_judged: Solutions = []
        super().__init__(problem, weight_generator=self._spread_weights, **kwargs)
        self.population_size = population_size

    def _spread_weights(self, nobjs: int) -> list[list[float]]:
        """Pick weights by farthest point first, as `platypus.random_weights` does."""
        count = self.population_size
        chosen = np.eye(nobjs)
        if self._users_weights is not platypus.random_weights:
            given = np.array(self._users_weights(nobjs, **self._weight_options), float)
            if given.ndim != 2 or given.shape[1] != nobjs:
                raise InputError(f"weight_generator must return lists of {nobjs} weights.")
            if len(given) == count:
                return given.tolist()
            if len(given) > count:
                return _farthest_first(given[:1], given, count).tolist()
            chosen = given
        elif nobjs == 2:
            return [list(weight) for weight in platypus.random_weights(2, count)]  # evenly spaced
        draws = [self.rng.random() for _ in range(count * _CANDIDATES_PER_WEIGHT * nobjs)]
        candidates = np.reshape(draws, (-1, nobjs))
        return _farthest_first(chosen, candidates / candidates.sum(axis=1)[:, None], count).tolist()

    def _sort_weights(self, base: list[float], weights: list[list[float]]) -> list[int]:
        return np.argsort(
            np.linalg.norm(np.subtract(weights, base), axis=1), kind="stable"
        ).tolist()

    def iterate(self) -> None:
        if self.update_utility is not None and not self._last_judged:
            self._last_judged = list(self.population)
        objectives = objectives_of(self.population)
        self._violations = violations_of(self.population).tolist()
        feasible = objectives[np.array(self._violations) == 0]
        spread = feasible.max(axis=0) - self.ideal_point if len(feasible) else 0.0
        self._scale = np.where(np.greater(spread, 0), spread, 1.0)
        self._weights = (np.maximum(self.weights, _LEAST_WEIGHT) / self._scale).T.copy()
        self._objectives = objectives.T.copy()
        self._fitness: list[float] | None = None
        super().iterate()

    def _update_utility(self) -> None:
        # The scale has moved since Platypus noted their fitness, which would pass for progress.
        self.fitnesses = list(map(self._calculate_fitness, self._last_judged, self.weights))
        super()._update_utility()
        self._last_judged = list(self.population)

    def _get_subproblems(self) -> list[int]:
        if self.update_utility is not None:
            return super()._get_subproblems()
        return self.rng.sample(range(self.population_size), self.population_size)

    def _calculate_fitness(self, solution: platypus.Solution, weights: list[float]) -> float:
        """Show the scalarizing function the scaled objectives, whose ideal point is the origin."""
        if solution.constraint_violation > 0:
            return 1.0 + solution.constraint_violation
        scaled = platypus.Solution(self.problem)
        scaled.variables = solution.variables
        gaps = np.subtract(solution.objectives[:], self.ideal_point)
        scaled.objectives[:] = (gaps / self._scale).tolist()
        # Platypus's utility divides by it.
        return self.scalarizing_function(scaled, [0.0] * len(gaps), weights) or _NEARLY_ZERO

    def _get_mating_indices(self, index: int) -> list[int]:
        """Platypus mates with the first of these, so put different solutions there."""
        is_local = self.rng.random() <= self.delta
        indices = list(self.neighborhoods[index] if is_local else range(self.population_size))
        own = self.population[index]
        others = [other for other in indices if self.population[other] is not own]
        for place in range(min(self.variator.arity - 1, len(others))):
            mate = indices.index(others.pop(self.rng.randrange(len(others))))
            indices[place], indices[mate] = indices[mate], indices[place]
        return indices

    def _update_ideal(self, solution: platypus.Solution) -> None:
        if solution.constraint_violation == 0:
            ideal = list(map(min, self.ideal_point, solution.objectives._data))
            if ideal != self.ideal_point:
                self.ideal_point, self._fitness = ideal, None

    def _update_solution(self, solution: platypus.Solution, mating_indices: list[int]) -> None:
        violation, violations = solution.constraint_violation, self._violations
        if violation > 0:
            beaten = [index for index in mating_indices if violation < violations[index]]
        elif self.scalarizing_function is not platypus.chebyshev:
            beaten = [i for i in mating_indices if violations[i] > 0 or self._beats(solution, i)]
        else:
            if self._fitness is None:
                self._fitness = self._chebyshev(self._objectives)
            ours, theirs = (
                self._chebyshev(np.array(solution.objectives._data)[:, None]),
                self._fitness,
            )
            beaten = [i for i in mating_indices if ours[i] < theirs[i] or violations[i] > 0]
        for index in self.rng.sample(beaten, self.eta) if len(beaten) > self.eta else beaten:
            self.population[index] = solution
            self._objectives[:, index], violations[index] = solution.objectives._data, violation
            self._fitness = None

    def _beats(self, solution: platypus.Solution, index: int) -> bool:
        fitness, weights = self._calculate_fitness, self.weights[index]
        return fitness(solution, weights) < fitness(self.population[index], weights)

    def _chebyshev(self, objectives: Floats) -> list[float]:
        gaps = objectives - np.array(self.ideal_point)[:, None]
        return (self._weights * gaps).max(axis=0).tolist()

    def memory(self) -> dict[str, Any]:
        if not hasattr(self, "_fixed_memory"):
            self._fixed_memory = {
                "weights": np.array(self.weights),
                "neighborhoods": np.array(self.neighborhoods),
            }
        return {**self._fixed_memory, "ideal_point": np.array(self.ideal_point)}

    def recall(self, population: Solutions, evaluations: int, memory: dict[str, Any]) -> None:
        super().recall(population, evaluations, memory)
        self.weights = memory["weights"].tolist()
        self.neighborhoods = memory["neighborhoods"].tolist()
        self.ideal_point = memory["ideal_point"].tolist()


def _options_for(generator: Any, kwargs: dict[str, Any], population_size: int) -> dict[str, Any]:
    """Take the weight generator's own keywords out of `kwargs`."""
    signature = inspect.signature(generator)
    names = list(signature.parameters)[1:]
    taken = [name for name in kwargs if name in (*names, "divisions_outer", "divisions_inner")]
    options = {name: kwargs.pop(name) for name in taken}
    if "population_size" in names:
        options["population_size"] = population_size
    if generator is not platypus.random_weights:
        try:
            signature.bind(0, **options)
        except TypeError as error:
            raise InputError(
                f"weight_generator cannot be called: {error}. Give MOEAD the generator's keywords."
            ) from None
    return options


def _farthest_first(chosen: Floats, candidates: Floats, count: int) -> Floats:
    picked = list(chosen[:count])
    gaps = np.min([np.linalg.norm(candidates - weight, axis=1) for weight in picked], axis=0)
    while len(picked) < count:
        picked.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, np.linalg.norm(candidates - picked[-1], axis=1))
    return np.array(picked)
