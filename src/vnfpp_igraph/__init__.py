"""Place chains of virtual network functions on any network.

The names here are the public interface; everything else is private. They load on first use, so
that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from .errors import InfeasibleError as InfeasibleError
    from .errors import InputError as InputError
    from .errors import VnfppError as VnfppError
    from .formats.placement import read_placement as read_placement
    from .formats.placement import write_placement as write_placement
    from .formats.service_files.services import read_services as read_services
    from .formats.service_files.services import write_services as write_services
    from .formats.topologies.topology import read_topology as read_topology
    from .formats.topologies.topology import write_topology as write_topology
    from .network.generators import dcell as dcell
    from .network.generators import fat_tree as fat_tree
    from .network.generators import leaf_spine as leaf_spine
    from .plans.plan import Plan as Plan
    from .plans.plan import plan as plan
    from .problem.placement import Instance as Instance
    from .problem.placement import Placement as Placement
    from .problem.placement import PoolCopies as PoolCopies
    from .problem.services import VNF as VNF
    from .problem.services import Service as Service
    from .problem.workload import random_services as random_services
    from .report.page import write_report as write_report
    from .report.plot import plot_front as plot_front
    from .rules._own.rule import Rule as Rule
    from .runs.run_folder import read_run as read_run
    from .search.algorithms.ibea import IBEA as IBEA
    from .search.algorithms.moead import MOEAD as MOEAD
    from .search.algorithms.nsga2 import NSGAII as NSGAII
    from .search.front.result import Result as Result
    from .search.problem import PlacementProblem as PlacementProblem
    from .search.solver import solve as solve
    from .study.indicators import Hypervolume as Hypervolume
    from .verify.annotation import annotate as annotate
    from .verify.evaluation import Evaluation as Evaluation
    from .verify.evaluation import evaluate as evaluate
    from .verify.failures.review import Failure as Failure
    from .verify.failures.review import failures as failures
    from .verify.headroom import Headroom as Headroom
    from .verify.headroom import headroom as headroom
    from .verify.simulator.simulation import Simulation as Simulation
    from .verify.simulator.simulation import simulate as simulate

_NAMES_BY_MODULE = {
    "errors": ["InfeasibleError", "InputError", "VnfppError"],
    "formats.placement": ["read_placement", "write_placement"],
    "rules._own.rule": ["Rule"],
    "runs.run_folder": ["read_run"],
    "formats.service_files.services": ["read_services", "write_services"],
    "formats.topologies.topology": ["read_topology", "write_topology"],
    "verify.annotation": ["annotate"],
    "verify.evaluation": ["Evaluation", "evaluate"],
    "verify.failures.review": ["Failure", "failures"],
    "verify.headroom": ["Headroom", "headroom"],
    "plans.plan": ["Plan", "plan"],
    "verify.simulator.simulation": ["Simulation", "simulate"],
    "problem.placement": ["Instance", "Placement", "PoolCopies"],
    "report.page": ["write_report"],
    "report.plot": ["plot_front"],
    "search.algorithms.ibea": ["IBEA"],
    "search.algorithms.moead": ["MOEAD"],
    "search.algorithms.nsga2": ["NSGAII"],
    "search.problem": ["PlacementProblem"],
    "search.front.result": ["Result"],
    "search.solver": ["solve"],
    "problem.services": ["VNF", "Service"],
    "study.indicators": ["Hypervolume"],
    "network.generators": ["dcell", "fat_tree", "leaf_spine"],
    "problem.workload": ["random_services"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
