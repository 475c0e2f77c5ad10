"""A Kubernetes node that does not run Linux hosts only the VNFs that require its system."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..arrays import Flags
from ._rule import AppliedRule, PlacedVnfs, Violation
from ._tables import RuleTables


class OperatingSystem(AppliedRule):
    @cached_property
    def _barred(self) -> dict[str, tuple[Flags, Flags]]:
        """By system: its servers, and the VNFs that do not ask for it."""
        systems = {s: state.system for s, state in self.network.node_states.items() if state.system}
        return {
            system: (
                np.array([systems.get(s) == system for s in range(self.network.server_count)]),
                np.array(
                    [f"kubernetes.io/os={system}" not in v.requires for v in self.inputs.vnfs]
                ),
            )
            for system in sorted(set(systems.values()))
        }

    def compile(self, tables: RuleTables) -> None:
        for system, (servers, vnfs) in self._barred.items():
            tables.confine(np.flatnonzero(vnfs), ~servers, f"not running {system}")

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        vnf, server, _ = placed.copies
        for system, (servers, vnfs) in self._barred.items():
            for row in np.flatnonzero(vnfs[vnf] & servers[server]):
                name = self.network.names[server[row]]
                yield Violation(
                    "requires",
                    f"{self.inputs.describe(vnf[row])} is on server {name!r}, which runs {system}. "
                    f"Move it, or let it require 'kubernetes.io/os={system}'.",
                    *self.inputs.owners_of_copies(vnf[row]),
                    name,
                )
