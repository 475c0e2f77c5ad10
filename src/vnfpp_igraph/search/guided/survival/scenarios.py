"""What failures take away. Each distinct set of servers and gateways is a scenario."""

from functools import cached_property

import numpy as np

from ....arrays import Flags, Floats, Ints, records, starts_of
from ....model.queues import waits_and_losses
from ....problem.pools import NO_POOL
from ....problem.problem import Problem
from ....verify.failures.elements import Element, elements_of
from ....verify.failures.remains import Remains
from ..state.records import OUTSIDE

# The part of its `max_loss` that a chain with pools leaves to its own VNFs.
_OWN_LOSS = 0.4
_BISECTIONS = 40


class Scenarios:
    """Scenario 0 takes nothing. With nothing to survive, there are no `elements`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network, kinds = problem, problem.network, problem.options.survive
        self.elements = elements_of(network, kinds, "--survive") if kinds else []
        self.effects = [self._remains.effect(element.damage) for element in self.elements]
        is_stop = np.arange(network.node_count) < network.server_count
        is_stop[problem.catalogue.gateways] = True
        known, rows, largest = {b"": 0}, [np.zeros((0, 3), np.int64)], 0
        self.of_element: list[int] = []
        for effect in self.effects:
            taken = np.column_stack([effect.outside, effect.part])[is_stop[effect.outside]]
            if taken.tobytes() not in known:
                rows.append(np.column_stack([taken, np.full(len(taken), len(known))]))
            self.of_element.append(known.setdefault(taken.tobytes(), len(known)))
            if not len(effect.cut_services):
                largest = max(largest, int(np.count_nonzero(taken[:, 0] < network.server_count)))
        self.count, (node, part, scenario) = len(known), np.concatenate(rows).T
        queue = problem.fabric.queue_of[node]
        order = np.argsort(queue, kind="stable")
        self.outside = records(OUTSIDE, len(order), scenario=scenario[order], part=part[order])
        queues = len(problem.fabric.access) if kinds else 0
        self.start = starts_of(np.bincount(queue, minlength=queues))
        # How many parts like the largest that can fail the servers make; 0 if none can.
        self.domains = max(round(network.server_count / largest), 2) if largest else 0

    @cached_property
    def _remains(self) -> Remains:
        return Remains(self.problem)

    @cached_property
    def number_of(self) -> dict[Element, int]:
        return {element: number for number, element in enumerate(self.elements)}

    def links_left(self, element: int) -> Flags:
        return ~self._remains.cut_links(self.elements[element].damage)

    @cached_property
    def domain_of(self) -> Ints:
        """By server: the scenario that takes it with the most others."""
        servers = self.problem.network.server_count
        scenario = self.outside["scenario"][: self.start[servers]]
        server = np.repeat(np.arange(servers), np.diff(self.start[: servers + 1]))
        size = np.bincount(scenario)[scenario]
        order, domain = np.argsort(np.where(size < servers, size, 0)), np.zeros(servers, int)
        domain[server[order]] = scenario[order]
        return domain

    def with_spare(self, counts: Ints) -> Ints:
        """By service: the instances that leave so many if they are spread evenly, and some fail."""
        spare = -(-counts // (self.domains - 1)) if self.domains else 0
        return counts + spare * self.problem.tables.is_protected

    @cached_property
    def most_shares(self) -> Floats:
        """By service: the share that one instance can take within `max_load` and `max_loss`."""
        table, vnfs = self.problem.catalogue.services, self.problem.catalogue.vnfs
        vnfs = vnfs[vnfs["pool"] == NO_POOL]
        offered = table["arrival_rate"][vnfs["service"]] * vnfs["gain"]
        allowed = table["max_loss"] * np.where(table["has_pools"], _OWN_LOSS, 0.999)
        low, high = np.zeros(len(table)), np.minimum(table["max_share"], 1.0)
        for step in range(_BISECTIONS):
            middle = (low + high) / 2 if step else high
            losses = waits_and_losses(offered * middle[vnfs["service"]], vnfs)[1]
            is_within = np.bincount(vnfs["service"], losses, len(table)) <= allowed
            low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
        return np.maximum(low, 1e-9)
