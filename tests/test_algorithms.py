"""Our subclasses give Platypus's results where they only speed it up, and mend its faults."""

import random

import numpy as np
import platypus
import pytest

import vnfpp_igraph as vp

OURS = [vp.NSGAII, vp.IBEA, vp.MOEAD]


def plane(function, objectives=2, constraints=0):
    problem = platypus.Problem(2, objectives, constraints, function)
    problem.types[:] = platypus.Real(0, 1)
    problem.constraints[:] = "<=0"
    return problem


def with_duplicates():
    return plane(lambda x: [round(x[0], 1), round(1 - x[0] + x[1], 1)])


def maximised():
    problem = plane(lambda x: [x[0], x[0] ** 2 + x[1]])
    problem.directions[0] = platypus.Direction.MAXIMIZE
    return problem


def flat():
    return plane(lambda x: [x[0], 1 - x[0] + x[1], 7.0], objectives=3)


def tempting():
    """Every infeasible solution has a better second objective than any feasible one."""
    return plane(lambda x: ([x[0], 1 - x[0] + 5 * x[1]], [0.7 - x[1]]), constraints=1)


def finished(kind, problem, seed=1, evaluations=240, population_size=16, **options):
    random.seed(seed)
    algorithm = kind(problem, population_size=population_size, **options)
    algorithm.run(evaluations)
    return algorithm


def variables(algorithm):
    return [solution.variables[:] for solution in algorithm.population]


UNCONSTRAINED = [platypus.ZDT1, lambda: platypus.DTLZ2(3), with_duplicates]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [*UNCONSTRAINED, platypus.CF1, tempting, flat, maximised])
def test_nsga2_gives_the_stock_population(make, seed):
    ours, stock = (finished(kind, make(), seed) for kind in (vp.NSGAII, platypus.NSGAII))
    assert variables(ours) == variables(stock)
    for one, other in zip(ours.population, stock.population, strict=True):
        assert one.rank == other.rank
        assert one.crowding_distance == pytest.approx(other.crowding_distance)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", UNCONSTRAINED)
def test_ibea_gives_the_stock_population(make, seed):
    ours, stock = (finished(kind, make(), seed) for kind in (vp.IBEA, platypus.IBEA))
    assert variables(ours) == variables(stock)
    fitness = [[solution.fitness for solution in each.population] for each in (ours, stock)]
    assert fitness[0] == pytest.approx(fitness[1], abs=1e-6)


@pytest.mark.parametrize(
    ("objectives", "options"),
    [
        (2, {}),
        (3, {}),
        (4, {}),
        (3, {"weight_generator": platypus.normal_boundary_weights, "divisions_outer": 5}),
    ],
)
def test_moead_has_the_stock_weights_and_neighbourhoods(objectives, options):
    ours, stock = (
        finished(kind, platypus.DTLZ2(objectives), evaluations=1, population_size=21, **options)
        for kind in (vp.MOEAD, platypus.MOEAD)
    )
    np.testing.assert_allclose(ours.weights, stock.weights, rtol=1e-12)
    assert ours.neighborhoods == stock.neighborhoods


def test_ibea_maximises_an_objective_as_it_minimises_its_negation():
    negated = plane(lambda x: [-x[0], x[0] ** 2 + x[1]])
    assert variables(finished(vp.IBEA, maximised())) == variables(finished(platypus.IBEA, negated))


def test_ibea_takes_infeasible_solutions_and_drives_them_out():
    with pytest.raises(AttributeError):
        finished(platypus.IBEA, tempting())
    assert not all(s.feasible for s in finished(vp.IBEA, tempting(), evaluations=16).population)
    assert all(s.feasible for s in finished(vp.IBEA, tempting()).population)


@pytest.mark.parametrize("kind", OURS)
def test_violation_falls_while_nothing_is_feasible(kind):
    problem = plane(lambda x: ([x[0], x[1]], [3 - x[0] - x[1]]), constraints=1)
    first, last = (
        np.mean([s.constraint_violation for s in finished(kind, problem, 1, budget).population])
        for budget in (16, 480)
    )
    assert last < 1.2 < first


def test_ibea_takes_an_objective_with_no_range():
    with pytest.raises(platypus.PlatypusError):
        finished(platypus.IBEA, flat())
    assert np.median([x[1] for x in variables(finished(vp.IBEA, flat()))]) < 0.1


def test_ibea_runs_share_no_fitness_evaluator():
    assert vp.IBEA(flat()).fitness_evaluator is not vp.IBEA(flat()).fitness_evaluator


def test_moead_ignores_the_objectives_units():
    def outcome(kind, scale):
        return variables(finished(kind, plane(lambda x: [x[0], scale * (1 - x[0] + x[1])])))

    assert outcome(vp.MOEAD, 1) == outcome(vp.MOEAD, 4096)
    assert outcome(platypus.MOEAD, 1) != outcome(platypus.MOEAD, 4096)


def test_moead_keeps_infeasible_solutions_out_of_its_ideal_point():
    least_feasible = 5 * 0.7
    assert finished(platypus.MOEAD, tempting()).ideal_point[1] < least_feasible
    assert finished(vp.MOEAD, tempting()).ideal_point[1] >= least_feasible


def test_moead_mates_different_solutions():
    def self_matings(kind):
        same = []

        class Watched(platypus.GAOperator):
            def evolve(self, parents):
                same.append(parents[0] is parents[1])
                return super().evolve(parents)

        finished(kind, platypus.DTLZ2(3), variator=Watched(platypus.SBX(), platypus.PM()))
        return sum(same)

    assert self_matings(vp.MOEAD) == 0 < self_matings(platypus.MOEAD)


@pytest.mark.parametrize("divisions", [2, 12])
def test_moead_keeps_its_population_size_with_lattice_weights(divisions):
    lattice = {"weight_generator": platypus.normal_boundary_weights, "divisions_outer": divisions}
    algorithm = finished(vp.MOEAD, platypus.DTLZ2(3), **lattice)
    assert len(algorithm.population) == len(np.unique(algorithm.weights, axis=0)) == 16


@pytest.mark.parametrize("kind", OURS)
def test_run_spends_exactly_its_budget_even_as_a_numpy_integer(kind):
    calls = []
    problem = plane(lambda x: calls.append(x) or [x[0], 1 - x[0] + x[1]])
    algorithm = finished(kind, problem, evaluations=np.int64(53), variator=platypus.PM(2))
    assert algorithm.nfe == len(calls) == 53
    algorithm.run(7)
    assert algorithm.nfe == len(calls) == 60
    assert len(algorithm.result) == 16


@pytest.mark.parametrize("kind", OURS)
def test_unknown_keywords_are_refused(kind):
    with pytest.raises(vp.InputError, match="'seed'"):
        kind(flat(), seed=1)


def points(problem, rows, violation=0.0):
    solutions = [platypus.Solution(problem) for _ in rows]
    for solution, row in zip(solutions, rows, strict=True):
        solution.objectives[:], solution.constraint_violation = list(row), violation
    return solutions


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_hypervolume_equals_the_stock_one_on_distinct_solutions(objectives):
    problem, draw = platypus.Problem(1, objectives), np.random.default_rng(objectives)
    reference = points(problem, draw.uniform(0.1, 0.9, (9, objectives)))
    solutions = points(problem, draw.uniform(0, 1, (25, objectives)))
    for options in (
        {"reference_set": reference},
        {"minimum": [0.1] * objectives, "maximum": [2] * objectives},
    ):
        expected = platypus.Hypervolume(**options)(solutions)
        assert vp.Hypervolume(**options)(solutions) == pytest.approx(expected)
        assert vp.Hypervolume(**options)(solutions * 2) == pytest.approx(expected)


def test_hypervolume_leaves_out_infeasible_solutions():
    problem = platypus.Problem(1, 2, 1)
    broken = points(problem, [(-5, -5), (9, 9)], violation=1.0)
    solutions = points(problem, [(0, 4), (1, 1), (4, 0)]) + broken
    indicator = vp.Hypervolume(solutions)
    assert indicator(solutions) == 9 / 16
    assert indicator(broken) == indicator([]) == 0
    with pytest.raises(vp.InputError, match="no feasible solution"):
        vp.Hypervolume(broken)


def test_hypervolume_takes_an_objective_with_no_range():
    problem = platypus.Problem(1, 3)
    indicator = vp.Hypervolume(minimum=[0, 0, 7], maximum=[4, 4, 7])
    assert indicator(points(problem, [(1, 1, 7), (0, 0, 7.001)])) == 9 / 16


def test_hypervolume_follows_a_maximised_objective():
    assert vp.Hypervolume(None, [0, 0], [4, 4])(points(maximised(), [(3, 2)])) == 6 / 16


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"minimum": [0, 0]},
        {"reference_set": [], "minimum": [0, 0], "maximum": [1, 1]},
        {"minimum": [0, 2], "maximum": [1, 1]},
        {"minimum": [0, 0], "maximum": [1, np.inf]},
        {"minimum": [0, 0], "maximum": [1]},
        {"minimum": [0], "maximum": [1]},
    ],
)
def test_hypervolume_refuses_bad_bounds(options):
    with pytest.raises(vp.InputError):
        vp.Hypervolume(**options)(points(platypus.Problem(1, 2), [(0.5, 0.5)]))
