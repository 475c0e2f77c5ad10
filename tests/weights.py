"""Random route weights. They are whole numbers, so that sums and ties are exact."""

from dataclasses import replace

import numpy as np

METRICS = ["hops", "delay", "cost"]


def with_weights(random, network, metric):
    """Weigh links alike, by whether they touch a server, or each by itself."""
    if metric == "hops":
        return network
    values = random.choice([[1, 2], [1, 2, 3, 7], range(1, 50)])
    values = [0, *values] if metric == "delay" else values
    at_server = (network.links < network.server_count).any(axis=1)
    weight = np.where(at_server, *random.choices(values, k=2)).astype(float)
    for link in range(len(weight)) if (share := random.choice([0, 0.15, 1, 1])) else []:
        if random.random() < share:
            weight[link] = random.choice(values)
    delay = weight if metric == "delay" else network.delay
    return replace(network, weight=weight, delay=delay, hops_break_ties=metric == "delay")
