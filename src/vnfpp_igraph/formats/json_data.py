"""JSON, read within the limits. It may have comments and trailing commas."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..network.values import abridged
from .text import check_readable, too_deep

# The closing quote is optional, so that an unclosed string is scanned only once.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_COMMENT = r"(?://|#)[^\r\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/"
# An unclosed comment is passed over whole, as an unclosed string is, for the parser to refuse.
_STRING_OR_COMMENT = re.compile(rf"(?s){_STRING.pattern.decode()}|({_COMMENT})|/\*.*+")
_STRING_OR_LAST_COMMA = re.compile(rf"(?s){_STRING.pattern.decode()}|(,)(?=\s*+[\]}}])")
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_CHUNK = 2**20


def looks_like_json(text: str) -> bool:
    return re.match(rf"\s*+(?:(?=/)(?:{_COMMENT})\s*+)*+[{{\[]", text) is not None


def parse_json(text: str, source: str) -> Any:
    """Return the data. `NaN` and `Infinity` stay words, which no check takes for a number."""
    check_readable(source, text.count(",") + 1, "values")
    outline = _outline(text)
    if b"/" in outline or b"#" in outline or re.search(rb",\s*+[\]}]", outline):
        text = _STRING_OR_LAST_COMMA.sub(_blanked, _STRING_OR_COMMENT.sub(_blanked, text))
        outline = _outline(text)
    _check_nesting(outline, source)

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


def _outline(text: str) -> bytes:
    """Return the text with a 0 for each string."""
    return _STRING.sub(b"0", text.encode(errors="replace"))


def _blanked(match: re.Match[str]) -> str:
    """Put spaces for the group, so that what follows keeps its line and column."""
    return re.sub(r"[^\r\n]", " ", match[0]) if match[1] else match[0]


def _check_nesting(outline: bytes, source: str) -> None:
    brackets = outline.translate(_STEPS, _NOT_BRACKETS)
    steps = np.frombuffer(brackets, np.int8)
    depth = 0
    for start in range(0, len(steps), _CHUNK):
        depths = depth + np.cumsum(steps[start : start + _CHUNK])
        if depths.max() > limits.MAX_NESTING:
            raise too_deep(source)
        depth = depths[-1]
