"""The taints of nodes, and `--tolerate`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import InputError, some_of, suggestion
from .objects import Object, part, parts

NO_SCHEDULE, NO_EXECUTE, _ = _EFFECTS = ("NoSchedule", "NoExecute", "PreferNoSchedule")
_CORDON, _NOT_READY = "node.kubernetes.io/unschedulable", "node.kubernetes.io/not-ready"
# Kubernetes sets these itself, on a node that is cordoned or unwell.
_OF_A_CONDITION = re.compile(r"node\.(cloudprovider\.)?kubernetes\.io/.*|ToBeDeletedByCluster.*")


class Taint(NamedTuple):
    """Also a toleration, in which a value or an effect of None matches any."""

    key: str
    value: str | None
    effect: str | None

    @classmethod
    def parse(cls, text: str) -> "Taint":
        pair, has_effect, effect = (word.strip() for word in text.partition(":"))
        key, has_value, value = (word.strip() for word in pair.partition("="))
        if effect and effect not in _EFFECTS:
            raise InputError(
                f"--tolerate {text} has the effect {effect!r}.{suggestion(effect, _EFFECTS)} "
                f"Write KEY[=VALUE][:EFFECT], with one of {some_of(_EFFECTS)}."
            )
        return cls(key, value if has_value else None, effect if has_effect and effect else None)

    def __str__(self) -> str:
        value = "" if self.value is None else f"={self.value}"
        return self.key + value + (f":{self.effect}" if self.effect else "")

    @property
    def is_of_a_condition(self) -> bool:
        return bool(_OF_A_CONDITION.fullmatch(self.key))

    def tolerates(self, taint: "Taint") -> bool:
        matches = self.value in (None, taint.value or "") and self.effect in (None, taint.effect)
        return self.key == taint.key and matches

    def as_toleration(self) -> Object:
        how = {"operator": "Exists"} if self.value is None else {"operator": "Equal"}
        value = {"value": self.value} if self.value else {}
        return {"key": self.key, **how, **value, "effect": self.effect}


def taints_of(node: Object) -> list[Taint]:
    """Return those that keep pods away, with any that Kubernetes is about to add."""
    taints = {
        Taint(part(taint, "key", str), str(taint.get("value") or "") or None, taint["effect"])
        for taint in parts(node, "spec.taints")
        if taint.get("effect") in (NO_SCHEDULE, NO_EXECUTE)
    }
    if str(part(node, "spec").get("unschedulable")).lower() == "true":
        taints.add(Taint(_CORDON, None, NO_SCHEDULE))
    is_unready = any(
        condition.get("type") == "Ready" and str(condition.get("status")).lower() != "true"
        for condition in parts(node, "status.conditions")
    )
    if is_unready and not any(taint.effect == NO_EXECUTE for taint in taints):
        taints.add(Taint(_NOT_READY, None, NO_SCHEDULE))
    return sorted(taints, key=lambda taint: (taint.key, taint.effect, taint.value or ""))


def toleration_for(taint: Taint, tolerations: Iterable[Taint]) -> Taint | None:
    """Return what a pod must state for a taint. It has a value only if the user gave one."""
    values = [each.value for each in tolerations if each.tolerates(taint)]
    return taint._replace(value=None if None in values else values[0]) if values else None


def described(taints: Iterable[Taint]) -> str:
    """Complete "The node is …"."""
    words = {_CORDON: "cordoned", _NOT_READY: "not ready"}
    words["node.kubernetes.io/unreachable"] = "unreachable"
    return " and ".join(dict.fromkeys(words.get(t.key, f"tainted {t}") for t in taints))
