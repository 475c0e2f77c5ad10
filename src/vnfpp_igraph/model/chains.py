"""The walk along a chain: how an instance's share of the traffic passes its legs and its VNFs.

The scorer, the search's state and the relaxation all take this walk. They differ only in what a
leg and a pool do to the traffic, and in what they note at each VNF.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Records, record_type
from ..compiler.decorators import inlined
from ..compiler.hints import as_index
from ..problem.catalogue import NO_NODE, Catalogue
from ..problem.pools import NO_POOL
from .queues import queue_state

# A VNF's queue is remembered for this many different instance counts.
MEMO_WAYS = 4
_VNF_STATE = record_type(arriving="f8", loss="f8", passed="f8", wait="f8", idle="f8")


def new_memo(catalogue: Catalogue) -> Records:
    """One thread's memory of the latest states of each kind of VNF."""
    return np.zeros(MEMO_WAYS * len(catalogue.vnfs), _VNF_STATE)


@inlined
def _meet_no_pool(
    walker: Any, link: int, flow: float, offered: float, share: float
) -> tuple[float, float, float]:
    return flow, 0.0, 0.0


def chain_walk(
    travel: Callable[..., Any],
    visit: Callable[..., None],
    pass_pool: Callable[..., Any] | None = None,
) -> Callable[..., Any]:
    """Return a compiled walk, with these compiled steps.

    `travel(walker, link, flow, offered, share)` takes the leg into the VNF at `link`, or after the
    last one to the egress, and returns the flow that arrives, the flow lost and the time taken.
    `offered` is what the flow would be if nothing were lost. For a service with sources, link 0
    stands for the legs from them all.
    `visit(walker, link, idle)` hears of the share of time that an instance's own VNF is idle.
    `pass_pool` takes the flow through the pooled VNF at `link`, with the arguments and results of
    `travel`. A walk without it is only for chains that have no pool.
    """
    knows_pools, pass_pool = pass_pool is not None, pass_pool or _meet_no_pool

    @inlined
    def walk(
        walker: Any, catalogue: Catalogue, memo: Records, number: int, copies: int, share: float
    ) -> tuple[float, float, bool]:
        """Return the latency and loss of one of a service's `copies`, and whether others matter.

        They do if a leg or a pool thins it. It has that `share` of the service's traffic.
        """
        service = catalogue.services[number]
        flow = offered = entering = service.arrival_rate * share
        per_packet = 1.0  # how many entering packets one of the present flow stands for
        memo_row = (copies & (MEMO_WAYS - 1)) * len(catalogue.vnfs)
        latency = lost_in_shared = lost_in_own = 0.0
        for link in range(service.length + (service.egress != NO_NODE)):
            if link > 0 or service.has_entry:
                flow, lost, time = travel(walker, link, flow, offered, share)
                lost_in_shared += lost * per_packet
                latency += time
            if link == service.length:
                break
            if (
                knows_pools
                and service.has_pools
                and catalogue.vnfs[service.first_vnf + link].pool != NO_POOL
            ):
                flow, lost, time = pass_pool(walker, link, flow, offered, share)
                lost_in_shared += lost * per_packet
                latency += time
            else:
                queue = memo[as_index(memo_row + service.first_vnf + link)]
                if queue.arriving != flow or flow == 0.0:
                    vnf = catalogue.vnfs[service.first_vnf + link]
                    queue.arriving = flow
                    queue.loss, queue.passed, queue.wait, queue.idle = queue_state(
                        flow, vnf.service_rate, vnf.queue_length
                    )
                lost_in_own += flow * queue.loss * per_packet
                flow *= queue.passed
                latency += queue.wait
                visit(walker, link, queue.idle)
            if service.has_ratios:
                ratio = catalogue.vnfs[service.first_vnf + link].traffic_ratio
                flow, offered, per_packet = flow * ratio, offered * ratio, per_packet / ratio
        # Summing what is lost keeps the digits of a small loss.
        loss = min((lost_in_shared + lost_in_own) / entering, 1.0) if entering > 0.0 else 0.0
        return latency, loss, lost_in_shared > 0.0 or flow == 0.0

    return walk
