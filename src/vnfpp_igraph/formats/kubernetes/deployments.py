"""Which Deployments a placement has: one for each copy of a VNF, and one for a pool on a server.

A Deployment says nothing of its instance's number or its other VNFs. So a VNF that a new placement
leaves on its server has the same Deployment as before, and applying the file does not restart it.
"""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...checks import checked_count
from ...limits import MAX_INSTANCES
from ...network.notes import Notes
from ...network.values import abridged
from ...problem.placement import Placement
from ...problem.services import Service
from ..fields import number, placed
from .objects import of_kind, part
from .pods import INSTANCE, about_of, position_in, unfinished_pods

DNS_LABEL = re.compile("[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?")
NODE_NAME = re.compile(
    r"(?=.{1,253}\Z)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*"
)
_LABEL_VALUE = re.compile(r"[A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?", re.ASCII)

Kind = str | tuple[str, int]  # a pool, or a service and a position in its chain


class Deployment(NamedTuple):
    """`about` has the server, with the pool or else the service, the VNF and its position."""

    name: str
    about: dict[str, str]
    copies: int = 1
    unbound: int = 0  # further pods, which the scheduler has given no node
    namespace: str = ""

    @classmethod
    def of_pool(cls, pool: str, server: str, copies: int) -> "Deployment":
        name = _name([pool, server], ["pool", pool, server])
        return cls(name, {"pool": pool, "server": server}, copies)

    @classmethod
    def of_vnf(cls, service: Service, position: int, server: str, copy: int) -> "Deployment":
        """`copy` tells apart the copies of one VNF on one server."""
        vnf, place = service.vnfs[position].name, str(position)
        name = _name([service.name, vnf, server], [service.name, place, server, copy])
        return cls(name, {"service": service.name, "vnf": vnf, "position": place, "server": server})

    @property
    def kind(self) -> Kind:
        return self.about.get("pool") or (self.about["service"], position_in(self.about))

    @property
    def server(self) -> str:
        return self.about["server"]


def deployments_of(placement: Placement, services: Sequence[Service]) -> list[Deployment]:
    """The services must have their pools named."""
    by_name = {service.name: service for service in services}
    own: Counter[tuple[str, int, str]] = Counter()
    pooled: Counter[tuple[str, str]] = Counter()
    for entry in placement.pools:
        pooled[entry.pool, entry.server] += entry.copies
    for instance in placement.instances:
        for position, server in enumerate(instance.servers):
            if not isinstance(pool := by_name[instance.service].vnfs[position].pool, str):
                own[instance.service, position, server] += 1
            elif not placement.pools:
                pooled[pool, server] += 1
    return [
        Deployment.of_vnf(by_name[service], position, server, copy)
        for (service, position, server), count in sorted(own.items())
        for copy in range(count)
    ] + [Deployment.of_pool(*place, copies) for place, copies in sorted(pooled.items())]


def deployments_with_pods(objects: list[Any], notes: Notes) -> list[Deployment]:
    """Return vnfpp's, as their pods show them."""
    found: dict[tuple[str, ...], Deployment] = {}
    for pod in unfinished_pods(objects, notes):
        if about := pod.about:
            if pod.node and NODE_NAME.fullmatch(about["server"]):
                about = about | {"server": pod.node}
            namespace, _, name = pod.name.rpartition("/")
            name = str(pod.data["metadata"]["labels"].get(INSTANCE, name))
            key, is_bound = (namespace, name, about["server"]), bool(pod.node)
            known = found.get(key, Deployment(name, about, 0, 0, namespace))
            found[key] = known._replace(
                copies=known.copies + is_bound, unbound=known.unbound + (not is_bound)
            )
    return list(found.values())


def deployments_listed(objects: list[Any], notes: Notes) -> list[Deployment]:
    """Return vnfpp's that have any replicas."""
    found = []
    for _, name, item in of_kind(objects, "Deployment", notes):
        with placed(f"{notes.source}, Deployment {abridged(name)!r}"):
            if about := about_of(item):
                copies = checked_count(
                    number(part(item, "spec").get("replicas", 1)),
                    "replicas",
                    least=0,
                    most=MAX_INSTANCES,
                )
                found.append(
                    Deployment(name, about, copies, 0, part(item, "metadata.namespace", str))
                )
    return [deployment for deployment in found if deployment.copies]


def _name(words: list[str], identity: list[object]) -> str:
    name = "-".join(filter(None, [*(slug(word, 16) for word in words), digest(identity)]))
    return name if name[0].isalpha() else "v" + name[1:]


def slug(text: str, most: int) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", letters))[:most].rstrip("-")


def label_value(text: str) -> str:
    return text if _LABEL_VALUE.fullmatch(text) else f"{slug(text, 50)}-{digest(text)}".strip("-")


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]
