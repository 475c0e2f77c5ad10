"""The rule `bandwidth`: what it reports, before and after a search."""

from contextlib import nullcontext
from random import Random

import pytest

import vnfpp_igraph as vp
from real_cases import graph_of, placed, random_real_case
from vnfpp_igraph.errors import InfeasibleError
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.rules._cuts import narrow_cuts
from vnfpp_igraph.search.feasibility import check_satisfiable


def service(name="web", ratio=1.0, rate=100.0, **keys):
    """Its packets have one bit each."""
    rates = {} if "sources" in keys else {"arrival_rate": rate}
    chain = [vp.VNF("f", 1, 1e3, traffic_ratio=ratio)]
    return vp.Service(name, vnfs=chain, packet_size=0.125, **rates, **keys)


def test_utilisation_counts_the_packets_that_are_lost_on_the_way():
    graph = graph_of("in-w w-s s-out", "s", bandwidth=[50, 80, 500])
    services = [service(ratio=2, ingress="in", egress="out")]
    result = vp.evaluate(graph, services, placed(web=["s"]), max_utilisation=0.4)
    assert result.max_utilisation == pytest.approx(2.0)
    assert result.loss == pytest.approx(0.5)
    assert [(v.rule, v.message.split(" of its")[0]) for v in result.violations] == [
        ("bandwidth", "The link from 'in' to 'w' is offered 200%"),
        ("bandwidth", "The link from 'w' to 's' is offered 125%"),
    ]


@pytest.mark.parametrize(("limit", "is_kept"), [(0.3, True), (0.3 * (1 - 1e-6), False)])
def test_the_limit_forgives_rounding_and_no_more(limit, is_kept):
    graph = graph_of("in-s", "s", bandwidth=[1])
    services = [service("a", rate=0.1, ingress="in"), service("b", rate=0.2, ingress="in")]
    result = vp.evaluate(graph, services, placed(a=["s"], b=["s"]), max_utilisation=limit)
    assert result.feasible == is_kept


@pytest.mark.parametrize(
    ("services", "refusal"),
    [
        ([service(ingress="a")], None),
        ([service(ingress="a", rate=101)], "'web' cannot leave 'a'.* 101% .* 'r - w'"),
        ([service(sources={"a": 60, "b": 60})], "cannot leave 'a', 'b'.* 120% .* 'r - w'"),
        ([service("x", ingress="a"), service("y", ingress="b")], "'x', 'y' cannot leave"),
        ([service("x", ingress="a"), service("y", egress="a")], None),
        ([service(ratio=1.5, egress="a")], "cannot reach 'a'.* 150%"),
        ([service(ratio=0.1, rate=900, ingress="s", egress="a")], None),
        ([service(rate=5000, ingress="s")], None),
        ([service(rate=5000, ingress="s", egress="t")], "500% of the bandwidth of 's - w'"),
    ],
)
def test_traffic_that_cannot_pass_is_refused_before_the_search(services, refusal):
    graph = graph_of("a-r b-r r-w s-w t-w", "s t", bandwidth=[1e4, 1e4, 100, 1000, 2000])
    with pytest.raises(InfeasibleError, match=refusal) if refusal else nullcontext():
        check_satisfiable(Problem.of(graph, services))


def test_no_limit_that_a_placement_keeps_is_refused():
    refused_below = 0
    for seed in range(60):
        graph, services, placement, options = random_real_case(Random(seed))
        graph.vs.select(role="server")["capacity"] = 1e4
        kept = vp.evaluate(graph, services, placement, **options).max_utilisation
        problem = Problem.of(graph, services, **options)
        if kept:
            assert not list(narrow_cuts(problem.inputs, problem.tables, kept))
            refused_below += any(narrow_cuts(problem.inputs, problem.tables, kept / 4))
    assert refused_below >= 5


def test_a_search_that_finds_nothing_names_the_fullest_links():
    graph = graph_of("in-s", "s", bandwidth=[101])
    with pytest.raises(InfeasibleError, match=r"fullest links: 'in' to 's' \(99\.0"):
        vp.solve(
            graph,
            [service(ingress="in", max_loss=1e-9, max_instances=1)],
            evaluations=20,
            search="paper",
        )
