"""No copy of a VNF is offered more than its ceiling, as a share of its `service_rate`."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..checks import checked_share
from ..errors import counted
from ._rule import TOLERANCE, AppliedRule, Key, PlacedVnfs, Violation
from ._tables import RuleTables


class MaxLoad(AppliedRule):
    keys = (Key("max_load", "vnf", "share", partial(checked_share, whole="the service rate")),)

    @cached_property
    def ceilings(self) -> Floats:
        """By VNF."""
        options = self.inputs.options
        unstated = 1.0 if options.survive else np.inf
        return np.array(
            [
                vnf.max_load or options.max_load or (1.0 if vnf.pool else unstated)
                for vnf in self.inputs.vnfs
            ]
        )

    @cached_property
    def _needed(self) -> Floats:
        """By VNF: how many copies its traffic fills to the ceiling. A pool's is at its first."""
        if np.isinf(self.ceilings).all():
            return np.zeros(len(self.ceilings))
        loads = [
            service.arrival_rate * gain / vnf.service_rate
            for service, gains in zip(self.services, self.inputs.gains, strict=True)
            for vnf, gain in zip(service.vnfs, gains, strict=False)
        ]
        return np.bincount(self.inputs.pools.kind_of, loads, len(loads)) / self.ceilings

    def compile(self, tables: RuleTables) -> None:
        tables.max_load = np.minimum(tables.max_load, self.ceilings)
        least = np.ceil(self._needed / (1 + TOLERANCE))
        tables.min_copies = np.maximum(tables.min_copies, least)

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        if np.isinf(self.ceilings).all():
            return np.zeros(len(placed.vnf), bool)
        return self.are_over(placed.vnf, placed.figures().vnf_load)

    def are_over(self, vnfs: Ints, loads: Floats) -> Flags:
        return loads > self.ceilings[vnfs] * (1 + TOLERANCE)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        if len(rows := np.flatnonzero(self.misplaced(placed))):
            loads = placed.figures().vnf_load[rows]
            yield from self.overloads(placed.vnf[rows], placed.server[rows], loads).values()

    def overloads(
        self, vnfs: Ints, servers: Ints, loads: Floats
    ) -> dict[tuple[int, int], Violation]:
        """For placed VNFs that are over: one for each kind of copy and server."""
        fullest: dict[tuple[int, int], float] = {}
        found = {}
        for kind, server, load in zip(self.inputs.pools.kind_of[vnfs], servers, loads, strict=True):
            fullest[kind, server] = max(load, fullest.get((kind, server), 0.0))
        for (kind, server), load in fullest.items():
            name = self.network.names[server]
            fault = (
                f"has no copy on server {name!r}, where an instance stops"
                if np.isinf(load)
                else f"is offered {100 * load:,.6g}% of its service rate on server {name!r}, "
                f"over the limit of {100 * self.ceilings[kind]:,.6g}%"
            )
            message = f"{self.inputs.describe(kind)} {fault}."
            owners = self.inputs.owners_of_copies(kind)
            found[kind, server] = Violation("max_load", message, *owners, name)
        return found

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        fitting = _Fitting(tables)
        for vnf in np.flatnonzero(tables.min_copies > 1).tolist():
            needed, most = tables.min_copies[vnf], fitting.copies(vnf)
            is_pooled = bool(self.inputs.vnfs[vnf].pool)
            instances = np.inf if is_pooled else tables.max_instances[self.inputs.service_of[vnf]]
            if not 0 < min(most, instances) < needed:
                continue  # If none fits, another rule says why.
            limit, remedy = (
                (f"only {most:,.0f} fit on the servers", "Add servers")
                if most <= instances
                else (f"its service may have only {counted(instances, 'instance')}", "Pool it")
            )
            yield (
                f"{self.inputs.describe(vnf)} needs {needed:,.0f} copies to carry its traffic at a "
                f"max_load of {100 * self.ceilings[vnf]:,.6g}%, but {limit}: "
                f"{needed - min(most, instances):,.0f} too few, and "
                f"{100 - 100 * min(most, instances) / self._needed[vnf]:.3g}% of the traffic too "
                f"much. {remedy}, raise max_load, or lower the traffic."
            )


class _Fitting:
    """How many copies of a VNF the servers could hold, if it had them to itself."""

    def __init__(self, tables: RuleTables) -> None:
        self._tables = tables
        self._servers: dict[int, tuple[Floats, Ints]] = {}

    def copies(self, vnf: int) -> float:
        resources, mask = self._tables.resources, int(self._tables.mask_of[vnf])
        if mask not in self._servers:
            capacity = np.column_stack([resource.capacity for resource in resources])
            allowed = capacity[self._tables.masks[mask].allowed]
            self._servers[mask] = np.unique(allowed, axis=0, return_counts=True)
        capacity, servers = self._servers[mask]
        demand = np.array([resource.demand[vnf] for resource in resources])
        each = capacity[:, demand > 0] * (1 + TOLERANCE) / demand[demand > 0]
        return float(np.floor(each).min(axis=1, initial=np.inf) @ servers)
