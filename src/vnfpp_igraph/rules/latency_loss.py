"""A service's latency and loss stay within its limits, for each of its sources if it has any."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..arrays import Floats, Ints
from ..checks import checked_number
from ..errors import counted
from ..units.quantities import SECONDS, TIME, checked_quantity
from ..units.readable import readable
from ._rule import AppliedRule, Key, PlacedVnfs, Prospects, ServiceFigures, Violation
from ._tables import RuleTables

# Relative. It keeps a limit met whatever the order of a sum.
_TOLERANCE = 1e-7
_checked_time = partial(checked_quantity, measure=TIME)


class ServiceLimits(AppliedRule):
    keys = (
        Key("max_latency", "service", "number", _checked_time, measure=TIME),
        Key("max_loss", "service", "share", partial(checked_number, most=1.0)),
    )

    @cached_property
    def _limits(self) -> Floats:
        """A row for latency and one for loss."""
        stated = np.array([(s.max_latency, s.max_loss) for s in self.services], float).T
        return np.where(np.isnan(stated), np.inf, stated)

    @cached_property
    def _flows(self) -> tuple[Ints, list[str], Ints]:
        """What the limits hold for: each one's service and words, and which of them are sources."""
        flows = [
            (number, words)
            for number, service in enumerate(self.services)
            for words in [f" from {source!r}" for source in service.sources] or [""]
        ]
        words = [words for _, words in flows]
        return np.array([number for number, _ in flows]), words, np.flatnonzero(words)

    def _text(self, value: float, digits: int = 6, figure: str = "latency") -> str:
        has_unit = figure == "latency" and self.inputs.has_units
        return readable(value, SECONDS if has_unit else None, digits)

    def compile(self, tables: RuleTables) -> None:
        tables.max_latency = np.minimum(tables.max_latency, self._limits[0])
        tables.max_loss = np.minimum(tables.max_loss, self._limits[1])

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        if not np.isinf(self._limits).all():
            yield from self.overruns(placed.figures())

    def overruns(self, figures: ServiceFigures) -> Iterator[Violation]:
        owner, source, sources = self._flows
        values = np.array([figures.service_latency, figures.service_loss])[:, owner]
        values[:, sources] = figures.source_latency, figures.source_loss
        limits = self._limits[:, owner]
        for flow, row in np.argwhere((values > limits * (1 + _TOLERANCE)).T):
            name, figure = self.services[owner[flow]].name, ("latency", "loss")[row]
            value, limit = values[row, flow], limits[row, flow]
            text = partial(self._text, figure=figure)
            yield Violation(
                f"max_{figure}",
                f"Service {name!r} has a {figure} of {text(value)}{source[flow]}, "
                f"{text(value - limit, 3)} over its limit of {text(limit)}.",
                name,
            )

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        max_latency, max_loss = self._limits
        is_too_low = max_latency * (1 + _TOLERANCE) < prospects.least_latency
        for number in np.flatnonzero(is_too_low).tolist():
            own = self._text(prospects.own_time[number], 4)
            least = self._text(prospects.least_latency[number], 4)
            is_far = least != own
            yield (
                f"Service {self.services[number].name!r}: max_latency is "
                f"{self._text(max_latency[number])}, but its chain's own service time is "
                f"{own}{f', and with the quickest way through the network {least}' * is_far}. "
                f"Raise the limit, or use faster VNFs{' or nearer gateways' * is_far}."
            )
        for number in np.flatnonzero(max_loss < prospects.least_loss * (1 - 1e-6)).tolist():
            yield (
                f"Service {self.services[number].name!r}: max_loss is {max_loss[number]:g}, but "
                f"its VNFs lose {prospects.least_loss[number]:.4g} even with "
                f"{counted(prospects.most_instances[number], 'instance')}, the most it can have. "
                "Raise the limit, or use faster VNFs."
            )
