"""A table with a row per node, such as a list of hosts."""

import math
import re

from ...errors import InputError, counted
from ...network.network import RESOURCE_PREFIX
from ...network.notes import Notes
from ...network.reading.options import TopologyOptions
from ...network.reading.resources import RAM
from ...network.values import abridged, as_number, as_text, folded
from ...problem.name_matching import GPU_WORDS
from ...units.quantities import AMOUNT, COUNT, FORWARDING_RATE, MEMORY, POWER
from ..tables.rows import Row
from ..tables.sheet import Sheet, column_letters
from ..tables.table import Table
from .attribute_table import AttributeTable, refuse_bare_among_units
from .graph_data import Values
from .hosts import Host, Hosts
from .row_judge import PANEL, RowJudge, aspect_of, phrase, verdict_on

_ROLES = "(device |node )?(role|function|purpose)s?", "(device |node )?(type|kind|class|category)"
_PROCESSORS = re.compile(r"(?i)(?!.*(model|type|usage|speed|hz)).*(cpu|core|processor)")
_OF_A_HOST = ("name", "memory", "zone", "rack", "labels", "idle_power", "active_power")
_SOCKETS = r"(?:(\d{1,2}) ?[x×*] ?|(dual)[ -])"
_CORES = re.compile(
    rf"(?i){_SOCKETS}?(?:.*?[ (,/])??(\d{{1,3}})(?:[ -]?(?:cores?|c(?=$|[ /),]))\b.*|(?<=\d)$)"
)
_FACTORS = (
    "cores (per )?(cpu|socket|processor)",
    "(num |number of |cpu )?(socket|cpu|processor)s?( count)?",
)
_MODULES = re.compile(r"(?i)(\d{1,3}) ?[x×*] ?(\d{1,4})( ?[a-z]*)")
_NOUNS = ("host", "node", "device", "server", "machine")


def _plain_amount(column: str, cell: str) -> str:
    """Multiply out `2 x 32 cores`, `2x Xeon 6338 (32C/64T)` and `16 x 32 GB`."""
    if column in ("memory", RAM) and (modules := _MODULES.fullmatch(cell)):
        return f"{int(modules[1]) * int(modules[2])}{modules[3]}"
    if _PROCESSORS.match(column) and (cores := _CORES.fullmatch(cell[:100])):
        # A number by itself, after the name of a processor, is its model.
        is_counted = cores.end(3) < len(cell) or re.fullmatch(rf"{_SOCKETS}\d+", cell.lower())
        if is_counted and not re.search(r"(?i)\+|[x×*] ?\d+$", cell[cores.end(3) :]):
            return str(int(cores[1] or (2 if cores[2] else 1)) * int(cores[3]))
    return cell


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
        "cores": ["# cores", "total cores", "cpu cores", "physical cores", "number of cores"],
        "memory": ["ram", "mem"],
        "idle_power": ["power idle", "idle", "min power", "idle w", "idle watts", "min (w)"],
        "active_power": [
            *("max power", "maximum power", "power max", "peak power", "full power"),
            *(f"{word} {unit}" for word in ("max", "peak", "active") for unit in ("w", "watts")),
            *("max (w)", "max [w]", "peak (w)", "peak [w]", "active (w)"),
        ],
        "zone": ["availability zone", "az"],
        "labels": ["tags"],
    },
    usual=("name", "role", "cores", "memory"),
    plain_amount=_plain_amount,
)


def read_node_table(
    content: str | Sheet, notes: Notes, options: TopologyOptions, of_links: bool = False
) -> Hosts:
    """In a table `of_links`, with a host in each row, only the known columns are the host's."""
    whole, values_of = NODES.read(content, notes)
    if not whole.rows:
        raise InputError(f"{notes.source} lists no nodes; add a row for each.")
    for row in whole.rows if of_links else ():
        for column in [c for c in row.cells if c not in _OF_A_HOST and not _PROCESSORS.match(c)]:
            del row.cells[column]
    rows, names, panels = _in_use(whole, RowJudge(notes, "node", options.keep_rows))
    if isinstance(content, Sheet):
        letters = (whole.units[0].letters or {})["name"]
        cells = (each for record in content.struck_out for each in enumerate(record))
        names |= {cell.strip() for place, cell in cells if column_letters(place) == letters}
    table = [(row, values_of(row)) for row in rows if "name" in row.cells or not of_links]
    _settle_columns([values for _, values in table], whole.headings, options, notes)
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
    return Hosts(notes, hosts, left_out=names - hosts.keys(), panels=panels)


def _in_use(table: Table, judge: RowJudge) -> tuple[list[Row], set[str], set[str]]:
    """Return the rows that are, the names of all the nodes, and those of patch panels."""
    aspects = {
        c: aspect
        for c in table.headings
        if (aspect := aspect_of(c)) not in (None, "purpose", "management")
    }
    found = ([c for c in table.headings if re.fullmatch(known, phrase(c))] for known in _ROLES)
    roles = next(filter(None, found), [])
    panels = set()
    for row in table.rows:
        verdicts = [verdict_on("device", row.cells[c]) for c in roles if c in row.cells]
        _name_as_netbox_does(row.cells, any(verdicts))
        if (PANEL, True) in verdicts:
            panels.add(row.cells.setdefault("name", row.at()))
        for column in (c for c in row.cells if c.lower() in ("qty", "quantity", "count")):
            if row.cells[column] != "1":
                judge.doubt(
                    row, column, f"{column!r} is {row.cells[column]}, but a row is one node"
                )
    rows = judge.sift(table.rows, dict.fromkeys(roles, "device") | aspects)
    judge.report()
    return rows, {row.cells.get("name", "") for row in table.rows}, panels


def _name_as_netbox_does(cells: dict[str, str], is_no_node: bool) -> None:
    """Its cables call a device with no name by its model, and its asset tag or id."""
    if cells.get("name", "Unnamed device") == "Unnamed device":
        stated = {folded(column): cell for column, cell in cells.items()}
        mark = stated.get("assettag") or stated.get("id", "").removesuffix(".0")
        if {"manufacturer", "type"} <= stated.keys() and (mark or is_no_node):
            cells["name"] = f"{stated['manufacturer']} {stated['type']}" + f" ({mark})" * bool(mark)


def _settle_columns(
    nodes: list[Values], headings: dict[str, str], options: TopologyOptions, notes: Notes
) -> None:
    """Correct the columns that would be misread as the cores or the memory."""
    disk = re.fullmatch(r".*[KMGTP]i?B\W*", headings.get("capacity", ""))
    is_disk = disk and not options.capacity_attr and any(map(_PROCESSORS.match, headings))
    each, sockets = (
        next((c for c in headings if re.fullmatch(known, phrase(c))), "") for known in _FACTORS
    )
    in_mib = next((c for c in headings if c.lower() == "# memory" and not options.ram_attr), "")
    for values in nodes:
        if is_disk and "capacity" in values:
            values[headings["capacity"]] = values.pop("capacity")
        if isinstance(values.get(in_mib), int | float):
            notes.inform(f"Read {in_mib!r} in MiB, as RVTools writes it.")
            values["memory"] = f"{values.pop(in_mib)} MiB"
        factors = as_number(values.get(each)), as_number(values.get(sockets))
        cores = math.prod(f if isinstance(f, int | float) else 0 for f in factors)
        if cores and values.setdefault("cores", cores) == cores:
            notes.inform(f"Cores are {sockets!r} × {each!r}.")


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
