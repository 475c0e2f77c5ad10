"""The three objectives, and which differences in them count."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..arrays import Floats
from ..units.readable import readable

OBJECTIVES = ("latency", "loss", "energy")
# Nobody can measure a smaller loss, so all below it are equal wherever placements are compared.
NEGLIGIBLE_LOSS = 1e-9
NEGLIGIBLE_TEXT = "< 1e-9"
_LOSS = OBJECTIVES.index("loss")


def comparable_loss(loss: float) -> float:
    """Return the loss, or 0 if it is negligible."""
    return 0.0 if loss < NEGLIGIBLE_LOSS else loss


def comparable(objectives: Floats) -> Floats:
    """Return a copy of rows that begin with the objectives, with each negligible loss as 0."""
    rows = np.array(objectives, float)
    losses = rows[..., _LOSS]
    losses[losses < NEGLIGIBLE_LOSS] = 0.0
    return rows


def loss_text(loss: float, digits: int = 4) -> str:
    """Return a loss as people should read it. Files and JSON hold the exact figure."""
    return NEGLIGIBLE_TEXT if loss < NEGLIGIBLE_LOSS else f"{loss:.{digits}g}"


def figures_text(
    objectives: Iterable[float], units: Mapping[str, str], digits: tuple[int, int, int]
) -> tuple[str, str, str]:
    """Return a latency, a loss and an energy as people should read them."""
    latency, loss, energy = objectives
    return (
        readable(latency, units.get("latency"), digits[0]),
        loss_text(loss, digits[1]),
        readable(energy, units.get("energy"), min(digits[2], 5) if units else digits[2]),
    )
