"""A placement, shown on a copy of the graph."""

import json
from collections.abc import Iterable
from typing import Any, Unpack

import igraph
import numpy as np

from ..arrays import Floats
from ..network.reading.prepare import prepare_graph
from ..problem.catalogue import SIZE
from ..problem.layout import layout_of
from ..problem.options import ModelKeywords, ModelOptions
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service, checked_services
from ..units.readable import plain_data
from .breakdown.loads import (
    dropped_by_guests,
    highest_of_guests,
    link_loads,
    node_loads,
    used_by_copies,
)
from .breakdown.naming import Naming
from .breakdown.tracing import Trace
from .details import Details
from .evaluation import Model

_PREFIX = "vnfpp_"


def annotate(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    **options: Unpack[ModelKeywords],
) -> igraph.Graph:
    """Return a copy of the graph that says what the placement does to each node and link.

    Nodes gain `vnfs` (such as `"web[0]/firewall, dpi x9"`, with nine copies of a pool), `used`
    (capacity), `on`, `busy` and `power`. Their `traffic`, `load`, `loss` and `dropped` are those of
    forwarding, `vnf_load` and `vnf_loss` the highest among their VNFs, and `vnf_dropped` the sum.

    Where bandwidths count, links gain the `utilisation`, `load` and `loss` of their fuller way,
    which leaves `fuller_from`, and what is `dropped` both ways.

    The graph gains `latency`, `loss`, `energy`, `bottleneck` (in words) and `breakdown`: as JSON
    text, the figures of each service, instance, VNF and source, as in `evaluate`.
    """
    copy = prepare_graph(graph, ModelOptions.of(options).for_topology())
    problem = Problem.from_prepared(copy, checked_services(services), options)
    return annotated(copy, problem, placement)


def annotated(copy: igraph.Graph, problem: Problem, placement: Placement) -> igraph.Graph:
    """Add the figures to the prepared graph of the problem, and return it."""
    network, listed = problem.network, problem.services
    details, trace = Model(problem).traced(layout_of(placement, network, listed))
    is_annotated = "vnf_dropped" in copy.vs.attributes()
    chains = {service.name: service.vnfs for service in listed}
    counts = dict.fromkeys(chains, 0)
    guests: list[list[str]] = [[] for _ in network.names]
    used = np.zeros(network.node_count)
    used[: network.server_count] = used_by_copies(problem, trace)[:, SIZE]
    for instance in placement.instances:
        for vnf, server in zip(chains[instance.service], instance.servers, strict=True):
            if not vnf.pool:
                label = f"{instance.service}[{counts[instance.service]}]/{vnf.name}"
                guests[network.server_named(server)].append(label)
        counts[instance.service] += 1
    for pool, node, copies in trace.pools.tolist():
        guests[node].append(f"{problem.pools.names[pool]} x{copies}")

    nodes = [network.number[name] for name in copy.vs["name"]]
    copy.vs["vnfs"] = [", ".join(guests[node]) for node in nodes]
    for name, column in {
        "used": used,
        "on": details.node_on,
        "traffic": details.node_traffic,
        "loss": details.node_loss,
        "busy": details.node_busy,
        "power": details.node_power,
    }.items():
        copy.vs[name] = column[nodes].tolist()
    copy["latency"], copy["loss"], copy["energy"] = details.latency, details.loss, details.energy

    added = {name: column[nodes].tolist() for name, column in _node_loads(problem, trace).items()}
    breakdown = Naming(problem, details, trace).breakdown()
    texts = {
        "bottleneck": breakdown.bottleneck.message if breakdown.bottleneck else "",
        "breakdown": json.dumps(plain_data(breakdown.services), ensure_ascii=False),
    }
    for holder, values in (
        (copy.vs, added),
        (copy.es, _link_loads(problem, details, trace)),
        (copy, texts),
    ):
        _add(holder, values, is_annotated)
    return copy


def _add(holder: Any, values: dict[str, Any], may_replace: bool) -> None:
    """A user's own attribute of the same name stays, and ours then has a prefix."""
    present = set(holder.attributes())
    for name, value in values.items():
        is_taken = name in present and (not may_replace or _PREFIX + name in present)
        holder[_PREFIX * is_taken + name] = value


def _node_loads(problem: Problem, trace: Trace) -> dict[str, Floats]:
    loads = node_loads(problem, trace)
    return {
        "load": loads.load,
        "dropped": loads.dropped,
        "vnf_load": highest_of_guests(problem, trace, trace.vnf_load),
        "vnf_loss": highest_of_guests(problem, trace, trace.vnf_loss),
        "vnf_dropped": dropped_by_guests(problem, trace),
    }


def _link_loads(problem: Problem, details: Details, trace: Trace) -> dict[str, list[Any]]:
    network = problem.network
    if not network.has_bandwidths:
        return {}
    loads = link_loads(problem, trace)
    fuller = np.arange(len(network.links)), details.link_utilisation.argmax(axis=1)
    return {
        "utilisation": details.link_utilisation[fuller].tolist(),
        "load": loads.load[fuller].tolist(),
        "loss": loads.loss[fuller].tolist(),
        "dropped": loads.dropped.sum(axis=1).tolist(),
        "fuller_from": [network.names[node] for node in network.links[fuller].tolist()],
    }
