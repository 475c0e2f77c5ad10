"""The copies of a pool on a server: a class of equal queues, which is fed as a link is."""

from typing import Any, NamedTuple

from ..arrays import Ints, Records
from ..compiler.decorators import inlined, routine
from ..network.fabric import Fabric
from ..problem.catalogue import SIZE, Catalogue
from ..problem.layout import COPIES, NO_COPY, POOL, SERVER
from .legs import cross, link_excess
from .power import with_copies
from .queues import queue_state


class PoolQueues(NamedTuple):
    """Those of the layout being scored. In the fixed point they follow the network's queues."""

    rows: Ints  # pool, server and copies, sorted
    queues: Records  # by row, like the next
    loads: Records
    stops: Ints  # by layout position: the row at which a pooled VNF stops, or `NO_COPY`


def describe_queues(catalogue: Catalogue, pools: PoolQueues) -> None:
    kinds = catalogue.pools[pools.rows[:, POOL]]
    pools.queues["service_rate"] = kinds["service_rate"]
    pools.queues["queue_length"] = kinds["queue_length"]
    pools.queues["members"] = pools.rows[:, COPIES]


@routine
def row_of(rows: Ints, pool: int, server: int) -> int:
    """Find a pool's copies on a server among sorted rows, or return `NO_COPY`."""
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) >> 1
        if rows[middle, POOL] == pool and rows[middle, SERVER] == server:
            return middle
        if rows[middle, POOL] < pool or (
            rows[middle, POOL] == pool and rows[middle, SERVER] < server
        ):
            low = middle + 1
        else:
            high = middle
    return NO_COPY


@inlined
def pass_copies(
    load: Any, work: float, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    """Add a flow to the load of some copies. Return what passes, what is lost, and the wait."""
    passed, lost = cross(load, flow, share, offered, work)
    return passed, lost, load.wait


@routine
def charge_pools(catalogue: Catalogue, fabric: Fabric, loads: Records, pools: PoolQueues) -> float:
    """Add the copies' work to their servers. Return up to 1 for each row over its `max_load`."""
    violation = 0.0
    for row in range(len(pools.rows)):
        kind, server = catalogue.pools[pools.rows[row, POOL]], pools.rows[row, SERVER]
        queue, load, host = pools.queues[row], pools.loads[row], loads[server]
        idle = queue_state(load.arriving / queue.members, kind.service_rate, kind.queue_length)[3]
        host.vnfs_idle = with_copies(
            fabric.has_linear_power, fabric.queues[server], min(host.vnfs_idle, 1.0),
            catalogue.demand[kind.vnf, SIZE], idle, queue.members,
        )  # fmt: skip
        violation += 1.0 - 1.0 / (1.0 + link_excess(queue, load.offered, kind.max_load))
    return violation


def copy_loads(pools: PoolQueues) -> Any:
    """By row: what a copy would be offered if nothing were lost, over its service rate."""
    return pools.loads["offered"] / (pools.queues["members"] * pools.queues["service_rate"])
