"""What a rule is, and what it is shown."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, compress
from operator import mul
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..network.network import Network
from ..units.quantities import Measure
from ._tables import Copies, RuleTables

# Relative. It lets 0.1 + 0.2 fit in 0.3.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Key:
    """By which a service or a VNF asks for a rule.

    `checked` takes a value and the words that name it, and returns it tidied or raises.
    """

    name: str
    owner: Literal["service", "vnf"]
    # How files spell a value. A share may be a percentage, and amounts are a mapping to numbers.
    kind: Literal["name", "number", "share", "flag", "labels", "amounts"]
    checked: Callable[[Any, str], Any]
    default: Any = None
    measure: Measure | None = None  # if its value may have a unit


@dataclass(frozen=True)
class FailedPart:
    kind: str
    name: str


@dataclass(frozen=True)
class Violation:
    """A broken rule, with the names of what broke it where they apply.

    One of the rule `survive` has the `failure` that is not survived, with its `kind` and `name`.
    """

    rule: str
    message: str
    service: str | None = None
    vnf: str | None = None
    server: str | None = None
    failure: FailedPart | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Inputs:
    """The user's network and services. VNFs are numbered through all the chains in turn.

    The classes named below take their keys from the rules, so no rule may import them.
    """

    network: Network
    services: Sequence[Any]  # of `Service`
    options: Any  # `ModelOptions`
    has_units: bool
    replanning: Any  # `Replanning`
    pools: Any  # `Pools`

    @cached_property
    def vnfs(self) -> list[Any]:
        return [vnf for service in self.services for vnf in service.vnfs]

    @property
    def first_vnf(self) -> Ints:
        """By service, followed by the number of VNFs."""
        return self.pools.first_vnf

    @cached_property
    def service_of(self) -> Ints:
        """By VNF."""
        return np.repeat(np.arange(len(self.services)), np.diff(self.first_vnf))

    @cached_property
    def gains(self) -> list[list[float]]:
        """By service: the packets on each leg, the egress's too, for each one that enters."""
        ratios = ([vnf.traffic_ratio for vnf in service.vnfs] for service in self.services)
        return [list(accumulate(chain, mul, initial=1.0)) for chain in ratios]

    @cached_property
    def packet_bits(self) -> Floats:
        """By service. Where no size is stated no bandwidth counts, so any will do."""
        return np.array([8.0 * (service.packet_size or 1.0) for service in self.services])

    @cached_property
    def standard_packet_bits(self) -> float:
        """The size of a typical packet, in which links count their traffic."""
        return float(np.median(self.packet_bits))

    def names_in(self, placed: "PlacedVnfs") -> tuple[list[str], list[str], list[str]]:
        """The service, the VNF and the server of each row."""
        return (
            [self.services[service].name for service in placed.service.tolist()],
            [self.vnfs[vnf].name for vnf in placed.vnf.tolist()],
            [self.network.names[server] for server in placed.server.tolist()],
        )

    def label(self, vnf: int) -> str:
        """A short name for a VNF's copies."""
        service, kind = self.services[self.service_of[vnf]], self.vnfs[vnf]
        return f"pool {kind.pool}" if kind.pool else f"{service.name}/{kind.name}"

    def owners_of_copies(self, vnf: int) -> tuple[str | None, str | None]:
        """The service and the VNF that a violation by its copies names. A pool has neither."""
        if self.vnfs[vnf].pool:
            return None, None
        return self.services[self.service_of[vnf]].name, self.vnfs[vnf].name

    def describe(self, vnf: int) -> str:
        service = self.services[self.service_of[vnf]]
        if pool := self.vnfs[vnf].pool:
            return f"The pool {pool!r}"
        return f"VNF {self.vnfs[vnf].name!r} of service {service.name!r}"


class ServiceFigures(Protocol):
    """What the model says of the services, and of their sources, numbered through them in turn."""

    @property
    def service_latency(self) -> Floats: ...
    @property
    def service_loss(self) -> Floats: ...
    @property
    def source_latency(self) -> Floats: ...
    @property
    def source_loss(self) -> Floats: ...


class Figures(ServiceFigures, Protocol):
    """What the model says of a placement."""

    @property
    def link_utilisation(self) -> Floats: ...
    @property
    def vnf_load(self) -> Floats: ...


@dataclass(frozen=True)
class PlacedVnfs:
    """A placement to check. The first four are columns, with a row for each placed VNF."""

    instance: Ints
    service: Ints
    vnf: Ints
    server: Ints
    instances: Ints  # by service
    copies: Copies  # all that takes room, which a pooled VNF of an instance does not
    figures: Callable[[], Figures]  # scores it
    placement: Callable[[], Any]  # names it, as a `Placement`


@dataclass(frozen=True)
class Prospects:
    """The best that each service could do with the network to itself."""

    most_instances: Ints
    own_time: Floats  # the sum of its VNFs' service times
    least_latency: Floats
    least_loss: Floats


class AppliedRule:
    """One rule, on one problem."""

    keys: ClassVar[Sequence[Key]] = ()

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.network, self.services = inputs, inputs.network, inputs.services

    def compile(self, tables: RuleTables) -> None:
        """Add to the tables that every search obeys."""
        raise NotImplementedError

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        """Say where a placement breaks the rule, without the help of the tables."""
        raise NotImplementedError

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        """Mark the placed VNFs to move: by default, those that match all a violation's names."""
        named: dict[tuple[bool, ...], set[tuple[str | None, ...]]] = {}
        for violation in self.check(placed):
            names = violation.service, violation.vnf, violation.server
            is_given = tuple(name is not None for name in names)
            named.setdefault(is_given, set()).add(tuple(compress(names, is_given)))
        is_blamed = np.zeros(len(placed.vnf), bool)
        for is_given, blamed in named.items():
            rows = zip(*self.inputs.names_in(placed), strict=True)
            is_blamed |= np.array([tuple(compress(row, is_given)) in blamed for row in rows], bool)
        return is_blamed

    def has_no_server(self, tables: RuleTables, vnf: int) -> str:
        """The sentence for a VNF whose mask allows none."""
        wanted = tables.masks[tables.mask_of[vnf]].description
        return f"{self.inputs.describe(vnf)} needs a server that is {wanted}, and there is none."

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        """Say which single VNFs or services can never meet the rule, and what to do about it."""
        return iter(())

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        """If no rule has misfits: say why no placement of them all can meet this one."""
        return iter(())


def owners_at(places: Ints, owners: Ints) -> Ints:
    """For each row: how many different owners the rows at its place have."""
    place = np.unique(places, return_inverse=True)[1]
    once = np.unique(owners.astype(np.int64) * len(places) + place, return_index=True)[1]
    return np.bincount(place[once])[place]
