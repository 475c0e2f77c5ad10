"""Rates by node in one cell: `Berlin=2 Gbps; Hamburg=800 Mbps`."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...network.values import abridged

# A comma between digits belongs to the number, if what follows can still be read.
_ENTRY = re.compile(
    r'("(?:[^"\\]|\\.)*+"\s*+[=:]|[^=;|\n]++=|[^=;|\n]+?:)'
    r"([^=:;|\n,]++(?:(?<=\d),(?=\d)[^=:;|\n,]++){0,9})(?:[;|\n,][;|,\s]*+|\Z)"
)
_NEEDS_QUOTES = re.compile(r'[=;|"\x00-\x1f]|^[\s,]|\s$')


def split_rates(text: str, key: str) -> dict[str, str]:
    """Return each node's rate as it is written. `Berlin: 2 Gbps, Hamburg: 1 Gbps` is read too."""
    rates: dict[str, str] = {}
    text, start = text.strip(), 0
    while start < len(text):
        entry = _ENTRY.match(text, start)
        if not entry or not entry[1][:-1].strip():
            raise InputError(
                f"{key} has {abridged(text[start:])!r}; give each node and its rate, like "
                "'Berlin=2 Gbps; Hamburg=800 Mbps'."
            )
        node = _unquoted(entry[1][:-1].strip())
        if node in rates:
            raise InputError(f"{key} names {abridged(node)!r} twice; keep one, with the sum.")
        rates[node], start = entry[2].strip(), entry.end()
    return rates


def rates_text(rates: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{_quoted(node)}={str(rate).removesuffix('.0')}" for node, rate in rates.items()
    )


def _quoted(node: str) -> str:
    return json.dumps(node, ensure_ascii=False) if _NEEDS_QUOTES.search(node) else node


def _unquoted(node: str) -> str:
    if node.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(node))
    return node
