"""A table with a row per node, such as a list of hosts."""

from ..errors import InputError, counted
from ..network.notes import Notes
from ..network.options import TopologyOptions
from ..network.resources import RAM
from ..network.values import abridged, as_text, folded
from ..quantities import AMOUNT, COUNT, FORWARDING_RATE, MEMORY, POWER
from .attribute_table import AttributeTable
from .hosts import Host, Hosts
from .sheet import Sheet
from .table_rows import Row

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
        "idle_power": ["power idle", "idle", "min power"],
        "active_power": ["max power", "maximum power", "power max", "peak power", "full power"],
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
    if repeats := len(table) - len(hosts):
        notes.warn(f"Joined {counted(repeats, 'row')} to an earlier one for the same node.")
    return Hosts(notes, hosts)


def _differ(one: object, other: object) -> bool:
    return one != other and folded(as_text(one)) != folded(as_text(other))
