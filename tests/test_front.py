"""Negligible losses decide nothing, and the recommendation weighs relative gains."""

import json
import random
from dataclasses import replace

import moocore
import numpy as np
import platypus
import pytest

import vnfpp_igraph as vp
from commands import vnfpp
from vnfpp_igraph.search.front import archive
from vnfpp_igraph.search.front.archive import Archive
from vnfpp_igraph.search.runner import Progress
from vnfpp_igraph.study.jobs import Run
from vnfpp_igraph.study.summary import hypervolumes

GRAPH = vp.fat_tree(4)
# So light that no placement loses as much as 1e-9.
LIGHT = [
    vp.Service(f"s{i}", 0.2 + 0.1 * i, [vp.VNF("a", 30, 3), vp.VNF("b", 20 + 9 * i, 4)])
    for i in range(4)
]


@pytest.fixture(scope="module")
def light():
    return vp.solve(GRAPH, LIGHT, evaluations=200, population=20, seed=1)


def with_front(result, *rows):
    return replace(result, objectives=np.array(rows, float))


def batch(*rows):
    scores = np.zeros((len(rows), Archive().scores.shape[1]))
    scores[:, :3] = rows
    return [np.array([number]) for number in range(len(rows))], scores


@pytest.mark.parametrize("search", ["guided", "paper"])
@pytest.mark.parametrize("algorithm", ["nsga2", "ibea", "moead"])
def test_the_size_of_negligible_losses_does_not_steer_the_search(algorithm, search):
    def front(queue_length):
        graph = GRAPH.copy()
        graph.vs["queue_length"], graph.vs["service_rate"] = 500, 1000
        services = [
            replace(s, vnfs=[replace(vnf, queue_length=queue_length) for vnf in s.vnfs])
            for s in LIGHT
        ]
        options = {"algorithm": algorithm, "search": search, "population": 12, "seed": 1}
        return vp.solve(graph, services, evaluations=120, **options).objectives

    shallow, deep = front(60), front(300)
    assert 0 < shallow[:, 1].max() < 1e-9 and deep[:, 1].max() < 1e-100 * shallow[:, 1].max()
    np.testing.assert_allclose(shallow[:, [0, 2]], deep[:, [0, 2]], rtol=1e-9)
    assert moocore.is_nondominated(shallow[:, [0, 2]]).all()


def test_the_archive_keeps_exact_losses_but_only_measurable_gains():
    rows = [(1, 9e-10, 1), (2, 1e-300, 2), (0.5, 2e-9, 0.9), (0.5, 1e-9, 3)]
    kept = Archive().extended(*batch(*rows)).scores[:, :3].tolist()
    assert kept == [list(rows[i]) for i in (0, 2, 3)]


def test_thinning_spares_the_cheapest_placement_that_loses_nothing(monkeypatch):
    monkeypatch.setattr(archive, "MAX_FRONT", 4)
    lossless = [(2, 1e-200, 8), (1, 1e-300, 9), (8.999, 1e-20, 7.999), (3, 0.1, 3), (9, 0.5, 1)]
    assert 7.999 in Archive().extended(*batch(*lossless)).scores[:, 2]


def test_a_point_that_was_thinned_away_still_keeps_out_worse_ones(monkeypatch):
    monkeypatch.setattr(archive, "MAX_FRONT", 2)
    thinned = Archive().extended(*batch((1, 0, 9), (5, 0, 5), (9, 0, 1)))
    monkeypatch.setattr(archive, "MAX_FRONT", 9)
    later = thinned.extended(*batch((6, 0, 6), (4, 0, 6.5)))
    assert sorted(later.scores[:, 0]) == [1, 4, 9]


def test_an_old_checkpoints_thinned_points_oust_no_member():
    old = Archive(*batch((2, 1e-300, 2)), thinned=np.array([[1, 1e-20, 1]]))
    assert len(old.extended(*batch((3, 0.1, 3))).genotypes) == 1


def test_a_smaller_negligible_loss_is_no_progress():
    progress = Progress().extended(*batch((1, 1e-20, 2), (2, 1e-12, 1)), 0.0)
    progress = progress.extended(*batch((1, 1e-300, 2), (2, 1e-300, 1)), 0.0)
    assert progress.history[0, 1] == progress.history[1, 1] > 0 and progress.has_stalled(2)


def test_hypervolumes_do_not_tell_negligible_losses_apart(light):
    one, other = (with_front(light, (1, loss, 3), (2, loss, 1)) for loss in (1e-10, 1e-200))
    indicator = vp.Hypervolume(minimum=[0, 1e-200, 0], maximum=[4, 1e-10, 4])
    assert indicator(one) == indicator(other) == 7 / 16
    assert vp.Hypervolume(with_front(light, (0, 0, 0), (4, 1e-10, 4)))(one) == 7 / 16
    runs = [
        Run("t", "n", number, light._settings, "", 16, 4, 1, 0.0, 0.0, result.objectives)
        for number, result in enumerate([one, other])
    ]
    assert len(set(hypervolumes(runs).values())) == 1


def test_any_platypus_algorithm_sees_a_negligible_loss_as_none():
    problem = vp.PlacementProblem(GRAPH, LIGHT)
    solution = problem.generator.generate(problem)
    solution.evaluate()
    assert solution.objectives[1] == 0 < vp.evaluate(GRAPH, LIGHT, problem.placement(solution)).loss


def test_crowding_still_spreads_a_front_that_loses_nothing():
    random.seed(1)
    algorithm = vp.NSGAII(vp.PlacementProblem(GRAPH, LIGHT), population_size=20)
    algorithm.run(100)
    front = platypus.unique(platypus.nondominated(algorithm.result))
    assert len(front) > 3 and sum(np.isinf(s.crowding_distance) for s in front) == 2


def test_extremes_and_budgets_take_the_cheapest_of_equals(light):
    result = with_front(light, (5, 0.1, 1), (4, 1e-12, 2), (3, 1e-40, 30), (3, 1e-300, 40))
    least = {"least latency": 2, "least loss": 1, "least energy": 0}
    assert result._highlights() == {**least, "recommended": 1}
    assert result.knee_id(max_loss=0) == result.knee_id(max_loss=1e-100) == 1
    assert result.knee_id(max_latency=3) == 2


@pytest.mark.parametrize(
    ("chosen", "passed_over"),
    [
        ((1.04, 1e-22, 1), (1, 1e-28, 1.57)),
        ((1, 0, 1.04), (1.57, 0, 1)),
        ((1, 1e-6, 1), (1, 1e-8, 1.01)),
        ((1, 0.01, 3), (1, 0.2, 1)),
        ((1, 1e-6, 1.2), (1, 1e-3, 1)),
        ((1, 0.2, 1), (1, 0.19, 1.5)),
        ((1, 0.5, 2), (1, 0.95, 1)),
        ((9, 0.5, 9), (1, 1.0, 1)),
        ((1, 0, 0), (2, 0, 0)),
        # A quarter of the odds of a loss is worth twice the energy.
        ((1, 0.1, 1.95), (1, 0.31, 1)),
        ((1, 0.31, 1), (1, 0.1, 2.05)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_recommendation_weighs_relative_gains_in_any_units(light, chosen, passed_over):
    for units in ([1, 1, 1], [1e-6, 1, 1e3]):
        assert with_front(light, *np.multiply([passed_over, chosen], units)).knee_id() == 1


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(1.04, 1e-22, 1), (1, 0, 2)], "4% more latency, the same loss and the same energy."),
        (
            [(9, 0.1, 1), (1.0001, 1e-5, 2.5), (1, 0, 9)],
            "under 0.1% more latency, a loss of 1e-05 rather than < 1e-9 and 2.5 times the energy.",
        ),
        ([(1, 0.1, 1)], "gives up nothing: it is the least in all three."),
    ],
)
def test_the_summary_says_what_the_recommendation_gives_up(light, rows, words):
    assert repr(with_front(light, *rows)).endswith(words)


def test_the_summary_gives_the_gaps_to_the_bounds(light):
    bounds = replace(light.bounds, latency=0.9, loss=1e-300, energy=15)
    result = replace(with_front(light, (2, 1e-20, 20), (1, 1e-30, 30)), bounds=bounds)
    row = next(line for line in repr(result).splitlines() if line.startswith("gap"))
    assert row.split()[1:4] == ["10.0%", "0.0%", "25.0%"]


def test_people_read_a_threshold_and_programs_the_exact_loss(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vp.write_services(LIGHT, "light.json")
    inputs = ("fat-tree:4", "light.json")
    shown = [
        vnfpp("solve", *inputs, "--out", "run", "--evaluations", 100, "--seed", 1),
        vnfpp("export", "run", "-o", "placement.json"),
        vnfpp("evaluate", *inputs, "placement.json"),
    ]
    for said in shown:
        assert "< 1e-9" in said.output and "e-1" not in said.output
    summary = json.loads(vnfpp("resume", "run", "--json").stdout)
    assert 0 < summary["knee"]["loss"] < 1e-9 and summary["extremes"]["loss"]["id"] == 0
    share = summary["bounds"]["energy"] / summary["extremes"]["energy"]["energy"]
    assert summary["gap_percent"]["energy"] == pytest.approx(100 * (1 - share))


def test_a_microwatt_saved_does_not_keep_a_far_slower_placement():
    rows = (13.0, 0, 2999.9999995), (1.0, 0, 3000.0), (1.0, 0, 2999.9999999)
    assert Archive().extended(*batch(*rows)).scores[:, :3].tolist() == [list(rows[2])]
    assert len(Archive().extended(*batch((13.0, 0, 2999.99), rows[1])).scores) == 2
