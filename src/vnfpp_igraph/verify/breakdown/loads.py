"""The loads of single nodes and links, from those of the classes that the scorer keeps."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...network.fabric import NO_QUEUE
from ...problem.layout import COPIES, OWN, POOL, SERVER
from ...problem.problem import Problem
from .tracing import Trace


class Loads(NamedTuple):
    traffic: Floats
    load: Floats
    loss: Floats
    dropped: Floats
    wait: Floats


def queue_loads(problem: Problem, trace: Trace) -> Loads:
    """By queue, for one of its members."""
    queues, loads = problem.fabric.queues, trace.queues
    is_link = np.arange(len(queues)) >= len(problem.fabric.access)
    traffic = np.where(is_link, loads["packets"], loads["arriving"]) / queues["members"]
    load = loads["arriving"] / (queues["members"] * queues["service_rate"])
    wait = np.where(traffic > 0, loads["wait"], 0.0)
    return Loads(traffic, load, loads["loss"], traffic * loads["loss"], wait)


def node_loads(problem: Problem, trace: Trace) -> Loads:
    return Loads(*(column[problem.fabric.queue_of] for column in queue_loads(problem, trace)))


def link_loads(problem: Problem, trace: Trace) -> Loads:
    """By link and direction. They are 0 where there is no queue."""
    queue = problem.fabric.link_queue_of
    return Loads(
        *(np.where(queue == NO_QUEUE, 0.0, each[queue]) for each in queue_loads(problem, trace))
    )


def vnf_loads(trace: Trace) -> Loads:
    traffic, loss = trace.vnf_traffic, trace.vnf_loss
    wait = np.where(traffic > 0, trace.vnf_wait, 0.0)
    return Loads(traffic, trace.vnf_load, loss, traffic * loss, wait)


def pool_loads(problem: Problem, trace: Trace) -> Loads:
    """By row of the pools, for all its copies together."""
    loads, rate = trace.pool_queues, problem.catalogue.pools["service_rate"][trace.pools[:, POOL]]
    traffic, load = loads["packets"], loads["arriving"] / (trace.pools[:, COPIES] * rate)
    loss, wait = (np.where(traffic > 0, loads[name], 0.0) for name in ("loss", "wait"))
    return Loads(traffic, load, loss, traffic * loss, wait)


def used_by_copies(problem: Problem, trace: Trace) -> Floats:
    """By server and resource."""
    demand, used = problem.catalogue.demand, np.zeros(problem.catalogue.capacity.shape)
    is_own, rows = trace.vnf_row == OWN, trace.pools
    np.add.at(used, trace.vnf_server[is_own], demand[trace.vnf_kind[is_own]])
    np.add.at(used, rows[:, SERVER], demand[problem.pools.vnf[rows[:, POOL]]] * rows[:, [COPIES]])
    return used


def dropped_by_guests(problem: Problem, trace: Trace) -> Floats:
    """By node."""
    dropped = trace.vnf_traffic * trace.vnf_loss
    return np.bincount(trace.vnf_server, dropped, problem.network.node_count).astype(float)


def highest_of_guests(problem: Problem, trace: Trace, by_vnf: Floats) -> Floats:
    """By node."""
    highest = np.zeros(problem.network.node_count)
    np.maximum.at(highest, trace.vnf_server, by_vnf)
    return highest
