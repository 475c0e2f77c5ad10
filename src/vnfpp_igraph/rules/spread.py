"""No two instances of a spread service share a server, or a failure domain such as a zone."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Ints
from ..errors import InputError, concerning, counted, some_of
from ..network.domains import domains_of
from ..network.values import folded
from ..units.readable import readable
from ._rule import TOLERANCE, AppliedRule, Key, PlacedVnfs, Prospects, Violation, owners_at
from ._tables import RuleTables

_SERVER = "server"


class _Level(NamedTuple):
    """The services that are spread over one kind of domain."""

    noun: str
    names: list[str]  # of the domains that have servers
    domain: Ints  # by server
    is_spread: Flags  # by service


def _checked_spread(value: Any, what: str) -> bool | str:
    if isinstance(value, str) and value.strip():
        return value.strip()
    if value not in (True, False):
        raise InputError(
            f"{what} is {value!r}; give true, false, rack or a node attribute such as zone."
        )
    return bool(value)


class Spread(AppliedRule):
    keys = (Key("spread", "service", "flag", _checked_spread, False),)

    @cached_property
    def _levels(self) -> list[_Level]:
        levels: dict[str, _Level] = {}
        for number, service in enumerate(self.services):
            if service.spread:
                noun = service.spread if isinstance(service.spread, str) else _SERVER
                if noun not in levels:
                    with concerning(service.name, "spread"):
                        levels[noun] = self._level(noun, f"Service {service.name!r}: spread")
                levels[noun].is_spread[number] = True
        return list(levels.values())

    def _level(self, noun: str, subject: str) -> _Level:
        nobody, servers = np.zeros(len(self.services), bool), self.network.server_count
        if folded(noun) == _SERVER:
            return _Level(_SERVER, self.network.names[:servers], np.arange(servers), nobody)
        domains = domains_of(self.network, noun, subject)
        names = domains.names[: domains.of_server.max() + 1]
        return _Level(noun, names, domains.of_server, nobody)

    def compile(self, tables: RuleTables) -> None:
        drained = np.array(self.inputs.replanning.drained, int)
        for _, _, domain, is_spread in self._levels:
            tables.spread(self.inputs.service_of, is_spread, domain)
            usable = len(np.unique(np.delete(domain, drained))) or 1
            most = np.where(is_spread, usable, tables.max_instances)
            tables.max_instances = np.minimum(tables.max_instances, most)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        for noun, names, domain, is_spread in self._levels:
            rows = np.flatnonzero(is_spread[placed.service])
            used = domain[placed.server[rows]]
            _, once = np.unique(placed.instance[rows] * len(names) + used, True)
            uses = placed.service[rows[once]] * len(names) + used[once]
            shared, counts = np.unique(uses, return_counts=True)
            for use, count in zip(shared[counts > 1], counts[counts > 1], strict=True):
                name, where = self.services[use // len(names)].name, names[use % len(names)]
                yield Violation(
                    "spread",
                    f"Service {name!r} must be spread, but {count} instances share {noun} "
                    f"{where!r}.",
                    name,
                    server=where if noun == _SERVER else None,
                )

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        is_blamed = np.zeros(len(placed.vnf), bool)
        for _, names, domain, is_spread in self._levels:
            places = placed.service * len(names) + domain[placed.server]
            is_blamed |= is_spread[placed.service] & (owners_at(places, placed.instance) > 1)
        return is_blamed

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        for level in self._levels:
            noun, names = level.noun, level.names
            for number in np.flatnonzero(level.is_spread & (tables.min_instances > 1)).tolist():
                needed = tables.min_instances[number]
                if needed <= len(names):
                    yield from self._confined_vnfs(tables, level, number)
                else:
                    yield (
                        f"Service {self.services[number].name!r} needs {needed:,} instances, each "
                        f"in a {noun} of its own, {needed - len(names):,} more than the "
                        f"{counted(len(names), noun)} ({some_of(names, 4)}). "
                        f"Lower min_instances, or add {noun}s."
                    )

    def _confined_vnfs(self, tables: RuleTables, level: _Level, service: int) -> Iterator[str]:
        needed = tables.min_instances[service]
        remedy = "Lower min_instances" + ", or drain less" * bool(self.inputs.replanning.drained)
        for vnf in range(*self.inputs.first_vnf[service : service + 2]):
            usable = level.domain[tables.suitable_servers(vnf, TOLERANCE)]
            if 0 < (count := np.count_nonzero(np.bincount(usable))) < needed:
                yield (
                    f"{self.inputs.describe(vnf)} fits {'on' if level.noun == _SERVER else 'in'} "
                    f"{counted(count, level.noun)}, {needed - count:,} too few to spread "
                    f"{needed:,} instances. {remedy}."
                )

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        """A service with as many instances as there are domains has a whole chain in each."""
        for noun, names, domain, is_spread in self._levels:
            is_everywhere = is_spread & (tables.min_instances == len(names))
            if len(names) == 1 or not is_everywhere.any():
                continue
            vnfs = is_everywhere[self.inputs.service_of]
            usable = np.any([tables.masks[m].allowed for m in set(tables.mask_of[vnfs])], axis=0)
            kinds = np.unique(self.inputs.pools.kind_of[vnfs])
            everywhere = np.flatnonzero(is_everywhere).tolist()
            who = some_of([self.services[n].name for n in everywhere], 4)
            for resource, demand, capacity in tables.resources:
                need, offer = demand[kinds].sum(), np.bincount(domain, capacity * usable)
                amount = partial(readable, unit=self.network.unit_of(resource))
                for short in np.flatnonzero(need > offer * (1 + TOLERANCE)):
                    yield (
                        f"An instance of {who} in every {noun} takes {amount(need)} of {resource}, "
                        f"{amount(need - offer[short])} more than {noun} {names[short]!r} has. "
                        "Lower min_instances, or add capacity there."
                    )
