"""Puts names to a trace."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ...problem.problem import Problem
from .bottlenecks import Bottlenecks
from .loads import dropped_by_guests, link_loads, node_loads, vnf_loads
from .records import (
    Breakdown,
    InstanceScore,
    LinkLoad,
    NodeLoad,
    ServiceBreakdown,
    SourceScore,
    VnfLoad,
)
from .tracing import DROPS, TIME, Trace

if TYPE_CHECKING:
    from ..evaluation import Details

_PLACES = ("vnfs", "nodes", "links", "propagation")


def breakdown_of(problem: Problem, details: "Details", trace: Trace) -> Breakdown:
    bottlenecks, instances = Bottlenecks(problem, trace), _instances(problem, trace)
    sources = _sources(problem, details, trace)
    services = {
        service.name: ServiceBreakdown(
            dict(zip(_PLACES, parts[TIME], strict=True)),
            dict(zip(_PLACES[:-1], parts[DROPS], strict=False)),
            bottlenecks.of_service(number),
            instances[number],
            sources[number],
        )
        for number, (service, parts) in enumerate(
            zip(problem.services, trace.parts.tolist(), strict=True)
        )
        if instances[number]
    }
    nodes = _rows([*node_loads(problem, trace), dropped_by_guests(problem, trace)])
    return Breakdown(
        bottlenecks.overall(),
        services,
        {name: NodeLoad(*row) for name, row in zip(problem.network.names, nodes, strict=True)},
        _links(problem, details, trace),
    )


def _rows(columns: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def _instances(problem: Problem, trace: Trace) -> list[list[InstanceScore]]:
    """By service."""
    rates = problem.catalogue.services["arrival_rate"][trace.instance_service]
    columns = rates * trace.instance_share, trace.instance_latency, trace.instance_loss
    scores = [
        InstanceScore(traffic, latency, loss, []) for traffic, latency, loss in _rows(columns)
    ]
    vnfs, names = problem.inputs.vnfs, problem.network.names
    placed = trace.vnf_instance, trace.vnf_kind, trace.vnf_server, *vnf_loads(trace)
    for instance, kind, server, *figures in _rows(placed):
        scores[instance].vnfs.append(VnfLoad(vnfs[kind].name, names[server], *figures))
    by_service: list[list[InstanceScore]] = [[] for _ in problem.services]
    for number, score in zip(trace.instance_service.tolist(), scores, strict=True):
        by_service[number].append(score)
    return by_service


def _sources(problem: Problem, details: "Details", trace: Trace) -> list[dict[str, SourceScore]]:
    """By service."""
    columns = problem.catalogue.sources["rate"], details.source_latency, details.source_loss
    scores = [SourceScore(traffic, latency, loss, []) for traffic, latency, loss in _rows(columns)]
    places = trace.instance_place.tolist()
    for source, instance in sorted(trace.feeds.tolist()):
        scores[source].instances.append(places[instance])
    remaining = iter(scores)
    return [{name: next(remaining) for name in service.sources} for service in problem.services]


def _links(problem: Problem, details: "Details", trace: Trace) -> list[LinkLoad]:
    network = problem.network
    traffic, *rest = link_loads(problem, trace)
    columns = network.links, network.links[:, ::-1], traffic, details.link_traffic
    is_listed = np.isfinite(network.bandwidth)
    rows = _rows(each[is_listed].ravel() for each in (*columns, details.link_utilisation, *rest))
    return [LinkLoad(network.names[one], network.names[other], *row) for one, other, *row in rows]
