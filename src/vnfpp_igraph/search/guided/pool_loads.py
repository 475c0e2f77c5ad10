"""How fully the search loads a pool's copies.

The state gives each pool one highest load, and judges limits as if every copy had it. So it need
not time a pool's services again whenever another joins them.
"""

from functools import cached_property

import numpy as np

from ...arrays import Floats, Records, records
from ...model.queues import waits_and_losses
from ...problem.catalogue import Catalogue
from ...problem.pools import NO_POOL
from .state.records import FULL_COPY

# The shares of what a service's limits leave over that its pools may use up.
_LEVELS = (0.01, 0.05, 0.25, 0.6, 0.95)
_LEAST_LOAD = 0.02
_BISECTIONS = 20
_TABULATED = np.linspace(1, 0.05, 39)  # shares of the highest load


class PoolLoads:
    """`levels` are the distinct choices of a highest load for each pool, from the least full."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._pooled = catalogue, catalogue.vnfs[catalogue.vnfs["pool"] != NO_POOL]
        self._most_work = np.zeros(len(catalogue.pools))
        np.maximum.at(self._most_work, self._pooled["pool"], self._pooled["work"])
        self.levels = [np.zeros(0)]
        if len(catalogue.pools):
            self.levels = list(np.unique([self._highest(level) for level in _LEVELS], axis=0))

    def best_value(self, copy_cost: Floats, latency_price: float, loss_price: float) -> Floats:
        """By pool: the load at which its copies, its latency and its loss cost least together."""
        copies, waits, losses = self._curves
        costs = copy_cost * copies + latency_price * waits + loss_price * losses
        return _TABULATED[costs.argmin(axis=0)] * self.levels[-1]

    @cached_property
    def offered(self) -> Floats:
        """By pool: all its traffic, in its standard packets."""
        pooled, pools = self._pooled, len(self._catalogue.pools)
        rates = self._catalogue.services["arrival_rate"][pooled["service"]]
        work = rates * pooled["gain"] * pooled["work"]
        return np.bincount(pooled["pool"], work, pools).astype(float)

    @cached_property
    def _curves(self) -> tuple[Floats, Floats, Floats]:
        """By load and pool: its copies, and the latency and loss of all its services together."""
        pool, pools = self._pooled["pool"], len(self._catalogue.pools)
        full = np.array([self.full_copies(share * self.levels[-1]) for share in _TABULATED])
        stops = np.bincount(pool, minlength=pools)
        return self.offered / full["load"], stops * full["wait"], stops * full["loss"]

    def full_copies(self, loads: Floats) -> Records:
        """By pool: a copy at that load. Its wait is that of the largest packets."""
        arriving = loads * self._catalogue.pools["service_rate"]
        wait, loss = waits_and_losses(arriving, self._catalogue.pools)
        return records(FULL_COPY, len(loads), load=arriving, wait=wait * self._most_work, loss=loss)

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
