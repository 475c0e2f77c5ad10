"""Lists of nodes with their attributes, and how they are added to a topology by name."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from unicodedata import normalize

import igraph

from ...errors import InputError, counted, some_of, suggestion
from ...network.names import node_names
from ...network.notes import Notes
from ...network.reading.attributes import Attributes
from ...network.reading.capacity import capacity_attributes
from ...network.reading.labels import labels_in, tidied_labels
from ...network.reading.options import TopologyOptions
from ...network.reading.resources import memory_attributes
from ...network.reading.roles import role_attributes
from ...network.values import abridged, as_text, is_stated
from .graph_data import GraphData, Values

_PARTS = re.compile(r"\d+|[^\W\d_]+")


class Host(NamedTuple):
    place: str  # in its file
    values: Values


@dataclass(frozen=True)
class Hosts:
    """A cluster's list has only servers, and its user cannot add the switches to it."""

    notes: Notes
    by_name: dict[str, Host]
    is_cluster: bool = False


def add_hosts(
    graph: igraph.Graph, ids: Sequence[str] | None, hosts: Hosts, options: TopologyOptions
) -> None:
    """Give the graph's nodes the hosts' attributes, in place of their own. Labels add up."""
    nodes = _quiet(graph)
    names = node_names(nodes, ids)
    number = _numbers(nodes, names, ids)
    found = {name: number[name] for name in hosts.by_name if name in number}
    _check_strays(hosts, found, [names[n] for n in sorted({*number.values()} - {*found.values()})])
    data = GraphData(hosts.notes)
    for name in found:
        data.add_node(name, hosts.by_name[name].values)
    listed = _quiet(data.build()[0])
    spelling = _own_spellings(listed, nodes, options)
    for attribute in listed.names():
        name, stated = spelling.get(attribute, attribute), listed.rows[attribute]
        values = labels_in(nodes, name) if attribute == "labels" else nodes.values(name)
        for node, value in zip(found.values(), stated, strict=True):
            if attribute == "labels" and value and values[node]:
                values[node] += "," + tidied_labels(value)
            elif value is not None:
                values[node] = value
        nodes.store(next(iter(nodes.spellings(name)), name), values)


def loosely(name: str) -> str:
    """Return what `srv-01`, `SRV1` and `srv1.example.com` have in common."""
    host = re.sub(r"(\.[^\W\d][\w-]*+)++\.?$", "", normalize("NFKC", name[:300]).casefold())
    return "".join(f"<{p.lstrip('0')}>" if p.isdecimal() else p for p in re.findall(_PARTS, host))


def _quiet(graph: igraph.Graph) -> Attributes:
    return Attributes(graph.vs, Notes("", is_quiet=True), str)


def _numbers(nodes: Attributes, names: list[str], ids: Sequence[str] | None) -> dict[str, int]:
    """A node is also found by its id, or by a label that no other has."""
    number = {node_id: node for node, node_id in enumerate(ids or ())}
    labels = [as_text(label) if is_stated(label) else "" for label in nodes.values("label")]
    counts = Counter(labels)
    number |= {label: node for node, label in enumerate(labels) if label and counts[label] == 1}
    return number | {name: node for node, name in enumerate(names)}


def _check_strays(hosts: Hosts, found: dict[str, int], unlisted: list[str]) -> None:
    strays = [name for name in hosts.by_name if name not in found]
    if not strays:
        return
    alike = {loosely(name): name for name in unlisted}
    for name in strays:
        if (other := alike.get(loosely(name))) or not found:
            hint = f" Did you mean {other!r}?" if other else suggestion(name, unlisted[:100_000])
            raise InputError(
                f"{hosts.notes.source}, {hosts.by_name[name].place}: the topology has no node "
                f"{abridged(name)!r}.{hint} Spell it alike in both. The nodes that are not listed "
                f"are {some_of(map(abridged, unlisted), 5)}."
            )
    hosts.notes.warn(
        f"Left out {counted(len(strays), 'node')} that no link reaches: "
        f"{some_of(map(abridged, strays), 5)}, first at {hosts.by_name[strays[0]].place}."
        f"{suggestion(strays[0], unlisted[:100_000])}"
    )


def _own_spellings(
    listed: Attributes, nodes: Attributes, options: TopologyOptions
) -> dict[str, str]:
    """Match the list's `vCPUs` to the graph's `capacity`, which would otherwise outrank it."""
    finders: Iterable[tuple[Callable[[Attributes], list[str]], str | None]] = (
        (capacity_attributes, options.capacity_attr),
        (memory_attributes, options.ram_attr),
        (role_attributes, options.role_attr),
    )
    spelling = {}
    for finder, asked in finders:
        ours, theirs = finder(listed), nodes.find(asked) if asked else finder(nodes)
        if ours and theirs and not (asked and listed.spellings(asked)):
            spelling[ours[0]] = theirs[0]
    return spelling
