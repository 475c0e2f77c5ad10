"""Drives a simulation forward, and judges how long it takes to forget its empty start."""

import numpy as np

from ...arrays import Floats, Records
from .network import DELIVERY, NONE, TALLY, Groups, SimulatedNetwork, with_more_packets
from .packets import advance
from .percentiles import LatencyHistogram

_EVENTS_PER_SLICE = 1_000_000  # Python notices Ctrl-C between slices.


class Sender:
    """A network, and the packets sent into it so far."""

    def __init__(self, network: SimulatedNetwork, groups: Groups) -> None:
        self._network, self.groups = network, groups
        self._log = np.empty(_EVENTS_PER_SLICE, DELIVERY)

    @property
    def sent(self) -> int:
        return int(self._network.state[0]["sent"])

    def send(self, packets: int, latencies: LatencyHistogram | None = None) -> Records:
        """Send more packets, and return each group's tally of those that finished meanwhile."""
        tally, until = np.zeros(len(self.groups.share), TALLY), self.sent + packets
        while self.sent < until:
            if self._network.state[0]["spare"] == NONE:
                self._network = with_more_packets(self._network)
            advance(self._network, tally, self._log, until)
            if latencies:
                latencies.add(self._log[: self._network.state[0]["logged"]])
        return tally

    def packets_to_settle(self, tally: Records) -> float:
        """Estimate how many packets are sent while the queues settle and a packet gets through.

        The slowest twentieth is overlooked, or one queue in a datacentre would hold up the rest.
        """
        return float((self._settling() + self._transit(tally)) * self._network.rate_so_far[-1])

    def loss_burst(self) -> float:
        """Estimate how many packets a queue may lose between filling up and draining again."""
        inflow, outflow, room, _ = self._queue_figures()
        bursts = (inflow + outflow) / np.maximum(abs(inflow - outflow), outflow / room)
        return float(bursts.max(initial=1.0) * max(self._network.stops["worth"].mean(), 1.0))

    def _settling(self) -> float:
        inflow, outflow, room, waited = self._queue_figures()
        if not waited.any():
            return 0.0
        # The slowest mode of a random walk between two walls, and the time to drift to the far one.
        diffusion = 4 * np.sqrt(inflow * outflow) * np.sin(np.pi / (2.0 * room + 2)) ** 2
        decay = (np.sqrt(inflow) - np.sqrt(outflow)) ** 2 + diffusion
        filling = np.divide(
            room, inflow - outflow + room * diffusion, np.zeros(len(room)), where=inflow > outflow
        )
        return float(np.quantile(4 / decay + filling, 0.95, weights=waited, method="inverted_cdf"))

    def _transit(self, tally: Records) -> float:
        # Where nothing was delivered, the way through takes at least the time so far. But a stream
        # may be too thin to show in a tally, and then no packet has taken longer than the oldest.
        network = self._network
        unknown = network.state[0]["clock"] if network.is_plain else network.packets["age"].max()
        transit = np.full(len(tally), unknown)
        np.divide(tally["latency"], tally["weight"], transit, where=tally["weight"] > 0)
        weights = None if network.is_plain else self.groups.share
        return float(np.quantile(transit, 0.95, weights=weights, method="inverted_cdf"))

    def _queue_figures(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each used queue's arrival rate so far, service rate, length and time waited."""
        queues, clock = self._network.queues, self._network.state[0]["clock"]
        queues = queues[queues["work"] > 0]
        outflow = queues["speed"] * (queues["arrivals"] / queues["work"])
        return queues["arrivals"] / clock, outflow, queues["room"].astype(float), queues["waited"]
