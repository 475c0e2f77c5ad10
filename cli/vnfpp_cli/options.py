"""Options that several commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.network.reading.options import flag as flag_of
from vnfpp_igraph.problem.options import FLAGGED, ModelKeywords, overridden

from .output import NOTES, blaming

if TYPE_CHECKING:
    import igraph

    from vnfpp_igraph import Service
    from vnfpp_igraph.problem.problem import Problem

Command = TypeVar("Command", bound=Callable[..., Any])

_TOPOLOGY_OPTIONS = (
    ("--nodes", "FILE", str, "Node attributes, by name: a table, or kubectl get nodes -o json."),
    ("--pods", "FILE", str, "The pods that take room on the nodes: kubectl get pods -A -o json."),
    ("--tolerate", "TAINT", list, "Use the nodes tainted KEY[=VALUE][:EFFECT]. Repeatable."),
    ("--keep-rows", "WORD", list, "Use a table's rows that are, say, planned; or all. Repeatable."),
    ("--role-attr", "NAME[=A,B]", str, "Node attribute, and its values, that mark servers."),
    ("--capacity-attr", "NAME", str, "Node attribute that holds a server's capacity."),
    ("--ram-attr", "NAME", str, "Node attribute that holds a server's memory."),
    ("--labels-attr", "NAME", str, "Node attribute that lists a server's labels."),
    ("--delay-attr", "NAME", str, "Link attribute that holds its delay."),
    ("--delay-scale", "X", float, "Multiplies bare delays; where there are units, into seconds."),
    ("--delay-unit", "UNIT", str, "Of delays and latency limits that state none, such as ms."),
    ("--delay-from-distance", None, bool, "Give links with no delay 5 µs per km, by coordinates."),
    ("--bandwidth-attr", "NAME", str, "Link attribute that holds its bandwidth."),
    ("--bandwidth-unit", "UNIT", str, "Of bandwidths that state none, such as Mbps."),
    ("--link-speed", "RATE", str, "For links that state no bandwidth, such as 25Gbps."),
    ("--link-delay", "TIME", str, "For links that state no delay, such as 2us."),
    ("--capacity", "X", str, "For servers that state none.  [default: 100]"),
    (
        "--switch-rate",
        "X",
        str,
        "For nodes with no service_rate.  [default: 20 × ports; with units, no queue]",
    ),
    (
        "--switch-queue",
        "N",
        str,
        "For nodes with no queue_length.  [default: 20 × ports; with units, 1000]",
    ),
    (
        "--idle-power",
        "X",
        str,
        "For nodes that state none.  [default: 10; with units, 150 W, or 200 W on a switch]",
    ),
    (
        "--active-power",
        "X",
        str,
        "For nodes that state none.  [default: 30; with units, 400 W, or 250 W on a switch]",
    ),
)
_KINDS = {"value": str, "switch": bool, "repeatable": list}
_MODEL_OPTIONS = tuple(
    (
        flag_of(name) + f"/{flag_of('no_' + name)}" * (option.kind == "switch"),
        option.metavar,
        _KINDS[option.kind],
        str(option.help),
    )
    for name, option in FLAGGED.items()
)
_WORKER_OPTIONS = (
    ("--workers", "N", int, "Processes.  [default: one per core]"),
    ("--scheduler", "ADDRESS", str, "Send the work to this Dask scheduler."),
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), metavar="N", help="Repeats a run.  [default: a fresh one]"
)
load_option = click.option(
    "--load",
    type=click.FloatRange(0, 1, min_open=True),
    metavar="SHARE",
    help="Share of all capacity that a random workload needs.  [default: 0.6]",
)


def worker_options(command: Command) -> Command:
    return _with_options(command, _WORKER_OPTIONS)


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if scheduler is not None and workers is not None:
        raise click.UsageError("--workers counts local processes; leave out it or --scheduler.")
    if scheduler is not None and not scheduler.strip():
        raise click.UsageError("--scheduler is empty; give an address such as tcp://HOST:8786.")


def topology_options(command: Command) -> Command:
    """Add the options of `read_topology`; the command takes them as keyword arguments."""
    return _with_options(command, _TOPOLOGY_OPTIONS)


def problem_options(command: Command) -> Command:
    """Add the options of `read_topology` and of the model."""
    return _with_options(command, _MODEL_OPTIONS + _TOPOLOGY_OPTIONS)


def _with_options(command: Command, options: tuple[tuple[str, Any, type, str], ...]) -> Command:
    for flag, metavar, kind, text in reversed(options):
        flags = dict.fromkeys([flag, flag.replace("isation", "ization").replace("mise", "mize")])
        how: dict[str, Any] = (
            {"is_flag": True} if kind is bool else {"type": kind, "metavar": metavar}
        )
        if "/" in flag:
            how["default"] = None  # Neither was given, so a run keeps its own.
        if kind is list:
            how = {"multiple": True, "metavar": metavar, "callback": lambda _, __, v: v or None}
        command = click.option(*flags, help=text, **how)(command)
    return command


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
    from vnfpp_igraph.network.reading.prepare import TopologyOptions, prepare_graph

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
