"""A placement, shown on a copy of the graph."""

from collections.abc import Iterable
from typing import Unpack

import igraph
import numpy as np

from ..network.prepare import prepare_graph
from ..problem.layout import layout_of
from ..problem.options import ModelKeywords, ModelOptions
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service, checked_services
from .evaluation import Model


def annotate(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    **options: Unpack[ModelKeywords],
) -> igraph.Graph:
    """Return a copy of the graph that says what the placement does to each node.

    Nodes gain `vnfs` (such as `"web[0]/firewall, web[1]/cache"`), `used` (capacity), `on`,
    `traffic`, `loss`, `busy` and `power`. The graph gains `latency`, `loss` and `energy`.
    """
    copy = prepare_graph(graph, ModelOptions.of(options).for_topology())
    problem = Problem.from_prepared(copy, checked_services(services), options)
    return annotated(copy, problem, placement)


def annotated(copy: igraph.Graph, problem: Problem, placement: Placement) -> igraph.Graph:
    """Add the figures to the prepared graph of the problem, and return it."""
    network, listed = problem.network, problem.services
    details = Model(problem).details(layout_of(placement, network, listed))
    chains = {service.name: service.vnfs for service in listed}
    counts = dict.fromkeys(chains, 0)
    guests: list[list[str]] = [[] for _ in network.names]
    used = np.zeros(network.node_count)
    for instance in placement.instances:
        for vnf, server in zip(chains[instance.service], instance.servers, strict=True):
            node = network.server_named(server)
            guests[node].append(f"{instance.service}[{counts[instance.service]}]/{vnf.name}")
            used[node] += vnf.size
        counts[instance.service] += 1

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
    return copy
