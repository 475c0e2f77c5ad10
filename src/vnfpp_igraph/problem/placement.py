"""A placement: which server runs each VNF of each instance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..errors import InputError, counted
from ..network.values import as_text


@dataclass(frozen=True)
class Instance:
    """One copy of a service's chain, with the name of a server for each VNF."""

    service: str
    servers: Sequence[str]

    def __post_init__(self) -> None:
        if isinstance(self.servers, str) or not isinstance(self.servers, Iterable):
            raise InputError(
                f"An instance of {self.service!r} has the servers {self.servers!r}; "
                "give a list of server names, one for each VNF."
            )
        vars(self)["servers"] = tuple(map(as_text, self.servers))


@dataclass(frozen=True, repr=False)
class Placement:
    """A list of instances. A service's traffic is shared equally among its own."""

    instances: Sequence[Instance]

    def __post_init__(self) -> None:
        instances = tuple(self.instances) if isinstance(self.instances, Iterable) else (None,)
        if not all(isinstance(instance, Instance) for instance in instances):
            raise InputError("A placement takes a list of Instance objects.")
        vars(self)["instances"] = instances

    def __repr__(self) -> str:
        services = {instance.service for instance in self.instances}
        servers = {server for instance in self.instances for server in instance.servers}
        return (
            f"<Placement: {counted(len(self.instances), 'instance')} of "
            f"{counted(len(services), 'service')} on {counted(len(servers), 'server')}>"
        )
