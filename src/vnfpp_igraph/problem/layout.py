"""Layouts: placements as flat integer arrays.

A layout is a run of instances. Each is the complement of its service's number (`~service`, so it
is negative), followed by the number of a server for each VNF.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Ints
from ..errors import InputError, MismatchError, some_of, suggestion
from ..network.network import Network
from .placement import Instance, Placement
from .services import Service


def services_in(layout: Ints) -> Ints:
    """The service of each instance."""
    return ~layout.compress(layout < 0)  # Several times as fast as a mask in brackets.


def servers_in(layout: Ints) -> Ints:
    """The server of each VNF."""
    return layout.compress(layout >= 0)


def instance_starts(layout: Ints) -> Ints:
    return np.flatnonzero(layout < 0)


def instance_counts(layout: Ints, services: int) -> Ints:
    return np.bincount(services_in(layout), minlength=services)


def without_instances(layout: Ints, is_removed: Flags) -> Ints:
    bounds = np.append(instance_starts(layout), len(layout))
    return layout.compress(np.repeat(~is_removed, bounds[1:] - bounds[:-1]))


def placed_columns(layout: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each VNF: its instance, its service, its place in the chain and its server."""
    starts, positions = instance_starts(layout), np.flatnonzero(layout >= 0)
    instance = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(layout)) - 1)
    return instance, ~layout[starts][instance], positions - starts[instance] - 1, layout[positions]


def placement_of(layout: Ints, network: Network, services: Sequence[Service]) -> Placement:
    """Name a layout's services and servers. Instances come in the order of their services."""
    genes = layout.tolist()
    starts = np.flatnonzero(layout < 0)
    instances = []
    for start in starts[np.argsort(~layout[starts], kind="stable")].tolist():
        service = services[~genes[start]]
        servers = genes[start + 1 : start + 1 + len(service.vnfs)]
        instances.append(Instance(service.name, [network.names[server] for server in servers]))
    return Placement(instances)


def layout_of(placement: Placement, network: Network, services: Sequence[Service]) -> Ints:
    """Number a placement's services and servers, and check that they exist."""
    if not isinstance(placement, Placement):
        raise InputError("placement must be a Placement; read_placement reads a file.")
    service_number = {service.name: number for number, service in enumerate(services)}
    genes = []
    for position, instance in enumerate(placement.instances, 1):
        where = f"Instance {position} of the placement"
        if instance.service not in service_number:
            raise MismatchError(
                f"{where} names the unknown service {instance.service!r}."
                f"{suggestion(str(instance.service), service_number)} "
                f"Name one of {some_of(service_number)}."
            )
        number = service_number[instance.service]
        where += f" (service {instance.service!r})"
        if len(instance.servers) != len(services[number].vnfs):
            raise MismatchError(
                f"{where} lists {len(instance.servers)} servers for a chain of "
                f"{len(services[number].vnfs)} VNFs; give one server for each VNF."
            )
        genes.append(~number)
        genes.extend(network.server_named(name, where) for name in instance.servers)
    return np.array(genes, np.int32)
