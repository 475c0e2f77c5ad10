"""A placement: which server runs each VNF of each instance, and the copies of pools."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..checks import checked_count, checked_name, checked_number
from ..errors import InputError, counted
from ..limits import MAX_INSTANCES, MIN_RATE
from ..network.values import as_text


@dataclass(frozen=True, repr=False)
class Instance:
    """One path through a service's chain, with the name of a server for each VNF.

    Instances that share traffic divide it by `weight`.
    """

    service: str
    servers: Sequence[str]
    weight: float = 1

    def __post_init__(self) -> None:
        if isinstance(self.servers, str) or not isinstance(self.servers, Iterable):
            raise InputError(
                f"An instance of {self.service!r} has the servers {self.servers!r}; "
                "give a list of server names, one for each VNF."
            )
        vars(self)["servers"] = tuple(map(as_text, self.servers))
        what = f"The weight of an instance of {self.service!r}"
        weight = checked_number(self.weight, what, MIN_RATE)
        vars(self)["weight"] = int(weight) if weight.is_integer() and weight < 2**53 else weight

    def __repr__(self) -> str:
        weight = f", weight={self.weight!r}" * (self.weight != 1)
        return f"Instance(service={self.service!r}, servers={self.servers!r}{weight})"


@dataclass(frozen=True)
class PoolCopies:
    """So many `copies` of a pool run on a server."""

    pool: str
    server: str
    copies: int = 1

    def __post_init__(self) -> None:
        pool, server = checked_name(self.pool, "The name of a pool"), as_text(self.server)
        what = f"The number of copies of the pool {pool!r} on {server!r}"
        copies = checked_count(self.copies, what, most=MAX_INSTANCES)
        vars(self).update(server=server, copies=copies)


@dataclass(frozen=True, repr=False)
class Placement:
    """A list of instances. A service's traffic is divided among its own, by their weights.

    `pools` lists the copies of pools. With none, a pool has a copy for each stop of an instance.
    """

    instances: Sequence[Instance]
    pools: Sequence[PoolCopies] = ()

    def __post_init__(self) -> None:
        instances = tuple(self.instances) if isinstance(self.instances, Iterable) else (None,)
        if not all(isinstance(instance, Instance) for instance in instances):
            raise InputError("A placement takes a list of Instance objects.")
        pools = self.pools if isinstance(self.pools, Iterable) else (None,)
        vars(self).update(instances=instances, pools=tuple(map(_as_pool_copies, pools)))

    def __repr__(self) -> str:
        services = {instance.service for instance in self.instances}
        servers = {server for instance in self.instances for server in instance.servers}
        servers |= {entry.server for entry in self.pools}
        return (
            f"<Placement: {counted(len(self.instances), 'instance')} of "
            f"{counted(len(services), 'service')} on {counted(len(servers), 'server')}>"
        )


def is_plain(placement: Placement) -> bool:
    """Whether it has neither pools nor weights."""
    return not placement.pools and all(instance.weight == 1 for instance in placement.instances)


def _as_pool_copies(entry: object) -> PoolCopies:
    if isinstance(entry, Mapping) and entry.keys() == {"pool", "server", "copies"}:
        return PoolCopies(**entry)
    if not isinstance(entry, PoolCopies):
        raise InputError("A placement's pools are a list of PoolCopies objects.")
    return entry
