"""The operators that Platypus's algorithms find by themselves, by the class of a variable."""

import weakref
from typing import TYPE_CHECKING, Any

import platypus

from ..errors import InputError
from .genes import GenotypeType

if TYPE_CHECKING:
    from .problem import PlacementProblem


def type_with_operators(problem: "PlacementProblem") -> GenotypeType:
    """Give the problem a class of its own: nothing else tells an operator what is being solved."""
    kind = type(GenotypeType.__name__, (GenotypeType,), {})
    owner = _Owner(problem)
    platypus.PlatypusConfig.register_default_variator(kind, _ProblemsOwnVariator(owner))
    platypus.PlatypusConfig.register_default_mutator(kind, _ProblemsOwnMutator(owner))
    return kind(problem)


class _Owner:
    """Refers to a problem weakly, since Platypus never forgets a default operator."""

    def __init__(self, problem: "PlacementProblem", keeps_alive: bool = False) -> None:
        self._problem, self._kept = weakref.ref(problem), problem if keeps_alive else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Owner, (self._problem(), True)

    def claim(self, parent: platypus.Solution) -> None:
        """Offspring inherit a parent's problem, so an injected one would take over the search."""
        problem = self._problem()
        if problem is None or getattr(parent.problem, "_identity", None) == problem._identity:
            return
        problem._check_adoptable(parent)
        twin = platypus.Solution(problem)
        twin.variables[:] = parent.variables[:]
        twin.evaluate()
        if (twin.objectives, twin.constraints) != (parent.objectives, parent.constraints):
            raise InputError(
                "The population has a solution that was scored on another problem. Before "
                "injecting it, set its problem to this one and its evaluated to False; or use "
                "our NSGAII, IBEA or MOEAD, which do that."
            )
        parent.problem = problem


class _ProblemsOwnVariator(platypus.Variator):
    """Applies `problem.variator`, which a user may replace at any time."""

    def __init__(self, owner: _Owner) -> None:
        super().__init__(2)
        self._owner = owner

    def evolve(self, parents: list[platypus.Solution]) -> list[platypus.Solution]:
        for parent in parents:
            self._owner.claim(parent)
        variator = parents[0].problem.variator
        groups = zip(*[iter(parents)] * variator.arity, strict=False)
        return [child for group in groups for child in variator.evolve(list(group))]


class _ProblemsOwnMutator(platypus.Mutation):
    """The same, for algorithms such as PAES that take one parent."""

    def __init__(self, owner: _Owner) -> None:
        super().__init__()
        self._owner = owner

    def mutate(self, parent: platypus.Solution) -> platypus.Solution:
        self._owner.claim(parent)
        variator = parent.problem.variator
        return getattr(variator, "mutation", variator).mutate(parent)
