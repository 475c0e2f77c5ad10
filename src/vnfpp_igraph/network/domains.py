"""Failure domains: the nodes that share a value of an attribute, or the servers of a rack."""

import re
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
    if not any(values[:servers]) and folded(attribute) != RACK:
        values = _label_values(network, attribute.strip().lower(), subject)
    if any(values[:servers]):
        # A control plane or a Windows node seldom has the workers' labels.
        for server, state in network.node_states.items():
            if state.closed or state.system:
                values[server] = values[server] or network.names[server]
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


def _label_values(network: Network, key: str, subject: str) -> list[str | None]:
    """The same, from labels `key=value`. The key may lack its prefix, such as `example.com/`."""
    keys = [k for k in _label_keys(network) if key in (k, k.rpartition("/")[2])]
    if key not in keys and len(keys) > 1:
        raise MismatchError(f"{subject} names {key!r}, which may be {some_of(keys)}. Name one.")
    key = keys[0] if len(keys) == 1 else key
    values: list[str | None] = [None] * network.node_count
    for server, labels in enumerate(network.attributes.get("labels", [])[: network.server_count]):
        if match := re.search(f"(?:^|,){re.escape(key)}=([^,]+)", labels or ""):
            state = network.node_states.get(server)
            values[server] = state.capitals.get(key, match[1]) if state else match[1]
    return values


def _label_keys(network: Network) -> list[str]:
    pairs = (label.partition("=") for label in network.labels)
    return list(dict.fromkeys(key for key, _, value in pairs if value))


def _text(value: object) -> str | None:
    text = as_text(value).strip()
    return None if is_blank(value) and text.lower() != "na" else text  # NA is also a region.


def _server_attributes(network: Network) -> list[str]:
    servers = network.server_count
    stated = (
        name for name, values in network.attributes.items() if any(map(_text, values[:servers]))
    )
    return [name for name in stated if not name.startswith("kubernetes_")] + _label_keys(network)


def _wired_racks(network: Network) -> list[str]:
    servers, names = network.server_count, network.names
    links = np.sort(network.links, axis=1)
    switches: list[list[str]] = [[] for _ in range(servers)]
    for server, switch in links[(links[:, 0] < servers) & (links[:, 1] >= servers)].tolist():
        switches[server].append(names[switch])
    return [" + ".join(sorted(joined)) or names[server] for server, joined in enumerate(switches)]
