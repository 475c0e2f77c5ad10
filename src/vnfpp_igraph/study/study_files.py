"""Which files are a study's own. Asking does not load the search."""

import os
from pathlib import Path

MANIFEST, RUNS, TABLE = "study.json", "runs", "runs.csv"


def study_owning(path: Path) -> Path | None:
    """Return the study in which a file has a part, or would have if it existed."""
    if path.name.lower() in (MANIFEST, TABLE) and os.path.isfile(path.parent / MANIFEST):
        is_study = os.path.isdir(path.parent / RUNS)
        return path.parent if is_study else None
    if path.match(f"{RUNS}/*/*.json") and os.path.isfile(path.parents[2] / MANIFEST):
        return path.parents[2]
    return None
