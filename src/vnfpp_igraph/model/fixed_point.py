"""Settles the queues' arrival rates, which depend on each other through the losses upstream."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints, Records, record_type, records
from ..compiler.decorators import inlined, routine
from ..network.fabric import Fabric
from ..network.routing.ecmp import Routes
from ..problem.catalogue import Catalogue
from .acceleration import Iteration, next_guess
from .legs import mean_size
from .queues import queue_state
from .traffic import NO_VNFS, Traffic, send_traffic

IS_LOSSY = -1.0
_TOLERANCE = 1e-9
# Very long queues amplify rounding past the tolerance above. This one is the model's promise.
_LEAST_TOLERANCE = 1e-6
_PATIENCE = 12
_MAX_STEPS = 5_000

# Arrival rates at a class of queues. Below `lossless` its loss is under 1e-18 and counts as none.
# Below `calm` it is under 1e-11: it is scored, but is too small to move any other queue.
THRESHOLDS = record_type(lossless="f8", calm="f8")
LOSSY = record_type(queue="i8", floor="f8", ceiling="f8")


class Settling(NamedTuple):
    """One thread's space for the iteration, which runs on the logarithms of the lossy rates."""

    thresholds: Records  # by queue
    lossy: Records
    iteration: Iteration


def thresholds_of(queues: Records) -> Records:
    rate, root = queues["service_rate"] * queues["members"], 1 / queues["queue_length"]
    return records(
        THRESHOLDS, len(queues), lossless=rate * 1e-18**root, calm=rate * np.power(1e-11, root)
    )


@routine
def clear_loads(loads: Records) -> None:
    """Make every queue empty, instant and free of loss, for the first pass."""
    for queue in range(len(loads)):
        loads[queue].loss, loads[queue].passed, loads[queue].wait = 0.0, 1.0, 0.0
        _empty(loads[queue])


@routine
def lossless_waits(fabric: Fabric, loads: Records, thresholds: Records) -> float:
    """Return the waits that the first pass left out, summed over the services.

    That is `IS_LOSSY` if some queue loses packets, so that the pass had the wrong rates.
    """
    waits = 0.0
    for queue in range(len(loads)):
        if loads[queue].arriving >= thresholds[queue].lossless:
            return IS_LOSSY
        waits += loads[queue].visits * _lossless_wait(fabric, loads, queue)
    return waits


@inlined
def _lossless_wait(fabric: Fabric, loads: Records, queue: int) -> float:
    load, node = loads[queue], fabric.queues[queue]
    wait = node.members / (node.service_rate * node.members - load.arriving)
    return wait * mean_size(load) if queue >= len(fabric.access) else wait


@routine
def settle(
    layout: Ints,
    count: int,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
    settling: Settling,
) -> bool:
    """Take the first pass's loads, and `count` routed instances, to the fixed point.

    Tell whether it was reached.
    """
    loads, lossy, iteration = traffic.loads, settling.lossy, settling.iteration
    # Losses only lower the rates, so a queue that is calm without them stays calm.
    size = 0
    for queue in range(len(loads)):
        if loads[queue].arriving > settling.thresholds[queue].calm:
            lossy[size].queue = queue
            lossy[size].floor = math.log(settling.thresholds[queue].calm)
            lossy[size].ceiling = iteration.guess[size] = math.log(loads[queue].arriving)
            size += 1
    is_settled = size == 0 or _iterate(
        layout, count, size, catalogue, fabric, routes, traffic, settling
    )

    for queue in range(len(loads)):
        load = loads[queue]
        if load.arriving < settling.thresholds[queue].lossless:
            load.loss, load.passed, load.wait = 0.0, 1.0, _lossless_wait(fabric, loads, queue)
        else:
            _set_queue(fabric, loads, queue, load.arriving)
    # Where the iteration is unstable, one more undamped step would undo its accuracy. But the guess
    # for a queue that losses upstream have calmed is only its floor.
    for index in range(size):
        queue = lossy[index].queue
        if loads[queue].arriving > settling.thresholds[queue].calm:
            _set_queue(fabric, loads, queue, math.exp(iteration.guess[index]))
    send_all(layout, count, catalogue, fabric, routes, traffic)
    return is_settled


@routine
def _iterate(
    layout: Ints,
    count: int,
    size: int,
    catalogue: Catalogue,
    fabric: Fabric,
    routes: Routes,
    traffic: Traffic,
    settling: Settling,
) -> bool:
    loads, lossy, iteration = traffic.loads, settling.lossy, settling.iteration
    _apply_guess(size, fabric, loads, settling)
    send_all(layout, count, catalogue, fabric, routes, traffic)
    thinned = 0
    for instance in range(count):
        if traffic.instances[instance].is_thinned:
            traffic.chosen[thinned] = instance
            thinned += 1

    damping, least_error, age, stalled, restarts = 1.0, math.inf, 0, 0, 0
    for step in range(_MAX_STEPS):
        error = 0.0
        for index in range(size):
            load = loads[lossy[index].queue]
            rate = max(math.log(load.arriving), lossy[index].floor)
            iteration.residual[index] = rate - iteration.guess[index]
            error = max(error, abs(iteration.residual[index]))
            load.arriving = 0.0
        if error < (_TOLERANCE if step < 200 else _LEAST_TOLERANCE):
            send_all(layout, count, catalogue, fabric, routes, traffic)
            return True
        stalled = 0 if error < 0.9 * least_error else stalled + 1
        least_error = error if stalled == 0 else least_error
        if stalled > _PATIENCE * (1 + restarts):
            restarts += 1
            damping, least_error, age, stalled = 1 / (1 + restarts), math.inf, 0, 0
        # Acceleration can stall far from the answer, and plain damping can circle it: take turns.
        next_guess(iteration, size, 0 if restarts % 2 else age, damping)
        age += 1
        _apply_guess(size, fabric, loads, settling)
        send_traffic(layout, thinned, catalogue, fabric, routes, traffic)
    return False


@routine
def _apply_guess(size: int, fabric: Fabric, loads: Records, settling: Settling) -> None:
    guess = settling.iteration.guess
    for index in range(size):
        lossy = settling.lossy[index]
        guess[index] = min(max(guess[index], lossy.floor), lossy.ceiling)
        _set_queue(fabric, loads, lossy.queue, math.exp(guess[index]))


@inlined
def _set_queue(fabric: Fabric, loads: Records, queue: int, arriving: float) -> None:
    load, node = loads[queue], fabric.queues[queue]
    load.loss, load.passed, load.wait, _ = queue_state(
        arriving / node.members, node.service_rate, int(node.queue_length)
    )
    load.wait *= mean_size(load)


@routine
def send_all(
    layout: Ints, count: int, catalogue: Catalogue, fabric: Fabric, routes: Routes, traffic: Traffic
) -> None:
    """Put the traffic of all `count` instances in place of the loads."""
    for queue in range(len(traffic.loads)):
        _empty(traffic.loads[queue])
    for instance in range(count):
        traffic.chosen[instance] = instance
    send_traffic(layout, count, catalogue, fabric, routes, traffic)


@inlined
def _empty(load: Any) -> None:
    load.arriving = load.visits = load.packets = load.offered = 0.0
    load.vnfs_idle = NO_VNFS
