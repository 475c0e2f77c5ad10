from dataclasses import replace
from itertools import product
from random import Random

import igraph
import moocore
import numpy as np
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph.model.scoring import SCORE_COLUMNS
from vnfpp_igraph.search.algorithms.evaluator import ThreadEvaluator
from vnfpp_igraph.search.engine import Engine
from vnfpp_igraph.search.front.archive import MAX_FRONT, Archive
from vnfpp_igraph.search.settings import ALGORITHMS, ENCODINGS, SEARCHES, STRATEGIES

GRAPH = vp.fat_tree(4)
SERVICES = vp.random_services(GRAPH, 0.4, seed=1)
VARIANTS = [
    dict(zip(("algorithm", "encoding", "strategy", "search"), variant, strict=True))
    for variant in product(ALGORITHMS, ENCODINGS, STRATEGIES, SEARCHES)
    if variant[1] != "placement-led" or variant[2:] == ("cached", "paper")
]


def assert_sound(graph, services, result):
    for row in range(0, len(result), len(result) // 6 + 1):
        scored = vp.evaluate(graph, services, result[row])
        assert scored.violations == []
        figures = [scored.latency, scored.loss, scored.energy]
        assert figures == pytest.approx(result.objectives[row], rel=1e-9)
    bounds = result.bounds
    assert (result.objectives >= [bounds.latency, bounds.loss, bounds.energy]).all()


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: "-".join(variant.values()))
def test_each_variant_gives_one_sound_front_with_any_workers(variant):
    options = {"evaluations": 75, "population": 12, "seed": 3, **variant}
    result = vp.solve(GRAPH, SERVICES, workers=1, **options)
    assert result.evaluations == 75
    assert_sound(GRAPH, SERVICES, result)
    assert np.array_equal(
        result.objectives, vp.solve(GRAPH, SERVICES, workers=3, **options).objectives
    )


@pytest.mark.parametrize("search", SEARCHES)
def test_threads_that_share_the_work_change_nothing(search):
    graph = vp.dcell(4)
    services = vp.random_services(graph, seed=1)
    one, three = (
        vp.solve(graph, services, evaluations=120, population=24, seed=1, search=search, workers=n)
        for n in (1, 3)
    )
    assert np.array_equal(one.objectives, three.objectives)


def test_the_front_is_the_non_dominated_set_of_all_that_was_evaluated(monkeypatch):
    evaluated, score = [], Engine.score

    def recording(engine, *arguments):
        evaluated.append(score(engine, *arguments))
        return evaluated[-1]

    monkeypatch.setattr(Engine, "score", recording)
    result = vp.solve(GRAPH, SERVICES, evaluations=700, population=16, seed=1, search="paper")
    scores = np.concatenate(evaluated[1:])  # The first only warms up.
    feasible = np.unique(scores[scores[:, 3] == 0, :3], axis=0)
    exact = np.array([row for row in feasible if (feasible <= row).all(axis=1).sum() == 1])
    coarse = exact.astype(np.float32)  # A gain beyond the seventh digit earns no place.
    expected = {tuple(row) for row in coarse if (coarse[(coarse <= row).all(axis=1)] == row).all()}
    assert result.evaluations == 700
    assert set(map(tuple, result.objectives)) <= set(map(tuple, exact))
    assert sorted(map(tuple, result.objectives.astype(np.float32))) == sorted(expected)


@pytest.mark.parametrize("algorithm", ["nsga2", "moead"])
def test_an_unchanged_child_keeps_its_parents_score(monkeypatch, algorithm):
    scored, score = [], Engine.score
    monkeypatch.setattr(
        Engine,
        "score",
        lambda engine, genotypes, *_: scored.extend(genotypes) or score(engine, genotypes),
    )
    options = {"evaluations": 400, "population": 16, "search": "paper", "algorithm": algorithm}
    reusing = vp.solve(GRAPH, SERVICES, seed=1, **options)
    assert len(set(map(id, scored))) == len(scored) < 360
    monkeypatch.undo()
    monkeypatch.setattr(ThreadEvaluator, "_score_new", lambda self, part: self._engine.score(part))
    assert np.array_equal(
        reusing.objectives, vp.solve(GRAPH, SERVICES, seed=1, **options).objectives
    )


def test_thinning_keeps_the_extremes_and_lets_in_nothing_dominated():
    random, archive, seen = np.random.default_rng(1), Archive(), []
    for _ in range(12):
        scores = np.zeros((200, SCORE_COLUMNS))
        scores[:, :3] = random.dirichlet([1, 1, 1], 200) * random.uniform(1, 1.02, (200, 1))
        archive = archive.extended(list(scores), scores)
        seen.append(scores[:, :3])
    everything = np.concatenate(seen)
    assert len(archive.genotypes) == MAX_FRONT
    assert np.array_equal(archive.genotypes, archive.scores)
    assert np.array_equal(archive.scores[:, :3].min(axis=0), everything.min(axis=0))
    best = set(map(tuple, moocore.filter_dominated(everything)))
    assert set(map(tuple, archive.scores[:, :3])) <= best


def test_a_stall_or_a_time_limit_ends_the_search_early():
    assert 300 < vp.solve(GRAPH, SERVICES, evaluations=10**6, stall=300, seed=1).evaluations < 10**5
    assert (
        0 < vp.solve(GRAPH, SERVICES, evaluations=10**9, time_limit=1e-6, seed=1).evaluations < 200
    )


def test_the_callers_graph_is_left_alone_and_its_names_are_used():
    graph = igraph.Graph.Star(4)
    graph.vs["name"], graph.vs["cpu"] = ["hub", "a", "b", "c"], [0, 4, 4, 2.5]
    services = [vp.Service("web", 3, [vp.VNF("fw", 3, 5), vp.VNF("nat", 2, 5)])]
    placement = vp.solve(graph, services, evaluations=50, seed=1).knee()
    annotated = vp.annotate(graph, services, placement)
    assert graph.vs.attributes() == ["name", "cpu"] and graph.attributes() == []
    assert "web[0]/fw" in annotated.vs.find(placement.instances[0].servers[0])["vnfs"]


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    ("servers", "vnf", "options"),
    [
        (1, vp.VNF("f", 100, 5), {}),
        (3, vp.VNF("f", 0, 5), {}),
        (3, vp.VNF("f", 1e-9, 1e12, 10**9), {}),
        (3, vp.VNF("f", 30, 1e-9, 1), {}),
        (3, vp.VNF("f", 30, 5), {"idle_power": 0, "active_power": 0}),
        (3, vp.VNF("f", 0, 5), {"capacity": 1e-3, "idle_power": 9, "active_power": 1}),
    ],
)
def test_degenerate_problems_solve(search, servers, vnf, options):
    graph = igraph.Graph.Ring(servers, circular=False)
    for name, value in options.items():
        graph.vs[name] = value
    services = [vp.Service("only", 2, [vnf] * min(servers, 2))]
    result = vp.solve(graph, services, evaluations=80, population=8, seed=1, search=search)
    assert_sound(graph, services, result)


def test_the_summary_shows_the_knee():
    result = vp.solve(GRAPH, SERVICES, evaluations=300, seed=1)
    knee = result.knee_id()
    assert result.knee() == result[knee]
    assert f"recommended{knee:8}" in repr(result) and "lower bound" in repr(result)
    with pytest.raises(IndexError):
        result[len(result)]


@pytest.mark.parametrize("scale", [1e-120, 1e-7, 1, 1e7, 1e120])
def test_the_summary_keeps_its_columns_apart_at_any_scale(scale):
    result = vp.solve(GRAPH, SERVICES, evaluations=16, population=8, seed=1)
    scaled = replace(result, objectives=result.objectives * [scale, 1, scale])
    row = next(line for line in repr(scaled).splitlines() if line.startswith("recommended"))
    figures = [float(cell) for cell in row.split()[2:5]]
    assert figures == pytest.approx(scaled.objectives[scaled.knee_id()], rel=1e-3, abs=0)


@pytest.mark.parametrize("options", [{"algorithm": "nsga"}, {"seed": -1}, {"evaluations": 2.5}])
def test_a_bad_option_is_named(options):
    with pytest.raises(vp.InputError, match=next(iter(options))):
        vp.solve(GRAPH, SERVICES, **options)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_papers_operators_keep_genotypes_well_formed(encoding):
    problem = vp.PlacementProblem(GRAPH, SERVICES, encoding=encoding, search="paper")
    variator = problem._new_variator(Random(1))
    first, second = (problem._new_genotype(fill, seed=1) for fill in (0.0, 1.0))
    catalogue = problem._engine.catalogue
    sizes = catalogue.demand if encoding == "placement-led" else catalogue.instance_demand
    assert sorted(~first[::2]) == list(range(len(sizes)))
    assert 1300 < sizes[~second[::2]].sum() <= 1600
    changes = set()
    for _ in range(300):
        children = variator.variation.cross(first, second)
        pairs = [
            sorted(np.concatenate(two).reshape(-1, 2).tolist())
            for two in (children, (first, second))
        ]
        assert pairs[0] == pairs[1]
        first, second = map(variator.mutation.vary, children)
        changes.add(np.sign(len(first) - len(children[0])))
        assert problem._is_genotype(first)
        assert encoding == "vls" or (np.diff(first[1::2]) >= 0).all()
    assert changes == {-1, 0, 1}


def test_labels_may_be_numpy_arrays():
    graph = igraph.Graph([(0, 1)])
    graph.vs["labels"] = [np.array(["ssd"]), np.array(["gpu", "ssd"])]
    graph.vs["name"], graph.vs["capacity"] = ["a", "b"], [10, 10]
    services = [vp.Service("web", 1, [vp.VNF("dpi", 10, 5, requires=["gpu"])])]
    assert vp.solve(graph, services, evaluations=10, seed=1)[0].instances[0].servers == ("b",)


def test_hypervolume_measures_a_result():
    result, worst = vp.solve(GRAPH, SERVICES, evaluations=50, seed=1), [20, 1, 2000]
    hypervolume = vp.Hypervolume(minimum=[0, 0, 0], maximum=worst)
    expected = moocore.hypervolume(result.objectives / worst, ref=[1, 1, 1])
    assert hypervolume(result) == pytest.approx(expected)
    assert expected > 0
    with pytest.raises(vp.InputError, match="Platypus solutions"):
        hypervolume(result.objectives)


def test_a_problem_converts_the_solutions_of_an_equal_problem_only():
    problem = vp.PlacementProblem(GRAPH, SERVICES)
    solution = problem.generator.generate(problem)
    assert vp.PlacementProblem(GRAPH, SERVICES).placement(solution) == problem.placement(solution)
    with pytest.raises(vp.InputError, match="another problem"):
        vp.PlacementProblem(vp.fat_tree(6), SERVICES).placement(solution)


def test_bounds_worked_out_beside_the_search_are_the_same_and_their_errors_are_raised(monkeypatch):
    graph = vp.fat_tree(4)
    services = vp.random_services(graph, seed=1)

    def solved():
        return vp.solve(graph, services, evaluations=4, population=4, seed=1, workers=2)

    expected = solved().bounds
    monkeypatch.setattr("vnfpp_igraph.search.runner._MANY_SERVERS", 1)
    assert solved().bounds == expected
    monkeypatch.setattr("vnfpp_igraph.search.runner.lower_bounds", lambda problem: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solved()
