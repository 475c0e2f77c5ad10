"""Finds where a file states a service's value, for a fault that shows only beside the network."""

import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import yaml

from ...errors import InputError, ServiceKey
from ...network.notes import Notes
from .. import fields
from ..keys import Keys
from ..tables.workbook import Workbook, text_or_workbook
from ..yaml_data import LOADER
from .service_table import place_in_table
from .services import DOCUMENT_KEYS, KEYS_OF_A_SERVICE, KEYS_OF_A_VNF


def place_of(path: str, key: ServiceKey) -> str:
    """Return the path, with the line or cell if that can be found. The file is read again."""
    notes = Notes(path, is_quiet=True)
    if os.path.isfile(path):  # and no pipe
        with suppress(InputError, yaml.YAMLError, LookupError):
            content = text_or_workbook(path, notes)
            if isinstance(content, Workbook) or fields.is_table(path, content):
                return place_in_table(content, notes, key)
            return f"{path}, line {_line_of(content, key)}"
    return path


def _line_of(text: str, key: ServiceKey) -> int:
    """JSON is YAML too, unless it has comments. Composing builds no object."""
    root = yaml.compose(text, LOADER)
    services = _entries(root, DOCUMENT_KEYS).get("services", (root, root))[1]
    owner = _named(services, KEYS_OF_A_SERVICE, key.service)
    if key.vnf is not None:
        owner = _named(owner["vnfs"][1], KEYS_OF_A_VNF, key.vnf)
    word, value = owner.get(key.key, owner["name"])
    parts = (name for name, _ in _pairs(value) if str(name.value).lower() == key.part.lower())
    return int(next(parts, word).start_mark.line) + 1


def _named(sequence: Any, keys: Keys, name: str) -> dict[str | None, tuple[Any, Any]]:
    items = sequence.value if isinstance(sequence, yaml.SequenceNode) else []
    for entries in (_entries(item, keys) for item in items):
        if "name" in entries and entries["name"][1].value == name:
            return entries
    raise LookupError(name)


def _entries(mapping: Any, keys: Keys) -> dict[str | None, tuple[Any, Any]]:
    return {keys.match(keys.word_and_unit(str(pair[0].value))[0]): pair for pair in _pairs(mapping)}


def _pairs(mapping: Any) -> Iterable[tuple[Any, Any]]:
    return mapping.value if isinstance(mapping, yaml.MappingNode) else ()
