"""The front as a matplotlib plot."""

from typing import TYPE_CHECKING

from ..errors import InputError
from ..search.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = {"least latency": "v", "least loss": "D", "least energy": "s", "recommended": "o"}
# The same rule as the page's: a figure that spans this ratio gets a logarithmic scale, which
# tells nothing apart below this share of its largest value.
_LOG_RATIO, _LOG_FLOOR = 30, 1e-6


def plot_front(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Plot energy against latency, coloured by loss, on `ax` or a new figure. Return the axes."""
    from matplotlib.colors import LogNorm, Normalize

    if not isinstance(result, Result):
        raise InputError("result must be a Result, from solve or read_run.")
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    latency, loss, energy = result.objectives.T
    norm = Normalize(0, loss.max() or 1)
    if loss.max() > _LOG_RATIO * loss.min():
        norm = LogNorm(max(loss.min(), _LOG_FLOOR * loss.max()), loss.max(), clip=True)
    points = ax.scatter(energy, latency, c=loss, norm=norm, s=18)
    ax.figure.colorbar(
        points, ax=ax, label="Packet loss", extend="min" if loss.min() < norm.vmin else "neither"
    )
    for title, row in result._highlights().items():
        ax.plot(
            energy[row],
            latency[row],
            _MARKERS[title],
            color="crimson" if title == "recommended" else "black",
            fillstyle="none",
            markersize=11,
            label=f"{title} (id {row})",
        )
    if latency.max() > _LOG_RATIO * latency.min():
        ax.set_yscale("log")
    ax.set(xlabel="Energy (mean power)", ylabel="Mean latency")
    ax.legend()
    return ax
