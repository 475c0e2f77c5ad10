"""Read and write placements as JSON or a table."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from typing import Any
from unicodedata import normalize

from ..errors import InputError, some_of, suggestion
from ..network.notes import Notes
from ..network.values import abridged
from ..problem.placement import Instance, Placement, PoolCopies, is_plain
from ..problem.services import Service, checked_services
from . import fields
from .atomic import FilePath
from .fields import FIRST_FORMAT, FORMAT_VERSION
from .json_data import json_text
from .keys import Keys
from .kubernetes.read_back import deployed_in, deployed_placement
from .tables.csv_text import table_text
from .tables.header import find_header
from .tables.rows import Columns, Row
from .tables.sheet import Sheet
from .tables.sheet_choice import SheetKind
from .tables.table import read_table
from .tables.workbook import Workbook, text_or_workbook
from .tables.workbook_writing import workbook_bytes
from .text import notes_on, write_by_suffix

_DOCUMENT_KEYS = Keys(
    ["instances"], ["format_version", "id", "latency", "loss", "energy", "cost", "units", "pools"]
)
_INSTANCE_KEYS = Keys(["service", "servers"], ["weight"])
_POOL_KEYS = Keys(["pool", "server", "copies"])
_HEADER = ["service", "instance", "vnf", "server"]
_SYNONYMS = fields.NAME_HEADINGS | {
    "instance": ["instance id", "instance number", "instance no", "replica", "copy"],
    "server": ["server name", "host", "hostname", "node", "node name", "server id", "machine"],
}
_FURTHER = ["weight", "pool", "copies"]
# A sheet has no version. This heading makes earlier releases refuse one with weights or pools.
_MARKED_INSTANCE = "weighted_instance"
WRITTEN_HEADERS = [
    _HEADER,
    *(["service", _MARKED_INSTANCE, "vnf", "server", *more] for more in (["weight"], _FURTHER)),
]
_COLUMNS = Columns(
    Keys(
        _HEADER,
        _FURTHER,
        noun="column",
        synonyms=_SYNONYMS,
        recent=_FURTHER,
        aliases={_MARKED_INSTANCE: "instance"},
    ),
    item="vnf",
    per_row=("vnf", "server"),
    kind_of=lambda column: {"weight": "share", "copies": "number"}.get(column, "name"),
)


def has_placement_header(content: str | Sheet) -> bool:
    header = find_header(content, _COLUMNS.keys)
    return header is not None and header.columns >= set(_HEADER)


PLACEMENT_SHEET = SheetKind("placement", has_placement_header)


def read_placement(path: FilePath, services: Iterable[Service] | None = None) -> Placement:
    """Read JSON, YAML, or a CSV or `.xlsx` table of `service,instance,vnf,server`.

    Given the services, the `vnf` column is checked and puts each instance's rows in chain order.
    Without them, the rows must be in that order already. A table may have a `weight`, and rows of
    `pool`, `server` and `copies`. A Kubernetes manifest of vnfpp's, or a list of its pods, is a
    placement too.
    """
    return _read(path, services, may_be_outdated=False)


def read_running(path: FilePath, services: Iterable[Service]) -> Placement:
    """The same, for a placement whose chains may have changed since it was written."""
    return _read(path, services, may_be_outdated=True)


def _read(path: FilePath, services: Iterable[Service] | None, may_be_outdated: bool) -> Placement:
    notes = notes_on(path)
    text = text_or_workbook(path, notes)
    listed = None if services is None else checked_services(services)
    chains = {} if listed is None else _chains(listed)
    if isinstance(text, Workbook):
        sheet = PLACEMENT_SHEET.demand(text, notes, ", ".join(_HEADER))
        return _from_table(sheet, chains, sheet.notes(notes), may_be_outdated)
    if text.lstrip().startswith("<"):
        raise InputError(f"{notes.source} is XML; export the placement as JSON or CSV to read it.")
    if deployed := deployed_in(text, listed, notes):
        return deployed_placement(deployed, listed, may_be_outdated, notes)
    if fields.is_table(path, text):
        return _from_table(text, chains, notes, may_be_outdated)
    return _from_data(fields.parse_data(path, text, notes), chains, notes)


def write_placement(placement: Placement, path: FilePath, services: Iterable[Service]) -> None:
    """Write a placement as `.json`, `.csv` or `.xlsx`."""
    write_by_suffix(
        path,
        {
            ".json": lambda: placement_json(placement),
            ".csv": lambda: placement_csv(placement, services),
            ".xlsx": lambda: placement_xlsx(placement, services),
        },
    )


def placement_json(placement: Placement, extra: Mapping[str, Any] | None = None) -> str:
    """Return JSON. `extra` may hold the `id`, `latency`, `loss`, `energy` and their `units`."""
    figures = {key: v.item() if hasattr(v, "item") else v for key, v in (extra or {}).items()}
    instances = [
        {"service": each.service, "servers": each.servers}
        | ({} if each.weight == 1 else {"weight": each.weight})
        for each in _instances(placement)
    ]
    pools = {"pools": list(map(asdict, placement.pools))} if placement.pools else {}
    version = FIRST_FORMAT if is_plain(placement) else FORMAT_VERSION
    return json_text({"format_version": version, **figures, "instances": instances, **pools})


def placement_csv(placement: Placement, services: Iterable[Service]) -> str:
    """Return CSV with a row per VNF. Each service's instances are numbered from 0."""
    header, *rows = _table(placement, services)
    return table_text(header, rows)


def placement_xlsx(placement: Placement, services: Iterable[Service]) -> bytes:
    return workbook_bytes({"placement": _table(placement, services)})


def _table(placement: Placement, services: Iterable[Service]) -> list[list[Any]]:
    """The first row is the header. The copies of pools have rows of their own, at the end."""
    rows = _instance_rows(placement, services)
    if is_plain(placement):
        return [_HEADER, *(row[:-1] for row in rows)]
    header = ["service", _MARKED_INSTANCE, "vnf", "server", *_FURTHER]
    if not placement.pools:
        return [header[:-2], *rows]
    rows = [[*row, None, None] for row in rows]
    for entry in placement.pools:
        pool = "'" * fields.is_placeholder(entry.pool, "name") + entry.pool
        rows.append([None, None, None, entry.server, None, pool, entry.copies])
    return [header, *rows]


def _instance_rows(placement: Placement, services: Iterable[Service]) -> list[list[Any]]:
    chains = _chains(services)
    counts: Counter[str] = Counter()
    rows = []
    for instance in _instances(placement):
        service, servers = instance.service, instance.servers
        if service not in chains:
            raise InputError(
                f"The placement has the unknown service {service!r}; give its own services."
            )
        if len(servers) != len(chains[service]):
            raise InputError(
                f"An instance of {service!r} has {len(servers)} servers for "
                f"{len(chains[service])} VNFs; give one for each."
            )
        for vnf, server in zip(chains[service], servers, strict=True):
            rows.append([service, counts[service], vnf, server, instance.weight])
        counts[service] += 1
    return rows


def _instances(placement: Placement) -> Iterable[Instance]:
    if not isinstance(placement, Placement):
        raise InputError(f"The placement is a {type(placement).__name__}; give a Placement.")
    return placement.instances


def _chains(services: Iterable[Service]) -> dict[str, list[str]]:
    return {s.name: [vnf.name for vnf in s.vnfs] for s in checked_services(services)}


def _speller(known: list[str]) -> Callable[[str], str]:
    """`é` may be one character or two. A name is spelt as it is known, or as it first came."""
    exact, spellings = set(known), {normalize("NFC", name): name for name in known}
    return lambda name: (
        name if name in exact else spellings.setdefault(normalize("NFC", name), name)
    )


def _from_data(data: object, chains: dict[str, list[str]], notes: Notes) -> Placement:
    instances, spell = [], _speller(list(chains))
    document = fields.versioned_document(data, _DOCUMENT_KEYS, notes)
    for index, item in enumerate(document["instances"], 1):
        with fields.placed(f"{notes.source}, instance {index}"):
            values = _INSTANCE_KEYS.read(item, notes)
            servers = [
                fields.name(s, "a server") for s in fields.listed(values["servers"], "servers")
            ]
            service = spell(fields.name(values["service"], "the service"))
            instances.append(Instance(service, servers, fields.share(values.get("weight", 1))))
    with fields.placed(notes.source):
        entries = fields.listed(document.get("pools", []), "pools")
    pools = []
    for index, item in enumerate(entries, 1):
        with fields.placed(f"{notes.source}, entry {index} of pools"):
            pools.append(_pool_copies(_POOL_KEYS.read(item, notes)))
    return Placement(instances, pools)


def _pool_copies(values: Mapping[str, Any]) -> PoolCopies:
    pool, server = (fields.name(values[key], f"the {key}") for key in ("pool", "server"))
    return PoolCopies(pool, server, fields.number(values["copies"]))


def _from_table(
    text: str | Sheet, chains: dict[str, list[str]], notes: Notes, may_be_outdated: bool
) -> Placement:
    groups: dict[tuple[str, str], list[Row]] = {}
    above: dict[str, str] = {}
    pools = []
    spell = _speller([*chains, *(vnf for chain in chains.values() for vnf in chain)])
    for row in read_table(text, notes, _COLUMNS).rows:
        if "vnf" not in row.cells and row.cells.keys() & {"pool", "copies"}:
            pools.append(_pool_row(row, notes.source))
            continue
        if "copies" in row.cells:
            raise InputError(
                f"{notes.source}, {row.at('copies')}: a row has both a vnf and copies. Give a "
                "pool's copies a row of their own, with only pool, server and copies."
            )
        row.cells.update({key: spell(cell) for key, cell in row.cells.items() if key != "server"})
        # An empty service or instance continues the row above, but a new service starts afresh.
        continues = row.cells.get("service", above.get("service")) == above.get("service")
        cells = (above if continues else {}) | row.cells
        _check_filled(row, cells, _HEADER, notes.source)
        above = {"service": cells["service"], "instance": cells["instance"]}
        groups.setdefault((cells["service"], cells["instance"]), []).append(row)
    instances = []
    for (service, instance), rows in groups.items():
        if may_be_outdated and service in chains and _is_another_chain(rows, chains[service]):
            if len(rows) == len(chains[service]):
                notes.warn(
                    f"The VNFs of {abridged(service)!r} were renamed; matched them in order."
                )
        elif service in chains:
            what = f"instance {abridged(instance)!r} of {abridged(service)!r}"
            rows = _in_chain_order(rows, chains[service], what, notes.source)
        instances.append(_instance_of(service, rows, notes.source))
    return Placement(instances, pools)


def _check_filled(row: Row, cells: Mapping[str, str], columns: Iterable[str], source: str) -> None:
    for column in columns:
        if column not in cells:
            raise InputError(
                f"{source}, {row.at(column)}: {column} is missing; fill it in, or delete the row."
            )


def _pool_row(row: Row, source: str) -> PoolCopies:
    _check_filled(row, row.cells, _POOL_KEYS.required, source)
    with fields.placed(f"{source}, {row.at('copies')}"):
        return _pool_copies(row.cells)


def _instance_of(service: str, rows: list[Row], source: str) -> Instance:
    """Any of its rows may state its weight."""
    first, *others = [row for row in rows if "weight" in row.cells] or rows[:1]
    weight = fields.share(first.cells.get("weight", 1))
    for row in others:
        if fields.share(row.cells["weight"]) != weight:
            raise InputError(
                f"{source}, {row.at('weight')}: an instance of {abridged(service)!r} has the "
                f"weight {abridged(row.cells['weight'])} here but "
                f"{abridged(first.cells['weight'])} on {first.at('weight')}. Give it one weight."
            )
    with fields.placed(f"{source}, {first.at('weight')}"):
        return Instance(service, [row.cells["server"] for row in rows], weight)


def _is_another_chain(rows: list[Row], chain: list[str]) -> bool:
    names = {row.cells["vnf"] for row in rows}
    return len(rows) != len(chain) or not (names <= set(chain) or all(map(str.isdecimal, names)))


def _in_chain_order(rows: list[Row], chain: list[str], what: str, source: str) -> list[Row]:
    vnfs = [row.cells["vnf"] for row in rows]
    if vnfs == chain:
        return rows
    # The column may hold names, or positions counted from 0 or from 1.
    positions = ([str(first + i) for i in range(len(chain))] for first in (0, 1))
    for order in (chain, *positions):
        if len(set(order)) == len(order) == len(vnfs) and set(order) == set(vnfs):
            by_vnf = dict(zip(vnfs, rows, strict=True))
            return [by_vnf[vnf] for vnf in order]
    known = set(chain)
    for row, vnf in zip(rows, vnfs, strict=True):
        if vnf not in known:
            raise InputError(
                f"{source}, {row.at('vnf')}: {what} has the unknown VNF {abridged(vnf)!r}."
                f"{suggestion(vnf, chain)} Its chain is {some_of(chain)}."
            )
    if missing := Counter(chain) - Counter(vnfs):
        problem = f"has no row for {some_of(missing)}; add one for each VNF"
    elif surplus := Counter(vnfs) - Counter(chain):
        problem = f"has too many rows for {some_of(surplus)}; give each instance its own number"
    else:
        problem = f"repeats a VNF's name, so its rows must be in chain order: {some_of(chain)}"
    raise InputError(f"{source}, {rows[0].at()}: {what} {problem}.")
