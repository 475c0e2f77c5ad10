"""The spellings of units, and their sizes in base units. docs/units.md lists them."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

SECONDS, PACKET_RATE, BIT_RATE, BYTES, WATTS, CORES = "s", "packets/s", "bit/s", "B", "W", "cores"

_LARGE = {"k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15}
_WORDS = {"kilo": 10**3, "mega": 10**6, "giga": 10**9, "tera": 10**12}
_BINARY = {f"{letter}i": 1024**power for power, letter in enumerate("KMGTPE", 1)}
_MILLI = Decimal("1e-3")
_SMALL = {"m": _MILLI, "u": _MILLI**2, "μ": _MILLI**2, "n": _MILLI**3}
_SMALL |= {"milli": _MILLI, "micro": _MILLI**2, "nano": _MILLI**3}
# Nobody means thousandths of a bit or of a packet, so `mbps` and `mpps` are millions.
_ANY_CASE = _LARGE | _WORDS | {letter.lower(): size for letter, size in _LARGE.items()}
_PER_SECOND = "(?:ps|/s|/sec|/second|persecond)"
_BITS, _BYTES = "(?:b|(?i:bits?))", "(?:B|(?i:bytes?|octets?))"

# A pattern, the prefixes that it may have, its size and its base unit.
_UNITS: list[tuple[str, dict, Decimal | int, str]] = [
    ("s|secs?|seconds?", _SMALL, 1, SECONDS),
    ("mins?|minutes?", {}, 60, SECONDS),
    (f"(?i:(?:p|pkts?|packets?){_PER_SECOND})|/s", _ANY_CASE, 1, PACKET_RATE),
    (_BITS + _PER_SECOND, _ANY_CASE | _BINARY, 1, BIT_RATE),
    ("GbE|GE|GigE", {}, 10**9, BIT_RATE),
    (_BYTES + _PER_SECOND, _LARGE | _WORDS | _BINARY, 8, BIT_RATE),
    (_BYTES, _LARGE | _WORDS | _BINARY, 1, BYTES),
    ("(?i:bits?)", _ANY_CASE | _BINARY, Decimal("0.125"), BYTES),
    ("(?i:w|watts?)", {"m": _MILLI, "k": 10**3, "K": 10**3, "kilo": 10**3, "M": 10**6}, 1, WATTS),
    ("(?i:v?cores?|v?cpus?)", {"m": _MILLI, "milli": _MILLI}, 1, CORES),
]


@lru_cache(maxsize=1024)
def meaning_of(spelling: str, implied: str | None = None) -> tuple[Decimal, str | None] | None:
    """Return a unit's size and its base unit, or None if it is unknown or could mean two things.

    A prefix by itself is of the unit `implied`.
    """
    # This also turns the micro sign into the Greek letter.
    text = "".join(unicodedata.normalize("NFKC", spelling).split())
    if text in _BINARY:
        return Decimal(_BINARY[text]), BYTES
    if text in _LARGE:
        return None if implied == SECONDS else (Decimal(_LARGE[text]), implied)
    if text in ("m", "u", "n"):
        return None if implied else (_SMALL[text], None)
    if bits := re.fullmatch("([KMGT])(?:b|bits?)", text):
        count = Decimal(_LARGE[bits[1]])
        return (count, BIT_RATE) if implied == BIT_RATE else (count / 8, BYTES)
    if len(text) > 4 and text[1:].islower() and text.lower().startswith((*_WORDS, "mi", "sec")):
        text = text.lower()
    for pattern, prefixes, size, unit in _UNITS:
        for prefix, multiple in {"": 1, **prefixes}.items():
            if text.startswith(prefix) and re.fullmatch(pattern, text[len(prefix) :]):
                return Decimal(size) * multiple, unit
    return None
