"""A placement as Kubernetes Deployments, each held to its node."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import igraph

from ...errors import InputError, counted, some_of
from ...network.notes import Notes
from ...network.values import abridged
from ...problem.placement import Instance, Placement
from ...problem.services import VNF, Service
from ..atomic import FilePath
from ..yaml_data import strict_yaml_text
from .deployments import (
    DNS_LABEL,
    NODE_NAME,
    Deployment,
    Kind,
    deployments_of,
    digest,
    label_value,
    slug,
)
from .manifest_resources import Resources
from .nodes import TOLERATED
from .objects import Object
from .pods import INSTANCE, MANAGED_BY, PREFIX
from .steering import steering_map
from .taints import Taint
from .templates import PLACEHOLDER_IMAGE, Template, Templates, merged

_FIRST = """\
# Written by vnfpp export. To apply it, and delete what an earlier one has and this one lacks:
#   kubectl apply --prune -l app.kubernetes.io/managed-by=vnfpp -f FILE
"""
_AFTER_REPLANNING = """\
# Written by vnfpp export. Applied over what runs, it would stop old pods before new ones are ready.
# To get there in a safe order: vnfpp plan ... --format kubernetes -o DIR
"""
_SERVER_LABEL = PREFIX + "server"


@dataclass(frozen=True)
class ManifestOptions:
    namespace: str | None = None
    guaranteed: bool = False
    template: FilePath | None = None
    steering: bool = False

    def __post_init__(self) -> None:
        if self.namespace is not None and not DNS_LABEL.fullmatch(self.namespace):
            raise InputError(
                f"--namespace is {abridged(self.namespace)!r}; give at most 63 small letters, "
                "digits and dashes."
            )

    @property
    def for_pods(self) -> str:
        """The flags that shape a pod."""
        return " ".join(["--guaranteed"] * self.guaranteed + ["--template"] * bool(self.template))


def manifest_text(
    placement: Placement,
    services: Sequence[Service],
    graph: igraph.Graph,
    notes: Notes,
    options: ManifestOptions | None = None,
    is_replanned: bool = False,
) -> str:
    """`services` are as they were stated, but with their pools named, and `graph` is prepared."""
    writer = ManifestWriter(services, graph, notes, options or ManifestOptions())
    objects = [writer.deployment(each) for each in deployments_of(placement, services)]
    objects += [writer.steering(placement.instances)] if writer.options.steering else []
    writer.note_doubts()
    if is_replanned:
        notes.warn(
            "Applied over what runs, this stops old pods before new ones are ready. "
            "`vnfpp plan --format kubernetes` writes waves that keep the services up."
        )
    return (_AFTER_REPLANNING if is_replanned else _FIRST) + strict_yaml_text(objects)


class ManifestWriter:
    def __init__(
        self,
        services: Sequence[Service],
        graph: igraph.Graph,
        notes: Notes,
        options: ManifestOptions,
    ) -> None:
        self.options, self._notes, self._resources = options, notes, Resources(graph, notes)
        self._templates = Templates(options.template, notes) if options.template else None
        self._vnfs: dict[Kind, list[VNF]] = {}
        for service in services:
            for position, vnf in enumerate(service.vnfs):
                self._vnfs[service.name, position] = [vnf]
                if isinstance(vnf.pool, str):
                    self._vnfs.setdefault(vnf.pool, []).append(vnf)
        self._tolerated, self._labels = (_column(graph, name) for name in (TOLERATED, "labels"))
        self._filled: dict[Kind, Template] = {}
        self._imageless: dict[str, None] = {}
        self._servers: set[str] = set()
        self._namespaces: set[str] = set()

    def deployment(self, deployment: Deployment) -> Object:
        server, template = deployment.server, self._template(deployment.kind)
        about = {k: text for k, text in deployment.about.items() if k not in ("options", "digest")}
        if deployment.copies:
            template.check_node(server, self._labels.get(server, ""))
        pod, own = self._on_node(server), template.deployment
        selector = {INSTANCE: deployment.name}
        noted = about | ({"options": self.options.for_pods} if self.options.for_pods else {})
        if "pool" in about:  # It tells a later plan whether scaling the pool would restart it.
            noted["digest"] = digest([pod, own["spec"]["template"]])
        metadata = {
            "labels": selector
            | {MANAGED_BY: "vnfpp"}
            | {PREFIX + key: label_value(text) for key, text in about.items()},
            "annotations": {PREFIX + key: text for key, text in noted.items()},
        }
        namespace = self.options.namespace or deployment.namespace
        made: Object = {
            "apiVersion": "apps/v1",
            "kind": "Deployment",
            "metadata": {"name": deployment.name}
            | ({"namespace": namespace} if namespace else {})
            | metadata,
            "spec": {
                "replicas": deployment.copies,
                # The node may have no room for a second pod beside the old one.
                **({} if own["spec"].get("strategy") else {"strategy": {"type": "Recreate"}}),
                "selector": {"matchLabels": selector},
                "template": {"metadata": metadata, "spec": pod},
            },
        }
        made = merged(made, own)
        self._servers.add(server)
        self._namespaces.add(made["metadata"].get("namespace", ""))
        return made

    def steering(self, instances: Iterable[Instance]) -> Object:
        namespace = self.options.namespace or min(self._namespaces, default="")
        return steering_map(instances, namespace, self._notes)

    def note_doubts(self) -> None:
        if self._imageless:
            self._notes.warn(
                f"Wrote the placeholder {PLACEHOLDER_IMAGE} for "
                f"{counted(len(self._imageless), 'VNF')} with no image: "
                f"{some_of(map(abridged, self._imageless), 5)}. Give each an 'image' in the "
                "services, or replace it in the manifest."
            )
        if odd := sorted(server for server in self._servers if not NODE_NAME.fullmatch(server)):
            self._notes.warn(
                f"No Kubernetes node can have a name like {some_of(map(abridged, odd), 5)}, so "
                "their VNFs look for a label. Name the servers as the cluster does, or label each "
                f"node, as in: kubectl label node NODE {_SERVER_LABEL}={label_value(odd[0])}"
            )
        if not self.options.for_pods:
            self._notes.inform(
                "The pods have no limits on cpu or memory, so a LimitRange or a quota may refuse "
                "them, and they get no cores of their own. --guaranteed sets the limits."
            )

    def _template(self, kind: Kind) -> Template:
        """Return it filled in. A VNF that is gone is written only to be scaled to nothing."""
        if kind not in self._filled:
            vnfs = self._vnfs.get(kind, [VNF("vnf", 0, 1, image=PLACEHOLDER_IMAGE)])
            names = ([kind] if isinstance(kind, str) else []) + [vnf.name for vnf in vnfs]
            if self._templates and kind in self._vnfs:
                template = self._templates.named(names, self.options.namespace)
            else:
                template = Template.plain(slug(names[0], 63) or "vnf", self._notes)
            is_guaranteed = self.options.guaranteed and kind in self._vnfs
            template.fill(vnfs[0], self._resources.of(vnfs[0], is_guaranteed), is_guaranteed)
            if template.lacks_image and vnfs[0].image is None:
                self._imageless[kind if isinstance(kind, str) else f"{kind[0]}/{names[0]}"] = None
            self._filled[kind] = template
        return self._filled[kind]

    def _on_node(self, server: str) -> Object:
        """A node's name is surer than its label `kubernetes.io/hostname`, which may differ."""
        how, key, value = "matchFields", "metadata.name", server
        if not NODE_NAME.fullmatch(server):
            how, key, value = "matchExpressions", _SERVER_LABEL, label_value(server)
        terms = {"nodeSelectorTerms": [{how: [{"key": key, "operator": "In", "values": [value]}]}]}
        pod: Object = {
            "affinity": {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": terms}}
        }
        if taints := self._tolerated.get(server):
            pod["tolerations"] = [Taint.parse(text).as_toleration() for text in taints.split(",")]
        return pod


def _column(graph: igraph.Graph, attribute: str) -> dict[str, Any]:
    if attribute not in graph.vs.attributes():
        return {}
    pairs = zip(graph.vs["name"], graph.vs[attribute], strict=True)
    return {name: text for name, text in pairs if isinstance(text, str)}
