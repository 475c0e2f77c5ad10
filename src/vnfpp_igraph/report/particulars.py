"""The figures of single services, nodes and links: as many as there is room for, worst first."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..problem.problem import Problem
from ..verify.breakdown.loads import dropped_by_guests, highest_of_guests, node_loads
from ..verify.breakdown.naming import Naming
from ..verify.breakdown.tracing import Trace
from ..verify.details import Details
from .encoding import largest, rounded, sentences, size_in_page
from .picture import Picture
from .rankings import RANKED, Table

_SERVICES_BEFORE_SERVERS = 400
TABLES = ("services", "nodes", "links")
_KEY_BYTES = 10
# About what a VNF, an instance or a source adds to its service's row.
_BYTES_IN_A_LIST = 30


class Particular(NamedTuple):
    table: str
    number: int
    row: Any
    size: int


class Particulars:
    def __init__(self, problem: Problem, details: Details, trace: Trace, picture: Picture) -> None:
        self._problem, self._details, self._trace, self._picture = problem, details, trace, picture
        self._naming = Naming(problem, details, trace)

    def bottleneck(self) -> str:
        found = self._naming.bottlenecks.overall()
        return sentences(found.message) if found else ""

    def within(self, room: int, tables: dict[str, Table]) -> list[Particular]:
        """Fill so many bytes, starting with the services that the tables name."""
        found = []
        for table, number, row in self._by_interest(tables, room // 2):
            size = size_in_page(row) + _KEY_BYTES
            if size > room:
                break
            room -= size
            found.append(Particular(table, number, row, size))
        return found

    def _by_interest(
        self, tables: dict[str, Table], longest: int
    ) -> Iterator[tuple[str, int, Any]]:
        ranked = (tables[name] for name in ("slowest", "lossiest", "vnfs"))
        in_turn = sorted((place, row[0]) for rows in ranked for place, row in enumerate(rows))
        latency = self._details.service_latency
        order = [number for _, number in in_turn] + largest(latency, len(latency)).tolist()
        services = list(dict.fromkeys(order))
        first = 3 * RANKED if self._picture.has_links else _SERVICES_BEFORE_SERVERS
        yield from (self._service(number, longest) for number in services[:first])
        yield from self._nodes()
        yield from self._links()
        yield from (self._service(number, longest) for number in services[first:])

    def _service(self, number: int, longest: int) -> tuple[str, int, Any]:
        """Its row ends with its instances and its sources, unless they are too long."""
        details, stated = self._details, self._problem.services[number]
        listed = details.service_instances[number] * (len(stated.vnfs) + 1) + len(stated.sources)
        service = self._naming.service(number, is_brief=listed * _BYTES_IN_A_LIST > longest)
        node = self._problem.network.number
        instances = [
            (
                each.weight,
                each.traffic,
                each.latency,
                each.loss,
                [(node[vnf.server], vnf.load, vnf.wait, vnf.loss) for vnf in each.vnfs],
            )
            for each in service.instances
        ]
        row = (
            details.service_latency[number],
            details.service_loss[number],
            list(service.latency.values()),
            list(service.loss.values()),
            sentences(service.bottleneck.message),
            instances,
            [(s.traffic, s.latency, s.loss, s.instances) for s in service.sources.values()],
        )
        return "services", number, rounded(row)

    def _nodes(self) -> Iterator[tuple[str, int, Any]]:
        problem, trace = self._problem, self._trace
        if not self._picture.has_every_server:
            return
        own, guests = node_loads(problem, trace), highest_of_guests(problem, trace, trace.vnf_load)
        table = np.column_stack(
            [own.traffic, own.load, own.loss, guests, dropped_by_guests(problem, trace)]
        )
        for node in np.argsort(-np.maximum(own.load, guests), kind="stable").tolist():
            if table[node].any():
                yield "nodes", node, rounded(table[node].tolist())

    def _links(self) -> Iterator[tuple[str, int, Any]]:
        details = self._details
        if not self._picture.has_links:
            return
        table = np.dstack([details.link_utilisation, details.link_traffic, details.link_loss])
        fuller = details.link_utilisation.max(axis=1)
        for link in largest(fuller, int(np.count_nonzero(fuller))).tolist():
            yield "links", link, rounded(table[link].tolist())


def trimmed(found: list[Particular], share: float) -> dict[str, dict[int, Any]]:
    """Return the tables, with the first rows that take that share of the bytes."""
    tables: dict[str, dict[int, Any]] = {name: {} for name in TABLES}
    room = share * sum(each.size for each in found)
    for each in found:
        room -= each.size
        if room >= 0:
            tables[each.table][each.number] = each.row
    return tables
