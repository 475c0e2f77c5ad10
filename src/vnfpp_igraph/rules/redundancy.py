"""A service has at least one instance, and as many as it asks for."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..arrays import Flags, Ints
from ..checks import checked_count
from ..errors import counted
from ..limits import MAX_INSTANCES
from ._rule import AppliedRule, Key, PlacedVnfs, Violation
from ._tables import RuleTables

_checked = partial(checked_count, most=MAX_INSTANCES)


class Redundancy(AppliedRule):
    keys = (
        Key("min_instances", "service", "number", _checked, 1),
        Key("max_instances", "service", "number", partial(_checked, least=0)),
    )

    @cached_property
    def _least(self) -> Ints:
        return np.array([service.min_instances for service in self.services])

    @cached_property
    def _most(self) -> Ints:
        stated = (service.max_instances for service in self.services)
        return np.array([MAX_INSTANCES if most is None else most for most in stated])

    def compile(self, tables: RuleTables) -> None:
        tables.min_instances = np.maximum(tables.min_instances, self._least)
        tables.max_instances = np.minimum(tables.max_instances, self._most)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        counts = placed.instances
        for number in np.flatnonzero((counts < self._least) | (counts > self._most)).tolist():
            name, count = self.services[number].name, counts[number]
            least, most = self._least[number], self._most[number]
            has = f"Service {name!r} has {counted(count, 'instance')}"
            if count == 0:
                yield Violation("unplaced", f"Service {name!r} has no instance.", name)
            if count < least > 1:
                yield Violation("min_instances", f"{has}, of at least {least}.", name)
            if count > most:
                yield Violation("max_instances", f"{has}, of at most {most}.", name)

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        """No move makes up for too few instances."""
        return (placed.instances > self._most)[placed.service]

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        for number in np.flatnonzero(self._least > self._most).tolist():
            yield (
                f"Service {self.services[number].name!r}: min_instances ({self._least[number]}) "
                f"is above max_instances ({self._most[number]}). Change one of them."
            )
