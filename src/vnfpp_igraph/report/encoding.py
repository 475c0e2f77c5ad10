"""How names and figures are kept short in the page."""

from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from ..arrays import Floats, Ints
from ..formats.text_safety import terminal_text
from ..network.reading.attributes import abridged

JSON_OPTIONS: dict[str, Any] = {"separators": (",", ":"), "allow_nan": False}
_LONGEST_SENTENCES = 800
# Smaller figures show as negligible, and their digits would only take room.
_LEAST_FIGURE = 1e-60


def name_text(name: str) -> str:
    return terminal_text(abridged(name))


def sentences(text: str) -> str:
    return terminal_text(text[:_LONGEST_SENTENCES] + "…" * (len(text) > _LONGEST_SENTENCES))


def rounded(data: Any) -> Any:
    """Return nested figures to the four digits that the page shows, and None for NaN."""
    if isinstance(data, float):
        return None if data != data else float(f"{data:.4g}") if abs(data) > _LEAST_FIGURE else 0
    return [rounded(each) for each in data] if isinstance(data, list | tuple) else data


def rows_of(numbers: Ints, *columns: Any) -> list[list[Any]]:
    """Return each number with its value in each column."""
    cells = zip(numbers.tolist(), *(column[numbers].tolist() for column in columns), strict=True)
    return [rounded(row) for row in cells]


def largest(values: Floats, count: int) -> Ints:
    """Return the places of the largest values that are numbers."""
    places = np.flatnonzero(~np.isnan(values))
    if 0 < count < len(places):
        places = places[values[places] >= np.partition(values[places], -count)[-count]]
    return places[np.argsort(-values[places], kind="stable")[:count]]


def packed(states: Ints) -> str:
    """Put two states below 8 in a character, from "?" to "~". network.js unpacks them."""
    high, low = np.append(states, [0] * (len(states) % 2)).reshape(-1, 2).T
    return (ord("?") + 8 * high + low).astype(np.uint8).tobytes().decode()


def size_in_page(data: Any) -> int:
    return len(htmlsafe_json_dumps(data, **JSON_OPTIONS))
