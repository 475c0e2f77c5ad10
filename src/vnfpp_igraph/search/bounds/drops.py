"""How much the network can drop: a queue that is offered little, whatever the placement, cannot.

A node loses no more than its queue would at the most that any placement can offer it.

- A leg passes a node at most once, so no node is offered more than all the legs carry.
  Interchangeable switches, such as the spines of a hall, divide that equally.
- If no route can cross a node, it sees only the legs that end at it or at the servers that hang
  from it. Those carry at most the traffic of the gateways there, and of the VNFs that bring the
  most traffic for their size, filling that capacity. A pooled VNF counts as having no size.

A *host* is a server that neither relays nor is a gateway. A leg keeps at least the share that is
left after the worst host twice and every other node once. All traffic is counted after the
`traffic_ratio` of the VNFs before it.

A feasible placement keeps each link within `--max-utilisation`, so a link loses no more than its
queue would at that load. No route weighs more than twice the heaviest from the first node, which
limits its number of links. A leg keeps what is left after that many of the worst.
"""

from itertools import pairwise

import numpy as np

from ...arrays import Floats, records
from ...problem.catalogue import NO_NODE
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from .outline import Outline
from .stages import ROUNDING, legs_before, queue_loss

_LEVELS = 32
_NEGLIGIBLE_LOSS = 1e-3
_PRICES = np.geomspace(0.01, 10, 16)


class Drops:
    """The shares of its traffic that a leg is sure to keep.

    *Hosts* are the servers that neither relay nor are gateways, so all their traffic is that of
    their own VNFs. `past_hosts` allows for links and the other nodes only, and `per_leg` for all.
    """

    def __init__(self, problem: Problem, outline: Outline) -> None:
        self._catalogue = catalogue = problem.catalogue
        table, service = catalogue.services, catalogue.vnfs["service"]
        queues, rate = problem.fabric.node_queues, table["arrival_rate"]
        before = legs_before(catalogue)
        # By VNF: whether a leg leads to it, and how many begin or end at its server.
        self._is_fed = before > 0
        sends_on = before < catalogue.legs[service]
        self._visits = self._is_fed.astype(int) + sends_on
        arriving = rate[service] * catalogue.vnfs["gain"]
        self._leaving = sends_on * arriving * catalogue.vnfs["traffic_ratio"]
        self._traffic = self._is_fed * arriving + self._leaving
        # A copy of a pool can take the traffic of any number of VNFs.
        self._demand = catalogue.demand * (catalogue.vnfs["pool"] == NO_POOL)[:, None]
        on_legs = rate * table["has_entry"] + np.bincount(service, self._leaving)

        at_gateways = np.zeros(len(queues))
        for end, flow in [
            (table["ingress"], rate),
            (table["egress"], self._leaving[table["first_vnf"] + table["length"] - 1]),
            (catalogue.sources["node"], catalogue.sources["rate"]),
        ]:
            is_given = end != NO_NODE
            np.add.at(at_gateways, problem.fabric.queue_of[end[is_given]], flow[is_given])
        offered = self._most_offered(outline, at_gateways, on_legs.sum()) / queues["members"]
        passed = 1 - queue_loss(catalogue, queues, offered)
        is_host = outline.is_dead_end & queues["is_server"] & (at_gateways == 0)
        self._hosts, self._peak = queues[is_host], offered[is_host].max(initial=0.0)
        self.past_hosts = float(passed[~is_host].prod()) * _kept_by_links(problem, on_legs)
        self.per_leg = self.past_hosts * float(passed[is_host].min(initial=1.0)) ** 2

    def _most_offered(self, outline: Outline, at_gateways: Floats, on_legs: float) -> Floats:
        """By class: every leg, or if no route can cross it, those that end at or just behind it."""
        catalogue, count = self._catalogue, len(at_gateways)
        own = np.zeros((count, 1 + catalogue.capacity.shape[1]))
        own[:, 0], own[: len(catalogue.capacity), 1:] = at_gateways, catalogue.capacity
        dead_end, neighbour = outline.stubs()
        behind = own.copy()
        np.add.at(behind, neighbour, own[dead_end] * ~outline.is_dead_end[neighbour, None])
        ways_on = np.bincount(outline.links.ravel(), minlength=count)
        ways_on -= np.bincount(neighbour, minlength=count)
        hosted = [self._most_hosted(n, capacity) for n, capacity in enumerate(behind[:, 1:].T)]
        ending = np.where(ways_on <= 1, behind[:, 0] + np.min(hosted, axis=0), np.inf)
        return np.minimum(ending, on_legs) / ROUNDING

    def _most_hosted(self, resource: int, capacity: Floats) -> Floats:
        """Fill each capacity with the VNFs that bring the most traffic for their demand."""
        demand = self._demand[:, resource]
        order = np.argsort(demand / np.maximum(self._traffic, 1e-200))
        filled, brought = (np.append(0, each[order].cumsum()) for each in (demand, self._traffic))
        return np.interp(capacity / ROUNDING + 1e-300, filled, brought)

    def most_saved_at_hosts(self, charge: Floats, slope: Floats) -> float:
        """The most that drops at hosts can take off the sum of some charges, one for each VNF.

        A charge falls no faster than its traffic, nor than `slope` times the log of that.
        A host that drops some share is offered at least a certain load, so its VNFs bring more
        than their part of that load. At any price on this excess, then, it is safe to let each
        VNF pick the share that saves most.
        """
        if not self._peak:
            return 0.0
        catalogue = self._catalogue
        table, service = catalogue.services, catalogue.vnfs["service"]
        last = (table["first_vnf"] + table["length"] - 1)[service]
        later_charge, later_slope = (s[last] - s for s in (charge.cumsum(), slope.cumsum()))

        def saved(loss: float) -> Floats:
            log = -np.log1p(-loss) if loss < 1 else 1e100
            own = np.minimum(charge * loss, slope * log) * self._is_fed
            lost = 1 - (1 - loss) ** self._visits
            return own + np.minimum(later_charge * lost, later_slope * self._visits * log)

        largest = np.maximum(catalogue.capacity.max(axis=0), 1e-200)
        resource = np.argmin([self._most_hosted(n, most) for n, most in enumerate(largest)])
        part = self._demand[:, resource] * ROUNDING / largest[resource]
        # What a VNF sends on has already passed its host once.
        returning = self._is_fed * self._leaving
        loads, losses = self._levels()
        prices = _PRICES[:, None] * charge.sum() / self._traffic.sum()
        best = np.tile(saved(losses[0]), (len(prices), 1))
        for load, (least, most) in zip(loads, pairwise(losses), strict=False):
            excess = self._traffic - least * returning - part * load
            np.maximum(best, saved(most) + prices * excess, out=best)
        return float(min(best.sum(axis=1).min(), saved(losses[-1]).sum()))

    def _levels(self) -> tuple[Floats, Floats]:
        """Return rising loads, from where a host begins to drop, and the most it drops at each."""
        weakest = {name: self._hosts[name].min() for name in ("service_rate", "queue_length")}

        def losses(levels: Floats) -> Floats:
            queues = records(self._hosts.dtype, len(levels), **weakest)
            return queue_loss(self._catalogue, queues, levels)

        levels = self._peak * np.geomspace(1e-4, 1, 1000)
        calm = levels[max(np.count_nonzero(losses(levels) < _NEGLIGIBLE_LOSS) - 1, 0)]
        levels = np.geomspace(calm, self._peak, _LEVELS)
        return levels, losses(levels)


def _kept_by_links(problem: Problem, on_legs: Floats) -> float:
    """The share of a leg that its links pass, since none is over the limit on utilisation."""
    catalogue, network, fabric = problem.catalogue, problem.network, problem.fabric
    links = fabric.queues[len(fabric.access) :: 2]
    if not len(links):
        return 1.0
    everything = on_legs @ catalogue.services["packet_size"] / links["members"]
    offered = np.minimum(everything, catalogue.max_utilisation * links["service_rate"])
    passed = np.sort(1 - queue_loss(catalogue, links, offered / ROUNDING**2))
    # No route weighs more than one by way of node 0, which limits how many links it has.
    weight = np.ones(len(network.links)) if network.weight is None else network.weight
    heaviest = 2 * max(network.graph.distances(0, weights=weight.tolist())[0]) * (1 + 1e-6)
    most_links = min(np.count_nonzero(np.sort(weight).cumsum() <= heaviest), len(fabric.access) - 1)
    return float(passed[:most_links].prod())
