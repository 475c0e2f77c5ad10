"""Holds the ends of a table's links to the lists of nodes that go with it."""

from collections.abc import Sequence
from difflib import get_close_matches

from ..errors import InputError, counted, some_of, suggestion
from ..network.attributes import Attributes
from ..network.capacity import servers_and_capacity
from ..network.notes import Notes
from ..network.options import TopologyOptions
from ..network.values import abridged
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
    if not unlisted:
        return

    def describe(node: int) -> str:
        return f"node {abridged(names[node])!r}"

    nodes = Attributes(graph.vs, Notes(source, is_quiet=True), describe)
    is_server = dict(zip(names, servers_and_capacity(nodes, options)[0].tolist(), strict=True))
    typed = [name for name in names if name in listed and not listed[name].is_cluster]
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
