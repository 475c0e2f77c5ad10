"""A table with a row per node, such as a list of hosts."""

import re

from ...errors import InputError, counted
from ...network.network import RESOURCE_PREFIX
from ...network.notes import Notes
from ...network.reading.options import TopologyOptions
from ...network.reading.resources import RAM
from ...network.values import abridged, as_number, as_text, folded
from ...problem.spellings import GPU_WORDS
from ...units.quantities import AMOUNT, COUNT, FORWARDING_RATE, MEMORY, POWER
from ..tables.attribute_table import AttributeTable, refuse_bare_among_units
from ..tables.rows import Row
from ..tables.sheet import Sheet
from .graph_data import Values
from .hosts import Host, Hosts

_NOUNS = ("host", "node", "device", "server", "machine")
NODES = AttributeTable(
    required=("name",),
    measures={
        **dict.fromkeys(("cores", "capacity"), AMOUNT),
        **dict.fromkeys(("memory", RAM), MEMORY),
        **dict.fromkeys(("idle_power", "active_power"), POWER),
        "service_rate": FORWARDING_RATE,
        "queue_length": COUNT,
    },
    texts=("role", "labels", "zone", "rack"),
    synonyms={
        "name": [*(f"{noun} {end}" for end in ("name", "", "id") for noun in _NOUNS), "id"],
        "memory": ["ram", "mem"],
        "idle_power": ["power idle", "idle", "min power", "idle w", "idle watts"],
        "active_power": [
            *("max power", "maximum power", "power max", "peak power", "full power"),
            *(f"{word} {unit}" for word in ("max", "peak", "active") for unit in ("w", "watts")),
        ],
        "zone": ["availability zone", "az"],
        "labels": ["tags"],
    },
    usual=("name", "role", "cores", "memory"),
)


def read_node_table(content: str | Sheet, notes: Notes, options: TopologyOptions) -> Hosts:
    table = NODES.read(content, notes)
    if not table:
        raise InputError(f"{notes.source} lists no nodes; add a row for each.")
    # These need no guess, and so no note, unless an option asks for them by name.
    stated = {column for _, values in table for column in values}
    proper = {"cores": ("capacity", options.capacity_attr), "memory": (RAM, options.ram_attr)}
    renamed = {old: new for old, (new, asked) in proper.items() if not asked and new not in stated}
    if not options.ram_attr:
        refuse_bare_among_units(table, RAM if RAM in stated else "memory", notes.source)
    renamed |= _gpu_column(table, notes)
    hosts: dict[str, Host] = {}
    first: dict[tuple[str, str], Row] = {}
    for row, values in table:
        if "name" not in row.cells:
            raise InputError(
                f"{notes.source}, {row.at('name')}: the node has no name; "
                "fill it in, or delete the row."
            )
        name = str(row.cells["name"])
        host = hosts.setdefault(name, Host(row.at("name"), {}))
        for column, value in values.items():
            earlier = first.setdefault((name, column), row)
            if _differ(host.values.setdefault(renamed.get(column, column), value), value):
                raise InputError(
                    f"{notes.source}, {row.at(column)}: {abridged(name)!r} has {column} "
                    f"{abridged(row.cells[column])!r} here, but "
                    f"{abridged(earlier.cells[column])!r} on {earlier.at(column)}. "
                    "Keep one row, or give each node its own name."
                )
    NODES.note_others(dict.fromkeys(c for host in hosts.values() for c in host.values), notes)
    if repeats := len(table) - len(hosts):
        notes.warn(f"Joined {counted(repeats, 'row')} to an earlier one for the same node.")
    return Hosts(notes, hosts)


def _gpu_column(table: list[tuple[Row, Values]], notes: Notes) -> dict[str, str]:
    """A column `GPUs` is a resource if it counts them, and not if it names their model."""
    columns = dict.fromkeys(column for _, values in table for column in values)
    if any(re.fullmatch(f"(?i){RESOURCE_PREFIX}.*gpus?", column) for column in columns):
        return {}
    for column in (c for c in columns if folded(c) in map(folded, GPU_WORDS)):
        if not any(isinstance(as_number(values.get(column)), str) for _, values in table):
            notes.inform(f"Read the column {column!r} as the resource 'gpu'.")
            return {column: RESOURCE_PREFIX + "gpu"}
    return {}


def _differ(one: object, other: object) -> bool:
    return one != other and folded(as_text(one)) != folded(as_text(other))
