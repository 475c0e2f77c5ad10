"""What a rule is, and what it is shown."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..network.network import Network
from ._keys import Key
from ._tables import RuleTables

if TYPE_CHECKING:
    from ..problem.options import ModelOptions
    from ..problem.pools import Pools
    from ..problem.replanning import Replanning
    from ..problem.services import VNF, Service

# Relative. It lets 0.1 + 0.2 fit in 0.3.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Violation:
    """A broken rule, with the names of what broke it where they apply."""

    rule: str
    message: str
    service: str | None = None
    vnf: str | None = None
    server: str | None = None


@dataclass(frozen=True, eq=False)
class Inputs:
    """The user's network and services. VNFs are numbered through all the chains in turn."""

    network: Network
    services: Sequence["Service"]
    options: "ModelOptions"
    has_units: bool
    replanning: "Replanning"
    pools: "Pools"

    @cached_property
    def vnfs(self) -> list["VNF"]:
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

    def describe(self, vnf: int) -> str:
        service = self.services[self.service_of[vnf]]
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


@dataclass(frozen=True)
class PlacedVnfs:
    """A placement to check. The first four are columns, with a row for each placed VNF."""

    instance: Ints
    service: Ints
    vnf: Ints
    server: Ints
    instances: Ints  # by service
    figures: Callable[[], Figures]  # scores it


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

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        """Say which single VNFs or services can never meet the rule, and what to do about it."""
        return iter(())

    def shortfalls(self, tables: RuleTables, prospects: Prospects) -> Iterator[str]:
        """If no rule has misfits: say why no placement of them all can meet this one."""
        return iter(())
