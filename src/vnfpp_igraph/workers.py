"""Performs jobs on local processes or on a Dask cluster, and hands over each result as it comes."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from . import __version__
from .errors import InputError, VnfppError

Job = TypeVar("Job")
Done = TypeVar("Done")

_CONNECT_SECONDS = 4
_POLL_SECONDS = 1.0
_IS_OVER: ContextVar[threading.Event] = ContextVar("is_over")
_logger = logging.getLogger("vnfpp_igraph")


@dataclass(frozen=True)
class Work(Generic[Job, Done]):
    """`perform` runs on the workers, so they must be able to import it. The others run here."""

    jobs: Sequence[Job]
    perform: Callable[[Job], Done]
    keep: Callable[[Done], None]
    compile_kernels: Callable[[], object] = lambda: None  # or each process would, for itself
    if_cut_short: str = "Then run it again."  # ends the message after an accident


def check_release(version: str) -> None:
    """On a worker: refuse a job from another release."""
    if version != __version__:
        raise InputError(
            f"A worker has vnfpp-igraph {__version__}, and the command {version}. "
            "Install the same release on both."
        )


def run_locally(work: Work[Job, Done], workers: int) -> None:
    """Use `workers` processes, none of which outlives this call or this process."""
    workers = min(workers, len(work.jobs))
    if workers <= 1:
        for job in work.jobs:
            work.keep(work.perform(job))
        return
    work.compile_kernels()
    context = multiprocessing.get_context("spawn")
    watched, lifeline = context.Pipe(duplex=False)
    try:
        with watched, ProcessPoolExecutor(workers, context, _follow, (watched,)) as pool, lifeline:
            with _ignoring_interrupts():  # Workers inherit this, and leave Ctrl-C to us.
                for _ in range(workers):
                    pool.submit(int)
            _share_out(work, pool, lambda: workers)
    except BrokenProcessPool:
        raise VnfppError(
            f"A worker process died; if memory ran out, lower --workers. {work.if_cut_short}"
        ) from None


def run_on_threads(work: Work[Job, Done], workers: int) -> None:
    """Unlike processes, threads ask nothing of the script that calls the library."""
    is_over = threading.Event()
    with ThreadPoolExecutor(workers, initializer=_IS_OVER.set, initargs=(is_over,)) as pool:
        try:
            _share_out(work, pool, lambda: workers)
        finally:
            is_over.set()
            pool.shutdown(cancel_futures=True)


def while_wanted(steps: Iterable[Job]) -> Iterator[Job]:
    """For a long job: a thread cannot be killed, so after Ctrl-C or a fault it must stop itself."""
    is_over = _IS_OVER.get(None)
    for step in steps:
        if is_over and is_over.is_set():
            raise CancelledError
        yield step


def run_on_cluster(work: Work[Job, Done], address: str) -> None:
    """Use the workers of a Dask scheduler, which gives a lost worker's jobs to the others."""
    with _connect(address) as client:
        _logger.info(f"Connected to the Dask scheduler at {address}.")
        try:
            _share_out(work, client.get_executor(pure=False), lambda: _threads_of(client))
        except VnfppError:
            raise
        except Exception as error:
            raise VnfppError(
                f"The cluster at {address} failed ({error!r:.300}). Check that its scheduler and "
                f"workers are running, and have vnfpp-igraph installed. {work.if_cut_short}"
            ) from error


def _share_out(work: Work[Job, Done], executor: Executor, slots: Callable[[], int]) -> None:
    """Submit only a little ahead of the workers, since every job carries its graph."""
    waiting = deque(work.jobs)
    running: set[Future[Done]] = set()
    while waiting or running:
        room = 2 * slots() - len(running)
        for _ in range(min(room, len(waiting))):
            running.add(executor.submit(work.perform, waiting.popleft()))
        done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
        for future in sorted(done, key=lambda future: future.exception() is not None):
            work.keep(future.result())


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
        with ThreadPoolExecutor(1) as aside:  # This thread may run a loop, as in a notebook.
            aside.submit(asyncio.run, greet()).result()
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # What Dask raises depends on how the address is wrong.
        reason = str(error) or f"no answer in {_CONNECT_SECONDS} s"
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({reason}). Start one with "
            "`dask scheduler`, and give the address that it prints, such as tcp://HOST:8786."
        ) from error


def _threads_of(client: Any) -> int:
    """Return the number of jobs that the cluster can do at once, waiting until it is not 0."""
    if not (threads := client.nthreads()):
        _logger.info(
            "The scheduler has no workers; waiting for one. "
            f"Start some with: dask worker {client.scheduler.address} --nthreads 1 --nworkers N"
        )
    while not threads:
        time.sleep(_POLL_SECONDS)
        threads = client.nthreads()
    return sum(threads.values())
