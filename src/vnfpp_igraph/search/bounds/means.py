"""Bounds on the two means over the services: latency and loss.

Loss. A queue that is offered less delivers no more, so losses in the network cannot raise what a
chain delivers. Each service therefore loses at least what its VNFs alone would. The spare capacity
is then spent on instances where they gain most, in fractions if need be, as if it were all on one
server. What a chain delivers is concave in what it is sent, so the unequal shares that sources or
weights give lose no less than equal ones. A pool is taken to lose nothing.

Latency has three parts:

1. The trip. No route beats the quickest way from the ingress through a server to the egress,
   whatever `--route-by` is. That counts each link's delay and its time to send the smallest packet,
   and one forwarding time at each node that has a queue. Each leg between VNFs adds a forwarding
   time. On a large network, searches run only from the most used gateways. The triangle inequality,
   and the distance to the nearest server, bound the other trips.
2. The VNFs. If the network lets through the share s, each VNF receives at least s times what it
   otherwise would, since what a queue delivers is concave in what it is offered.
3. The price of loss. A node or link that loses the share p makes packets wait at least p *
   `queue_length` / its service rate.

For each band of s that the network can reach, add the VNFs' waits to the larger of the trip and the
price. The least over the bands is a service's bound, and capacity is spent as for loss.

Sources. The trip is the mean over the sources' traffic. Where a service can have fewer instances
than it has sources, choosing their servers is a p-median problem, and its Lagrangian bound counts
too, as far as about two seconds of work allow. Shares may be unequal, and since a full queue gets
no slower, that can be quicker than equal ones. So the waits in the VNFs are taken from the convex
hull of share * wait.

Pools. A service with a pooled VNF takes at least its trip and its VNFs' service times.
"""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...model.relaxation import Relaxation, most_instances
from ...problem.catalogue import SIZE, Catalogue
from ...problem.problem import Problem
from .stages import LEEWAY, ROUNDING, has_sources
from .waits import at_any_shares, price_of_loss, with_drops


def least_latencies(
    problem: Problem, relaxation: Relaxation, trips: Floats, surviving_a_leg: float
) -> Floats:
    """By row of the relaxation: a bound, if each leg keeps at least that share of its traffic."""
    catalogue, service = problem.catalogue, relaxation.service
    surviving, price = np.power(surviving_a_leg, catalogue.legs), price_of_loss(problem)
    # A pool may have copies enough to keep no packet waiting, or so few that it relieves the rest.
    has_pools, no_waits = catalogue.services["has_pools"][service], catalogue.own_time + trips
    figure = np.where(has_pools, no_waits[service], relaxation.latency + trips[service])
    is_shared_unevenly = _may_be_uneven(problem)[service] & (relaxation.count > 1) & ~has_pools
    rows = np.flatnonzero((surviving[service] < 1) & ~is_shared_unevenly & ~has_pools)
    figure[rows] = with_drops(
        catalogue, service[rows], relaxation.count[rows], trips, surviving, price, figure[rows]
    )
    if is_shared_unevenly.any():
        rows = np.flatnonzero(is_shared_unevenly)
        figure[rows] = at_any_shares(
            catalogue, service[rows], relaxation.count[rows], trips, surviving, price
        )
    return figure


def fewest_within_latency(catalogue: Catalogue, relaxation: Relaxation, latencies: Floats) -> Ints:
    """By service: the fewest instances that might keep its `max_latency`."""
    table, last = catalogue.services, relaxation.start[1:] - 1
    may_do = latencies * LEEWAY <= table["max_latency"][relaxation.service]
    may_do[last] = True
    counts = np.where(may_do, relaxation.count, relaxation.count.max())
    return np.maximum(np.minimum.reduceat(counts, relaxation.start[:-1]), table["min_instances"])


def _may_be_uneven(problem: Problem) -> Flags:
    """By service. The search gives weights to none without pools, but may keep running ones."""
    running = problem.replanning.running
    instances = running.placement.instances if running else ()
    weighted = {instance.service for instance in instances if instance.weight != 1}
    return has_sources(problem.catalogue) | [each.name in weighted for each in problem.services]


def least_mean(
    catalogue: Catalogue, relaxation: Relaxation, figure: Floats, limit: Floats
) -> float:
    """Spend the spare capacity where it gains most, in fractions of instances if need be."""
    table, size = catalogue.services, catalogue.instance_demand[:, SIZE]
    floor, last = table["min_instances"], relaxation.start[1:] - 1
    # The last row stands for all the counts beyond the table too.
    figure = figure.copy()
    is_cut = relaxation.count[last] < most_instances(catalogue)
    figure[last[is_cut]] = limit[is_cut]
    rows, gains = relaxation.gains(figure, floor)
    rows, gains = rows[gains > 0], gains[gains > 0]
    sizes = np.maximum(size[relaxation.service[rows]], 1e-200)
    order = np.argsort(-gains / sizes)
    spare = catalogue.capacity[:, SIZE].sum() / ROUNDING - (size * floor).sum()
    taken = np.clip((spare - sizes[order].cumsum()) / sizes[order] + 1, 0, 1)
    at_floor = figure[relaxation.start[:-1] + floor - 1].sum()
    least = at_floor * ROUNDING - (gains[order] * taken).sum()
    return max(float(least), 0.0) / len(table)
