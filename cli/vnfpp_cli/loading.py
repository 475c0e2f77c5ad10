"""Reads what a command's arguments name. A workbook or a run may stand for several of them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.network.reading.options import TopologyOptions
from vnfpp_igraph.problem.options import FLAGGED, ModelKeywords, overridden

from .output import NOTES, blaming, tell

if TYPE_CHECKING:
    import igraph

    from vnfpp_igraph import Placement, Service
    from vnfpp_igraph.problem.problem import Problem

SHORTHAND = (
    "Any of these may be a run folder, which supplies its network, services or recommended "
    "placement. Leave out SERVICES if TOPOLOGY is a run or a workbook with services."
)


def files_argument(*placements: str) -> Any:
    """Take TOPOLOGY [SERVICES] and the placements as `files`, with a path for every one."""

    def complete(context: click.Context, _: click.Parameter, given: Sequence[str]) -> list[str]:
        if context.resilient_parsing:
            return list(given)
        topology, *rest = given
        if not rest and len(placements) == 1 and is_run(topology):
            rest = [topology]
        if len(rest) == len(placements) and holds_services(topology):
            rest.insert(0, topology)
            if is_run(topology):
                tell(f"Note: {topology}: Took its services.")
        if len(rest) != 1 + len(placements):
            is_generator = ":" in topology
            if not is_generator and not os.path.exists(topology):
                raise InputError(f"{topology}: no such file or run. Check the path.")
            raise click.UsageError(
                f"Give TOPOLOGY SERVICES {' '.join(placements)}. {SHORTHAND}", context
            )
        return [topology, services_file(rest[0]), *rest[1:]]

    metavar = f"TOPOLOGY [SERVICES] {' '.join(placements)}"
    return click.argument("files", nargs=-1, required=True, metavar=metavar, callback=complete)


def holds_services(topology: str) -> bool:
    from vnfpp_igraph.formats.contents import is_workbook_with_services

    return is_run(topology) or is_workbook_with_services(topology)


def services_file(source: str) -> str:
    from vnfpp_igraph.runs.run_folder import SERVICES

    return os.path.join(source, SERVICES) if is_run(source) else source


def load_inputs(
    topology: str, services_path: str, options: dict[str, Any]
) -> tuple["igraph.Graph", list["Service"]]:
    """Read the services first: their units decide which of the topology's defaults will hold."""
    from vnfpp_igraph.formats.service_files.services import read_services
    from vnfpp_igraph.problem.resolution import services_have_units

    NOTES.gather()
    try:
        services = read_services(services_path)
    except InputError:
        load_topology(topology, options)  # A fault in the first argument is told first.
        raise
    return load_topology(topology, options, services_have_units(services)), services


def load_topology(
    source: str, options: dict[str, Any], expects_units: bool = False
) -> "igraph.Graph":
    from vnfpp_igraph.formats.topologies.topology import topology_from
    from vnfpp_igraph.network.reading.prepare import prepare_graph

    options = {name: value for name, value in options.items() if name not in FLAGGED}
    nodes, tolerate, pods = (options.pop(name, None) for name in ("nodes", "tolerate", "pods"))
    NOTES.gather()
    if not is_run(source):
        stated = TopologyOptions(**options, expects_units=expects_units)
        graph = topology_from(source, stated, nodes, tolerate or (), pods)
        NOTES.left_to_inspect = [*NOTES.left_to_inspect, *graph["notes"]]
        return graph
    from vnfpp_igraph.runs.run_folder import RunFolder

    # These say what is missing from a network, or how to read new services.
    harmless = ("delay_unit", "bandwidth_unit", "bandwidth_attr", "delay_from_distance")
    fixed = [nodes, tolerate, pods, *(options[name] for name in options if name not in harmless)]
    if any(value is not None for value in fixed):
        raise click.UsageError("A run folder's network is fixed; leave out the topology options.")
    graph = RunFolder(source).read_graph()
    if not any(options.get(name) for name in harmless):
        return graph
    return prepare_graph(graph, TopologyOptions(**options), source)


def model_keywords(source: str, options: dict[str, Any]) -> ModelKeywords:
    """Return the options of the model: those given, and otherwise a run folder's own."""
    if not is_run(source):
        return overridden({}, options)
    from vnfpp_igraph.runs.run_folder import RunFolder

    return overridden(RunFolder(source).read_manifest()["options"], options)


def load_problem(
    source: str,
    graph: "igraph.Graph",
    options: dict[str, Any],
    services: Sequence["Service"] = (),
    services_path: str | None = None,
    tells_notes: bool = True,
) -> "Problem":
    """Settle a problem, with notes and errors that name its files."""
    from vnfpp_igraph.network.notes import Notes
    from vnfpp_igraph.network.units import graph_has_units
    from vnfpp_igraph.problem.problem import Problem

    nodes = options.get("nodes")
    notes = Notes.about(graph, f"{source} with {nodes}" if nodes else source)
    on_services = Notes(services_path or "the random services")
    with blaming(services_path):
        problem = Problem.from_prepared(
            graph, tuple(services), model_keywords(source, options), notes, on_services
        )
    graph["notes"] = notes.lines
    # `inspect` cannot know of the defaults that follow from the units of the services alone.
    if graph_has_units(graph) or not problem.has_units:
        NOTES.left_to_inspect = notes.lines
    if tells_notes:
        NOTES.tell_gathered()
    return problem


def is_run(source: str) -> bool:
    return (Path(source) / "run.json").is_file()


def load_running(path: str, services: Sequence["Service"]) -> "Placement":
    """Read a placement that may be out of date, or take a run's recommended one."""
    from vnfpp_igraph.formats.placement import read_running

    return _recommended(path) if os.path.isdir(path) else read_running(path, services)


def load_placement(path: str, services: Sequence["Service"]) -> "Placement":
    """The same, for one that must match the services."""
    from vnfpp_igraph.formats.placement import read_placement

    return _recommended(path) if os.path.isdir(path) else read_placement(path, services)


def drain_of(path: str) -> list[str]:
    """What a run drained. A placement file does not say."""
    from vnfpp_igraph.runs.run_folder import RunFolder

    return list(RunFolder(path).read_manifest()["drain"]) if os.path.isdir(path) else []


def _recommended(path: str) -> "Placement":
    from vnfpp_igraph.runs.run_folder import read_run

    result = read_run(path)
    tell(f"Note: {path}: Took the recommended placement, number {result.knee_id()}.")
    return result.knee()


def load_placed(files: list[str], options: dict[str, Any]) -> tuple["Problem", "Placement"]:
    """Read the `files` of a command that takes one placement."""
    topology, services_path, placement_path = files
    graph, services = load_inputs(topology, services_path, options)
    placement = load_placement(placement_path, services)
    return load_problem(topology, graph, options, services, services_path), placement
