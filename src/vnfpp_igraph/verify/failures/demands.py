"""What the protected traffic asks of the servers, wherever its VNFs are placed."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...problem.catalogue import NO_NODE
from ...problem.pools import NO_POOL
from ...problem.problem import Problem
from ...rules._rule import TOLERANCE
from .remains import Effect


class Demands:
    """A flow is the traffic of one source, or of a service that has none. Sources come first."""

    def __init__(self, problem: Problem) -> None:
        self._problem, catalogue = problem, problem.catalogue
        table, vnfs = catalogue.services, catalogue.vnfs
        whole = np.flatnonzero(catalogue.source_counts == 0)
        self.service = np.append(catalogue.source_service, whole)  # by flow, like the next three
        self.entry = np.append(catalogue.sources["node"], table["ingress"][whole])
        self.egress = table["egress"][self.service]
        rate = np.append(catalogue.sources["rate"], table["arrival_rate"][whole])
        self._share = rate / table["arrival_rate"][self.service]
        self.is_anchored = table["has_entry"] | (table["egress"] != NO_NODE)  # by service
        # By VNF: how many copies its service's traffic fills to the ceiling.
        self._filled = table["arrival_rate"][vnfs["service"]] * vnfs["gain"] / vnfs["service_rate"]
        self._filled /= vnfs["max_load"] * (1 + 2 * TOLERANCE)
        self.suitable, self.set_of = _suitable_sets(problem)

    def flows_left(self, effect: Effect) -> Ints:
        """The protected flows that are not cut off."""
        is_left = self._problem.tables.is_protected[self.service]
        is_left[effect.cut_sources] = False
        return np.flatnonzero(is_left & ~np.isin(self.service, effect.cut_services))

    def shares_left(self, effect: Effect) -> Floats:
        """By service."""
        flows = self.flows_left(effect)
        shares = np.bincount(self.service[flows], self._share[flows], len(self.is_anchored))
        return shares.astype(float)

    def instances(self, shares: Floats | Flags) -> Ints:
        """By service: the fewest that carry these shares of its traffic."""
        catalogue = self._problem.catalogue
        filled = np.where(catalogue.vnfs["pool"] == NO_POOL, self._filled, 0.0)
        most = np.maximum.reduceat(filled, catalogue.services["first_vnf"])
        return np.maximum(np.ceil(np.minimum(most * shares, 2.0**40)), shares > 0).astype(int)

    def copies(self, shares: Floats | Flags) -> Floats:
        """By VNF: likewise. A pool's are at its first VNF."""
        vnfs, kind_of = self._problem.catalogue.vnfs, self._problem.pools.kind_of
        of_pools = np.bincount(kind_of, self._filled * shares[vnfs["service"]], len(vnfs))
        own = self.instances(shares)[vnfs["service"]]
        return np.where(vnfs["pool"] == NO_POOL, own, np.ceil(of_pools))


def _suitable_sets(problem: Problem) -> tuple[Flags, Ints]:
    """The distinct sets of servers on which a VNF could run, and each VNF's set."""
    catalogue, numbers = problem.catalogue, dict[bytes, int]()
    smallest = np.array(
        [catalogue.capacity[mask].min(axis=0, initial=np.inf) for mask in catalogue.allowed]
    )
    # Most VNFs fit on every server of their mask, and are then alike.
    masks = catalogue.vnfs["mask"]
    needs = np.where(catalogue.demand <= smallest[masks], 0.0, catalogue.demand)
    _, examples, kind = np.unique(np.column_stack([masks, needs]), True, True, axis=0)
    sets = [
        numbers.setdefault(problem.tables.suitable_servers(vnf, TOLERANCE).tobytes(), len(numbers))
        for vnf in examples.tolist()
    ]
    return np.array([np.frombuffer(row, bool) for row in numbers]), np.array(sets)[kind.ravel()]
