"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    import igraph

Command = TypeVar("Command", bound=Callable[..., Any])

_TOPOLOGY_OPTIONS = (
    ("--role-attr", "NAME[=A,B]", str, "Node attribute, and its values, that mark servers."),
    ("--capacity-attr", "NAME", str, "Node attribute that holds a server's capacity."),
    ("--ram-attr", "NAME", str, "Node attribute that holds a server's memory."),
    ("--labels-attr", "NAME", str, "Node attribute that lists a server's labels."),
    ("--delay-attr", "NAME", str, "Link attribute that holds its delay."),
    ("--delay-scale", "X", float, "Multiplies delays, to bring them to the rates' unit of time."),
    ("--capacity", "X", float, "For servers that state none.  [default: 100]"),
    ("--switch-rate", "X", float, "For nodes that state no service_rate.  [default: 20 × ports]"),
    ("--switch-queue", "N", int, "For nodes that state no queue_length.  [default: 20 × ports]"),
    ("--idle-power", "X", float, "For nodes that state none.  [default: 10]"),
    ("--active-power", "X", float, "For nodes that state none.  [default: 30]"),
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


def topology_options(command: Command) -> Command:
    """Add the options of `read_topology`; the command takes them as keyword arguments."""
    for flag, metavar, kind, text in reversed(_TOPOLOGY_OPTIONS):
        command = click.option(flag, type=kind, metavar=metavar, help=text)(command)
    return command


def load_topology(source: str, options: dict[str, Any]) -> "igraph.Graph":
    from vnfpp_igraph.formats.topology import read_topology

    if not (Path(source) / "run.json").is_file():
        return read_topology(source, **options)
    from vnfpp_igraph.runs.run_folder import RunFolder

    if any(value is not None for value in options.values()):
        raise click.UsageError("A run folder's network is fixed; leave out the topology options.")
    return RunFolder(source).read_graph()
