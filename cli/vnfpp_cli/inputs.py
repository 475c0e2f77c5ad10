"""`inspect`, `routes` and `generate`."""

import math
import shlex
from typing import TYPE_CHECKING, Any

import click

from vnfpp_igraph.errors import InputError, counted, some_of
from vnfpp_igraph.search.settings import seed_or_fresh

from .loading import load_problem, load_topology
from .options import json_option, load_option, problem_options, seed_option, topology_options
from .output import NOTES, figure_cell, show, show_json, show_table, tell
from .overwriting import check_replaceable, overwrite_option

if TYPE_CHECKING:
    import igraph

    from vnfpp_igraph.problem.problem import Problem

_MOST_LABELS_SHOWN = 30
_output_option = click.option(
    "-o", "--output", required=True, metavar="FILE", help="The file to write."
)


@click.command()
@click.argument("topology")
@json_option
@problem_options
def inspect(topology: str, as_json: bool, **options: Any) -> None:
    """Show how a topology was understood, and all that was assumed."""
    graph = load_topology(topology, options)
    problem = load_problem(topology, graph, options, tells_notes=False)
    doubts = tuple(note for is_warning, _, note in NOTES.take() if is_warning)
    network, notes, columns = problem.network, list(graph["notes"]), _columns(problem)
    on_links = _link_columns(problem, graph, topology, notes)
    columns |= on_links
    warnings = [note for note in notes if note.endswith(doubts)]
    servers, switches = network.names[: network.server_count], network.names[network.server_count :]
    resources = {name: float(amounts.sum()) for name, amounts in network.resources.items()}
    labels = {label: int(has.sum()) for label, has in network.labels.items()}
    totals = {
        "servers": len(servers),
        "switches": len(switches),
        "links": len(network.links),
        "capacity": float(network.capacity.sum()),
    }
    if as_json:
        units = {name: unit for name, (_, unit) in columns.items() if unit}
        ranges = {
            name: {"least": values.min().item(), "most": values.max().item()}
            for name, (values, _) in on_links.items()
            if len(values)
        }
        details = {"resources": resources, "labels": labels, "link_values": ranges, "notes": notes}
        show_json(totals | details | {"warnings": warnings}, units)
        return
    show(f"servers   {len(servers):,}: {some_of(servers, 5)}")
    show(f"switches  {len(switches):,}" + f": {some_of(switches, 5)}" * bool(switches))
    total, unit = totals["capacity"], network.unit_of("capacity")
    show(f"links     {totals['links']:,}")
    show(f"capacity  {figure_cell(total, unit) if unit else f'{total:,.10g}'}")
    for label, count in sorted(labels.items(), key=lambda item: -item[1])[:_MOST_LABELS_SHOWN]:
        show(f"label     {label!r} on {counted(count, 'server')}")
    if len(labels) > _MOST_LABELS_SHOWN:
        show(f"label     and {len(labels) - _MOST_LABELS_SHOWN:,} rarer ones (--json has all)")
    show()
    rows = [
        (name, _extreme(values.min().item(), unit), _extreme(values.max().item(), unit))
        for name, (values, unit) in columns.items()
        if len(values)
    ]
    show_table(("attribute", "least", "most"), rows)
    if not notes:
        show("\nNothing was assumed.")
    for title, lines in (
        ("Notes", [n for n in notes if n not in warnings]),
        ("Warnings", warnings),
    ):
        if lines:
            show("\n  ".join([f"\n{title}:", *lines]))


def _columns(problem: "Problem") -> dict[str, tuple[Any, str | None]]:
    """Return the values of each attribute of the nodes, with their unit."""
    from vnfpp_igraph.network.network import RESOURCE_PREFIX
    from vnfpp_igraph.units.spellings import PACKET_RATE, WATTS

    network = problem.network
    amounts = {RESOURCE_PREFIX + name: values for name, values in network.resources.items()}
    amounts = {"capacity": network.capacity, **amounts}
    others = {
        "service_rate": (network.service_rate, PACKET_RATE),
        "queue_length": (network.queue_length, None),
        "idle_power": (network.idle_power, WATTS),
        "active_power": (network.active_power, WATTS),
    }
    return {name: (values, network.unit_of(name)) for name, values in amounts.items()} | {
        name: (values, unit if problem.has_units else None)
        for name, (values, unit) in others.items()
    }


def _link_columns(
    problem: "Problem", graph: "igraph.Graph", source: str, notes: list[str]
) -> dict[str, tuple[Any, str | None]]:
    """As `_columns`. Values with units are shown even if they wait for services with units."""
    from vnfpp_igraph.network.links import read_links
    from vnfpp_igraph.network.notes import Notes
    from vnfpp_igraph.units.spellings import BIT_RATE, SECONDS

    route_by, is_timed = problem.options.route_by, problem.has_units
    links: Any = problem.network
    if not is_timed:
        try:
            timed = read_links(graph, route_by, True, True, Notes(source, is_quiet=True))
        except InputError as error:
            fault = str(error).removeprefix(source).lstrip(",: ")
            notes.append(f"Under services with units, this would be an error: {fault}")
        else:
            if is_timed := bool(timed.delay.any() or (timed.bandwidth < math.inf).any()):
                links = timed
                notes.append("The links are shown as they will be under services with units.")
    columns: dict[str, tuple[Any, str | None]] = {
        "delay": (links.delay, SECONDS if is_timed else None)
    }
    if (links.bandwidth < math.inf).any():
        columns["bandwidth"] = (links.bandwidth, BIT_RATE)
        columns["link_queue_length"] = (links.link_queue_length, None)
    if links.weight is not None and route_by != "delay":
        columns["weight"] = (links.weight, None)
    return columns


def _extreme(value: float, unit: str | None) -> Any:
    return "no queue" if math.isinf(value) else figure_cell(value, unit) if unit else value


@click.command()
@click.argument("topology")
@click.option("--node", required=True, metavar="NAME", help="A server or switch.")
@json_option
@problem_options
def routes(topology: str, node: str, as_json: bool, **options: Any) -> None:
    """Print a node's condensed routing table.

    Servers are numbered from 0 in the topology's order. Traffic for a range of them is split
    equally among its next hops.
    """
    from vnfpp_igraph.network.routing.tables import routing_table

    network = load_problem(topology, load_topology(topology, options), options).network
    names = network.names
    table = [
        (row.first, row.last, [names[hop] for hop in row.next_hops])
        for row in routing_table(network, network.node_named(node, f"{topology}:"))
    ]
    if as_json:
        keys = ("first", "last", "next_hops")
        show_json({"node": node, "rows": [dict(zip(keys, row, strict=True)) for row in table]})
        return
    rows = [
        (
            f"{first}-{last}" if last > first else str(first),
            f"{names[first]} .. {names[last]}" if last > first else names[first],
            ", ".join(hops) or "(this server)",
        )
        for first, last, hops in table
    ]
    show_table(("numbers", "servers", "next hops"), rows, text_columns=3)


@click.group()
def generate() -> None:
    """Write a starter workbook, a topology or a random workload to a file."""


@generate.command("workbook", short_help="An example network and its services, to edit.")
@_output_option
@overwrite_option
def generate_workbook(output: str, overwrite: bool) -> None:
    """Write an .xlsx workbook of links, nodes and services, filled with an example to edit."""
    from vnfpp_igraph.formats.starter import write_starter_workbook

    if not overwrite:
        check_replaceable(output)
    write_starter_workbook(output)
    name = shlex.quote(output)
    tell(f"Wrote {output}. Put your own network in it, then: vnfpp solve {name} --out run")


@generate.command("topology", short_help="A generated network, or any topology converted.")
@click.argument("spec")
@_output_option
@overwrite_option
@topology_options
def generate_topology(spec: str, output: str, overwrite: bool, **options: Any) -> None:
    """Write a topology as .graphml, .gml or .json.

    SPEC is fat-tree:K, leaf-spine:K, dcell:N[:LEVEL], or any other TOPOLOGY to convert.
    """
    from vnfpp_igraph.formats.contents import Contents
    from vnfpp_igraph.formats.topologies.topology import write_topology

    if not overwrite:
        check_replaceable(output, Contents.WRITTEN_TOPOLOGY)
    graph = load_topology(spec, options)
    write_topology(graph, output)
    tell(f"Wrote {graph.vcount():,} nodes and {graph.ecount():,} links to {output}.")


@generate.command("services", short_help="A random workload for a topology.")
@click.argument("topology")
@_output_option
@overwrite_option
@load_option
@seed_option
@topology_options
def generate_services(
    topology: str,
    output: str,
    overwrite: bool,
    load: float | None,
    seed: int | None,
    **options: Any,
) -> None:
    """Write a random workload for a topology as .csv, .xlsx, .json or .yaml."""
    from vnfpp_igraph.formats.contents import Contents
    from vnfpp_igraph.formats.service_files.services import write_services
    from vnfpp_igraph.problem.workload import DEFAULT_LOAD, random_services

    if not overwrite:
        check_replaceable(output, Contents.DRAWN_SERVICES)
    seed = seed_or_fresh(seed)
    services = random_services(load_topology(topology, options), load or DEFAULT_LOAD, seed=seed)
    write_services(services, output)
    tell(f"Wrote {counted(len(services), 'service')} to {output} (seed {seed}).")
