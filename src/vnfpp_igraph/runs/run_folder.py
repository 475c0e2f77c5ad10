"""The folder that `solve` writes. docs/runs.md describes its format."""

import json
import logging
import platform
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import igraph
import numpy as np

from .. import __version__
from ..checks import checked_number
from ..errors import InputError, some_of
from ..formats.atomic import FilePath, atomic_write, checked_path, sync_folder, write_text
from ..formats.service_files.service_keys import has_recent_keys
from ..formats.service_files.services import read_services, services_to_data
from ..network.notes import Notes
from ..problem.options import ModelOptions, format_needed
from ..problem.placement import is_plain
from ..problem.problem import Problem
from ..problem.replanning import check_budget
from ..problem.services import Service
from ..search.front.choice import Preferences
from ..search.front.result import Result
from ..search.runner import Search, Snapshot
from ..search.settings import Settings
from . import run_arrays
from .folder_lock import sole_writer
from .run_files import (
    CHECKPOINT,
    FILES,
    FRONT,
    MANIFEST,
    REPORT,
    RESULT,
    RUNNING,
    SERVICES,
    TOPOLOGY,
    holds_a_run,
)

# A run is written in the oldest version that holds it, so that earlier releases read what they can.
FORMAT_VERSION = 3
_REPLACEMENT, _INCOMING = ".replacement", ".incoming"
_LIBRARIES = ("igraph", "moocore", "numba", "numpy", "platypus-opt")


class RunFolder:
    """Whoever writes to one must hold `sole_writer` on its path."""

    def __init__(self, path: FilePath) -> None:
        self.path = checked_path(path)

    def check_free(self, overwrite: bool) -> None:
        """Refuse a folder where a new run would replace anything, unless asked to replace a run."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out the name of a folder.")
        present = [name for name in FILES if (self.path / name).exists()]
        is_run = holds_a_run(self.path)
        if is_run and not overwrite:
            raise InputError(
                f"{self.path} already holds a run. Choose another --out, carry it on with "
                "`vnfpp resume`, or replace it with --overwrite."
            )
        if present and not is_run:
            raise InputError(
                f"{self.path} is not a run, but holds {some_of(present)}, which a run would "
                "replace. Choose another --out."
            )

    def create(self, graph: igraph.Graph, services: Sequence[Service], search: Search) -> None:
        """Write the inputs of a run, or nothing, in a folder that holds none."""
        try:
            self._write_inputs(graph, services, search)
        except BaseException:
            for name in (RUNNING, SERVICES, TOPOLOGY, MANIFEST):
                (self.path / name).unlink(missing_ok=True)
            raise

    @property
    def replacement(self) -> "RunFolder":
        """Where a run that is to replace this one is written, until it has a front."""
        return RunFolder(self.path / _REPLACEMENT)

    def has_replacement(self) -> bool:
        return (self.path / _REPLACEMENT / SERVICES).exists()  # the last input to be written

    def warn_of_replacement(self) -> None:
        if self.has_replacement():
            logging.getLogger("vnfpp_igraph").warning(
                f"{self.path} still holds the earlier run, as the one to replace it is unfinished. "
                f"`vnfpp resume` carries that on; deleting {self.replacement.path} gives it up."
            )

    def take_over(self) -> None:
        """Put the replacement in this run's place. One rename decides it, whatever comes after."""
        self.replacement.path.rename(self.path / _INCOMING)
        sync_folder(self.path)
        self.complete_takeover()

    def complete_takeover(self) -> None:
        """Move in the files of a decided replacement. If cut short, this can start again."""
        incoming = self.path / _INCOMING
        if not incoming.is_dir():
            return
        names = [name for name in FILES if (incoming / name).exists()]
        if FRONT in names:  # It moves first, so nothing here is new yet.
            for name in set(FILES).difference(names):
                (self.path / name).unlink(missing_ok=True)
        for name in names:
            (incoming / name).replace(self.path / name)
        sync_folder(self.path)
        shutil.rmtree(incoming)
        self.remove_leftovers()

    def _write_inputs(
        self, graph: igraph.Graph, services: Sequence[Service], search: Search
    ) -> None:
        data = services_to_data(services)
        running = search.problem.replanning.running
        is_recent = has_recent_keys(data["services"], but=()) or (
            running and not is_plain(running.placement)
        )
        is_cluster = bool(search.problem.network.node_states)
        self._write_manifest(search, False, 3 if is_recent or is_cluster else 1)
        with atomic_write(self.path / TOPOLOGY) as file:
            run_arrays.save_graph(file, graph)
        if running:
            with atomic_write(self.path / RUNNING) as file:
                run_arrays.save_placement(file, running.placement)
        lines = ",\n".join(map(json.dumps, data["services"]))
        text = f'{{"format_version": {data["format_version"]}, "services": [\n{lines}\n]}}\n'
        write_text(self.path / SERVICES, text)

    def write_manifest(self, search: Search, finished: bool) -> None:
        """Bring the manifest of a run that has begun up to date."""
        self._write_manifest(search, finished, self.read_manifest()["format_version"])

    def _write_manifest(self, search: Search, finished: bool, least_version: int) -> None:
        options, replanning = search.problem.keywords, search.problem.replanning
        stated = {"max_moves": replanning.max_moves, "drain": list(replanning.drain)}
        is_replanned = bool(replanning.running or replanning.drain)
        versions = {"vnfpp-igraph": __version__, "python": platform.python_version()}
        manifest = {
            "format_version": max(least_version, format_needed(options), 2 if is_replanned else 1),
            "finished": finished,
            "settings": asdict(search.settings),
            "recommendation": search.preferences._asdict(),
            **({"options": options} if options else {}),
            **({"replanning": stated} if is_replanned else {}),
            "versions": versions | {name: version(name) for name in _LIBRARIES},
        }
        write_text(self.path / MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def write_checkpoint(self, snapshot: Snapshot) -> None:
        with atomic_write(self.path / CHECKPOINT) as file:
            run_arrays.save_snapshot(file, snapshot)

    def write_result(self, result: Result) -> None:
        columns = {
            "id": np.arange(len(result)),
            **{name: result._columns[name] for name in ("latency", "loss", "energy")},
            "servers_on": result._servers_on,
            "instances": result._instances,
            **({"cost": result._columns["cost"]} if "cost" in result._problem.objectives else {}),
            **({} if result.moves is None else {"moves": result.moves}),
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        lines = [",".join(map(str, row)) for row in (columns, *rows)]
        # Both are written before either is replaced, so that their numbers stay in step.
        with atomic_write(self.path / FRONT) as front, atomic_write(self.path / RESULT) as file:
            front.write("\n".join([*lines, ""]).encode())
            front.flush()
            run_arrays.save_result(file, result)
        if (self.path / REPORT).exists():
            (self.path / REPORT).unlink()
            logging.getLogger("vnfpp_igraph").info(
                "Removed the report on the earlier front; `vnfpp report` writes a new one."
            )

    def remove_leftovers(self) -> None:
        """Delete the unfinished files of a writer that was killed."""
        for name in FILES:
            for leftover in self.path.glob(f".{name}.*.tmp"):
                leftover.unlink(missing_ok=True)

    def read_manifest(self) -> dict[str, Any]:
        """Return the manifest, with its settings as `Settings`."""
        if (self.path / _INCOMING).is_dir():  # Its writer was killed, and left two runs mixed.
            with sole_writer(self.path):
                self.complete_takeover()
        path = self.path / MANIFEST
        if not path.is_file():
            raise InputError(
                f"{self.path} is not a run: it has no {MANIFEST}. Give the folder that "
                "`vnfpp solve --out` wrote."
            )
        try:
            manifest = json.loads(path.read_bytes())
            if manifest["format_version"] <= FORMAT_VERSION:
                ModelOptions.of(options := manifest.get("options", {}))
                stated = manifest.get("replanning", {"max_moves": None, "drain": []})
                check_budget(stated["max_moves"], has_running=True)
                return {
                    "format_version": manifest["format_version"],
                    "max_moves": stated["max_moves"],
                    "drain": list(stated["drain"]),
                    "finished": manifest["finished"],
                    "version": manifest["versions"]["vnfpp-igraph"],
                    "settings": Settings(**manifest["settings"]),
                    "options": options,
                    "preferences": _preferences(manifest.get("recommendation", {})),
                }
        except (OSError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is damaged ({error}). Restore it from a copy, or solve again."
            ) from error
        raise InputError(
            f"{self.path} is a run of format version {manifest['format_version']}, newer than "
            f"this release reads ({FORMAT_VERSION}). Upgrade vnfpp-igraph."
        )

    def read_graph(self) -> igraph.Graph:
        self.read_manifest()
        return run_arrays.load_graph(self.path / TOPOLOGY)

    def read_services(self) -> list[Service]:
        return read_services(self.path / SERVICES)

    def read_problem(self, graph: igraph.Graph) -> Problem:
        """What was assumed about it was said when the run began."""
        notes, manifest = Notes(str(self.path), is_quiet=True), self.read_manifest()
        services, budget = tuple(self.read_services()), manifest["max_moves"]
        problem = Problem.from_prepared(graph, services, manifest["options"], notes, notes)
        running = None if budget is None else run_arrays.load_placement(self.path / RUNNING)
        return problem.replanned(running, budget, manifest["drain"], notes)

    def read_checkpoint(self) -> Snapshot | None:
        path = self.path / CHECKPOINT
        return run_arrays.load_snapshot(path) if path.exists() else None

    def read_result(self, graph: igraph.Graph) -> Result:
        self.warn_of_replacement()
        if not (self.path / RESULT).exists():
            raise InputError(
                f"{self.path} has no front yet. Carry it on with `vnfpp resume {self.path}`; if "
                "its search found nothing feasible, add a larger --evaluations."
            )
        preferences = self.read_manifest()["preferences"]
        return run_arrays.load_result(self.path / RESULT, self.read_problem(graph), preferences)


def _preferences(stored: dict[str, Any]) -> Preferences:
    return Preferences(**{name: checked_number(value, name) for name, value in stored.items()})


def read_run(path: FilePath) -> Result:
    """Return the result in a folder that `vnfpp solve` wrote."""
    folder = RunFolder(path)
    return folder.read_result(folder.read_graph())
