"""Sends packets through a placement, as a check on the model that shares none of its formulas."""

import logging
import math
import secrets
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Unpack

import igraph
import numpy as np

from ..arrays import Floats, Records, records
from ..checks import checked_count
from ..errors import InputError, some_of
from ..problem.catalogue import NO_NODE
from ..problem.layout import layout_of
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service
from .evaluation import ServiceScore
from .forwarding import build_forwarding
from .packets import (
    EVENT,
    NONE,
    PACKET,
    QUEUE,
    SOURCE,
    STATE,
    STOP,
    TALLY,
    World,
    advance,
    with_more_packets,
)

logger = logging.getLogger("vnfpp_igraph")

_LEAST_DEFAULT_PACKETS = 1_000_000
_DEFAULT_PACKETS_PER_SERVICE = 2_000
_MOST_BATCHES, _FEWEST_BATCHES = 32, 4
_WARM_UP_STAGES = 16
_EVENTS_PER_SLICE = 1_000_000  # Python notices Ctrl-C between slices.


@dataclass(frozen=True)
class Simulation:
    """What the packets met: means over the services, with their 95% intervals as (low, high).

    A service's latency is the mean over its delivered packets. A figure that no packet gave is NaN,
    and is left out of the means.
    """

    latency: float
    loss: float
    latency_interval: tuple[float, float]
    loss_interval: tuple[float, float]
    packets: int
    seed: int
    services: dict[str, ServiceScore] = field(repr=False)


def simulate(
    graph: igraph.Graph,
    services: Iterable[Service],
    placement: Placement,
    *,
    packets: int | None = None,
    seed: int | None = None,
    **options: Unpack[ModelKeywords],
) -> Simulation:
    """Measure a placement's latency and loss by discrete-event simulation.

    `packets` are sent while measuring: by default 2,000 for each service, and at least a million.
    The warm-up before that sends up to as many again. A warning is logged if they are too few.
    """
    problem = Problem.of(graph, services, **options)
    return watched_simulation(problem, placement, packets, seed, lambda *_: nullcontext())


def watched_simulation(
    problem: Problem,
    placement: Placement,
    packets: int | None,
    seed: int | None,
    watch: Callable[[str, int, Callable[[], int]], AbstractContextManager[None]],
) -> Simulation:
    """Run each phase inside `watch(its name, its most packets, a count of those sent so far)`."""
    services = problem.services
    if packets is None:
        packets = max(_DEFAULT_PACKETS_PER_SERVICE * len(services), _LEAST_DEFAULT_PACKETS)
    packets = checked_count(packets, "packets", least=100, most=10**15)
    seed = secrets.randbits(32) if seed is None else checked_count(seed, "seed", least=0)
    run = _Run(_new_world(problem, placement, seed))

    with watch("Warming up", packets, lambda: run.sent):
        for _ in range(_WARM_UP_STAGES):
            latest = run.send(packets // _WARM_UP_STAGES)
            if run.sent >= run.packets_to_settle(latest):
                break
    warm_up = run.sent
    shares = np.diff(np.arange(_MOST_BATCHES + 1) * packets // _MOST_BATCHES)
    with watch("Simulating", packets, lambda: run.sent - warm_up):
        tallies = np.array([run.send(share) for share in shares.tolist()])
    total = _merged(tallies, 1)[0]

    # Batches are near to independent only if each lasts well beyond the queues' memory.
    settling, batches = run.packets_to_settle(total), _MOST_BATCHES
    while batches > _FEWEST_BATCHES and packets / batches < 4 * settling:
        batches //= 2
    tallies = _merged(tallies, batches)
    latencies, latency, latency_margin = _mean_ratio(tallies["latency"], tallies["delivered"])
    losses, loss, loss_margin = _mean_ratio(tallies["lost"], tallies["lost"] + tallies["delivered"])
    # Rare losses come in bursts, of which a run can miss three by chance (the "rule of three").
    most_loss = min(loss + math.hypot(loss_margin, 3 * run.loss_burst() / packets), 1.0)

    instances = Counter(instance.service for instance in placement.instances)
    scores = {
        service.name: ServiceScore(
            float(latencies[row]), float(losses[row]), instances[service.name]
        )
        for row, service in enumerate(services)
    }
    _warn_of_doubts(scores, packets, wanted=2 * settling)
    return Simulation(
        latency,
        loss,
        (max(latency - latency_margin, 0.0), latency + latency_margin),
        (max(loss - loss_margin, 0.0), most_loss),
        packets,
        seed,
        scores,
    )


def _new_world(problem: Problem, placement: Placement, seed: int) -> World:
    network, services = problem.network, problem.services
    layout, catalogue = layout_of(placement, network, services), problem.catalogue
    if not len(layout):
        raise InputError("The placement has no instances, so there is nothing to simulate.")
    ends = catalogue.services[["first_vnf", "ingress", "egress"]].tolist()
    stops: list[tuple[int, int, int, bool]] = []
    sources: list[tuple[int, int]] = []
    legs: list[tuple[int, int]] = []
    vnfs: list[int] = []
    for instance in np.split(layout, np.flatnonzero(layout < 0))[1:]:
        tag, *nodes = instance.tolist()
        first_vnf, ingress, egress = ends[~tag]
        queues = [network.node_count + len(vnfs) + link for link in range(len(nodes))]
        vnfs += range(first_vnf, first_vnf + len(nodes))
        if egress != NO_NODE:
            nodes.append(egress)
            queues.append(NONE)
        sources.append((len(stops), NONE if ingress == NO_NODE else ingress))
        stops += [(node, q, ~tag, q == queues[-1]) for node, q in zip(nodes, queues, strict=True)]
        legs += pairwise(nodes if ingress == NO_NODE else [ingress, *nodes])

    served = ~layout[layout < 0]
    rates = catalogue.services["arrival_rate"]
    return World(
        forwarding=build_forwarding(network, np.array(legs, np.int64).reshape(-1, 2)),
        stops=np.array(stops, STOP),
        sources=np.array(sources, SOURCE),
        rate_so_far=np.cumsum(rates[served] / np.bincount(served)[served]),
        rarity=1 / rates,
        queues=records(
            QUEUE,
            network.node_count + len(vnfs),
            service_rate=np.append(network.service_rate, catalogue.vnfs["service_rate"][vnfs]),
            room=np.append(network.queue_length, catalogue.vnfs["queue_length"][vnfs]),
        ),
        packets=np.zeros(0, PACKET),
        events=np.zeros(0, EVENT),
        state=records(
            STATE, 1, spare=NONE, random=np.random.SeedSequence(seed).generate_state(1, np.uint64)
        ),
    )


class _Run:
    """Drives a world forward, and judges how long it takes to forget its empty start."""

    def __init__(self, world: World) -> None:
        self._world = world

    @property
    def sent(self) -> int:
        return int(self._world.state[0]["sent"])

    def send(self, packets: int) -> Records:
        """Send more packets, and return each service's tally of those that finished meanwhile."""
        tally, until = np.zeros(len(self._world.rarity), TALLY), self.sent + packets
        while self.sent < until:
            if self._world.state[0]["spare"] == NONE:
                self._world = with_more_packets(self._world)
            advance(self._world, tally, until, _EVENTS_PER_SLICE)
        return tally

    def packets_to_settle(self, tally: Records) -> float:
        """Estimate how many packets are sent while the queues settle and a packet gets through.

        The slowest twentieth is overlooked, or one queue in a datacentre would hold up the rest.
        """
        inflow, outflow, room = self._queue_figures()
        waited, clock = self._world.queues["waited"], self._world.state[0]["clock"]
        # The slowest mode of a random walk between two walls, and the time to drift to the far one.
        diffusion = 4 * np.sqrt(inflow * outflow) * np.sin(np.pi / (2.0 * room + 2)) ** 2
        decay = (np.sqrt(inflow) - np.sqrt(outflow)) ** 2 + diffusion
        filling = np.divide(
            room, inflow - outflow + room * diffusion, np.zeros(len(room)), where=inflow > outflow
        )
        settling = np.quantile(4 / decay + filling, 0.95, weights=waited, method="inverted_cdf")
        # Where nothing has been delivered yet, the way through takes at least the time so far.
        transit = np.divide(
            tally["latency"],
            tally["delivered"],
            np.full(len(tally), clock),
            where=tally["delivered"] > 0,
        )[np.unique(self._world.stops["service"])]
        time = settling + np.quantile(transit, 0.95, method="inverted_cdf")
        return float(time * self._world.rate_so_far[-1])

    def loss_burst(self) -> float:
        """Estimate how many packets a queue may lose between filling up and draining again."""
        inflow, outflow, room = self._queue_figures()
        return float(((inflow + outflow) / np.maximum(abs(inflow - outflow), outflow / room)).max())

    def _queue_figures(self) -> tuple[Floats, Floats, Floats]:
        """Return each queue's arrival rate so far, its service rate and its length."""
        queues, clock = self._world.queues, self._world.state[0]["clock"]
        return queues["arrivals"] / clock, queues["service_rate"], queues["room"].astype(float)


def _merged(tallies: Records, batches: int) -> Records:
    """Join consecutive rows of a table by batch and service."""
    counts = tallies.view(np.float64)
    return counts.reshape(batches, -1, counts.shape[1]).sum(axis=1).view(TALLY)


def _mean_ratio(sums: Floats, counts: Floats) -> tuple[Floats, float, float]:
    """Return each service's ratio, their mean and its 95% margin. Each row is a batch.

    A batch has too few packets of a rare service for a ratio of its own, so the margin comes from
    each batch's first-order effect on the mean (the delta method).
    """
    from scipy.special import stdtrit

    batches, is_seen = len(sums), counts.any(axis=0)
    ratios = np.full(sums.shape[1], np.nan)
    if not is_seen.any():
        return ratios, math.nan, math.nan
    sums, counts = sums[:, is_seen], counts[:, is_seen]
    ratios[is_seen] = seen = sums.sum(axis=0) / counts.sum(axis=0)
    effects = ((sums - seen * counts) / counts.mean(axis=0)).mean(axis=1)
    margin = stdtrit(batches - 1, 0.975) * effects.std(ddof=1) / math.sqrt(batches)
    return ratios, float(seen.mean()), float(margin)


def _warn_of_doubts(scores: dict[str, ServiceScore], packets: int, wanted: float) -> None:
    if packets < wanted:
        logger.warning(
            f"{packets:,} packets are too few for the queues to settle, so the figures may be off "
            f"by more than their intervals. Send at least {float(f'{wanted * 1.1:.2g}'):,.0f}."
        )
    if silent := [name for name, s in scores.items() if s.instances and math.isnan(s.latency)]:
        logger.warning(
            f"No packet of {some_of(silent)} was delivered, so the mean latency leaves that out. "
            "Send more packets."
        )
