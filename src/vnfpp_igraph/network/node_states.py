"""What a graph records of a Kubernetes node, beyond its capacities and labels.

It is JSON in one attribute, so that it survives any file format and a stored run.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from .values import abridged

NODE_STATE = "kubernetes_state"
CPU, PODS = "cpu", "pods"


class OwnPod(NamedTuple):
    """A pod of vnfpp's. It is of a `pool`, or at a `position` in the chain of a `service`."""

    service: str | None
    position: int
    pool: str | None
    requests: Mapping[str, float]


class NodeState(NamedTuple):
    """A node that takes no new pod has no capacity in the graph. Its `room` is kept here."""

    closed: str = ""  # why it takes nothing new; completes "It is …"
    evicts: bool = False
    system: str = ""  # its operating system, unless that is Linux
    room: Mapping[str, float] = {}
    pods: Sequence[OwnPod] | None = None  # None if nobody listed them
    capitals: Mapping[str, str] = {}  # the labels whose values are not in lower case

    def text(self) -> str:
        defaults = self._field_defaults
        return json.dumps({k: value for k, value in self._asdict().items() if value != defaults[k]})


def node_states(texts: Sequence[Any]) -> dict[int, NodeState]:
    """Return the states of those nodes that have one, by number."""
    states = {text: _state(text) for text in set(texts) if text and isinstance(text, str)}
    return {node: states[text] for node, text in enumerate(texts) if text in states}


def _state(text: str) -> NodeState:
    try:
        state = NodeState(**json.loads(text))
        return state._replace(pods=state.pods and [OwnPod(*pod) for pod in state.pods])
    except (TypeError, ValueError):
        raise InputError(
            f"A node's {NODE_STATE!r} is {abridged(text)!r}, which this release did not write. "
            "Read the cluster's nodes again."
        ) from None
