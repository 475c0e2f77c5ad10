"""Which servers have each label."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..arrays import Flags


class LabelSets(Mapping[str, Flags]):
    """Makes a label's flags only when asked: in Kubernetes, every server has one of its own."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._count = len(texts)
        self._holders: dict[str, list[int]] = {}
        for server, text in enumerate(texts):
            for label in filter(None, text.split(",")):
                self._holders.setdefault(label, []).append(server)

    def __getitem__(self, label: str) -> Flags:
        flags = np.zeros(self._count, bool)
        flags[self._holders[label]] = True
        return flags

    def __iter__(self) -> Iterator[str]:
        return iter(self._holders)

    def __len__(self) -> int:
        return len(self._holders)
