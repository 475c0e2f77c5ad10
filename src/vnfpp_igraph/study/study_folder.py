"""The folder that `compare` writes. docs/comparing.md describes its format."""

import csv
import io
import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import checked_count, checked_number
from ..errors import InputError, some_of
from ..formats.atomic import FilePath, checked_path, write_text
from ..formats.json_data import json_text
from ..formats.text_safety import spreadsheet_text
from ..model.objectives import OBJECTIVE_COUNT
from ..network.reading.options import flag
from ..problem.options import ModelOptions, format_needed
from ..search.settings import Settings
from .design import StudySettings
from .jobs import Run
from .study_files import MANIFEST, RUNS, TABLE
from .summary import hypervolumes

# A study is written in the oldest version that holds its options of the model.
FORMAT_VERSION = 3


class StudyFolder:
    """Whoever writes to one must hold `sole_writer` on its path."""

    def __init__(self, path: FilePath, settings: StudySettings) -> None:
        self.path, self._settings = checked_path(path), settings

    def check_usable(self) -> None:
        """Refuse anything but a study with the same settings, or a folder with room for one."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out the name of a folder.")
        if not (self.path / MANIFEST).exists():
            if present := [name for name in (RUNS, TABLE) if (self.path / name).exists()]:
                raise InputError(
                    f"{self.path} is not a study, but holds {some_of(present)}, which a study "
                    "would write to. Choose another --out."
                )
            return
        with _reading(self.path / MANIFEST, "Restore it, or choose another --out.") as data:
            stored = StudySettings.of(data["settings"]).flat()
        given = self._settings.flat()
        if conflicts := [
            f"{flag(name)} {_shown(stored.get(name))} (not {_shown(given.get(name))})"
            for name in stored | given
            if stored.get(name) != given.get(name)
        ]:
            raise InputError(
                f"The study in {self.path} was run with {', '.join(conflicts)}. "
                "Give the same again, or choose another --out."
            )

    def read_runs(self) -> list[Run]:
        return [self._read_run(path) for path in sorted(self.path.glob(f"{RUNS}/*/[!.]*.json"))]

    def write_run(self, run: Run) -> None:
        # Only now are the settings fixed, so a command that ran nothing can still be corrected.
        if not (self.path / MANIFEST).exists():
            version = format_needed(self._settings.keywords)
            _write(self.path / MANIFEST, {"settings": self._settings.flat()}, version)
        path = self._path_of(run)
        path.parent.mkdir(parents=True, exist_ok=True)
        _write(path, asdict(run) | {"front": run.front.tolist()})

    def write_table(self, runs: Collection[Run]) -> None:
        if not runs:
            return
        scores, text = hypervolumes(runs), io.StringIO()
        ordered = sorted(runs, key=lambda run: (run.topology, run.key))
        rows = [self._row(run, scores[run.key]) for run in ordered]
        writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        write_text(self.path / TABLE, text.getvalue())

    def remove_leftovers(self) -> None:
        """Delete the unfinished files of a writer that was killed."""
        for pattern in (f".{MANIFEST}.*.tmp", f".{TABLE}.*.tmp", f"{RUNS}/*/.*.tmp"):
            for leftover in self.path.glob(pattern):
                leftover.unlink(missing_ok=True)

    def _path_of(self, run: Run) -> Path:
        return self.path / RUNS / run.network / f"{'_'.join(run.key.variant)}_{run.instance}.json"

    def _read_run(self, path: Path) -> Run:
        with _reading(path, "Delete it, and the run is made again.") as data:
            front = np.array(data.pop("front") or np.zeros((0, OBJECTIVE_COUNT)), float)
            run = Run(settings=Settings(**data.pop("settings")), front=front, **data)
            checked_count(run.services, "services")
            checked_number(run.search_seconds, "search_seconds")
            if front.shape[1:] != (OBJECTIVE_COUNT,) or not np.isfinite(front).all():
                raise ValueError("its front is not rows of three numbers")
            expected = self._settings.of_run(run.key.variant, run.instance)
            if (path, run.settings) != (self._path_of(run), expected):
                raise ValueError("it belongs under another name, or to another study")
            return run

    def _row(self, run: Run, hypervolume: float) -> dict[str, Any]:
        names = ModelOptions.of(self._settings.keywords).objectives
        least = run.front.min(axis=0).tolist() if len(run.front) else [None] * len(names)
        return {
            "topology": spreadsheet_text(run.topology),
            "servers": run.servers,
            **run.key.variant._asdict(),
            "strategy": run.settings.strategy,
            "instance": run.instance,
            "seed": run.settings.seed,
            "load": self._settings.load,
            "services": run.services,
            "population": run.settings.population,
            "evaluations": run.evaluations,
            "feasible": len(run.front) > 0,
            "solutions": len(run.front),
            "hypervolume": hypervolume,
            **{f"least_{name}": value for name, value in zip(names, least, strict=True)},
            "setup_seconds": run.setup_seconds,
            "search_seconds": run.search_seconds,
        }


def _write(path: Path, data: dict[str, Any], version: int = 1) -> None:
    write_text(path, json_text({"format_version": version, **data}))


def _shown(setting: object) -> object:
    return "at its default" if setting is None else setting


@contextmanager
def _reading(path: Path, remedy: str) -> Iterator[dict[str, Any]]:
    """Yield a file's data, and blame the file for whatever goes wrong in using it."""
    try:
        data = json.loads(path.read_bytes())
        if (version := data.pop("format_version")) <= FORMAT_VERSION:
            yield data
            return
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error}). {remedy}") from error
    raise InputError(
        f"{path} has format version {version}, newer than this release reads ({FORMAT_VERSION}). "
        "Upgrade vnfpp-igraph."
    )
