"""The front that a search found, and help in choosing from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..arrays import Floats, Ints
from ..checks import checked_number
from ..errors import InfeasibleError, InputError
from ..limits import MAX_NUMBER
from ..network.network import Network
from ..problem.layout import placement_of
from ..problem.placement import Placement
from ..problem.services import Service
from .bounds import Bounds
from .settings import Settings

OBJECTIVES = ("latency", "loss", "energy")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Feasible placements, none better than another in all of latency, loss and energy.

    They are numbered from 0 by rising energy: `result[i]` is the placement whose figures are
    `result.objectives[i]`.
    """

    objectives: Floats
    bounds: Bounds
    evaluations: int
    setup_seconds: float
    search_seconds: float
    _settings: Settings
    _network: Network
    _services: Sequence[Service]
    _layouts: Sequence[Ints]
    _servers_on: Ints
    _instances: Ints
    # Rows of evaluations so far, hypervolume, and the least latency, loss and energy.
    _history: Floats

    @property
    def seed(self) -> int:
        return self._settings.seed

    def __len__(self) -> int:
        return len(self.objectives)

    def __getitem__(self, index: int) -> Placement:
        if not isinstance(index, Integral):
            raise InputError(f"The placement's number is {index!r}; give one whole number.")
        number = range(len(self))[index]
        return placement_of(self._layouts[number], self._network, self._services)

    def __iter__(self) -> Iterator[Placement]:
        return (self[number] for number in range(len(self)))

    def knee(
        self,
        *,
        max_latency: float | None = None,
        max_loss: float | None = None,
        max_energy: float | None = None,
    ) -> Placement:
        """Return the recommended placement: the best balanced of those within the budgets."""
        return self[self.knee_id(max_latency=max_latency, max_loss=max_loss, max_energy=max_energy)]

    def knee_id(
        self,
        *,
        max_latency: float | None = None,
        max_loss: float | None = None,
        max_energy: float | None = None,
    ) -> int:
        """Return the number of the placement nearest to the best of every objective.

        Each objective is scaled by its range on the whole front. Budgets narrow the choice.
        """
        within = np.ones(len(self), bool)
        budgets = (max_latency, max_loss, max_energy)
        for name, column, budget in zip(OBJECTIVES, self.objectives.T, budgets, strict=True):
            if budget is None:
                continue
            least, most = column[within].min(), 1.0 if name == "loss" else MAX_NUMBER
            if least > checked_number(budget, f"max_{name}", most=most):
                among = "" if within.all() else " within the other budgets"
                raise InfeasibleError(
                    f"No placement keeps {name} within {budget:g}; the least{among} is "
                    f"{least:.6g}. Raise the budget."
                )
            within &= column <= budget
        spread = np.ptp(self.objectives, axis=0)
        gaps = (self.objectives - self.objectives.min(axis=0)) / np.where(spread > 0, spread, 1.0)
        return int(np.where(within, np.linalg.norm(gaps, axis=1), np.inf).argmin())

    def _highlights(self) -> dict[str, int]:
        least = self.objectives.argmin(axis=0).tolist()
        extremes = {f"least {name}": row for name, row in zip(OBJECTIVES, least, strict=True)}
        return {**extremes, "recommended": self.knee_id()}

    def __repr__(self) -> str:
        lines = [
            f"{len(self):,} placement{'s' * (len(self) != 1)} from {self.evaluations:,} "
            f"evaluations in {self.search_seconds:.1f} s (seed {self.seed})",
            f"{'':14}{'id':>5}{'latency':>12}{'loss':>12}{'energy':>13}"
            f"{'servers on':>12}{'instances':>11}",
        ]
        for title, row in self._highlights().items():
            lines.append(
                f"{title:14}{row:5}{_figures(*self.objectives[row])}"
                f"{self._servers_on[row]:12,}{self._instances[row]:11,}"
            )
        bounds = self.bounds
        estimate = _figures(bounds.latency_estimate, bounds.loss, bounds.energy_estimate)
        lines.append(f"{'lower bound':19}{_figures(bounds.latency, bounds.loss, bounds.energy)}")
        lines.append(f"{'estimate':19}{estimate}  (if nodes lose nothing)")
        return "\n".join(lines)


def _figures(latency: float, loss: float, energy: float) -> str:
    return f"{latency:12.4g}{loss:12.4g} {energy:12.7g}"
