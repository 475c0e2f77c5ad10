"""The trips of a service that has more sources than instances: a p-median problem."""

import numpy as np

from ...arrays import Floats
from .stages import ROUNDING


def least_median_cost(costs: Floats, count: int, rounds: int) -> float:
    """Bound the sum of each row's least cost, over any `count` columns.

    Let each row offer a price. It pays no less than that, less what the chosen columns undercut it
    by. That holds at any prices, and subgradient steps look for the best.
    """
    prices = costs.min(axis=1)
    best = float(prices.sum())
    if count >= costs.shape[1]:
        return best
    attained, pace, stalled, undercut = np.inf, 2.0, 0, np.empty_like(costs)
    for _ in range(rounds):
        np.minimum(np.subtract(costs, prices[:, None], out=undercut), 0, out=undercut)
        gains = undercut.sum(axis=0)
        opened = np.argpartition(gains, count)[:count]
        bound = float(prices.sum() * ROUNDING + gains[opened].sum())
        attained = min(attained, costs[:, opened].min(axis=1).sum())
        stalled = 0 if bound > best else stalled + 1
        best = max(best, bound)
        unserved = 1 - (undercut[:, opened] < 0).sum(axis=1)
        if best >= attained * (1 - 1e-6) or not unserved.any():
            break
        if stalled > rounds // 25:
            pace, stalled = pace / 2, 0
        prices = np.maximum(
            prices + pace * (attained - bound) * unserved / (unserved @ unserved), 0
        )
    return best
