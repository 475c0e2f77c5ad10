"""What latency and loss are worth in energy. Each child draws its own answer."""

from typing import Literal

import numpy as np
from numpy.random import Generator

from ...arrays import Ints, Records
from .context import Context
from .parameters import PARAMETERS
from .state.records import PRICES

# The marginal price is that which further instances would pay. The others are in `elasticities`,
# and suit a front along which servers open but instances do not. "held" seeks the least latency on
# no more servers than the parent's, which finds what no price would single out.
Aim = Literal["marginal", "thrifty", "hasty", "held", "latency", "energy"]
_OVERRUN = 100.0


def draw_prices(context: Context, counts: Ints, aim: Aim, random: Generator) -> Records:
    """Return prices for a layout with so many instances of each service."""
    allocation, power = context.allocation, context.typical_power
    used = float(allocation.footprint @ counts)
    mixed_cost = context.price_of_mixed_cost(used) * random.lognormal(0, 0.7)
    latency, loss = (
        0.5 * mixed_cost / allocation.latency_range,
        0.5 * mixed_cost / allocation.loss_range,
    )
    if aim != "marginal":
        low, high = PARAMETERS.elasticities[aim]
        elasticity = low * (high / low) ** random.random()
        energy = power * max(used * len(context.server_power), 1.0)
        elastic = elasticity * energy / context.usual_latency
        latency, loss = elastic, loss * elastic / latency
    per_service = power + latency * context.usual_latency / len(counts)
    row = (
        latency,
        loss,
        _OVERRUN * per_service,
        1e-6,
        power * random.uniform(0, PARAMETERS.most_cohesion),
        1 + random.exponential(0.3),
    )
    return np.array([row], PRICES)
