"""Sends packets through a placement, as a check on the model that shares none of its formulas."""

import logging
import math
import secrets
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Unpack

import igraph
import numpy as np

from ...arrays import Floats, Records
from ...checks import checked_count
from ...errors import InputError, some_of
from ...problem.layout import layout_of
from ...problem.options import ModelKeywords
from ...problem.placement import Placement
from ...problem.problem import Problem
from ...problem.services import Service
from ..evaluation import ServiceScore
from .network import TALLY, Groups, is_plain, new_simulated_network
from .pacing import Sender
from .percentiles import LatencyHistogram

logger = logging.getLogger("vnfpp_igraph")

_LEAST_DEFAULT_PACKETS, _MOST_DEFAULT_PACKETS = 1_000_000, 16_000_000
_DEFAULT_PACKETS_PER_SERVICE = 2_000
_MOST_BATCHES, _FEWEST_BATCHES = 32, 4
_WARM_UP_STAGES = 16


@dataclass(frozen=True)
class SimulatedService(ServiceScore):
    """`latency_percentiles` are those of its delivered packets, by "50", "95", "99" and "99.9".

    One is NaN if fewer than ten packets took longer.
    """

    latency_percentiles: dict[str, float] = field(hash=False)


@dataclass(frozen=True)
class Simulation:
    """What the packets met: means over the services, with their 95% intervals as (low, high).

    A service's latency is the mean over its delivered packets. With units, link queues, sources or
    ratios, each way through counts by what is sent along it, as in the model, and not by what
    survives it. A figure that no packet gave is NaN, and is left out of the means.
    """

    latency: float
    loss: float
    latency_interval: tuple[float, float]
    loss_interval: tuple[float, float]
    packets: int
    seed: int
    services: dict[str, SimulatedService] = field(repr=False)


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
    With units, link queues, sources or ratios, that grows to 16 million if the network is slow to
    settle. The warm-up sends up to as many again. A warning is logged if they are too few.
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
    is_default = packets is None
    if packets is None:
        packets = max(_DEFAULT_PACKETS_PER_SERVICE * len(services), _LEAST_DEFAULT_PACKETS)
    packets = checked_count(packets, "packets", least=100, most=10**15)
    seed = secrets.randbits(32) if seed is None else checked_count(seed, "seed", least=0)
    layout = layout_of(placement, problem.network, services)
    if not placement.instances:
        raise InputError("The placement has no instances, so there is nothing to simulate.")
    sender = Sender(*new_simulated_network(problem, layout, seed))

    # A real network can have more packets in flight than the usual default.
    most = max(packets, _MOST_DEFAULT_PACKETS) if is_default and not is_plain(problem) else packets
    stage = packets // _WARM_UP_STAGES
    with watch("Warming up", most, lambda: sender.sent):
        settling = _warm_up(sender, stage, most if most > packets else stage * _WARM_UP_STAGES)
    packets = min(max(packets, int(float(f"{4 * settling:.2g}"))), most)
    warm_up = sender.sent
    shares = np.diff(np.arange(_MOST_BATCHES + 1) * packets // _MOST_BATCHES)
    histogram = LatencyHistogram(len(services))
    with watch("Simulating", packets, lambda: sender.sent - warm_up):
        tallies = np.array([sender.send(share, histogram) for share in shares.tolist()])
    total = _merged(tallies, 1)[0]

    # Batches are near to independent only if each lasts well beyond the queues' memory.
    settling, batches = sender.packets_to_settle(total), _MOST_BATCHES
    while batches > _FEWEST_BATCHES and packets / batches < 4 * settling:
        batches //= 2
    tallies = _merged(tallies, batches)
    latencies, latency, latency_margin = _mean_ratio(
        tallies["latency"], tallies["weight"], sender.groups, len(services)
    )
    losses, loss, loss_margin = _mean_loss(tallies, sender.groups, len(services))
    # Rare losses come in bursts, of which a run can miss three by chance (the "rule of three").
    most_loss = min(loss + math.hypot(loss_margin, 3 * sender.loss_burst() / packets), 1.0)

    instances = Counter(instance.service for instance in placement.instances)
    tails = histogram.percentiles()
    scores = {
        service.name: SimulatedService(
            float(latencies[row]), float(losses[row]), instances[service.name], tails[row]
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


def _warm_up(sender: Sender, stage: int, most: int) -> float:
    """Send `stage` packets at a time until the network has settled. Return how many that takes."""
    while True:
        settling = sender.packets_to_settle(sender.send(stage))
        if sender.sent >= settling or sender.sent + stage > most:
            return settling


def _merged(tallies: Records, batches: int) -> Records:
    """Join consecutive rows of a table by batch and service."""
    counts = tallies.view(np.float64)
    return counts.reshape(batches, -1, counts.shape[1]).sum(axis=1).view(TALLY)


def _mean_ratio(
    sums: Floats, counts: Floats, groups: Groups, services: int
) -> tuple[Floats, float, float]:
    """Return each service's ratio, their mean and its 95% margin. Each row is a batch.

    A batch has too few packets of a rare group for a ratio of its own, so the margin comes from
    each batch's first-order effect on the mean (the delta method).
    """
    from scipy.special import stdtrit

    batches, is_seen = len(sums), counts.sum(axis=0) > 0
    ratios = np.full(services, np.nan)
    if not is_seen.any():
        return ratios, math.nan, math.nan
    sums, counts = sums[:, is_seen], counts[:, is_seen]
    seen, service = np.unique(groups.service[is_seen], return_inverse=True)
    share = groups.share[is_seen] / np.bincount(service, groups.share[is_seen])[service]
    by_group = sums.sum(axis=0) / counts.sum(axis=0)
    ratios[seen] = np.bincount(service, share * by_group)
    effects = (share * (sums - by_group * counts) / counts.mean(axis=0)).sum(axis=1) / len(seen)
    margin = stdtrit(batches - 1, 0.975) * effects.std(ddof=1) / math.sqrt(batches)
    return ratios, float(ratios[seen].mean()), float(margin)


def _mean_loss(tallies: Records, groups: Groups, services: int) -> tuple[Floats, float, float]:
    """A service's losses are pooled, which already weighs its streams by what they send."""
    lost, finished = np.zeros((2, len(tallies), services))
    for batch, tally in enumerate(tallies):
        lost[batch] = np.bincount(groups.service, tally["lost"], services)
        kept = np.bincount(groups.service, tally["delivered"] + tally["removed"], services)
        finished[batch] = lost[batch] + kept
    whole = Groups(np.arange(services), np.ones(services))
    losses, loss, margin = _mean_ratio(lost, finished, whole, services)
    # Behind a ratio below 1 a lost packet stands for several, so by chance the share can pass 1.
    return np.minimum(losses, 1.0), min(loss, 1.0), margin


def _warn_of_doubts(scores: dict[str, SimulatedService], packets: int, wanted: float) -> None:
    if packets < wanted:
        logger.warning(
            f"{packets:,} packets are too few for the queues to settle, so the figures may be off "
            f"by more than their intervals. Send at least {float(f'{wanted * 1.1:.2g}'):,.0f}."
        )
    if silent := [name for name, s in scores.items() if s.instances and math.isnan(s.latency)]:
        has_mean = not all(math.isnan(score.latency) for score in scores.values())
        effect = "the mean latency leaves that out" if has_mean else "there is no latency to give"
        logger.warning(
            f"No packet of {some_of(silent)} was delivered while {packets:,} were sent, so "
            f"{effect}. Send more, with --packets."
        )
