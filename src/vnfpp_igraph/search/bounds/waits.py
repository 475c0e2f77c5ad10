"""The least time in a chain's VNFs, when the network drops packets or sources set the shares."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...arrays import Floats, Ints
from ...problem.catalogue import Catalogue
from ...problem.problem import Problem
from .stages import Stages

# The shares of its traffic that the network might leave an instance, from none to all.
_SURVIVING = (0.0, 0.15, 0.3, 0.45, 0.55, 0.64, 0.72, 0.8, 0.85, 0.9, 0.94, 0.97, 0.99, 0.999, 1.0)
_STAGES_AT_ONCE = 40_000
# How many shares of its service's traffic an instance is tried at, where sources set them.
_SHARES = 200


def price_of_loss(problem: Problem) -> float:
    """A queue that loses the share p makes packets wait at least p × its length / its rate."""
    queues = problem.fabric.queues
    times = queues["queue_length"] / queues["service_rate"]
    times[len(problem.fabric.access) :] *= problem.catalogue.services["packet_size"].min()
    has_queue = np.isfinite(queues["service_rate"])
    return float(times[has_queue].min()) if has_queue.any() else 0.0


def with_drops(
    catalogue: Catalogue,
    service: Ints,
    count: Ints | Floats,
    trips: Floats,
    surviving: Floats,
    price: float,
    lossless: Floats,
) -> Floats:
    """By pair of a service and its count: the least latency, whatever share the network drops."""
    figure, own_time = lossless.copy(), catalogue.own_time
    for rows in _in_parts(catalogue, service):
        stages = Stages(catalogue, service[rows], count[rows])
        best, floor = figure[rows], surviving[service[rows]]
        in_vnfs, trip = own_time[service[rows]], trips[service[rows]]
        for least, most in pairwise(_SURVIVING):
            in_nodes = np.maximum(trip, price * (1 - most))
            # The time in the VNFs only grows from band to band, which rules most of them out.
            hopeful = (most > floor) & (in_vnfs + in_nodes < best)
            in_vnfs[hopeful] = stages.latency(hopeful, max(least, floor.min()))
            np.minimum(best, in_vnfs + in_nodes, out=best, where=hopeful)
        figure[rows] = best
    return figure


def at_any_shares(
    catalogue: Catalogue, service: Ints, count: Ints, trips: Floats, surviving: Floats, price: float
) -> Floats:
    """Like `with_drops`, if the instances share the traffic in any way. `service` is sorted.

    Only the mean of their trips is known, so either the trips count or the price of loss does.
    """
    numbers, first, rows = np.unique(service, return_index=True, return_counts=True)
    shares = np.geomspace(0.25 / np.maximum.reduceat(count, first), 1, _SHARES, axis=1)
    each, counts = np.repeat(numbers, _SHARES), 1 / shares.ravel()
    thinned = np.empty(len(each))
    for part in _in_parts(catalogue, each):
        stages = Stages(catalogue, each[part], counts[part])
        thinned[part] = stages.latency(np.ones(len(part), bool), surviving[each[part]].min())
    choices = [(thinned, trips)]
    if (surviving[numbers] < 1).all():
        none, unknown = np.zeros(len(trips)), np.full(len(each), np.inf)
        choices.append((with_drops(catalogue, each, counts, none, surviving, price, unknown), none))

    figure, own_time = np.zeros(len(service)), catalogue.own_time
    for waits, added in choices:
        for row, number in enumerate(numbers):
            own = slice(first[row], first[row] + rows[row])
            at_least = np.append(own_time[number], waits[row * _SHARES : (row + 1) * _SHARES - 1])
            mean = _least_weighted_mean(shares[row], at_least, count[own])
            figure[own] = np.maximum(figure[own], mean + added[number])
    return figure


def _least_weighted_mean(shares: Floats, waits: Floats, counts: Ints) -> Floats:
    """Instances with up to each of `shares`, and more than the one before, take at least `waits`.

    A full queue gets no slower, so equal shares need not be best. The convex hull allows for that.
    """
    from scipy.optimize import isotonic_regression

    widths = np.diff(shares, prepend=0)
    slopes = isotonic_regression(np.diff(shares * waits, prepend=0) / widths, weights=widths).x
    return counts * np.interp(1 / counts, shares, (slopes * widths).cumsum())


def _in_parts(catalogue: Catalogue, service: Ints) -> Iterator[Ints]:
    parts = 1 + catalogue.services["length"][service].sum() // _STAGES_AT_ONCE
    return filter(len, np.array_split(np.arange(len(service)), parts))
