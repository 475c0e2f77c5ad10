"""A pinned service keeps its running VNFs where they are. It may start more.

With a pooled VNF it also keeps its running paths, and their pools keep their copies there.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags, Ints
from ..errors import InputError, counted, some_of
from ._rule import TOLERANCE, AppliedRule, Key, PlacedVnfs, Violation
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
        running = self.inputs.replanning.running
        if running and self._is_pinned.any():
            tables.is_pinned |= self._is_pinned & [not vnf.pool for vnf in self.inputs.vnfs]
            tables.pinned_copies = running.rows(running.used_by(self._is_pinned))

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        running = self.inputs.replanning.running
        if running is None or not self._is_pinned.any():
            return
        has_left = (running.lacking(placed.copies) > 0) & running.used_by(self._is_pinned)
        for vnf, server in zip(running.vnf[has_left], running.server[has_left], strict=True):
            name = self.network.names[server]
            fault = (
                f"serves a pinned service on server {name!r}, but has lost copies there"
                if self.inputs.vnfs[vnf].pool
                else f"is pinned to server {name!r}, but has left it"
            )
            message = f"{self.inputs.describe(vnf)} {fault}."
            yield Violation("pinned", message, *self.inputs.owners_of_copies(vnf), name)
        for number, paths in self._running_paths.items():
            service = self.services[number]
            kept = placed.server[placed.service == number].reshape(-1, len(service.vnfs))
            for path in paths:
                is_there = path < self.network.server_count
                if not (kept == path)[:, is_there].all(axis=1).any():
                    names = some_of(self.network.names[server] for server in path[is_there])
                    message = f"Service {service.name!r} is pinned, but has left its path {names}."
                    yield Violation("pinned", message, service.name)

    @cached_property
    def _running_paths(self) -> dict[int, Ints]:
        """The distinct paths of each pinned service with a pool. Some servers may be gone."""
        running = self.inputs.replanning.running
        return {
            number: np.unique(running.paths_of(number), axis=0)
            for number, service in enumerate(self.services)
            if running and service.pinned and any(vnf.pool for vnf in service.vnfs)
        }

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        running = self.inputs.replanning.running
        if running is None:
            return np.zeros(len(placed.vnf), bool)
        return running.moved(placed) & self._is_pinned[placed.vnf]

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        vnfs, servers, copies = tables.pinned_copies
        names, owners = self.network.names, self.inputs.service_of
        for resource, demand, capacity in tables.resources:
            used = np.bincount(servers, demand[vnfs] * copies, len(capacity))
            for server in np.flatnonzero(used > capacity * (1 + TOLERANCE)):
                hosted = dict.fromkeys(
                    self.inputs.vnfs[vnf].pool or self.services[owners[vnf]].name
                    for vnf in vnfs[servers == server]
                )
                yield (
                    f"The pinned VNFs of {some_of(hosted)} need {used[server]:g} of {resource} on "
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
        running = np.bincount(vnfs, copies, len(owners)) * tables.is_pinned
        for number, paths in self._running_paths.items():
            first = self.inputs.first_vnf[number]
            whole = np.count_nonzero((paths < self.network.server_count).all(axis=1))
            running[first] = max(running[first], whole)
        for number in np.unique(owners[running > tables.max_instances[owners]]):
            yield (
                f"Service {self.services[number].name!r} is pinned, but its rules allow only "
                f"{counted(tables.max_instances[number], 'instance')}, fewer than run. Unpin it."
            )
