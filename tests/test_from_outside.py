"""A researcher's own algorithm, operators and objectives."""

import pickle
import random
from collections import Counter

import moocore
import numpy as np
import platypus
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph.report.page import report_html

GRAPH = vp.fat_tree(4)
SERVICES = vp.random_services(GRAPH, load=0.3, seed=1)
QUICK = {"evaluations": 45, "population": 10}


def servers_used(placement):
    return len({server for instance in placement.instances for server in instance.servers})


def fewest_instances(placement):
    return -min(Counter(instance.service for instance in placement.instances).values())


@pytest.fixture(scope="module")
def solved():
    return vp.solve(GRAPH, SERVICES, seed=1, **QUICK)


@pytest.mark.parametrize(
    "algorithm",
    [
        *(platypus.SPEA2, platypus.NSGAII, platypus.NSGAIII, platypus.MOEAD, platypus.IBEA),
        *(platypus.PAES, platypus.PESA2, platypus.EpsMOEA, platypus.EpsNSGAII),
        lambda problem: platypus.SPEA2(problem, population_size=6),
    ],
)
def test_solve_repeats_any_algorithm_and_leaves_random_alone(algorithm):
    fronts = []
    for callers_seed, workers in ((1, 1), (2, 2)):
        random.seed(callers_seed)
        state = random.getstate()
        result = vp.solve(GRAPH, SERVICES, algorithm=algorithm, seed=5, workers=workers, **QUICK)
        assert random.getstate() == state and result.evaluations == 45
        fronts.append(result.objectives)
    np.testing.assert_array_equal(*fronts)
    scored = vp.evaluate(GRAPH, SERVICES, result[0])
    assert scored.feasible and scored.energy == pytest.approx(result.objectives[0, 2])


def test_it_is_the_callers_algorithm_that_runs():
    class Counting(platypus.SPEA2):
        steps = 0

        def step(self):
            Counting.steps += 1
            super().step()

    result = vp.solve(GRAPH, SERVICES, algorithm=Counting, search="paper", seed=1, **QUICK)
    assert Counting.steps == 5 and "Counting" in report_html(result)


class Idle(platypus.Algorithm):
    def step(self):
        pass


@pytest.mark.parametrize(
    ("algorithm", "words"),
    [
        (platypus.GeneticAlgorithm, "GeneticAlgorithm cannot solve"),
        (platypus.GDE3, "no real variables"),
        (lambda problem: None, "returned None"),
        (lambda: None, "from the problem alone"),
        (lambda problem: platypus.NSGAII(platypus.DTLZ2()), "the problem that it is given"),
        (Idle, "Idle made 1,000 steps with no evaluation"),
        (platypus.NSGAII(platypus.DTLZ2()), "class"),
    ],
)
def test_an_unfit_algorithm_is_named(algorithm, words):
    state = random.getstate()
    with pytest.raises(vp.InputError, match=words):
        vp.solve(GRAPH, SERVICES, algorithm=algorithm, seed=1, **QUICK)
    assert random.getstate() == state


def test_a_callers_operators_cannot_overspend_a_budget_of_moves(solved):
    def injecting(problem):
        solutions = [problem.solution(placement) for placement in solved]
        return platypus.SPEA2(problem, len(solved), platypus.InjectedPopulation(solutions))

    options = {"running": solved[-1], "max_moves": 0, "seed": 1}
    result = vp.solve(GRAPH, SERVICES, algorithm=injecting, **options, **QUICK)
    assert len(solved) > 2 and not result.moves.any()


def test_a_placement_comes_back_from_its_solution(solved, caplog):
    problem = vp.PlacementProblem(GRAPH, SERVICES)
    for placement, objectives in zip(solved, solved.objectives, strict=True):
        solution = problem.solution(placement)
        solution.evaluate()
        assert problem.placement(solution) == placement
        assert solution.objectives[:] == pytest.approx(objectives, abs=1e-9)
    assert "problem.solution" not in caplog.text
    crowded = vp.Placement(
        [vp.Instance(s.name, [GRAPH.vs[0]["name"]] * len(s.vnfs)) for s in SERVICES]
    )
    assert problem.placement(problem.solution(crowded)) != crowded and "nearby" in caplog.text


@pytest.mark.parametrize("encoding", ["fls", "vls", "placement-led"])
def test_the_papers_encodings_keep_what_they_can_and_say_so(encoding, caplog):
    a, b, c, d = GRAPH.vs.select(role="server")["name"][::4]
    services = [vp.Service("s", 1, [vp.VNF("x", 10, 5), vp.VNF("y", 10, 5)])]
    problem = vp.PlacementProblem(GRAPH, services, encoding=encoding, search="paper")

    def kept(*paths):
        solution = problem.solution(vp.Placement([vp.Instance("s", path) for path in paths]))
        return sorted(tuple(each.servers) for each in problem.placement(solution).instances)

    assert kept((b, b), (a, a)) == sorted([(a, a), (b, b)]) and "keeps only" not in caplog.text
    found = kept((a, d), (c, b))
    assert {path[0] for path in found} == {a, c} and f"{encoding} keeps only" in caplog.text


@pytest.mark.parametrize("kind", [vp.NSGAII, vp.IBEA, vp.MOEAD])
def test_further_objectives_join_the_solutions_and_the_result(kind):
    problem = vp.PlacementProblem(GRAPH, SERVICES, objectives=[servers_used, fewest_instances])
    random.seed(1)
    algorithm = kind(problem, population_size=12)
    algorithm.run(48)
    for solution in algorithm.result:
        assert solution.objectives[3] == servers_used(problem.placement(solution))
    result = problem.result(algorithm.result)
    assert result.objectives[:, 4].tolist() == [fewest_instances(each) for each in result]
    assert moocore.is_nondominated(result.objectives).all() and len(result) > 1
    assert (np.diff(result.objectives[:, 2]) >= 0).all() and result.seed is None
    assert "least servers_used" in repr(result) and result.knee() in list(result)
    least, most = result.objectives.min(axis=0) - 1, result.objectives.max(axis=0) + 1
    assert 0 < vp.Hypervolume(minimum=least.tolist(), maximum=most.tolist())(result) < 1
    # Against itself, a front has volume only from points that are the worst in no objective.
    varying = result.objectives[:, np.ptp(result.objectives, axis=0) > 0]
    has_inner_point = (varying < varying.max(axis=0)).all(axis=1).any()
    volume = vp.Hypervolume(result)(result)
    assert 0 < volume <= 1 if has_inner_point else volume == 0


def test_a_further_objective_keeps_what_the_others_dominate(solved):
    services = [vp.Service("s", 1, [vp.VNF("x", 10, 5), vp.VNF("y", 10, 5)])]
    a, b = GRAPH.vs.select(role="server")["name"][::8]
    near, far = (vp.Placement([vp.Instance("s", path)]) for path in ((a, a), (a, b)))
    for objectives, front in (([], [near]), ([lambda p: -servers_used(p)], [near, far])):
        problem = vp.PlacementProblem(GRAPH, services, objectives=objectives)
        result = problem.result(map(problem.solution, [far, near, vp.Placement([]), near]))
        assert list(result) == front
    assert "solutions" in report_html(result)
    with pytest.raises(vp.InfeasibleError, match="No solution is feasible"):
        problem.result([problem.solution(vp.Placement([]))])


def test_a_penalised_problem_keeps_its_further_objectives_through_a_pickle(solved):
    made = vp.PlacementProblem(GRAPH, SERVICES, penalised=True, objectives=[servers_used])
    problem = pickle.loads(pickle.dumps(made))
    good, bad = problem.solution(solved[-1]), problem.solution(vp.Placement([]))
    good.evaluate(), bad.evaluate()
    assert good.objectives[3] == servers_used(solved[-1])
    assert np.greater(bad.objectives[:], good.objectives[:]).all()


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (lambda p: 1 / 0, r"objectives\[1\] raised ZeroDivisionError"),
        (lambda p: [1, 2], r"objectives\[1\] returned \[1, 2\]"),
        (lambda p: float("nan"), "returned nan"),
        (repr, "repr returned"),
    ],
)
def test_a_faulty_objective_is_named(solved, objective, words):
    problem = vp.PlacementProblem(GRAPH, SERVICES, objectives=[servers_used, objective])
    with pytest.raises(vp.InputError, match=words):
        problem.solution(solved[0]).evaluate()


def test_objectives_are_a_list_of_functions():
    for objectives in (servers_used, ["cost"]):
        with pytest.raises(vp.InputError, match="list of functions"):
            vp.PlacementProblem(GRAPH, SERVICES, objectives=objectives)


def test_a_problem_scores_placements_as_evaluate_does(solved):
    problem = vp.PlacementProblem(GRAPH, SERVICES, growth=0.5)
    doubled = vp.Placement([*solved[-1].instances] * 2)
    for placement in (solved[0], doubled, solved[-1]):
        assert problem.evaluation(placement) == vp.evaluate(GRAPH, SERVICES, placement, growth=0.5)
    assert not problem.evaluation(doubled).feasible
