"""Kubernetes nodes, as `kubectl get nodes` lists them in JSON or YAML."""

import re
from collections.abc import Collection
from typing import Any

import igraph

from ...errors import InputError, counted, some_of
from ...network.network import RESOURCE_PREFIX
from ...network.notes import Notes
from ...network.reading.resources import RAM
from ...network.values import abridged
from ...units.quantities import AMOUNT, BYTES, Quantity, checked_quantity
from ..fields import placed
from ..json_data import looks_like_json, parse_json
from ..topologies.graph_data import GraphData, Values
from ..topologies.hosts import Host, Hosts

# Node attributes for the manifest: the taints that were tolerated, as `key:effect`, and the
# resources whose names have capitals. Both have commas between.
TOLERATED, SPELLINGS = "kubernetes_tolerated", "kubernetes_resources"
_ZONE_LABELS = ("topology.kubernetes.io/zone", "failure-domain.beta.kubernetes.io/zone")
_CORDON = ("node.kubernetes.io/unschedulable", "NoSchedule")
_IN_BYTES = re.compile("memory|ephemeral-storage|hugepages-.*")
_REMEDY = "Give the output of: kubectl get nodes -o json"


def kubernetes_objects(text: str, notes: Notes) -> list[Any] | None:
    """Return the objects in a text from Kubernetes, or None for any other text."""
    if looks_like_json(text):
        if not re.search(r'"(apiVersion|items|allocatable)"\s*+:', text):
            return None
        documents = [parse_json(text, notes.source)]
    elif re.search(r"(?m)^(- )?(apiVersion|items|kind):", text):
        from ..yaml_data import yaml_documents

        documents = yaml_documents(text, notes)
    else:
        return None
    objects: list[Any] = []
    for document in documents:
        if isinstance(document, list):
            objects += document
        elif not isinstance(document, dict) or "nodes" in document:
            return None
        elif "items" in document:
            # The API's own lists state the kind only once, as in `PodList`.
            kind = str(document.get("kind", "")).removesuffix("List") or "Node"
            with placed(notes.source):
                items = _part(document, "items", list)
            objects += ({"kind": kind} | i if isinstance(i, dict) else i for i in items)
        else:
            objects.append(document)
    return objects


def read_cluster(objects: list[Any], notes: Notes, tolerate: Collection[str]) -> Hosts:
    if not objects:
        raise InputError(f"{notes.source} lists no nodes. {_REMEDY}")
    keys = {re.split("[=:]", key)[0].strip() for key in tolerate}
    hosts: dict[str, Host] = {}
    barred: dict[str, list[str]] = {}
    seen = set()
    for number, node in enumerate(objects, 1):
        with placed(f"{notes.source}, item {number}"):
            name = _name(node)
        with placed(f"{notes.source}, node {abridged(name)!r}"):
            values, taints = _attributes(node), _taints(node)
        seen |= {key for key, _ in taints}
        if barring := [key for key, _ in taints if key not in keys]:
            values |= {key: 0 for key in values if key.startswith("capacity")}
            barred.setdefault(" ".join(f"--tolerate {key}" for key in barring), []).append(name)
        elif taints:
            values[TOLERATED] = ",".join(map(":".join, taints))
        if (first := hosts.setdefault(name, Host(f"item {number}", values))).values != values:
            raise InputError(
                f"{notes.source}, item {number}: the node {abridged(name)!r} is also "
                f"{first.place}, with other figures; keep one."
            )
    for option, names in list(barred.items())[:20]:
        notes.warn(
            f"No VNF goes on {counted(len(names), 'tainted or unschedulable node')}: "
            f"{some_of(map(abridged, names), 5)}. {option} would allow it."
        )
    if unused := sorted(keys - seen):
        notes.warn(
            f"No node is barred by {some_of(unused)}, which --tolerate names. "
            f"The taints are: {some_of(sorted(seen)) or 'none'}."
        )
    if not any(host.values["capacity"] for host in hosts.values()):
        remedy = (
            f"Allow some with {next(iter(barred))}" if barred else "Check that it is up to date"
        )
        raise InputError(f"{notes.source}: no node has any cpu for VNFs. {remedy}.")
    return Hosts(notes, hosts, is_cluster=True)


def assumed_network(hosts: Hosts) -> igraph.Graph:
    """Return the nodes under a switch for each zone, and those under one core switch."""
    data = GraphData(hosts.notes)
    for name, host in hosts.by_name.items():
        data.add_node(name, {"name": name, "role": "server"} | host.values)

    def add_switch(name: str, zone: str | None) -> str:
        while name in data.numbers:
            name += "_"
        data.add_node(name, {"name": name, "role": "switch"} | ({"zone": zone} if zone else {}))
        return name

    zones = dict.fromkeys(host.values.get("zone") for host in hosts.by_name.values())
    switches = {zone: add_switch(f"switch-{zone}" if zone else "switch", zone) for zone in zones}
    for name, host in hosts.by_name.items():
        data.add_link(name, switches[host.values.get("zone")], {})
    layout = f"one switch, {some_of(switches.values())}"
    if len(switches) > 1:
        core = add_switch("core", None)
        layout = f"a switch for each zone ({some_of(switches.values(), 5)}) under {core!r}"
        for switch in switches.values():
            data.add_link(switch, core, {})
    hosts.notes.warn(
        f"A list of nodes has no links, so the network is assumed: {layout}. --link-speed and "
        "--link-delay describe its links. For the real network, give a table of links, and this "
        "file as --nodes."
    )
    return data.build()[0]


def _part(owner: dict[str, Any], key: str, kind: type) -> Any:
    value = owner.get(key)
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{key!r} is {abridged(value)!r}. {_REMEDY}")
    return value or kind()


def _name(node: object) -> str:
    if not isinstance(node, dict):
        raise InputError(f"{abridged(node)!r} is no Kubernetes object. {_REMEDY}")
    name, kind = _part(_part(node, "metadata", dict), "name", str), node.get("kind", "Node")
    if kind != "Node":
        raise InputError(f"{abridged(name)!r} is a {abridged(kind)}, and no Node. {_REMEDY}")
    if not name.strip():
        raise InputError(f"the node has no metadata.name. {_REMEDY}")
    return str(name)


def _attributes(node: dict[str, Any]) -> Values:
    allocatable = _part(_part(node, "status", dict), "allocatable", dict)
    if "cpu" not in allocatable:
        raise InputError(f"it has no status.allocatable.cpu. {_REMEDY}")
    values: Values = {}
    for resource, amount in allocatable.items():
        if resource in ("cpu", "memory") or "/" in resource or _IN_BYTES.fullmatch(resource):
            name = {"cpu": "capacity", "memory": RAM}.get(resource, RESOURCE_PREFIX + resource)
            values[name.lower()] = _amount(resource, amount)
    if spellings := [resource for resource in allocatable if resource != resource.lower()]:
        values[SPELLINGS] = ",".join(spellings)
    labels = _part(node["metadata"], "labels", dict)
    # A label with no value is found both as `key=` and as `key`.
    pairs = [f"{key}={value}" if value else f"{key},{key}=" for key, value in labels.items()]
    zone = next(filter(None, map(labels.get, _ZONE_LABELS)), None)
    return values | {"labels": ",".join(pairs)} | ({"zone": str(zone)} if zone else {})


def _amount(resource: str, amount: object) -> float | str:
    what = f"status.allocatable.{resource}"
    number = checked_quantity(abridged(amount), what, AMOUNT)
    is_bytes = _IN_BYTES.fullmatch(resource) or isinstance(number, Quantity)
    return str(Quantity(number, BYTES)) if is_bytes else number


def _taints(node: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the key and the effect of each taint that keeps pods away."""
    spec = _part(node, "spec", dict)
    taints = [_CORDON] * (str(spec.get("unschedulable")).lower() == "true")
    for taint in _part(spec, "taints", list):
        taint = _part({"taint": taint}, "taint", dict)
        if taint.get("effect") in ("NoSchedule", "NoExecute"):
            taints.append((_part(taint, "key", str), taint["effect"]))
    return sorted(set(taints))
