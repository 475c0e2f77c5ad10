"""Measures VNFs against servers, and queues against the servers near them."""

import numpy as np

from ....arrays import Floats, Ints
from ....network.network import Network
from ....problem.catalogue import Catalogue
from ....problem.pools import NO_POOL
from ....problem.problem import Problem
from ....problem.room import NOWHERE
from .records import Measures

# How sharply a resource counts for less, the more of it there is to spare.
_SCARCITY_POWER = 4


def measures_of(problem: Problem) -> Measures:
    catalogue = problem.catalogue
    supply = np.maximum(catalogue.capacity.sum(axis=0), 1e-200)
    per_unit = len(catalogue.capacity) / supply
    needed = catalogue.services["min_instances"] @ catalogue.instance_demand
    scarcity = (needed + pooled_copies(catalogue) @ catalogue.demand) / supply + 1e-30
    importance = (scarcity / scarcity.max()) ** _SCARCITY_POWER
    weight = per_unit * importance / importance.sum()
    nearest = _nearest_servers(problem)
    domains = catalogue.spread_domains.max(axis=1, initial=-1).astype(np.int64) + 1
    footprint = catalogue.demand @ weight
    prices = np.array(problem.tariff.per_copy, float)
    return Measures(footprint, prices, per_unit, weight, nearest, domains, _pace(problem.network))


def pooled_copies(catalogue: Catalogue) -> Floats:
    """By VNF: how many of its pool's copies its traffic fills. It is 0 for one with no pool."""
    vnfs = catalogue.vnfs
    offered = catalogue.services["arrival_rate"][vnfs["service"]] * vnfs["gain"]
    return (vnfs["pool"] != NO_POOL) * offered / (vnfs["service_rate"] * vnfs["max_load"])


def _pace(network: Network) -> float:
    """The time that a unit of route weight takes."""
    time = network.delay.sum() + (0.5 / network.service_rate)[network.links].sum()
    weight = len(network.links) if network.weight is None else network.weight.sum()
    return float(time / weight) if weight else 0.0


def _nearest_servers(problem: Problem) -> Ints:
    """By queue: for servers, their neighbours and the gateways. Others have `NOWHERE`."""
    network, servers = problem.network, problem.network.server_count
    nearest = np.full(network.node_count, NOWHERE, np.int32)
    low, high = np.sort(network.links[np.argsort(-network.delay, kind="stable")], axis=1).T
    nearest[high[low < servers]] = low[low < servers]
    nearest[:servers] = np.arange(servers)
    gateways = np.unique(problem.catalogue.gateways)
    for gateway in gateways[nearest[gateways] == NOWHERE].tolist():
        reached = (vertex.index for vertex in network.graph.bfsiter(gateway))
        nearest[gateway] = next(node for node in reached if node < servers)
    by_queue = np.full(len(problem.fabric.access), NOWHERE, np.int32)
    by_queue[problem.fabric.queue_of] = nearest
    return by_queue
