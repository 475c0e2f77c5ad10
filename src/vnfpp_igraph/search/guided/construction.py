"""Constructs a placement anywhere between the least energy and a full datacentre."""

import numpy as np

from ...arrays import Ints
from .guide import TUNE, Edit, Guide
from .packing import MAX_WINDOW

# Instances beyond this share of the capacity are packed in order of worth, so the least go unplaced.
_SURELY_PACKS = 0.85


def construct(guide: Guide, fill: float, seed: int) -> Ints:
    """Return a layout whose instances take the share `fill` of the capacity that is to spare."""
    random, allocation = np.random.default_rng(seed), guide.allocation
    floor = allocation.floor_with(random.exponential(1.0))
    if allocation.bulk @ floor > max(_SURELY_PACKS, allocation.bulk @ allocation.floor):
        floor = allocation.floor
    extras, _ = allocation.ranked_extras(floor, random.beta(0.7, 0.7))
    extras = allocation.affordable(floor, extras)
    bulk = allocation.bulk[extras]
    extras = extras[bulk.cumsum() - bulk / 2 <= fill * bulk.sum()]
    needed = random.permutation(np.repeat(np.arange(len(floor)), floor))
    services = np.append(needed, extras)

    tour = choose_tour(guide, random, allocation.bulk[services].sum(), may_spread=0 < fill < 1)
    window = int(np.clip(guide.window * np.exp(random.normal(0, 0.3)), 4, MAX_WINDOW))
    from_ingress = random.random() < 0.7
    edit = Edit(guide, guide.sketch_of(services), random)
    edit.complete(tour, window, TUNE["thrift"], from_ingress=from_ingress)
    if lacks_instances(guide, edit.layout()):
        edit = Edit(guide, guide.sketch_of(services), random)
        edit.complete(tour, MAX_WINDOW, thrift=1e3, is_tight=random.random() < 0.7)
    slots = len(edit.draft.slots)
    edit.polish(np.arange(slots), TUNE["ctrials"] * slots + 500, TUNE["ctemp"])
    return edit.layout()


def lacks_instances(guide: Guide, layout: Ints) -> bool:
    least = guide.allocation.table["min_instances"]
    return bool((np.bincount(~layout[layout < 0], minlength=len(least)) < least).any())


def choose_tour(guide: Guide, random: np.random.Generator, share: float, may_spread: bool) -> Ints:
    """Return a tour whose first servers, with that `share` of all capacity, are good ones to use."""
    tour = guide.tours[random.integers(len(guide.tours))]
    capacity = guide.engine.network.capacity[tour]
    if may_spread and random.random() < TUNE["spread"]:
        # Fewer servers to a switch, for networks where dense packing congests it.
        reluctance = random.random(len(tour))
    else:
        reluctance = guide.server_power[tour] / np.maximum(capacity, 1e-200)
        if random.random() < 0.25 or reluctance.min() == reluctance.max():
            return tour
    by_merit = np.argsort(reluctance, kind="stable")
    enough = np.searchsorted(capacity[by_merit].cumsum(), 1.03 * share * capacity.sum())
    is_spare = reluctance > reluctance[by_merit[min(enough, len(tour) - 1)]]
    return tour[np.argsort(is_spare, kind="stable")]
