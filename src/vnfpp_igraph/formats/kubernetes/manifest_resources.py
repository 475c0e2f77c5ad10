"""A VNF's sizes as the resources of a Kubernetes container."""

import math
import re

import igraph

from ...errors import InputError
from ...network.network import RESOURCE_PREFIX
from ...network.node_states import PODS
from ...network.notes import Notes
from ...network.reading.resources import RAM
from ...network.units import IMPLIED_UNITS, units_of
from ...problem.name_matching import GPU_WORDS, MEMORY_WORDS, gpu_among, resource_stem
from ...problem.services import VNF
from ...units.pages import bytes_text, page_fault, page_size
from ...units.quantities import BYTES, MEMORY, split_heading, unit_of
from .nodes import SPELLINGS

_EXTENDED = re.compile(
    r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?/[a-z0-9]([-\w.]{0,61}[a-z0-9])?", re.ASCII
)


class Resources:
    def __init__(self, graph: igraph.Graph, notes: Notes) -> None:
        self._notes, self._implied = notes, units_of(graph, IMPLIED_UNITS)
        texts = set(graph.vs[SPELLINGS]) if SPELLINGS in graph.vs.attributes() else set()
        names = sorted(name for text in texts if isinstance(text, str) for name in text.split(","))
        self._spelling = {name.lower(): name for name in names}
        offered = [name for name in graph.vs.attributes() if str(name).startswith(RESOURCE_PREFIX)]
        self._gpu = gpu_among("gpu", (name.removeprefix(RESOURCE_PREFIX) for name in offered))

    def of(self, vnf: VNF, is_guaranteed: bool) -> dict[str, dict[str, str]]:
        """Kubernetes wants a limit too for whatever it cannot overcommit."""
        requests: dict[str, str] = {}
        limits: dict[str, str] = {}
        if unit_of(vnf.size) == BYTES:
            requests["memory"] = bytes_text(vnf.size)
        else:
            requests["cpu"] = cores_text(vnf.size)
        for resource, amount in sorted(vnf.sizes.items()):
            resource = self._gpu if self._gpu and resource in GPU_WORDS else resource
            stem = resource_stem(resource)
            if page_size(resource):
                if fault := unit_of(amount) and page_fault(resource, amount):
                    raise InputError(f"{self._notes.source}, VNF {vnf.name!r}: {fault}")
                name = f"{resource[:-2]}{resource[-2].upper()}i"
                limits |= self._bytes(name, resource, amount)
            elif stem in (*MEMORY_WORDS, "ephemeral-storage"):
                requests |= self._bytes(
                    "memory" if stem in MEMORY_WORDS else stem, resource, amount
                )
            elif _EXTENDED.fullmatch(resource):
                limits[self._spelling.get(resource, resource)] = self._whole(resource, amount)
            elif amount and resource != PODS:
                self._notes.warn(
                    f"Left the resource {resource!r} out of the requests, as Kubernetes has none "
                    "of that name. In the services, name it as the cluster does, such as "
                    "'nvidia.com/gpu', or in a table 'size_nvidia.com/gpu'."
                )
        limits = requests | limits if is_guaranteed else limits
        return {"requests": requests | limits} | ({"limits": limits} if limits else {})

    def _bytes(self, name: str, resource: str, amount: float) -> dict[str, str]:
        attribute = RAM if name == "memory" else RESOURCE_PREFIX + resource
        unit = 1 if unit_of(amount) else split_heading(resource, MEMORY)[1]
        unit = unit or self._implied.get(attribute)
        if unit is None and amount:
            self._notes.warn(
                f"Left {name} out of the requests where {resource!r} has no unit. Write the sizes "
                "like '8Gi', for the VNFs and for the servers."
            )
        return {name: bytes_text(float(amount) * float(unit))} if unit else {}

    def _whole(self, resource: str, amount: float) -> str:
        if amount != math.ceil(amount):
            self._notes.warn(
                f"Rounded {resource!r} up, as Kubernetes counts it in whole numbers, so a node may "
                "lack room. Give whole sizes, and solve again."
            )
        return bytes_text(amount) if unit_of(amount) else str(math.ceil(amount))


def cores_text(size: float) -> str:
    """Round down, so that what fits a server in the placement also fits its node."""
    millicores = max(math.floor(size * 1000 + 1e-6), 1 if size else 0)
    return f"{millicores}m" if millicores % 1000 else str(millicores // 1000)
