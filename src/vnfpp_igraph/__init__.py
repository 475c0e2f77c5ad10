"""Place chains of virtual network functions on any network.

The names here are the public interface; everything else is private. They load on first use, so
that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InputError as InputError
    from .errors import VnfppError as VnfppError
    from .io.placement import read_placement as read_placement
    from .io.placement import write_placement as write_placement
    from .io.run_folder import read_run as read_run
    from .io.services import read_services as read_services
    from .io.services import write_services as write_services
    from .io.topology import read_topology as read_topology
    from .io.topology import write_topology as write_topology
    from .model.annotation import annotate as annotate
    from .model.evaluation import Evaluation as Evaluation
    from .model.evaluation import evaluate as evaluate
    from .model.simulation import Simulation as Simulation
    from .model.simulation import simulate as simulate
    from .placement import Instance as Instance
    from .placement import Placement as Placement
    from .report.page import write_report as write_report
    from .report.plot import plot_front as plot_front
    from .search.algorithms.ibea import IBEA as IBEA
    from .search.algorithms.moead import MOEAD as MOEAD
    from .search.algorithms.nsga2 import NSGAII as NSGAII
    from .search.problem import PlacementProblem as PlacementProblem
    from .search.result import Result as Result
    from .search.solver import solve as solve
    from .services import VNF as VNF
    from .services import Service as Service
    from .study.indicators import Hypervolume as Hypervolume
    from .topology.generators import dcell as dcell
    from .topology.generators import fat_tree as fat_tree
    from .topology.generators import leaf_spine as leaf_spine
    from .workload import random_services as random_services

_NAMES_BY_MODULE = {
    "errors": ["InfeasibleError", "InputError", "VnfppError"],
    "io.placement": ["read_placement", "write_placement"],
    "io.run_folder": ["read_run"],
    "io.services": ["read_services", "write_services"],
    "io.topology": ["read_topology", "write_topology"],
    "model.annotation": ["annotate"],
    "model.evaluation": ["Evaluation", "evaluate"],
    "model.simulation": ["Simulation", "simulate"],
    "placement": ["Instance", "Placement"],
    "report.page": ["write_report"],
    "report.plot": ["plot_front"],
    "search.algorithms.ibea": ["IBEA"],
    "search.algorithms.moead": ["MOEAD"],
    "search.algorithms.nsga2": ["NSGAII"],
    "search.problem": ["PlacementProblem"],
    "search.result": ["Result"],
    "search.solver": ["solve"],
    "services": ["VNF", "Service"],
    "study.indicators": ["Hypervolume"],
    "topology.generators": ["dcell", "fat_tree", "leaf_spine"],
    "workload": ["random_services"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
