"""The array files of a run folder: its topology, running placement, checkpoint and result.

Each is a NumPy `.npz` archive. Its entry `json` holds everything that is not an array, as UTF-8.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import igraph
import numpy as np

from ..errors import InputError
from ..formats.topologies.graph_data import GRAPH_RECORDS, graph_records
from ..problem.layout import is_layout
from ..problem.placement import Instance, Placement, is_plain
from ..problem.problem import Problem
from ..search.bounds import Bounds
from ..search.front.archive import Archive
from ..search.front.choice import Preferences
from ..search.front.gains import running_evaluation
from ..search.front.result import Result
from ..search.runner import Progress, Snapshot
from ..search.settings import Settings
from ..units.quantities import Quantity, as_written
from ..verify.evaluation import Model


def save_graph(file: BinaryIO, graph: igraph.Graph) -> None:
    data = {
        "nodes": {name: _written(graph.vs[name]) for name in graph.vs.attributes()},
        "links": {name: _written(graph.es[name]) for name in graph.es.attributes()},
        "notes": graph["notes"] if "notes" in graph.attributes() else [],
        **graph_records(graph),
    }
    _save(file, data, {"links": np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)})


def _written(column: list[Any]) -> list[Any]:
    return list(map(as_written, column)) if Quantity in map(type, column) else column


def load_graph(path: Path) -> igraph.Graph:
    with _loading(path) as (data, arrays):
        graph = igraph.Graph(len(data["nodes"]["name"]), arrays["links"])
        for elements, columns in ((graph.vs, data["nodes"]), (graph.es, data["links"])):
            for name, column in columns.items():
                elements[name] = column
        graph["notes"] = data["notes"]
        for name in filter(data.get, GRAPH_RECORDS):
            graph[name] = data[name]
        return graph


def save_placement(file: BinaryIO, placement: Placement) -> None:
    instances = [[instance.service, *instance.servers] for instance in placement.instances]
    whole = {
        "instances": instances,
        "weights": [instance.weight for instance in placement.instances],
        "pools": list(map(asdict, placement.pools)),
    }
    _save(file, instances if is_plain(placement) else whole, {})


def load_placement(path: Path) -> Placement:
    with _loading(path) as (data, _):
        if isinstance(data, list):
            data = {"instances": data, "weights": [1] * len(data), "pools": []}
        pairs = zip(data["instances"], data["weights"], strict=True)
        return Placement(
            [Instance(each[0], each[1:], weight) for each, weight in pairs], data["pools"]
        )


def save_snapshot(file: BinaryIO, snapshot: Snapshot) -> None:
    progress, archive = snapshot.progress, snapshot.progress.archive
    # The population and the archive share most of their genotypes.
    distinct = {id(genes): genes for genes in [*snapshot.genotypes, *archive.genotypes]}
    number = {identity: number for number, identity in enumerate(distinct)}
    data = {
        "evaluations": progress.evaluations,
        "seconds": progress.seconds,
        "population": [number[id(genes)] for genes in snapshot.genotypes],
        "archive": [number[id(genes)] for genes in archive.genotypes],
        "least_violation": archive.least_violation
        if np.isfinite(archive.least_violation)
        else None,
        "random_state": snapshot.random_state,
        "memory": list(snapshot.memory),
    }
    arrays = {
        "population_scores": snapshot.scores,
        "archive_scores": archive.scores,
        "thinned": archive.thinned,
        "closest": archive.closest,
        "reference": progress.reference,
        "history": progress.history,
        **{f"memory_{name}": array for name, array in snapshot.memory.items()},
    }
    _save(file, data, arrays, list(distinct.values()))


def load_snapshot(path: Path) -> Snapshot:
    with _loading(path) as (data, arrays):
        genotypes = np.split(arrays["genes"], arrays["ends"][:-1])
        archive = Archive(
            [genotypes[number] for number in data["archive"]],
            arrays["archive_scores"],
            arrays["thinned"],
            arrays["closest"],
            data["least_violation"] or np.inf,
        )
        version, words, gaussian = data["random_state"]
        return Snapshot(
            Progress(
                data["evaluations"],
                data["seconds"],
                archive,
                arrays["reference"],
                arrays["history"],
            ),
            [genotypes[number] for number in data["population"]],
            arrays["population_scores"],
            {name: arrays[f"memory_{name}"] for name in data["memory"]},
            (version, tuple(words), gaussian),
        )


def save_result(file: BinaryIO, result: Result) -> None:
    assert result._settings is not None  # Only our own searches are stored.
    data = {
        "settings": asdict(result._settings),
        "bounds": result.bounds._stated(),
        "evaluations": result.evaluations,
        "setup_seconds": result.setup_seconds,
        "search_seconds": result.search_seconds,
    }
    arrays = {
        "objectives": result.objectives,
        "servers_on": result._servers_on,
        "instances": result._instances,
        "history": result._history,
        **({} if result.moves is None else {"moves": result.moves}),
        **({} if result._energy is None else {"energy": result._energy}),
    }
    _save(file, data, arrays, result._layouts)


def load_result(path: Path, problem: Problem, preferences: Preferences) -> Result:
    with _loading(path) as (data, arrays):
        layouts = np.split(arrays["genes"], arrays["ends"][:-1])
        lengths, pools = np.diff(problem.pools.first_vnf), len(problem.pools.names)
        for layout in layouts:
            if not len(layout) or not is_layout(
                layout, lengths, problem.network.server_count, pools
            ):
                raise ValueError("it does not match the run's topology and services")
        return Result(
            objectives=arrays["objectives"],
            bounds=Bounds(**data["bounds"]),
            evaluations=data["evaluations"],
            setup_seconds=data["setup_seconds"],
            search_seconds=data["search_seconds"],
            _settings=Settings(**data["settings"]),
            _preferences=preferences,
            _problem=problem,
            _layouts=layouts,
            _servers_on=arrays["servers_on"],
            _instances=arrays["instances"],
            _history=arrays["history"],
            _energy=None if "energy" in problem.objectives else arrays["energy"],
            running=running_evaluation(Model(problem)) if problem.replanning.running else None,
            moves=arrays["moves"] if problem.replanning.running else None,
        )


def _save(file: BinaryIO, data: Any, arrays: dict[str, Any], runs: Sequence[Any] = ()) -> None:
    """Write `runs` end to end as the array `genes`, without joining them in memory."""
    text = json.dumps(data, default=lambda value: getattr(value, "item", value.__str__)())
    ends = np.cumsum([len(run) for run in runs], dtype=np.int64)
    arrays = {**arrays, "json": np.frombuffer(text.encode(), np.uint8), "ends": ends}
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)
        with archive.open("genes.npy", "w", force_zip64=True) as entry:
            header = {"descr": "<i4", "fortran_order": False, "shape": (sum(map(len, runs)),)}
            np.lib.format.write_array_header_1_0(entry, header)
            for run in runs:
                entry.write(run.astype("<i4", copy=False).tobytes())


@contextmanager
def _loading(path: Path) -> Iterator[tuple[Any, Any]]:
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as arrays:
            yield json.loads(arrays["json"].tobytes()), arrays
    except (
        OSError,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        remedy = "Restore it from a copy, or solve again."
        if path.stem not in ("topology", "running"):
            remedy = "Delete it, and `vnfpp resume` will work it out again."
        raise InputError(f"{path} is missing or damaged ({error}). {remedy}") from error
