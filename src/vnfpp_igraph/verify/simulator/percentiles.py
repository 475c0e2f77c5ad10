"""Percentiles of each service's latency, from a histogram that stays small however long the run."""

import math

import numpy as np

from ...arrays import Ints, Records

_PERCENTILES = ("50", "95", "99", "99.9")
# A percentile is given only if at least so many packets took longer.
_LEAST_BEYOND = 10
_MANTISSA = 52
_MOST_DIGITS, _FEWEST_DIGITS = 10, 6


class LatencyHistogram:
    """A bin is a service and the leading binary digits of a latency. Empty bins take no memory."""

    def __init__(self, services: int) -> None:
        digits = min(max(20 - (services - 1).bit_length(), _FEWEST_DIGITS), _MOST_DIGITS)
        self._services, self._shift = services, _MANTISSA - digits
        self._bins, self._counts = np.zeros(0, np.int64), np.zeros(0)
        self._pending: list[Ints] = []
        self._pending_count = 0

    def add(self, deliveries: Records) -> None:
        leading = deliveries["latency"].view(np.int64) >> self._shift
        self._pending.append(deliveries["service"] << 32 | leading)
        self._pending_count += len(deliveries)
        if self._pending_count > max(len(self._bins), 100_000):
            self._merge()

    def percentiles(self) -> list[dict[str, float]]:
        """By service, taking the packets of a bin to lie evenly in it."""
        self._merge()
        table = [dict.fromkeys(_PERCENTILES, math.nan) for _ in range(self._services)]
        delivered = np.bincount(self._bins >> 32, self._counts, self._services)
        earlier, so_far = np.cumsum(delivered) - delivered, np.cumsum(self._counts)
        for name in _PERCENTILES:
            rank = delivered * float(name) / 100
            is_known = np.round(delivered - rank, 6) >= _LEAST_BEYOND
            rank = (earlier + rank)[is_known]
            found = so_far.searchsorted(rank)
            leading = self._bins[found] & 0xFFFFFFFF
            low, high = ((each << self._shift).view(float) for each in (leading, leading + 1))
            above = (so_far[found] - rank) / self._counts[found]
            latencies = high - above * (high - low)
            for service, latency in zip(np.flatnonzero(is_known), latencies.tolist(), strict=True):
                table[service][name] = latency
        return table

    def _merge(self) -> None:
        bins, bin_of = np.unique(np.concatenate([self._bins, *self._pending]), return_inverse=True)
        counts = np.concatenate([self._counts, np.ones(self._pending_count)])
        self._bins, self._counts = bins, np.bincount(bin_of, counts).astype(float)
        self._pending, self._pending_count = [], 0
