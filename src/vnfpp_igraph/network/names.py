"""What each node is called, and what else a user may call it."""

import itertools
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import igraph

from ..errors import some_of
from .reading.attributes import Attributes
from .values import as_text, as_texts, folded, is_stated

# The graph attribute that lists the names and labels of the nodes that were dropped.
CUT_OFF = "cut_off"
# The `original_` ones hold what made way for the names.
_ALIAS_ATTRIBUTES = {"label", "originallabel", "originalname"}


@dataclass(frozen=True)
class OtherNames:
    """The labels that are not their node's name, and the names of nodes that were dropped."""

    labelled: list[str] = field(default_factory=list)  # for each label, the name of its node
    labels: list[str] = field(default_factory=list)
    cut_off: frozenset[str] = frozenset()

    @classmethod
    def of(cls, graph: igraph.Graph) -> "OtherNames":
        return cls(*_labelled(graph.vs), frozenset(cut_off_names(graph)))

    @cached_property
    def aliases(self) -> dict[str, list[str]]:
        """The names of the nodes that have each label."""
        aliases: dict[str, list[str]] = {}
        for name, label in dict.fromkeys(zip(self.labelled, self.labels, strict=True)):
            if label != name and label.strip():
                aliases.setdefault(label, []).append(name)
        return aliases

    def proper_name(self, alias: str) -> str | None:
        """Return the name of the only node with this label."""
        holders = self.aliases.get(alias, [])
        return holders[0] if len(holders) == 1 and alias not in self.cut_off else None

    def fault(self, name: str) -> str | None:
        """Say why a word that the topology does hold names no node."""
        if name in self.aliases:
            return f"is the label of several nodes. Name one of {some_of(self.aliases[name])}."
        if name in self.cut_off:
            return (
                "is cut off from the rest of the network, and so was left out. "
                "Add a link that reaches it, or name another node."
            )
        return None


def _labelled(nodes: igraph.VertexSeq) -> tuple[list[str], list[str]]:
    names: list[str] = []
    labels: list[str] = []
    for attribute in nodes.attributes():
        is_alias = isinstance(attribute, str) and folded(attribute) in _ALIAS_ATTRIBUTES
        if is_alias and (values := as_texts(nodes[attribute])) and values != nodes["name"]:
            names += nodes["name"]
            labels += values
    return names, labels


def cut_off_names(graph: igraph.Graph) -> list[str]:
    listed = graph[CUT_OFF] if CUT_OFF in graph.attributes() else None
    if isinstance(listed, str):  # GraphML and GML hold the list as JSON
        with suppress(ValueError, RecursionError):
            listed = json.loads(listed)
    return [name for name in listed if isinstance(name, str)] if isinstance(listed, list) else []


def record_cut_off(graph: igraph.Graph, dropped: list[int]) -> None:
    nodes = graph.vs[dropped]
    names = [*cut_off_names(graph), *nodes["name"], *filter(str.strip, _labelled(nodes)[1])]
    graph[CUT_OFF] = list(dict.fromkeys(names))


def node_names(nodes: Attributes, ids: Sequence[str] | None) -> list[str]:
    """Return the first of name, label and id that tells the nodes apart."""
    count = len(nodes.rows)
    names = nodes.values("name")
    if set(map(type, names)) == {str} and len(set(names)) == count and all(map(str.strip, names)):
        return names
    # Each attribute in turn overrides those before it. igraph's importers leave the first two.
    candidates = ("label", "name") if ids else ("_nx_name", "id", "label", "name")
    names = _named_ids(ids, nodes) if ids else list(map(str, range(count)))
    origin = "id" if ids else "index"
    refused = []
    for attribute in nodes.find(*candidates):
        values = nodes.values(attribute)
        trial = [as_text(v) if is_stated(v) else old for v, old in zip(values, names, strict=True)]
        if len(set(trial)) < count:
            refused.append(attribute)
        elif all(map(is_stated, values)):
            names, origin, refused = trial, repr(attribute), []
        else:
            names, origin = trial, f"{attribute!r}, or else by their {origin}"
    if refused:
        repeats = " and ".join(map(repr, refused))
        nodes.notes.warn(f"Nodes are named by their {origin}, since values of {repeats} repeat.")
    else:
        nodes.notes.inform(f"Nodes are named by their {origin}.")
    return names


def store_names(nodes: Attributes, names: list[str]) -> None:
    """Set `name`. Values that it had and could not keep go on as aliases."""
    if nodes.spellings("name") and not nodes.spellings("original_name"):
        before = nodes.values("name")
        pairs = zip(before, names, strict=True)
        if any(old is not new and is_stated(old) and as_text(old) != new for old, new in pairs):
            nodes.rows["original_name"] = before
    nodes.store("name", names)


def _named_ids(ids: Sequence[str], nodes: Attributes) -> list[str]:
    """Return the ids, with a word for each that is empty, since nobody could type that."""
    names = list(ids)
    if not all(map(str.strip, names)):
        taken = set(names)
        spare = (f"unnamed{f'-{n}' * (n > 1)}" for n in itertools.count(1))
        unused = (name for name in spare if name not in taken)
        for node, name in enumerate(names):
            if not name.strip():
                names[node] = next(unused)
                nodes.notes.warn(f"Node {node + 1} has an empty id; read it as {names[node]!r}.")
    return names
