"""The numbers of one attribute, of which some may have a unit and others none."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats
from ...errors import InputError
from ...units.quantities import Quantity, in_unit


def missing_unit(what: str, number: float, remedy: str) -> InputError:
    return InputError(
        f"{what} is {number:g} with no unit, but other values have units. "
        f"Write its unit after it{f', or give {remedy}' * bool(remedy)}."
    )


@dataclass(frozen=True)
class Column:
    """An attribute's numbers, NaN where none is stated. Those not `is_bare` are in `unit`."""

    numbers: Floats
    is_bare: Flags
    unit: str | None
    place: Callable[[int], str]

    def in_base_unit(self, bare_unit: Quantity | None, remedy: str) -> Floats:
        """Return all the numbers in one unit. `remedy` is how to say what the bare ones are in."""
        numbers, bare = self.numbers.copy(), self.is_bare & (self.numbers > 0)
        if bare.any() and bare_unit != 1:
            if bare_unit is None:
                row = int(bare.argmax())
                raise missing_unit(self.place(row), numbers[row], remedy)
            distinct, index = np.unique(numbers[bare], return_inverse=True)
            numbers[bare] = np.array([in_unit(n, bare_unit) for n in distinct.tolist()])[index]
        return numbers
