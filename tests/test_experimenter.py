"""`PlacementProblem` is an ordinary Platypus problem."""

import io
import multiprocessing
import pickle
import random

import numpy as np
import platypus
import pytest

import vnfpp_igraph as vp

GRAPH = vp.fat_tree(4)
SERVICES = vp.random_services(GRAPH, seed=1)
FORMS = [("fls", "paper"), ("vls", "paper"), ("placement-led", "paper")]
FORMS += [("fls", "guided"), ("vls", "guided")]
SMALL = {"population_size": 12}
LATTICE = {"weight_generator": platypus.normal_boundary_weights, "divisions_outer": 3}
ALGORITHMS = [
    (platypus.NSGAII, SMALL, "stock NSGA-II"),
    (platypus.MOEAD, LATTICE, "stock MOEA/D"),
    *((kind, SMALL) for kind in (vp.NSGAII, vp.IBEA, vp.MOEAD)),
]


@pytest.fixture(params=FORMS, ids="-".join)
def form(request):
    return dict(zip(("encoding", "search"), request.param, strict=True))


@pytest.fixture
def problem(form):
    return vp.PlacementProblem(GRAPH, SERVICES, **form)


@pytest.fixture(scope="module", params=["fork", "spawn"])
def pool(request):
    if request.param not in multiprocessing.get_all_start_methods():
        pytest.skip(f"This system cannot {request.param}.")
    earlier = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(request.param, force=True)
    with platypus.ProcessPoolEvaluator(2) as evaluator:
        multiprocessing.set_start_method(earlier, force=True)
        yield evaluator


def objectives(solutions):
    return tuple(tuple(solution.objectives[:]) for solution in solutions)


def runs_of(results):
    return [run for problems in results.values() for runs in problems.values() for run in runs]


def holding(problem, genes):
    solution = platypus.Solution(problem)
    solution.variables[0] = genes
    solution.evaluate()
    return solution


def check_scores(problem, solutions):
    feasible = [solution for solution in solutions if solution.feasible]
    assert feasible
    for solution in feasible[:3]:
        scored = vp.evaluate(GRAPH, SERVICES, problem.placement(solution))
        assert scored.feasible
        assert solution.objectives[:] == pytest.approx([scored.latency, scored.loss, scored.energy])


def check_experiment(problem, evaluator):
    results = platypus.experiment(ALGORITHMS, [problem], seeds=3, nfe=36, evaluator=evaluator)
    for problems in results.values():
        runs = problems["PlacementProblem"]
        assert len(set(map(objectives, runs))) == 3
        check_scores(problem, runs[0])
    box = {"minimum": [0, 0, 0], "maximum": [50, 1, 2000]}
    volumes = platypus.calculate(results, vp.Hypervolume(**box), evaluator=evaluator)
    assert all(0 < volume < 1 for volume in volumes["IBEA"]["PlacementProblem"]["Hypervolume"])
    stock = platypus.calculate(results, platypus.Hypervolume(**box), evaluator=evaluator)
    platypus.display(stock, ndigits=3, file=(text := io.StringIO()))
    assert text.getvalue().count("Hypervolume: [0.") == len(ALGORITHMS)


def test_experiment_runs_serially(problem):
    check_experiment(problem, None)


def test_experiment_runs_in_a_pool_with_a_different_run_for_each_seed(problem, pool):
    check_experiment(problem, pool)


@pytest.mark.parametrize("kind", [platypus.NSGAII, vp.IBEA, vp.MOEAD])
def test_an_algorithm_gives_the_same_result_with_a_pool(problem, pool, kind):
    def result(evaluator):
        random.seed(5)
        algorithm = kind(problem, evaluator=evaluator, **SMALL)
        algorithm.run(36)
        return algorithm.result

    pooled = result(pool)
    assert objectives(pooled) == objectives(result(None))
    check_scores(problem, pooled)


def test_random_seed_repeats_a_serial_experiment(problem):
    def outcome(seed):
        random.seed(seed)
        return list(map(objectives, runs_of(platypus.experiment(ALGORITHMS, [problem], 1, 36))))

    assert outcome(1) == outcome(1) != outcome(2)


@pytest.mark.parametrize("algorithm", ["nsga2", "ibea", "moead"])
def test_solve_leaves_the_callers_random_state_alone(form, algorithm):
    def states():
        return random.getstate(), pickle.dumps(np.random.get_state())

    before = states()
    vp.solve(GRAPH, SERVICES, algorithm=algorithm, evaluations=36, population=12, seed=1, **form)
    assert states() == before


def test_random_genotypes_span_the_fill_levels(form):
    services = vp.random_services(GRAPH, load=0.2, seed=1)
    problem = vp.PlacementProblem(GRAPH, services, **form)
    random.seed(1)
    drawn = [problem.placement(problem.generator.generate(problem)) for _ in range(40)]
    counts = [len(placement.instances) for placement in drawn]
    assert min(counts) <= 1.5 * len(services) < 3 * len(services) <= max(counts)


def test_a_used_problem_pickles_small(form):
    graph = vp.fat_tree(12)
    problem = vp.PlacementProblem(graph, vp.random_services(graph, seed=1), **form)
    solution = problem.generator.generate(problem)
    solution.evaluate()
    assert len(pickle.dumps(problem)) < 30_000
    copy = pickle.loads(pickle.dumps(problem))
    assert holding(copy, solution.variables[0]).objectives == solution.objectives


@pytest.mark.parametrize(
    ("kind", "options"), [(platypus.NSGAIII, {"divisions_outer": 4}), (platypus.SPEA2, SMALL)]
)
def test_stock_algorithms_solve_the_penalised_form(form, kind, options):
    problem = vp.PlacementProblem(GRAPH, SERVICES, penalised=True, **form)
    random.seed(1)
    algorithm = kind(problem, **options)
    algorithm.run(120)
    assert problem.nconstrs == 0
    check_scores(problem, platypus.nondominated(algorithm.result))


def test_the_penalty_is_finite_and_worse_than_anything_feasible(form):
    problem = vp.PlacementProblem(GRAPH, SERVICES, penalised=True, **form)
    random.seed(1)
    drawn = [holding(problem, problem.types[0].rand()) for _ in range(20)]
    feasible = [s for s in drawn if vp.evaluate(GRAPH, SERVICES, problem.placement(s)).feasible]
    empty = holding(problem, np.zeros(0, np.int32))
    assert np.isfinite(empty.objectives[:]).all()
    assert (np.array(objectives(feasible)) < empty.objectives[:]).all()
    assert vp.Hypervolume([*drawn, empty]).maximum == np.max(objectives(feasible), axis=0).tolist()
    assert vp.Hypervolume(minimum=[0] * 3, maximum=[1e12] * 3)([empty]) == 0


def test_an_infeasible_solution_has_finite_objectives(problem):
    empty = holding(problem, np.zeros(0, np.int32))
    assert empty.constraint_violation == len(SERVICES)
    assert np.isfinite(empty.objectives[:]).all()


@pytest.mark.parametrize("genes", [[-1, 0], np.array([0.5]), np.array([-1, 10**6]), None])
def test_a_foreign_genotype_is_refused(problem, genes):
    with pytest.raises(vp.InputError, match="not a genotype"):
        holding(problem, genes)
