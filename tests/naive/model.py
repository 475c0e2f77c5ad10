"""The queueing model on NetworkX, node by node and link by link, with nothing merged or cached."""

from collections import Counter, defaultdict
from fractions import Fraction
from math import prod
from statistics import fmean
from types import SimpleNamespace

import networkx as nx

from .queues import summed_queue

NO_QUEUE = (0.0, 1.0, 0.0, 1.0)


def networkx_of(graph, route_by="hops"):
    """Bundle parallel links. A link's `weight` is exact, so that 0.1 + 0.2 ties with 0.3."""
    network, parallel = nx.Graph(), defaultdict(list)
    network.add_nodes_from((node["name"], node.attributes()) for node in graph.vs)
    for link in graph.es:
        data = link.attributes()
        data["weight"] = 1 if route_by == "hops" else Fraction(str(data[route_by]))
        parallel[tuple(graph.vs[sorted(link.tuple)]["name"])].append(data)
    for ends, links in parallel.items():
        weight = min(link["weight"] for link in links)
        members = [link for link in links if link["weight"] == weight]
        network.add_edge(
            *ends,
            weight=weight,
            tie_break=Fraction(1, 10**30) if route_by == "delay" else 0,
            delay=min(link.get("delay", 0.0) for link in members),
            bandwidth=sum(link.get("bandwidth") or 0.0 for link in members),
            queue_length=min(link.get("queue_length", 1000) for link in members),
        )
    return network


def next_hops(network, target):
    """Return each node's neighbours on its best paths to the target, farthest node first."""

    def length(one, other, link):
        return link["weight"] + link["tie_break"]

    far = nx.shortest_path_length(network, target, weight=length)
    return {
        node: [
            other
            for other, link in network[node].items()
            if far[other] + length(node, other, link) == far[node]
        ]
        for node in sorted(far, key=far.get, reverse=True)
    }


def link_chances(hops_by_node, source):
    """Return the chance that a packet from `source` takes each directed link."""
    at_node, chances = Counter({source: 1.0}), {}
    for node, hops in hops_by_node.items():
        for hop in hops if at_node[node] else []:
            chances[node, hop] = at_node[node] / len(hops)
            at_node[hop] += chances[node, hop]
    return chances


def score(graph, services, placement, route_by="hops", power_model="paper"):
    """Find the fixed point by damped iteration, damping harder whenever it stops closing in."""
    network = networkx_of(graph, route_by)
    tables = {node: next_hops(network, node) for node in network}
    rates, damping, last_error = Counter(), 1.0, float("inf")
    for _ in range(5000):
        result = send(network, tables, services, placement, rates, power_model=power_model)
        error = max((abs(rate - rates[key]) for key, rate in result.traffic.items()), default=0)
        if error < 1e-10:
            return result
        damping = damping * 0.7 if error > 0.98 * last_error else min(damping * 1.02, 1.0)
        last_error = error
        for key, rate in result.traffic.items():
            rates[key] += damping * (rate - rates[key])
    raise AssertionError("The naive model did not settle.")


def sent_to(network, service, chains, weights=None):
    """Return for each instance what each of its origins sends it."""
    weights = weights or [1] * len(chains)
    if not service.sources:
        return [{service.ingress: service.arrival_rate * w / sum(weights)} for w in weights]
    sent = [{} for _ in chains]
    for source, rate in service.sources.items():
        far = nx.shortest_path_length(network, source, weight="weight")
        least = min(far[chain[0]] for chain in chains)
        nearest = [number for number, chain in enumerate(chains) if far[chain[0]] == least]
        for number in nearest:
            sent[number][source] = rate * weights[number] / sum(weights[n] for n in nearest)
    return sent


def send(network, tables, services, placement, rates, queue=summed_queue, power_model="paper"):
    """Score a placement as if the arrival rates were `rates`, and add up the real ones.

    Their keys are a node, or `(from, to, "packets")` and `(from, to, "bits")` for a link.
    For a pool they are `("pool", name, server, "packets")` and likewise `"work"`, in service time.
    """
    states = defaultdict(lambda: NO_QUEUE)
    for node, data in network.nodes.items():
        if data["service_rate"]:
            states[node] = queue(rates[node], data["service_rate"], int(data["queue_length"]))
    for way, data in network.to_directed(as_view=True).edges.items():
        if data["bandwidth"] and (packets := rates[*way, "packets"]):
            rate = packets * data["bandwidth"] / rates[*way, "bits"]
            states[way] = queue(packets, rate, data["queue_length"])
    traffic, utilisation, guests = Counter(), Counter(), defaultdict(list)
    pools = {vnf.pool: vnf for service in services for vnf in service.vnfs if vnf.pool}
    pool_loads, own_loads = Counter(), []
    for (pool, server), copies in (copies_of := copies_by_stop(services, placement)).items():
        vnf, packets = pools[pool], rates["pool", pool, server, "packets"]
        rate = packets / rates["pool", pool, server, "work"] if packets else vnf.service_rate
        states["pool", pool, server] = state = (
            queue(packets / copies, rate, vnf.queue_length) if packets else NO_QUEUE
        )
        guests[server] += [(vnf.size, state[3])] * copies

    def travel(source, target, flow, lossless, bits):
        """Return the share of the flow that arrives, and the latency."""
        left, chances, latency = Counter({source: 1.0}), Counter({source: 1.0}), 0.0
        for node, hops in tables[target].items():
            _, passed, wait, _ = states[node]
            traffic[node] += flow * left[node]
            latency += chances[node] * wait
            for hop in hops if chances[node] else []:
                link, chance = network[node][hop], chances[node] / len(hops)
                entering = left[node] * passed / len(hops)
                if link["bandwidth"]:
                    traffic[node, hop, "packets"] += flow * entering
                    traffic[node, hop, "bits"] += flow * entering * bits
                    utilisation[node, hop] += lossless * chance * bits / link["bandwidth"]
                left[hop] += entering * states[node, hop][1]
                chances[hop] += chance
                latency += chance * (link["delay"] + states[node, hop][2])
        return left[target] * states[target][1], latency

    def serve(service, chain, sent):
        """Return for each origin of an instance what it sends, its latency and its loss."""
        bits = 8 * (service.packet_size or 0)
        entries = {
            origin: travel(origin, chain[0], rate, rate, bits) if origin else (1.0, 0.0)
            for origin, rate in sent.items()
        }
        flow = sum(rate * entries[origin][0] for origin, rate in sent.items())
        lossless, surviving, latency = sum(sent.values()), 1.0, 0.0
        for vnf, here, there in zip(service.vnfs, chain, [*chain[1:], service.egress], strict=True):
            if vnf.pool:
                _, passed, wait, _ = states["pool", vnf.pool, here]
                traffic["pool", vnf.pool, here, "packets"] += flow
                traffic["pool", vnf.pool, here, "work"] += flow / vnf.service_rate
                pool_loads[vnf.pool, here] += (
                    lossless / vnf.service_rate / copies_of[vnf.pool, here]
                )
            else:
                _, passed, wait, idle = (
                    queue(flow, vnf.service_rate, vnf.queue_length) if flow else NO_QUEUE
                )
                guests[here].append((vnf.size, idle))
                own_loads.append(lossless / vnf.service_rate)
            flow, lossless = flow * passed * vnf.traffic_ratio, lossless * vnf.traffic_ratio
            arriving, time = travel(here, there, flow, lossless, bits) if there else (1.0, 0.0)
            flow, surviving = flow * arriving, surviving * passed * arriving
            latency += wait + time
        return [
            (origin, sent[origin], time + latency, 1 - arriving * surviving)
            for origin, (arriving, time) in entries.items()
        ]

    def means(rows):
        _, weights, latencies, losses = zip(*rows, strict=True)
        return fmean(latencies, weights), fmean(losses, weights)

    figures, by_source, standing_by = {}, {}, 0
    for service in services:
        chains = [i.servers for i in placement.instances if i.service == service.name]
        weights = [i.weight for i in placement.instances if i.service == service.name]
        shares = sent_to(network, service, chains, weights)
        rows = [row for pair in zip(chains, shares, strict=True) for row in serve(service, *pair)]
        figures[service.name] = means(rows)
        standing_by += shares.count({})
        for source in service.sources:
            by_source[service.name, source] = means(row for row in rows if row[0] == source)

    power = {
        node: _power(power_model, data, traffic[node], states[node][3], guests[node])
        for node, data in network.nodes.items()
    }
    latency, loss = map(fmean, zip(*figures.values(), strict=True))
    return SimpleNamespace(
        latency=latency,
        loss=loss,
        energy=sum(power.values()),
        power=power,
        services=figures,
        sources=by_source,
        standing_by=standing_by,
        traffic=traffic,
        utilisation=utilisation,
        pool_loads=pool_loads,
        max_load=max([*own_loads, *pool_loads.values()]),
        losses={key: state[0] for key, state in states.items()},
    )


def copies_by_stop(services, placement):
    if placement.pools:
        return {(entry.pool, entry.server): entry.copies for entry in placement.pools}
    chains = {service.name: service.vnfs for service in services}
    return Counter(
        (vnf.pool, server)
        for instance in placement.instances
        for vnf, server in zip(chains[instance.service], instance.servers, strict=True)
        if vnf.pool
    )


def _power(model, node, traffic, forwarding_idle, guests):
    if model == "paper":
        is_on, busy = traffic or guests, 1 - forwarding_idle * prod(idle for _, idle in guests)
    elif node["role"] == "server":
        is_on, busy = guests, sum(size * (1 - idle) for size, idle in guests) / node["capacity"]
    else:
        is_on, busy = True, 1 - forwarding_idle
    return node["idle_power"] + busy * (node["active_power"] - node["idle_power"]) if is_on else 0.0
