"""The making of one child: its parent, its prices, and the effort that it may spend."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Ints, Records
from ...problem.layout import paths_in
from .context import Context
from .prices import OVERRUN, Aim, draw_prices
from .revision import Revision, revise

# The steps that pay where rules bind, and their shares.
_RESHAPING = {
    "relocate": 3.0,
    "swap": 4.0,
    "move_chain": 1.0,
    "move_instance": 3.0,
    "replace_server": 0.3,
    "add_instance": 0.7,
    "drop_instance": 1.0,
}
_FOR_POOLS = {"reweigh": 1.5, "move_station": 0.3, "resize_pool": 0.3}
_FOR_SOURCES = {"move_peers": 0.5}


@dataclass
class Child:
    """`boost` multiplies the usual effort."""

    context: Context
    layout: Ints
    random: Generator
    aim: Aim = "marginal"
    boost: float = 1.0

    @cached_property
    def paths(self) -> Ints:
        return paths_in(self.layout)

    @cached_property
    def counts(self) -> Ints:
        return self.context.counts_in(self.layout)

    @cached_property
    def prices(self) -> Records:
        return draw_prices(self.context, self.counts, self.aim, self.random)

    @cached_property
    def pool_loads(self) -> Floats:
        """By pool: how fully to load a copy. It is mostly as in the parent, and never less."""
        levels, random = self.context.pool_loads.levels, self.random
        if len(levels) == 1:
            return levels[0]
        if self.context.engine.problem.options.survive:  # Its loads do not show what failures need.
            return levels[random.integers(len(levels))]
        drawn = levels[random.integers(len(levels)) if random.random() < 0.5 else 0]
        return np.minimum(np.maximum(drawn, self.context.fullest_copies(self.layout)), levels[-1])

    def priced_pool_loads(self) -> Floats:
        """By pool: how fully to load a copy, for what this child would pay for one."""
        context, prices = self.context, self.prices[0]
        vnf = context.engine.catalogue.pools["vnf"]
        server = prices["copies"] + context.server_cost.mean() * self.random.random()
        copy_cost = context.measures.copy_price[vnf] + server * context.measures.footprint[vnf]
        loads = context.pool_loads.best_value(copy_cost, prices["latency"], prices["loss"])
        levels = context.pool_loads.levels
        return np.minimum(loads, levels[self.random.integers(len(levels))])

    def gains_at(self, rows: Ints) -> Floats:
        """What the last instance gains at some rows of the relaxation, for its footprint."""
        allocation, share = self.context.allocation, self._latency_share
        gains = allocation.mixed_cost(share, rows - 1) - allocation.mixed_cost(share, rows)
        return (gains + 1e-12) * self._luck[allocation.relaxation.service[rows]]

    @cached_property
    def _latency_share(self) -> float:
        return self.random.beta(0.7, 0.7)

    @cached_property
    def _luck(self) -> Floats:
        """By service, over its footprint: mostly a little noise, and now and then nothing but."""
        noise = 0.02 * np.exp(5 * self.random.random() ** 2)
        return self.random.lognormal(0, noise, len(self.counts)) / self.context.allocation.footprint

    @property
    def effort(self) -> int:
        return int(self.boost * self.thrift * self.context.usual_effort(len(self.paths)))

    @property
    def thrift(self) -> float:
        return self.context.budget.thrift if self.context.budget else 1.0

    def revised(self, layout: Ints, plan: Revision, roles: Ints | None = None) -> Ints:
        if self.context.has_pools and plan.pool_loads is None:
            plan.pool_loads = self.pool_loads
        seed = int(self.random.integers(2**63))
        return revise(self.context, layout, self.prices, plan, seed, roles)

    def anneal(self, plan: Revision, steps: dict[str, float], effort: int, vnfs: int) -> Revision:
        """Have a plan end in annealing. Heat only helps where there is the effort to cool again."""
        parameters, (heat, trust) = self.context.parameters, self.random.random(2).tolist()
        plan.steps, plan.effort, plan.holds_servers = steps, effort, self.aim == "held"
        heat = heat**2 if self.boost > 1 else heat  # An end of the front is cold already.
        time_to_cool = min(effort / max(vnfs, 1) / parameters.effort_per_vnf / 2, 1)
        plan.heat, plan.trust = heat * parameters.most_heat * time_to_cool, 1 - trust**4
        return plan

    def in_rounds(self, plan: Revision, effort: int, vnfs: int) -> Revision:
        """Have a plan end in rounds of annealing that may break limits, and change any count."""
        context, parameters, random = self.context, self.context.parameters, self.random
        self.anneal(plan, reshaping_steps(context), effort, vnfs)
        per_round = max(vnfs, 1) * log_between(random, parameters.round_effort_per_vnf)
        plan.rounds, plan.growth = max(round(effort / per_round), 1), parameters.penalty_growth
        if vnfs <= parameters.most_overfilled:
            plan.leniency = log_between(random, parameters.soft_price) / OVERRUN
        plan.among_used = random.uniform(0.3, 0.9)
        temperature = context.typical_cost * log_between(random, parameters.temperature)
        plan.least_temperature = temperature * min(effort / per_round, 1.0)
        plan.leeway = context.typical_cost * parameters.leeway * random.random()
        for guidance in ("cohesion", "room"):  # Closing by force needs little of it.
            self.prices[guidance] *= 0.3
        self.prices["full_link"] = context.typical_cost * parameters.link_price * random.random()
        self.prices["kept_guidance"] = 0.01
        self.prices["margin"] = 10 ** random.uniform(-6, -2.5)
        return plan


def reshaping_steps(context: Context) -> dict[str, float]:
    steps = _RESHAPING | _FOR_POOLS if context.has_pools else _RESHAPING
    return steps | _FOR_SOURCES if len(context.engine.catalogue.sources) else steps


def log_uniform(random: Generator, bound: float) -> int:
    return int(bound ** random.random())


def log_between(random: Generator, bounds: tuple[float, float]) -> float:
    return bounds[0] * (bounds[1] / bounds[0]) ** random.random()
