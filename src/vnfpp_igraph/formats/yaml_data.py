"""YAML, read as plain lists, mappings and strings.

The data is built from the parser's events, so no tag can construct an object, and YAML's guesses
at types never apply: the name `no` is not False, and `007` is not 7.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import yaml

from .. import limits
from ..errors import InputError
from ..network.notes import Notes
from ..network.values import abridged
from .text import check_readable, too_deep

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NULLS = {"", "~", "null", "Null", "NULL"}
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_TYPED = (":int", ":float", ":bool")
# Indentation, with any dashes of list items, and the space after a key.
_SPACING = re.compile(r"(?:^|(?<=[\r\n]))(?:[ \t\xa0]|-(?=[ \t\xa0]))++|(?<=:)\xa0")
_PLAIN_WORD = re.compile(r"(?i)(?!(yes|no|on|off|true|false|null)\Z)[a-z][-\w./]+", re.ASCII)
_TAB_WIDTHS = (2, 4, 8)
_MAPPING_START, _MAPPING_END = yaml.MappingStartEvent(None, None, True), yaml.MappingEndEvent()
_SEQUENCE_START, _SEQUENCE_END = yaml.SequenceStartEvent(None, None, True), yaml.SequenceEndEvent()


class Unquoted(str):
    """A scalar that a reader may take for a number or a truth, and is written back unquoted."""


def parse_yaml(text: str, notes: Notes) -> Any:
    documents = yaml_documents(text, notes)
    if len(documents) != 1:
        raise InputError(f"{notes.source} holds {len(documents)} YAML documents; give exactly one.")
    return documents[0]


def yaml_documents(text: str, notes: Notes, marks_unquoted: bool = False) -> list[Any]:
    source = notes.source
    check_readable(source, text.count(",") + max(text.count("\n"), text.count("\r")), "values")
    try:
        documents = _documents_however_spaced(text, notes, marks_unquoted)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{source}, line {mark.line + 1}" if mark else source
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{place}: not valid YAML ({problem}). Check the indentation, and quote unusual names."
        ) from None
    return [document for document in documents if document is not None]


def yaml_text(data: dict[str, Any]) -> str:
    return yaml.dump(
        data,
        Dumper=_DUMPER,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def strict_yaml_text(documents: Iterable[dict[str, Any]]) -> str:
    """Write mappings, lists, text and whole numbers. Events are far quicker than `yaml.dump`."""

    def events() -> Iterator[Any]:
        yield yaml.StreamStartEvent()
        for document in documents:
            yield yaml.DocumentStartEvent(explicit=True)
            yield from _add_events(document, [])
            yield yaml.DocumentEndEvent()
        yield yaml.StreamEndEvent()

    return str(yaml.emit(events(), Dumper=_DUMPER, allow_unicode=True))


def _add_events(value: Any, events: list[Any]) -> list[Any]:
    if isinstance(value, dict):
        events.append(_MAPPING_START)
        for key, item in value.items():
            events.append(_scalar_event(key))
            _add_events(item, events)
        events.append(_MAPPING_END)
    elif isinstance(value, list):
        events.append(_SEQUENCE_START)
        for item in value:
            _add_events(item, events)
        events.append(_SEQUENCE_END)
    else:
        events.append(_scalar_event(value))
    return events


@lru_cache(maxsize=1024, typed=True)
def _scalar_event(value: str | int | None) -> Any:
    """Quote all but plain words, since `y`, `1e3` and `0o7` are text to some readers only."""
    value = Unquoted("null") if value is None else value
    is_plain = isinstance(value, int | Unquoted) or _PLAIN_WORD.fullmatch(value)
    text = str(value)
    style = None if is_plain else "|" if text.endswith("\n") and text.isascii() else '"'
    return yaml.ScalarEvent(None, None, (True, True), text, style=style)


def _documents_however_spaced(text: str, notes: Notes, marks_unquoted: bool) -> list[Any]:
    """YAML forbids the tabs that editors indent with, and the no-break spaces of web pages."""
    try:
        return _documents(text, notes.source, marks_unquoted)
    except yaml.YAMLError as error:
        spacing = "".join(_SPACING.findall(text))
        if "\t" not in spacing and "\xa0" not in spacing:
            raise
        errors = [error]
    for width in _TAB_WIDTHS:
        try:
            documents = _documents(_respaced(text, width), notes.source, marks_unquoted)
        except yaml.YAMLError as error:
            errors.append(error)
            continue
        if "\t" in spacing:
            notes.warn(f"YAML is indented with spaces; read each tab as {width} of them.")
        return documents
    # The reading that got furthest has found the real fault.
    raise max(errors[::-1], key=lambda e: getattr(getattr(e, "problem_mark", None), "line", -1))


def _respaced(text: str, tab_width: int) -> str:
    return _SPACING.sub(lambda match: match[0].replace("\xa0", " ").expandtabs(tab_width), text)


def _documents(text: str, source: str, marks_unquoted: bool) -> list[Any]:
    events = yaml.parse(text, LOADER)
    builder = _Builder(events, source, marks_unquoted)
    return [
        builder.value(next(events), 1)
        for event in events
        if isinstance(event, yaml.DocumentStartEvent)
    ]


def _is_typed_by_reader(event: Any) -> bool:
    return bool(event.implicit[0]) if event.tag is None else event.tag.endswith(_TYPED)


class _Builder:
    def __init__(self, events: Iterator[Any], source: str, marks_unquoted: bool) -> None:
        self.events = events
        self.marks_unquoted = marks_unquoted
        self.source = source
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it holds
        self.written = 0
        self.aliased = 0

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag not in _PLAIN_TAGS:
            raise InputError(f"{self._place(event)}: remove the tag {abridged(event.tag)!r}.")
        before = self.written + self.aliased
        self.written += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
            if self.marks_unquoted and value and _is_typed_by_reader(event):
                value = Unquoted(value)
            self.written += len(event.value) // 100  # a long string weighs as several values
        elif depth > limits.MAX_NESTING:
            raise too_deep(self._place(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.written + self.aliased - before
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._members():
            key, value = self.value(event, depth), self.value(next(self.events), depth)
            if not isinstance(key, str):
                raise InputError(f"{self._place(event)}: a key is missing, or is not a word.")
            if key in own:
                raise InputError(
                    f"{self._place(event)}: {abridged(key)!r} appears twice; keep one."
                )
            if key != "<<" or getattr(event, "style", None):
                own[key] = value
                continue
            for base in reversed(value) if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise InputError(f"{self._place(event)}: give '<<' a mapping to merge.")
                inherited |= base
        return inherited | own if inherited else own

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise InputError(
                f"{self._place(event)}: define the anchor {abridged(event.anchor)!r} first."
            )
        value, size = self.anchors[event.anchor]
        self.aliased += size
        if self.aliased > limits.MAX_ALIASED_VALUES:
            raise InputError(
                f"{self._place(event)}: aliases repeat more than "
                f"{limits.MAX_ALIASED_VALUES:,} values, which is the limit."
            )
        return value

    def _place(self, event: Any) -> str:
        return f"{self.source}, line {event.start_mark.line + 1}"
