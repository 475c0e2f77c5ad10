"""A genotype as Platypus's users hold it, its type of variable, and that type's default operators.

Users compare genotypes, hash them and save them as JSON.
"""

import json
import weakref
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import platypus

from ..arrays import Ints
from ..errors import InputError
from .solutions import SharedRandom

_NOT_REAL = (
    "A PlacementProblem has no real variables, so GDE3, SMPSO, OMOPSO, CMA-ES and operators for "
    "real numbers do not apply. Use a genetic algorithm, such as NSGAII, with problem.variator."
)


class _GenotypeSource(Protocol):
    """What the variable and its operators ask of their problem."""

    _identity: str

    def _new_genotype(self, fill: float, seed: int) -> Ints: ...
    def _check_adoptable(self, solution: platypus.Solution) -> None: ...


class Genes(np.ndarray):
    """An integer array that is never changed. `a == b` is true if all their genes are equal."""

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, np.ndarray) or other.ndim != 1:
            return super().__eq__(other)
        return np.equal(self, other).view(_Matches) if self.shape == other.shape else np.False_

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.tolist()))

    def __str__(self) -> str:
        return json.dumps(self.tolist(), separators=(",", ":"))

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        """What is computed from genes is a plain array."""
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        return getattr(ufunc, method)(*map(_plain, inputs), **options)

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Genes) and self.shape != other.shape:  # A particle's velocity.
            raise InputError(_NOT_REAL)
        return super().__sub__(other)

    def __float__(self) -> float:
        raise InputError(_NOT_REAL)


class _Matches(np.ndarray):
    def __bool__(self) -> bool:
        return bool(np.asarray(self).all())


# Platypus's JSON encoder has no hook for other values, but it writes a `Type` as its `str`.
platypus.Type.register(Genes)


class GenotypeType(platypus.Type):
    """The problem's one variable."""

    def __init__(self, problem: _GenotypeSource) -> None:
        super().__init__()
        self.problem = problem

    def __reduce__(self) -> tuple[Any, ...]:
        return GenotypeType, (self.problem,)  # A problem's own subclass cannot be imported.

    def rand(self) -> Ints:
        random = SharedRandom()
        return self.encode(self.problem._new_genotype(random.random(), random.getrandbits(63)))

    def encode(self, value: Any) -> Any:
        genes = as_array(value)
        return genes.view(Genes) if isinstance(genes, np.ndarray) else genes

    decode = encode

    def __str__(self) -> str:
        return "Placement"

    @property
    def min_value(self) -> float:
        raise _NoBounds(_NOT_REAL)

    max_value = min_value


class _NoBounds(InputError, AttributeError):
    """Explains itself to a user, and still answers `hasattr`."""


def as_array(variable: Any) -> Ints | Any:
    """Return the plain array in `Genes` or in the text that they are saved as. Leave all else."""
    if isinstance(variable, str):
        with suppress(ValueError):
            return np.array(json.loads(variable) or np.zeros(0, np.int32))
    return _plain(variable)


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, Genes) else value


def type_with_operators(problem: _GenotypeSource) -> GenotypeType:
    """Give the problem a class of its own: nothing else tells an operator what is being solved."""
    kind = type(GenotypeType.__name__, (GenotypeType,), {})
    owner = _Owner(problem)
    platypus.PlatypusConfig.register_default_variator(kind, _ProblemsOwnVariator(owner))
    platypus.PlatypusConfig.register_default_mutator(kind, _ProblemsOwnMutator(owner))
    return kind(problem)


class _Owner:
    """Refers to a problem weakly, since Platypus never forgets a default operator."""

    def __init__(self, problem: _GenotypeSource, keeps_alive: bool = False) -> None:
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
