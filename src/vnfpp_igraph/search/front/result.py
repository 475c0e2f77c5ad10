"""The front that a search found, and help in choosing from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...checks import checked_number
from ...errors import InfeasibleError, InputError, counted
from ...limits import MAX_NUMBER
from ...model.objectives import (
    COST,
    LATENCY,
    LOSS,
    NEGLIGIBLE_LOSS,
    OBJECTIVE_COUNT,
    OBJECTIVES,
    comparable,
    cost_of,
    figure_text,
)
from ...model.scoring import SERVERS_ON
from ...network.network import Network
from ...problem.layout import placement_of, services_in
from ...problem.placement import Placement
from ...problem.problem import Problem
from ...problem.services import Service, stated_price
from ...problem.unapplied import Unapplied, unapplied_in, unapplied_lines
from ...units.quantities import POWER, TIME, Measure, checked_quantity, unit_of
from ...units.readable import money, readable
from ...verify.bill import Bill, bill_of
from ...verify.evaluation import Evaluation, Model
from ..bounds import Bounds
from ..engine import Engine
from ..feasibility import listed
from ..settings import Settings
from .choice import Preferences, extremes, recommended, trade_off
from .gains import gains_text, running_evaluation


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Feasible placements, none better than another in all of latency, loss and energy.

    They are numbered from 0 by rising energy: `result[i]` is the placement whose figures are
    `result.objectives[i]`. Those are exact, but losses below 1e-9 count as equal in every choice.
    Where cost is minimised, it takes the place of energy. Further objectives follow those three.

    After a re-planning, `running` scores and checks the running placement as it stands today, and
    `moves[i]` counts the moves to `result[i]`. Otherwise they and `max_moves` are None.
    """

    objectives: Floats
    bounds: Bounds
    evaluations: int
    setup_seconds: float
    search_seconds: float
    _settings: Settings | None  # None if the caller ran the algorithm
    _preferences: Preferences
    _problem: Problem
    _layouts: Sequence[Ints]
    _servers_on: Ints
    _instances: Ints
    # Rows of evaluations so far, hypervolume, and the least latency, loss and energy.
    _history: Floats
    running: Evaluation | None = None
    moves: Ints | None = None
    _energy: Floats | None = None  # where it is not an objective
    _further: Sequence[str] = ()  # the names of the caller's own objectives
    _algorithm: str | None = None  # the name of the caller's own

    @property
    def seed(self) -> int | None:
        return self._settings.seed if self._settings else None

    @property
    def max_moves(self) -> int | None:
        return self._problem.replanning.max_moves

    @property
    def unapplied(self) -> list[Unapplied]:
        """What the file of services asked for in words that are no key."""
        return unapplied_in(self._problem)

    @property
    def _network(self) -> Network:
        return self._problem.network

    @property
    def _services(self) -> Sequence[Service]:
        return self._problem.services

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """Each placement's latency, loss and energy, and with an option for money its cost."""
        problem = self._problem
        columns = dict(zip(problem.objectives, self.objectives.T[OBJECTIVES], strict=True))
        if self._energy is not None:
            cost = columns.pop("cost")
            columns |= {"energy": self._energy, "cost": cost}
        elif prices := problem.prices:
            pairs = zip(self._layouts, columns["energy"], strict=True)
            columns["cost"] = np.array([cost_of(prices, problem.pools, *pair) for pair in pairs])
        return columns

    def _figures_of(self, row: int) -> dict[str, float]:
        return {name: float(column[row]) for name, column in self._columns.items()}

    def _bill(self, row: int) -> Bill | None:
        prices, energy = self._problem.prices, float(self._columns["energy"][row])
        return bill_of(self._problem, prices, self._layouts[row], energy) if prices else None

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
        max_latency: float | str | None = None,
        max_loss: float | None = None,
        max_energy: float | str | None = None,
        max_cost: float | str | None = None,
    ) -> Placement:
        """Return the recommended placement: the best value of those within the budgets."""
        return self[
            self.knee_id(
                max_latency=max_latency, max_loss=max_loss, max_energy=max_energy, max_cost=max_cost
            )
        ]

    def knee_id(
        self,
        *,
        max_latency: float | str | None = None,
        max_loss: float | None = None,
        max_energy: float | str | None = None,
        max_cost: float | str | None = None,
    ) -> int:
        """Return the number of the recommended placement. Budgets narrow the choice.

        It weighs relative gains, and pays little for latency and loss far inside what services
        allow. A budget is a number, as in `objectives`, or text with a unit,
        such as `"5 ms"` or `"3 kW"`.
        """
        within = np.ones(len(self), bool)
        budgets = {
            "latency": self._budget(max_latency, "max_latency", TIME),
            "loss": max_loss,
            "energy": self._budget(max_energy, "max_energy", POWER),
            "cost": stated_price(max_cost),
        }
        for name, budget in budgets.items():
            if budget is None:
                continue
            if (column := self._columns.get(name)) is None:
                raise InputError(
                    "These placements have no cost. Solve with --minimise cost or --energy-price."
                )
            if name == "loss":
                column = np.where(column < NEGLIGIBLE_LOSS, 0.0, column)
            least, most = column[within].min(), 1.0 if name == "loss" else MAX_NUMBER
            if least > checked_number(budget, f"max_{name}", most=most):
                among = "" if within.all() else " within the other budgets"
                text = (
                    money
                    if name == "cost"
                    else partial(readable, unit=self._problem.units.get(name))
                )
                raise InfeasibleError(
                    f"No placement keeps {name} within {text(budget)}; the least{among} "
                    f"is {text(least)}. Raise the budget."
                )
            within &= column <= budget
        return int(np.flatnonzero(within)[recommended(self.objectives[within], self._preferences)])

    def _budget(self, budget: float | str | None, name: str, measure: Measure) -> float | None:
        if budget is None:
            return None
        value = checked_quantity(budget, name, measure)
        if measure is TIME and unit_of(value) and not self._problem.has_units:
            raise InputError(
                f"{name} is {budget!r}, but this problem has no units. Give a plain number, in "
                "the unit of time of its rates."
            )
        is_bare_text = isinstance(budget, str) and value and not unit_of(value)
        if measure is TIME and is_bare_text and self._problem.has_units:
            raise InputError(
                f"{name} is {value:g} with no unit, but this problem has units. "
                f"Write it like {value:g}ms."
            )
        return float(value)

    def _extremes(self) -> dict[str, int]:
        """The row that is least in each objective, and in energy if that is not one."""
        least = dict(zip(self._problem.objectives, extremes(self.objectives), strict=False))
        return least if self._energy is None else least | {"energy": int(self._energy.argmin())}

    def _highlights(self) -> dict[str, int]:
        rows = self._extremes()
        least = {f"least {name}": rows[name] for name in self._problem.objectives}
        return {**least, "recommended": self.knee_id()}

    def _trade_off(self) -> str:
        problem = self._problem
        return trade_off(self.objectives, self.knee_id(), problem.objectives, problem.units)

    def _gap_percent(self) -> dict[str, float]:
        """How far each lower bound lies below the least found, in percent of that."""
        names = list(self._extremes())
        least = comparable(np.array([self._columns[name].min() for name in names]))
        bounds = comparable(np.array([getattr(self.bounds, name) for name in names]))
        gaps = 100 * (least - bounds).clip(min=0) / np.where(least > 0, least, 1.0)
        return dict(zip(names, gaps.tolist(), strict=True))

    def _bound_rows(self) -> tuple[list[float], list[float]]:
        """The lower bound on each objective, and its estimate."""
        bounds, names = vars(self.bounds), self._problem.objectives
        return [bounds[n] for n in names], [bounds.get(f"{n}_estimate", bounds[n]) for n in names]

    def __repr__(self) -> str:
        names = self._problem.objectives
        lines = [
            f"{counted(len(self), 'placement')} from {self._origin()}",
            f"{'':14}{'id':>5}{'latency':>12}{'loss':>12}{names[COST]:>13}"
            f"{'servers on':>12}{'instances':>11}",
        ]
        for title, row in self._highlights().items():
            lines.append(
                f"{title:14}{row:5}{self._cells(self.objectives[row, OBJECTIVES])}"
                f"{self._servers_on[row]:12,}{self._instances[row]:11,}"
            )
        if (today := self.running) and not np.isnan(today.latency):
            lines.append(f"{'running':19}{self._cells(getattr(today, n) for n in names)}")
        least, estimate = map(self._cells, self._bound_rows())
        lines.append(f"{'lower bound':19}{least}")
        gaps = "{:11.1f}%{:11.1f}%{:12.1f}%".format(*map(self._gap_percent().get, names))
        lines.append(f"{'gap':19}{gaps}  (the most that the least could fall)")
        lines.append(f"{'estimate':19}{estimate}  (the bound, if only VNFs drop packets)")
        for name, column in zip(self._further, self.objectives.T[OBJECTIVE_COUNT:], strict=True):
            lines.append(
                f"The least {name} is {column.min():.6g}, in placement {column.argmin()}; the "
                f"recommended has {column[self.knee_id()]:.6g}."
            )
        return "\n".join(
            [*lines, self._trade_off(), *self._gains(), *unapplied_lines(self.unapplied)]
        )

    def _origin(self) -> str:
        if self._settings is None:
            return counted(self.evaluations, "solution")
        return f"{self.evaluations:,} evaluations in {self.search_seconds:.1f} s (seed {self.seed})"

    def _gains(self) -> list[str]:
        if self.running is None or self.moves is None or self.max_moves is None:
            return []
        rows = self._highlights().items()
        points = {
            title: (self.objectives[row, OBJECTIVES], int(self.moves[row])) for title, row in rows
        }
        return ["", gains_text(self.running, self._problem.objectives, points, self.max_moves)]

    def _cells(self, objectives: Iterable[float]) -> str:
        pairs = zip(self._problem.objectives, objectives, strict=True)
        texts = (figure_text(name, value, self._problem.units, 4) for name, value in pairs)
        return "{:>12}{:>12} {:>12}".format(*texts)


def checked_result(
    engine: Engine,
    problem: Problem,
    genotypes: Sequence[Ints],
    scores: Floats,
    further: Floats | None = None,
    **facts: Any,
) -> Result:
    """Put a front in order, with any `further` objectives, once the checker has passed it."""
    order = np.lexsort(scores[:, [LOSS, LATENCY, COST]].T)
    layouts, model = [engine.decode(genotypes[row]) for row in order], Model(problem, engine.scorer)
    for layout in layouts:
        if reasons := [violation.message for violation in model.violations(layout)]:
            heading = (
                "The checker refused a placement that the search took for feasible. If a "
                "resumed run's files were edited, restore them; otherwise report this fault."
            )
            raise InfeasibleError(listed(heading, reasons))
    objectives = scores[:, OBJECTIVES]
    return Result(
        objectives=(objectives if further is None else np.hstack([objectives, further]))[order],
        _problem=replace(problem),
        _layouts=layouts,
        _servers_on=scores[order, SERVERS_ON].astype(int),
        _instances=np.array([len(services_in(layout)) for layout in layouts]),
        _energy=None
        if "energy" in problem.objectives
        else np.array([model.details(layout).energy for layout in layouts]),
        running=running_evaluation(model),
        moves=None
        if problem.replanning.running is None
        else np.array([engine.moves(layout)[0] for layout in layouts]),
        **facts,
    )
