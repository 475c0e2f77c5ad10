"""Huge pages, which Kubernetes counts in bytes and hands out whole."""

import math
import re

_HUGE_PAGES = re.compile(r"hugepages-([1-9]\d{0,8})([kmg])i")
_SUFFIXES = [(2**30, "Gi"), (10**9, "G"), (2**20, "Mi"), (10**6, "M"), (2**10, "Ki"), (1, "")]


def page_size(resource: str) -> int | None:
    """In bytes, for a resource such as `hugepages-2mi`."""
    match = _HUGE_PAGES.fullmatch(resource)
    return int(match[1]) << 10 * ("kmg".index(match[2]) + 1) if match else None


def page_fault(resource: str, amount: float) -> str | None:
    """Say what is wrong with so many bytes of a resource, if Kubernetes would refuse them."""
    if not (page := page_size(resource)) or not round(amount) % page:
        return None
    return (
        f"{bytes_text(amount)} of {resource!r} is no whole number of pages. "
        f"Write {bytes_text(math.ceil(amount / page) * page)!r}."
    )


def bytes_text(amount: float) -> str:
    """As Kubernetes writes them."""
    count = round(amount)
    size, suffix = next(pair for pair in _SUFFIXES if count % pair[0] == 0)
    return f"{count // size}{suffix}" if count else "0"
