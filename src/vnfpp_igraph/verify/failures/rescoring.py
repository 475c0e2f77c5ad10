"""Scores a layout after a failure, doing again only what the failure changes.

Deleting what a route does not cross leaves that route as it is. So only the routes that met the
damage are found again, and only the sources that used them look again for their nearest instance.
A failure that tells interchangeable switches apart needs a fabric of its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...model.scoring import Scorer
from ...network.fabric import NO_QUEUE, Fabric
from ...network.routing.detours import NO_ENDS, Detours, empty_cache
from ...network.routing.ecmp import new_routes
from ...problem.catalogue import NO_NODE, Catalogue
from ...problem.layout import (
    assembled,
    has_tail,
    instance_starts,
    paths_in,
    placed_columns,
    pool_copies,
    services_in,
    weights_in,
    without_instances,
)
from ...problem.problem import Problem
from .elements import NO_LINK, Damage
from .remains import FAILED, MAIN, Effect, Remains

# For the scorers of the failures that have fabrics of their own.
_MOST_BYTES_KEPT = 200_000_000
_FIRST_SLOTS, _FIRST_STEPS = 255, 2_048


class Scene(NamedTuple):
    """A failure, and what it does to a layout. Equal scenes with a `key` score alike."""

    damage: Damage
    effect: Effect
    is_gone: Flags  # by instance
    key: bytes | None  # None if the scorer must be told of the damage


class Damaged(NamedTuple):
    """A scorer that knows of a failure, and the problem whose links it numbers."""

    problem: Problem
    scorer: Scorer

    def score(self, layout: Ints, by_service: bool) -> Floats:
        starts = np.array([0, len(layout)])
        return self.scorer.score_joined(layout, starts, by_service, not has_tail(layout))[0]


class Rescorer:
    """One thread's scorer of failures, for one layout after another.

    It may score by another `catalogue`, and take nodes to be `instant` where no figure matters.
    """

    def __init__(
        self, problem: Problem, catalogue: Catalogue | None = None, instant: bool = False
    ) -> None:
        self._problem, self._is_instant = problem, instant
        self._catalogue = catalogue or problem.catalogue
        self.remains = Remains(problem)
        self._detours = Detours(problem.network, self._fabric_of(problem), problem.anycast)
        whole = self._variant(fabric=self._detours.fabric, anycast=self._detours.anycast)
        self._whole = Damaged(whole, Scorer(whole))
        self._rebuilt: dict[Damage, Damaged] = {}
        self._bytes_kept = 0

    def set_traffic(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        for damaged in (self._whole, *self._rebuilt.values()):
            damaged.scorer.set_traffic(catalogue)

    def take(self, layout: Ints) -> None:
        """Make this the layout that failures happen to."""
        problem, scorer = self._problem, self._whole.scorer
        # Nothing is resized, so the copies must not follow the stops that remain.
        rows = pool_copies(layout, problem.pools)
        self._layout = layout = assembled(paths_in(layout), weights_in(layout), rows)
        self.service = services_in(layout).astype(np.int64)
        table = problem.catalogue.services[self.service]
        instance, _, link, server = placed_columns(layout)
        self._first_stop = server[link == 0].astype(np.int64)
        self._has_sources = problem.catalogue.source_counts[self.service] > 0
        owners = [np.flatnonzero(table[end] != NO_NODE) for end in ("ingress", "egress")]
        ends = table["ingress"][owners[0]], table["egress"][owners[1]]
        self._stop = np.concatenate([server, *ends], dtype=np.intp)
        self._owner = np.concatenate([instance, *owners])
        self._is_stop = np.bincount(self._stop, minlength=problem.network.node_count) > 0
        self._none_gone = np.zeros(len(self.service), bool)

        if scorer.routes.use[0]["routes"] > 2 * (len(self._stop) + len(scorer.traffic.feeds.table)):
            empty_cache(scorer.routes)  # Each failure looks through them all.
        self._whole.score(layout, by_service=True)
        traffic = scorer.traffic
        self._is_visited = traffic.loads["visits"] > 0  # by queue
        feeds = traffic.feeds.table[: traffic.feeds.used[0]]
        starts = traffic.instances["start"][feeds["instance"]]
        self._fed = instance_starts(layout).searchsorted(starts)
        self._feed_sources = problem.catalogue.sources[feeds["source"]]
        self._feed_ends = np.column_stack([feeds["here"], self._first_stop[self._fed]])

    def scene(self, damage: Damage) -> Scene:
        effect, is_gone = self.remains.effect(damage), self._none_gone
        if effect.parts_gateways or self._is_stop[effect.outside].any():
            is_gone = self._gone(effect)
        gone = is_gone.nonzero()[0]
        is_plain = not (effect.parts_gateways or len(effect.cut_services))
        if is_plain and effect.changes_routes:
            is_plain = not (len(gone) or self._meets(damage))
        return Scene(damage, effect, is_gone, gone.tobytes() if is_plain else None)

    def survivors(self, is_gone: Flags) -> Ints:
        return without_instances(self._layout, is_gone)

    @contextmanager
    def during(self, scene: Scene) -> Iterator[Damaged]:
        damage, effect, _, key = scene
        if key is not None:
            yield self._whole
        elif effect.splits_class and effect.changes_routes:
            yield from self._on_own_fabric(damage)
        elif not effect.changes_routes:
            yield from self._with_nearest_anew(scene, np.zeros(len(self._fed), bool))
        else:
            scorer, queue_of = self._whole.scorer, self._problem.fabric.queue_of
            ends = NO_ENDS
            if damage.link != NO_LINK:
                ends = tuple(queue_of[self._problem.network.links[damage.link]].tolist())
            scorer.routes, is_detoured = self._detours.close(
                scorer.routes, queue_of[list(damage.nodes)], ends, self._feed_ends
            )
            try:
                yield from self._with_nearest_anew(scene, is_detoured)
            finally:
                scorer.routes = self._detours.reopen(scorer.routes)

    def _gone(self, effect: Effect) -> Flags:
        part = self.remains.parts(effect)
        first_part = part[self._first_stop]
        is_gone: Flags = first_part == FAILED
        is_gone[self._owner[part[self._stop] != first_part[self._owner]]] = True
        if len(rows := np.flatnonzero((first_part != MAIN) & self._has_sources & ~is_gone)):
            origin, span = part[self._problem.catalogue.sources["node"]], len(part) + 2
            wanted = self.remains.source_service * span + origin
            is_gone[rows] = ~np.isin(self.service[rows] * span + first_part[rows], wanted)
        return is_gone

    def _meets(self, damage: Damage) -> bool:
        """Tell whether traffic may cross the damage while nothing has failed."""
        fabric, is_visited = self._problem.fabric, self._is_visited
        if damage.link == NO_LINK:
            return bool(is_visited[fabric.queue_of[list(damage.nodes)]].any())
        if (queues := fabric.link_queue_of[damage.link])[0] != NO_QUEUE:
            return bool(is_visited[queues].any())
        return bool(is_visited[fabric.queue_of[self._problem.network.links[damage.link]]].all())

    def _with_nearest_anew(self, scene: Scene, is_detoured: Flags) -> Iterator[Damaged]:
        """No distance shrinks, so a source whose feeds are all as they were keeps them."""
        if not len(self._fed):
            yield self._whole
            return
        part = self.remains.parts(scene.effect)
        is_parted = part[self._feed_sources["node"]] != part[self._feed_ends[:, 1]]
        stale = self._feed_sources[is_detoured | is_parted | scene.is_gone[self._fed]]
        once = np.unique(stale["column"], return_index=True)[1]
        servers = self._first_stop[self._has_sources & ~scene.is_gone]
        with self._detours.reweighed(stale[once], servers, part):
            yield self._whole

    def _on_own_fabric(self, damage: Damage) -> Iterator[Damaged]:
        if damage in self._rebuilt:
            yield self._rebuilt[damage]
            return
        # Failed nodes stay, joined to nothing, so that all else keeps its number.
        network = self._problem.network.with_links(~self.remains.cut_links(damage))
        rest = self._variant(network=network)
        vars(rest)["fabric"] = self._fabric_of(rest)
        damaged = Damaged(rest, Scorer(rest))
        damaged.scorer.routes = new_routes(rest.fabric, _FIRST_SLOTS, _FIRST_STEPS)  # They grow.
        yield damaged
        scorer = damaged.scorer
        self._bytes_kept += 2 * _bytes_in(
            (rest.fabric, scorer.routes, scorer.traffic, network.links)
        )
        if self._bytes_kept <= _MOST_BYTES_KEPT:
            self._rebuilt[damage] = damaged

    def _variant(self, **changes: Any) -> Problem:
        problem = self._problem
        variant = replace(problem)
        shared = {"inputs": problem.inputs, "pools": problem.pools, "catalogue": self._catalogue}
        vars(variant).update(shared | changes)
        return variant

    def _fabric_of(self, problem: Problem) -> Fabric:
        fabric = problem.fabric
        if self._is_instant:
            fabric = fabric._replace(queues=fabric.queues.copy())
            fabric.node_queues["service_rate"] = np.inf
        return fabric


def _bytes_in(value: Any) -> int:
    return sum(map(_bytes_in, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)
