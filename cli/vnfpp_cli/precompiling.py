"""Has a second process compile the decoder and the scorer, while this one compiles the search.

They meet only in the kernel cache, and nothing waits for the second: whatever it has not saved by
the time it is wanted is compiled here as usual.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from vnfpp_igraph.checks import worker_count
from vnfpp_igraph.search.settings import Settings


@contextmanager
def compiling_aside(settings: Settings, workers: int | None) -> Iterator[None]:
    """Start the second process if a kernel turns out to be missing, and end it on leaving."""
    from vnfpp_igraph.compiler.kernel_cache import KernelCache

    def start() -> None:
        KernelCache.on_miss = None
        is_worthwhile = settings.search == "guided" and worker_count(workers) > 1
        if is_worthwhile and sys.executable and not getattr(sys, "frozen", False):
            with suppress(OSError):
                stack.callback(_start(settings.strategy, stack).kill)

    with ExitStack() as stack:
        KernelCache.on_miss = start
        try:
            yield
        finally:
            KernelCache.on_miss = None


def _start(strategy: str, stack: ExitStack) -> "subprocess.Popen[bytes]":
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, strategy],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    return stack.enter_context(process)


def _end_with_parent() -> None:
    """The pipe closes however the parent ends."""
    os.read(0, 1)
    os._exit(0)


def _compile(strategy: str) -> None:
    """Kernels depend on the types of a problem's arrays, which are the same for every problem."""
    import numpy as np

    import vnfpp_igraph as vp
    from vnfpp_igraph.problem.problem import Problem
    from vnfpp_igraph.search.engine import Engine

    problem = Problem.of(vp.leaf_spine(4), [vp.Service("any", 1, [vp.VNF("any", 1, 1)])])
    Engine(problem, "fls", strategy).score([np.zeros(0, np.int32)])


if __name__ == "__main__":
    sys.modules["matplotlib"] = None  # type: ignore[assignment]
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _compile(sys.argv[1])
    os._exit(0)
