"""One thread's arrays for revising layouts."""

from typing import Any, NamedTuple

import numpy as np

from ....arrays import records
from ....paper.cached import new_nearby
from ....problem.room import new_room, with_positions
from ...engine import Engine
from ...replan.moves import new_homes
from ..steps.filling import MAX_WINDOW, WAITING
from ..steps.repacking import new_repacking
from ..steps.ruin import MOST_RUINED
from ..survival.carried import Carried
from ..survival.planes import with_space
from . import records as kinds
from .records import Journal, Measures, State, Unkept
from .shares import RIVAL_ROWS, WEIGHT_ROWS

SURGES_PER_STATION = 4


class Workspace(NamedTuple):
    state: State
    arrays: tuple[Any, ...]  # for the steps
    carried: Carried


def new_workspace(
    engine: Engine, measures: Measures, carried: Carried, slots: int, stations: int
) -> Workspace:
    catalogue, queues = engine.catalogue, len(engine.fabric.queues)
    instances, servers = slots // 3 + 1, len(catalogue.capacity)
    failures = with_space(carried.tables, catalogue, slots, instances)
    detours = len(failures.fabric.queues) * failures.planes["counts_links"].any()
    sizes = {
        "slots": (kinds.SLOT, slots),
        "instances": (kinds.INSTANCE_STATE, instances),
        "stations": (kinds.STATION, stations),
        "surges": (kinds.SURGE, SURGES_PER_STATION * stations * (len(failures.planes) > 0)),
        "detours": (kinds.DETOUR, detours),
        "hosts": (kinds.HOST, queues),
        "services": (kinds.SERVICE_STATE, len(catalogue.services)),
        "sources": (kinds.SOURCE_STATE, len(catalogue.sources)),
        "totals": (kinds.TOTALS, 1),
    }
    tables = {name: np.zeros(size, kind) for name, (kind, size) in sizes.items()}
    for name in ("hosts", "services", "sources", "detours"):
        tables[name]["number"] = np.arange(len(tables[name]))
    tables["hosts"]["passed"] = 1.0
    tables["hosts"]["footprint"][:servers] = catalogue.capacity @ measures.weight
    tables["hosts"]["price"][:servers] = engine.problem.tariff.per_server
    state = State(
        **tables,
        full_copies=np.zeros(len(catalogue.pools), kinds.FULL_COPY),
        counts=np.zeros(1, kinds.COUNTS),
        prices=np.zeros(1, kinds.PRICES),
        budget=records(kinds.BUDGET, 1, limit=2**62, first_price=1e-300, last_price=1e-300),
        focus=np.zeros(slots, np.int32),
        rivals=np.zeros((RIVAL_ROWS, 2 * instances), np.int32),
        rival_weights=np.zeros((WEIGHT_ROWS, instances)),
        unkept=Unkept(*(np.zeros(size, np.int32) for size in (slots, instances, stations))),
        journal=Journal(**{name: np.zeros(size, kind) for name, (kind, size) in sizes.items()}),
        memo=engine.scorer.traffic.memo,
        room=with_positions(new_room(catalogue), catalogue, 2 * slots),
        homes=new_homes(engine.problem),
        nearby=new_nearby(engine.sites, engine.orders),
        routes=engine.scorer.routes,
        catalogue=catalogue,
        fabric=engine.fabric,
        anycast=engine.problem.anycast,
        failures=failures,
        measures=measures,
    )
    arrays = (
        np.zeros(MAX_WINDOW, WAITING),
        np.zeros(MOST_RUINED, np.int32),
        new_repacking(slots, *catalogue.capacity.shape),
    )
    return Workspace(state, arrays, carried)
