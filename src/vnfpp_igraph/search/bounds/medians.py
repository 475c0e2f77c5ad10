"""The trips of a service that has more sources than instances: a p-median problem."""

import igraph
import numpy as np

from ...arrays import Floats
from ...model.relaxation import most_instances
from ...problem.catalogue import NO_NODE
from ...problem.problem import Problem
from .outline import Outline
from .stages import ROUNDING

# Each allows about a second: links met by searches, and costs compared while setting prices.
_MOST_STEPS, _MOST_COMPARISONS = 30_000_000, 400_000_000
_MOST_ROUNDS, _FEWEST_ROUNDS = 200, 10
_MOST_ENTRIES = 2_000_000
_ROUND_OVERHEAD = 10_000


def least_by_few_servers(problem: Problem, outline: Outline, half: Floats, times: Floats) -> Floats:
    """By service: a bound on its mean trip, or 0. Links take `times`, and each end `half` more."""
    catalogue, queue_of = problem.catalogue, problem.fabric.queue_of
    table, most = catalogue.services, most_instances(catalogue)
    least, servers = np.zeros(len(table)), len(catalogue.capacity)
    counts = table["end_source"] - table["first_source"]
    chosen = np.flatnonzero(most < counts)
    if not len(chosen):
        return least
    sources = [catalogue.sources[s["first_source"] : s["end_source"]] for s in table[chosen]]
    nodes = np.concatenate([table["egress"][chosen], *(each["node"] for each in sources)])
    ends = np.unique(queue_of[nodes[nodes != NO_NODE]])
    rounds = _MOST_COMPARISONS // int((counts[chosen] * servers + _ROUND_OVERHEAD).sum())
    if (
        rounds < _FEWEST_ROUNDS
        or len(ends) * servers > _MOST_ENTRIES
        or len(ends) * (len(half) + len(times)) > _MOST_STEPS
    ):
        return least

    graph = igraph.Graph(len(half), outline.links)
    to_server = np.array(graph.distances(ends.tolist(), range(servers), times.tolist() or None))
    to_server += half[ends, None] + half[:servers]
    for number, own in zip(chosen, sources, strict=True):
        trips = to_server[np.searchsorted(ends, queue_of[own["node"]])]
        if table["egress"][number] != NO_NODE:
            trips += to_server[np.searchsorted(ends, queue_of[table["egress"][number]])]
        costs = trips * (own["rate"] / table["arrival_rate"][number])[:, None]
        least[number] = least_median_cost(costs, int(most[number]), min(rounds, _MOST_ROUNDS))
    return least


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
