"""Chooses which servers of a backbone to use, as a p-median problem that leaves out capacity."""

import numpy as np
from numpy.random import Generator

from ....arrays import Floats, Ints
from ....compiler.decorators import kernel
from ....problem.catalogue import NO_NODE
from ..context import Context
from ..state.estimates import route_of
from ..state.records import State

_MOST_SWAPS = 50


def trip_times(context: Context, services: Ints, servers: Ints) -> Floats:
    """By service and server: the idle time from its ingress to there, and on to its egress."""
    table, queue_of = context.engine.catalogue.services[services], context.engine.fabric.queue_of
    nodes = np.column_stack([table["ingress"], table["egress"]])
    ends = np.where(nodes == NO_NODE, NO_NODE, queue_of[nodes]).astype(np.int32)
    times = np.zeros((len(services), len(servers)))
    _time_trips(context.workspace().state, ends, servers.astype(np.int32), times)
    return times


def shaken(sites: Ints, candidates: int, random: Generator) -> Ints:
    """Exchange a few sites for others at random. There may be one more or less afterwards."""
    others = random.permutation(np.setdiff1d(np.arange(candidates), sites))
    closed = int(random.integers(min(len(sites), 3) + 1))
    opened = closed + int(random.choice([-1, 0, 0, 1]))
    chosen = np.append(random.permutation(sites)[closed:], others[: max(opened, 0)])
    return chosen if len(chosen) else sites


def best_swaps(cost: Floats, sites: Ints) -> Ints:
    """Make the swap of one site that gains most, until none gains (Resende and Werneck, 2007).

    Each row of `cost` is a customer, who goes to the cheapest of the columns in `sites`.
    """
    if len(sites) == 1:
        return cost.sum(axis=0).argmin(keepdims=True)
    sites = sites.copy()
    for _ in range(_MOST_SWAPS):
        offered = cost[:, sites]
        nearest, second = np.partition(offered, 1, axis=1).T[:2, :, None]
        saved = np.maximum(nearest - cost, 0).sum(axis=0)
        missed = np.zeros((len(sites), cost.shape[1]))
        np.add.at(missed, offered.argmin(axis=1), np.clip(cost, nearest, second) - nearest)
        closed, opened = divmod(int((saved - missed).argmax()), cost.shape[1])
        if saved[opened] - missed[closed, opened] <= 1e-9 * nearest.sum():
            break
        sites[closed] = opened
    return sites


@kernel
def _time_trips(state: State, ends: Ints, servers: Ints, times: Floats) -> None:
    for row in range(len(ends)):
        for side in range(2):
            for column in range(len(servers) if ends[row, side] != NO_NODE else 0):
                end, server = ends[row, side], servers[column]
                route = route_of(state, server if side else end, end if side else server)
                if route >= 0:
                    times[row, column] += state.routes.known[route].transit
                if end != server:
                    times[row, column] += state.fabric.access[server].delay
