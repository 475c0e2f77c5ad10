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
from .records import (
    BUDGET,
    COUNTS,
    HOST,
    PRICES,
    SERVICE_STATE,
    SLOT,
    SOURCE_STATE,
    TOTALS,
    Journal,
    Measures,
    State,
)
from .sources import RIVAL_ROWS

_OVERFILLED_REMEMBERED = 16


class Workspace(NamedTuple):
    state: State
    arrays: tuple[Any, ...]  # for the operators


def new_workspace(engine: Engine, measures: Measures, slots: int) -> Workspace:
    catalogue, queues, services = engine.catalogue, len(engine.fabric.queues), len(engine.services)
    sources = len(catalogue.sources)
    hosts = records(HOST, queues, number=np.arange(queues), passed=1.0)
    hosts["footprint"][: len(catalogue.capacity)] = catalogue.capacity @ measures.weight
    state = State(
        slots=np.zeros(slots, SLOT),
        hosts=hosts,
        services=records(SERVICE_STATE, services, number=np.arange(services)),
        sources=records(SOURCE_STATE, sources, number=np.arange(sources)),
        totals=np.zeros(1, TOTALS),
        counts=np.zeros(1, COUNTS),
        prices=np.zeros(1, PRICES),
        budget=records(BUDGET, 1, limit=2**62, first_price=1e-300, last_price=1e-300),
        focus=np.zeros(slots, np.int32),
        unkept=np.zeros(slots, np.int32),
        rivals=np.zeros((RIVAL_ROWS, slots if sources else 0), np.int32),
        journal=Journal(
            np.zeros(slots, SLOT),
            np.zeros(queues, HOST),
            np.zeros(services, SERVICE_STATE),
            np.zeros(sources, SOURCE_STATE),
            np.zeros(1, TOTALS),
        ),
        memo=engine.scorer.traffic.memo,
        room=with_positions(new_room(catalogue), catalogue, slots),
        homes=new_homes(engine.problem),
        nearby=new_nearby(engine.sites, engine.orders),
        routes=engine.scorer.routes,
        catalogue=catalogue,
        fabric=engine.fabric,
        anycast=engine.problem.anycast,
        measures=measures,
    )
    arrays = (
        np.zeros(MAX_WINDOW, WAITING),
        np.zeros(MOST_RUINED, np.int32),
        np.zeros(_OVERFILLED_REMEMBERED, np.int32),
        new_repacking(slots, *catalogue.capacity.shape),
    )
    return Workspace(state, arrays)
