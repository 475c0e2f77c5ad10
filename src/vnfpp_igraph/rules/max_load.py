"""No copy of a VNF is offered more than its ceiling, as a share of its `service_rate`."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..arrays import Floats
from ..checks import checked_number
from ..limits import MIN_RATE
from ._keys import Key
from ._rule import AppliedRule, PlacedVnfs, Violation
from ._tables import RuleTables


class MaxLoad(AppliedRule):
    keys = (Key("max_load", "vnf", "share", partial(checked_number, least=MIN_RATE)),)

    @cached_property
    def ceilings(self) -> Floats:
        """By VNF."""
        options = self.inputs.options
        unstated = 1.0 if getattr(options, "survive", ()) else np.inf
        return np.array(
            [vnf.max_load or (1.0 if vnf.pool else unstated) for vnf in self.inputs.vnfs]
        )

    def compile(self, tables: RuleTables) -> None:
        tables.max_load = np.minimum(tables.max_load, self.ceilings)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        return iter(())
