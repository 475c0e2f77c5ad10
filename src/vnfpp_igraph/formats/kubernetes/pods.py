"""Pods: what they request of their nodes, and which of them are vnfpp's."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError
from ...network.node_states import PODS, OwnPod
from ...network.notes import Notes
from ...network.values import abridged
from ..fields import placed
from .objects import Object, amounts, of_kind, part, parts

MANAGED_BY, INSTANCE = "app.kubernetes.io/managed-by", "app.kubernetes.io/instance"
PREFIX = "vnfpp/"
Requests = dict[str, float]


class Pod(NamedTuple):
    """One that has not finished. `about` is empty unless it is vnfpp's and is to stay."""

    name: str  # with its namespace
    node: str  # empty if it is not bound
    about: dict[str, str]
    data: Object

    def as_own(self, requests: Requests) -> OwnPod:
        about = self.about
        return OwnPod(about.get("service"), position_in(about), about.get("pool"), requests)


def unfinished_pods(objects: list[Any], notes: Notes) -> Iterator[Pod]:
    seen = set()
    for _, name, pod in of_kind(objects, "Pod", notes):
        with placed(f"{notes.source}, pod {abridged(name)!r}"):
            name = f"{part(pod, 'metadata.namespace', str)}/{name}".removeprefix("/")
            if name in seen or part(pod, "status.phase", str) in ("Succeeded", "Failed"):
                continue
            seen.add(name)
            about = {} if pod["metadata"].get("deletionTimestamp") else about_of(pod)
            found = Pod(name, part(pod, "spec.nodeName", str), about, pod)
        yield found


def about_of(item: Object) -> dict[str, str]:
    """Return what vnfpp noted on a pod or a Deployment. Only annotations keep any name whole."""
    if part(item, "metadata.labels").get(MANAGED_BY) != "vnfpp":
        return {}
    noted = part(item, "metadata.labels") | part(item, "metadata.annotations")
    about = {k.removeprefix(PREFIX): str(v) for k, v in noted.items() if k.startswith(PREFIX)}
    needed = ("pool",) if "pool" in about else ("service", "vnf", "position")
    for key in (*needed, "server"):
        if key not in about or (key == "position" and not _is_position(about[key])):
            raise InputError(
                f"it is labelled as vnfpp's, but its annotation {PREFIX + key} is missing or "
                "changed. Apply its manifest again."
            )
    return about


def position_in(about: dict[str, str]) -> int:
    return int(about.get("position", 0))


def _is_position(text: str) -> bool:
    return text.isdecimal() and len(text) < 5


def pod_requests(pod: Object) -> Requests:
    """Sum them as the scheduler does (`PodRequests` in Kubernetes's component-helpers)."""
    statuses = parts(pod, "status.containerStatuses") + parts(pod, "status.initContainerStatuses")
    status_of = {str(status.get("name")): status for status in statuses}
    cannot_grow = part(pod, "status").get("resize") == "Infeasible" or any(
        (condition.get("type"), condition.get("reason")) == ("PodResizePending", "Infeasible")
        for condition in parts(pod, "status.conditions")
    )

    def requested(container: Object) -> Requests:
        """One that is being resized holds the larger of its two sizes."""
        status = status_of.get(str(container.get("name")), {})
        held = _larger(amounts(status, "resources.requests"), amounts(status, "allocatedResources"))
        return held if held and cannot_grow else _larger(held, container_requests(container))

    total: Requests = {}
    starting: Requests = {}
    for container in parts(pod, "spec.initContainers"):
        beside_sidecars = _sum(total, requested(container))
        starting = _larger(starting, beside_sidecars)
        if container.get("restartPolicy") == "Always":
            total = beside_sidecars
    for container in parts(pod, "spec.containers"):
        total = _sum(total, requested(container))
    whole = _larger(total, starting) | amounts(pod, "spec.resources.requests")
    return _sum(whole, amounts(pod, "spec.overhead")) | {PODS: 1}


def container_requests(container: Object) -> Requests:
    """A limit stands for a request that is not stated."""
    return amounts(container, "resources.limits") | amounts(container, "resources.requests")


def _larger(one: Requests, other: Requests) -> Requests:
    return {name: max(one.get(name, 0), other.get(name, 0)) for name in one | other}


def _sum(one: Requests, other: Requests) -> Requests:
    return {name: float(one.get(name, 0)) + float(other.get(name, 0)) for name in one | other}
