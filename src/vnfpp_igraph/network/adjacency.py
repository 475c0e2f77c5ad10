"""Neighbour lists as flat arrays."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints, starts_of


class Adjacency(NamedTuple):
    """The neighbours of `node` are `neighbour[start[node] : start[node + 1]]`, in rising order."""

    start: Ints
    neighbour: Ints


def adjacency_of(node_count: int, links: Ints) -> tuple[Adjacency, Ints]:
    """Return the neighbour lists, and for each of their entries its row in `links`."""
    source, target = np.concatenate([links, links[:, ::-1]]).T
    order = np.argsort(source.astype(np.int64) * node_count + target)
    start = starts_of(np.bincount(source, minlength=node_count))
    return Adjacency(start, target[order].astype(np.int32)), order % max(len(links), 1)


def merge_links(links: Ints, group: Ints) -> tuple[Ints, Ints]:
    """Return the distinct links between groups, and each given link's row there (-1 if within)."""
    ends = np.sort(group[links].astype(np.int64), axis=1)
    between = ends[:, 0] != ends[:, 1]
    keys, rows = np.unique(ends[between, 0] * len(group) + ends[between, 1], return_inverse=True)
    row_of_link = np.full(len(links), -1)
    row_of_link[between] = rows
    return np.column_stack(np.divmod(keys, len(group))), row_of_link
