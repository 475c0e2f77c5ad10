"""No direction of a link is offered more than `max_utilisation` of its bandwidth."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Flags, Floats
from ..errors import some_of
from ..network.network import Network
from ._cuts import Cut, narrow_cuts
from ._legs import ends_of_crossing_legs
from ._rule import TOLERANCE, AppliedRule, PlacedVnfs, Prospects, Violation
from ._tables import RuleTables

_FULLEST_NAMED = 3


class Bandwidth(AppliedRule):
    @property
    def _limit(self) -> float:
        return self.inputs.options.max_utilisation

    def compile(self, tables: RuleTables) -> None:
        tables.max_utilisation = min(tables.max_utilisation, self._limit)

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        if not self.network.has_bandwidths:
            return
        utilisation = placed.figures().link_utilisation
        for one, other, share in _fullest(self.network, utilisation, self.are_over(utilisation)):
            yield self.overload(one, other, share)

    def are_over(self, utilisation: Floats) -> Flags:
        return utilisation > self._limit * (1 + TOLERANCE)

    def overload(self, one: int, other: int, share: float) -> Violation:
        names = self.network.names
        return Violation(
            "bandwidth",
            f"The link from {names[one]!r} to {names[other]!r} is offered {_percent(share)} of its "
            f"bandwidth, over the limit of {_percent(self._limit)}.",
        )

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        if self.network.has_bandwidths:
            utilisation = placed.figures().link_utilisation
            if (is_over := self.are_over(utilisation)).any():
                ways = np.argwhere(is_over)[np.argsort(-utilisation[is_over], kind="stable")]
                return ends_of_crossing_legs(self.inputs, placed, ways)
        return np.zeros(len(placed.vnf), bool)

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        if self.network.has_bandwidths:
            yield from map(self._explain, narrow_cuts(self.inputs, tables, self._limit))

    def _explain(self, cut: Cut) -> str:
        names = self.network.names
        links = [" - ".join(sorted(names[n] for n in self.network.links[row])) for row in cut.links]
        ends = some_of([names[node] for node in cut.nodes])
        share = cut.bits / self.network.bandwidth[cut.links].sum()
        return (
            f"The traffic of {some_of([self.services[number].name for number in cut.services])} "
            f"cannot {'leave' if cut.is_leaving else 'reach'} {ends}: it needs at least "
            f"{_percent(share)} of the bandwidth of {some_of(links)}, and the limit is "
            f"{_percent(self._limit)}. Add bandwidth there, "
            f"{'raise --max-utilisation, ' if share <= 1 else ''}or lower the traffic."
        )


def fullest_links(network: Network, utilisation: Floats) -> str:
    """Name the fullest links in a sentence, or return nothing if no link's traffic counts."""
    named = [
        f"{network.names[one]!r} to {network.names[other]!r} ({share:,.1%})"
        for one, other, share in _fullest(network, utilisation, utilisation > 0)[:_FULLEST_NAMED]
    ]
    return f"Its fullest links: {', '.join(named)}." if named else ""


def _fullest(network: Network, utilisation: Floats, among: Flags) -> list[tuple[int, int, float]]:
    """List the nodes and the utilisation of some directions, fullest first."""
    rows, sides = np.nonzero(among)
    ends = network.links[rows, sides], network.links[rows, 1 - sides]
    found = zip(*ends, utilisation[rows, sides].tolist(), strict=True)
    return sorted(found, key=lambda direction: -direction[2])


def _percent(share: float) -> str:
    return f"{100 * share:,.6g}%"
