"""Read and write services as a table, JSON or YAML."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ...errors import InputError
from ...network.notes import Notes
from ...network.values import abridged, folded
from ...problem.name_matching import MEMORY_WORDS
from ...problem.services import VNF, Service, checked_services
from .. import fields
from ..atomic import FilePath
from ..fields import FIRST_FORMAT, FORMAT_VERSION, placed
from ..json_data import json_text
from ..keys import Keys
from ..tables.workbook import Workbook, text_or_workbook
from ..text import notes_on, write_by_suffix
from .chain_order import chain_order, order_column
from .service_keys import (
    KINDS,
    LENIENT,
    RECENT,
    REQUIRED,
    SERVICE_KINDS,
    UNAPPLIED,
    VNF_KINDS,
    amount_column,
    check_length,
    has_recent_keys,
    service_data,
    service_of,
    synonyms_of,
    vnf_of,
)
from .service_table import services_csv, services_from_table, services_xlsx
from .service_units import names_a_unit, with_unit

_PLACEMENT = re.compile(r'service,(weighted_)?instance,|\{[^[]{0,300}"instances":')
_MEANINGFUL = {*map(folded, KINDS), *MEMORY_WORDS}.difference(LENIENT)


def _keys(
    required: list[str],
    kinds: Mapping[str, str],
    hint: str,
    other: Callable[[str], str | None],
    **synonyms: list[str],
) -> Keys:
    return Keys(
        required,
        [key for key in kinds if key not in required],
        hint,
        synonyms={key: synonyms_of(key) for key in kinds} | synonyms,
        other=other,
        is_misplaced=lambda word: folded(word) in _MEANINGFUL or bool(amount_column(word)),
        takes_unit=lambda key, unit: key in kinds and names_a_unit(key, unit),
        lenient=LENIENT,
        recent=RECENT,
    )


DOCUMENT_KEYS = Keys(
    ["services"], ["format_version"], is_misplaced=lambda word: folded(word) in _MEANINGFUL
)
KEYS_OF_A_SERVICE = _keys(
    ["name", "vnfs"],
    SERVICE_KINDS,
    "A VNF's own keys go in its item of vnfs.",
    {UNAPPLIED: UNAPPLIED}.get,
    name=["service name", "service"],
    vnfs=["chain", "functions"],
)
KEYS_OF_A_VNF = _keys(
    ["name", "size", "service_rate"],
    VNF_KINDS,
    "Further resources go in sizes, as in sizes: {ram: 8}.",
    order_column,
    name=["vnf name", "vnf", "function"],
)


def read_services(path: FilePath) -> list[Service]:
    """Read services from CSV or `.xlsx` with a row per VNF, or from JSON or YAML."""
    notes = notes_on(path)
    text = text_or_workbook(path, notes)
    if isinstance(text, str) and _PLACEMENT.match(text):
        raise InputError(f"{notes.source} holds a placement; give the services before it.")
    if isinstance(text, Workbook) or fields.is_table(path, text):
        return _checked(services_from_table(text, notes), notes.source)
    return services_from_data(fields.parse_data(path, text, notes), notes.source)


def write_services(services: Iterable[Service], path: FilePath) -> None:
    """Write services as `.csv`, `.xlsx`, `.json` or `.yaml`."""
    services = checked_services(services)
    data = services_to_data(services)

    def as_yaml() -> str:
        from ..yaml_data import yaml_text

        return yaml_text(data)

    writers = {".csv": lambda: services_csv(services), ".json": lambda: json_text(data)}
    writers |= {".yaml": as_yaml, ".yml": as_yaml}
    write_by_suffix(path, {**writers, ".xlsx": lambda: services_xlsx(services)})


def services_to_data(services: Iterable[Service]) -> dict[str, Any]:
    """Return the services as plain JSON data, without the rules that they do not use."""
    listed = [service_data(service) for service in checked_services(services)]
    version = FORMAT_VERSION if has_recent_keys(listed) else FIRST_FORMAT
    return {"format_version": version, "services": listed}


def services_from_data(data: object, source: str) -> list[Service]:
    """Return the services in data from JSON or YAML. `source` names it in messages."""
    notes = Notes(source)
    # Only people write `none` for nothing. In what we write, it is a name.
    is_ours = isinstance(data, dict) and "format_version" in data
    services = []
    items = fields.versioned_document(data, DOCUMENT_KEYS, notes)["services"]
    # A mapping at the top is likely to hold anchors, which the services then use.
    for_all = [
        pair for pair in _ignored(DOCUMENT_KEYS, data) if not isinstance(pair[1], dict | list)
    ]
    for index, item in enumerate(items, 1):
        vnfs: list[VNF] = []
        within = False
        try:
            values = _stated(KEYS_OF_A_SERVICE, item, is_ours, notes)
            chain = fields.listed(values["vnfs"], "vnfs")
            check_length(chain)
            within = True
            ignored, stated = for_all + _ignored(KEYS_OF_A_SERVICE, item), []
            for vnf in chain:
                stated.append(_stated(KEYS_OF_A_VNF, vnf, is_ours, notes))
                vnfs.append(vnf_of(stated[-1]))
                ignored += _ignored(KEYS_OF_A_VNF, vnf) if len(stated[-1]) < len(vnf) else ()
            within = False
            order, unused = chain_order(stated, notes)
            for pair in fields.listed(values.get(UNAPPLIED, []), UNAPPLIED):
                ignored.append(
                    tuple(pair) if isinstance(pair, list) and len(pair) == 2 else (UNAPPLIED, pair)
                )
            services.append(service_of(values, [vnfs[place] for place in order], ignored + unused))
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


def _ignored(keys: Keys, item: object) -> list[tuple[Any, Any]]:
    if not isinstance(item, dict) or item.keys() <= set(keys.known):
        return []
    words = [keys.word_and_unit(str(key))[0] for key in item]
    names = keys.names(words, Notes("", is_quiet=True))
    return [pair for pair, name in zip(item.items(), names, strict=True) if not name]


def _stated(keys: Keys, item: object, keeps_names: bool, notes: Notes) -> dict[str, Any]:
    """Return the values in their keys' units, without the optional ones that say `none`."""
    units: dict[str, str] = {}
    values = keys.read(item, notes, units)
    required = REQUIRED if "sources" in values else (*REQUIRED, "arrival_rate")
    for key in [key for key in values if key in KINDS and key not in required]:
        if fields.is_placeholder(values[key], KINDS[key]) and not (
            keeps_names and KINDS[key] == "name"
        ):
            notes.inform(f"Read {key} {values.pop(key).strip()!r} as not stated.")
    for key in filter(values.__contains__, units):
        if key in LENIENT:
            notes.warn(f"Ignored {units[key]!r} in the key {key}.")
        elif KINDS.get(key) not in ("name", "labels", "flag", None):
            values[key] = with_unit(key, values[key], units[key], "in its key")
    return values
