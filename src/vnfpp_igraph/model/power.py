"""The two power models, which differ in what turns a node on and in what makes it busy.

A server's `vnfs_idle` is 1 with no VNF. Under the paper's model it is the chance that all its VNFs
are idle, and under the linear one the share of its capacity that is not at work.
"""

from typing import Any

from ..compiler.decorators import inlined


def mean_power(idle_power: Any, active_power: Any, idle: Any) -> Any:
    """What a node that is on draws, if it is idle for that share of the time. Takes arrays too."""
    return idle_power * idle + active_power * (1.0 - idle)


def idle_share(forwarding: Any, vnfs_idle: Any) -> Any:
    """A node is idle when it forwards nothing and all its VNFs, if any, are idle too."""
    return (1.0 - forwarding) * vnfs_idle


_mean_power, _idle_share = inlined(mean_power), inlined(idle_share)


def is_powered(node: Any, has_traffic: Any, has_vnfs: Any) -> Any:
    """Whether a node is on. Takes arrays too."""
    return has_vnfs | node["is_always_on"] | (has_traffic & node["traffic_draws_power"])


is_on = inlined(is_powered)


@inlined
def with_vnf(is_linear: bool, server: Any, vnfs_idle: float, size: float, idle: float) -> float:
    """A server's `vnfs_idle` once it gains a VNF that is idle for that share of the time."""
    return vnfs_idle - size * (1.0 - idle) * server.per_size if is_linear else vnfs_idle * idle


@inlined
def with_copies(
    is_linear: bool, server: Any, vnfs_idle: float, size: float, idle: float, copies: float
) -> float:
    """As `with_vnf`, for so many equal copies."""
    return with_vnf(
        is_linear, server, vnfs_idle, size * copies, idle if is_linear else idle**copies
    )


@inlined
def without_vnf(is_linear: bool, server: Any, vnfs_idle: float, size: float, idle: float) -> float:
    """Undo `with_vnf`."""
    return vnfs_idle + size * (1.0 - idle) * server.per_size if is_linear else vnfs_idle / idle


@inlined
def class_power(node: Any, forwarded: float, vnfs_idle: float) -> float:
    """What a class of nodes that are on draws, when together they forward that many packets."""
    busy = min(forwarded / (node.members * node.service_rate), 1.0)
    idle = _idle_share(busy if node.traffic_draws_power else 0.0, vnfs_idle)
    return node.members * _mean_power(node.idle_power, node.active_power, idle)
