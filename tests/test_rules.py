import math
from dataclasses import replace

import pytest

from vnfpp_igraph.errors import InfeasibleError, InputError
from vnfpp_igraph.network.generators import leaf_spine
from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.services import VNF, Service
from vnfpp_igraph.search.solver import solve
from vnfpp_igraph.verify.evaluation import evaluate

FIREWALL, CACHE = VNF("firewall", 30, 20, 5), VNF("cache", 20, 15, 5)
WEB = Service("web", 10, [FIREWALL, CACHE])


def checked(services, *chains):
    """Evaluate instances of the service `web`. Only s0 has labels, and only s0 and s1 memory."""
    graph = leaf_spine(4)
    graph.vs[0]["labels"] = "GPU, ssd"
    graph.vs[:2]["capacity_ram"] = 8
    return evaluate(graph, services, Placement([Instance("web", c.split()) for c in chains]))


def broken(service, *chains):
    result = checked([service], *chains)
    assert result.feasible == (not result.violations)
    return [(v.rule, v.service, v.vnf, v.server) for v in result.violations]


def test_a_service_without_an_instance_is_reported_and_left_out_of_the_means():
    result = checked([WEB, replace(WEB, name="mail")], "s0 s1")
    assert [(v.rule, v.service) for v in result.violations] == [("unplaced", "mail")]
    assert math.isnan(result.services["mail"].latency)
    assert result.latency == result.services["web"].latency


def test_capacity():
    assert broken(WEB, "s0 s0", "s0 s0") == []
    (violation,) = checked([WEB], "s0 s0", "s0 s0", "s1 s0").violations
    assert (violation.rule, violation.server) == ("capacity", "s0")
    assert "holds 120, 20 over" in violation.message


def test_capacity_forgives_rounding_and_no_more():
    thirds = [VNF("f", 100 / 3 + 1e-12, 1e3)] * 3
    assert broken(replace(WEB, vnfs=thirds), "s0 s0 s0") == []
    assert broken(replace(WEB, vnfs=[*thirds, VNF("g", 1e-5, 1e3)]), "s0 s0 s0 s0") != []


def test_further_resources():
    service = replace(WEB, vnfs=[replace(FIREWALL, sizes={"RAM": 5}), CACHE])
    assert broken(service, "s0 s2", "s1 s2") == []
    assert broken(service, "s0 s2", "s0 s2") == [("capacity_ram", None, None, "s0")]
    assert broken(service, "s2 s0") == [("capacity_ram", None, None, "s2")]


def test_required_labels():
    service = replace(WEB, vnfs=[FIREWALL, replace(CACHE, requires=["gpu", "SSD"])])
    assert broken(service, "s1 s0") == []
    assert broken(service, "s0 s1") == [("requires", "web", "cache", "s1")]
    service = replace(WEB, vnfs=[FIREWALL, replace(CACHE, requires=["gpu", "fpga"])])
    assert broken(service, "s1 s0") == [("requires", "web", "cache", "s0")]


def test_instance_counts():
    service = replace(WEB, min_instances=2, max_instances=2)
    assert broken(service, "s0 s1") == [("min_instances", "web", None, None)]
    assert broken(service, "s0 s1", "s2 s3") == []
    assert broken(service, "s0 s1", "s2 s3", "s4 s5") == [("max_instances", "web", None, None)]


def test_spread_parts_instances_but_not_the_vnfs_of_one():
    service = replace(WEB, spread=True)
    assert broken(service, "s0 s0", "s1 s1") == []
    assert broken(service, "s0 s1", "s1 s2") == [("spread", "web", None, "s1")]


@pytest.mark.parametrize("figure", ["latency", "loss"])
def test_limits(figure):
    rule, value = f"max_{figure}", getattr(checked([WEB], "s0 s1"), figure)
    assert broken(replace(WEB, **{rule: value}), "s0 s1") == []
    assert broken(replace(WEB, **{rule: 0.9999 * value}), "s0 s1") == [(rule, "web", None, None)]


@pytest.mark.parametrize(
    ("service", "chain", "message"),
    [
        (WEB, "s0 s99", "unknown server 's99'"),
        (WEB, "s0 w0", "which is a switch"),
        (WEB, "s0", "one server for each VNF"),
        (replace(WEB, name="webs"), "s0 s1", "unknown service 'web'. Did you mean 'webs'"),
        (replace(WEB, ingress="gateway"), "s0 s1", "ingress 'gateway' is not a node"),
        (replace(WEB, vnfs=[VNF("f", 1, 1, sizes={"disk": 1})]), "s0", "resource 'disk'"),
    ],
)
def test_unknown_names_are_bad_input_rather_than_broken_rules(service, chain, message):
    with pytest.raises(InputError, match=message):
        checked([service], chain)


def test_a_latency_limit_below_the_links_to_cross_is_refused_before_the_search():
    graph = leaf_spine(4)
    graph.es["delay"] = 2.0
    far = replace(WEB, arrival_rate=1, ingress="s0", egress="s7")
    least = solve(graph, [far], evaluations=64, population=16, seed=1).objectives[:, 0].min()
    solve(graph, [replace(far, max_latency=least)], evaluations=64, population=16, seed=1)
    with pytest.raises(InfeasibleError, match=r"(?s)No placement is possible.*quickest way.* 8\."):
        solve(graph, [replace(far, max_latency=8)], evaluations=1)
