"""Services as a table with a row per VNF."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ...errors import InputError, ServiceKey
from ...network.notes import Notes
from ...network.values import abridged
from ...problem.name_matching import GPU_WORDS, MEMORY_WORDS
from ...problem.services import VNF, Service
from ...units.quantities import as_written, parse_quantity
from .. import fields
from ..keys import Keys
from ..tables.csv_text import table_text, verbatim_rows
from ..tables.header import find_header
from ..tables.rate_lists import rates_text
from ..tables.rows import Columns, Row
from ..tables.sheet import Sheet
from ..tables.sheet_choice import SheetKind
from ..tables.table import Table, read_table
from ..tables.workbook import Workbook
from ..tables.workbook_writing import workbook_bytes
from .chain_order import chain_order, is_order, order_column
from .service_keys import (
    KINDS,
    LENIENT,
    RECENT,
    SERVICE_KINDS,
    VNF_KINDS,
    amount_column,
    amount_prefix,
    check_length,
    has_recent_keys,
    measure_of,
    read_value,
    service_data,
    service_of,
    synonyms_of,
    vnf_of,
)
from .service_units import are_one_unit, names_a_unit, with_unit

_FIRST_COLUMNS = ["service", "arrival_rate", "vnf", "size", "service_rate"]
_FURTHER_COLUMNS = [
    key
    for key in (*VNF_KINDS, *SERVICE_KINDS)
    if key not in _FIRST_COLUMNS and KINDS[key] != "amounts"
]
_PREFIXES = {key: amount_prefix(key) for key, kind in KINDS.items() if kind == "amounts"}
_SERVICE_PREFIXES = tuple(prefix for key, prefix in _PREFIXES.items() if key in SERVICE_KINDS)
_KINDS = KINDS | {"service": "name", "vnf": "name"}
# A sheet has no version. This heading makes earlier releases refuse one with keys that they lack.
_MARKED_RATE = "service_rate_per_copy"
_OUR_HEADER = re.compile(
    ",".join(_FIRST_COLUMNS) + r"(_per_copy)?,queue_length(\n|,[^\n]*+(?<!\r)\n)"
)
_COLUMNS: Columns = Columns(
    Keys(
        [column for column in _FIRST_COLUMNS if column != "arrival_rate"],
        ["arrival_rate", *_FURTHER_COLUMNS, "size_ram", "size_gpu"],
        "A further resource has a column like 'size_ram'.",
        noun="column",
        synonyms={key: synonyms_of(key) for key in KINDS}
        | fields.NAME_HEADINGS
        | {"size_ram": MEMORY_WORDS, "size_gpu": GPU_WORDS},
        other=lambda heading: amount_column(heading) or order_column(heading),
        takes_unit=lambda key, unit: _COLUMNS.is_numeric(key) and names_a_unit(key, unit),
        lenient=LENIENT,
        recent=RECENT,
        aliases={_MARKED_RATE: "service_rate"},
    ),
    item="vnf",
    per_row=("vnf", "size", "service_rate"),
    kind_of=lambda column: _KINDS.get(column, "name" if is_order(column) else "number"),
    usual=_FIRST_COLUMNS,
    layout="Give each VNF of a chain a row of its own, in order, with its cores as 'size' and its "
    "throughput as 'service_rate'. `vnfpp generate workbook` writes an example.",
)


def _has_rates_header(content: str | Sheet) -> bool:
    """A list of hosts also has names and cores, but no rates."""
    header = find_header(content, _COLUMNS.keys)
    rates = {"arrival_rate", "sources", "service_rate"}
    return header is not None and bool(
        header.columns & rates and header.columns & {"service", "vnf"}
    )


SERVICES_SHEET = SheetKind("services", _has_rates_header)


def services_from_table(content: str | Workbook, notes: Notes) -> list[Service]:
    if isinstance(content, str) and (services := _as_we_write(content, notes)) is not None:
        return services
    table, notes = _table(content, notes)
    _use_units(table, notes)
    chains = _chains(table.rows, notes.source)
    _note_lookalikes(chains, notes)
    return [_service(name, chain, notes) for name, chain in chains.items()]


def place_in_table(content: str | Workbook, notes: Notes, key: ServiceKey) -> str:
    table, notes = _table(content, notes)
    chain = _chains(table.rows, notes.source)[key.service]
    rows = [row for row in chain if key.vnf in (None, row.cells.get("vnf"))] or chain
    column = _PREFIXES[key.key] + key.part if key.key in _PREFIXES else key.key
    row = next((row for row in rows if column in row.cells), rows[0])
    return f"{notes.source}, {row.at(column)}"


def _table(content: str | Workbook, notes: Notes) -> tuple[Table, Notes]:
    if isinstance(content, str):
        table = read_table(content, notes, _COLUMNS)
    else:
        sheet = SERVICES_SHEET.demand(content, notes, ", ".join(_FIRST_COLUMNS))
        table = read_table(sheet, notes := sheet.notes(notes), _COLUMNS)
    spellings: dict[str, str] = {}  # `é` may be one character or two.
    for row in table.rows:
        if name := row.cells.get("service"):
            row.cells["service"] = spellings.setdefault(unicodedata.normalize("NFC", name), name)
    return table, notes


def services_csv(services: Iterable[Service]) -> str:
    header, *rows = _rows(services)
    return table_text(header, rows)


def services_xlsx(services: Iterable[Service]) -> bytes:
    header, *rows = _rows(services)
    for row in rows:
        for index, column in enumerate(header):
            if KINDS.get(column) in ("name", "labels") and fields.is_placeholder(
                row[index], "name"
            ):
                row[index] = f"'{row[index]}"
    return workbook_bytes({"services": [header, *rows]})


def _rows(services: Iterable[Service]) -> list[list[Any]]:
    """The first is the header."""
    rows, listed = [], list(map(service_data, services))
    for service in listed:
        for vnf in service["vnfs"]:
            row = {"service": service["name"], "vnf": vnf["name"]}
            for key, value in (service | vnf).items():
                if key in _PREFIXES:
                    row |= {_PREFIXES[key] + name: amount for name, amount in value.items()}
                elif KINDS.get(key) == "rates":
                    row[key] = rates_text(value)
                elif key in KINDS:
                    row[key] = ",".join(value) if KINDS[key] == "labels" else value
            rows.append(row)
    used = {column for row in rows for column in row}
    header = [*_FIRST_COLUMNS, *(column for column in _FURTHER_COLUMNS if column in used)]
    header += sorted(used.difference(header))
    marks = {"service_rate": _MARKED_RATE} if has_recent_keys(listed) else {}
    return [
        [marks.get(column, column) for column in header],
        *(list(map(row.get, header)) for row in rows),
    ]


def _as_we_write(text: str, notes: Notes) -> list[Service] | None:
    """Read a file that is exactly what `services_csv` gives, where a node may be called `none`."""
    match = _OUR_HEADER.match(text)
    if not match or text.endswith("\n\n") or not text.endswith("\n"):
        return None
    with suppress(InputError):
        rows = verbatim_rows(
            text.replace(_MARKED_RATE, "service_rate", 1) if match[1] else text, notes.source
        )
        labels = [key for key, kind in KINDS.items() if kind == "labels"]
        chains = _chains(rows, notes.source)
        services = [_service(name, chain, notes, labels) for name, chain in chains.items()]
        if services_csv(services) == text:
            _note_lookalikes(chains, notes)
            return services
    return None


def _use_units(table: Table, notes: Notes) -> None:
    source, (headings, *below) = notes.source, table.units
    units = {column: (unit, "in its heading") for column, unit in headings.cells.items()}
    for row in below:
        for column, unit in row.cells.items():
            if column in units and not are_one_unit(column, unit, units[column][0]):
                raise InputError(
                    f"{source}, {row.at(column)}: {column} is in {abridged(unit)!r} here, but in "
                    f"{abridged(units[column][0])!r} in its heading; keep one."
                )
            units[column] = unit, f"on {row.at()}"
    for column, (unit, _) in units.items():
        if column not in KINDS and re.fullmatch("[KMGT]b", unit):
            notes.warn(f"Read {unit!r} in {column} as bits. For bytes, write {unit.upper()!r}.")
    for row in table.rows if units else ():
        with fields.placed(f"{source}, {row.at()}"):
            for column in filter(row.cells.__contains__, units):
                value = with_unit(column, row.cells[column], *units[column])
                row.cells[column] = rates_text(value) if isinstance(value, dict) else value


def _chains(rows: list[Row], source: str) -> dict[str, list[Row]]:
    chains: dict[str, list[Row]] = {}
    current = None
    # A sheet in which every row has its service and its place may be sorted by anything.
    is_numbered = any(
        len({(r.cells["service"], r.cells[column]) for r in rows if _is_numbered(r, column)})
        == len(rows)
        for column in filter(is_order, rows[0].cells if rows else ())
    )
    for row in rows:
        name = row.cells.get("service", current)
        if name is None:
            raise InputError(f"{source}, {row.at()}: the service has no name; add it.")
        if name != current and name in chains and not is_numbered:
            raise InputError(
                f"{source}, {row.at()}: the service {abridged(name)!r} began on "
                f"{chains[name][0].at()}, and others came between. Keep the rows of a chain "
                "together and in order, and give each service its own name."
            )
        chains.setdefault(name, []).append(row)
        current = name
    return chains


def _is_numbered(row: Row, column: str) -> bool:
    return "service" in row.cells and row.cells.get(column, "").isdecimal()


def _note_lookalikes(chains: dict[str, list[Row]], notes: Notes) -> None:
    """A slip in a service's name splits its chain in two, and both halves may well be valid."""
    seen: dict[str, str] = {}
    for name, rows in chains.items():
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            notes.warn(
                f"{abridged(name)!r} on {rows[0].at()} and {abridged(other)!r} are read as "
                "two services. If they are one, spell them alike."
            )
            return


def _service(name: str, rows: list[Row], notes: Notes, verbatim: Iterable[str] = ()) -> Service:
    """The lists of labels in the `verbatim` columns are split at commas alone."""
    stated = {key: row for row in reversed(rows) for key in filter(_is_on_service, row.cells)}
    vnfs = []
    row = rows[0]
    try:
        check_length(rows)
        if "arrival_rate" not in stated and "sources" not in stated:
            raise InputError(
                f"the service {abridged(name)!r} has no arrival_rate; add it, or sources."
            )
        for key, row in stated.items():
            if row is not rows[0]:  # so that a fault names its own line
                _meaning(key, row.cells[key])
        for row in rows:
            vnfs.append(_vnf(_values(row.cells, verbatim)))
        row = rows[0]
        cells = {column: cell for at in reversed(rows) for column, cell in at.cells.items()}
        for key in stated.keys() & LENIENT:  # Whatever reads it will refuse two values.
            said = {_meaning(key, at.cells[key]): at.cells[key] for at in rows if key in at.cells}
            cells[key] = " and ".join(said.values())
            del stated[key]
        order, ignored = chain_order([at.cells for at in rows], notes)
        ignored += (pair for at in rows for pair in at.ignored)
        values = _values(cells, verbatim) | {"name": name}
        service = service_of(values, [vnfs[place] for place in order], ignored)
        for row in rows[1:]:
            for key, first in stated.items():
                here, there = row.cells.get(key), first.cells[key]
                if here not in (None, there) and _meaning(key, here) != _meaning(key, there):
                    raise InputError(
                        f"the service {abridged(name)!r} has {key} {abridged(here)!r} "
                        f"here but {abridged(there)!r} on {first.at(key)}. Give it "
                        "one value, or start a new service with its own name."
                    )
    except InputError as error:
        raise InputError(f"{notes.source}, {row.at_fault(error)}: {error}") from None
    return service


def _meaning(column: str, cell: str) -> Any:
    """Return what `1 ms` and `1000 µs` have in common."""

    def plain(value: Any) -> Any:
        is_text = isinstance(value, str)
        return as_written(parse_quantity(value, column, measure_of(column))) if is_text else value

    value = read_value(column, cell)
    if isinstance(value, dict):
        return {node: plain(rate) for node, rate in value.items()}
    return plain(value) if _COLUMNS.is_numeric(column) else value


def _is_on_service(column: str) -> bool:
    return column in SERVICE_KINDS or column.startswith(_SERVICE_PREFIXES)


def _values(cells: dict[str, str], verbatim: Iterable[str]) -> dict[str, Any]:
    values: dict[str, Any] = dict(cells)
    for key, prefix in _PREFIXES.items():
        if columns := [c for c in cells if c.startswith(prefix) and c not in KINDS]:
            values[key] = {column.removeprefix(prefix): cells[column] for column in columns}
    return values | {key: [cells[key]] for key in verbatim if key in cells}


def _vnf(values: dict[str, Any]) -> VNF:
    for column in _COLUMNS.per_row:
        if column not in values:
            raise InputError(f"{column} is missing; fill it in, or delete the row.")
    return vnf_of(values | {"name": values["vnf"]})
