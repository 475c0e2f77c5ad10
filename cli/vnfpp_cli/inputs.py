"""`inspect`, `routes` and `generate`."""

import logging
from typing import Any

import click

from vnfpp_igraph.errors import counted, some_of
from vnfpp_igraph.search.settings import seed_or_fresh

from .options import (
    json_option,
    load_option,
    load_problem,
    load_topology,
    problem_options,
    seed_option,
    topology_options,
)
from .output import show, show_json, show_table, tell
from .overwriting import check_replaceable, overwrite_option

_output_option = click.option(
    "-o", "--output", required=True, metavar="FILE", help="The file to write."
)


@click.command()
@click.argument("topology")
@json_option
@problem_options
def inspect(topology: str, as_json: bool, **options: Any) -> None:
    """Show how a topology was understood, and all that was assumed."""
    from vnfpp_igraph.network.network import RESOURCE_PREFIX

    logging.getLogger("vnfpp_igraph").setLevel(logging.ERROR)  # Here the notes are the result.
    graph = load_topology(topology, options)
    network, notes = load_problem(topology, graph, options).network, list(graph["notes"])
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
        show_json({**totals, "resources": resources, "labels": labels, "notes": notes})
        return
    show(f"servers   {len(servers):,}: {some_of(servers, 5)}")
    show(f"switches  {len(switches):,}" + f": {some_of(switches, 5)}" * bool(switches))
    show(f"links     {totals['links']:,}\ncapacity  {totals['capacity']:,.10g}")
    for label, count in labels.items():
        show(f"label     {label!r} on {count:,} server(s)")
    columns = {
        "capacity": network.capacity,
        **{RESOURCE_PREFIX + name: amounts for name, amounts in network.resources.items()},
        "service_rate": network.service_rate,
        "queue_length": network.queue_length,
        "idle_power": network.idle_power,
        "active_power": network.active_power,
        "delay": network.delay,
    }
    show()
    show_table(
        ("attribute", "least", "most"),
        [(name, x.min().item(), x.max().item()) for name, x in columns.items() if len(x)],
    )
    show("\nNotes:" if notes else "\nNothing was assumed.")
    for note in notes:
        show(f"  {note}")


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
    from vnfpp_igraph.network.tables import routing_table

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
    """Write a topology or a random workload to a file."""


@generate.command("topology")
@click.argument("spec")
@_output_option
@overwrite_option
@topology_options
def generate_topology(spec: str, output: str, overwrite: bool, **options: Any) -> None:
    """Write fat-tree:K, leaf-spine:K or dcell:N[:LEVEL] as .graphml, .gml or .json."""
    from vnfpp_igraph.formats.contents import Contents
    from vnfpp_igraph.formats.topology import write_topology

    if not overwrite:
        check_replaceable(output, Contents.WRITTEN_TOPOLOGY)
    graph = load_topology(spec, options)
    write_topology(graph, output)
    tell(f"Wrote {graph.vcount():,} nodes and {graph.ecount():,} links to {output}.")


@generate.command("services")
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
    """Write a random workload for a topology as .csv, .json or .yaml."""
    from vnfpp_igraph.formats.contents import Contents
    from vnfpp_igraph.formats.services import write_services
    from vnfpp_igraph.problem.workload import DEFAULT_LOAD, random_services

    if not overwrite:
        check_replaceable(output, Contents.DRAWN_SERVICES)
    seed = seed_or_fresh(seed)
    services = random_services(load_topology(topology, options), load or DEFAULT_LOAD, seed=seed)
    write_services(services, output)
    tell(f"Wrote {counted(len(services), 'service')} to {output} (seed {seed}).")
