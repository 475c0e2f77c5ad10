"""VNF placement as a Platypus problem."""

import pickle
import uuid
import zlib
from collections import Counter, OrderedDict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from random import Random
from typing import Any, Unpack

import igraph
import numpy as np
import platypus

from ..arrays import Floats, Ints
from ..checks import checked_choice
from ..errors import InfeasibleError, InputError, some_of
from ..limits import MAX_INSTANCES, MAX_NUMBER
from ..model.objectives import LOSS, OBJECTIVE_COUNT, OBJECTIVES, comparable
from ..model.scoring import VIOLATION
from ..network.notes import Notes
from ..problem.catalogue import SIZE
from ..problem.layout import is_layout, layout_of, placement_of
from ..problem.options import ModelKeywords
from ..problem.placement import Placement
from ..problem.problem import Problem
from ..problem.services import Service
from ..verify.evaluation import Evaluation, Model
from .bounds import lower_bounds
from .engine import Engine
from .feasibility import broken_by, check_satisfiable
from .front.archive import non_dominated
from .front.choice import preferences_for
from .front.result import Result, checked_result
from .further_objectives import Objective, checked_objectives, names_of, values_of
from .genes import as_array, type_with_operators
from .guided.construct.construction import construct
from .guided.context import Context
from .guided.variation import GuidedMutation
from .paper_operators import KEPT_BY, genotype_like, paper_variator, uniform_genotype
from .settings import DEFAULT_STRATEGY, STRATEGIES, Settings, search_for
from .solutions import SharedRandom, new_solution

# A pool sends the problem with every job, so a process keeps the last few that it has set up.
_REMEMBERED = 4
_unpickled: "OrderedDict[str, PlacementProblem]" = OrderedDict()


class PlacementProblem(platypus.Problem):
    """Minimise latency, loss and energy, subject to one constraint that sums all broken rules.

    Any Platypus algorithm finds `generator` and `variator` by itself. With `penalised`, there is
    no constraint, and an infeasible solution is worse in each objective than any feasible one.
    A loss below 1e-9 is given as 0, so that no algorithm prefers one such loss to another.
    Further `objectives` are functions from a `Placement` to a number, and are minimised too.
    """

    def __init__(
        self,
        graph: igraph.Graph,
        services: Iterable[Service],
        *,
        encoding: str = "fls",
        strategy: str = DEFAULT_STRATEGY,
        search: str = "guided",
        penalised: bool = False,
        objectives: Iterable[Objective] = (),
        **options: Unpack[ModelKeywords],
    ) -> None:
        problem = Problem.of(graph, services, **options)
        self._set_up(
            problem,
            encoding,
            checked_choice(strategy, "strategy", STRATEGIES),
            search_for(encoding, search),
            bool(penalised),
            checked_objectives(objectives),
        )
        check_satisfiable(problem)

    @classmethod
    def _of(cls, problem: Problem, settings: Settings) -> "PlacementProblem":
        made = cls.__new__(cls)
        made._set_up(problem, settings.encoding, settings.strategy, settings.search, False)
        check_satisfiable(problem)
        return made

    def _set_up(
        self,
        problem: Problem,
        encoding: str,
        strategy: str,
        search: str,
        penalised: bool,
        further: tuple[Objective, ...] = (),
    ) -> None:
        if problem.pools.names and search != "guided":
            which = "placement-led encoding" if encoding == "placement-led" else "paper's search"
            raise InputError(
                f"The {which} cannot place pools, and the services have "
                f"{some_of(problem.pools.names, 3)}. Use the guided search with the default "
                "encoding, or leave out --pool and the key `pool`."
            )
        super().__init__(1, OBJECTIVE_COUNT + len(further), 0 if penalised else 1)
        self._further, self._notes = further, Notes("problem.solution")
        self._engine = Engine(problem, encoding, strategy)
        self._context = Context(self._engine)
        self._search, self._identity = search, uuid.uuid4().hex
        self.types[0] = type_with_operators(self)
        self.generator = platypus.RandomGenerator()
        self.variator = self._new_variator(SharedRandom())

    def evaluate(self, solution: platypus.Solution) -> None:
        genotype = self._genotype_of(solution)
        scores = self._engine.score([genotype])[0]
        violation = float(scores[VIOLATION])
        if self.nconstrs:
            solution.constraints[0] = violation
        if violation and not self.nconstrs:
            worst = np.append(self._worst_objectives, [MAX_NUMBER] * len(self._further))
            solution.objectives[:] = (worst * (1 + violation)).tolist()
        else:
            own = comparable(scores[OBJECTIVES]).tolist()
            solution.objectives[:] = own + self._further_values(genotype)

    def placement(self, solution: platypus.Solution) -> Placement:
        """Return the placement that a solution stands for."""
        return self._placement_of(self._own_genotype(solution))

    def solution(self, placement: Placement) -> platypus.Solution:
        """Return a solution, not yet evaluated, that stands for a placement.

        A VNF that cannot be where it is put goes to a server nearby, and the paper's encodings
        keep only what they can express. The first time that either happens, there is a warning.
        """
        engine = self._engine
        layout = genotype = layout_of(placement, engine.network, engine.services)
        loss = "A VNF that had no room, or broke a rule, went to a server nearby or was left out."
        if self._search == "paper":
            genotype = genotype_like(layout, engine.catalogue, engine.encoding)
            loss = f"The encoding {engine.encoding} keeps only {KEPT_BY[engine.encoding]}."
        if not self._notes.lines:
            wanted = placement_of(layout, engine.network, engine.services)
            if Counter(self._placement_of(genotype).instances) != Counter(wanted.instances):
                self._notes.warn(f"{loss} problem.placement gives what the solution stands for.")
        return new_solution(self, self.types[0].encode(genotype))

    def evaluation(self, placement: Placement, *, breakdown: bool = False) -> Evaluation:
        """Do what `vnfpp_igraph.evaluate` does, without preparing the network again."""
        return Model(self._engine.problem, self._engine.scorer).evaluate(placement, breakdown)

    def result(self, solutions: Iterable[platypus.Solution]) -> Result:
        """Return the front of some solutions, such as an algorithm's `result`, scored afresh.

        Raises `InfeasibleError` if none is feasible.
        """
        given = list(solutions) if isinstance(solutions, Iterable) else []
        if not given or not all(isinstance(each, platypus.Solution) for each in given):
            raise InputError("solutions must be one or more Platypus solutions: algorithm.result.")
        engine, genotypes = self._engine, [self._own_genotype(each).copy() for each in given]
        scores = engine.score(genotypes)
        # A subclass may have constraints of its own.
        is_refused = [each.evaluated and each.constraint_violation > 0 for each in given]
        rows = np.flatnonzero((scores[:, VIOLATION] == 0) & np.logical_not(is_refused))
        if not len(rows):
            closest = engine.decode(genotypes[scores[:, VIOLATION].argmin()])
            raise InfeasibleError(broken_by(engine, closest, "No solution is feasible."))
        further = np.array([self._further_values(genotypes[row]) for row in rows])
        stays = non_dominated(np.hstack([comparable(scores[rows, OBJECTIVES]), further]))
        return checked_result(
            engine,
            engine.problem,
            [genotypes[row] for row in rows[stays]],
            scores[rows[stays]],
            further[stays],
            bounds=lower_bounds(engine.problem),
            evaluations=len(given),
            setup_seconds=0.0,
            search_seconds=0.0,
            _settings=None,
            _preferences=preferences_for(engine.problem),
            _history=np.zeros((0, 0)),
            _further=names_of(self._further),
        )

    def _placement_of(self, genotype: Ints) -> Placement:
        engine = self._engine
        return placement_of(engine.decode(genotype), engine.network, engine.services)

    def _further_values(self, genotype: Ints) -> list[float]:
        return values_of(self._further, self._placement_of(genotype)) if self._further else []

    def _own_genotype(self, solution: platypus.Solution) -> Ints:
        theirs = getattr(solution.problem, "_engine", self._engine)
        if theirs is not self._engine and _meaning(theirs) != _meaning(self._engine):
            raise InputError("This solution is of another problem; use solution.problem.placement.")
        return self._genotype_of(solution)

    def _genotype_of(self, solution: platypus.Solution) -> Ints:
        genes = as_array(solution.variables[0]) if len(solution.variables) == 1 else None
        if not self._is_genotype(genes):
            raise InputError(
                "This solution's variable is not a genotype of this problem; "
                "make solutions with its generator and variator."
            )
        return np.require(genes, np.int32, ["C", "W"])

    def _check_adoptable(self, solution: platypus.Solution) -> None:
        """Rates, sizes and rules may differ, so long as the genes name the same things."""
        theirs = solution.problem
        if isinstance(theirs, PlacementProblem) and (
            _vocabulary(theirs._engine) != _vocabulary(self._engine)
            or (theirs._search, self._search) == ("guided", "paper")
        ):
            raise InputError(
                "The first population has a solution of another problem, whose nodes, services, "
                "encoding or search differ. Inject only solutions that agree with it in those."
            )

    def _is_genotype(self, genes: Any) -> bool:
        """Kernels trust their arrays, and these may come from a file or anyone's operator."""
        if not isinstance(genes, np.ndarray) or genes.ndim != 1 or genes.dtype.kind != "i":
            return False
        catalogue, is_tag = self._engine.catalogue, genes < 0
        items = len(catalogue.services)
        if self._engine.is_own_layout(genes):
            lengths, servers = catalogue.services["length"], len(catalogue.capacity)
            return self._search == "guided" and is_layout(
                genes, lengths, servers, len(catalogue.pools)
            )
        if self._engine.encoding == "placement-led":
            items = len(catalogue.vnfs)
            if len(genes) % 2 or not is_tag[::2].all():
                return False
        return not len(genes) or bool(
            genes.min() >= -items
            and genes.max() < len(catalogue.capacity)
            and is_tag[0]
            and not (is_tag & np.append(is_tag[1:], True)).any()
        )

    def _is_feasible(self, solution: platypus.Solution) -> bool:
        if not solution.evaluated:
            return False
        return (
            solution.constraint_violation == 0 if self.nconstrs else solution.objectives[LOSS] <= 1
        )

    def _new_genotype(self, fill: float, seed: int) -> Ints:
        if self._search == "guided":
            return construct(self._context, fill, seed)
        return uniform_genotype(self._engine.catalogue, self._engine.encoding, fill, seed)

    def _new_variator(self, random: Random) -> platypus.Variator:
        if self._search == "guided":
            return GuidedMutation(random)
        return paper_variator(self._engine.catalogue, self._engine.encoding, random)

    @cached_property
    def _worst_objectives(self) -> Floats:
        network, catalogue = self._engine.network, self._engine.catalogue
        vnfs, table = catalogue.vnfs, catalogue.services
        longest_wait = (network.queue_length / network.service_rate).max()
        hops = 2 * network.graph.eccentricity(0) + 1
        if network.weight is not None:
            hops = network.node_count
        if network.has_bandwidths:
            bits = 8 * max(service.packet_size or 0.0 for service in self._engine.services)
            longest_wait += (network.link_queue_length * bits / network.bandwidth).max()
        legs = (table["length"] + 1) * hops * (longest_wait + network.delay.max(initial=0))
        in_vnfs = np.bincount(vnfs["service"], vnfs["queue_length"] / vnfs["service_rate"])
        power = np.maximum(network.idle_power, network.active_power).sum()
        tariff, size = self._engine.problem.tariff, catalogue.demand[:, SIZE]
        # Where a VNF takes no room, its copies have no bound but that on instances.
        copies = np.minimum(network.capacity.sum() / np.maximum(size, 1e-200), MAX_INSTANCES)
        cost = tariff.per_watt * power + tariff.per_server.sum() + tariff.per_copy @ copies
        return np.array([(legs + in_vnfs).mean(), 1.0, cost or 1.0])

    @cached_property
    def _packed(self) -> bytes:
        engine = self._engine
        inputs = (replace(engine.problem), engine.encoding, engine.strategy, self._search)
        return zlib.compress(pickle.dumps((*inputs, self.nconstrs == 0, self._further)))

    def __reduce__(self) -> tuple[Any, ...]:
        _remember(self)
        return _unpickle, (type(self), self._identity, self._packed), self._callers_state()

    def _callers_state(self) -> dict[str, Any]:
        """What a subclass or its user added or may have replaced."""
        ours = {"_engine", "_context", "_packed", "_worst_objectives", "_further", "types"}
        return {name: value for name, value in vars(self).items() if name not in ours}


def _meaning(engine: Engine) -> tuple[Any, ...]:
    """What decides the placement that a genotype stands for."""
    names, route_by = list(engine.network.names), engine.problem.options.route_by
    return engine.encoding, engine.strategy, names, engine.services, route_by


def _vocabulary(engine: Engine) -> tuple[Any, ...]:
    """What a genotype's numbers refer to."""
    servers = list(engine.network.names[: engine.network.server_count])
    return engine.encoding, servers, [(s.name, len(s.vnfs)) for s in engine.services]


def _remember(problem: PlacementProblem) -> None:
    _unpickled[problem._identity] = problem
    _unpickled.move_to_end(problem._identity)
    while len(_unpickled) > _REMEMBERED:
        _unpickled.popitem(last=False)


def _unpickle(kind: type[PlacementProblem], identity: str, packed: bytes) -> PlacementProblem:
    problem = kind.__new__(kind)
    if identity not in _unpickled:
        template = PlacementProblem.__new__(PlacementProblem)
        template._set_up(*pickle.loads(zlib.decompress(packed)))
        template.__dict__.update(_identity=identity, _packed=packed)
        _remember(template)
    problem.__dict__.update(vars(_unpickled[identity]))
    return problem
