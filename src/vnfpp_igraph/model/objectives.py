"""The three objectives, and which differences in them count.

The third is what the problem's tariff charges: energy, or the yearly cost.
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints
from ..problem.layout import copies_in
from ..problem.pools import Pools
from ..problem.tariff import Tariff
from ..units.readable import money, readable

# The first columns of a search's scores. `Problem.objectives` names them.
LATENCY, LOSS, COST = range(3)
OBJECTIVE_COUNT = 3
OBJECTIVES = slice(OBJECTIVE_COUNT)
# Nobody can measure a smaller loss, so all below it are equal wherever placements are compared.
NEGLIGIBLE_LOSS = 1e-9
NEGLIGIBLE_TEXT = "< 1e-9"


def cost_of(tariff: Tariff, pools: Pools, layout: Ints, energy: float) -> float:
    """What a tariff charges for a layout that draws so much power."""
    vnf, server, copies = copies_in(layout, pools)
    for_servers = tariff.per_server[np.unique(server)].sum()
    return float(tariff.per_watt * energy + for_servers + (tariff.per_copy[vnf] * copies).sum())


def comparable_loss(loss: float) -> float:
    """Return the loss, or 0 if it is negligible."""
    return 0.0 if loss < NEGLIGIBLE_LOSS else loss


def comparable(objectives: Floats) -> Floats:
    """Return a copy of rows that begin with the objectives, with each negligible loss as 0."""
    rows = np.array(objectives, float)
    losses = rows[..., LOSS]
    losses[losses < NEGLIGIBLE_LOSS] = 0.0
    return rows


def loss_text(loss: float, digits: int = 4) -> str:
    """Return a loss as people should read it. Files and JSON hold the exact figure."""
    return NEGLIGIBLE_TEXT if loss < NEGLIGIBLE_LOSS else f"{loss:.{digits}g}"


def figure_text(name: str, value: float, units: Mapping[str, str], digits: int = 6) -> str:
    """Return a latency, loss, energy or cost as people should read it."""
    if name == "loss":
        return loss_text(value, digits)
    if name == "cost":
        return money(value)
    if name == "energy":
        digits = 5 if units else 7
    return readable(value, units.get(name), digits)


def figures_text(figures: Mapping[str, float], units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {figure_text(name, x, units)}" for name, x in figures.items())
