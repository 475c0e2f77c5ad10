"""A VNF runs on a server that has all the labels which it requires."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags
from ..checks import checked_name
from ..errors import InputError, some_of
from ._rule import AppliedRule, Key, PlacedVnfs, Violation
from ._tables import RuleTables


def _checked_labels(value: Any, what: str) -> tuple[str, ...]:
    labels = value.split(",") if isinstance(value, str) else value
    if not isinstance(labels, Iterable):
        raise InputError(f"{what} is {labels!r}; give a list like ['gpu'].")
    each = what.removesuffix("requires") + "a label"
    return tuple(sorted({checked_name(label, each).strip().lower() for label in labels}))


class Labels(AppliedRule):
    keys = (Key("requires", "vnf", "labels", _checked_labels, ()),)

    @cached_property
    def _vnfs_by_labels(self) -> dict[Sequence[str], list[int]]:
        vnfs: dict[Sequence[str], list[int]] = {}
        for number, vnf in enumerate(self.inputs.vnfs):
            if vnf.requires:
                vnfs.setdefault(vnf.requires, []).append(number)
        return vnfs

    def _servers_with(self, labels: Sequence[str]) -> Flags:
        nowhere = np.zeros(self.network.server_count, bool)
        return np.all([self.network.labels.get(label, nowhere) for label in labels], axis=0)

    def compile(self, tables: RuleTables) -> None:
        for labels, vnfs in self._vnfs_by_labels.items():
            tables.confine(vnfs, self._servers_with(labels), f"labelled {some_of(labels)}")

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        for labels, vnfs in self._vnfs_by_labels.items():
            kinds, servers, _ = placed.copies
            wrong = np.isin(kinds, vnfs) & ~self._servers_with(labels)[servers]
            pairs = zip(kinds[wrong].tolist(), servers[wrong].tolist(), strict=True)
            for vnf, server in dict.fromkeys(pairs):
                missing = [label for label in labels if not self._servers_with([label])[server]]
                name = self.network.names[server]
                yield Violation(
                    "requires",
                    f"{self.inputs.describe(vnf)} requires {some_of(missing)}, "
                    f"which server {name!r} lacks.",
                    *self.inputs.owners_of_copies(vnf),
                    name,
                )

    def misfits(self, tables: RuleTables) -> Iterator[str]:
        for labels, vnfs in self._vnfs_by_labels.items():
            if self._servers_with(labels).any():
                continue
            for vnf in np.unique(self.inputs.pools.kind_of[vnfs]).tolist():
                yield (
                    f"{self.inputs.describe(vnf)} requires the labels {some_of(labels)}, and no "
                    "server has them all. The servers' labels are: "
                    f"{some_of(self.network.labels) or 'none'}."
                )
