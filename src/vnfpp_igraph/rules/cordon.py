"""A cordoned or tainted Kubernetes node keeps what runs on it, and gets nothing new."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from ..errors import some_of
from ..limits import MAX_INSTANCES
from ._rule import AppliedRule, PlacedVnfs, Violation
from ._tables import RuleTables

_OPEN = "not cordoned or tainted"


class Cordon(AppliedRule):
    @cached_property
    def _kept(self) -> dict[int, Counter[int] | None]:
        """By closed server: the copies that run there, by kind, or None if nobody said."""
        inputs, states = self.inputs, self.network.node_states
        closed = [s for s, state in states.items() if state.closed and not state.evicts]
        if closed and (running := inputs.replanning.running):
            kept: dict[int, Counter[int]] = {server: Counter() for server in closed}
            for row in np.flatnonzero(np.isin(running.server, closed)):
                kept[running.server[row]][int(running.vnf[row])] = int(running.copies[row])
            return dict(kept)
        kinds = inputs.pools.kinds_of_pods(self.services) if closed else {}
        return {
            server: None
            if (pods := states[server].pods) is None
            else Counter(kinds[pod[:3]] for pod in pods if pod[:3] in kinds)
            for server in closed
        }

    def compile(self, tables: RuleTables) -> None:
        if not self._kept:
            return
        kind_of, is_open = self.inputs.pools.kind_of, np.ones(self.network.server_count, bool)
        is_open[list(self._kept)] = False
        kept_on: dict[int, dict[int, int]] = {}
        for server, kept in self._kept.items():
            for kind, copies in (kept or {}).items():
                kept_on.setdefault(kind, {})[server] = copies
        alike: dict[tuple[int, ...], list[int]] = {}
        for vnf, kind in enumerate(kind_of.tolist()):
            alike.setdefault(tuple(kept_on.get(kind, ())), []).append(vnf)
        for servers, vnfs in alike.items():
            allowed = is_open.copy()
            allowed[list(servers)] = True
            tables.confine(vnfs, allowed, _OPEN)
        # A resource limits the copies. Kinds on different servers share one, so they are few.
        shared: dict[int, tuple[list[int], dict[int, int]]] = {}
        for kind, limits in kept_on.items():
            row = next(n for n in count() if n not in shared or not shared[n][1].keys() & limits)
            shared.setdefault(row, ([], {}))[0].append(kind)
            shared[row][1].update(limits)
        for kinds, limits in shared.values():
            capacity = is_open * float(MAX_INSTANCES)
            capacity[list(limits)] = list(limits.values())
            demand = np.isin(kind_of, kinds).astype(float)
            tables.add_resource("copies on closed nodes", demand, capacity)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        vnfs, servers, copies = placed.copies
        for server, kept in self._kept.items():
            wanted: Counter[int] = Counter()
            for row in np.flatnonzero(servers == server):
                wanted[int(vnfs[row])] += int(copies[row])
            if kept is not None and (new := wanted - kept):
                name, why = self.network.names[server], self.network.node_states[server].closed
                message = (
                    f"Server {name!r} is {why}, so it cannot start "
                    f"{some_of(map(self.inputs.label, new), 4)}."
                )
                yield Violation("cordon", message, server=name)

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        for row, mask in enumerate(tables.masks):
            vnfs = np.flatnonzero(tables.mask_of == row)
            if len(vnfs) and _OPEN in mask.description and not mask.allowed.any():
                yield f"{self.has_no_server(tables, vnfs[0])} Uncordon one, or give --tolerate."
