"""Containerlab's `*.clab.yml`: its nodes, and the links between them."""

import re
from typing import Any

import igraph

from ...errors import InputError, counted, some_of, suggestion
from ...network.notes import Notes
from ...network.reading.resources import RAM
from ...network.reading.role_words import Kind, kind_of
from ...network.values import abridged
from ...units.quantities import AMOUNT, BYTES, MEMORY, Quantity, checked_quantity
from ..fields import placed
from .graph_data import GraphData, Values

_HOSTS = ("linux", "generic_vm", "k8s-kind", "ext-container")
_ROUTING_SOFTWARE = re.compile(
    r"(?i)(?<![a-z])(frr(outing)?|bird|quagga|(go|exa|open)bgpd?|vyos|openwrt|holo|sonic|cumulus)"
    r"(?![a-z])"
)
_FORWARDING = (Kind.SWITCH, Kind.ROUTER, Kind.LEAF)
_OUTSIDE = ("host", "mgmt-net", "macvlan")
_DOMAINS = ("zone", "rack", "site", "region")


def looks_like_containerlab(text: str) -> bool:
    return re.search(r"(?m)^topology:[ \t]*+(#|\{|\r?$)", text) is not None


def read_containerlab(text: str, notes: Notes) -> igraph.Graph:
    from ..yaml_data import parse_yaml

    if re.search(r"(?m)^[^#\n]*\{\{-? *(range|if|with)\b", text):
        raise InputError(
            f"{notes.source} is a template. Give the topology that containerlab renders from it."
        )
    document, data = parse_yaml(text, notes), GraphData(notes)
    with placed(notes.source):
        lab = _mapping(_mapping(document, "the file").get("topology"), "topology")
        nodes = _mapping(lab.get("nodes"), "topology.nodes")
        if not isinstance(links := lab.get("links") or [], list):
            raise InputError(f"topology.links is {abridged(links)!r}; give a list.")
    described = {}
    for name, node in nodes.items():
        with placed(f"{notes.source}, node {abridged(name)!r}"):
            described[name] = _attributes(name, _inherited(lab, _mapping(node, "it")))
    hosts = [name for name, values in described.items() if values["role"] == "server"]
    for name, values in described.items():
        # Where no node is a host, the usual rules for a network of routers apply.
        unused = ("role",) if not hosts else ("capacity", RAM) * (values["role"] == "switch")
        data.add_node(name, {key: value for key, value in values.items() if key not in unused})
    if hosts:
        notes.inform(f"Took the Linux nodes that are no routers for servers: {some_of(hosts, 5)}.")
    outside = []
    for number, link in enumerate(links, 1):
        with placed(f"{notes.source}, link {number}"):
            ends = _ends(_mapping(link, "it"), nodes)
        if len(ends) == 2:
            data.add_link(ends[0], ends[1], {})
        else:
            outside.append(number)
    if outside:
        notes.warn(
            f"Left out {counted(len(outside), 'link')} with an end that is no node, such as the "
            f"host or the management network: number {some_of(outside)}."
        )
    return data.build()[0]


def _mapping(value: object, what: str) -> Values:
    if not isinstance(value, dict | None):
        raise InputError(f"{what} is {abridged(value)!r}; give a mapping, as containerlab takes.")
    return value or {}


def _inherited(lab: Values, node: Values) -> Values:
    """A node's own settings come before its group's, its kind's and the defaults."""

    def shared(section: str, name: object) -> Values:
        return _mapping(_mapping(lab.get(section), section).get(str(name)), f"{section}.{name}")

    defaults = _mapping(lab.get("defaults"), "defaults")
    group = shared("groups", (defaults | node).get("group"))
    layers = [defaults, shared("kinds", (defaults | group | node).get("kind")), group, node]
    labels = {k: v for layer in layers for k, v in _mapping(layer.get("labels"), "labels").items()}
    return {key: value for layer in layers for key, value in layer.items()} | {"labels": labels}


def _attributes(name: str, node: Values) -> Values:
    labels = {key: str(value or "") for key, value in node["labels"].items()}
    words = [labels.get("role"), labels.get("graph-icon"), node.get("group"), name]
    kinds = [kind_of(str(word)) for word in words if word]
    said = next((kind for kind in kinds if kind == Kind.SERVER or kind in _FORWARDING), None)
    routes = _ROUTING_SOFTWARE.search(f"{node.get('image')} {name}") or re.fullmatch(
        r"[rR]\d+", name
    )
    is_host = node.get("kind") in _HOSTS and (said == Kind.SERVER or not (said or routes))
    values: Values = {"name": name, "role": "server" if is_host else "switch"}
    values |= {key: labels[key] for key in _DOMAINS if labels.get(key)}
    if labels:
        values["labels"] = ",".join(f"{k}={v}" if v else k for k, v in labels.items())
    if node.get("cpu") is not None:
        values["capacity"] = checked_quantity(abridged(node["cpu"]), "cpu", AMOUNT)
    if node.get("memory") is not None:
        values[RAM] = str(Quantity(_bytes(node["memory"]), BYTES))
    return values


def _bytes(memory: Any) -> float:
    """Containerlab ignores letter case, so `1Gb` is no gigabit."""
    text = str(abridged(memory)).upper().replace("I", "i")
    return checked_quantity(text, "memory", MEMORY)


def _ends(link: Values, nodes: Values) -> list[str]:
    """Return the ends that are nodes. A link to a tunnel or the host has one `endpoint`."""
    listed = link.get("endpoints")
    if listed is None and "endpoint" in link:
        return []
    if not isinstance(listed, list) or len(listed) != 2:
        raise InputError(f"endpoints is {abridged(listed)!r}; give two, like [a:eth1, b:eth1].")
    ends = [str(e.get("node")) if isinstance(e, dict) else str(e).partition(":")[0] for e in listed]
    for end in ends:
        if end not in nodes and end not in _OUTSIDE:
            raise InputError(
                f"it ends at {abridged(end)!r}, which is not in topology.nodes."
                f"{suggestion(end, nodes)} Declare the node, or remove the link."
            )
    return [end for end in ends if end in nodes]
