"""What the guided operators know of a problem, and their way from a sketch to a layout."""

import threading
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Ints, records, starts_of
from ...catalogue import NO_NODE
from ...selection.cached import Nearby, new_nearby
from ...selection.room import new_room
from ..engine import Engine
from .allocation import Allocation
from .draft import CHANGE, HOST, PRICES, SLOT, Draft
from .editing import UNPLACED, complete_draft, open_draft, polish_draft, write_layout
from .exchange import MOST_MOVED
from .packing import WAITING, Packing
from .tours import server_tours

# A VNF is scarce if less than this share of the servers can take it.
_SCARCE = 0.5
_WINDOWS = (6, 12, 24, 40)
_SAMPLE = 400


class Guide:
    """Works out each thing when it is first needed. After `prepare`, threads may share it."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._thread = threading.local()

    def prepare(self) -> None:
        """Work everything out, and load the kernels."""
        Edit(
            self, self.sketch_of(np.zeros(self.window, int)[:0]), np.random.default_rng(0)
        ).layout()

    @cached_property
    def window(self) -> int:
        """The number of waiting VNFs that packs a sample of the services most cheaply.

        More give a tighter fit, and fewer keep each chain closer together.
        """
        services = np.arange(min(len(self.allocation.floor), _SAMPLE))

        def cost(window: int) -> float:
            edit = Edit(self, self.sketch_of(services), np.random.default_rng(0))
            edit.complete(self.tours[0], window)
            slots = len(edit.draft.slots)
            return edit.polish(np.arange(slots), 10 * slots, 0.0)

        return min(_WINDOWS, key=cost)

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
        catalogue = self.engine.catalogue
        sizes = np.column_stack([catalogue.vnfs["size"], catalogue.extra_sizes])
        usual = np.quantile(
            np.column_stack([catalogue.capacity, catalogue.extra_capacity]), _SCARCE, axis=0
        )
        few_allowed = catalogue.allowed.mean(axis=1) < 1
        return (sizes > usual).any(axis=1) | few_allowed[catalogue.vnfs["needs"]]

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
        """The energy that further instances would spend to take a unit off one service's badness."""
        used, worth = self._marginal_gains
        marginal = np.interp(self.allocation.bulk @ counts, used, worth)
        return float(self.typical_power * len(self.server_power) / marginal)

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
        return {"slots": space.slots[:slots], **space.arrays}, space.nearby


class Edit:
    """One sketch on its way to a layout, at prices drawn around those of its place on the front."""

    def __init__(self, guide: Guide, sketch: Ints, random: np.random.Generator) -> None:
        self._guide, self._length = guide, len(sketch)
        engine, allocation = guide.engine, guide.allocation
        table, relaxation = engine.catalogue.services, allocation.relaxation
        services = ~sketch[sketch < 0]
        counts = np.bincount(services, minlength=len(table))
        price = guide.price_of_badness(counts) * np.exp(random.normal(0, TUNE["price_sd"]))
        prices = records(
            PRICES,
            1,
            latency=0.5 * price / allocation.latency_range,
            loss=0.5 * price / allocation.loss_range,
            overrun=100 * guide.typical_power / max(allocation.least_in_network.mean(), 1e-200),
            cohesion=guide.typical_power * TUNE["cohesion"] * random.random(),
            congestion=1 + random.exponential(TUNE["congestion"]),
        )
        in_vnfs = relaxation.latency[
            relaxation.start[:-1] + np.clip(counts, 1, allocation.most) - 1
        ]
        space, self._nearby = guide.workspace(len(sketch) + len(services))
        self.draft = Draft(
            slack=table["max_latency"]
            - in_vnfs
            - allocation.least_in_network * prices["congestion"],
            prices=prices,
            random=random.integers(2**63, size=1),
            catalogue=engine.catalogue,
            fabric=engine.fabric,
            routes=engine.scorer.routes,
            **space,
        )
        open_draft(self.draft, sketch, counts, allocation.floor.copy())

    def complete(
        self,
        tour: Ints,
        window: int,
        thrift: float = 1.0,
        is_tight: bool = False,
        from_ingress: bool = False,
    ) -> None:
        """Place what is waiting. `thrift` scales the price of capacity left unused."""
        guide = self._guide
        space_price = thrift * guide.typical_power / (guide.engine.network.capacity.mean() or 1.0)
        packing = Packing(
            tour,
            guide.nearest_server,
            guide.is_scarce,
            np.zeros(window, WAITING),
            float(space_price),
            bool(is_tight),
            bool(from_ingress),
        )
        complete_draft(self.draft, self._nearby, packing)

    def polish(self, focus: Ints, trials: int, temperature: float) -> float:
        """Try exchanges around some slots. The temperature is in units of a server's power.

        Return the estimated cost of the result.
        """
        guide, moved = self._guide, np.zeros(MOST_MOVED, np.int64)
        heat = float(temperature * guide.typical_power)
        trials = trials if len(focus) else 0
        return polish_draft(
            self.draft, self._nearby, guide.nearest_server, focus, moved, int(trials), heat
        )

    def layout(self) -> Ints:
        layout = np.empty(self._length, np.int32)
        return layout[: write_layout(self.draft.slots, layout)]


import json, os

TUNE = dict(
    price_sd=0.7,
    cohesion=0.1,
    congestion=0.5,
    window=24,
    thrift=1.0,
    ctrials=5,
    ctemp=0.0,
    spread=0.06,
    trials=2000,
    temp=0.01,
    per=20,
    step=0.03,
    p_polish=4,
    p_resize=4,
    p_repack=1,
    p_shake=0.5,
    p_fresh=0.2,
    p_scatter=0.3,
)
TUNE.update(json.loads(os.environ.get("TUNE", "{}")))
