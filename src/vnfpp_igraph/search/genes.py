"""A genotype as Platypus's users hold it: they compare it, hash it and save it as JSON."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import platypus

from ..arrays import Ints
from ..errors import InputError
from .solutions import SharedRandom

if TYPE_CHECKING:
    from .problem import PlacementProblem

_NOT_REAL = (
    "A PlacementProblem has no real variables, so GDE3, SMPSO, OMOPSO, CMA-ES and operators for "
    "real numbers do not apply. Use a genetic algorithm, such as NSGAII, with problem.variator."
)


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

    def __init__(self, problem: "PlacementProblem") -> None:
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
