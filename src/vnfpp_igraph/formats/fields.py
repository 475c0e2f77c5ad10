"""The documents and values of services and placements, as people type them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from ..network.notes import Notes
from ..network.values import abridged, as_number, is_blank
from ..problem.name_matching import names_nothing
from .atomic import FilePath
from .json_data import looks_like_json, parse_json
from .keys import Keys
from .text import format_suffix

# A file is written in the older if that holds it. The newer has pools, weights and further keys.
FIRST_FORMAT, FORMAT_VERSION = 1, 2
_SERVICE_WORDS = ("service", "chain", "service chain", "sfc")
_VNF_WORDS = ("vnf", "function", "network function", "nf", "cnf")
# What else people call the columns of names. A bare `name` is whichever is lacking.
NAME_HEADINGS = {
    column: [*(f"{word} {end}" for end in ("name", "", "id") for word in words), "name"]
    for column, words in (("service", _SERVICE_WORDS), ("vnf", _VNF_WORDS))
}

_NO_LIMIT = ("any", "no limit", "unlimited", "default")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "0"), False)


def is_table(path: FilePath, text: str) -> bool:
    """Tell CSV from JSON and YAML: by the suffix, unless the content plainly says otherwise."""
    suffix = format_suffix(path)
    if suffix in (".json", ".yaml", ".yml"):
        return text.startswith("service,")
    if suffix in (".csv", ".tsv"):
        return re.match(r'\s*+\{\s*+"', text) is None
    is_yaml = re.search(r"(?im)^(services|instances|pools):|^-[ \t]++(name|service):", text)
    return not (is_yaml or looks_like_json(text))


def parse_data(path: FilePath, text: str, notes: Notes) -> Any:
    suffix = format_suffix(path)
    if suffix == ".json" or (suffix not in (".yaml", ".yml") and looks_like_json(text)):
        return parse_json(text, notes.source)
    from .yaml_data import parse_yaml

    return parse_yaml(text, notes)


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put the place before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def versioned_document(data: object, keys: Keys, notes: Notes) -> dict[str, Any]:
    """Return a document's values. Its one required key holds a list, which may stand for it all."""
    key = keys.required[0]
    if isinstance(data, list):
        return {key: data}
    with placed(notes.source):
        # Before the keys are checked, since a newer format may well have others.
        version = data.get("format_version") if isinstance(data, dict) else None
        if version is not None and number(version) not in (FIRST_FORMAT, FORMAT_VERSION):
            raise InputError(
                f"it has format_version {abridged(version)!r}, and this release reads up to "
                f"{FORMAT_VERSION}. If a newer vnfpp-igraph wrote it, upgrade."
            )
        values = keys.read(data, notes)
        return values | {key: listed(values[key], key)}


def listed(value: object, key: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{key!r} is {abridged(value)!r}; give a list.")
    return value


def is_placeholder(value: object, kind: str) -> bool:
    """Tell a word such as `none` or `n/a`, which stands in for a value of that kind."""
    if not isinstance(value, str):
        return False
    word = value.strip().lower()
    if kind == "name":
        return names_nothing(word)
    return is_blank(word) or (kind in ("number", "share") and word in _NO_LIMIT)


def name(value: object, key: str) -> str:
    """Return a name. Whole numbers count, as they name the nodes of many files."""
    if type(value) is int or (isinstance(value, str) and value.strip()):
        return str(value)
    raise InputError(f"{key} is {abridged(value)!r}; give a name, in quotes.")


def number(value: object) -> Any:
    """Return the number that a value spells, or else something short for the check to refuse."""
    return value if type(value) in (float, int) else abridged(as_number(value))


def share(value: object) -> Any:
    """Return a number that may be written as a percentage."""
    if isinstance(value, str) and isinstance(percent := number(value.removesuffix("%")), float):
        return float(f"{percent / 100:.15g}") if value.endswith("%") else percent
    return number(value)


def flag(value: object) -> Any:
    return (
        _FLAGS.get(value.strip().lower(), abridged(value))
        if isinstance(value, str)
        else abridged(value)
    )
