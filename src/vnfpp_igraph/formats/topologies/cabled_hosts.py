"""Holds the ends of a table's links to the lists of nodes that go with it."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import compress

import numpy as np

from ...errors import InputError, counted, some_of, suggestion
from ...network.notes import Notes
from ...network.reading.attributes import Attributes
from ...network.reading.capacity import capacity_attributes, servers_and_capacity
from ...network.reading.options import TopologyOptions
from ...network.reading.roles import role_attributes
from ...network.values import abridged
from .hosts import Hosts, add_hosts, loosely
from .link_table import Cabling

# Each search for a like name goes through all the names.
_MOST_SEARCHED = 200


def add_cabled_hosts(
    cabling: Cabling, lists: Sequence[Hosts], options: TopologyOptions, notes: Notes
) -> None:
    """Lists of servers alone leave the other nodes as switches. One with a switch must be whole."""
    graph, names = cabling.graph, list(cabling.mentions)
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

    def describe(node: int) -> str:
        return f"node {abridged(names[node])!r}"

    nodes = Attributes(graph.vs, Notes(source, is_quiet=True), describe)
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
    if not unlisted:
        return
    if not all(map(is_server.get, typed)):
        others = f" So too for {some_of(map(abridged, unlisted[1:]))}." * (len(unlisted) > 1)
        hint = suggestion(unlisted[0], listed)
        raise refusal(unlisted[0], f"{hint} Add a row for it there, or mend the name.{others}")
    for node, name in enumerate(names) if typed else ():
        neighbours = {names[other] for other in graph.neighbors(node)}
        if name not in listed and len(neighbours) == 1 and neighbours.isdisjoint(listed):
            raise refusal(
                name,
                f"{suggestion(name, listed)} It hangs from one switch, as a server does. Add a "
                "row for it there. If it is no server, list every node, each with its role.",
            )
    nodes.store("role", ["server" if name in listed else "switch" for name in names])
    notes.warn(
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
