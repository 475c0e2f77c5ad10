"""What a user may say about how a problem is modelled."""

from dataclasses import dataclass, fields
from typing import Any, TypedDict

from ..checks import checked_choice, checked_name, checked_number
from ..errors import InputError, suggestion
from ..limits import MIN_RATE
from ..network.reading.options import TopologyOptions, flag

POWER_MODELS = ("paper", "linear")
HOPS, DELAY = "hops", "delay"
# Links may be oversubscribed on purpose, but 87 is a slip for 87%.
_MOST_UTILISATION = 10.0


class ModelKeywords(TypedDict, total=False):
    """The keywords of every function that scores. `ModelOptions` explains them."""

    route_by: str | None
    max_utilisation: float | str | None
    power_model: str | None
    delay_unit: str | None
    bandwidth_unit: str | None
    bandwidth_attr: str | None
    delay_from_distance: bool | None


@dataclass(frozen=True)
class ModelOptions:
    """Legs follow the least `route_by`: "hops", "delay" or a link attribute.

    No direction of a link may carry more than the share `max_utilisation` of its bandwidth.
    `power_model` is "paper" or "linear". `delay_unit` is that of bare delays and latency limits.
    The last three are as in `read_topology`.
    """

    route_by: str = HOPS
    max_utilisation: float = 1.0
    power_model: str = "paper"
    delay_unit: str | None = None
    bandwidth_unit: str | None = None
    bandwidth_attr: str | None = None
    delay_from_distance: bool = False

    def __post_init__(self) -> None:
        route_by = checked_name(self.route_by, f"The option {flag('route_by')}").strip()
        share: Any = self.max_utilisation
        if (
            isinstance(share, str)
            and share.strip().removesuffix("%").replace(".", "", 1).isdecimal()
        ):
            share = float(share.replace("%", "e-2"))
        if isinstance(share, int | float) and _MOST_UTILISATION < share <= 100:
            raise InputError(
                f"The option {flag('max_utilisation')} is {share:g}, which is {share:g} times the "
                f"bandwidth. Write {share:g}% or {share / 100:g}."
            )
        vars(self).update(
            route_by=route_by.lower() if route_by.lower() in (HOPS, DELAY) else route_by,
            max_utilisation=checked_number(
                share, f"The option {flag('max_utilisation')}", MIN_RATE, _MOST_UTILISATION
            ),
            power_model=checked_choice(str(self.power_model).lower(), "power model", POWER_MODELS),
        )
        self.for_topology()

    @classmethod
    def of(cls, keywords: ModelKeywords) -> "ModelOptions":
        known = [each.name for each in fields(cls)]
        for name in keywords.keys() - known:
            is_for_reading = any(each.name == name for each in fields(TopologyOptions))
            hint = " Give it to read_topology." if is_for_reading else suggestion(name, known)
            raise TypeError(f"Unexpected keyword argument {name!r}.{hint}")
        return cls(**stated(keywords))

    def for_topology(self) -> TopologyOptions:
        return TopologyOptions(
            delay_unit=self.delay_unit,
            bandwidth_unit=self.bandwidth_unit,
            bandwidth_attr=self.bandwidth_attr,
            delay_from_distance=self.delay_from_distance,
        )


def stated(keywords: ModelKeywords) -> dict[str, Any]:
    return {name: v for name, v in keywords.items() if v is not None and v is not False}
