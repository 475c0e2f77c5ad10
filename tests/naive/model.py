"""The queueing model on NetworkX, node by node, with nothing merged or cached."""

from collections import Counter, defaultdict
from math import prod
from statistics import fmean
from types import SimpleNamespace

import networkx as nx

from .queues import summed_queue


def networkx_of(graph):
    return nx.relabel_nodes(graph.to_networkx(), dict(enumerate(graph.vs["name"])))


def next_hops(network, target):
    """Return each node's neighbours that are a hop nearer the target, farthest node first."""
    hops = nx.shortest_path_length(network, target)
    return {
        node: [other for other in network[node] if hops[other] < hops[node]]
        for node in sorted(hops, key=hops.get, reverse=True)
    }


def link_chances(hops_by_node, source):
    """Return the chance that a packet from `source` takes each directed link."""
    at_node, chances = Counter({source: 1.0}), {}
    for node, hops in hops_by_node.items():
        for hop in hops if at_node[node] else []:
            chances[node, hop] = at_node[node] / len(hops)
            at_node[hop] += chances[node, hop]
    return chances


def score(graph, services, placement):
    """Find the fixed point by damped iteration, damping harder whenever it stops closing in."""
    network = networkx_of(graph)
    tables = {node: next_hops(network, node) for node in network}
    rates, damping, last_error = dict.fromkeys(network, 0.0), 1.0, float("inf")
    for _ in range(5000):
        result = send(network, tables, services, placement, rates)
        error = max(abs(result.traffic[node] - rates[node]) for node in network)
        if error < 1e-10:
            return result
        damping = damping * 0.7 if error > 0.98 * last_error else min(damping * 1.02, 1.0)
        last_error = error
        rates = {n: rate + damping * (result.traffic[n] - rate) for n, rate in rates.items()}
    raise AssertionError("The naive model did not settle.")


def send(network, tables, services, placement, rates, queue=summed_queue):
    """Score a placement as if the nodes' arrival rates were `rates`, and add up the real ones."""
    states = {
        node: queue(rates[node], data["service_rate"], int(data["queue_length"]))
        for node, data in network.nodes.items()
    }
    traffic, vnfs_idle, figures = Counter(), defaultdict(list), {}

    def travel(source, target, flow):
        flows, chances, latency = Counter({source: flow}), Counter({source: 1.0}), 0.0
        for node, hops in tables[target].items():
            _, passed, wait, _ = states[node]
            traffic[node] += flows[node]
            latency += chances[node] * wait
            for hop in hops:
                flows[hop] += flows[node] * passed / len(hops)
                chances[hop] += chances[node] / len(hops)
                latency += chances[node] / len(hops) * network[node][hop].get("delay", 0.0)
        return flows[target] * states[target][1], latency

    for service in services:
        chains = [i.servers for i in placement.instances if i.service == service.name]
        latencies, losses = [], []
        for chain in chains:
            flow = offered = service.arrival_rate / len(chains)
            here, latency = service.ingress, 0.0
            for vnf, there in [*zip(service.vnfs, chain, strict=True), (None, service.egress)]:
                if here and there:
                    flow, time = travel(here, there, flow)
                    latency += time
                if vnf:
                    _, passed, wait, idle = queue(flow, vnf.service_rate, vnf.queue_length)
                    flow, latency = flow * passed, latency + wait
                    vnfs_idle[there].append(idle)
                here = there
            latencies.append(latency)
            losses.append(1 - flow / offered)
        figures[service.name] = fmean(latencies), fmean(losses)

    energy = 0.0
    for node, data in network.nodes.items():
        if traffic[node] or vnfs_idle[node]:
            idle = states[node][3] * prod(vnfs_idle[node])
            energy += data["idle_power"] * idle + data["active_power"] * (1 - idle)
    latency, loss = map(fmean, zip(*figures.values(), strict=True))
    return SimpleNamespace(
        latency=latency, loss=loss, energy=energy, services=figures, traffic=traffic
    )
