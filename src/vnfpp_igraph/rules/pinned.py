"""A pinned service keeps its running VNFs where they are. It may start more."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags
from ..errors import InputError, counted, some_of
from ._keys import Key
from ._rule import TOLERANCE, AppliedRule, PlacedVnfs, Violation
from ._tables import RuleTables


def _checked_flag(value: Any, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} is {value!r}; give true or false.")
    return bool(value)


class Pinned(AppliedRule):
    keys = (Key("pinned", "service", "flag", _checked_flag, False),)

    @cached_property
    def _is_pinned(self) -> Flags:
        """By VNF."""
        return np.array([service.pinned for service in self.services])[self.inputs.service_of]

    def compile(self, tables: RuleTables) -> None:
        if self.inputs.replanning.running:
            tables.is_pinned |= self._is_pinned

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        running = self.inputs.replanning.running
        if running is None or not self._is_pinned.any():
            return
        has_left = (running.lacking(placed.vnf, placed.server) > 0) & self._is_pinned[running.vnf]
        for vnf, server in zip(running.vnf[has_left], running.server[has_left], strict=True):
            name = self.network.names[server]
            yield Violation(
                "pinned",
                f"{self.inputs.describe(vnf)} is pinned to server {name!r}, but has left it.",
                self.services[self.inputs.service_of[vnf]].name,
                self.inputs.vnfs[vnf].name,
                name,
            )

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        running = self.inputs.replanning.running
        if running is None:
            return np.zeros(len(placed.vnf), bool)
        return running.strays(placed.vnf, placed.server) & self._is_pinned[placed.vnf]

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        vnfs, servers, copies = (part[tables.is_pinned[tables.homes.vnf]] for part in tables.homes)
        names, owners = self.network.names, self.inputs.service_of
        for resource, demand, capacity in tables.resources:
            used = np.bincount(servers, demand[vnfs] * copies, len(capacity))
            for server in np.flatnonzero(used > capacity * (1 + TOLERANCE)):
                guests = [self.services[n].name for n in np.unique(owners[vnfs[servers == server]])]
                yield (
                    f"The pinned VNFs of {some_of(guests)} need {used[server]:g} of {resource} on "
                    f"server {names[server]!r}, {used[server] - capacity[server]:.4g} more than it "
                    "has. Unpin or shrink some."
                )
        for vnf, server in zip(vnfs.tolist(), servers.tolist(), strict=True):
            mask = tables.masks[tables.mask_of[vnf]]
            if not mask.allowed[server]:
                yield (
                    f"{self.inputs.describe(vnf)} is pinned to server {names[server]!r}, but needs "
                    f"one that is {mask.description}. Unpin it."
                )
        running = np.bincount(vnfs, copies, len(owners))
        for number in np.unique(owners[running > tables.max_instances[owners]]):
            yield (
                f"Service {self.services[number].name!r} is pinned, but its rules allow only "
                f"{counted(tables.max_instances[number], 'instance')}, fewer than run. Unpin it."
            )
