"""A bound on what servers and copies cost, besides their energy."""

import numpy as np

from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from .stages import ROUNDING


def least_outlay(problem: Problem) -> float:
    """Pay for the fewest copies, and for their room at the best price of any server."""
    catalogue, pools, tariff = problem.catalogue, problem.pools, problem.tariff
    instances = catalogue.services["min_instances"][catalogue.vnfs["service"]]
    copies = np.where(pools.of_vnf == NO_POOL, instances, 0)
    copies[pools.vnf] = 1
    for_servers = tariff.per_server.min()
    for needed, capacity in zip(copies @ catalogue.demand, catalogue.capacity.T, strict=True):
        if (has_some := capacity > 0).any():
            for_room = needed * (tariff.per_server[has_some] / capacity[has_some]).min()
            for_servers = max(for_servers, for_room)
    return float(for_servers + copies @ tariff.per_copy) * ROUNDING
