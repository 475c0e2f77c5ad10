"""Which services must survive the failures of `--survive`.

It takes a scorer to fail each element, so `verify/failures` checks this rule and refuses for it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..arrays import Flags
from ..errors import MismatchError, concerning
from ._rule import AppliedRule, Key, PlacedVnfs, Violation
from ._tables import RuleTables


class Survive(AppliedRule):
    # Files may have this key for other ends, so its value is checked only under the option.
    keys = (Key("survive", "service", "flag", lambda value, what: value),)

    @cached_property
    def is_protected(self) -> Flags:
        """By service."""
        if not self.inputs.options.survive:
            return np.ones(len(self.services), bool)
        for service in self.services:
            if service.survive not in (True, False, None):
                with concerning(service.name, "survive"):
                    raise MismatchError(
                        f"Service {service.name!r}: survive is {service.survive!r}; give true or "
                        "false. The option --survive says which failures."
                    )
        return np.array([each.survive in (True, None) for each in self.services], bool)

    def compile(self, tables: RuleTables) -> None:
        tables.is_protected &= self.is_protected

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        return iter(())
