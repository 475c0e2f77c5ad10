"""The power model."""

from typing import Any

from ..compiled import inlined


def mean_power(idle_power: Any, active_power: Any, idle: Any) -> Any:
    """What a node that is on draws, if it is idle for that share of the time. Takes arrays too."""
    return idle_power * idle + active_power * (1.0 - idle)


def idle_share(forwarding: Any, vnfs_idle: Any) -> Any:
    """A node is idle when it forwards nothing and all its VNFs, if any, are idle too."""
    return (1.0 - forwarding) * vnfs_idle


_mean_power, _idle_share = inlined(mean_power), inlined(idle_share)


@inlined
def class_power(node: Any, forwarded: float, vnfs_idle: float) -> float:
    """What a class of nodes that are on draws, when together they forward that many packets."""
    idle = _idle_share(min(forwarded / (node.members * node.service_rate), 1.0), vnfs_idle)
    return node.members * _mean_power(node.idle_power, node.active_power, idle)
