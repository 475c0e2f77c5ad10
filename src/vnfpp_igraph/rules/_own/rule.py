"""The class that users subclass."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike, NDArray

from ...errors import InputError

Columns = Mapping[str, NDArray[Any]]


class Rule:
    """A rule of your own. Subclass it, override any of its methods, and pass `rules=[YourRule()]`.

    A `mask`, `capacity` or `counter` steers the search, and needs no `check`. Each is asked once
    for a problem, with two mappings of arrays. `vnfs` has `service`, `name`, `position` (from 0)
    and `size`, for each VNF of each chain. `servers` has `name`, `capacity`, `labels` (sets) and
    the other attributes of the servers.
    """

    @property
    def name(self) -> str:
        """What violations and errors call it. A subclass may set another."""
        return type(self).__name__

    def mask(self, vnfs: Columns, servers: Columns) -> ArrayLike | None:
        """Where each VNF may run: booleans, a row for each VNF and a column for each server."""
        return None

    def capacity(self, vnfs: Columns, servers: Columns) -> tuple[ArrayLike, ArrayLike] | None:
        """A further resource: what a copy of each VNF takes, and what each server has."""
        return None

    def counter(self, vnfs: Columns, servers: Columns) -> Mapping[str, Any] | None:
        """In each `domain`, the `vnfs` of a `group` have at most `limit` different `owner`s.

        Those five keys are all optional; docs/library.md has their values.
        """
        return None

    def check(self, placement: Any) -> Iterable[str]:
        """A sentence for each way in which a `Placement` breaks the rule. Threads may share it."""
        return ()


def checked_rules(rules: Any, what: str) -> tuple[Rule, ...]:
    listed = tuple(rules) if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
    for rule in listed:
        if isinstance(rule, type) and issubclass(rule, Rule):
            raise InputError(f"{what} has the class {rule.__name__}; give {rule.__name__}().")
        if not isinstance(rule, Rule):
            raise InputError(f"{what} has {rule!r}; give a list of objects of subclasses of Rule.")
        if not any(overrides(rule, method) for method in ("mask", "capacity", "counter", "check")):
            raise InputError(
                f"The rule {rule.name!r} says nothing. Give it a method called mask, capacity, "
                "counter or check."
            )
    return tuple(listed)


def overrides(rule: Rule, method: str) -> bool:
    return getattr(getattr(rule, method), "__func__", None) is not getattr(Rule, method)
