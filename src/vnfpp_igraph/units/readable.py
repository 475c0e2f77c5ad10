"""Figures as people read them: `1.25 ms`, `4.2 kW`. Files and JSON hold base units."""

import math
from dataclasses import is_dataclass
from typing import Any

from .spellings import BIT_RATE, BYTES, PACKET_RATE, SECONDS, WATTS

_Scales = list[tuple[float, str]]


def _prefixed(name: str, prefixes: str, step: float = 1e3, infix: str = "") -> _Scales:
    return [(1.0, name), *((step**n, p + infix + name) for n, p in enumerate(prefixes, 1))]


_SCALES = {
    SECONDS: [(1e-9, "ns"), (1e-6, "µs"), (1e-3, "ms"), (1.0, "s")],
    PACKET_RATE: _prefixed("pps", "kMG"),
    BIT_RATE: _prefixed("bps", "kMGT"),
    BYTES: _prefixed("B", "kMGTP"),
    WATTS: _prefixed("W", "kM"),
}
_BINARY = _prefixed("B", "KMGTP", 1024.0, "i")


def scale_for(value: float, unit: str) -> tuple[float, str]:
    """Return the size and the name of the multiple of a base unit that suits a value."""
    is_binary = unit == BYTES and value % 1024 == 0 and value % 10**6 != 0
    scales = _BINARY if is_binary else _SCALES[unit]
    rounded = abs(float(f"{value:.4g}")) if not is_binary else value
    return max((scale for scale in scales if scale[0] <= (rounded or 1)), default=scales[0])


def readable(value: float, unit: str | None, digits: int = 6) -> str:
    """Return a value with its unit and a prefix, or bare if it has none."""
    if unit is None or not math.isfinite(value):
        return f"{value:.{digits}g}"
    size, name = scale_for(value, unit)
    return f"{value / size:.{max(digits, 4)}g} {name}"


def money(amount: float) -> str:
    """Prices have no unit. Large ones are whole numbers, and never have an exponent."""
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.5g}"


def percent(share: float) -> str:
    """Return a share to about three digits, such as `171%`, `8.25%` or `0.0004%`."""
    value = 100 * share
    return f"{value:,.0f}%" if value >= 100 else f"{value:.{3 if value >= 1 else 2}g}%"


def plain_data(data: Any) -> Any:
    """Return records as dictionaries, for JSON. It has no NaN, so a missing figure is None."""
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    if isinstance(data, dict):
        return {key: plain_data(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain_data(value) for value in data]
    return plain_data(vars(data)) if is_dataclass(data) else data
