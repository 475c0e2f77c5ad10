"""A server holds no more of any resource than it has."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import checked_name
from ..errors import InputError, MismatchError, concerning, some_of, suggestion
from ..network.network import RESOURCE_PREFIX
from ..units.quantities import checked_quantity, measure_of_resource
from ..units.readable import readable
from ._rule import TOLERANCE, AppliedRule, Key, PlacedVnfs, Prospects, Violation
from ._tables import Resource, RuleTables


def _checked_sizes(value: Any, what: str) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} is {value!r}; give a mapping like {{'ram': 8}}.")
    owner = what.removesuffix("sizes")
    sizes = {}
    for name, amount in value.items():
        resource = checked_name(name, f"{owner}a resource name").strip().lower()
        measure = measure_of_resource(resource)
        sizes[resource] = checked_quantity(amount, f"{owner}the size of {name!r}", measure)
    if len(sizes) < len(value):
        raise InputError(f"{what} names a resource twice; keep one.")
    return sizes


class Capacity(AppliedRule):
    keys = (Key("sizes", "vnf", "amounts", _checked_sizes, {}),)

    @cached_property
    def _resources(self) -> list[Resource]:
        vnfs = self.inputs.vnfs
        resources = [Resource("capacity", np.array([v.size for v in vnfs]), self.network.capacity)]
        for name in sorted({name for vnf in vnfs for name in vnf.sizes}):
            if name not in self.network.resources:
                self._refuse_unknown(name)
            demand = np.array([vnf.sizes.get(name, 0.0) for vnf in vnfs])
            resources.append(Resource(RESOURCE_PREFIX + name, demand, self.network.resources[name]))
        return resources

    def _refuse_unknown(self, name: str) -> None:
        service, vnf = next((s, vnf) for s in self.services for vnf in s.vnfs if name in vnf.sizes)
        with concerning(service.name, "sizes", name, vnf.name):
            raise MismatchError(
                f"Service {service.name!r}, VNF {vnf.name!r}: no server states the resource "
                f"{name!r}.{suggestion(name, self.network.resources)} Give the servers the "
                f"attribute {RESOURCE_PREFIX + name!r}, or take it out of the VNF's sizes."
            )

    def _amount(self, resource: str, amount: float, digits: int = 6) -> str:
        return readable(amount, self.network.unit_of(resource), digits)

    def compile(self, tables: RuleTables) -> None:
        # The paper's strategies and the census know only `size`, and look for it in first place.
        tables.resources[:0] = self._resources

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        for rule, demand, capacity in self._resources:
            vnfs, servers, copies = placed.copies
            used = np.bincount(servers, demand[vnfs] * copies, len(capacity))
            overfull = used > capacity * (1 + TOLERANCE)
            hosted: dict[int, list[str]] = {}
            for row in np.flatnonzero(overfull[servers]):
                times = f" × {copies[row]}" * bool(copies[row] > 1)
                hosted.setdefault(servers[row], []).append(self.inputs.label(vnfs[row]) + times)
            for server, names in hosted.items():
                name, holds, has = self.network.names[server], used[server], capacity[server]
                yield Violation(
                    rule,
                    f"Server {name!r} holds {self._amount(rule, holds)}, "
                    f"{self._amount(rule, holds - has, 3)} over its {rule} of "
                    f"{self._amount(rule, has)}, with {some_of(names)}.",
                    server=name,
                )

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        demand = np.column_stack([resource.demand for resource in tables.resources])
        capacity = np.column_stack([resource.capacity for resource in tables.resources])
        for row, mask in enumerate(tables.masks):
            candidates = capacity[mask.allowed]
            if not len(candidates):
                continue  # The rule that made the mask explains that.
            # Most VNFs fit on the server with the most capacity, and need no closer look.
            largest, most = candidates[candidates[:, 0].argmax()], candidates.max(axis=0)
            for vnf in np.flatnonzero((tables.mask_of == row) & (demand > largest).any(axis=1)):
                if tables.suitable_servers(int(vnf), TOLERANCE).any():
                    continue
                why = "; ".join(
                    f"it needs {self._amount(name, need)} of {name}, "
                    f"{self._amount(name, need - has, 4)} more than the largest has "
                    f"({self._amount(name, has)})"
                    for (name, *_), need, has in zip(
                        tables.resources, demand[vnf], most, strict=True
                    )
                    if need > has
                )
                yield (
                    f"{self.inputs.describe(int(vnf))} fits on no server"
                    f"{f' {mask.description}'.rstrip()}: "
                    f"{why or 'none has enough of all its resources at once'}. "
                    "Shrink it, or enlarge a server."
                )

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        inputs = self.inputs
        is_own = np.array([not vnf.pool for vnf in inputs.vnfs], bool)
        carrying = np.maximum.reduceat(tables.min_copies * is_own, inputs.first_vnf[:-1])
        instances = np.maximum(tables.min_instances, carrying)
        copies = np.where(is_own, instances[inputs.service_of], tables.min_copies)
        is_for_load = (copies > np.where(is_own, tables.min_instances[inputs.service_of], 1)).any()
        why = " to keep within max_load" * bool(is_for_load)
        masks = np.array([mask.allowed for mask in tables.masks])
        for description, allowed in tables.masks:
            confined = ~np.take(np.any(masks & ~allowed, axis=1), tables.mask_of)
            for name, demand, capacity in tables.resources:
                need, offer = (demand * copies)[confined].sum(), capacity[allowed].sum()
                if need > offer * (1 + TOLERANCE):
                    which = f" on servers {description}" if description else ""
                    yield (
                        f"The services need {self._amount(name, need)} of {name}{which}{why}, "
                        f"{self._amount(name, need - offer, 4)} more than the "
                        f"{self._amount(name, offer)} there is. "
                        "Remove or shrink some, or add servers."
                    )
