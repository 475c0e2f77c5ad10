"""Lists of nodes with their attributes, and how they are added to a topology by name."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import compress
from typing import NamedTuple
from unicodedata import normalize

import igraph
import numpy as np

from ...errors import InputError, counted, some_of, suggestion
from ...network.names import node_names
from ...network.notes import Notes
from ...network.reading.attributes import Attributes, node_attributes
from ...network.reading.capacity import capacity_attributes, servers_and_capacity
from ...network.reading.labels import labels_in, tidied_labels
from ...network.reading.options import TopologyOptions
from ...network.reading.resources import memory_attributes
from ...network.reading.roles import role_attributes
from ...network.values import abridged, as_text, is_stated
from ..tables.rows import Row
from .graph_data import GraphData, Values

# Each search for a like name goes through all the names.
_MOST_SEARCHED = 200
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
    left_out: Set[str] = frozenset()  # listed, but out of use, or no part of the network
    panels: Set[str] = frozenset()


@dataclass(frozen=True)
class Cabling:
    """A graph whose nodes are known only as the ends of links, and where each is first named."""

    graph: igraph.Graph
    source: str
    mentions: dict[str, tuple[Row, str]]
    hosts: Set[str]  # where each row has a host and its switch

    def place_of(self, name: str) -> str:
        row, column = self.mentions[name]
        return row.at(column)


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


def without_left_out(graph: igraph.Graph, ids: list[str] | None, hosts: Hosts) -> list[str] | None:
    """Delete the nodes that the list puts out of use. Return the ids of the rest."""
    if not hosts.left_out:
        return ids
    nodes = _quiet(graph)
    number = _numbers(nodes, node_names(nodes, ids), ids)
    gone = {number[name] for name in hosts.left_out if name in number}
    graph.delete_vertices(gone)
    return ids and [node_id for node, node_id in enumerate(ids) if node not in gone]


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


def add_cabled_hosts(
    cabling: Cabling, lists: Sequence[Hosts], options: TopologyOptions, notes: Notes
) -> None:
    """Lists of servers alone leave the other nodes as switches. One with a switch must be whole."""
    graph, names = cabling.graph, list(cabling.mentions)
    lists = [
        replace(hosts, by_name={n: h for n, h in hosts.by_name.items() if n not in hosts.panels})
        for hosts in lists
    ]
    listed = {name: hosts for hosts in lists for name in hosts.by_name}
    unlisted = [name for name in names if name not in listed]
    source = " and ".join(hosts.notes.source for hosts in lists)

    def refusal(name: str, remedy: str) -> InputError:
        return InputError(
            f"{cabling.source}, {cabling.place_of(name)}: the link ends at {abridged(name)!r}, "
            f"which is not in {source}.{remedy}"
        )

    if slip := _misspelt(unlisted, listed, cabling):
        name, meant = slip
        host = listed[meant].by_name[meant]
        raise refusal(name, f" Did you mean {meant!r} ({host.place})? Spell it alike in both.")
    for hosts in lists:
        add_hosts(graph, None, hosts, options)
    note_lookalikes(unlisted, cabling, notes)

    nodes = node_attributes(graph, Notes(source, is_quiet=True))
    typed = [name for name in names if name in listed and not listed[name].is_cluster]
    servers, capacity = servers_and_capacity(nodes, options)
    is_server = dict(zip(names, servers.tolist(), strict=True))
    if sizes := capacity_attributes(nodes):
        is_blank = np.array([value is None for value in nodes.values(sizes[0])]) & ~(capacity > 0)
        if options.capacity is None:
            _refuse_sizeless(compress(names, is_blank & servers), listed, "give --capacity")
        if unlisted and not (options.role_attr or role_attributes(nodes)):
            remedy = "list every node, each with its role"
            _refuse_sizeless(compress(names, is_blank), listed, remedy)
    elif options.capacity is None and not options.capacity_attr:
        notes.warn(f"No column of {source} gives the servers' cores. Add one, or give --capacity.")
    if not unlisted:
        return
    if not all(map(is_server.get, typed)):
        others = f" So too for {some_of(map(abridged, unlisted[1:]))}." * (len(unlisted) > 1)
        hint = suggestion(unlisted[0], listed)
        raise refusal(unlisted[0], f"{hint} Add a row for it there, or mend the name.{others}")
    for node, name in enumerate(names) if typed and not cabling.hosts else ():
        neighbours = {names[other] for other in graph.neighbors(node)}
        if name not in listed and len(neighbours) == 1 and neighbours.isdisjoint(listed):
            raise refusal(
                name,
                f"{suggestion(name, listed)} It hangs from one switch, as a server does. Add a "
                "row for it there. If it is no server, list every node, each with its role.",
            )
    nodes.store("role", ["server" if name in listed else "switch" for name in names])
    (notes.inform if cabling.hosts else notes.warn)(
        f"Took {counted(len(unlisted), 'node')} not in {source} for switches: "
        f"{some_of(map(abridged, unlisted))}, first at {cabling.place_of(unlisted[0])}."
    )


def note_lookalikes(names: Iterable[str], cabling: Cabling, notes: Notes) -> None:
    """A slip in the name of a node that no list has makes two nodes of it."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(loosely(name), name)) != name:
            notes.warn(
                f"Read {abridged(other)!r} ({cabling.place_of(other)}) and {abridged(name)!r} "
                f"({cabling.place_of(name)}) as two nodes. If they are one, spell them alike."
            )
            return


def _refuse_sizeless(names: Iterable[str], listed: dict[str, Hosts], remedy: str) -> None:
    """The default capacity would make it the largest server of most lists."""
    for name in filter(listed.__contains__, names):
        raise InputError(
            f"{listed[name].notes.source}, {listed[name].by_name[name].place}: {abridged(name)!r} "
            f"has no cores, though others have. Fill them in, or {remedy}."
        )


def _misspelt(
    unlisted: list[str], listed: dict[str, Hosts], cabling: Cabling
) -> tuple[str, str] | None:
    """Return an end, and the listed node that it is nearly the name of."""
    alike = {loosely(name): name for name in listed}
    for name in unlisted:
        if meant := alike.get(loosely(name)):
            return name, meant
    for stray in [name for name in listed if name not in cabling.mentions][:_MOST_SEARCHED]:
        for name in get_close_matches(stray[:200], unlisted[: _MOST_SEARCHED * 5], 1, 0.8):
            return name, stray
    return None
