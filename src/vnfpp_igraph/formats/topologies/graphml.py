"""Reads GraphML, as yEd, Gephi, Cytoscape, NetworkX, igraph, JUNG and the Topology Zoo write it.

igraph's own reader refuses or misreads many of these files, so expat reads them instead.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ... import limits
from ...errors import InputError, counted
from ...network.notes import Notes
from ...network.values import abridged
from ..text import check_readable, too_deep
from .graph_data import GraphData, Values, add_value, number_or_text

_CHUNK = 2**20
_NUMERIC_TYPES = {"int", "integer", "long", "short", "float", "double"}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_YED_LABELS = {"NodeLabel", "Label.Text"}
_STRUCTURAL = {"id", "source", "target", "sourceport", "targetport", "directed"}


def parse_graphml(text: str, notes: Notes) -> GraphData:
    check_readable(notes.source, text.count("<") - text.count("</"), "XML elements")
    reader = _Reader(notes, {})
    reader.read(text)
    if reader.has_late_keys:
        first, reader = reader.data, _Reader(notes, reader.keys)
        reader.data.node_defaults = first.node_defaults
        reader.data.link_defaults = first.link_defaults
        reader.read(text)
    if not reader.graph_count:
        raise InputError(f"{notes.source} has no <graph> element; export the network again.")
    if reader.graph_count > 1:
        notes.warn(f"The file holds {reader.graph_count:,} graphs; used the first.")
    if reader.hyperedge_count:
        notes.warn(
            f"Made a junction node of each of {counted(reader.hyperedge_count, 'hyperedge')}."
        )
    return reader.data


@dataclass(frozen=True)
class _Key:
    name: str
    convert: Callable[[str], Any] = str


@dataclass(slots=True)
class _Item:
    """An open node, edge or hyperedge."""

    attributes: dict[str, str]
    values: Values = field(default_factory=dict)
    endpoints: list[str] = field(default_factory=list)
    emptied: tuple[str, ...] = ()  # its text attributes that are there, but empty
    drawn_label: str = ""
    is_group: bool = False


def _boolean(text: str) -> bool | str:
    return _BOOLEANS.get(text.lower(), text)


class _Reader:
    """Elements match by local name, as tools disagree about the namespace."""

    def __init__(self, notes: Notes, keys: dict[tuple[str, str], _Key]) -> None:
        self.data = GraphData(notes)
        self.keys = keys  # by domain and id
        self.has_late_keys = False
        self.graph_count = 0
        self.hyperedge_count = 0
        # What each open element is to us: its tag, or "" for one that we pass over.
        self._open = ["document"]
        self._items: list[_Item] = []
        self._key = _Key("")
        self._key_domain = ""
        self._keeps_space = False
        self._skipped_lines = 0
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.SkippedEntityHandler = self._entity

    def read(self, text: str) -> None:
        body = text.lstrip()
        self._skipped_lines = text.count("\n", 0, len(text) - len(body))
        fed = 0
        try:
            for start in range(0, len(body), _CHUNK):
                chunk = body[start : start + _CHUNK].encode(errors="replace")
                self._parser.Parse(chunk)
                # expat scans an unfinished tag again with each chunk, which takes quadratic time.
                fed += len(chunk)
                if fed - self._parser.CurrentByteIndex > limits.MAX_TAG_BYTES:
                    raise self._error(f"a tag is over the limit of {limits.MAX_TAG_BYTES:,} bytes.")
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise self._error(
                f"not well-formed XML ({expat.ErrorString(error.code)}). "
                "Mend it there, or export the file again."
            ) from None

    def _place(self) -> str:
        line = self._parser.CurrentLineNumber + self._skipped_lines
        return f"{self.data.notes.source}, line {line}"

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._place()}: {message}")

    def _doctype(self, _name: str, _system: object, _public: object, has_subset: int) -> None:
        if has_subset:
            raise self._error(
                "XML entities and other declarations are refused; remove the DOCTYPE."
            )

    def _entity(self, name: str, _is_parameter: int) -> None:
        raise self._error(f"the XML entity {abridged(name)!r} is not expanded; write its text.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > limits.MAX_NESTING:
            raise too_deep(self._place())
        tag, parent = tag.rpartition(":")[2], self._open[-1]
        # Only the text before an element's first child counts.
        self._parser.CharacterDataHandler = None
        match parent, tag:
            case ("node" | "edge" | "hyperedge", "data"):
                self._key = self._find_key(parent, attributes.get("key", ""))
                self._collect_text(attributes.get("xml:space") == "preserve")
            case ("graph", "data") if not self._items:
                self._key = self._find_key(parent, attributes.get("key", ""))
                self._collect_text(False)
                tag = "graph data"
            case ("graph", "node" | "edge" | "hyperedge"):
                self._start_item(tag, attributes)
            case ("data" | "drawing", _):
                if tag in _YED_LABELS and not self._items[-1].drawn_label:
                    self._collect_text(False)
                    tag = "label"
                else:
                    tag = "drawing"
            case ("hyperedge", "endpoint"):
                self._items[-1].endpoints.append(attributes.get("node", ""))
            case ("graphml" | "graph", "key"):
                self._declare_key(attributes)
            case ("key", "default"):
                self._collect_text(False)
            case ("graphml", "graph"):
                self.graph_count += 1
                if self.graph_count > 1:
                    tag = ""
                elif attributes.get("edgedefault") == "directed":
                    self.data.directed = True
            case ("node" | "edge" | "hyperedge", "graph"):
                self._items[-1].is_group = True
            case ("document", "graphml"):
                pass
            case ("document", _):
                raise self._error(f"this is {abridged(tag)!r} XML; export the network as GraphML.")
            case ("graphml" | "node" | "edge", "node" | "edge"):
                raise self._error(f"<{tag}> stands inside <{parent}>; move it into <graph>.")
            case _:
                tag = ""
        self._open.append(tag)

    def _end(self, _tag: str) -> None:
        self._parser.CharacterDataHandler = None
        tag = self._open.pop()
        if tag == "data":
            if text := self._take_text():
                add_value(self._items[-1].values, self._key.name, self._key.convert(text))
            elif self._key.convert is str:
                self._items[-1].emptied += (self._key.name,)
        elif tag == "graph data":
            self.data.graph_values[self._key.name] = self._take_text()
        elif tag in ("node", "edge", "hyperedge"):
            self._end_item(tag, self._items.pop())
        elif tag == "label":
            self._items[-1].drawn_label = " ".join(self._take_text().split())
        elif tag == "default" and (text := self._take_text()):
            if self._key_domain in ("node", "all"):
                self.data.node_defaults[self._key.name] = self._key.convert(text)
            if self._key_domain in ("edge", "all"):
                self.data.link_defaults[self._key.name] = self._key.convert(text)

    def _collect_text(self, keeps_space: bool) -> None:
        self._keeps_space = keeps_space
        self._text.clear()
        self._parser.CharacterDataHandler = self._text.append

    def _take_text(self) -> str:
        text = "".join(self._text)
        self._text.clear()
        return text if self._keeps_space else text.strip()

    def _declare_key(self, attributes: dict[str, str]) -> None:
        key_id = attributes.get("id", "")
        kind = attributes.get("attr.type", "").strip().lower()
        convert = number_or_text if kind in _NUMERIC_TYPES else _boolean if "bool" in kind else str
        self._key = _Key(attributes.get("attr.name", "").strip() or key_id, convert)
        self._key_domain = attributes.get("for", "all").strip().lower()
        known = self.keys.setdefault((self._key_domain, key_id), self._key)
        if known.name != self._key.name:
            raise self._error(
                f"the key {abridged(key_id)!r} stands for both {abridged(known.name)!r} and "
                f"{abridged(self._key.name)!r}; give each its own id."
            )
        # Cytoscape declares every key for nodes, whatever uses it.
        self.keys.setdefault(("", key_id), self._key)
        self.has_late_keys |= self.graph_count > 0

    def _find_key(self, domain: str, key_id: str) -> _Key:
        keys = self.keys
        key = keys.get((domain, key_id)) or keys.get(("all", key_id)) or keys.get(("", key_id))
        return key or _Key(key_id)

    def _start_item(self, tag: str, attributes: dict[str, str]) -> None:
        needed = {"node": ("id",), "edge": ("source", "target")}.get(tag, ())
        for name in needed:
            if name not in attributes:
                raise self._error(f"this <{tag}> has no {name}; add one.")
        self._items.append(_Item(attributes))

    def _end_item(self, tag: str, item: _Item) -> None:
        attributes, values = item.attributes, item.values
        # Hand-written files put values in the tag itself: <node id="a" capacity="8"/>.
        for name, value in attributes.items():
            if name not in _STRUCTURAL and not re.search("[.:]|^xmlns", name):
                values.setdefault(name, value)
        if tag == "node" and item.drawn_label:
            values.setdefault("label", item.drawn_label)
        for name in item.emptied:
            if name in (self.data.node_defaults if tag == "node" else self.data.link_defaults):
                values.setdefault(name, "")
        if tag == "node":
            self.data.add_node(attributes["id"], values, item.is_group)
        elif tag == "edge":
            self.data.directed |= attributes.get("directed") == "true"
            self.data.add_link(attributes["source"], attributes["target"], values)
        else:
            self.hyperedge_count += 1
            junction = f"hyperedge {attributes.get('id', self.hyperedge_count)}"
            self.data.add_node(junction, {"hyperedge": 1})
            for end in item.endpoints:
                self.data.add_link(junction, end, {})
