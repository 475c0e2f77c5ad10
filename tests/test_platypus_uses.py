"""What Platypus's documentation and examples do works with our classes, or says why it cannot."""

import copy
import gc
import random
import weakref
from dataclasses import replace

import numpy as np
import platypus
import pytest

import vnfpp_igraph as vp

GRAPH = vp.fat_tree(4)
SERVICES = vp.random_services(GRAPH, seed=1)
BUSIER = [replace(service, arrival_rate=2 * service.arrival_rate) for service in SERVICES]
OURS = [vp.NSGAII, vp.IBEA, vp.MOEAD]


@pytest.fixture(params=["guided", "paper"])
def search(request):
    return request.param


@pytest.fixture
def problem(search):
    return vp.PlacementProblem(GRAPH, SERVICES, search=search)


def finished(kind, problem, evaluations=36, callback=None, **options):
    random.seed(1)
    algorithm = kind(problem, **{"population_size": 12, **options})
    algorithm.run(evaluations, callback)
    return algorithm


def objectives(solutions):
    return [solution.objectives[:] for solution in solutions]


def assert_scored_on(services, solutions):
    feasible = [solution for solution in solutions if solution.feasible]
    assert feasible
    for solution in feasible[:3]:
        scored = vp.evaluate(GRAPH, services, solution.problem.placement(solution))
        assert solution.objectives[:] == pytest.approx([scored.latency, scored.loss, scored.energy])


@pytest.mark.parametrize("kind", OURS)
def test_a_state_saved_in_a_callback_carries_on_as_the_run_would(kind, problem, tmp_path):
    finished(kind, problem, 12, lambda running: platypus.save_state(tmp_path / "state", running))
    loaded = platypus.load_state(tmp_path / "state")
    for _ in range(2):
        loaded.step()
    unbroken = finished(kind, problem, platypus.MaxEvaluations(loaded.nfe))
    assert loaded.nfe >= 36 and objectives(loaded.result) == objectives(unbroken.result)


@pytest.mark.parametrize("kind", OURS)
def test_a_callback_can_evaluate_its_own_solutions_in_the_last_generation(kind):
    def probe(algorithm):
        solutions = [platypus.RandomGenerator().generate(algorithm.problem)]
        algorithm.evaluate_all(solutions)
        assert solutions[0].evaluated

    assert finished(kind, platypus.DTLZ2(), 30, probe).nfe == 31


@pytest.mark.parametrize("penalised", [False, True])
def test_saved_objectives_have_the_same_hypervolume(penalised, tmp_path):
    problem = vp.PlacementProblem(GRAPH, SERVICES, penalised=penalised)
    result = finished(vp.NSGAII, problem).result
    platypus.save_objectives(tmp_path / "set", result)
    loaded = platypus.load_objectives(tmp_path / "set", problem)
    assert vp.Hypervolume(loaded)(loaded) == vp.Hypervolume(result)(result) > 0
    with pytest.raises(vp.InputError, match="no objectives yet"):
        vp.Hypervolume(loaded)([problem.generator.generate(problem)])


@pytest.mark.parametrize("kind", [platypus.NSGAII, vp.NSGAII])
def test_solutions_come_back_from_json_and_breed(kind, problem, tmp_path):
    algorithm = finished(kind, problem)
    for saved, given in ((algorithm, None), (algorithm.result, problem)):
        platypus.save_json(tmp_path / "set", saved)
        loaded = platypus.load_json(tmp_path / "set", given)
        assert objectives(loaded) == objectives(algorithm.result)
        assert problem.placement(loaded[-1]) == problem.placement(algorithm.result[-1])
    again = finished(kind, problem, generator=platypus.InjectedPopulation(loaded))
    assert_scored_on(SERVICES, again.result)


def test_the_extension_that_saves_results_works(problem, tmp_path):
    algorithm = vp.IBEA(problem, population_size=12)
    algorithm.add_extension(platypus.SaveResultsExtension(str(tmp_path / "{nfe}.json"), 12))
    algorithm.run(24)
    assert objectives(platypus.load_json(tmp_path / "24.json")) == objectives(algorithm.result)


def test_variables_can_be_compared_and_are_still_arrays(problem):
    solutions = platypus.unique(finished(vp.NSGAII, problem).result)
    first, twin = solutions[0], copy.deepcopy(solutions[0])
    assert [s.variables == twin.variables for s in solutions].count(True) == 1
    assert platypus.unique([*solutions, twin], key=platypus.variables_key) == solutions
    genes = first.variables[0]
    assert (genes == genes[0]).sum() == genes.tolist().count(genes[0])
    assert type(genes + 1) is np.ndarray


@pytest.mark.parametrize("kind", OURS)
def test_an_injected_population_is_scored_on_the_new_problem(kind, problem, search, tmp_path):
    earlier = finished(vp.NSGAII, problem).result
    busier = vp.PlacementProblem(GRAPH, BUSIER, search=search)
    platypus.save_json(tmp_path / "set", earlier)
    for solutions in (earlier, platypus.load_json(tmp_path / "set", busier)):
        algorithm = finished(kind, busier, 12, generator=platypus.InjectedPopulation(solutions))
        assert {s.variables[0] for s in algorithm.result} == {s.variables[0] for s in earlier}
        assert_scored_on(BUSIER, algorithm.result)
        algorithm.run(12)
        assert all(solution.problem is busier for solution in algorithm.result)


@pytest.mark.parametrize(
    "make",
    [
        lambda: vp.PlacementProblem(vp.fat_tree(6), SERVICES),
        lambda: vp.PlacementProblem(GRAPH, SERVICES[::-1]),
        lambda: vp.PlacementProblem(GRAPH, SERVICES, encoding="placement-led", search="paper"),
        lambda: vp.PlacementProblem(GRAPH, SERVICES, search="paper"),
        platypus.DTLZ2,
    ],
)
def test_a_population_that_means_something_else_is_refused(make):
    earlier = finished(vp.NSGAII, vp.PlacementProblem(GRAPH, SERVICES), 12).result
    with pytest.raises(vp.InputError, match="Inject only"):
        finished(vp.NSGAII, make(), generator=platypus.InjectedPopulation(earlier))


@pytest.mark.parametrize("kind", [platypus.NSGAII, platypus.PAES])
def test_stock_algorithms_never_go_on_with_an_injected_problem(kind, problem, search, tmp_path):
    def started(services):
        target = vp.PlacementProblem(GRAPH, services, search=search)
        options = {} if kind is platypus.PAES else {"population_size": 12}
        algorithm = kind(target, generator=platypus.InjectedPopulation(earlier), **options)
        algorithm.step()
        platypus.save_state(tmp_path / "state", algorithm)
        return algorithm, platypus.load_state(tmp_path / "state")

    earlier = finished(vp.NSGAII, problem).result
    for algorithm in started(BUSIER):
        with pytest.raises(vp.InputError, match="scored on another problem"):
            algorithm.step()
    for algorithm in started(SERVICES):
        algorithm.run(24)
        assert_scored_on(SERVICES, algorithm.result)


def test_platypus_does_not_keep_a_problem_alive():
    problem = weakref.ref(finished(platypus.NSGAII, vp.PlacementProblem(GRAPH, SERVICES)).problem)
    gc.collect()
    assert problem() is None


def test_moead_gives_a_weight_generator_its_keywords():
    def weights(nobjs, population_size, power=1):
        return [[(i / population_size) ** power, 1.0] for i in range(population_size)]

    for options, power in (({}, 1), ({"power": 2}, 2)):
        algorithm = finished(vp.MOEAD, platypus.DTLZ2(), weight_generator=weights, **options)
        assert algorithm.weights == weights(2, 12, power)
    with pytest.raises(vp.InputError, match="divisions_outer"):
        vp.MOEAD(platypus.DTLZ2(), weight_generator=platypus.normal_boundary_weights)
    with pytest.raises(vp.InputError, match="lists of 3 weights"):
        finished(vp.MOEAD, platypus.DTLZ2(3), weight_generator=weights)


def test_moead_takes_another_scalarizing_function():
    def outcome(function):
        return objectives(
            finished(vp.MOEAD, platypus.ZDT1(), 120, scalarizing_function=function).result
        )

    by_hand = outcome(lambda *arguments: platypus.chebyshev(*arguments))
    assert by_hand == outcome(platypus.chebyshev) != outcome(platypus.pbi)


def test_moead_lowers_the_utility_of_each_subproblem_that_stalls(problem):
    algorithm = finished(vp.MOEAD, problem, 12, update_utility=1)
    stalled = []
    for _ in range(4):
        before, utilities = list(algorithm.population), list(algorithm.utilities)
        algorithm.step()
        stalled += [
            algorithm.utilities[index] / utilities[index]
            for index, solution in enumerate(algorithm.population)
            if solution is before[index]
        ]
    assert stalled and stalled == pytest.approx([0.95] * len(stalled))
    assert_scored_on(SERVICES, algorithm.result)


def test_ibea_follows_a_given_comparator_and_kappa():
    for options in (
        {"fitness_comparator": platypus.AttributeDominance(platypus.fitness_key, True)},
        {"fitness_evaluator": platypus.HypervolumeFitnessEvaluator(kappa=0.5)},
    ):
        ours, stock = (finished(k, platypus.DTLZ2(), **options) for k in (vp.IBEA, platypus.IBEA))
        assert objectives(ours.result) == objectives(stock.result)


def test_arguments_can_be_given_by_position():
    generator, selector = platypus.RandomGenerator(), platypus.TournamentSelector(3)
    assert vp.NSGAII(platypus.DTLZ2(), 12, generator, selector).selector is selector
    assert vp.IBEA(platypus.DTLZ2(), 12, generator).generator is generator


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (platypus.PAES, {}),
        (platypus.PESA2, {"population_size": 12}),
        (platypus.EpsMOEA, {"population_size": 12, "epsilons": [0.1, 0.01, 10]}),
        (platypus.EpsNSGAII, {"population_size": 12, "epsilons": [0.1, 0.01, 10]}),
        (vp.NSGAII, {"population_size": 12, "archive": platypus.Archive}),
    ],
)
def test_algorithms_with_archives_run(kind, options, problem):
    random.seed(1)
    algorithm = kind(problem, **{k: v() if callable(v) else v for k, v in options.items()})
    algorithm.run(48)
    assert_scored_on(SERVICES, algorithm.result)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (platypus.GDE3, {"population_size": 8}),
        (platypus.SMPSO, {"swarm_size": 8}),
        (platypus.OMOPSO, {"swarm_size": 8, "epsilons": [0.05]}),
        (platypus.CMAES, {}),
    ],
)
def test_algorithms_for_real_variables_say_why_they_cannot_run(kind, options, problem):
    random.seed(1)
    with pytest.raises(vp.InputError, match="no real variables"):
        kind(problem, **options).run(200)


def test_solve_says_where_further_objectives_go():
    graph = vp.fat_tree(4)
    with pytest.raises(TypeError, match="Give it to PlacementProblem"):
        vp.solve(graph, vp.random_services(graph, seed=1), objectives=[len])
