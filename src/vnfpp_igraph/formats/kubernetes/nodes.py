"""Kubernetes nodes, with the room that their pods leave."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import igraph

from ...errors import InputError, counted, some_of
from ...network.domains import RACK
from ...network.network import RESOURCE_PREFIX
from ...network.node_states import CPU, NODE_STATE, PODS, NodeState, OwnPod
from ...network.notes import Notes
from ...network.values import abridged
from ...units.quantities import BYTES, Quantity
from ..fields import placed
from ..topologies.graph_data import GraphData, Values
from ..topologies.hosts import Host, Hosts
from .objects import Object, amounts, none_of_kind, of_kind, part
from .pods import pod_requests, unfinished_pods
from .taints import NO_EXECUTE, Taint, described, taints_of, toleration_for

# Node attributes for the manifest: its tolerations, as `key[=value]:effect`, and the resources
# whose names have capitals. Both have commas between.
TOLERATED, SPELLINGS = "kubernetes_tolerated", "kubernetes_resources"
_ZONE_LABELS = ("topology.kubernetes.io/zone", "failure-domain.beta.kubernetes.io/zone")
_IN_BYTES = re.compile("memory|ephemeral-storage|hugepages-.*")
_USUAL_PODS = 110  # the kubelet's default
_LISTING = "kubectl get nodes,pods -A -o json"
_REMEDY = f"Give the output of: {_LISTING}"

Listing = tuple[list[Any], Notes]


@dataclass
class _Node:
    free: dict[str, float]  # by Kubernetes's names
    labels: Object
    taints: list[Taint]
    system: str
    place: str = field(compare=False)
    pods: list[OwnPod] | None = None


def read_cluster(nodes: Listing, pods: Listing | None, tolerate: Collection[str]) -> Hosts:
    """Without a listing of `pods`, take any that are among the nodes."""
    objects, notes = nodes
    by_name, tolerations = _nodes(objects, notes), [Taint.parse(text) for text in tolerate]
    if pods or any(of_kind(objects, "Pod", notes)):
        _take_off_pods(by_name, *(pods or nodes), notes.source)
    else:
        notes.warn(
            "Took the nodes to be empty, so some VNFs may find no room beside the pods that run. "
            f"Give --pods, or list both: {_LISTING}"
        )
    rack = _rack_label(by_name.values(), notes)
    hosts, barred = {}, {}
    for name, node in by_name.items():
        stated = {taint: toleration_for(taint, tolerations) for taint in node.taints}
        barring = tuple(taint for taint in stated if not stated[taint])
        values = _attributes(node, barring, rack)
        if tolerated := dict.fromkeys(str(each) for each in stated.values() if each):
            values[TOLERATED] = ",".join(tolerated)
        hosts[name] = Host(node.place, values)
        if barring:
            barred[name] = barring
    _note_closed(by_name, barred, tolerations, notes)
    if not any(n.pods or n.system or hosts[name].values["capacity"] for name, n in by_name.items()):
        flags = next(filter(None, map(_flags_for, barred.values())), None)
        remedy = f"Allow some with {flags}" if flags else "Check that it is up to date"
        raise InputError(f"{notes.source}: no node has any cpu for VNFs. {remedy}.")
    return Hosts(notes, hosts, is_cluster=True)


def allow_pods_elsewhere(graph: igraph.Graph) -> None:
    """Give the usual number of pods to the nodes of a cluster's network that state none."""
    if (name := RESOURCE_PREFIX + PODS) in graph.vs.attributes():
        graph.vs[name] = [_USUAL_PODS if count is None else count for count in graph.vs[name]]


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
    if not any(RACK in host.values for host in hosts.by_name.values()):
        layout += ". No label names racks, so a rack is the nodes of one switch"
    hosts.notes.warn(
        f"A list of nodes has no links, so the network is assumed: {layout}. --link-speed and "
        "--link-delay describe its links. For the real network, give a table of links, and this "
        "file as --nodes."
    )
    return data.build()[0]


def _nodes(objects: list[Any], notes: Notes) -> dict[str, _Node]:
    nodes: dict[str, _Node] = {}
    for number, name, item in of_kind(objects, "Node", notes):
        with placed(f"{notes.source}, node {abridged(name)!r}"):
            free, labels = amounts(item, "status.allocatable"), part(item, "metadata.labels")
            if CPU not in free:
                raise InputError(f"it has no status.allocatable.cpu. {_REMEDY}")
            system = part(item, "status.nodeInfo.operatingSystem", str)
            system = str(labels.get("kubernetes.io/os") or system).lower().removeprefix("linux")
            node = _Node(free, labels, taints_of(item), system, f"item {number}")
        if (first := nodes.setdefault(name, node)) != node:
            raise InputError(
                f"{notes.source}, item {number}: the node {abridged(name)!r} is also "
                f"{first.place}, with other figures; keep one."
            )
    if not nodes:
        raise none_of_kind(objects, "Node", notes, _REMEDY)
    # A node lists only the devices that it has.
    lacking = {name: amount * 0 for node in nodes.values() for name, amount in node.free.items()}
    lacking = {name: none for name, none in lacking.items() if "/" in name or "pages-" in name}
    for node in nodes.values() if lacking else ():
        node.free |= {name: none for name, none in lacking.items() if name not in node.free}
    return nodes


def _take_off_pods(nodes: dict[str, _Node], objects: list[Any], notes: Notes, source: str) -> None:
    """vnfpp's own are only recorded, since it depends on the services whether they may move."""
    if objects and not any(of_kind(objects, "Pod", notes)):
        raise none_of_kind(objects, "Pod", notes, "Give --pods: kubectl get pods -A -o json")
    own: dict[str, list[OwnPod]] = {name: [] for name in nodes}
    namespaces: Counter[str] = Counter()
    for pod in unfinished_pods(objects, notes):
        if not pod.node:
            continue
        with placed(f"{notes.source}, pod {abridged(pod.name)!r}"):
            if pod.node not in nodes:
                raise InputError(
                    f"it is on the node {abridged(pod.node)!r}, which is not among those of "
                    f"{source}. List all nodes and pods at once: {_LISTING}"
                )
            requests, free = pod_requests(pod.data), nodes[pod.node].free
        namespaces[pod.name.rpartition("/")[0]] += 1
        if pod.about:
            own[pod.node].append(pod.as_own({_ours(k): float(v) for k, v in requests.items()}))
            continue
        for resource in requests.keys() & free.keys():
            left = max(round(float(free[resource]) - float(requests[resource]), 6), 0)
            free[resource] = Quantity(left, BYTES) if type(free[resource]) is Quantity else left
    for name, node in nodes.items():
        node.pods = own[name]
    others = namespaces.total() - sum(map(len, own.values()))
    notes.inform(f"Took the requests of {counted(others, 'pod')} off the nodes.")
    if len(namespaces) == 1:
        notes.warn(f"All pods are of the namespace {some_of(namespaces)}. List the rest with -A.")


def _rack_label(nodes: Collection[_Node], notes: Notes) -> str | None:
    keys = Counter(k for node in nodes for k in node.labels if k.rpartition("/")[2].lower() == RACK)
    for key, _ in keys.most_common(1):
        (notes.warn if len(keys) > 1 else notes.inform)(f"Racks come from the label {key!r}.")
        return key
    return None


def _ours(resource: str) -> str:
    return "ram" if resource == "memory" else resource.lower()


def _attributes(node: _Node, barring: tuple[Taint, ...], rack: str | None) -> Values:
    is_closed, values, room = bool(barring or node.system), Values(), {}
    for resource, amount in node.free.items():
        if resource in (CPU, PODS) or "/" in resource or _IN_BYTES.fullmatch(resource):
            room[_ours(resource)], offered = float(amount), 0 if is_closed else amount
            is_bytes = _IN_BYTES.fullmatch(resource) or isinstance(amount, Quantity)
            name = "capacity" if resource == CPU else RESOURCE_PREFIX + _ours(resource)
            values[name] = str(Quantity(offered, BYTES)) if is_bytes else offered
    if spellings := [resource for resource in node.free if resource != resource.lower()]:
        values[SPELLINGS] = ",".join(spellings)
    labels = {key: str(value or "") for key, value in node.labels.items()}
    # A label with no value is found both as `key=` and as `key`.
    values["labels"] = ",".join(f"{k}={v}" if v else f"{k},{k}=" for k, v in labels.items())
    domains = {"zone": next(filter(None, map(labels.get, _ZONE_LABELS)), None)}
    domains[RACK] = labels.get(rack or "")
    state = NodeState(
        described(barring),
        any(taint.effect == NO_EXECUTE for taint in barring),
        node.system,
        room if is_closed else {},
        node.pods,
        {key.lower(): value for key, value in labels.items() if value != value.lower()},
    )
    return values | {k: name for k, name in domains.items() if name} | {NODE_STATE: state.text()}


def _flags_for(barring: tuple[Taint, ...]) -> str:
    """To tolerate a cordon or a fault would restart the node's pods, or send more to it."""
    if any(taint.is_of_a_condition for taint in barring):
        return ""
    return " ".join(f"--tolerate {taint}" for taint in barring)


def _note_closed(
    nodes: dict[str, _Node],
    barred: dict[str, tuple[Taint, ...]],
    tolerations: list[Taint],
    notes: Notes,
) -> None:
    alike: dict[tuple[Taint, ...], list[str]] = {}
    for name, barring in barred.items():
        alike.setdefault(barring, []).append(name)
    for barring, names in list(alike.items())[:20]:
        evicts, flags = any(taint.effect == NO_EXECUTE for taint in barring), _flags_for(barring)
        notes.warn(
            f"No {'VNF stays' if evicts else 'new VNF goes'} on {counted(len(names), 'node')} that "
            f"{'is' if len(names) == 1 else 'are'} {described(barring)}: "
            f"{some_of(map(abridged, names), 5)}." + f" {flags} would allow it." * bool(flags)
        )
    for system in sorted({node.system for node in nodes.values()} - {""}):
        names = [abridged(name) for name, node in nodes.items() if node.system == system]
        notes.warn(f"Only VNFs that require 'kubernetes.io/os={system}' go on {some_of(names, 5)}.")
    taints = dict.fromkeys(taint for node in nodes.values() for taint in node.taints)
    if unused := [str(t) for t in tolerations if not any(map(t.tolerates, taints))]:
        notes.warn(
            f"No node is barred by {some_of(unused)}, which --tolerate names. "
            f"The taints are: {some_of(map(str, taints)) or 'none'}."
        )
