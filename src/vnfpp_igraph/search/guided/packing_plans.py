"""Plans for placing waiting VNFs."""

import numpy as np
from numpy.random import Generator

from ...arrays import Ints
from .filling import MAX_WINDOW
from .guide import Guide
from .parameters import PARAMETERS
from .prices import draw_prices
from .revision import Plan, revise

_WINDOWS = (6, 12, 24, 40)
_FEW_SERVICES = 30
_SAMPLE = 400
# Comparing servers for each VNF is affordable up to about this many servers.
_MANY_SERVERS = 2_000


def dense_plan(guide: Guide, random: Generator, share: float) -> Plan:
    """Weigh a tight fit against short routes and low power, for that `share` of the capacity."""
    window = _choose_window(guide, random) * random.lognormal(0, 0.3)
    is_small = len(guide.server_power) <= _MANY_SERVERS
    return Plan(
        tour=_choose_tour(guide, random, share),
        from_gateways=random.random() < 0.7,
        breadth=PARAMETERS.breadth if is_small else 0,
        window=int(min(max(window, 4), MAX_WINDOW)),
        space_price=PARAMETERS.space_price * guide.typical_power,
    )


def tight_plan(guide: Guide, random: Generator, effort: int) -> Plan:
    """Have only the fit in mind, and spend some effort on what is left over."""
    tour = guide.tours[random.integers(len(guide.tours))]
    return Plan(
        tour=tour,
        window=MAX_WINDOW,
        largest_first=random.random() < 0.7,
        space_price=PARAMETERS.tight_space_price * guide.typical_power,
        repacking=effort,
        servers=random.permutation(tour),
    )


def servers_near(guide: Guide, servers: Ints, count: int, random: Generator) -> Ints:
    """Draw some of the servers that lie close together."""
    is_wanted = np.zeros(len(guide.server_power), bool)
    is_wanted[servers] = True
    tour = guide.tours[random.integers(len(guide.tours))]
    ordered = tour[is_wanted[tour]]
    return random.permutation(np.roll(ordered, random.integers(len(ordered)))[:count])


def first_effort(guide: Guide, genes: int) -> int:
    """A large network gets less for each VNF, so that its first population comes soon.

    Where servers relay traffic, filling congests them, and annealing has far more to mend.
    """
    servers = len(guide.server_power)
    scale = min(1, (0.025 + 5_000 / servers) * (1.0 if guide.servers_may_relay else 0.4))
    return int(PARAMETERS.first_effort_per_vnf * (50 + scale * genes))


def packing_window(guide: Guide) -> int:
    """The number of waiting VNFs that packs a sample of the services most cheaply.

    More give a tighter fit, and fewer keep each chain closer together. The first call also works
    out the rest of the guide and loads the kernel.
    """

    def cost(window: int) -> float:
        sketch = guide.sketch_of(np.arange(min(len(guide.engine.services), _SAMPLE)))
        prices = draw_prices(guide, guide.counts_in(sketch), "marginal", np.random.default_rng(0))
        space_price = PARAMETERS.space_price * guide.typical_power
        plan = Plan(guide.tours[0], window=window, space_price=space_price)
        plan.effort, plan.trust = first_effort(guide, len(sketch)), 0.9
        layout = revise(guide, sketch, prices, plan, seed=0)
        state = guide.workspace().state
        # A server is worth more than its power where the datacentre is full.
        in_use = np.count_nonzero(state.hosts["count"])
        return (state.totals[0]["cost"] + 0.5 * guide.typical_power * in_use) / max(len(layout), 1)

    if guide.window is None:
        guide.window = min(_WINDOWS, key=cost)
    return guide.window


def _choose_window(guide: Guide, random: Generator) -> int:
    """With few services a trial's winner is luck, and would hang on the nodes' order: use all."""
    if len(guide.engine.services) < _FEW_SERVICES:
        return _WINDOWS[random.integers(len(_WINDOWS))]
    return packing_window(guide)


def _choose_tour(guide: Guide, random: Generator, share: float) -> Ints:
    """Return a tour whose first servers, with that `share` of the capacity, are good to use."""
    tour = guide.tours[random.integers(len(guide.tours))]
    bulk = guide.server_bulk[tour]
    power_per_bulk = guide.server_power[tour] / np.maximum(bulk, 1e-200)
    if random.random() < 0.25 or power_per_bulk.min() == power_per_bulk.max():
        return tour
    by_merit = np.argsort(power_per_bulk, kind="stable")
    enough = np.searchsorted(bulk[by_merit].cumsum(), 1.03 * share * bulk.sum())
    is_spare = power_per_bulk > power_per_bulk[by_merit[min(enough, len(tour) - 1)]]
    return tour[np.argsort(is_spare, kind="stable")]
