"""A simulation in progress, and how one is set up from a problem and a layout."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, Records, record_type, records
from ...network.network import Network
from ...network.routing.heap import new_heap
from ...problem.layout import instances_in, pool_copies, weights_in
from ...problem.problem import Problem
from ...problem.services import VNF, Service
from .forwarding import TIE, Forwarding, build_forwarding

NONE = -1

# An itinerary is a run of stops: its VNFs, then its egress, which has no copies.
STOP = record_type(
    node="i4",
    queue="i4",  # of the first of its copies, whose queues are consecutive
    copies="i4",
    service="i4",
    is_last="?",
    work="f8",  # its packets' mean, in the measure of its copies' `speed`
    ratio="f8",
    worth="f8",  # how many of the packets sent each one stands for here, given the ratios before
)
# What enters at one place and goes to one instance.
STREAM = record_type(first_stop="i4", ingress="i4", group="i4")
SERVICE = record_type(
    rarity="f8",  # the mean time between its packets
    packet_bits="f8",  # their mean; 0 where no link has a queue
)
LINK = record_type(delay="f8", has_queues="?")
QUEUE = record_type(
    speed="f8",  # in bits for a link, and otherwise in packets
    room="i4",
    count="i4",
    last="i4",
    arrivals="i8",
    admitted="i8",
    work="f8",  # what has arrived, in the measure of `speed`
    waited="f8",  # the time spent here, with each service's packets weighted by their rarity
)
PACKET = record_type(
    stop="i4",  # that it is at, or making for
    queue="i4",  # that it is in, or travelling to
    beyond="i4",  # the far end of its link
    behind="i4",  # the next packet in its queue, or in the list of spare ones
    group="i4",
    is_travelling="?",
    copies="i8",  # that its VNF has yet to send after it
    bits="f8",
    weight="f8",  # in the mean latency: itself, and those turned away where it was admitted
    joined="f8",
    age="f8",  # summed step by step, since the clock is too coarse for very short times
)
STATE = record_type(clock="f8", next_birth="f8", sent="i8", spare="i8", random="u8", logged="i8")
DELIVERY = record_type(service="i8", latency="f8")
# In packets as sent. `removed` is what the VNFs' draws fell short of their ratios: 0 on average.
TALLY = record_type(delivered="f8", lost="f8", removed="f8", latency="f8", weight="f8")


class SimulatedNetwork(NamedTuple):
    """The nodes' queues come first, then one for each copy of a VNF, then two for each link."""

    forwarding: Forwarding
    links: Records
    services: Records
    stops: Records
    streams: Records
    rate_so_far: Floats  # by stream: its rate and those of the ones before it
    queues: Records
    first_copy: int  # in `queues`, like the next
    first_link: int
    is_plain: bool  # if so, every delivered packet has the same weight
    packets: Records
    events: Records  # a heap of the packets in service or on a link, by when that ends
    state: Records


class Groups(NamedTuple):
    """The sets of streams whose packets are tallied together."""

    service: Ints
    share: Floats  # of what its service sends


def is_plain(problem: Problem) -> bool:
    """Tell whether a problem has no units, link queues, sources or ratios."""
    return not (
        problem.has_units
        or problem.network.has_bandwidths
        or any(s.sources or any(v.traffic_ratio != 1 for v in s.vnfs) for s in problem.services)
    )


def new_simulated_network(
    problem: Problem, layout: Ints, seed: int
) -> tuple[SimulatedNetwork, Groups]:
    """Return an empty network. A group is a service in a plain problem, and otherwise a stream."""
    network, services = problem.network, problem.services
    stops, legs, vnfs = _itineraries(problem, layout)
    streams = sorted(_streams(problem, stops, weights_in(layout)))
    first_stop, ingress, rate = map(np.array, zip(*streams, strict=True))
    legs += np.column_stack([ingress, stops["node"][first_stop]])[ingress != NONE].tolist()
    service, sent = stops["service"][first_stop], np.array([s.arrival_rate for s in services])
    if is_plain(problem):
        served, group = np.unique(service, return_inverse=True)
        groups = Groups(served, np.ones(len(served)))
    else:
        group, groups = np.arange(len(rate)), Groups(service, rate / sent[service])

    has_queues = np.isfinite(network.bandwidth)
    speeds: list[ArrayLike] = [network.service_rate, [vnf.service_rate for vnf in vnfs]]
    rooms: list[ArrayLike] = [network.queue_length, [vnf.queue_length for vnf in vnfs]]
    sizes = [0.0] * len(services)
    if network.has_bandwidths:
        speeds.append(np.repeat(network.bandwidth, 2))
        rooms.append(np.repeat(network.link_queue_length, 2))
        sizes = [8.0 * (s.packet_size or 0) for s in services]
    speed, room = np.concatenate(speeds), np.minimum(np.concatenate(rooms), 2**31 - 1)
    simulated = SimulatedNetwork(
        forwarding=build_forwarding(network, np.array(legs, np.int64).reshape(-1, 2)),
        links=records(LINK, len(has_queues), delay=network.delay, has_queues=has_queues),
        services=records(SERVICE, len(services), rarity=1 / sent, packet_bits=sizes),
        stops=stops,
        streams=records(STREAM, len(rate), first_stop=first_stop, ingress=ingress, group=group),
        rate_so_far=np.cumsum(rate),
        queues=records(QUEUE, len(speed), speed=speed, room=room),
        first_copy=network.node_count,
        first_link=network.node_count + len(vnfs),
        is_plain=is_plain(problem),
        packets=np.zeros(0, PACKET),
        events=new_heap(0),
        state=records(
            STATE, 1, spare=NONE, random=np.random.SeedSequence(seed).generate_state(1, np.uint64)
        ),
    )
    return simulated, groups


def with_more_packets(network: SimulatedNetwork) -> SimulatedNetwork:
    """Return the network with a longer list of spare packets, once it has none."""
    old = len(network.packets)
    new = np.zeros(max(old, 1024), PACKET)
    new["behind"] = np.append(np.arange(old + 1, old + len(new)), NONE)
    network.state["spare"] = old
    return network._replace(
        packets=np.concatenate([network.packets, new]),
        events=np.concatenate([network.events, np.zeros(len(new), network.events.dtype)]),
    )


def _itineraries(problem: Problem, layout: Ints) -> tuple[Records, list[Sequence[int]], list[VNF]]:
    """Return every instance's stops, the pairs of nodes that follow each other, and the copies."""
    network = problem.network
    stops: list[tuple[int, int, int, int, bool, float, float, float]] = []
    legs: list[Sequence[int]] = []
    copies: list[VNF] = []
    shared: dict[tuple[object, int], tuple[int, int]] = {}  # the first copy, and how many
    for pool, node, count in pool_copies(layout, problem.pools).tolist():
        shared[problem.pools.names[pool], node] = len(copies), count
        copies += [problem.inputs.vnfs[problem.pools.vnf[pool]]] * count
    for number, nodes in instances_in(layout):
        service, worth = problem.services[number], 1.0
        for link, (node, vnf) in enumerate(zip(nodes, service.vnfs, strict=True), 1):
            first, count = shared[vnf.pool, node] if vnf.pool else (len(copies), 1)
            copies += [] if vnf.pool else [vnf]
            # Where a pool's rate is in bits, a service with larger packets gives it more work.
            queue, work = network.node_count + first, copies[first].service_rate / vnf.service_rate
            is_last = link == len(nodes) and service.egress is None
            stops.append((node, queue, count, number, is_last, work, vnf.traffic_ratio, worth))
            worth /= vnf.traffic_ratio
        if service.egress is not None:
            nodes.append(_node_of(network, service, "egress", service.egress))
            stops.append((nodes[-1], NONE, 0, number, True, 1.0, 1.0, worth))
        legs += pairwise(nodes)
    return np.array(stops, STOP), legs, copies


def _streams(problem: Problem, stops: Records, weights: Floats) -> Iterator[tuple[int, int, float]]:
    """Yield each stream's first stop, its ingress and its rate."""
    network, instances = problem.network, defaultdict(list)
    firsts = np.flatnonzero(np.roll(stops["is_last"], 1)).tolist()
    weight_of = dict(zip(firsts, weights.tolist(), strict=True))
    for first_stop in firsts:
        instances[int(stops["service"][first_stop])].append(first_stop)

    def divided(rate: float, node: int, among: list[int]) -> list[tuple[int, int, float]]:
        total = sum(weight_of[stop] for stop in among)
        return [(stop, node, rate * weight_of[stop] / total) for stop in among]

    lengths = None if network.weight is None else network.weight.tolist()
    for number, first_stops in instances.items():
        service = problem.services[number]
        if not service.sources:
            name = service.ingress
            ingress = NONE if name is None else _node_of(network, service, "ingress", name)
            yield from divided(service.arrival_rate, ingress, first_stops)
            continue
        servers, server_of = np.unique(stops["node"][first_stops], return_inverse=True)
        sources = [_node_of(network, service, "source", name) for name in service.sources]
        rows = network.graph.distances(sources, servers.tolist(), lengths)
        for source, rate, row in zip(sources, service.sources.values(), rows, strict=True):
            nearest = np.flatnonzero(np.array(row)[server_of] <= min(row) * TIE).tolist()
            yield from divided(rate, source, [first_stops[n] for n in nearest])


def _node_of(network: Network, service: Service, role: str, name: str) -> int:
    return network.node_named(name, f"Service {service.name!r}: its {role}")
