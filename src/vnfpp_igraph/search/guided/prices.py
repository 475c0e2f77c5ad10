"""What latency and loss are worth in energy or money. Each child draws its own answer."""

from typing import Literal

import numpy as np
from numpy.random import Generator

from ...arrays import Ints, Records
from .context import Context
from .state.records import PRICES

# The marginal price is that which further instances would pay. The others are in `elasticities`,
# and suit a front along which servers open but instances do not. "held" seeks the least latency on
# no more servers than the parent's, which finds what no price would single out.
Aim = Literal["marginal", "thrifty", "hasty", "held", "latency", "energy"]
# A limit that is exceeded by as much again costs this many times what a service does.
OVERRUN = 100.0


def draw_prices(context: Context, counts: Ints, aim: Aim, random: Generator) -> Records:
    """Return prices for a layout with so many instances of each service."""
    allocation, server, parameters = context.allocation, context.typical_cost, context.parameters
    used = float(allocation.footprint @ counts) + allocation.pooled_footprint
    mixed_cost = context.price_of_mixed_cost(used) * random.lognormal(0, 0.7)
    latency = 0.5 * mixed_cost / allocation.latency_range
    loss = 0.5 * mixed_cost / allocation.loss_range
    if aim != "marginal" or context.has_pools:  # Further instances say nothing of pools' copies.
        low, high = parameters.elasticities["thrifty" if aim == "marginal" else aim]
        elasticity = low * (high / low) ** random.random()
        cost = server * max(used * len(context.server_cost), 1.0)
        elastic = elasticity * cost / context.usual_latency
        latency, loss = (
            elastic,
            elasticity * cost / len(counts) if context.has_pools else loss * elastic / latency,
        )
    servers = max(used * len(context.server_cost), 1.0)
    copies = parameters.least_pool_gain * latency * context.usual_latency / servers
    cohesion = server * random.uniform(0, parameters.most_cohesion)
    prices = {
        "watt": context.engine.problem.tariff.per_watt,
        "latency": latency,
        "loss": loss,
        "overrun": OVERRUN * (server + latency * context.usual_latency / len(counts)),
        "margin": 1e-6,
        "cohesion": cohesion,
        "congestion": 1 + random.exponential(0.3),
        "copies": copies * context.has_pools,
        "room": 2.5 * cohesion,  # so that filling a server with needless copies earns no reward
        "full_link": 0.0,
        "steering": (server + copies) * parameters.steering_price,
        "kept_guidance": 1.0,
    }
    return np.array([tuple(map(prices.__getitem__, PRICES.names or ()))], PRICES)
