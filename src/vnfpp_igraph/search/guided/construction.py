"""Constructs a placement anywhere between the least energy and a full datacentre."""

import numpy as np

from ...arrays import Ints
from .departures import depart
from .guide import Guide
from .packing_plans import dense_plan, first_effort, tight_plan
from .prices import Aim, draw_prices
from .revision import revise

# Past this share of the capacity, instances stay in order of worth, so the least go unplaced.
_SURELY_PACKS = 0.85
_MANY_SERVICES = 1_000
_SHARE_SCATTERED = 0.06
_SHARE_INSERTED = 0.1
_SHARE_ELASTIC = 0.3


def construct(guide: Guide, fill: float, seed: int) -> Ints:
    """Return a layout whose instances take the share `fill` of the capacity that is to spare."""
    budget = guide.budget
    # Where all the running VNFs may move, half of the members start afresh.
    if budget and (fill == 0 or seed % 2 or budget.limit < guide.engine.homes.all_gone):
        return depart(guide, budget, fill, seed)
    random = np.random.default_rng(seed)
    services = _instances(guide, fill, random)
    if 0 < fill < 1 and random.random() < _SHARE_SCATTERED:
        # For networks that dense packing congests.
        layout = guide.from_random_origins(services, random)
        if not guide.lacks_instances(layout):
            return layout
    sketch = guide.sketch_of(services)
    has_gateways = len(guide.engine.catalogue.gateways) > 0
    aim: Aim = "marginal"
    if has_gateways and random.random() < _SHARE_ELASTIC:
        aim = "thrifty" if random.random() < 0.5 else "hasty"
    prices = draw_prices(guide, guide.counts_in(sketch), aim, random)
    effort = first_effort(guide, len(sketch))
    dense = dense_plan(guide, random, guide.allocation.bulk[services].sum())
    if dense.breadth and random.random() < _SHARE_INSERTED:
        dense.window = 0
    for plan in (dense, tight_plan(guide, random, 4 * effort)):
        plan.effort, plan.trust = effort, 0.9
        layout = revise(guide, sketch, prices, plan, int(random.integers(2**63)))
        if not guide.lacks_instances(layout):
            break
    return layout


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
