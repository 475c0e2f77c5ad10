"""What "nearest" means to the strategies: the least sum of these lengths, or the fewest hops."""

from ..arrays import Floats
from ..network.network import Network

# Too little to matter beside a real difference, but enough to survive the rounding of a sum.
_HOP = 1e-11


def link_lengths(network: Network) -> Floats | None:
    """Return each link's route weight, or None if counting hops gives the same order."""
    weight = network.weight
    if weight is None or (weight == weight[:1]).all():
        return None
    return weight + _HOP * weight.max() if network.hops_break_ties else weight
