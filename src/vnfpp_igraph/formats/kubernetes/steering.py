"""The ConfigMap of a placement's instances, for whatever steers the traffic."""

from collections.abc import Iterable
from typing import Any

from ...errors import InputError
from ...network.notes import Notes
from ...problem.placement import Instance
from .. import fields
from ..json_data import json_text, parse_json
from .objects import Object, of_kind, part, parts
from .pods import MANAGED_BY

_NAME, _KEY, _VERSION = "vnfpp-steering", "instances.json", 1
# `kubectl apply` keeps a copy of an object in an annotation, which has this limit.
_MOST_APPLIED = 256 * 1024


def steering_map(instances: Iterable[Instance], namespace: str, notes: Notes) -> Object:
    rows = [{"service": i.service, "servers": i.servers, "weight": i.weight} for i in instances]
    text = json_text({"format_version": _VERSION, "instances": rows})
    if len(text.encode()) + text.count('"') + text.count("\n") > _MOST_APPLIED - 1024:
        notes.warn(f"{_NAME} needs kubectl apply --server-side, and may be at most 1 MiB.")
    metadata = {"name": _NAME, **({"namespace": namespace} if namespace else {})}
    return {
        "apiVersion": "v1",
        "kind": "ConfigMap",
        "metadata": metadata | {"labels": {MANAGED_BY: "vnfpp"}},
        "data": {_KEY: text},
    }


def steered_instances(
    objects: list[Any], namespaces: set[str], notes: Notes
) -> list[Instance] | None:
    """Return None if those namespaces have no such ConfigMap."""
    for _, name, item in of_kind(objects, "ConfigMap", notes):
        with fields.placed(f"{notes.source}, ConfigMap {name!r}"):
            if name != _NAME or part(item, "metadata.namespace", str) not in {"", *namespaces}:
                continue
            data = parse_json(str(part(item, "data").get(_KEY)), _KEY)
            if not isinstance(data, dict) or data.get("format_version") != _VERSION:
                raise InputError(f"{_KEY} is not as this release writes it. Leave it out.")
            return [
                Instance(
                    fields.name(row.get("service"), "a service"),
                    fields.listed(row.get("servers"), "servers"),
                    row.get("weight", 1),
                )
                for row in parts(data, "instances")
            ]
    return None
