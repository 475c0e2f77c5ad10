"""The labels that servers offer, however their list is written."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from ...errors import InputError
from ..values import abridged, as_text, is_blank
from .attributes import Attributes, the_attributes

_NAMES = ("(node|host|server)?(labels|tags|features|capabilities|traits)", "(label|tag)(list|set)")
_SEPARATORS = re.compile(r"[,;|\r\n]")
_BRACKETED = re.compile(r"(?s)\[.*\]|\{.*\}|\(.*\)|set\(\)")
_ITEM = re.compile(r""""([^"]*+)"|'([^']*+)'|([^,;|\s][^,;|]*+)""")


def store_labels(nodes: Attributes, asked: str | None, is_complete: bool) -> None:
    """Leave each node's labels in `labels`: lower case, sorted, and with commas between.

    Where the graph `is_complete`, as all that we write are, a word like `none` is a label too.
    """
    if asked:
        attribute = nodes.demand(asked, "--labels-attr")
        nodes.notes.inform(f"Labels come from {the_attributes([attribute])}.")
    elif nodes.spellings("labels"):
        attribute = "labels"
    elif found := [name for name in nodes.matching(*_NAMES) if holds_words(nodes, name)]:
        attribute = found[0]
        nodes.notes.warn(f"Labels come from {the_attributes([attribute])}.")
    else:
        return
    labels = labels_in(nodes, attribute)
    if is_complete and attribute == "labels":
        labels = list(map(_with_blank_words, labels, nodes.values(attribute)))
    nodes.store("labels", labels)


def _with_blank_words(labels: str, stated: object) -> str:
    if not isinstance(stated, str) or stated == labels or stated != stated.lower():
        return labels
    words = [*labels.split(","), *filter(is_blank, map(str.strip, stated.split(",")))]
    return ",".join(sorted(set(filter(None, words))))


def labels_in(nodes: Attributes, attribute: str) -> list[str]:
    texts = nodes.values(attribute)
    for node, value in enumerate(texts):
        if not isinstance(value, str):
            items = _items(value)
            if any(isinstance(item, dict | list) for item in items):
                raise InputError(
                    f"{nodes.notes.source}, {nodes.describe(node)}: {attribute!r} is "
                    f"{abridged(value)}; give names with commas between, like 'gpu,ssd'."
                )
            texts[node] = ",".join(as_text(item) for item in items if not is_blank(item))
    tidy = {text: tidied_labels(text) for text in set(texts)}
    return [tidy[text] for text in texts]


def holds_words(nodes: Attributes, attribute: str) -> bool:
    """Tell lists of labels from, say, the vectors of numbers that some call `features`."""
    has_words = False
    for value in nodes.values(attribute):
        for item in [value] if isinstance(value, str) else _items(value):
            if isinstance(item, str):
                has_words = has_words or bool(re.search(r"[^\W\d_eE]", item) and not is_blank(item))
            elif not is_blank(item):
                return False
    return has_words


def _items(value: object) -> list[object]:
    if isinstance(value, Mapping):
        pairs = [(key, item) for key, item in value.items() if item is not False]
        if any(isinstance(item, dict | list) for _, item in pairs):
            return [dict(value)]
        return [
            k if item is True or is_blank(item) else f"{k}={as_text(item)}" for k, item in pairs
        ]
    if isinstance(value, np.ndarray):
        return list(value.ravel().tolist())
    is_many = isinstance(value, Collection) and not isinstance(value, bytes)
    return list(value) if is_many else [value]  # type: ignore[call-overload]


def split_labels(text: str) -> list[str]:
    return list(filter(None, tidied_labels(text).split(",")))


def tidied_labels(text: str) -> str:
    # Until nothing changes, so that tidy labels read as themselves.
    for _ in range(8):
        labels = {label.strip().lower() for label in _SEPARATORS.split(_unwrapped(text.strip()))}
        text, before = ",".join(sorted(label for label in labels if not is_blank(label))), text
        if text == before:
            break
    return text


def _unwrapped(text: str) -> str:
    """Take the brackets and quotes off a list that JSON, Python or NumPy printed."""
    if _BRACKETED.fullmatch(text):
        with suppress(ValueError, RecursionError):
            items = _items(json.loads(text))
            return ",".join(as_text(item) for item in items if not is_blank(item))
        text = text.removeprefix("set")[1:-1]
        text = re.sub(r"""(['"]): \1""", "=", text)
    elif not text.startswith(("'", '"')):
        return text
    return ",".join("".join(groups) for groups in _ITEM.findall(text))
