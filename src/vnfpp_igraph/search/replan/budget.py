"""A budget of moves, and what the operators can afford within it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Flags, Ints, Records
from ...problem.layout import instance_starts, placed_columns, services_in, stop_positions
from ..engine import Engine
from ..guided.parameters import Parameters
from ..guided.state.records import BUDGET

# The prices of a move are shares of the price of exceeding a limit, which is 100 for each service's
# power and latency. The least keeps any from being made for nothing.
_LEAST_PRICE, _MOST_PRICE = 1e-6, 1e-2
_LEAST_THRIFT = 0.35


@dataclass(frozen=True, eq=False)
class Budget:
    """At most `limit` moves, for a search that sets out from the layout `start`."""

    engine: Engine
    parameters: Parameters
    limit: int
    start: Ints
    pinned_genes: Ints  # of the paths of pinned services with pools, which start every layout
    move_price: float | None = None  # as a share of a limit's, where it is not to be drawn

    @cached_property
    def thrift(self) -> float:
        """The share of the usual work that a child gets: less where few of many VNFs may move."""
        if self.move_price or len(self.start) <= self.parameters.most_opened:
            return 1.0
        return min(max(2 * self.limit / len(self.start), _LEAST_THRIFT), 1.0)

    def allows(self, layout: Ints) -> bool:
        return self.engine.moves(layout)[0] <= self.limit

    def terms(self, prices: Records, seed: int) -> Records:
        """Draw what a move costs in one revision."""
        random, scale = np.random.default_rng(seed), float(prices["overrun"][0])
        if self.move_price:
            first = last = scale * self.move_price
        else:
            first = scale * _MOST_PRICE * (_LEAST_PRICE / _MOST_PRICE) ** random.random() ** 2
            last = scale * _LEAST_PRICE
            last *= (first / last) ** random.random() ** 2
        return np.array([(self.limit, first, last)], BUDGET)

    def moves_to_empty(self, layout: Ints) -> tuple[int, Ints]:
        """Return the moves to spare, and by server those that emptying it would take."""
        moves, weight = self._weights(layout)
        at_home, servers = weight > 0, self.engine.network.server_count
        return self.limit - moves, np.bincount(layout[at_home], weight[at_home], servers).astype(
            int
        )

    def servers_within(self, layout: Ints, servers: Ints) -> Ints:
        """The first few of some servers, all of whose VNFs could move."""
        spare, moves = self.moves_to_empty(layout)
        servers = servers[moves[servers] <= spare]
        return servers[moves[servers].cumsum() <= spare]

    def exchange_within(self, layout: Ints, is_removed: Flags, added: Ints) -> tuple[Flags, Ints]:
        """Of the instances to remove and the services to add one of, those that it allows."""
        if not is_removed.any():
            return is_removed, added
        moves, weight = self._weights(layout)
        cost, spare = np.add.reduceat(weight, instance_starts(layout)), self.limit - moves
        is_removed = is_removed & (cost <= spare)
        is_removed &= (cost == 0) | ((cost * is_removed).cumsum() <= spare)
        most = self.engine.catalogue.services["max_instances"]
        kept = np.bincount(services_in(layout)[~is_removed], minlength=len(most))
        return is_removed, added[(kept + np.bincount(added, minlength=len(most)) <= most)[added]]

    def _weights(self, layout: Ints) -> tuple[int, Ints]:
        """Return the moves, and by gene those that taking it away would add."""
        moves, is_home = self.engine.moves(layout)
        weight, problem = is_home.astype(np.int64), self.engine.problem
        if problem.tables.is_pinned.any():
            is_pinned = problem.tables.is_pinned[
                problem.inputs.first_vnf[placed_columns(layout)[1]]
            ]
            weight[stop_positions(layout)] *= np.where(
                is_pinned, self.engine.homes.most_moves + 1, 1
            )
        return moves, weight
