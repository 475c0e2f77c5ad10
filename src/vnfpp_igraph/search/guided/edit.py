"""The way from a sketch to a layout. A sketch is a layout in which servers may be `UNPLACED`."""

import numpy as np

from ...arrays import Ints, records
from .draft import PRICES, Draft
from .edit_kernels import complete_draft, open_draft, polish_draft, write_layout
from .exchange import MOST_MOVED
from .guide import Guide
from .packing import MAX_WINDOW, WAITING, Packing

_NO_GENES = np.zeros(0, np.int32)
# In units of a server's power: for a whole server left unused, and for one that is quite full.
_SPACE_PRICE, _TIGHT_SPACE_PRICE = 0.8, 1e3
_MOST_COHESION = 0.1


class Edit:
    """One sketch being worked on, at prices drawn around those of its place on the front.

    `frozen` is the rest of the layout, if any; its servers take no more VNFs. A thread works on one
    edit at a time.
    """

    def __init__(
        self, guide: Guide, sketch: Ints, random: np.random.Generator, frozen: Ints = _NO_GENES
    ) -> None:
        self._guide, self._random, self._length = guide, random, len(sketch)
        engine, allocation = guide.engine, guide.allocation
        own_counts = guide.counts_in(sketch)
        counts = own_counts + guide.counts_in(frozen)
        price = guide.price_of_badness(counts) * random.lognormal(0, 0.7)
        prices = records(
            PRICES,
            1,
            latency=0.5 * price / allocation.latency_range,
            loss=0.5 * price / allocation.loss_range,
            overrun=100 * guide.typical_power / max(allocation.least_in_network.mean(), 1e-200),
            cohesion=guide.typical_power * random.uniform(0, _MOST_COHESION),
            congestion=1 + random.exponential(0.5),
        )
        in_vnfs = allocation.relaxation.latency[allocation.rows_for(counts)]
        in_servers = allocation.least_in_network * prices["congestion"]
        space, self._nearby = guide.workspace(len(sketch) + int(own_counts.sum()))
        self.draft = Draft(
            slack=allocation.table["max_latency"] - in_vnfs - in_servers,
            prices=prices,
            random=random.integers(2**63, size=1),
            catalogue=engine.catalogue,
            fabric=engine.fabric,
            routes=engine.scorer.routes,
            **space,
        )
        open_draft(self.draft, sketch, counts, allocation.floor.copy())
        self.draft.room.free[frozen[frozen >= 0]] = -np.inf

    def pack(self, tour: Ints, window: int) -> None:
        """Place what is waiting, weighing a tight fit against short routes and low power."""
        self._complete(tour, window, _SPACE_PRICE, False, self._random.random() < 0.7)

    def pack_tightly(self, tour: Ints) -> None:
        """Place what is waiting, with only the fit in mind."""
        self._complete(tour, MAX_WINDOW, _TIGHT_SPACE_PRICE, self._random.random() < 0.7, False)

    def polish(self, effort: int, temperature: float = 0.0, focus: Ints | None = None) -> float:
        """Try exchanges around the slots in `focus`, or all. Return the estimated cost after them.

        The temperature is in units of a server's power.
        """
        guide = self._guide
        focus = np.arange(len(self.draft.slots)) if focus is None else focus
        return polish_draft(
            self.draft,
            self._nearby,
            guide.nearest_server,
            focus,
            np.zeros(MOST_MOVED, np.int64),
            int(effort) if len(focus) else 0,
            float(temperature * guide.typical_power),
        )

    def layout(self) -> Ints:
        layout = np.empty(self._length, np.int32)
        return layout[: write_layout(self.draft.slots, layout)]

    def _complete(
        self, tour: Ints, window: int, space_price: float, largest_first: bool, from_ingress: bool
    ) -> None:
        guide = self._guide
        packing = Packing(
            tour,
            guide.nearest_server,
            guide.is_scarce,
            np.zeros(window, WAITING),
            float(space_price * guide.typical_power / (guide.engine.network.capacity.mean() or 1)),
            largest_first,
            from_ingress,
        )
        complete_draft(self.draft, self._nearby, packing)
