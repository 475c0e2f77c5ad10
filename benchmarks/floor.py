"""How far an evaluation of the paper's search is from its floor, and what the rest is spent on.

The floor is one pass over a placement's VNFs and the queues on their routes, which adds one number
at each. The placement is given, and so is the list of those queues.
"""

import time
import timeit
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import vnfpp_igraph as vp
from vnfpp_igraph.arrays import Floats, Ints, Records
from vnfpp_igraph.compiler.decorators import inlined, kernel
from vnfpp_igraph.model.legs import NO_LINKS, leg_follower
from vnfpp_igraph.network.fabric import Fabric
from vnfpp_igraph.network.routing.ecmp import CACHE_FULL, Routes, forget_routes, route_between
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.engine import Engine
from vnfpp_igraph.search.runner import Search
from vnfpp_igraph.search.settings import Settings
from workloads import print_header, print_row

_MOST_VISITS_PER_VNF = 100


@inlined
def _note_visit(loads: Records, visits: Ints, queue: int) -> Any:
    """The first of `visits` is how many follow."""
    visits[0] += 1
    visits[visits[0]] = queue
    return loads[queue]


_follow = leg_follower(_note_visit)


@kernel
def _list_visits(
    layout: Ints, fabric: Fabric, routes: Routes, loads: Records, visits: Ints
) -> None:
    for position in range(1, len(layout)):
        here, there = layout[position - 1], layout[position]
        if there >= 0:
            _note_visit(loads, visits, there)
        if there >= 0 and here >= 0:
            route = route_between(fabric, routes, here, there)
            if route == CACHE_FULL:
                forget_routes(routes)
                route = route_between(fabric, routes, here, there)
            _follow(fabric, routes, loads, visits, here, there, route, 0.0, 0.0, 0.0, NO_LINKS)


@kernel
def _one_pass(queues: Ints, flows: Floats, loads: Floats) -> None:
    for visit in range(len(queues)):
        loads[queues[visit]] += flows[visit]


def _floor(engine: Engine, layout: Ints) -> tuple[int, float]:
    """Return the number of visits, and the seconds of a pass over them."""
    scorer, visits = engine.scorer, np.zeros(_MOST_VISITS_PER_VNF * len(layout), np.int64)
    _list_visits(layout, scorer.fabric, scorer.routes, scorer.traffic.loads, visits)
    queues = visits[1 : 1 + visits[0]].astype(np.uint32)
    run = partial(_one_pass, queues, np.ones(len(queues)), np.zeros(len(scorer.fabric.queues)))
    return len(queues), min(timeit.repeat(run, number=1, repeat=5))


def _spending(search: Search) -> Counter[str]:
    """Run a search on this thread. Return its CPU seconds by part, and how many were scored."""
    spent: Counter[str] = Counter()

    def timed(
        part: str, call: Callable[..., Any], genes: Ints, starts: Ints, **options: Any
    ) -> Any:
        started = time.thread_time()
        result = call(genes, starts, **options)
        spent.update({part: time.thread_time() - started, f"{part} count": len(starts) - 1})
        return result

    decoder, scorer = search.engine.decoder, search.engine.scorer
    decoder.decode_joined = partial(timed, "decoding", decoder.decode_joined)
    scorer.score_joined = partial(timed, "scoring", scorer.score_joined)
    started = time.thread_time()
    search.run()
    spent["rest"] = time.thread_time() - started - spent["decoding"] - spent["scoring"]
    return spent.copy()


def print_table(cases: dict[str, dict[str, Any]]) -> None:
    print_header(
        "Topology",
        "Visits",
        "Floor (µs)",
        "Decoding (µs)",
        "Scoring (µs)",
        "Times the floor",
        "Unchanged children",
        "The algorithm (µs)",
    )
    for spec, case in cases.items():
        problem = Problem.of(vp.read_topology(spec), vp.read_services(case["services"]))
        search = Search(problem, Settings(search="paper", seed=1), workers=1)
        spent, engine = _spending(search), search.engine
        floors = [_floor(engine, engine.decode(genes)) for genes in search.snapshot.genotypes]
        visits, floor = np.mean(floors, axis=0)
        scored, evaluations = spent["scoring count"], search.progress.evaluations
        seconds = np.array([floor, spent["decoding"] / scored, spent["scoring"] / scored])
        print_row(
            f"`{spec}`",
            f"{visits:,.0f}",
            *(round(1e6 * each) for each in seconds),
            round(seconds[1:].sum() / floor),
            f"{1 - scored / evaluations:.0%}",
            round(1e6 * spent["rest"] / evaluations),
        )
