"""What latency and loss are worth in energy. Each child draws its own answer."""

import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from ...arrays import Ints, Records
from .guide import Guide
from .parameters import PARAMETERS
from .records import PRICES

# The marginal price is that which further instances would pay. The elastic one trades shares of
# latency and energy, and so suits a front along which servers open but instances do not.
Aim = Literal["marginal", "elastic", "latency", "energy"]
_ONE_SIDED = 1e3
_OVERRUN = 100.0


def draw_prices(guide: Guide, counts: Ints, aim: Aim, random: Generator) -> Records:
    """Return prices for a layout with so many instances of each service."""
    allocation, power = guide.allocation, guide.typical_power
    used = float(allocation.bulk @ counts)
    badness = guide.price_of_badness(used) * random.lognormal(0, 0.7)
    latency, loss = 0.5 * badness / allocation.latency_range, 0.5 * badness / allocation.loss_range
    if aim != "marginal":
        low, high = PARAMETERS.elasticities
        elasticity = {"latency": _ONE_SIDED, "energy": 1 / _ONE_SIDED}.get(
            aim, math.exp(random.uniform(math.log(low), math.log(high)))
        )
        energy = power * max(used * len(guide.server_power), 1.0)
        elastic = elasticity * energy / guide.usual_latency
        latency, loss = elastic, loss * elastic / latency
    per_service = power + latency * guide.usual_latency / len(counts)
    row = (
        latency,
        loss,
        _OVERRUN * per_service,
        1e-6,
        power * random.uniform(0, PARAMETERS.most_cohesion),
        1 + random.exponential(0.3),
    )
    return np.array([row], PRICES)
