"""JSON, read strictly and within the limits."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..network.attributes import abridged
from .text import too_deep

# The closing quote is optional, so that an unclosed string is scanned only once.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_CHUNK = 2**20


def parse_json(text: str, source: str) -> Any:
    """Return the data. `NaN` and `Infinity` stay words, which no check takes for a number."""
    _check_nesting(text, source)

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(
                f"{source}: the key {abridged(key)!r} is twice in {abridged(result)}; keep one."
            )
        return result

    try:
        data = json.loads(text, object_pairs_hook=mapping, parse_constant=str, strict=False)
        if re.search(r"\\u[dD][89a-fA-F]", text):
            json.dumps(data, ensure_ascii=False).encode()
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON "
            f"({error.msg.removesuffix(' at')}). Mend it there."
        ) from None
    except UnicodeEncodeError:
        raise InputError(f"{source} has half a character in a \\u escape; remove it.") from None
    except ValueError:
        raise InputError(f"{source} has a number with thousands of digits; shorten it.") from None
    return data


def json_text(data: dict[str, Any]) -> str:
    """Return JSON with a line for each key, and for each item of a list."""
    dump = json.JSONEncoder(ensure_ascii=False).encode

    def lines(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(dump, value)) + "\n  ]"
        return dump(value)

    return "{\n" + ",\n".join(f"  {dump(key)}: {lines(data[key])}" for key in data) + "\n}\n"


def _check_nesting(text: str, source: str) -> None:
    brackets = _STRING.sub(b"", text.encode(errors="replace")).translate(_STEPS, _NOT_BRACKETS)
    steps = np.frombuffer(brackets, np.int8)
    depth = 0
    for start in range(0, len(steps), _CHUNK):
        depths = depth + np.cumsum(steps[start : start + _CHUNK])
        if depths.max() > limits.MAX_NESTING:
            raise too_deep(source)
        depth = depths[-1]
