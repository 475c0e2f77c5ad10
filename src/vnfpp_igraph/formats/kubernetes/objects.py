"""Kubernetes objects, as kubectl lists them in JSON or YAML."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ...errors import InputError
from ...network.notes import Notes
from ...network.values import abridged
from ...units.quantities import AMOUNT, checked_quantity
from ..fields import placed
from ..json_data import looks_like_json, parse_json

Object = dict[str, Any]
_REMEDY = "Give it as kubectl writes it."


def kubernetes_objects(text: str, notes: Notes) -> list[Any] | None:
    """Return the objects in a text from Kubernetes, or None for any other text."""
    if looks_like_json(text):
        if not re.search(r'"(apiVersion|items|allocatable)"\s*+:', text):
            return None
        return flattened([parse_json(text, notes.source)], notes)
    if re.search(r"(?m)^(- )?(apiVersion|items|kind):", text):
        from ..yaml_data import yaml_documents

        return flattened(yaml_documents(text, notes), notes)
    return None


def flattened(documents: list[Any], notes: Notes) -> list[Any] | None:
    objects: list[Any] = []
    for document in documents:
        if isinstance(document, list):
            objects += document
        elif not isinstance(document, dict) or {"nodes", "instances", "topology"} & document.keys():
            return None
        elif "items" in document:
            # The API's own lists state the kind only once, as in `PodList`.
            kind = str(document.get("kind", "")).removesuffix("List") or "Node"
            with placed(notes.source):
                items = part(document, "items", list)
            objects += ({"kind": kind} | i if isinstance(i, dict) else i for i in items)
        else:
            objects.append(document)
    return objects


def of_kind(objects: list[Any], kind: str, notes: Notes) -> Iterator[tuple[int, str, Object]]:
    """Yield the objects of one kind, each with its number in the file and its name."""
    for number, item in enumerate(objects, 1):
        with placed(f"{notes.source}, item {number}"):
            if not isinstance(item, dict):
                raise InputError(f"{abridged(item)!r} is no Kubernetes object. {_REMEDY}")
            if item.get("kind", "Node") != kind:
                continue
            if not (name := part(item, "metadata.name", str)).strip():
                raise InputError(f"the {kind.lower()} has no metadata.name. {_REMEDY}")
        yield number, name, item


def none_of_kind(objects: list[Any], kind: str, notes: Notes, remedy: str) -> InputError:
    if not objects:
        return InputError(f"{notes.source} lists no {kind.lower()}s. {remedy}")
    with placed(f"{notes.source}, item 1"):
        name, found = part(objects[0], "metadata.name", str), objects[0].get("kind", "Node")
    return InputError(
        f"{notes.source}, item 1: {abridged(name)!r} is a {abridged(found)}, and the file has no "
        f"{kind}. {remedy}"
    )


def part(owner: Object, path: str, kind: type = dict) -> Any:
    """Follow a path such as `spec.containers`. What is missing is empty."""
    above, _, key = path.rpartition(".")
    value = (part(owner, above) if above else owner).get(key)
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{path!r} is {abridged(value)!r}. {_REMEDY}")
    return value or kind()


def is_set(owner: Object, path: str) -> bool:
    above, _, key = path.rpartition(".")
    return bool(part(owner, above).get(key))


def parts(owner: Object, path: str) -> list[Object]:
    """As `part`, for a list of mappings."""
    items: list[Any] = part(owner, path, list)
    if not all(isinstance(item, dict) for item in items):
        raise InputError(f"{path!r} is {abridged(items)!r}. {_REMEDY}")
    return items


def amounts(owner: Object, path: str) -> dict[str, float]:
    """As `part`, for quantities by resource."""
    return {
        resource: _quantity(str(abridged(amount)), f"{path}.{resource}")
        for resource, amount in part(owner, path).items()
    }


@lru_cache(maxsize=4096)
def _quantity(text: str, what: str) -> float:
    return checked_quantity(text, what, AMOUNT)
