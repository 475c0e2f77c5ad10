"""The keys and values of services and placements, as people type them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, some_of, suggestion
from ..network.attributes import abridged, as_number, folded
from ..network.notes import Notes
from .atomic import FilePath
from .json_data import parse_json
from .text import format_suffix

FORMAT_VERSION = 1
# Keys and columns that are for people to read.
REMARKS = ("comment", "comments", "description", "note", "notes", "remark", "remarks")

_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "0"), False)


def is_table(path: FilePath, text: str) -> bool:
    """Tell CSV from JSON and YAML: by the suffix, unless the content plainly says otherwise."""
    suffix = format_suffix(path)
    if suffix in (".json", ".yaml", ".yml"):
        return text.startswith("service,")
    if suffix in (".csv", ".tsv"):
        return re.match(r'\s*+\{\s*+"', text) is None
    return not re.search(r"(?im)\A\s*+[{\[]|^(services|instances):|^- ++(name|service):", text)


def parse_data(path: FilePath, text: str, source: str) -> Any:
    suffix = format_suffix(path)
    if suffix == ".json" or (suffix not in (".yaml", ".yml") and text.lstrip()[0] in "{["):
        return parse_json(text, source)
    from .yaml_data import parse_yaml

    return parse_yaml(text, source)


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put the place before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(kind: str, word: object, known: Sequence[str], hint: str = "") -> InputError:
    return InputError(
        f"unknown {kind} {abridged(word)!r}.{suggestion(str(word), known)} "
        f"The {kind}s are {some_of(known, 20)}. {hint}".rstrip()
    )


class Keys:
    """The keys that one kind of mapping must have and may have, in any letter case."""

    def __init__(
        self, required: Sequence[str], optional: Sequence[str] = (), hint: str = ""
    ) -> None:
        self.required, self.hint = required, hint
        self.known = [*required, *optional]
        self._exact = set(self.known)
        self._by_folded = {folded(key): key for key in [*self.known, *REMARKS]}

    def match(self, word: object) -> str | None:
        return self._by_folded.get(folded(str(word)))

    def read(self, data: object, notes: Notes) -> dict[str, Any]:
        """Return the stated values under their proper keys."""
        if not isinstance(data, dict):
            raise InputError(
                f"expected a mapping with the keys {some_of(self.required)}, "
                f"but found {abridged(data)!r}."
            )
        if not data.keys() <= self._exact:
            data = self._respelt(data, notes)
        values = {key: value for key, value in data.items() if value is not None}
        for key in self.required:
            if key not in values:
                raise InputError(f"{key!r} is missing; add it.")
        return values

    def _respelt(self, data: dict[Any, Any], notes: Notes) -> dict[str, Any]:
        values = {}
        for word, value in data.items():
            key = self.match(word)
            if key is None:
                raise unknown("key", word, self.known, self.hint)
            if key in values:
                raise InputError(f"{key!r} appears twice; keep one.")
            if key in REMARKS:
                notes.warn(f"Ignored the key {key!r}.")
            else:
                values[key] = value
        return values


def versioned_list(data: object, keys: Keys, notes: Notes) -> list[Any]:
    """Return the list that a document holds under its one required key, or that it is."""
    if isinstance(data, list):
        return data
    with placed(notes.source):
        # Before the keys are checked, since a newer format may well have others.
        version = data.get("format_version") if isinstance(data, dict) else None
        if version is not None and number(version) != FORMAT_VERSION:
            raise InputError(
                f"it has format_version {abridged(version)!r}, and this release reads "
                f"{FORMAT_VERSION}. If a newer vnfpp-igraph wrote it, upgrade."
            )
        key = keys.required[0]
        return listed(keys.read(data, notes)[key], key)


def listed(value: object, key: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{key!r} is {abridged(value)!r}; give a list.")
    return value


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
