"""The M/M/1/K queue, in forms that keep their digits at every load."""

import math

import numpy as np

from ..arrays import Floats, Ints, Records
from ..compiler.decorators import inlined, kernel, routine


@routine
def queue_state(
    arrival_rate: float, service_rate: float, queue_length: int
) -> tuple[float, float, float, float]:
    """Return the share lost, the share passed, the wait (service included) and the idle share."""
    overloaded = arrival_rate > service_rate
    # An overloaded queue mirrors one at the inverse load, so no power can overflow.
    ratio = service_rate / arrival_rate if overloaded else arrival_rate / service_rate
    tail = _power(ratio, queue_length)
    length = float(queue_length)
    if (1.0 - ratio) * length > 0.01:
        likeliest = (1.0 - ratio) / (1.0 - tail * ratio)
        ahead = ratio / (1.0 - ratio) - length * tail / (1.0 - tail)
    else:
        # The closed forms cancel near a load of 1, so use the series in the load's logarithm.
        decay = max(-math.log(ratio), 1e-100)
        likeliest = math.expm1(-decay) / math.expm1(-decay * (length + 1.0))
        span = decay * length
        ahead = (length - 1.0) / 2 - (span * length - decay) / 12
        ahead += (span * span * span * length - decay * decay * decay) / 720
    rarest = likeliest * tail
    if overloaded:
        return likeliest, (1.0 - rarest) * ratio, (length - ahead) / service_rate, rarest
    return rarest, 1.0 - rarest, (1.0 + ahead) / service_rate, likeliest


def waits_and_losses(arrival_rates: Floats, queues: Records) -> tuple[Floats, Floats]:
    """The same for many `queues`, each with its `service_rate` and `queue_length`."""
    rates, lengths = queues["service_rate"].astype(float), queues["queue_length"].astype(np.int64)
    waits, losses = np.zeros((2, len(queues)))
    _fill_in(np.array(arrival_rates, float), rates, lengths, waits, losses)
    return waits, losses


@kernel
def _fill_in(arriving: Floats, rates: Floats, lengths: Ints, waits: Floats, losses: Floats) -> None:
    for row in range(len(arriving)):
        losses[row], _, waits[row], _ = queue_state(arriving[row], rates[row], lengths[row])


@inlined
def _power(base: float, exponent: int) -> float:
    if exponent > 4096:  # Repeated squaring would lose digits.
        return math.exp(exponent * math.log(base))
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result
