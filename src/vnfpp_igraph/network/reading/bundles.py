"""Parallel links: one edge stands for them all, and remembers them.

Its `parallel_links` is a JSON list, with the values in which each member differs from the others.
The edge itself is the first. A value that is later changed on the edge holds for every member.
"""

import json
from itertools import chain
from typing import Any

import igraph
import numpy as np

from ...arrays import Floats, Ints
from ...errors import counted
from ...units.quantities import as_written
from ..notes import Notes
from ..values import as_number, is_stated, letters_of, plain_heading

MEMBERS = "parallel_links"


def merge_parallel_links(
    graph: igraph.Graph, delay: Floats | None, notes: Notes, restored: int, has_bandwidths: bool
) -> None:
    """Make the graph undirected and simple. Of parallel links, the quickest remains.

    The `restored` links were merged before, and need no second note.
    """
    is_directed = graph.is_directed()
    if not is_directed and graph.is_simple():
        return
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int64).reshape(-1, 2)
    if is_directed:
        graph.to_undirected(mode="each")
        notes.warn("Ignored the direction of links.")
    is_loop = ends[:, 0] == ends[:, 1]
    pair = ends.min(axis=1) * graph.vcount() + ends.max(axis=1)
    order = np.arange(len(pair)) if delay is None else np.argsort(delay, kind="stable")
    pairs, first = np.unique(pair[order], return_index=True)
    keeper = order[first][np.searchsorted(pairs, pair)]
    dropped = (keeper != np.arange(len(pair))) & ~is_loop
    if loops := np.count_nonzero(is_loop):
        notes.warn(f"Dropped {counted(loops, 'self-loop')}.")
    if parallel := np.count_nonzero(dropped) - restored:
        least = "" if delay is None else ", with the least of their delays"
        note = f"Parallel links count as one{least}: joined {parallel:,} to others."
        # Bandwidths add up, so nothing is lost. `read_links` tells where they go unused.
        (notes.inform if has_bandwidths else notes.warn)(note)
    if dropped.any():
        # A link holds in both directions, so the way back is no second member.
        members = dropped & (ends[:, 0] == ends[keeper, 0]) if is_directed else dropped
        _remember(graph, np.flatnonzero(members), keeper)
    graph.delete_edges(np.flatnonzero(dropped | is_loop).tolist())


def restore_parallel_links(graph: igraph.Graph) -> Ints:
    """Add the remembered members as edges. Return, for every edge, the one that stood for it."""
    bundle = list(range(graph.ecount()))
    if MEMBERS not in graph.es.attributes():
        return np.array(bundle, int)
    texts = graph.es[MEMBERS]
    bundles = {edge: members for edge, text in enumerate(texts) if (members := _members(text))}
    if not bundles:
        return np.array(bundle, int)
    del graph.es[MEMBERS]
    columns = {name: graph.es[name] for name in graph.es.attributes()}
    # GML changes the names of attributes.
    spelt = {_letters(str(name)): name for name in columns} | {name: name for name in columns}
    for edge, (first, *others) in bundles.items():
        for member in others:
            bundle.append(edge)
            for column in columns.values():
                column.append(column[edge])
            for name, value in member.items():
                name_here = spelt.get(name, spelt.get(_letters(name)))
                if name_here is None and not is_stated(first.get(name)):
                    name_here = spelt[name] = name
                    columns[name] = [None] * len(bundle)
                if name_here and _same(columns[name_here][edge], first.get(name)):
                    columns[name_here][-1] = value
    graph.add_edges([graph.es[edge].tuple for edge in bundle[len(texts) :]])
    for name, column in columns.items():
        graph.es[name] = column
    return np.array(bundle, int)


def _remember(graph: igraph.Graph, members: Ints, keeper: Ints) -> None:
    bundles: dict[int, list[int]] = {}
    for edge, kept in zip(members.tolist(), keeper[members].tolist(), strict=True):
        bundles.setdefault(kept, [kept]).append(edge)
    if not bundles:
        return
    columns = {name: graph.es[name] for name in graph.es.attributes() if isinstance(name, str)}
    texts = [""] * graph.ecount()
    for kept, edges in bundles.items():
        values = {name: [_plain(column[e]) for e in edges] for name, column in columns.items()}
        differing = {name: each for name, each in values.items() if len(set(each)) > 1}
        texts[kept] = json.dumps(
            [{name: each[i] for name, each in differing.items()} for i in range(len(edges))],
            ensure_ascii=False,
        )
    graph.es[MEMBERS] = texts


def _members(text: object) -> list[dict[str, Any]]:
    try:
        members = json.loads(text) if isinstance(text, str) and text.startswith("[{") else []
    except (ValueError, RecursionError):
        return []
    return members if all(isinstance(member, dict) for member in members) else []


def _letters(name: str) -> str:
    return letters_of(plain_heading(name))


def _plain(value: Any) -> Any:
    value = as_written(value)
    value = value.item() if isinstance(value, np.generic) else value
    if not is_stated(value):
        return None
    return value if type(value) in (bool, int, float) else str(value)


def _same(one: object, other: object) -> bool:
    return as_number(_plain(one)) == as_number(_plain(other))
