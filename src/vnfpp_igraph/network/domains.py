"""Failure domains: the nodes that share a value of an attribute, or the servers of a rack."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from ..errors import MismatchError, counted, some_of, suggestion
from .network import Network
from .values import as_text, folded, is_blank

RACK = "rack"
NO_DOMAIN = -1


@dataclass(frozen=True, eq=False)
class Domains:
    """Every server is in one domain, and a switch in one or none. Those with servers come first."""

    attribute: str
    names: list[str]
    of_node: Ints
    of_server: Ints

    def named(self, name: str, subject: str) -> int:
        """Return the number of the domain that a user names. An error starts with `subject`."""
        if name.strip() not in self.names:
            raise MismatchError(
                f"{subject} names the unknown {self.attribute} {name!r}."
                f"{suggestion(name, self.names)} Name one of {some_of(self.names)}."
            )
        return self.names.index(name.strip())


def domains_of(
    network: Network, attribute: str, subject: str, others: Iterable[str] = ()
) -> Domains:
    """Group the nodes by an attribute, however it is spelt. An error starts with `subject`.

    If no server states a `rack`, those joined to the same switches are one, named after them.
    `others` are further words that the user might have meant.
    """
    servers = network.server_count
    values = _values(network, attribute)
    lacking = [network.names[server] for server in range(servers) if values[server] is None]
    if len(lacking) == servers and folded(attribute) == RACK:
        values = [*_wired_racks(network), *[None] * (network.node_count - servers)]
    elif len(lacking) == servers:
        known = list(dict.fromkeys([*others, RACK, *_server_attributes(network)]))
        raise MismatchError(
            f"{subject} names the attribute {attribute!r}, which no server has."
            f"{suggestion(attribute, known)} Give each server one, or name one of {some_of(known)}."
        )
    elif lacking:
        raise MismatchError(
            f"{subject} names the attribute {attribute!r}, which is missing from "
            f"{counted(len(lacking), 'server')}: {some_of(lacking, 5)}. Give every server one."
        )
    names = [name for name in dict.fromkeys(values) if name is not None]
    number: dict[str | None, int] = {name: place for place, name in enumerate(names)}
    of_node = np.array([number.get(value, NO_DOMAIN) for value in values], np.int32)
    return Domains(attribute, names, of_node, of_node[:servers])


def _values(network: Network, attribute: str) -> list[str | None]:
    """Each node's value, from whichever spelling it uses; an exact match first."""
    spellings = [name for name in network.attributes if folded(name) == folded(attribute)]
    values: list[str | None] = [None] * network.node_count
    for name in sorted(spellings, key=lambda spelling: spelling != attribute):
        column = network.attributes[name]
        values = [known or _text(value) for known, value in zip(values, column, strict=True)]
    return values


def _text(value: object) -> str | None:
    text = as_text(value).strip()
    return None if is_blank(value) and text.lower() != "na" else text  # NA is also a region.


def _server_attributes(network: Network) -> list[str]:
    servers = network.server_count
    return [
        name for name, column in network.attributes.items() if any(map(_text, column[:servers]))
    ]


def _wired_racks(network: Network) -> list[str]:
    servers, names = network.server_count, network.names
    links = np.sort(network.links, axis=1)
    switches: list[list[str]] = [[] for _ in range(servers)]
    for server, switch in links[(links[:, 0] < servers) & (links[:, 1] >= servers)].tolist():
        switches[server].append(names[switch])
    return [" + ".join(sorted(joined)) or names[server] for server, joined in enumerate(switches)]
