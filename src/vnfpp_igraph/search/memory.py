"""Refuses a job that cannot fit in memory, before it starts."""

from ..memory import require_memory
from ..problem.catalogue import SIZE
from .engine import Engine
from .front.archive import MAX_FRONT
from .settings import Settings

# Bytes, from the sizes of the arrays involved.
_TABLES = 150e6
_THREAD = 200e6
_PER_LINK = 150
_PER_NODE_AND_THREAD = 380
_PER_GENE_AND_THREAD = 330
_PER_PAIR_OF_MEMBERS = 200


def memory_needed(engine: Engine, settings: Settings, workers: int) -> float:
    """Estimate the bytes that the search will add to this process."""
    network, table = engine.network, engine.catalogue.services
    needed = float((table["min_instances"] * (table["length"] + 1.0)).sum())
    per_size = (table["length"] + 1.0).sum() / max(engine.catalogue.demand[:, SIZE].sum(), 1e-200)
    genes = max(needed, min(network.capacity.sum() * per_size, 400.0 * network.server_count))
    kept = min(2 * settings.population + MAX_FRONT, settings.evaluations)
    genotypes = kept * genes * (8 if settings.encoding == "placement-led" else 4)
    per_thread = (
        min(_THREAD, 30e3 * network.node_count)
        + _PER_NODE_AND_THREAD * network.node_count
        + _PER_GENE_AND_THREAD * genes
    )
    shared = (
        _TABLES + _PER_LINK * len(network.links) + _PER_PAIR_OF_MEMBERS * settings.population**2
    )
    return shared + genotypes + workers * per_thread


def check_memory(engine: Engine, settings: Settings, workers: int) -> None:
    needed = memory_needed(engine, settings, workers)
    require_memory(needed, "This search", "Lower the population, evaluations or workers")
