"""A drained server hosts no VNF, not even a copy that stands by. It still forwards."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..errors import counted, some_of
from ._rule import AppliedRule, PlacedVnfs, Violation
from ._tables import RuleTables


class Drain(AppliedRule):
    def compile(self, tables: RuleTables) -> None:
        if drained := self.inputs.replanning.drained:
            allowed = np.isin(np.arange(self.network.server_count), drained, invert=True)
            tables.confine(range(len(self.inputs.vnfs)), allowed, "not drained")

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        if not (drained := self.inputs.replanning.drained):
            return
        hosted: dict[str, list[str]] = {}
        counts: Counter[str] = Counter()
        vnfs, servers, copies = placed.copies
        for row in np.flatnonzero(np.isin(servers, drained)):
            server = self.network.names[servers[row]]
            hosted.setdefault(server, []).append(self.inputs.label(vnfs[row]))
            counts[server] += copies[row]
        for server, names in hosted.items():
            held = f"{counted(counts[server], 'VNF')}: {some_of(dict.fromkeys(names), 4)}"
            message = f"Server {server!r} is drained, but holds {held}."
            yield Violation("drain", message, server=server)

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        for row, mask in enumerate(tables.masks if self.inputs.replanning.drained else ()):
            vnfs = np.flatnonzero(tables.mask_of == row)
            if len(vnfs) and not mask.allowed.any():
                yield f"{self.has_no_server(tables, vnfs[0])} Drain fewer at a time."
