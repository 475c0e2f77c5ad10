"""No two instances of a spread service share a server."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags
from ..errors import InputError
from ._keys import Key
from ._rule import TOLERANCE, PlacedVnfs, Rule, Violation
from ._tables import NO_GROUP, Tables


def _checked_flag(value: Any, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} is {value!r}; give true or false.")
    return bool(value)


class Spread(Rule):
    keys = (Key("spread", "service", "flag", _checked_flag, False),)

    @cached_property
    def _is_spread(self) -> Flags:
        return np.array([service.spread for service in self.services])

    def compile(self, tables: Tables) -> None:
        if self._is_spread.any():
            group = np.where(self._is_spread, np.arange(len(self.services)), NO_GROUP)
            tables.keep_apart(group, domain=np.arange(self.network.server_count))
            most = np.where(self._is_spread, self.network.server_count, tables.max_instances)
            tables.max_instances = np.minimum(tables.max_instances, most)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        rows = np.flatnonzero(self._is_spread[placed.service])
        servers = self.network.server_count
        _, once = np.unique(placed.instance[rows] * servers + placed.server[rows], True)
        uses = placed.service[rows[once]] * servers + placed.server[rows[once]]
        shared, counts = np.unique(uses, return_counts=True)
        for use, count in zip(shared[counts > 1], counts[counts > 1], strict=True):
            name, server = self.services[use // servers].name, self.network.names[use % servers]
            message = f"Service {name!r} must be spread, but {count} instances share server"
            yield Violation("spread", f"{message} {server!r}.", name, server=server)

    def misfits(self, tables: Tables) -> Iterator[str]:
        needed = np.where(self._is_spread, tables.min_instances, 0)[self.inputs.service_of]
        for vnf in np.flatnonzero(needed > 1).tolist():
            suitable = np.count_nonzero(tables.suitable_servers(vnf, TOLERANCE))
            if 0 < suitable < needed[vnf]:
                yield (
                    f"{self.inputs.describe(vnf)} fits on {suitable} server(s), too few to spread "
                    f"{needed[vnf]} instances. Lower min_instances."
                )
