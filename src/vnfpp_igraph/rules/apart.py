"""Services with the same value of `apart` never stop at the same server."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags, Ints
from ..checks import checked_node_name
from ..errors import counted, some_of
from ._rule import TOLERANCE, AppliedRule, Key, PlacedVnfs, Prospects, Violation, owners_at
from ._tables import NO_GROUP, Counter, RuleTables


def _checked_group(value: Any, what: str) -> str:
    return checked_node_name(value, what).strip()


class Apart(AppliedRule):
    keys = (Key("apart", "service", "name", _checked_group),)

    @cached_property
    def _group(self) -> Ints:
        """By service."""
        numbers: dict[str | None, int] = {None: NO_GROUP}
        return np.array([numbers.setdefault(s.apart, len(numbers) - 1) for s in self.services], int)

    def compile(self, tables: RuleTables) -> None:
        if (self._group != NO_GROUP).any():
            owner, servers = self.inputs.service_of, np.arange(self.network.server_count)
            tables.counters.append(Counter(self._group[owner], owner, servers))

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        group = self._group[placed.service]
        is_blamed: Flags = group != NO_GROUP
        places = (group * self.network.server_count + placed.server)[is_blamed]
        is_blamed[is_blamed.copy()] = owners_at(places, placed.service[is_blamed]) > 1
        return is_blamed

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        meetings: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for row in np.flatnonzero(self.misplaced(placed)):
            service = self.services[placed.service[row]]
            meetings[service.apart, self.network.names[placed.server[row]]][service.name] = None
        for (group, server), names in meetings.items():
            for name in names:
                yield Violation(
                    "apart",
                    f"Service {name!r} shares server {server!r} with "
                    f"{some_of((other for other in names if other != name), 4)}, but they are to "
                    f"keep apart ({group!r}).",
                    name,
                    server=server,
                )

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        """Each service needs a server of its own, or one for each instance if it is spread."""
        for group in range(self._group.max(initial=NO_GROUP) + 1):
            members = np.flatnonzero(self._group == group).tolist()
            is_spread = [bool(self.services[number].spread) for number in members]
            needed = np.where(is_spread, tables.min_instances[members], 1).sum()
            usable = np.zeros(self.network.server_count, bool)
            for vnf in np.flatnonzero(np.isin(self.inputs.service_of, members)).tolist():
                usable |= tables.suitable_servers(vnf, TOLERANCE)
                if usable.sum() >= needed:
                    break
            else:
                yield (
                    f"The services {some_of(self.services[n].name for n in members)} are to keep "
                    f"apart ({self.services[members[0]].apart!r}), which takes {needed:,} servers, "
                    f"but their VNFs fit on {counted(usable.sum(), 'server')}. Let some of them "
                    "meet, or add servers."
                )
