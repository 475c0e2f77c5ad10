"""Where time and packets go, by following every single path of every instance."""

from collections import Counter
from itertools import pairwise
from types import SimpleNamespace

from .model import NO_QUEUE, copies_by_stop, networkx_of, next_hops, score, sent_to
from .queues import summed_queue


def breakdown(graph, services, placement, route_by="hops", power_model="paper"):
    """`parts[service][figure]` counts by place: ("nodes", name), ("links", from, to) and so on."""
    network = networkx_of(graph, route_by)
    scored = score(graph, services, placement, route_by, power_model)
    queues = _queues(network, scored.traffic)
    queues |= _pool_queues(services, placement, scored.traffic)
    parts, instances = {}, {}
    for service in services:
        chains = [i.servers for i in placement.instances if i.service == service.name]
        weights = [i.weight for i in placement.instances if i.service == service.name]
        parts[service.name] = found = {"latency": Counter(), "loss": Counter()}
        instances[service.name] = [
            _instance(network, queues, service, chain, sent, found)
            for chain, sent in zip(chains, sent_to(network, service, chains, weights), strict=True)
        ]
    return SimpleNamespace(scored=scored, queues=queues, parts=parts, instances=instances)


def _queue(traffic, rate, length):
    loss, _, wait, _ = summed_queue(traffic, rate, int(length)) if traffic and rate else NO_QUEUE
    load = traffic / rate if rate else 0.0
    return {"traffic": traffic, "load": load, "loss": loss, "dropped": traffic * loss, "wait": wait}


def _queues(network, traffic):
    queues = {
        ("nodes", node): _queue(traffic[node], data["service_rate"], data["queue_length"])
        for node, data in network.nodes.items()
    }
    for way, link in network.to_directed().edges.items():
        packets, bits = traffic[*way, "packets"], traffic[*way, "bits"]
        rate = link["bandwidth"] * packets / bits if bits else None
        queues["links", *way] = _queue(packets, rate, link["queue_length"])
    return queues


def _pool_queues(services, placement, traffic):
    lengths = {vnf.pool: vnf.queue_length for service in services for vnf in service.vnfs}
    queues = {}
    for (pool, server), copies in copies_by_stop(services, placement).items():
        packets, work = (traffic["pool", pool, server, key] for key in ("packets", "work"))
        one = _queue(packets / copies, packets and packets / work, lengths[pool])
        queues["pools", pool, server] = one | {"traffic": packets, "dropped": packets * one["loss"]}
    return queues


def _paths(hops, node):
    if not hops[node]:
        yield 1.0, [node]
    for hop in hops[node]:
        for chance, rest in _paths(hops, hop):
            yield chance / len(hops[node]), [node, *rest]


def _instance(network, queues, service, chain, sent, parts):
    """`alive` and `share` are shares of all that the service takes in."""
    time, drops = Counter(), Counter()

    def cross(place, queue, share, alive):
        time[place] += share * queue["wait"]
        drops[place] += alive * queue["loss"]
        return alive * (1 - queue["loss"])

    def travel(here, there, share, alive):
        if here is None or there is None:
            return alive
        arriving = 0.0
        for chance, path in _paths(next_hops(network, there), here):
            places = [("nodes", here)]
            for way in pairwise(path):
                places += [("links", *way), ("nodes", way[1])]
                time["propagation",] += share * chance * network.edges[way]["delay"]
            left = alive * chance
            for place in places:
                left = cross(place, queues[place], share * chance, left)
            arriving += left
        return arriving

    shares = {origin: rate / service.arrival_rate for origin, rate in sent.items()}
    alive = sum(travel(origin, chain[0], share, share) for origin, share in shares.items())
    share, gain, vnfs = sum(shares.values()), 1.0, []
    for vnf, here, there in zip(service.vnfs, chain, [*chain[1:], service.egress], strict=True):
        vnfs.append(_queue(alive * gain * service.arrival_rate, vnf.service_rate, vnf.queue_length))
        if vnf.pool:
            shared, own = queues["pools", vnf.pool, here], vnfs[-1]["traffic"]
            vnfs[-1] = shared | {"traffic": own, "dropped": own * shared["loss"]}
            vnfs[-1]["wait"] *= own > 0
        place = "vnfs", vnf.pool or vnf.name
        alive = travel(here, there, share, cross(place, vnfs[-1], share, alive))
        gain *= vnf.traffic_ratio
    parts["latency"].update(time)
    parts["loss"].update(drops)
    figures = [each.total() / share if share else float("nan") for each in (time, drops)]
    return SimpleNamespace(sent=sent, figures=[sum(sent.values()), *figures], vnfs=vnfs)
