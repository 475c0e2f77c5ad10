"""Checks on single values given by a caller."""

import os
from numbers import Real
from typing import Any

from .errors import InputError, suggestion
from .limits import MAX_NUMBER, MIN_RATE

# A link or a VNF may be oversubscribed on purpose, but 87 is a slip for 87%.
MOST_SHARE = 10.0


def _is_number(value: Any) -> bool:
    # The first test is only a shortcut: a large workload checks millions of numbers.
    return type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool))


def checked_number(value: Any, what: str, least: float = 0.0, most: float = MAX_NUMBER) -> float:
    """Return `value` as a float, or raise an error that names `what`."""
    if _is_number(value) and least <= value <= most:
        return float(value)
    if most < MAX_NUMBER or (_is_number(value) and value > most):
        wanted = f"a number from {least:g} to {most:g}"
    else:
        wanted = "a positive number" if 0 < least < 1e-9 else f"a number of at least {least:g}"
    raise InputError(f"{what} is {value!r}; give {wanted}.")


def as_fraction(value: Any) -> Any:
    """Read `0.8` or `80%`. Anything else is left for the caller's check to refuse."""
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    try:
        return float(text[:-1].rstrip() + "e-2" if text.endswith("%") else text)
    except ValueError:
        return value


def checked_share(value: Any, what: str, whole: str = "the capacity") -> float:
    share = as_fraction(value)
    if isinstance(share, int | float) and MOST_SHARE < share <= 100:
        raise InputError(
            f"{what} is {share:g}, which is {share:g} times {whole}. "
            f"Write {share:g}% or {share / 100:g}."
        )
    return checked_number(share, what, MIN_RATE, MOST_SHARE)


def checked_count(value: Any, what: str, least: int = 1, most: int = 2**63 - 1) -> int:
    """Return `value` as an int, or raise an error that names `what`."""
    if _is_number(value) and least <= value <= most and int(value) == value:
        return int(value)
    bounds = f"of at least {least}" if most == 2**63 - 1 else f"from {least} to {most:,}"
    raise InputError(f"{what} is {value!r}; give a whole number {bounds}.")


def checked_choice(value: str, what: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(
            f"Unknown {what} {value!r}.{suggestion(str(value), choices)} "
            f"Choose from {', '.join(choices)}."
        )
    return value


def checked_switch(value: Any, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} is {value!r}; give True or False.")
    return bool(value)


def checked_name(value: Any, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} is {value!r}; give a non-empty string.")
    return str(value)


def checked_node_name(value: Any, what: str) -> str:
    """A whole number counts, as it names the nodes of many graphs."""
    is_whole = _is_number(value) and abs(value) < MAX_NUMBER and int(value) == value
    return str(int(value)) if is_whole else checked_name(value, what)


def worker_count(workers: int | None) -> int:
    """Return the given number of workers, or that of the cores which this process may use."""
    if workers is not None:
        return checked_count(workers, "workers", most=1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
