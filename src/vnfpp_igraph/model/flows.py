"""How a service's traffic becomes flows: equally, by weight, to the nearest or the survivors."""

import sys

from ..arrays import Floats, Ints
from ..compiler.decorators import inlined
from ..network.network import TIE
from ..network.routing.anycast import Anycast, weight_from

# In place of a source's column, for the traffic of a service that has no sources.
ANYWHERE = -1
_FARTHEST = sys.float_info.max


@inlined
def divide_traffic(
    anycast: Anycast,
    column: int,
    rate: float,
    servers: Ints,
    weights: Floats,
    takers: Ints,
    flows: Floats,
) -> tuple[int, float]:
    """Divide the `rate` of one source among instances with these first `servers` and `weights`.

    All that tie for nearest take part, or from `ANYWHERE` all, but for those of weight 0, which are
    gone. Their places go in `takers`, and what each gets in `flows`. Return how many they are,
    which is 0 if the source reaches none, and the sum of their weights.
    """
    bound, candidates = _FARTHEST, 0
    for place in range(len(servers)):
        distance = _distance(anycast, column, servers[place])
        if distance <= bound and weights[place] > 0.0:
            bound = min(bound, distance * (1 + TIE))
            takers[candidates] = place
            candidates += 1
    count, total = 0, 0.0
    for index in range(candidates):
        place = takers[index]
        if _distance(anycast, column, servers[place]) <= bound:
            takers[count] = place
            count, total = count + 1, total + weights[place]
    for index in range(count):
        flows[index] = rate * weights[takers[index]] / total
    return count, total


@inlined
def _distance(anycast: Anycast, column: int, server: int) -> float:
    return 0.0 if column == ANYWHERE else weight_from(anycast, column, server)
