"""The errors that users meet. Each message says what is wrong, where, and what to do."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, SupportsInt

_PADDING = re.compile(r"(?<!\d)0+(?=\d)")


class VnfppError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(VnfppError, ValueError):
    """A file, graph, service, placement or option is wrong."""


class ServiceKey(NamedTuple):
    """One value of a service, or of its `vnf`. `part` is one of several sources or sizes."""

    service: str
    key: str
    part: str = ""
    vnf: str | None = None


class MismatchError(InputError):
    """Services or a placement do not match the other inputs. The caller knows their file."""

    key: ServiceKey | None = None


@contextmanager
def concerning(service: str, key: str, part: str = "", vnf: str | None = None) -> Iterator[None]:
    """Mark a mismatch with the value at fault, so that the caller can find its line."""
    try:
        yield
    except MismatchError as error:
        error.key = ServiceKey(service, key, part, vnf)
        raise


class InfeasibleError(VnfppError):
    """No placement exists, or the search found none."""


class ConvergenceError(VnfppError):
    """The traffic rates of a placement did not settle, so it has no score."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ` Did you mean 'x'?` for the known word closest to `word`, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    word = word.lower()[:200]
    # By likeness alone, `host1` is as near to `host10` as to `host01`.
    close = [name for name in by_lower_case if _PADDING.sub("", name) == _PADDING.sub("", word)]
    close = close or difflib.get_close_matches(word, by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""


def some_of(names: Iterable[object], most: int = 8) -> str:
    """List the first few names, and count the rest."""
    listed = list(names)
    shown = ", ".join(repr(name) for name in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def counted(count: SupportsInt, noun: str) -> str:
    """Return `1 link` or `1,200 links`."""
    plural = noun + ("es" if noun.endswith("ch") else "s")
    return f"{int(count):,} {noun if count == 1 else plural}"
