"""Constructs a placement anywhere between the least energy and a full datacentre."""

import numpy as np

from ...arrays import Ints
from .edit import Edit
from .guide import Guide
from .packing import MAX_WINDOW

# Past this share of the capacity, instances stay in order of worth, so the least go unplaced.
_SURELY_PACKS = 0.85
_FEW_SERVICES = 30
_MANY_SERVICES = 1_000
_WINDOWS = (6, 12, 24, 40)
_SAMPLE = 400
_SHARE_SPREAD_OUT = 0.06


def construct(guide: Guide, fill: float, seed: int) -> Ints:
    """Return a layout whose instances take the share `fill` of the capacity that is to spare."""
    random = np.random.default_rng(seed)
    services = _instances(guide, fill, random)
    if 0 < fill < 1 and random.random() < _SHARE_SPREAD_OUT:
        # For networks that dense packing congests.
        origins = random.integers(guide.engine.network.server_count, size=len(services))
        layout = guide.engine.decode(np.column_stack([~services, origins]).astype(np.int32).ravel())
        if not guide.lacks_instances(layout):
            return layout
    tour = choose_tour(guide, random, guide.allocation.bulk[services].sum())
    window = int(np.clip(choose_window(guide, random) * random.lognormal(0, 0.3), 4, MAX_WINDOW))
    edit = Edit(guide, guide.sketch_of(services), random)
    edit.pack(tour, window)
    if guide.lacks_instances(edit.layout()):
        edit = Edit(guide, guide.sketch_of(services), random)
        edit.pack_tightly(tour)
    edit.polish(_first_effort(guide, edit))
    return edit.layout()


def choose_window(guide: Guide, random: np.random.Generator) -> int:
    """With few services a trial's winner is luck, and would hang on the nodes' order: use all."""
    if len(guide.engine.services) < _FEW_SERVICES:
        return _WINDOWS[random.integers(len(_WINDOWS))]
    return packing_window(guide)


def packing_window(guide: Guide) -> int:
    """The number of waiting VNFs that packs a sample of the services most cheaply.

    More give a tighter fit, and fewer keep each chain closer together. The first call also works
    out the rest of the guide and loads the kernels.
    """

    def cost(window: int) -> float:
        sample = np.arange(min(len(guide.engine.services), _SAMPLE))
        edit = Edit(guide, guide.sketch_of(sample), np.random.default_rng(0))
        edit.pack(guide.tours[0], window)
        estimate = edit.polish(_first_effort(guide, edit))
        # A server is worth more than its power where the datacentre is full.
        estimate += 0.5 * guide.typical_power * np.count_nonzero(edit.draft.hosts["count"])
        return estimate / max(len(edit.layout()), 1)

    if guide.window is None:
        guide.window = min(_WINDOWS, key=cost)
    return guide.window


def choose_tour(guide: Guide, random: np.random.Generator, share: float) -> Ints:
    """Return a tour whose first servers, with that `share` of the capacity, are good to use."""
    tour = guide.tours[random.integers(len(guide.tours))]
    capacity = guide.engine.network.capacity[tour]
    reluctance = guide.server_power[tour] / np.maximum(capacity, 1e-200)
    if random.random() < 0.25 or reluctance.min() == reluctance.max():
        return tour
    by_merit = np.argsort(reluctance, kind="stable")
    enough = np.searchsorted(capacity[by_merit].cumsum(), 1.03 * share * capacity.sum())
    is_spare = reluctance > reluctance[by_merit[min(enough, len(tour) - 1)]]
    return tour[np.argsort(is_spare, kind="stable")]


def _instances(guide: Guide, fill: float, random: np.random.Generator) -> Ints:
    """Return the service of each instance: those that the rules need, then the best others."""
    allocation = guide.allocation
    floor = allocation.floor_with(caution=random.exponential(1.0))
    if allocation.bulk @ floor > max(_SURELY_PACKS, allocation.bulk @ allocation.floor):
        floor = allocation.floor
    extras, _ = allocation.ranked_extras(floor, latency_share=random.beta(0.7, 0.7))
    extras = allocation.affordable(floor, extras)
    bulk = allocation.bulk[extras]
    needed = random.permutation(np.repeat(np.arange(len(floor)), floor))
    services = np.append(needed, extras[bulk.cumsum() - bulk / 2 <= fill * bulk.sum()])
    if len(floor) > _MANY_SERVICES:
        # In service order, every later pass over the layout reads the catalogue straight through.
        packs = int(np.searchsorted(allocation.bulk[services].cumsum(), _SURELY_PACKS))
        services[: max(min(packs, int(0.95 * len(services))), len(needed))].sort()
    return services


def _first_effort(guide: Guide, edit: Edit) -> int:
    """A large network gets less for each VNF, so that its first population comes soon."""
    per_slot = min(20, 0.5 + 100_000 / guide.engine.network.server_count)
    return 1_000 + int(per_slot * len(edit.draft.slots))
