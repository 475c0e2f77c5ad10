"""Chooses from a front: its extremes, and the placement that an engineer would pick."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median_low
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...model.objectives import COST, LATENCY, LOSS, OBJECTIVES, comparable, figure_text, loss_text
from ...problem.problem import Problem

# Operators begin to mind a loss, and a latency in seconds, at about these sizes.
_TOLERATED_LOSS, _TOLERATED_LATENCY = 1e-3, 1e-3
# A quarter of the loss is worth as much as half of the latency or of the cost.
_LOSS_WEIGHT = 0.5
# A service that states a limit has said what it needs. Its whole limit is worth 19% of the cost.
_LIMITED_WEIGHT = 0.25
_TINY = np.finfo(float).tiny


class Preferences(NamedTuple):
    """Latency and loss count on top of an allowance, so that gains far below it are small.

    1% less of such a sum is worth its weight in percent of the cost. The defaults are those of
    every run that stores none.
    """

    latency_allowance: float = 0.0
    latency_weight: float = 1.0
    loss_allowance: float = _TOLERATED_LOSS
    loss_weight: float = _LOSS_WEIGHT


def preferences_for(problem: Problem) -> Preferences:
    """The front has only means, so take the median service's allowances and the mean weights."""
    usual, services = _TOLERATED_LATENCY * problem.has_units, problem.services
    has_limit = [(s.max_latency, s.max_loss) != (None, None) for s in services]
    return Preferences(
        median_low(float(s.max_latency or usual) for s in services),
        fmean(_LIMITED_WEIGHT if is_limited else 1.0 for is_limited in has_limit),
        median_low(max(s.max_loss or 0.0, _TOLERATED_LOSS) for s in services),
        fmean(_LOSS_WEIGHT if s.max_loss is None else _LIMITED_WEIGHT for s in services),
    )


def extremes(objectives: Floats) -> list[int]:
    """Return the row that is least in each objective. Of equals, the cheapest, then the fastest."""
    points = comparable(objectives)
    return [_least(column, points) for column in points.T]


def recommended(objectives: Floats, preferences: Preferences) -> int:
    """Return the row from which every move gives up more, in percent, than it gains.

    That is the least product of the weighed objectives, so other rows do not sway the choice.
    """
    points = comparable(objectives)
    latency, loss, cost = points.T[OBJECTIVES]
    # Lost against delivered: a network that drops most packets is quick and frugal, but useless.
    odds = (loss + preferences.loss_allowance) / np.maximum(1 - loss, _TINY)
    logs = np.log(np.maximum([latency + preferences.latency_allowance, odds, cost], _TINY))
    weighed = preferences.latency_weight * logs[LATENCY] + preferences.loss_weight * logs[LOSS]
    return _least(weighed + logs[COST], points)


def trade_off(objectives: Floats, row: int, names: Sequence[str], units: Mapping[str, str]) -> str:
    """Say in one line what the recommended row gives up against each extreme."""
    points = comparable(objectives[:, OBJECTIVES])
    chosen, least = points[row], points.min(axis=0)
    if (chosen == least).all():
        return "The recommended placement gives up nothing: it is the least in all three."
    ours, theirs = loss_text(chosen[LOSS], 3), loss_text(least[LOSS], 3)
    lost = "the same loss" if ours == theirs else f"a loss of {ours} rather than {theirs}"
    slower, dearer = (_excess(names[i], chosen[i], least[i], units) for i in (LATENCY, COST))
    return f"Against the extremes, the recommended has {slower}, {lost} and {dearer}."


def _excess(name: str, value: float, least: float, units: Mapping[str, str]) -> str:
    if value == least:
        return f"the same {name}"
    if not least:
        return f"{name} of {figure_text(name, value, units, 4)} rather than 0"
    percent = 100 * (value / least - 1)
    if percent >= 99.5:
        return f"{value / least:,.1f} times the {name}"
    return f"{'under 0.1' if percent < 0.1 else f'{percent:.2g}'}% more {name}"


def _least(figures: Floats, points: Floats) -> int:
    return int(np.lexsort([*points.T[[LOSS, LATENCY, COST]], figures])[0])
