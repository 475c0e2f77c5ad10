"""What a user may say about how a topology is to be read."""

from collections.abc import Collection
from dataclasses import dataclass

from ...checks import checked_count, checked_number, checked_switch
from ...errors import InputError
from ...limits import MAX_QUEUE_LENGTH, MIN_RATE
from ...units.quantities import (
    AMOUNT,
    BANDWIDTH,
    COUNT,
    FORWARDING_RATE,
    POWER,
    TIME,
    checked_quantity,
    checked_unit,
    gives_units,
    parse_quantity,
)

_MEASURES = {
    "capacity": AMOUNT,
    "switch_rate": FORWARDING_RATE,
    "idle_power": POWER,
    "active_power": POWER,
    "link_speed": BANDWIDTH,
    "link_delay": TIME,
    "delay_unit": TIME,
    "bandwidth_unit": BANDWIDTH,
}


@dataclass(frozen=True)
class TopologyOptions:
    """The attributes to read, and values for the nodes that state none.

    `delay_scale` multiplies bare delays. `switch_rate` and `switch_queue` also apply to the virtual
    switch of a server.
    """

    role_attr: str | None = None
    capacity_attr: str | None = None
    delay_attr: str | None = None
    delay_scale: float | None = None
    capacity: float | str | None = None
    switch_rate: float | str | None = None
    switch_queue: int | None = None
    idle_power: float | str | None = None
    active_power: float | str | None = None
    ram_attr: str | None = None
    labels_attr: str | None = None
    delay_unit: str | None = None
    bandwidth_unit: str | None = None
    bandwidth_attr: str | None = None
    delay_from_distance: bool = False
    link_speed: float | str | None = None
    link_delay: float | str | None = None
    # The services are known to have units. This only spares notes that would not hold.
    expects_units: bool = False
    keep_rows: Collection[str] = ()

    def __post_init__(self) -> None:
        options = vars(self)
        for name, value in options.items():
            if value is None:
                continue
            what = f"The option {flag(name)}"
            if name == "keep_rows":
                words = value.split(",") if isinstance(value, str) else value
                if not isinstance(words, Collection) or not all(isinstance(w, str) for w in words):
                    raise InputError(f"{what} is {value!r}; give words such as 'planned'.")
                options[name] = tuple(part for word in words for part in word.split(","))
            elif name.endswith("_attr"):
                if not isinstance(value, str) or not value.strip():
                    raise InputError(f"{what} is {value!r}; give the name of an attribute.")
            elif name.endswith("_unit"):
                checked_unit(value, what, _MEASURES[name])
            elif name in ("delay_from_distance", "expects_units"):
                checked_switch(value, what)
            elif name == "delay_scale":
                options[name] = checked_number(value, what)
            elif name == "switch_queue":
                value = parse_quantity(value, what, COUNT) if isinstance(value, str) else value
                options[name] = checked_count(value, what, most=MAX_QUEUE_LENGTH)
            else:
                least = MIN_RATE if name in ("switch_rate", "link_speed") else 0.0
                options[name] = checked_quantity(value, what, _MEASURES[name], least)

    @property
    def give_units(self) -> bool:
        named = self.delay_unit or self.bandwidth_unit or self.delay_from_distance
        return bool(named) or self.expects_units or any(map(gives_units, vars(self).values()))


# The option that supplies each node attribute where a node states none.
OPTION_FOR = {
    "capacity": "capacity",
    "service_rate": "switch_rate",
    "queue_length": "switch_queue",
    "idle_power": "idle_power",
    "active_power": "active_power",
}


def flag(option: str) -> str:
    """Spell an option as the command line does."""
    return "--" + option.replace("_", "-")
