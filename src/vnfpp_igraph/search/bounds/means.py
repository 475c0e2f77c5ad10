"""Bounds on the two means over the services: latency and loss."""

from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ...model.relaxation import Relaxation, most_instances
from ...problem.catalogue import SIZE, Catalogue
from ...problem.problem import Problem
from .stages import ROUNDING, Stages

# The shares of its traffic that the network might leave an instance, from none to all.
_SURVIVING = (0.0, 0.15, 0.3, 0.45, 0.55, 0.64, 0.72, 0.8, 0.85, 0.9, 0.94, 0.97, 0.99, 0.999, 1.0)
_STAGES_AT_ONCE = 40_000


def least_latency(
    problem: Problem, relaxation: Relaxation, trips: Floats, surviving_a_leg: float
) -> float:
    """The bound, if each leg keeps at least that share of its traffic."""
    catalogue, network, service = problem.catalogue, problem.network, relaxation.service
    own_time = np.bincount(catalogue.vnfs["service"], 1 / catalogue.vnfs["service_rate"])
    figure = relaxation.latency + trips[service]
    surviving = (surviving_a_leg**catalogue.legs)[service]
    # A node that loses the share p makes packets wait at least p × queue_length / service_rate.
    price_of_loss = (network.queue_length / network.service_rate).min()
    thinned = np.flatnonzero(surviving < 1)
    stage_count = catalogue.services["length"][service[thinned]].sum()
    for rows in filter(len, np.array_split(thinned, 1 + stage_count // _STAGES_AT_ONCE)):
        stages = Stages(catalogue, service[rows], relaxation.count[rows])
        best, floor = figure[rows], surviving[rows]
        in_vnfs, trip = own_time[service[rows]], trips[service[rows]]
        for least, most in pairwise(_SURVIVING):
            in_nodes = np.maximum(trip, price_of_loss * (1 - most))
            # The time in the VNFs only grows from band to band, which rules most of them out.
            hopeful = (most > floor) & (in_vnfs + in_nodes < best)
            in_vnfs[hopeful] = stages.latency(hopeful, max(least, floor.min()))
            np.minimum(best, in_vnfs + in_nodes, out=best, where=hopeful)
        figure[rows] = best
    return least_mean(catalogue, relaxation, figure, own_time + trips)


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
