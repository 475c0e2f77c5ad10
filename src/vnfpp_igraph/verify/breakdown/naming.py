"""Puts names to a trace."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...arrays import starts_of
from ...problem.problem import Problem
from ..details import Details
from .bottlenecks import Bottlenecks
from .loads import dropped_by_guests, link_loads, node_loads, pool_loads, vnf_loads
from .records import (
    Breakdown,
    InstanceScore,
    LinkLoad,
    NodeLoad,
    PoolLoad,
    ServiceBreakdown,
    SourceScore,
    VnfLoad,
)
from .tracing import DROPS, TIME, Trace

_PLACES = ("vnfs", "nodes", "links", "propagation")


class Naming:
    """Gives the whole breakdown, or one service at a time."""

    def __init__(self, problem: Problem, details: Details, trace: Trace) -> None:
        self._problem, self._details, self._trace = problem, details, trace
        self.bottlenecks = Bottlenecks(problem, trace)
        self._instances = np.argsort(trace.instance_service, kind="stable")
        self._first_instance = starts_of(details.service_instances)
        self._first_vnf = starts_of(np.bincount(trace.vnf_instance))
        self._vnf_figures = np.column_stack(vnf_loads(trace))
        self._feeds = trace.feeds[np.lexsort(trace.feeds.T[::-1])]
        sources = len(details.source_latency)
        self._first_feed = starts_of(np.bincount(trace.feeds[:, 0], minlength=sources))

    def breakdown(self) -> Breakdown:
        problem, placed = self._problem, np.flatnonzero(self._details.service_instances).tolist()
        nodes = _rows([*node_loads(problem, self._trace), dropped_by_guests(problem, self._trace)])
        return Breakdown(
            self.bottlenecks.overall(),
            {problem.services[number].name: self.service(number) for number in placed},
            {name: NodeLoad(*row) for name, row in zip(problem.network.names, nodes, strict=True)},
            self._links(),
            self._pools(),
        )

    def service(self, number: int, is_brief: bool = False) -> ServiceBreakdown:
        """It must have an instance. A brief one lists neither instances nor sources."""
        service, parts = self._problem.services[number], self._trace.parts[number].tolist()
        first, end = (0, 0) if is_brief else self._first_instance[number : number + 2]
        sources = () if is_brief else service.sources
        first_source = int(self._problem.catalogue.services["first_source"][number])
        return ServiceBreakdown(
            dict(zip(_PLACES, parts[TIME], strict=True)),
            dict(zip(_PLACES[:-1], parts[DROPS], strict=False)),
            self.bottlenecks.of_service(number),
            [self._instance(number, row) for row in self._instances[first:end].tolist()],
            {name: self._source(row) for row, name in enumerate(sources, first_source)},
        )

    def _instance(self, number: int, row: int) -> InstanceScore:
        service, names = self._problem.services[number], self._problem.network.names
        trace, placed = self._trace, slice(*self._first_vnf[row : row + 2])
        pools = np.array([vnf.pool or None for vnf in service.vnfs], object)
        rows = _rows([trace.vnf_server[placed], *self._vnf_figures[placed].T, pools])
        return InstanceScore(
            float(service.arrival_rate * trace.instance_share[row]),
            float(trace.instance_latency[row]),
            float(trace.instance_loss[row]),
            [
                VnfLoad(vnf.name, names[server], *figures)
                for vnf, (server, *figures) in zip(service.vnfs, rows, strict=True)
            ],
            float(trace.instance_weight[row]),
        )

    def _source(self, row: int) -> SourceScore:
        fed = self._feeds[slice(*self._first_feed[row : row + 2]), 1]
        return SourceScore(
            float(self._problem.catalogue.sources["rate"][row]),
            float(self._details.source_latency[row]),
            float(self._details.source_loss[row]),
            self._trace.instance_place[fed].tolist(),
        )

    def _pools(self) -> list[PoolLoad]:
        problem, trace = self._problem, self._trace
        return [
            PoolLoad(problem.pools.names[pool], problem.network.names[server], *row)
            for pool, server, *row in _rows([*trace.pools.T, *pool_loads(problem, trace)])
        ]

    def _links(self) -> list[LinkLoad]:
        network, details = self._problem.network, self._details
        traffic, *rest = link_loads(self._problem, self._trace)
        ends, is_listed = (network.links, network.links[:, ::-1]), np.isfinite(network.bandwidth)
        columns = *ends, traffic, details.link_traffic, details.link_utilisation, *rest
        return [
            LinkLoad(network.names[one], network.names[other], *row)
            for one, other, *row in _rows(column[is_listed].ravel() for column in columns)
        ]


def _rows(columns: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)
