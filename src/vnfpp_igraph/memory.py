"""Refuses work that cannot fit in memory. igraph can crash if it runs out part-way."""

from contextlib import suppress
from pathlib import Path

import psutil

from .errors import InputError


def require_memory(needed: float, job: str, remedy: str) -> None:
    """Raise an error that names `job` unless this process can have `needed` more bytes."""
    if needed > (available := available_memory()):
        digits = 1 if round(needed, -8) > round(available, -8) else 3
        raise InputError(
            f"{job} needs about {needed / 1e9:,.{digits}f} GB of memory, and "
            f"{available / 1e9:,.{digits}f} GB is available. {remedy}, or use a larger machine."
        )


def require_memory_to_copy(links: int) -> None:
    """Call this before igraph takes or gives a list of links, which it holds as Python objects."""
    require_memory(200 * links, f"A copy of the {links:,} links", "Choose a smaller network")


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
