"""The things that can fail."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...network.domains import NO_DOMAIN, domains_of
from ...network.network import Network
from ...network.values import folded

NO_LINK = -1
_SERVER, _SWITCH, _LINK = _KINDS = ("server", "switch", "link")
_KIND_OF = dict(zip((*_KINDS, "servers", "switches", "links"), _KINDS * 2, strict=True))


class Damage(NamedTuple):
    """Some nodes with all their links, or one link."""

    nodes: tuple[int, ...] = ()
    link: int = NO_LINK


class Element(NamedTuple):
    kind: str
    name: str
    damage: Damage

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}"


def elements_of(
    network: Network, kinds: str | Iterable[str] | None, option: str = "--of"
) -> list[Element]:
    """List the elements of each kind or attribute; by default all servers, switches and links."""
    listed = [kinds] if isinstance(kinds, str) or not isinstance(kinds, Iterable) else list(kinds)
    distinct: dict[str, str] = {}
    for word in _KINDS if kinds is None or not listed else listed:
        if not isinstance(word, str) or not word.strip():
            raise InputError(
                f"{option} is {word!r}; give server, switch, link, rack or a node attribute."
            )
        kind = _KIND_OF.get(folded(word), word)
        distinct.setdefault(folded(kind), kind)
    return [element for kind in distinct.values() for element in _of_kind(network, kind, option)]


def _of_kind(network: Network, kind: str, option: str) -> Iterator[Element]:
    names, servers = network.names, network.server_count
    if kind == _LINK:
        for link, (one, other) in enumerate(network.links.tolist()):
            yield Element(kind, " - ".join(sorted([names[one], names[other]])), Damage(link=link))
    elif kind in _KINDS:
        for node in range(servers) if kind == _SERVER else range(servers, len(names)):
            yield Element(kind, names[node], Damage((node,)))
    else:
        domains = domains_of(network, kind, option, _KINDS)
        members: list[list[int]] = [[] for _ in domains.names]
        for node in np.flatnonzero(domains.of_node != NO_DOMAIN).tolist():
            members[domains.of_node[node]].append(node)
        for name, nodes in zip(domains.names, members, strict=True):
            yield Element(kind, name, Damage(tuple(nodes)))
