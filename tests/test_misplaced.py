"""Each broken rule names the placed VNFs that it blames."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import networkx as nx
import pytest

import vnfpp_igraph as vp
from naive.model import link_chances, networkx_of, next_hops, score
from real_cases import placed, random_real_case
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.rules import _legs
from vnfpp_igraph.verify.evaluation import Model

FIREWALL, CACHE = vp.VNF("firewall", 30, 9), vp.VNF("cache", 20, 9)
RUNNING = placed(web=["s0 s1"], mail=["s2"])


def misplaced(problem, placement):
    layout = layout_of(placement, problem.network, problem.services)
    return Model(problem).misplaced(layout).tolist()


@pytest.mark.parametrize(
    ("rules", "replanning", "web", "blamed"),
    [
        ({}, None, ["s0 s1", "s0 s1"], "00 00"),
        ({"vnfs": [replace(FIREWALL, size=60), CACHE]}, None, ["s0 s1", "s0 s0"], "10 11"),
        ({"vnfs": [replace(FIREWALL, requires=["gpu"]), CACHE]}, None, ["s0 s1", "s1 s1"], "00 10"),
        ({"spread": True}, None, ["s0 s1", "s1 s3"], "01 10"),
        ({"spread": "rack"}, None, ["s0 s4", "s1 s6", "s8 s9"], "10 10 00"),
        ({"max_latency": 0.01}, None, ["s0 s1"], "11"),
        ({"max_instances": 1}, None, ["s0 s1", "s4 s4"], "11 11"),
        ({"min_instances": 2}, None, ["s0 s1"], "00"),
        ({}, (None, None, ["s1"]), ["s0 s1"], "01"),
        ({}, (RUNNING, 0, []), ["s0 s3"], "01"),
        ({}, (RUNNING, 1, []), ["s0 s3"], "00"),
        ({"pinned": True}, (RUNNING, None, []), ["s3 s1"], "10"),
    ],
)
def test_a_rule_blames_only_what_breaks_it(rules, replanning, web, blamed):
    graph = vp.fat_tree(4)
    graph.vs[0]["labels"] = "gpu"
    services = [vp.Service("web", 4, [FIREWALL, CACHE]), vp.Service("mail", 1, [CACHE])]
    problem = Problem.of(graph, [replace(services[0], **rules), services[1]])
    problem = problem.replanned(*replanning) if replanning else problem
    found = misplaced(problem, placed(web=web, mail=["s2"]))
    assert found == [digit == "1" for digit in blamed.replace(" ", "") + "0"]


def ends_of_legs_across(graph, services, placement, route_by, full):
    network, by_name, blamed = networkx_of(graph, route_by), {s.name: s for s in services}, []

    def crosses(start, end):
        if start is None or end is None:
            return False
        return not full.isdisjoint(link_chances(next_hops(network, end), start))

    for instance in placement.instances:
        service = by_name[instance.service]
        legs = [
            crosses(*leg) for leg in pairwise([service.ingress, *instance.servers, service.egress])
        ]
        firsts = [each.servers[0] for each in placement.instances if each.service == service.name]
        for source in service.sources:
            far = nx.shortest_path_length(network, source, weight="weight")
            if far[instance.servers[0]] == min(map(far.get, firsts)):
                legs[0] |= crosses(source, instance.servers[0])
        blamed += [one or other for one, other in pairwise(legs)]
    return blamed


def test_a_full_link_blames_the_ends_of_the_legs_that_cross_it(monkeypatch):
    partly_blamed = 0
    for seed in range(24):
        graph, services, placement, options = random_real_case(Random(seed))
        graph.vs["capacity"] = 1e4
        options["route_by"] = options["route_by"].replace("delay", "cost")
        shares = score(graph, services, placement, options["route_by"]).utilisation
        limit = 0.77 * max(shares.values(), default=1)
        full = {way for way, share in shares.items() if share > limit}
        problem = Problem.of(graph, services, max_utilisation=limit, **options)
        expected = ends_of_legs_across(graph, services, placement, options["route_by"], full)
        assert misplaced(problem, placement) == expected
        partly_blamed += any(expected) and not all(expected)
        with monkeypatch.context() as large:
            large.setattr(_legs, "_LINKS_IN_ALL_SEARCHES", 0)
            large.setattr(_legs, "_LEAST_SEARCHES", len(full))
            roughly = misplaced(problem, placement)
        assert all(rough >= exact for rough, exact in zip(roughly, expected, strict=True))
    assert partly_blamed >= 8
