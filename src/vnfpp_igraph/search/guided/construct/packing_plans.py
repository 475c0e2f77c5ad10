"""Plans for placing waiting VNFs."""

import numpy as np
from numpy.random import Generator

from ....arrays import Floats, Ints
from ..context import Context
from ..prices import draw_prices
from ..revision import Revision, revise
from ..steps.filling import MAX_WINDOW

_WINDOWS = (6, 12, 24, 40)
_FEW_SERVICES = 30
_SAMPLE = 400
_FEW_DOMAINS = 12
# Comparing servers for each VNF is affordable up to about this many servers. Beyond, it is
# only done where the traffic of gateways may fill links.
_MANY_SERVERS = 2_000


def dense_plan(context: Context, random: Generator, share: float) -> Revision:
    """Weigh a tight fit against short routes and low power, for that `share` of the capacity."""
    window = _choose_window(context, random) * random.lognormal(0, 0.3)
    is_tied_down = context.links_may_bind and len(context.engine.catalogue.gateways) > 0
    compares = is_tied_down or len(context.server_cost) <= _MANY_SERVERS
    return Revision(
        tour=_choose_tour(context, random, share),
        from_gateways=random.random() < 0.7,
        breadth=context.parameters.breadth if compares else 0,
        window=0 if context.has_pools else int(min(max(window, 4), MAX_WINDOW)),
        space_price=context.parameters.space_price * context.typical_cost,
    )


def tight_plan(context: Context, random: Generator, effort: int) -> Revision:
    """Have only the fit in mind, and spend some effort on what is left over."""
    tour = context.tours[random.integers(len(context.tours))]
    return Revision(
        tour=tour,
        window=MAX_WINDOW,
        largest_first=random.random() < 0.7,
        space_price=context.parameters.tight_space_price * context.typical_cost,
        repacking=effort,
        servers=random.permutation(tour),
    )


def servers_near(context: Context, servers: Ints, count: int, random: Generator) -> Ints:
    """Draw some of the servers that lie close together."""
    is_wanted = np.zeros(len(context.server_cost), bool)
    is_wanted[servers] = True
    tour = context.tours[random.integers(len(context.tours))]
    ordered = tour[is_wanted[tour]]
    return random.permutation(np.roll(ordered, random.integers(len(ordered)))[:count])


def first_effort(context: Context, genes: int) -> int:
    """A large network gets less for each VNF, so that its first population comes soon."""
    scale = min(1, 0.025 + 5_000 / len(context.server_cost))
    return int(context.parameters.first_effort_per_vnf * (50 + scale * genes))


def packing_window(context: Context) -> int:
    """The number of waiting VNFs that packs a sample of the services most cheaply.

    More give a tighter fit, and fewer keep each chain closer together. The first call also works
    out the rest of the context and loads the kernel.
    """

    def cost(window: int) -> float:
        unplaced = context.unplaced_instances(np.arange(min(len(context.engine.services), _SAMPLE)))
        prices = draw_prices(
            context, context.counts_in(unplaced), "marginal", np.random.default_rng(0)
        )
        space_price = context.parameters.space_price * context.typical_cost
        window = 0 if context.has_pools else window  # Filling knows nothing of pools.
        plan = Revision(tour=context.tours[0], window=window, space_price=space_price)
        plan.effort, plan.trust = first_effort(context, len(unplaced)), 0.9
        layout = revise(context, unplaced, prices, plan, seed=0)
        state = context.workspace().state
        # A server is worth more than its power where the datacentre is full.
        in_use = np.count_nonzero(state.hosts["count"])
        return (state.totals[0]["cost"] + 0.5 * context.typical_cost * in_use) / max(len(layout), 1)

    if context.window is None:
        context.window = min(_WINDOWS, key=cost)
    return context.window


def _choose_window(context: Context, random: Generator) -> int:
    """With few services a trial's winner is luck, and would hang on the nodes' order: use all."""
    if len(context.engine.services) < _FEW_SERVICES:
        return _WINDOWS[random.integers(len(_WINDOWS))]
    return packing_window(context)


def _choose_tour(context: Context, random: Generator, share: float) -> Ints:
    """Return a tour whose first servers, with that `share` of the capacity, are good to use."""
    tour = context.tours[random.integers(len(context.tours))]
    footprint, scenarios = context.server_footprint[tour], context.carried.scenarios
    if 0 < scenarios.domains <= _FEW_DOMAINS:
        return _through_each(tour, scenarios.domain_of[tour], footprint, 1.03 * share)
    power_per_footprint = context.server_cost[tour] / np.maximum(footprint, 1e-200)
    if random.random() < 0.25 or power_per_footprint.min() == power_per_footprint.max():
        return tour
    by_merit = np.argsort(power_per_footprint, kind="stable")
    enough = np.searchsorted(footprint[by_merit].cumsum(), 1.03 * share * footprint.sum())
    is_spare = power_per_footprint > power_per_footprint[by_merit[min(enough, len(tour) - 1)]]
    return tour[np.argsort(is_spare, kind="stable")]


def _through_each(tour: Ints, domain: Ints, footprint: Floats, share: float) -> Ints:
    """Start with that share of each failure domain in turn, so that none holds too much."""
    is_spare = np.zeros(len(tour), bool)
    for is_in in domain == np.unique(domain)[:, None]:
        before = footprint[is_in].cumsum() - footprint[is_in]
        is_spare[is_in] = before > share * footprint[is_in].sum()
    return tour[np.lexsort((domain, is_spare))]
