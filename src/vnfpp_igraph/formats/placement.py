"""Read and write placements as JSON or a table."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from unicodedata import normalize

from ..errors import InputError, some_of, suggestion
from ..network.notes import Notes
from ..network.values import abridged
from ..problem.placement import Instance, Placement
from ..problem.services import Service, checked_services
from . import fields
from .atomic import FilePath
from .fields import FORMAT_VERSION
from .json_data import json_text
from .keys import Keys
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
    ["instances"], ["format_version", "id", "latency", "loss", "energy", "cost", "units"]
)
_INSTANCE_KEYS = Keys(["service", "servers"])
_HEADER = ["service", "instance", "vnf", "server"]
_SYNONYMS = fields.NAME_HEADINGS | {
    "instance": ["instance id", "instance number", "instance no", "replica", "copy"],
    "server": ["server name", "host", "hostname", "node", "node name", "server id", "machine"],
}
_COLUMNS = Columns(Keys(_HEADER, noun="column", synonyms=_SYNONYMS), "vnf", ("vnf", "server"))


def has_placement_header(content: str | Sheet) -> bool:
    header = find_header(content, _COLUMNS.keys)
    return header is not None and header.columns == set(_HEADER)


PLACEMENT_SHEET = SheetKind("placement", has_placement_header)


def read_placement(path: FilePath, services: Iterable[Service] | None = None) -> Placement:
    """Read JSON, YAML, or a CSV or `.xlsx` table of `service,instance,vnf,server`.

    Given the services, the `vnf` column is checked and puts each instance's rows in chain order.
    Without them, the rows must be in that order already.
    """
    return _read(path, services, may_be_outdated=False)


def read_running(path: FilePath, services: Iterable[Service]) -> Placement:
    """The same, for a placement whose chains may have changed since it was written."""
    return _read(path, services, may_be_outdated=True)


def _read(path: FilePath, services: Iterable[Service] | None, may_be_outdated: bool) -> Placement:
    notes = notes_on(path)
    text = text_or_workbook(path, notes)
    chains = {} if services is None else _chains(services)
    if isinstance(text, Workbook):
        sheet = PLACEMENT_SHEET.demand(text, notes, ", ".join(_HEADER))
        return _from_table(sheet, chains, sheet.notes(notes), may_be_outdated)
    if text.lstrip().startswith("<"):
        raise InputError(f"{notes.source} is XML; export the placement as JSON or CSV to read it.")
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
    instances = [{"service": i.service, "servers": i.servers} for i in _instances(placement)]
    return json_text({"format_version": FORMAT_VERSION, **figures, "instances": instances})


def placement_csv(placement: Placement, services: Iterable[Service]) -> str:
    """Return CSV with a row per VNF. Each service's instances are numbered from 0."""
    return table_text(_HEADER, _rows(placement, services))


def placement_xlsx(placement: Placement, services: Iterable[Service]) -> bytes:
    return workbook_bytes({"placement": [_HEADER, *_rows(placement, services)]})


def _rows(placement: Placement, services: Iterable[Service]) -> list[tuple[str, int, str, str]]:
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
            rows.append((service, counts[service], vnf, server))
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
    for index, item in enumerate(fields.versioned_list(data, _DOCUMENT_KEYS, notes), 1):
        try:
            values = _INSTANCE_KEYS.read(item, notes)
            servers = [
                fields.name(s, "a server") for s in fields.listed(values["servers"], "servers")
            ]
            instances.append(
                Instance(spell(fields.name(values["service"], "the service")), servers)
            )
        except InputError as error:
            raise InputError(f"{notes.source}, instance {index}: {error}") from None
    return Placement(instances)


def _from_table(
    text: str | Sheet, chains: dict[str, list[str]], notes: Notes, may_be_outdated: bool
) -> Placement:
    groups: dict[tuple[str, str], list[Row]] = {}
    above: dict[str, str] = {}
    spell = _speller([*chains, *(vnf for chain in chains.values() for vnf in chain)])
    for row in read_table(text, notes, _COLUMNS).rows:
        row.cells.update({key: spell(cell) for key, cell in row.cells.items() if key != "server"})
        # An empty service or instance continues the row above, but a new service starts afresh.
        continues = row.cells.get("service", above.get("service")) == above.get("service")
        cells = (above if continues else {}) | row.cells
        for column in _HEADER:
            if column not in cells:
                raise InputError(
                    f"{notes.source}, {row.at(column)}: {column} is missing; "
                    "fill it in, or delete the row."
                )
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
        instances.append(Instance(service, [row.cells["server"] for row in rows]))
    return Placement(instances)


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
