"""The user's own Deployments, to which a manifest adds only a name, a node and resources."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from ...errors import InputError, some_of, suggestion
from ...network.node_states import CPU, PODS
from ...network.notes import Notes
from ...network.values import abridged
from ...problem.services import VNF
from ...units.pages import bytes_text
from ..atomic import FilePath
from ..fields import placed
from ..tables.workbook import text_or_workbook
from ..text import notes_on
from ..yaml_data import yaml_documents
from .deployments import slug
from .manifest_resources import cores_text
from .objects import Object, amounts, flattened, is_set, none_of_kind, of_kind, part, parts
from .pods import INSTANCE, MANAGED_BY, PREFIX, container_requests, pod_requests

PLACEHOLDER_IMAGE = "example.invalid/placeholder:set-the-image"
_POD = "spec.template.spec"
_REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
_OURS = ("nodeName", f"affinity.nodeAffinity.{_REQUIRED}", "resources")
_UNPLANNED = (
    *(f"affinity.{kind}.{_REQUIRED}" for kind in ("podAffinity", "podAntiAffinity")),
    *("topologySpreadConstraints", "runtimeClassName", "resourceClaims"),
)
# What a server adds to the metadata of a Deployment that is read from it.
_OF_A_SERVER = ("uid", "resourceVersion", "generation", "creationTimestamp", "managedFields")
_REMEDY = "Give --template your Deployments, each named as a VNF."


class Template:
    def __init__(self, name: str, deployment: Object, notes: Notes, is_users: bool = True) -> None:
        self._notes, self.deployment, self._is_users = notes, deployment, is_users
        self._name, self._where = name, f"{notes.source}, Deployment {abridged(name)!r}"
        with placed(self._where):
            self.namespace = part(deployment, "metadata.namespace", str)
            self._selects = part(deployment, f"{_POD}.nodeSelector")
            if not (containers := parts(deployment, f"{_POD}.containers")):
                raise InputError(f"it has no {_POD}.containers. Give it the VNF's container.")
        names = [container.get("name") for container in containers]
        self._main = names.index(name) if name in names else 0
        self.lacks_image = not containers[self._main].get("image")

    @classmethod
    def plain(cls, name: str, notes: Notes) -> "Template":
        deployment = {"spec": {"template": {"spec": {"containers": [{"name": name}]}}}}
        return cls(name, deployment, notes, is_users=False)

    def check_node(self, server: str, labels: str) -> None:
        for key, value in self._selects.items():
            if f"{key}={value or ''}".lower() not in labels.split(","):
                raise InputError(
                    f"{self._where}: its nodeSelector asks for {key}={value}, which the server "
                    f"{server!r} lacks. Put that label in the VNF's `requires` and solve again, "
                    "or remove the nodeSelector."
                )

    def fill(self, vnf: VNF, resources: Object, is_guaranteed: bool) -> None:
        """Give it the VNF's resources, and its image if it has none."""
        pod = part(self.deployment, _POD)
        main = pod["containers"][self._main]
        if self.lacks_image:
            main["image"] = (vnf.image or PLACEHOLDER_IMAGE).strip()
        elif vnf.image and vnf.image.strip() != main["image"]:
            self._notes.warn(f"Kept the image {main['image']!r}, not the VNF's {vnf.image!r}.")
        with placed(self._where):
            if self._is_users:
                resources = self._beside_others(pod, main, resources)
            main["resources"] = merged(part(main, "resources"), resources)
            self._mount_pages(pod, main, is_guaranteed)
            everyone = [*parts(pod, "initContainers"), *pod["containers"]]
            if is_guaranteed and not all(map(_is_guaranteed, everyone)):
                self._notes.warn(
                    f"The pods of {self._name!r} are not Guaranteed: every container needs limits "
                    "on cpu and memory. Give the VNF a size for memory, and any other its limits."
                )

    def _beside_others(self, pod: Object, main: Object, resources: Object) -> Object:
        """Return the resources, less those of the pod's other containers."""
        if stated := [
            f"{k}.{n}"
            for k in resources
            for n in resources[k]
            if n in amounts(main, f"resources.{k}")
        ]:
            raise InputError(
                f"its container sets resources.{stated[0]}, which vnfpp sets from the VNF's sizes. "
                "Remove it."
            )
        sizes, limits = amounts(resources, "requests"), amounts(main, "resources.limits")
        sidecars = [c for c in parts(pod, "initContainers") if c.get("restartPolicy") == "Always"]
        others = [*sidecars, *(each for each in pod["containers"] if each is not main)]
        taken, whole = pod_requests({"spec": {"containers": others}}), pod_requests({"spec": pod})
        peak = pod_requests({"spec": pod | {"containers": []}})
        resources = deepcopy(resources)
        for name, size in sizes.items():
            left = float(size) - taken.get(name, 0)
            if (name in taken and left <= 0) or peak.get(name, 0) > size:
                raise InputError(
                    f"its other containers take all of the VNF's {resources['requests'][name]} of "
                    f"{name}. A size is for the whole pod, so raise it and solve again."
                )
            if limits.get(name, left) < left:
                raise InputError(
                    f"its limit on {name} is below the VNF's size. Raise or remove it."
                )
            if taken.get(name):
                text = cores_text(left) if name == CPU else bytes_text(left)
                resources = {k: v | {name: text} if name in v else v for k, v in resources.items()}
                self._notes.inform(
                    "A size is for a whole pod, so the VNF's container gets what others leave."
                )
        if uncounted := [name for name in whole if whole[name] and name not in (*sizes, PODS)]:
            self._notes.warn(
                f"{self._name!r} requests {some_of(uncounted)}, which the placement did not count, "
                "so a node may lack room. Put it in the VNF's sizes instead."
            )
        return resources

    def _mount_pages(self, pod: Object, main: Object, is_wanted: bool) -> None:
        media = [part(volume, "emptyDir.medium", str) for volume in parts(pod, "volumes")]
        for name, amount in main["resources"].get("limits", {}).items():
            size = name.removeprefix("hugepages-")
            if size == name or amount == "0" or {"HugePages", f"HugePages-{size}"} & set(media):
                continue
            if not is_wanted:
                self._notes.warn(f"No volume mounts the {name}; --guaranteed adds one.")
                continue
            volume = {"name": name.lower(), "emptyDir": {"medium": f"HugePages-{size}"}}
            mount = {"name": name.lower(), "mountPath": f"/{name}"}
            pod["volumes"] = [*parts(pod, "volumes"), volume]
            main["volumeMounts"] = [*parts(main, "volumeMounts"), mount]


class Templates:
    def __init__(self, path: FilePath, notes: Notes) -> None:
        self._notes = notes = notes.beside(notes_on(path).source)
        text = text_or_workbook(path, notes)
        documents = (
            yaml_documents(text, notes, marks_unquoted=True) if isinstance(text, str) else []
        )
        objects = flattened(documents, notes) or []
        self._by_name: dict[str, Template] = {}
        for _, name, item in of_kind(objects, "Deployment", notes):
            with placed(f"{notes.source}, Deployment {abridged(name)!r}"):
                if name in self._by_name:
                    raise InputError("it is there twice; keep one.")
                item = _without_ours(name, item, notes)
            self._by_name[name] = Template(name, item, notes)
        if not self._by_name:
            raise none_of_kind(objects, "Deployment", notes, _REMEDY)
        if kinds := sorted({str(item.get("kind")) for item in objects} - {"Deployment"}):
            notes.warn(f"Took only the Deployments. Apply the {some_of(kinds)} yourself.")

    def named(self, names: Sequence[str], namespace: str | None) -> Template:
        """Return the first that there is, by a name as it stands or as Kubernetes allows it."""
        spellings = (each for name in names for each in (name, slug(name, 253)))
        if (name := next((each for each in spellings if each in self._by_name), None)) is None:
            raise InputError(
                f"{self._notes.source} has no Deployment for the VNF {abridged(names[-1])!r}."
                f"{suggestion(names[-1], self._by_name)} Add one named "
                f"{slug(names[-1], 253) or names[-1]!r}."
            )
        if namespace and (own := self._by_name[name].namespace) not in ("", namespace):
            raise InputError(
                f"{self._notes.source}, Deployment {name!r}: it is in the namespace {own!r}, and "
                f"the manifest in {namespace!r}. Remove its metadata.namespace, or --namespace."
            )
        return Template(name, deepcopy(self._by_name[name].deployment), self._notes)


def merged(ours: Any, theirs: Any) -> Any:
    """Join two objects, of which no value is lost: a template that could clash was refused."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        both = {key: merged(ours[key], theirs[key]) for key in ours.keys() & theirs.keys()}
        return ours | theirs | both
    if isinstance(ours, list) and isinstance(theirs, list):
        return theirs + [item for item in ours if item not in theirs]
    return ours


def _without_ours(name: str, item: Object, notes: Notes) -> Object:
    """Every Deployment has a name and a selector, which are replaced. More is refused."""
    if (replicas := part(item, "spec").get("replicas")) not in (None, "1"):
        raise InputError(
            f"it sets spec.replicas to {abridged(replicas)}, which vnfpp sets. Remove it."
        )
    for path in _OURS:
        if is_set(item, f"{_POD}.{path}"):
            raise InputError(f"it sets {_POD}.{path}, which is for vnfpp to decide. Remove it.")
    for owner in ("metadata", "spec.template.metadata"):
        for key in [*part(item, f"{owner}.labels"), *part(item, f"{owner}.annotations")]:
            if key in (INSTANCE, MANAGED_BY) or key.startswith(PREFIX):
                raise InputError(f"its {owner} has {key}, which vnfpp sets. Remove it.")
    unplanned = [path for path in _UNPLANNED if is_set(item, f"{_POD}.{path}")]
    ports = (port for each in parts(item, f"{_POD}.containers") for port in parts(each, "ports"))
    if unplanned := unplanned + ["hostPort"] * any(port.get("hostPort") for port in ports):
        notes.warn(
            f"{name!r} has {some_of(unplanned)}, of which the placement knows nothing, so its pods "
            "may stay unbound."
        )
    return {
        "metadata": {k: v for k, v in item["metadata"].items() if k not in _OF_A_SERVER},
        "spec": {key: value for key, value in part(item, "spec").items() if key != "selector"},
    }


def _is_guaranteed(container: Object) -> bool:
    limits, requests = amounts(container, "resources.limits"), container_requests(container)
    return all(limits.get(name) and limits[name] == requests[name] for name in (CPU, "memory"))
