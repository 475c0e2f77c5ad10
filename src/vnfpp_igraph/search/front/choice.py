"""Chooses from a front: its extremes, and the placement that an engineer would pick."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Floats
from ...model.objectives import COST, LATENCY, LOSS, OBJECTIVES, comparable, figure_text, loss_text

# Operators begin to mind a loss at about this size. Far below it, even a hundredfold gain is small.
_TOLERATED_LOSS = 1e-3
# A quarter of the loss is worth as much as half of the latency or of the energy.
_LOSS_WEIGHT = 0.5
_TINY = np.finfo(float).tiny


def extremes(objectives: Floats) -> list[int]:
    """Return the row that is least in each objective. Of equals, the cheapest, then the fastest."""
    points = comparable(objectives)
    return [_least(column, points) for column in points.T]


def recommended(objectives: Floats) -> int:
    """Return the row from which every move gives up more, in percent, than it gains.

    That is the least product of the objectives, so neither units nor other rows sway the choice.
    """
    points = comparable(objectives)
    latency, loss, cost = points.T[OBJECTIVES]
    # Lost against delivered: a network that drops most packets is quick and frugal, but useless.
    odds = (loss + _TOLERATED_LOSS) / np.maximum(1 - loss, _TINY)
    logs = np.log(np.maximum([latency, odds, cost], _TINY))
    return _least(logs[0] + _LOSS_WEIGHT * logs[1] + logs[2], points)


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
