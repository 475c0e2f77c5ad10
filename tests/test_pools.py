"""Pools, weights and `max_load`: in layouts, in the scorer and in the checker."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

import naive.model
import vnfpp_igraph as vp
from commands import vnfpp_json
from real_cases import graph_of, placed, random_real_case, with_pools
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.model.flows import ANYWHERE, divide_traffic
from vnfpp_igraph.model.scoring import VIOLATION, Scorer
from vnfpp_igraph.network.routing.anycast import Anycast
from vnfpp_igraph.problem import layout as layouts
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.engine import Engine
from vnfpp_igraph.search.feasibility import check_satisfiable
from vnfpp_igraph.verify.evaluation import Model

REFERENCE = Path(__file__).parent / "data" / "pool-reference"
CALM, CONGESTED = ((200.0, 500.0), (4e4, 1e5)), ((12.0, 40.0), (900.0, 4000.0))


def close_to(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=1e-9)


def hall(capacity=10, labels=("gpu", "", "", "")):
    graph = graph_of("a-w b-w c-w", "a b c")
    graph.vs["capacity"] = [0 if name == "w" else capacity for name in graph.vs["name"]]
    graph.vs["labels"] = list(labels)
    return graph


def tenants(rate=6, **keys):
    return [vp.Service(name, rate, [vp.VNF("fw", 2, 10, pool="fw", **keys)]) for name in "pq"]


def copies(placement, **on):
    return replace(placement, pools=[vp.PoolCopies("fw", *entry) for entry in on.items()])


def layout_of(problem, placement):
    return layouts.layout_of(placement, problem.network, problem.services)


def broken(problem, placement):
    """The scorer must agree with the checker."""
    layout = layout_of(problem, placement)
    rules = [violation.rule for violation in Model(problem).violations(layout)]
    if not {"pinned", "max_moves"} & set(rules):
        assert (Scorer(problem).score([layout])[0, VIOLATION] > 0) == bool(rules)
    return rules


@pytest.mark.parametrize("case", ["light", "busy", "overloaded"])
def test_evaluate_gives_the_reference_figures(case):
    folder = REFERENCE / case
    expected, options = (
        json.loads((folder / f"{n}.json").read_text()) for n in ("expected", "options")
    )
    files = [folder / f"{name}.json" for name in ("network", "services", "placement")]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    found = vnfpp_json("evaluate", *files, *flags, status=int(case == "overloaded"))
    for key in ("latency", "loss", "energy", "cost", "max_load", "max_utilisation"):
        assert found[key] == close_to(expected[key], 1e-5), key
    for name, figures in expected["services"].items():
        assert {key: found["services"][name][key] for key in figures} == close_to(figures, 1e-5)
    rules = {violation["rule"] for violation in found["violations"]}
    assert rules == ({"bandwidth", "max_load"} if case == "overloaded" else set())


@pytest.mark.parametrize("speeds", [CALM, CONGESTED], ids=["calm", "congested"])
def test_scores_equal_the_naive_ones(speeds):
    reached = Counter()
    for seed in range(40):
        random = Random(seed)
        graph, services, placement, options = random_real_case(random, *speeds)
        services, placement = with_pools(random, graph, services, placement)
        naive_options = options["route_by"], options["power_model"]
        if in_bits := "delay_unit" in options:  # Then a pool's packets take unequal times.
            services = [
                replace(
                    s, vnfs=[replace(v, service_rate=f"{150 * v.service_rate} bps") for v in s.vnfs]
                )
                for s in services
            ]
        problem = Problem.of(graph, services, **options, max_load=random.choice([None, 0.6, 5]))
        expected = naive.model.score(graph, problem.services, placement, *naive_options)
        model, layout = Model(problem), layout_of(problem, placement)
        details, totals = model.details(layout), [expected.latency, expected.loss, expected.energy]
        assert [details.latency, details.loss, details.energy] == close_to(totals)
        scores = model._scorer.score_joined(layout, np.array([0, len(layout)]))[0]
        assert scores[:3] == close_to(totals)
        violations = model.violations(layout)
        assert (scores[VIOLATION] > 0) == bool(violations)
        names = problem.network.names
        assert details.node_power == close_to([expected.power[node] for node in names])
        for found, figures in [
            ((details.service_latency, details.service_loss), expected.services),
            ((details.source_latency, details.source_loss), expected.sources),
        ]:
            assert np.column_stack(found).ravel() == close_to(np.ravel(list(figures.values())))
        rows = [(problem.pools.names[pool], names[server]) for pool, server, _ in details.pools]
        assert details.pool_load == close_to([expected.pool_loads[row] for row in rows])
        assert details.pool_loss == close_to([expected.losses["pool", *row] for row in rows])
        assert details.pool_traffic == close_to(
            [expected.traffic["pool", *row, "packets"] for row in rows]
        )
        evaluation = model.evaluate(placement, breakdown=True)
        assert evaluation.max_load == close_to(expected.max_load)
        assert layouts.placement_of(layout, problem.network, problem.services).pools == tuple(
            sorted(placement.pools, key=lambda entry: rows.index((entry.pool, entry.server)))
        )
        reached.update(
            mixed_sizes=in_bits and bool((problem.catalogue.vnfs["work"] != 1).any()),
            overloaded=bool((details.pool_load > 1).any()),
            standing_by=bool((details.pool_traffic == 0).any()),
            unlisted=not placement.pools,
            sources=bool(expected.sources),
            over_ceiling=any(violation.rule == "max_load" for violation in violations),
            feasible=not violations,
        )
    assert reached.pop("feasible") or speeds is CONGESTED
    assert min(reached.values()) >= 3, reached


def test_a_score_does_not_depend_on_the_layouts_before_it():
    chain = [vp.VNF("nat", 1, 20), vp.VNF("fw", 2, 10)]
    for pool in (False, True):
        problem = Problem.of(hall(), [vp.Service("p", 9, chain)], pool=pool)
        plain = placed(p=["a a", "b c"])
        weighted = vp.Placement([replace(plain.instances[0], weight=3), plain.instances[1]])
        listed = [
            layout_of(problem, each)
            for each in (plain, weighted, placed(p=["a b"]), placed(), plain)
        ]
        alone = [Scorer(problem).score([layout])[0] for layout in listed]
        assert alone[0][0] != alone[1][0]
        scorer = Scorer(problem)
        np.testing.assert_allclose(scorer.score(listed), alone, rtol=1e-12)
        np.testing.assert_array_equal(scorer.score(listed[:1])[0], alone[0])


@kernel
def _divided(anycast, column, servers, weights, takers, flows):
    return divide_traffic(anycast, column, 12.0, servers, weights, takers, flows)[0]


@pytest.mark.parametrize(
    ("column", "weights", "expected"),
    [
        (ANYWHERE, [1, 1, 1, 1], {0: 3, 1: 3, 2: 3, 3: 3}),
        (ANYWHERE, [1, 0, 2, 3], {0: 2, 2: 4, 3: 6}),
        (0, [9, 1, 3, 9], {1: 3, 2: 9}),
        (0, [9, 0, 0, 9], {0: 12}),
        (0, [0, 0, 0, 9], {}),
    ],
)
def test_traffic_goes_by_weight_to_the_nearest_that_are_left(column, weights, expected):
    anycast = Anycast(np.arange(4, dtype=np.uint32), np.array([[2.0], [1.0], [1.0], [np.inf]]))
    takers, flows = np.zeros(4, np.int32), np.zeros(4)
    count = _divided(anycast, column, np.arange(4), np.array(weights, float), takers, flows)
    assert dict(zip(takers[:count], flows[:count], strict=True)) == expected


def test_a_layout_keeps_its_parts():
    paths = layouts.packed(np.array([1, 0, 1]), np.array([2, 1, 2]), np.array([5, 6, 7, 8, 9]))
    weights, rows = np.array([0.1, 1, 7]), np.array([[1, 5, 2], [0, 9, 0], [0, 7, 3]])
    assert layouts.assembled(paths, np.ones(3), rows[1:2]) is paths
    layout = layouts.assembled(paths, weights, rows)
    assert layouts.instances_in(layout) == [(1, [5, 6]), (0, [7]), (1, [8, 9])]
    rest = layouts.without_instances(layout, np.array([False, True, False]))
    assert layouts.weights_in(rest).tolist() == [0.1, 7]
    assert layouts.pools_in(rest).tolist() == [[0, 7, 3], [1, 5, 2]]
    lengths = np.array([1, 2])
    assert layouts.is_layout(layout, lengths, 10, 2)
    assert not layouts.is_layout(layout, lengths, 10, 1)
    assert not layouts.is_layout(layout, lengths, 9, 2)
    assert not layouts.is_layout(layout, lengths[::-1], 10, 2)
    assert not layouts.is_layout(layouts.assembled(paths, -weights), lengths, 10, 2)
    for cut in range(len(layout)):
        assert not layouts.is_layout(np.delete(layout, cut), lengths, 10, 2)


def test_pools_get_their_names():
    def vnf(name, pool):
        return vp.VNF(name, 1, 10, pool=pool)

    chain = [vnf("a", True), vnf("b", True), vnf("b", "yes"), vnf("c", None), vnf("d", False)]
    for pool_all, last in ((False, []), (True, ["c"])):
        problem = Problem.of(hall(), [vp.Service("s", 1, chain)], pool=pool_all)
        assert problem.pools.names == ["s/a", "s/b/2", "s/b/3", *last]


@pytest.mark.parametrize(
    "change",
    [
        {"size": 3},
        {"service_rate": 11},
        {"service_rate": "10 bps"},
        {"queue_length": 5},
        {"requires": ["gpu"]},
        {"max_load": 0.5},
        {"image": "fw:2"},
    ],
    ids=str,
)
def test_the_vnfs_of_a_pool_must_agree(change):
    first, second = tenants()
    Problem.of(
        hall(), [first, replace(second, vnfs=[replace(first.vnfs[0], name="x", traffic_ratio=2)])]
    )
    with pytest.raises(vp.InputError, match=f"'q', VNF 'fw' has {next(iter(change))} .* pool 'fw'"):
        Problem.of(hall(), [first, replace(second, vnfs=[replace(first.vnfs[0], **change)])])


def test_rules_count_the_copies_of_a_pool_and_not_its_stops():
    problem, both = Problem.of(hall(), tenants()), placed(p=["a"] * 9, q=["a"])
    assert broken(problem, copies(both, a=5)) == []
    assert broken(problem, copies(both, a=6)) == ["capacity"]
    assert broken(problem, both) == ["capacity"]
    assert broken(problem, copies(both, a=1)) == ["max_load"]
    assert broken(problem, copies(both, a=2, b=6)) == ["capacity"]
    assert broken(problem.replanned(None, None, ["b"]), copies(both, a=2, b=1)) == ["drain"]
    assert broken(Problem.of(hall(), tenants(requires="gpu")), copies(both, a=2, b=1)) == [
        "requires"
    ]
    spread = [replace(service, spread=True) for service in tenants()]
    assert broken(Problem.of(hall(), spread), copies(both, a=2)) == ["spread"]


def test_a_ceiling_comes_from_the_vnf_then_the_option_then_the_pool():
    def rules(pool, own, option, weight=1):
        services = [vp.Service("p", 24, [vp.VNF("fw", 2, 10, pool=pool, max_load=own)])]
        placement = vp.Placement([vp.Instance("p", ["a"], weight), vp.Instance("p", ["b"])])
        return broken(Problem.of(hall(), services, max_load=option), placement)

    assert rules(None, None, None) == []
    assert rules(True, None, None) == rules(None, None, "110%") == ["max_load"] * 2
    assert rules(True, None, "120%") == rules(None, 1.2, 0.5) == []
    assert rules(None, 1.2, None, weight=1.01) == ["max_load"]


def test_the_engine_scores_a_pooled_layout_as_it_is():
    problem = Problem.of(hall(), tenants(rate=1))
    paths, engine = layout_of(problem, placed(p=["a"], q=["b"])), Engine(problem, "fls", "cached")
    rows = ([[0, 0, 1], [0, 1, 1]], [[0, 0, 1], [0, 1, 6]], [[0, 0, 1]])
    genotypes = [layouts.assembled(paths, None, np.array(each)) for each in rows]
    assert all(engine.decode(genotype) is genotype for genotype in genotypes)
    assert engine.score(genotypes)[:, VIOLATION].tolist() == [0, 1, 1]
    (violation,) = Model(problem).violations(genotypes[2])
    assert "no copy on server 'b'" in violation.message


@pytest.mark.parametrize(
    ("options", "name"),
    [({"search": "paper"}, "paper's search"), ({"encoding": "placement-led"}, "placement-led")],
)
def test_the_papers_searches_refuse_pools(options, name):
    with pytest.raises(vp.InputError, match=f"{name}.* cannot place pools.*'fw'"):
        vp.solve(hall(), tenants(), evaluations=10, **options)


def test_only_traffic_that_no_copies_could_carry_is_refused():
    def check(services, **options):
        check_satisfiable(Problem.of(hall(capacity=11), services, **options))

    check(tenants(rate=75))
    with pytest.raises(vp.InfeasibleError, match=r"needs 16 copies.* only 15 fit.* 1 too few"):
        check(tenants(rate=76))
    with pytest.raises(vp.InfeasibleError, match=r"needs 30 copies .*50%.* 50% of the traffic"):
        check(tenants(rate=75), max_load=0.5)
    with pytest.raises(
        vp.InfeasibleError, match=r"need 34 of capacity to keep within max_load, 1 more"
    ):
        check([*tenants(rate=75), vp.Service("r", 1, [vp.VNF("nat", 4, 10)])])
    with pytest.raises(vp.InfeasibleError, match="may have only 2 instances"):
        check([vp.Service("r", 21, [vp.VNF("nat", 1, 10, max_load=1)], max_instances=2)])
    # Fifty tenants would not fit with a firewall each, but one in each domain serves them all.
    many = [replace(tenants(0.1)[0], name=str(n), min_instances=3, spread=True) for n in range(50)]
    check(many)


def test_a_move_of_a_pool_is_a_running_copy_that_is_lacking():
    problem = Problem.of(hall(), tenants())
    running = copies(placed(p=["a"], q=["b"]), a=3, b=1, c=2, gone=4)
    new = layout_of(problem, copies(placed(p=["a"], q=["a"]), a=2))
    matched = problem.replanned(running, 9, None).replanning.running
    assert (matched.moves(new), matched.moves(new, drained=[2])) == (4, 2)
    unlisted = problem.replanned(placed(p=["a", "a"], q=["a"]), 9, None).replanning.running
    assert unlisted.moves(new) == 1
    assert broken(problem.replanned(running, 3, None), copies(placed(p=["a"], q=["a"]), a=2)) == [
        "max_moves"
    ]


def test_a_running_pool_that_is_unknown_is_gone():
    problem, paths = Problem.of(hall(), tenants()), placed(p=["a"], q=["b"])
    running = problem.replanned(replace(paths, pools=[vp.PoolCopies("old", "a", 3)]), 0, None)
    matched = running.replanning.running
    assert "1 pool is gone: 'old'." in matched.changes
    assert (matched.server.tolist(), matched.copies.tolist()) == ([1], [1])
    assert layouts.instances_in(matched.whole) == [(1, [1])]
    with pytest.raises(vp.InputError, match=r"Instance 2 .* stops at 'b', where the pool 'fw'"):
        problem.replanned(copies(paths, a=1), 0, None)


def test_a_pinned_service_keeps_its_paths_and_their_copies():
    chain = [vp.VNF("in", 1, 100, pool="fw"), vp.VNF("out", 1, 100, pool="fw")]
    services = [vp.Service("p", 1, chain, pinned=True), vp.Service("q", 1, chain)]
    running = copies(placed(p=["a a", "b b"], q=["c c"]), a=2, b=1, c=2)
    problem = Problem.of(hall(), services).replanned(running, 99, None)
    assert problem.tables.pinned_copies.copies.tolist() == [2, 1]
    instances = [
        replace(running.instances[0], weight=5),
        running.instances[1],
        vp.Instance("q", ["a", "a"]),
    ]
    assert broken(problem, copies(vp.Placement(instances), a=2, b=1)) == []
    assert broken(problem, copies(vp.Placement(instances), a=1, b=1)) == ["pinned"]
    assert broken(problem, copies(placed(p=["a b", "b a"], q=["a a"]), a=2, b=1)) == ["pinned"] * 2
