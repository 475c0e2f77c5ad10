"""Which nodes are servers."""

import shlex
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Ints
from ...errors import InputError, counted, some_of
from ..values import abridged, as_number, is_blank
from .attributes import Attributes
from .role_words import Kind, kind_of, kinds_of_flag, truth_of

# Where one of these calls a node `server` or `host`, the roles alone decide.
_MAIN_NAMES = ("role", "type", "typ", "NodeType", "device_type")
_ROLE_NAMES = (
    *_MAIN_NAMES,
    *("kind", "roles", "node_role", "device_role", "node_kind", "device_kind", "category"),
    *("class", "node_class", "device_class", "device", "function"),
)
_TIER_NAMES = ("tier", "layer", "level")
# Attributes that mark other people's nodes, as the Topology Zoo does, and the value that does so.
_OUTSIDER_MARKS = {"internal": False, "external": True}
_SAMPLE = 500


@dataclass(frozen=True)
class _Roles:
    """What one attribute says of each node."""

    attribute: str
    meanings: dict[str, Kind]
    kinds: Ints

    def are(self, *kinds: Kind) -> Flags:
        return np.isin(self.kinds, kinds)

    def has(self, *kinds: Kind) -> bool:
        return any(kind in kinds for kind in self.meanings.values())

    @property
    def is_plain(self) -> bool:
        return any(text.strip().lower() in ("server", "host") for text in self.meanings)

    @property
    def marks_switches(self) -> bool:
        only_tiers = self.attribute.lower() == "role" and self.has(Kind.UNSTATED)
        return self.has(Kind.SWITCH, Kind.ROUTER) or (only_tiers and self.has(Kind.TIER, Kind.LEAF))


def servers_by_role(nodes: Attributes, asked: str | None, offers: Flags | None) -> Flags | None:
    """Return the servers, if an attribute tells. `offers` marks the nodes with some capacity."""
    if asked:
        return _servers_as_asked(nodes, asked, offers)
    candidates = []
    for attribute in role_attributes(nodes):
        roles = _read(nodes, attribute)
        if roles.is_plain and attribute in nodes.find(*_MAIN_NAMES):
            return _noted(nodes, roles, roles.are(Kind.SERVER))
        candidates.append(roles)
    for roles in sorted(candidates, key=lambda roles: not roles.has(Kind.SERVER)):
        if (is_server := _servers(nodes, roles, offers)) is not None:
            return _noted(nodes, roles, is_server)
    for roles in candidates + [_read(nodes, name) for name in nodes.find(*_TIER_NAMES)]:
        if _is_fabric(nodes, roles):
            is_server = roles.are(Kind.UNSTATED) & (~junctions(nodes) if offers is None else offers)
            if is_server.any():
                return _noted(nodes, roles, is_server)
    return None


def _is_fabric(nodes: Attributes, roles: _Roles) -> bool:
    """`core` and `edge` are switches, and not sites, if the unmarked nodes only hang from them."""
    unmarked = roles.are(Kind.UNSTATED)
    if roles.has(Kind.UNKNOWN, Kind.SERVER) or not 1 < unmarked.sum() < len(unmarked):
        return False
    return not nodes.rows.graph.induced_subgraph(np.flatnonzero(unmarked).tolist()).ecount()


def junctions(nodes: Attributes) -> Flags:
    """Return the nodes marked `hyperedge`, which stand for a shared medium."""
    if not nodes.spellings("hyperedge"):
        return np.zeros(len(nodes.rows), bool)
    return np.array([_is_set(mark) for mark in nodes.values("hyperedge")])


def note_possible_roles(nodes: Attributes) -> None:
    """Where no attribute gave the roles, point to those that could."""
    named = nodes.find(*_ROLE_NAMES)
    for attribute in nodes.names():
        values = nodes.rows[attribute]
        sample = {v for v in values[:_SAMPLE] + values[-_SAMPLE:] if isinstance(v, str)}
        kinds = {kind_of(text) for text in sample if len(text) < 40}
        if len(kinds) > 1 and kinds & {Kind.SERVER, Kind.SWITCH}:
            nodes.note_unused(attribute, "for the roles", "--role-attr")
        elif attribute in named and len(texts := set(nodes.texts(attribute))) > 1:
            nodes.notes.warn(
                f"Did not use {attribute!r} for the roles: its values are {_listed(texts)}. "
                f"{_how_to_choose(attribute)}"
            )


def note_other_roles(nodes: Attributes, is_server: Flags) -> None:
    """Point to the unused attributes by which other nodes would be the servers."""
    for attribute in nodes.find(*_OUTSIDER_MARKS):
        outside = _read(nodes, attribute).are(Kind.SWITCH) & is_server
        if outside.any() and not nodes.notes.mention(attribute):
            names = nodes.rows[np.flatnonzero(outside).tolist()]["name"]
            nodes.notes.warn(
                f"VNFs may go on {counted(len(names), 'node')} that {attribute!r} puts outside the "
                f"network: {some_of(map(abridged, names), 5)}. "
                f"--role-attr {attribute} leaves such nodes out."
            )
    for attribute in role_attributes(nodes):
        if attribute != "role" and not nodes.notes.mention(attribute):
            roles = _read(nodes, attribute)
            would_be = _servers(nodes, roles, None)
            disputed = np.where(
                is_server, roles.are(Kind.SWITCH, Kind.ROUTER), roles.are(Kind.SERVER)
            )
            if would_be is not None and np.any(disputed & (would_be != is_server)):
                nodes.note_unused(attribute, "for the roles", "--role-attr")


def _servers_as_asked(nodes: Attributes, asked: str, offers: Flags | None) -> Flags:
    name, _, values = (asked, "", "") if nodes.spellings(asked) else asked.partition("=")
    attribute = nodes.demand(name.strip(), "--role-attr")
    if values:
        is_server = _nodes_with(nodes, attribute, values)
        nodes.notes.inform(f"Servers are the nodes whose {attribute!r} is {values.strip()}.")
        return is_server
    roles = _read(nodes, attribute, {True: Kind.SERVER, False: Kind.SWITCH})
    found = roles.are(Kind.SERVER) if roles.has(Kind.SERVER) else _servers(nodes, roles, offers)
    if found is None and attribute.lower() in _OUTSIDER_MARKS and not roles.has(Kind.SWITCH):
        found = ~junctions(nodes) if offers is None else offers
    if found is None:
        raise InputError(
            f"{nodes.notes.source} has no server: the values of {attribute!r} are "
            f"{_listed(set(roles.meanings))}. {_how_to_choose(attribute)}"
        )
    return _noted(nodes, roles, found, is_asked=True)


def _nodes_with(nodes: Attributes, attribute: str, values: str) -> Flags:
    texts = [text.strip().lower() for text in nodes.texts(attribute)]
    whole = values.strip().lower()
    wanted = {whole} if whole in texts else {value.strip() for value in whole.split(",")}
    if missing := wanted - set(texts):
        raise InputError(
            f"{nodes.notes.source}: --role-attr asks for nodes whose {attribute!r} is "
            f"{some_of(sorted(missing))}, and there are none. Choose from {_listed(set(texts))}."
        )
    return np.array([text in wanted for text in texts])


def role_attributes(nodes: Attributes) -> list[str]:
    flags = [name for name in nodes.names() if kinds_of_flag(name)]
    flags = [name for name in nodes.find(*flags) if _are_truths(set(nodes.texts(name)))]
    return nodes.find(*_ROLE_NAMES) + flags


def _read(nodes: Attributes, attribute: str, any_flag: dict[bool, Kind] | None = None) -> _Roles:
    """`any_flag` says what true and false mean where the attribute's name does not."""
    texts = nodes.texts(attribute)
    distinct = set(texts)
    flag = kinds_of_flag(attribute) or any_flag
    if (outsider := _OUTSIDER_MARKS.get(attribute.lower())) is not None:
        flag = {outsider: Kind.SWITCH, not outsider: Kind.UNSTATED}
    if flag and _are_truths(distinct):
        meanings = {t: Kind.UNSTATED if is_blank(t) else flag[bool(truth_of(t))] for t in distinct}
    else:
        meanings = {text: kind_of(text) for text in distinct}
    codes = {text: int(kind) for text, kind in meanings.items()}
    return _Roles(attribute, meanings, np.fromiter(map(codes.get, texts), np.int8, len(texts)))


def _servers(nodes: Attributes, roles: _Roles, offers: Flags | None) -> Flags | None:
    """Follow the roles, and let capacity decide for the nodes that they leave open."""
    is_open = roles.are(Kind.UNSTATED, Kind.UNKNOWN, Kind.TIER)
    if roles.has(Kind.SERVER):
        return roles.are(Kind.SERVER) | (False if offers is None else is_open & offers)
    if not roles.marks_switches:
        return None
    could_host = ~roles.are(Kind.SWITCH, Kind.LEAF) & ~junctions(nodes)
    if offers is None:
        choices = [could_host & roles.are(Kind.UNSTATED, Kind.UNKNOWN), could_host]
    else:
        choices = [is_open & offers, could_host & offers, could_host & is_open]
    return next((choice for choice in choices if choice.any()), None)


def _noted(nodes: Attributes, roles: _Roles, is_server: Flags, is_asked: bool = False) -> Flags:
    notes, attribute = nodes.notes, roles.attribute
    if attribute.lower() != "role":
        (notes.inform if is_asked else notes.warn)(f"Roles come from the attribute {attribute!r}.")
    if set(roles.meanings.values()) <= {Kind.SERVER, Kind.SWITCH}:
        return is_server
    if _are_truths(set(roles.meanings)):
        return is_server
    texts = np.array(nodes.texts(attribute), object)
    unusual = roles.are(Kind.UNSTATED, Kind.UNKNOWN, Kind.APPLIANCE)
    for guessed, what in (
        (is_server & ~roles.are(Kind.SERVER), "servers"),
        (~is_server & unusual, "switches"),
    ):
        if guessed.any():
            notes.warn(
                f"Took {counted(np.count_nonzero(guessed), 'node')} whose {attribute!r} is "
                f"{_listed(set(texts[guessed]))} for {what}. {_how_to_choose(attribute)}"
            )
    return is_server


def _are_truths(texts: set[str]) -> bool:
    return all(truth_of(text) is not None or is_blank(text) for text in texts)


def _listed(texts: set[str]) -> str:
    return some_of(abridged(text) for text in sorted(texts))


def _how_to_choose(attribute: str) -> str:
    return f"--role-attr {shlex.quote(attribute + '=A,B')} names the values that mark servers."


def _is_set(mark: object) -> bool:
    if isinstance(mark, np.ndarray):
        return any(map(_is_set, mark.ravel().tolist()))
    return not is_blank(mark) and as_number(mark) != 0 and truth_of(str(mark)) is not False
