"""Read and write services as CSV, JSON or YAML."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

from ..errors import InputError
from ..limits import MAX_CHAIN_LENGTH
from ..network.attributes import abridged
from ..network.notes import Notes
from ..problem.services import VNF, Service, checked_services
from . import fields
from .atomic import FilePath
from .fields import FORMAT_VERSION, Keys, placed
from .json_data import json_text
from .table import Row, read_table, table_text
from .text import notes_on, read_text, write_by_suffix

# How each of a service's own values is read. All but the first are an operator's rules.
_SERVICE_VALUES: dict[str, Callable[[Any], Any]] = {
    "arrival_rate": fields.number,
    "ingress": lambda value: fields.name(value, "ingress"),
    "egress": lambda value: fields.name(value, "egress"),
    "max_latency": fields.number,
    "max_loss": fields.share,
    "min_instances": fields.number,
    "max_instances": fields.number,
    "spread": fields.flag,
}
_RULES = list(_SERVICE_VALUES)[1:]
_VNF_NUMBERS = ("size", "service_rate", "queue_length")
_SIZE_PREFIX = "size_"

_DOCUMENT_KEYS = Keys(["services"], ["format_version"])
_SERVICE_KEYS = Keys(["name", "arrival_rate", "vnfs"], _RULES)
_VNF_KEYS = Keys(
    ["name", "size", "service_rate"],
    ["queue_length", "sizes", "requires"],
    "Further resources go in sizes, as in sizes: {ram: 8}.",
)
_COLUMNS = Keys(
    ["service", "arrival_rate", "vnf", "size", "service_rate"],
    ["queue_length", "requires", *_RULES],
    "A further resource has a column like 'size_ram'.",
)
_TEXT_COLUMNS = {"service", "vnf", "requires", "ingress", "egress", "spread"}


def read_services(path: FilePath) -> list[Service]:
    """Read services from CSV with a row per VNF, or from JSON or YAML."""
    notes = notes_on(path)
    text = read_text(path, notes)
    if re.match(r'service,instance,|\{[^[]{0,300}"instances":', text):
        raise InputError(f"{notes.source} holds a placement; give the services before it.")
    if fields.is_table(path, text):
        return _from_table(text, notes)
    return services_from_data(fields.parse_data(path, text, notes.source), notes.source)


def write_services(services: Iterable[Service], path: FilePath) -> None:
    """Write services as `.csv`, `.json` or `.yaml`."""
    data = services_to_data(services)

    def as_yaml() -> str:
        from .yaml_data import yaml_text

        return yaml_text(data)

    writers = {".csv": lambda: _csv_text(data["services"]), ".json": lambda: json_text(data)}
    write_by_suffix(path, writers | {".yaml": as_yaml, ".yml": as_yaml})


def services_to_data(services: Iterable[Service]) -> dict[str, Any]:
    """Return the services as plain JSON data, without the rules that they do not use."""
    listed = [_service_data(service) for service in checked_services(services)]
    return {"format_version": FORMAT_VERSION, "services": listed}


def services_from_data(data: object, source: str) -> list[Service]:
    """Return the services in data from JSON or YAML. `source` names it in messages."""
    notes = Notes(source)
    services = []
    for index, item in enumerate(fields.versioned_list(data, _DOCUMENT_KEYS, notes), 1):
        vnfs: list[VNF] = []
        within = False
        try:
            values = _SERVICE_KEYS.read(item, notes)
            chain = fields.listed(values["vnfs"], "vnfs")
            _check_length(chain)
            within = True
            for vnf in chain:
                vnfs.append(_vnf(_VNF_KEYS.read(vnf, notes)))
            within = False
            services.append(_service(values, vnfs))
        except InputError as error:
            title = item.get("name") if isinstance(item, dict) else None
            place = f"service {index}"
            if title and not str(error).startswith("Service "):
                place += f" ({abridged(title)!r})"
            place += f", VNF {len(vnfs) + 1}" if within else ""
            raise InputError(f"{source}, {place}: {error}") from None
    return _checked(services, source)


def _checked(services: list[Service], source: str) -> list[Service]:
    if not services:
        raise InputError(f"{source} lists no services; add at least one.")
    with placed(source):
        return list(checked_services(services))


def _check_length(chain: list[Any]) -> None:
    """Refuse an overlong chain before any time goes into its VNFs."""
    if len(chain) > MAX_CHAIN_LENGTH:
        raise InputError(f"the chain has {len(chain):,} VNFs; the limit is {MAX_CHAIN_LENGTH:,}.")


def _vnf(values: dict[str, Any]) -> VNF:
    arguments = {key: fields.number(values[key]) for key in _VNF_NUMBERS if key in values}
    if isinstance(sizes := values.get("sizes"), dict):
        arguments["sizes"] = {name: fields.number(size) for name, size in sizes.items()}
    elif sizes is not None:
        arguments["sizes"] = abridged(sizes)
    if (requires := values.get("requires")) is not None:
        labels = requires if isinstance(requires, list) else [requires] if requires else []
        text = ",".join(fields.name(label, "a label in requires") for label in labels)
        arguments["requires"] = list(filter(str.strip, text.split(",")))
    return VNF(fields.name(values["name"], "the name"), **arguments)


def _service(values: dict[str, Any], vnfs: list[VNF]) -> Service:
    if not vnfs:
        raise InputError("'vnfs' is empty; list at least one VNF.")
    arguments = {key: read(values[key]) for key, read in _SERVICE_VALUES.items() if key in values}
    return Service(fields.name(values["name"], "the name"), vnfs=vnfs, **arguments)


def _service_data(service: Service) -> dict[str, Any]:
    data: dict[str, Any] = {"name": service.name, "arrival_rate": service.arrival_rate}
    for rule in _RULES:
        # A dataclass keeps each default as an attribute of the class.
        if getattr(service, rule) != getattr(Service, rule):
            data[rule] = getattr(service, rule)
    return data | {"vnfs": [_vnf_data(vnf) for vnf in service.vnfs]}


def _vnf_data(vnf: VNF) -> dict[str, Any]:
    data = {key: getattr(vnf, key) for key in ("name", *_VNF_NUMBERS)}
    if vnf.sizes:
        data["sizes"] = dict(vnf.sizes)
    if vnf.requires:
        data["requires"] = list(vnf.requires)
    return data


def _size_column(heading: str) -> str | None:
    match = re.fullmatch(r"(?is)sizes?[\s_-](.+)", heading)
    return _SIZE_PREFIX + match[1].strip().lower() if match else None


def _from_table(text: str, notes: Notes) -> list[Service]:
    chains: dict[str, list[Row]] = {}
    current = None
    for row in read_table(text, notes, _COLUMNS, _size_column, lambda c: c not in _TEXT_COLUMNS):
        name = row.cells.get("service", current)
        if name is None:
            raise InputError(f"{notes.source}, line {row.line}: the service has no name; add it.")
        if name != current and name in chains:
            raise InputError(
                f"{notes.source}, line {row.line}: the service {abridged(name)!r} began on line "
                f"{chains[name][0].line}, and others came between. Keep the rows of a chain "
                "together and in order, and give each service its own name."
            )
        chains.setdefault(name, []).append(row)
        current = name
    _note_lookalikes(chains, notes)
    services = [_from_rows(name, rows, notes.source) for name, rows in chains.items()]
    return _checked(services, notes.source)


def _note_lookalikes(chains: dict[str, list[Row]], notes: Notes) -> None:
    """A slip in a service's name splits its chain in two, and both halves may well be valid."""
    seen: dict[str, str] = {}
    for name, rows in chains.items():
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            notes.warn(
                f"{abridged(name)!r} on line {rows[0].line} and {abridged(other)!r} are read as "
                "two services. If they are one, spell them alike."
            )
            return


def _from_rows(name: str, rows: list[Row], source: str) -> Service:
    stated = {key: row for row in reversed(rows) for key in row.cells if key in _SERVICE_VALUES}
    vnfs = []
    row = rows[0]
    try:
        _check_length(rows)
        if "arrival_rate" not in stated:
            raise InputError(f"the service {abridged(name)!r} has no arrival_rate; add it.")
        for row in rows:
            vnfs.append(_vnf_from_cells(row.cells))
        row = rows[0]
        service = _service({"name": name} | {k: at.cells[k] for k, at in stated.items()}, vnfs)
        for row in rows[1:]:
            for key, first in stated.items():
                if key in row.cells and _SERVICE_VALUES[key](row.cells[key]) != getattr(
                    service, key
                ):
                    raise InputError(
                        f"the service {abridged(name)!r} has {key} {abridged(row.cells[key])!r} "
                        f"here but {abridged(first.cells[key])!r} on line {first.line}. Give it "
                        "one value, or start a new service with its own name."
                    )
    except InputError as error:
        raise InputError(f"{source}, line {row.line}: {error}") from None
    return service


def _vnf_from_cells(cells: dict[str, str]) -> VNF:
    for column in ("vnf", "size", "service_rate"):
        if column not in cells:
            raise InputError(f"{column} is missing; fill it in, or delete the row.")
    sizes = {
        column.removeprefix(_SIZE_PREFIX): cell
        for column, cell in cells.items()
        if column.startswith(_SIZE_PREFIX)
    }
    return _vnf(cells | {"name": cells["vnf"], "sizes": sizes})


def _csv_text(services: list[dict[str, Any]]) -> str:
    rows = []
    for service in services:
        for vnf in service["vnfs"]:
            row = service | vnf | {"service": service["name"], "vnf": vnf["name"]}
            row |= {_SIZE_PREFIX + name: size for name, size in vnf.get("sizes", {}).items()}
            if "requires" in vnf:
                row["requires"] = ",".join(vnf["requires"])
            rows.append(row)
    used = {column for row in rows for column in row}
    header = [column for column in _COLUMNS.known if column in used]
    header += sorted(column for column in used if column.startswith(_SIZE_PREFIX))
    return table_text(header, (map(row.get, header) for row in rows))
