"""Refuses work that cannot fit in memory. Running out part-way can crash igraph, or be killed."""

from contextlib import suppress
from pathlib import Path

import psutil

from .errors import InputError


def require_memory(needed: float, job: str, remedy: str) -> None:
    """Raise an error that names `job` unless this process can have `needed` more bytes."""
    if needed > (available := available_memory()):
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
            f"is available. {remedy}, or use a larger machine."
        )


def available_memory() -> float:
    """The least of what the machine, a container, `ulimit -v` and `ulimit -d` leave."""
    process = psutil.Process()
    used, limits = process.memory_info(), [psutil.virtual_memory().available]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS"):
        for resource, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(resource)[0]) > 0:
                limits.append(limit - size)
    return max(min(limits), 0)
