"""What a user may say about how a problem is modelled.

Each field of `ModelOptions` is a keyword of every function that scores, a flag of every command
that does, and an entry of a stored run or study. The command line imports this module for its
help, so it must not import NumPy, igraph or numba.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Literal, TypedDict, cast

from ..checks import (
    MOST_SHARE,
    as_fraction,
    checked_choice,
    checked_name,
    checked_number,
    checked_share,
    checked_switch,
)
from ..errors import InputError, suggestion
from ..network.reading.options import TopologyOptions, flag

POWER_MODELS = ("paper", "linear")
THIRD_OBJECTIVES = ("energy", "cost")
HOPS, DELAY = "hops", "delay"
# On the command line, this switches off a run's option whose default is to have none.
OFF = "none"
_MOST_GROWTH = 1e6


@dataclass(frozen=True)
class Option:
    """`check` takes a value other than the default, and how to call the option in an error.

    It returns the value to keep, which must pass it again after a trip through JSON. An option
    without `help` has no flag. A `switch` also gets `--no-NAME`. `run_format` is the first format
    of runs and studies that knows the option, or None if it is never stored.
    """

    default: Any
    check: Callable[[Any, str], Any] = lambda value, _: value
    help: str | None = None
    metavar: str | None = None
    kind: Literal["value", "switch", "repeatable"] = "value"
    run_format: int | None = 3


def option(default: Any, *arguments: Any, **keywords: Any) -> Any:
    """Declare a field of `ModelOptions`, with the arguments of `Option`."""
    return field(default=default, metadata={"option": Option(default, *arguments, **keywords)})


def _checked_growth(value: Any, what: str) -> float:
    growth = as_fraction(value)
    is_number = isinstance(growth, Real) and not isinstance(growth, bool)
    if not is_number or not -1 < growth <= _MOST_GROWTH:
        raise InputError(
            f"{what} is {value!r}; give the change in all traffic, above -100% and up to "
            f"{_MOST_GROWTH:,.0%}, such as 20% or -75%."
        )
    if isinstance(value, str) and "%" not in value and growth >= MOST_SHARE:
        raise InputError(
            f"{what} is {value}, which is {growth + 1:g} times the traffic. "
            f"Write {growth:g}%, or {growth:.0%} if you mean that."
        )
    return float(growth)


def _checked_energy_price(value: Any, what: str) -> float:
    is_bare = not (isinstance(value, str) and "%" in value)
    return checked_number(as_fraction(value) if is_bare else value, f"{what}, for a kWh,")


def _checked_route_by(value: Any, what: str) -> str:
    name = checked_name(value, what).strip()
    return name.lower() if name.lower() in (HOPS, DELAY) else name


def _checked_kinds(value: Any, what: str) -> tuple[str, ...]:
    """Only the network can tell whether an attribute exists."""
    kinds = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(kind, str) and kind.strip() for kind in kinds):
        raise InputError(f"{what} is {value!r}; give server, switch, link, rack or an attribute.")
    return tuple(dict.fromkeys(kind.strip() for kind in kinds))


def _checked_rules(value: Any, what: str) -> tuple[Any, ...]:
    from ..rules._own.rule import checked_rules

    return checked_rules(value, what)


@dataclass(frozen=True)
class ModelOptions:
    """The options of the model, checked. docs/runs.md explains them."""

    route_by: str = option(
        HOPS,
        _checked_route_by,
        "What routes have the least of.  [default: hops]",
        "hops|delay|ATTRIBUTE",
        run_format=2,
    )
    max_utilisation: float = option(
        1.0,
        lambda value, what: checked_share(value, what, "the bandwidth"),
        "Of a link's bandwidth, such as 0.8 or 80%.  [default: 1]",
        "SHARE",
        run_format=2,
    )
    power_model: str = option(
        "paper",
        lambda value, _: checked_choice(str(value).lower(), "power model", POWER_MODELS),
        "[default: paper; with units, linear]",
        "paper|linear",
        run_format=2,
    )
    pool: bool = option(
        False,
        checked_switch,
        "Give each VNF that states no pool the pool of its own name.",
        kind="switch",
    )
    max_load: float | None = option(
        None,
        lambda value, what: checked_share(value, what, "the service rate"),
        "Of a copy's service rate, such as 0.8 or 80%.  [default: 1 with pools or --survive]",
        "SHARE",
    )
    survive: tuple[str, ...] = option(
        (),
        _checked_kinds,
        "Keep the limits after any one failure of a server, switch, link, rack or node attribute "
        "such as zone. May be repeated.",
        "KIND",
        "repeatable",
    )
    rules: tuple[Any, ...] = option((), _checked_rules, run_format=None)
    growth: float = option(
        0.0, _checked_growth, "Change all traffic by this much, such as 20% or -75%.", "SHARE"
    )
    minimise: str = option(
        "energy",
        lambda value, _: checked_choice(str(value).lower(), "third objective", THIRD_OBJECTIVES),
        "The objective besides latency and loss. Cost is yearly.  [default: energy]",
        "energy|cost",
    )
    energy_price: float | None = option(
        None, _checked_energy_price, "What a kWh costs, cooling included.", "PRICE"
    )
    # These belong to `read_topology`, which checks them and gives them their flags. A stored graph
    # has taken them in, but the unit of delays is also that of the services' limits.
    delay_unit: str | None = option(None, run_format=2)
    bandwidth_unit: str | None = option(None, run_format=None)
    bandwidth_attr: str | None = option(None, run_format=None)
    delay_from_distance: bool = option(False, run_format=None)

    def __post_init__(self) -> None:
        values = vars(self)
        for name, declared in OPTIONS.items():
            if values[name] is not declared.default:
                what = f"The option {flag(name) if declared.help else name}"
                values[name] = declared.check(values[name], what)
        self.for_topology()

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "ModelOptions":
        for name in keywords.keys() - OPTIONS.keys():
            is_for_reading = any(each.name == name for each in fields(TopologyOptions))
            hint = " Give it to read_topology." if is_for_reading else suggestion(name, OPTIONS)
            if name == "objectives":
                hint = " Give it to PlacementProblem, and run an algorithm on that."
            raise TypeError(f"Unexpected keyword argument {name!r}.{hint}")
        return cls(**{name: v for name, v in keywords.items() if v is not None and v is not False})

    @property
    def objectives(self) -> tuple[str, str, str]:
        return "latency", "loss", self.minimise

    @property
    def counts_money(self) -> bool:
        return self.minimise == "cost" or self.energy_price is not None

    def for_topology(self) -> TopologyOptions:
        shared = OPTIONS.keys() & {each.name for each in fields(TopologyOptions)}
        return TopologyOptions(**{name: vars(self)[name] for name in shared})

    def to_store(self, with_power_model: bool) -> "ModelKeywords":
        """Those that differ from their defaults. That of the power model depends on the units."""
        kept = {
            name: value
            for name, value in vars(self).items()
            if OPTIONS[name].run_format
            and (value != OPTIONS[name].default or (name == "power_model" and with_power_model))
        }
        return cast(ModelKeywords, kept)


class ModelKeywords(TypedDict, total=False):
    """The same names, for callers' type checkers alone."""

    route_by: str | None
    max_utilisation: float | str | None
    power_model: str | None
    pool: bool | None
    max_load: float | str | None
    survive: str | Iterable[str] | None
    rules: Iterable[Any] | None
    growth: float | str | None
    minimise: str | None
    energy_price: float | str | None
    delay_unit: str | None
    bandwidth_unit: str | None
    bandwidth_attr: str | None
    delay_from_distance: bool | None


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(ModelOptions)}
FLAGGED = {name: declared for name, declared in OPTIONS.items() if declared.help}


def format_needed(stored: Mapping[str, Any]) -> int:
    """The oldest format of a run or a study that can hold these options."""
    return max((OPTIONS[name].run_format or 1 for name in stored), default=1)


def overridden(stored: Mapping[str, Any], given: Mapping[str, Any]) -> ModelKeywords:
    """Lay what a command line gave over a run's options."""
    keywords = dict(stored)
    for name, declared in OPTIONS.items():
        if not declared.run_format or (value := given.get(name)) is None:
            continue
        words = [str(word).lower() for word in (value if isinstance(value, tuple) else [value])]
        if value is False or (not declared.default and words == [OFF]):
            keywords.pop(name, None)
        else:
            keywords[name] = value
    return cast(ModelKeywords, keywords)
