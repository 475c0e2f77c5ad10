"""The front as a matplotlib plot."""

from typing import TYPE_CHECKING

from ..arrays import Floats
from ..errors import InputError
from ..model.objectives import COST, NEGLIGIBLE_LOSS, NEGLIGIBLE_TEXT, OBJECTIVES
from ..search.front.result import Result
from ..units.readable import money, readable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colorbar import Colorbar
    from matplotlib.colors import Normalize

_MARKERS = {
    "least latency": "v",
    "least loss": "D",
    "least energy": "s",
    "least cost": "s",
    "recommended": "o",
}
_TITLES = {"energy": "Energy (mean power)", "cost": "Cost a year"}
# The same rule as the page's: a figure that spans this ratio gets a logarithmic scale, which
# tells nothing apart below this share of its largest value.
_LOG_RATIO, _LOG_FLOOR = 30, 1e-6


def plot_front(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Plot latency against energy or cost, coloured by loss, on `ax` or new axes. Return them."""
    if not isinstance(result, Result):
        raise InputError("result must be a Result, from solve or read_run.")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    latency, loss, cost = result.objectives.T[OBJECTIVES]
    third = result._problem.objectives[COST]
    norm = _loss_scale(loss)
    points = ax.scatter(cost, latency, c=loss, norm=norm, s=18)
    key = ax.figure.colorbar(
        points, ax=ax, label="Packet loss", extend="min" if loss.min() < norm.vmin else "neither"
    )
    if loss.min() < NEGLIGIBLE_LOSS == norm.vmin:
        _name_the_floor(key, loss.max())
    for title, row in result._highlights().items():
        ax.plot(
            cost[row],
            latency[row],
            _MARKERS[title],
            color="crimson" if title == "recommended" else "black",
            fillstyle="none",
            markersize=11,
            label=f"{title} (id {row})",
        )
    if latency.max() > _LOG_RATIO * latency.min():
        ax.set_yscale("log")
    ax.set(xlabel=_TITLES[third], ylabel="Mean latency")
    for axis, name in ((ax.xaxis, third), (ax.yaxis, "latency")):
        if unit := result._problem.units.get(name):
            _label_in_unit(axis, unit)
    if third == "cost":
        ax.xaxis.set_major_formatter(lambda value, _: money(value))
        ax.locator_params(axis="x", nbins=6)
    ax.legend()
    return ax


def _label_in_unit(axis: "Axis", unit: str) -> None:
    """The points stay in base units, so that a caller can add their own."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_formatter(lambda value, _: readable(value, unit))
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))  # The labels are wide.


def _loss_scale(loss: Floats) -> "Normalize":
    from matplotlib.colors import LogNorm, Normalize

    least, most = loss.min(), loss.max()
    if most <= NEGLIGIBLE_LOSS:
        return Normalize(NEGLIGIBLE_LOSS, 1, clip=True)
    if least < NEGLIGIBLE_LOSS or most > _LOG_RATIO * least:
        return LogNorm(max(least, _LOG_FLOOR * most, NEGLIGIBLE_LOSS), most, clip=True)
    return Normalize(0, most)


def _name_the_floor(key: "Colorbar", most: float) -> None:
    above = [tick for tick in key.get_ticks() if 2 * NEGLIGIBLE_LOSS < tick <= most]
    labels = [NEGLIGIBLE_TEXT, *(f"{tick:.0e}".replace("e-0", "e-") for tick in above)]
    key.set_ticks([NEGLIGIBLE_LOSS, *above], labels=labels)
    key.minorticks_off()
