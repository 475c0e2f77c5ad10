"""Which files are a run's own. Asking does not load the search."""

import os
from pathlib import Path

MANIFEST, TOPOLOGY, SERVICES = "run.json", "topology.npz", "services.json"
CHECKPOINT, RESULT, FRONT, REPORT = "checkpoint.npz", "result.npz", "front.csv", "report.html"
RUNNING = "running.npz"
# In the order in which a new run's files move in.
FILES = (FRONT, REPORT, RESULT, CHECKPOINT, RUNNING, SERVICES, TOPOLOGY, MANIFEST)


def run_owning(path: Path) -> Path | None:
    """Return the run in which a file has a part, or would have if it existed."""
    return path.parent if path.name.lower() in FILES and holds_a_run(path.parent) else None


def holds_a_run(path: Path) -> bool:
    """Other programs write a `run.json` too, and ours may be damaged."""
    if not os.path.isfile(path / MANIFEST):
        return False
    with open(path / MANIFEST, "rb") as file:
        return b'"vnfpp-igraph"' in file.read(2**16) or (path / TOPOLOGY).exists()
