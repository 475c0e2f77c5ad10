"""What the guided operators know of a problem."""

import threading
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Ints, starts_of
from ...paper.cached import Nearby, new_nearby
from ...problem.catalogue import NO_NODE
from ...problem.room import new_room, with_positions
from ..engine import Engine
from .allocation import Allocation
from .draft import CHANGE, HOST, SLOT, UNPLACED
from .tours import server_tours


class Guide:
    """Works out each thing when it is first needed. Threads may share it."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.window: int | None = None  # see `construction.packing_window`
        self._thread = threading.local()

    @cached_property
    def allocation(self) -> Allocation:
        return Allocation(self.engine.network, self.engine.catalogue)

    @cached_property
    def ends(self) -> Ints:
        """The ingress and egress nodes, once for each use."""
        table = self.engine.catalogue.services
        ends = np.append(table["ingress"], table["egress"])
        return ends[ends != NO_NODE]

    @cached_property
    def tours(self) -> list[Ints]:
        return server_tours(self.engine.network, self.ends)

    @cached_property
    def nearest_server(self) -> Ints:
        """By queue, for those where a leg can end."""
        network = self.engine.network
        nearest = np.arange(len(self.engine.fabric.queues), dtype=np.int32)
        for end in np.unique(self.ends[self.ends >= network.server_count]).tolist():
            reached = (vertex.index for vertex in network.graph.bfsiter(end))
            nearest[self.engine.fabric.queue_of[end]] = next(
                node for node in reached if node < network.server_count
            )
        return nearest

    @cached_property
    def is_scarce(self) -> Flags:
        """By VNF: whether it needs a label that some servers lack, or more than most have."""
        catalogue = self.engine.catalogue
        sizes = catalogue.demand
        usual = np.median(catalogue.capacity, axis=0)
        is_selective = np.any(~catalogue.allowed, axis=1)
        return np.any(sizes > usual, axis=1) | np.take(is_selective, catalogue.vnfs["mask"])

    @cached_property
    def server_power(self) -> Floats:
        """What each server draws when fairly busy."""
        network = self.engine.network
        return (0.2 * network.idle_power + 0.8 * network.active_power)[: network.server_count]

    @cached_property
    def typical_power(self) -> float:
        return float(self.server_power.mean()) or 1.0

    @cached_property
    def _marginal_gains(self) -> tuple[Floats, Floats]:
        allocation = self.allocation
        extras, worth = allocation.ranked_extras(allocation.floor, 0.5)
        used = allocation.bulk @ allocation.floor + np.append(0, allocation.bulk[extras].cumsum())
        worth = np.append(worth, worth[-1:] if len(worth) else 1.0)
        # Even where instances gain nothing, a route's latency is not worth any amount of energy.
        return used, np.maximum(worth, 0.01 * len(allocation.bulk))

    def price_of_badness(self, counts: Ints) -> float:
        """The energy that more instances would spend to take a unit off one service's badness."""
        used, worth = self._marginal_gains
        marginal = np.interp((self.allocation.bulk * counts).sum(), used, worth)
        return float(self.typical_power * len(self.server_power) / marginal)

    def counts_in(self, layout: Ints) -> Ints:
        """The number of instances of each service."""
        return np.bincount(~layout[layout < 0], minlength=len(self.engine.services))

    def lacks_instances(self, layout: Ints) -> bool:
        return bool((self.counts_in(layout) < self.allocation.table["min_instances"]).any())

    def sketch_of(self, services: Ints) -> Ints:
        """An instance for each of the services, with no VNF placed."""
        starts = starts_of(self.engine.catalogue.services["length"][services] + 1)
        sketch = np.full(starts[-1], UNPLACED, np.int32)
        sketch[starts[:-1]] = ~services
        return sketch

    def workspace(self, slots: int) -> tuple[dict[str, Any], Nearby]:
        """This thread's arrays for a draft with so many slots, and its space for searching."""
        engine, space = self.engine, self._thread
        if not hasattr(space, "nearby"):
            space.nearby, space.slots = new_nearby(engine.sites, engine.orders), np.zeros(0, SLOT)
            space.arrays = {
                "room": new_room(engine.catalogue),
                "hosts": np.zeros(len(engine.fabric.queues), HOST),
                "changed": np.zeros(len(engine.fabric.queues), CHANGE),
                "changes": np.zeros(1, np.int64),
            }
        if len(space.slots) < slots:
            space.slots = np.zeros(slots + slots // 4, SLOT)
        space.arrays["room"] = with_positions(space.arrays["room"], engine.catalogue, slots)
        return {"slots": space.slots[:slots], **space.arrays}, space.nearby
