"""Performs jobs on local processes or on a Dask cluster, and hands over each run as it ends."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

from ..errors import InputError, VnfppError
from ..network.generators import fat_tree
from .plan import Topology
from .runs import Job, Run, perform

Keep = Callable[[Run], None]

_CONNECT_SECONDS = 4
_POLL_SECONDS = 1.0
_CARRY_ON = "The finished runs are saved, and the same command carries on."
_logger = logging.getLogger("vnfpp_igraph")


def run_locally(jobs: Sequence[Job], keep: Keep, workers: int) -> None:
    """Use `workers` processes, none of which outlives this call or this process."""
    workers = min(workers, len(jobs))
    if workers <= 1:
        for job in jobs:
            keep(perform(job))
        return
    _compile_kernels(jobs)
    context = multiprocessing.get_context("spawn")
    watched, lifeline = context.Pipe(duplex=False)
    try:
        with watched, ProcessPoolExecutor(workers, context, _follow, (watched,)) as pool, lifeline:
            with _ignoring_interrupts():  # Workers inherit this, and leave Ctrl-C to us.
                for _ in range(workers):
                    pool.submit(int)
            _share_out(jobs, keep, pool, lambda: workers)
    except BrokenProcessPool:
        raise VnfppError(
            f"A worker process died; if memory ran out, lower --workers. {_CARRY_ON}"
        ) from None


def run_on_cluster(jobs: Sequence[Job], keep: Keep, address: str) -> None:
    """Use the workers of a Dask scheduler, which gives a lost worker's runs to the others."""
    with _connect(address) as client:
        _logger.info(f"Connected to the Dask scheduler at {address}.")
        try:
            _share_out(jobs, keep, client.get_executor(pure=False), lambda: _threads_of(client))
        except VnfppError:
            raise
        except Exception as error:
            raise VnfppError(
                f"The cluster at {address} failed ({error!r:.300}). Check that its scheduler and "
                f"workers are running, and have vnfpp-igraph installed. {_CARRY_ON}"
            ) from error


def _share_out(
    jobs: Sequence[Job], keep: Keep, executor: Executor, slots: Callable[[], int]
) -> None:
    """Submit only a little ahead of the workers, since every job carries its graph."""
    waiting = deque(jobs)
    running: set[Future[Run]] = set()
    while waiting or running:
        room = 2 * slots() - len(running)
        for _ in range(min(room, len(waiting))):
            running.add(executor.submit(perform, waiting.popleft()))
        done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
        for future in sorted(done, key=lambda future: future.exception() is not None):
            keep(future.result())


def _compile_kernels(jobs: Sequence[Job]) -> None:
    """Make one tiny run of each kind, so that the workers do not all compile the same kernels."""
    tiny = Topology.of("", fat_tree(4))
    for job in {(job.settings.encoding, job.settings.search): job for job in jobs}.values():
        perform(Job(tiny, 0, 0.5, replace(job.settings, evaluations=1)))


def _follow(watched: Connection) -> None:
    """End this worker once the pipe's other end closes, as it does even on `kill -9`."""

    def watch() -> None:
        multiprocessing.connection.wait([watched])
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def _connect(address: str) -> Any:
    try:
        from distributed import Client, Security, connect
    except ImportError:
        raise InputError(
            "--scheduler needs the extra vnfpp-igraph[dask]. Add it with: "
            "pip install 'dask[distributed]'"
        ) from None
    # It would log tracebacks of the failures that we report.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)

    async def greet() -> None:
        """A `Client` would wait for ever on a port that accepts it and then says nothing."""
        async with asyncio.timeout(_CONNECT_SECONDS):
            link = await connect(address, **Security().get_connection_args("client"))
            await link.close()

    try:
        asyncio.run(greet())
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # What Dask raises depends on how the address is wrong.
        reason = str(error) or f"no answer in {_CONNECT_SECONDS} s"
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({reason}). Start one with "
            "`dask scheduler`, and give the address that it prints, such as tcp://HOST:8786."
        ) from error


def _threads_of(client: Any) -> int:
    """Return the number of runs that the cluster can make at once, waiting until it is not 0."""
    if not (threads := client.nthreads()):
        _logger.info(
            "The scheduler has no workers; waiting for one. "
            f"Start some with: dask worker {client.scheduler.address} --nthreads 1 --nworkers N"
        )
    while not threads:
        time.sleep(_POLL_SECONDS)
        threads = client.nthreads()
    return sum(threads.values())
