"""A placement as Kubernetes Deployments, one for each VNF of each instance.

A Deployment says nothing of the instance's number or its other VNFs. So a VNF that a new placement
leaves on its server has the same Deployment as before, and applying the file does not restart it.
"""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import igraph

from ...errors import counted, some_of
from ...network.notes import Notes
from ...network.values import abridged
from ...problem.placement import Placement
from ...problem.services import Service
from ..yaml_data import strict_yaml_text
from .cluster import TOLERATED
from .manifest_resources import Requests

PLACEHOLDER_IMAGE = "example.invalid/placeholder:set-the-image"
_HEADING = """\
# Written by vnfpp export. To apply it, and delete what an earlier one has and this one lacks:
#   kubectl apply --prune -l app.kubernetes.io/managed-by=vnfpp -f FILE
"""
_DNS_LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?"
_NODE_NAME = re.compile(rf"(?=.{{1,253}}\Z){_DNS_LABEL}(\.{_DNS_LABEL})*")
_LABEL_VALUE = re.compile(r"[A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?", re.ASCII)
_SERVER_LABEL = "vnfpp/server"


def manifest_text(
    placement: Placement, services: Sequence[Service], graph: igraph.Graph, notes: Notes
) -> str:
    """`services` are as they were stated, with their units, and `graph` is prepared."""
    by_name, requests = {service.name: service for service in services}, Requests(graph, notes)
    tolerated = {}
    if TOLERATED in graph.vs.attributes():
        tolerated = dict(zip(graph.vs["name"], graph.vs[TOLERATED], strict=True))
    placed = Counter(
        (instance.service, position, server)
        for instance in placement.instances
        for position, server in enumerate(instance.servers)
    )
    deployments: list[dict[str, Any]] = []
    imageless: dict[str, None] = {}
    for (service, position, server), count in sorted(placed.items()):
        vnf = by_name[service].vnfs[position]
        container = {
            "name": _slug(vnf.name, 63) or "vnf",
            "image": (vnf.image or PLACEHOLDER_IMAGE).strip(),
            "resources": requests.of(vnf),
        }
        pod = _on_node(server, tolerated.get(server)) | {"containers": [container]}
        about = {"service": service, "vnf": vnf.name, "position": str(position), "server": server}
        if vnf.image is None:
            imageless[f"{service}/{vnf.name}"] = None
        deployments += (_deployment(about, copy, pod) for copy in range(count))
    if imageless:
        notes.warn(
            f"Wrote the placeholder {PLACEHOLDER_IMAGE} for {counted(len(imageless), 'VNF')} with "
            f"no image: {some_of(map(abridged, imageless), 5)}. Give each an 'image' in the "
            "services, or replace it in the manifest."
        )
    _note_odd_servers(sorted({server for *_, server in placed}), notes)
    return _HEADING + strict_yaml_text(deployments)


def _deployment(about: dict[str, str], copy: int, pod: dict[str, Any]) -> dict[str, Any]:
    """`copy` tells apart the copies of one VNF on one server."""
    words = [_slug(about[key], 16) for key in ("service", "vnf", "server")]
    digest = _digest([about["service"], about["position"], about["server"], copy])
    name = "-".join(filter(None, [*words, digest]))
    name = name if name[0].isalpha() else "v" + name[1:]
    selector = {"app.kubernetes.io/instance": name}
    metadata = {
        "labels": selector
        | {"app.kubernetes.io/managed-by": "vnfpp"}
        | {f"vnfpp/{key}": _label_value(text) for key, text in about.items()},
        "annotations": {f"vnfpp/{key}": text for key, text in about.items()},
    }
    return {
        "apiVersion": "apps/v1",
        "kind": "Deployment",
        "metadata": {"name": name} | metadata,
        "spec": {
            "replicas": 1,
            # The node may have no room for a second pod beside the old one.
            "strategy": {"type": "Recreate"},
            "selector": {"matchLabels": selector},
            "template": {"metadata": metadata, "spec": pod},
        },
    }


def _on_node(server: str, tolerated: str | None) -> dict[str, Any]:
    """A node's name is surer than its label `kubernetes.io/hostname`, which may differ from it."""
    how, key, value = "matchFields", "metadata.name", server
    if not _NODE_NAME.fullmatch(server):
        how, key, value = "matchExpressions", _SERVER_LABEL, _label_value(server)
    terms = {"nodeSelectorTerms": [{how: [{"key": key, "operator": "In", "values": [value]}]}]}
    pod: dict[str, Any] = {
        "affinity": {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": terms}}
    }
    if tolerated and isinstance(tolerated, str):
        taints = (taint.rpartition(":") for taint in tolerated.split(","))
        pod["tolerations"] = [{"key": k, "operator": "Exists", "effect": e} for k, _, e in taints]
    return pod


def _note_odd_servers(servers: list[str], notes: Notes) -> None:
    if odd := [server for server in servers if not _NODE_NAME.fullmatch(server)]:
        notes.warn(
            f"No Kubernetes node can have a name like {some_of(map(abridged, odd), 5)}, so their "
            "VNFs look for a label. Name the servers as the cluster does, or label each node, as "
            f"in: kubectl label node NODE {_SERVER_LABEL}={_label_value(odd[0])}"
        )


def _slug(text: str, most: int) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", letters))[:most].rstrip("-")


def _label_value(text: str) -> str:
    return text if _LABEL_VALUE.fullmatch(text) else f"{_slug(text, 50)}-{_digest(text)}".strip("-")


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]
