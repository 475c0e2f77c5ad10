"""How fully the search loads a pool's copies.

The state gives each pool one highest load, and judges limits as if every copy had it. So it need
not time a pool's services again whenever another joins them.
"""

import numpy as np

from ...arrays import Floats, Records, records
from ...compiler.decorators import kernel
from ...model.queues import queue_state
from ...problem.catalogue import Catalogue
from ...problem.pools import NO_POOL
from .state.records import FULL_COPY

# The shares of what a service's limits leave over that its pools may use up.
_LEVELS = (0.01, 0.05, 0.25, 0.6, 0.95)
_LEAST_LOAD = 0.02
_BISECTIONS = 20


class PoolLoads:
    """`levels` are the distinct choices of a highest load for each pool, from the least full."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._pooled = catalogue, catalogue.vnfs[catalogue.vnfs["pool"] != NO_POOL]
        self._most_work = np.zeros(len(catalogue.pools))
        np.maximum.at(self._most_work, self._pooled["pool"], self._pooled["work"])
        self.levels = [np.zeros(0)]
        if len(catalogue.pools):
            self.levels = list(np.unique([self._highest(level) for level in _LEVELS], axis=0))

    def full_copies(self, loads: Floats) -> Records:
        """By pool: a copy at that load. Its wait is that of the largest packets."""
        copies = records(FULL_COPY, len(loads), load=loads * self._catalogue.pools["service_rate"])
        _time_copies(self._catalogue.pools, copies)
        copies["wait"] *= self._most_work
        return copies

    def _highest(self, level: float) -> Floats:
        """The loads that keep `max_load`, and use no more than a `level` of each limit."""
        table, pools = self._catalogue.services, self._catalogue.pools
        pool, service = self._pooled["pool"], self._pooled["service"]
        pooled = np.bincount(service, minlength=len(table))[service]
        time = level * (table["max_latency"] - self._catalogue.own_time)[service] / pooled
        loss = np.where(pooled == table["length"][service], _LEVELS[-1], level) / pooled
        most_wait, most_loss = np.full((2, len(pools)), np.inf)
        np.minimum.at(most_wait, pool, (self._most_work / pools["service_rate"])[pool] + time)
        np.minimum.at(most_loss, pool, loss * table["max_loss"][service])
        low, high = np.minimum(_LEAST_LOAD, pools["max_load"]), pools["max_load"]
        for step in range(_BISECTIONS):
            middle = (low + high) / 2 if step else high
            copies = self.full_copies(middle)
            is_within = (copies["wait"] <= most_wait) & (copies["loss"] <= most_loss)
            low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
        return low


@kernel
def _time_copies(pools: Records, copies: Records) -> None:
    for number in range(len(copies)):
        pool, copy = pools[number], copies[number]
        copy.loss, _, copy.wait, _ = queue_state(copy.load, pool.service_rate, pool.queue_length)
