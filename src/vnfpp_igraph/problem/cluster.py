"""The room on Kubernetes nodes, which depends on whose pods the services are."""

from collections.abc import Sequence
from dataclasses import replace

from ..errors import MismatchError, concerning, counted, some_of
from ..network.network import Network
from ..network.node_states import CPU, PODS, OwnPod
from ..network.notes import Notes
from ..units.pages import page_fault
from .pools import Pools
from .services import VNF, Service, rescaled


def with_room_for(network: Network, services: Sequence[Service], notes: Notes) -> Network:
    """Give closed nodes their room back, for what they keep, and take off other services' pods."""
    if not network.node_states:
        return network
    amounts = {CPU: network.capacity, **network.resources}
    amounts = {name: values.copy() for name, values in amounts.items()}
    vnfs = [vnf for service in services for vnf in service.vnfs]
    kinds, others = Pools.of(services).kinds_of_pods(services), 0
    larger: dict[str, None] = {}
    for server, state in network.node_states.items():
        for name in state.room.keys() & amounts.keys() if services else ():
            amounts[name][server] = state.room[name]
        for pod in state.pods or ():
            if (kind := kinds.get(pod[:3])) is None:
                others += 1
                for name in pod.requests.keys() & amounts.keys():
                    left = round(amounts[name][server] - pod.requests[name], 6)
                    amounts[name][server] = max(left, 0)
            elif _exceeds(pod, vnfs[kind]):
                larger[pod.pool or f"{pod.service}/{vnfs[kind].name}"] = None
    if others and services:
        notes.warn(
            f"Took off the room of {counted(others, 'pod')} of vnfpp's, whose service or pool is "
            "not among these."
        )
    if larger:
        notes.warn(
            f"The pods of {some_of(larger, 5)} request more than their VNFs' sizes, so new pods "
            "may find no room. If the cluster adds a sidecar or an overhead, add it to the sizes."
        )
    return replace(network, capacity=amounts.pop(CPU), resources=amounts)


def as_pods(network: Network, services: Sequence[Service]) -> Sequence[Service]:
    """Check the huge pages, and let each copy take one of its node's `pods`."""
    if not network.node_states or not services:
        return services
    for service in services:
        for vnf in service.vnfs:
            for resource, amount in vnf.sizes.items():
                if fault := page_fault(resource, amount):
                    with concerning(service.name, "sizes", resource, vnf.name):
                        raise MismatchError(f"Service {service.name!r}, VNF {vnf.name!r}: {fault}")
    # A further resource slows the search, and usually the cores run out first.
    smallest = min(vnf.size for service in services for vnf in service.vnfs)
    slots = network.resources.get(PODS)
    if slots is None or (smallest and (network.capacity <= slots * smallest).all()):
        return services
    return tuple(
        replace(service, vnfs=[rescaled(v, sizes={PODS: 1.0, **v.sizes}) for v in service.vnfs])
        for service in services
    )


def _exceeds(pod: OwnPod, vnf: VNF) -> bool:
    sizes = {CPU: vnf.size, **vnf.sizes}
    return any(pod.requests.get(name, 0) > size * 1.001 + 0.001 for name, size in sizes.items())
