"""Options that several commands share."""

from collections.abc import Callable
from itertools import starmap
from typing import Any, TypeVar

import click

from vnfpp_igraph.network.reading.options import flag as flag_of
from vnfpp_igraph.problem.options import FLAGGED
from vnfpp_igraph.search.settings import Settings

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


def stacked(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """One decorator for several options, which help lists in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def choice_option(flag: str, values: tuple[str, ...], text: str) -> Any:
    """For one of the `Settings` of a search, with its default."""
    kind, default = click.Choice(values, case_sensitive=False), getattr(Settings, flag[2:])
    return click.option(flag, type=kind, default=default, show_default=True, help=text)


def count_option(flag: str, default: int, text: str) -> Any:
    return click.option(flag, default=default, show_default=True, metavar="N", help=text)


def _option(flag: str, metavar: str | None, kind: type, text: str) -> Any:
    flags = dict.fromkeys([flag, flag.replace("isation", "ization").replace("mise", "mize")])
    how: dict[str, Any] = {"is_flag": True} if kind is bool else {"type": kind, "metavar": metavar}
    if "/" in flag:
        how["default"] = None  # Neither was given, so a run keeps its own.
    if kind is list:
        how = {"multiple": True, "metavar": metavar, "callback": lambda _, __, v: v or None}
    return click.option(*flags, help=text, **how)


# A command takes these as keyword arguments.
topology_options = stacked(*starmap(_option, _TOPOLOGY_OPTIONS))
problem_options = stacked(*starmap(_option, _MODEL_OPTIONS), topology_options)
worker_options = stacked(
    _option("--workers", "N", int, "Processes.  [default: one per core]"),
    _option("--scheduler", "ADDRESS", str, "Send the work to this Dask scheduler."),
)


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if scheduler is not None and workers is not None:
        raise click.UsageError("--workers counts local processes; leave out it or --scheduler.")
    if scheduler is not None and not scheduler.strip():
        raise click.UsageError("--scheduler is empty; give an address such as tcp://HOST:8786.")
