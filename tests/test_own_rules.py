"""`apart`, and the rules that users write with `vp.Rule`."""

import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import platypus
import pytest

import vnfpp_igraph as vp
from commands import vnfpp
from real_cases import placed

WEB = vp.Service("web", 4, [vp.VNF("firewall", 10, 9), vp.VNF("dpi", 20, 9), vp.VNF("nat", 5, 9)])
SERVICES = [replace(WEB, name=name) for name in ("a", "b", "c")]
SEARCHES = [
    {"search": "guided"},
    {"search": "paper", "strategy": "simple"},
    {"search": "paper", "strategy": "spanning"},
    {"search": "paper", "encoding": "placement-led"},
]
each_search = pytest.mark.parametrize("search", SEARCHES, ids=lambda s: "-".join(s.values()))


def hall():
    graph = vp.fat_tree(4)
    graph.vs[:16]["age"] = range(16)
    return graph


def rule(**methods):
    return type("Mine", (vp.Rule,), {name: staticmethod(f) for name, f in methods.items()})()


def solved(services, **options):
    return vp.solve(hall(), services, evaluations=60, population=12, seed=1, **options)


def stops(placement, link):
    return [int(instance.servers[link][1:]) for instance in placement.instances]


class NoTwoOfAChain(vp.Rule):
    def counter(self, vnfs, servers):
        return {"group": "instance"}


class Mixed(vp.Rule):
    def mask(self, vnfs, servers):
        return (vnfs["name"] != "firewall")[:, None] | (servers["age"] < 6)

    def capacity(self, vnfs, servers):
        return vnfs["position"] == 2, 1

    def counter(self, vnfs, servers):
        return {"vnfs": vnfs["name"] == "dpi", "domain": "rack", "limit": 2}


@each_search
def test_every_search_keeps_a_mask_a_capacity_and_a_counter(search):
    result = solved(SERVICES, rules=[Mixed()], **search)
    fullest = [max(Counter(s // 2 for s in stops(each, 1)).values()) for each in result]
    assert max(fullest) <= 2 and (max(fullest) == 2 or search["search"] == "paper")
    for placement in result:
        assert max(stops(placement, 0)) < 6
        assert len(set(stops(placement, 2))) == len(placement.instances)


@pytest.mark.parametrize("search", SEARCHES[:3], ids=str)
def test_a_search_keeps_services_apart_and_lets_their_own_instances_meet(search):
    graph = vp.leaf_spine(4)
    services = [replace(each, apart="tenant", min_instances=4) for each in SERVICES]
    assert len(graph.vs.select(role="server")) < 3 * 4
    for placement in vp.solve(graph, services, evaluations=200, population=20, seed=1, **search):
        guests = {(server, i.service) for i in placement.instances for server in i.servers}
        assert max(Counter(server for server, _ in guests).values()) == 1


@pytest.mark.parametrize("search", ["guided", "paper"])
def test_a_counter_makes_the_first_population_feasible(search):
    graph = vp.fat_tree(6)
    services = vp.random_services(graph, load=0.5, seed=1)
    problem = vp.PlacementProblem(graph, services, search=search, rules=[NoTwoOfAChain()])
    algorithm = platypus.NSGAII(pickle.loads(pickle.dumps(problem)), population_size=10)
    algorithm.step()
    feasible = [problem.placement(each) for each in algorithm.population if each.feasible]
    assert len(feasible) >= (10 if search == "guided" else 5)
    for placement in feasible:
        assert all(len(set(each.servers)) == len(each.servers) for each in placement.instances)


def test_a_rule_with_only_a_check_is_kept():
    def at_most_five(placement):
        yield from [f"One instance too many: {each}." for each in placement.instances[5:]]

    assert max(len(each.instances) for each in solved(SERVICES)) > 5
    rules = [rule(check=at_most_five)]
    assert max(len(each.instances) for each in solved(SERVICES, rules=rules, workers=2)) <= 5
    with pytest.raises(vp.InfeasibleError, match="Never"):
        solved(SERVICES, rules=[rule(check=lambda placement: "Never.")])


@pytest.mark.parametrize(
    ("counter", "chains", "crowds"),
    [
        ({"group": "instance"}, ["s0 s1 s2", "s1 s2 s0"], []),
        ({"group": "instance"}, ["s0 s1 s0", "s1 s2 s0"], ["server 's0', which has 2"]),
        ({"limit": 3}, ["s0 s1 s0", "s0 s0 s1"], ["server 's0', which has 4"]),
        ({"owner": "instance", "domain": "rack"}, ["s0 s1 s0", "s2 s2 s1"], ["'w0', which has 2"]),
        ({"owner": "service"}, ["s0 s0 s0", "s0 s0 s0"], []),
        ({"owner": ["x", "x", "y"]}, ["s0 s0 s1", "s0 s1 s2"], ["'s1', which has 2"]),
        ({"group": [1, 2, 2], "domain": np.arange(16) < 8}, ["s0 s8 s9"], ["False, which has 2"]),
    ],
)
def test_the_checker_counts_the_owners_in_each_domain(counter, chains, crowds):
    rules = [rule(counter=lambda vnfs, servers: counter)]
    found = vp.evaluate(hall(), [WEB], placed(web=chains), rules=rules).violations
    assert [each.rule for each in found] == ["Mine"] * len(crowds)
    assert all(words in each.message for words, each in zip(crowds, found, strict=True))


def test_the_checker_names_what_breaks_a_mask_a_capacity_or_apart():
    services = [replace(SERVICES[0], apart=7), replace(SERVICES[1], apart="7"), SERVICES[2]]
    placement = placed(a=["s9 s0 s1"], b=["s2 s2 s1"], c=["s2 s4 s5"])
    found = vp.evaluate(hall(), services, placement, rules=[Mixed()]).violations
    assert [(each.rule, each.service, each.server) for each in found] == [
        ("apart", "a", "s1"),
        ("apart", "b", "s1"),
        ("Mixed", "a", "s9"),
        ("Mixed", None, "s1"),
    ]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([Mixed], r"give Mixed\(\)"),
        ([len], "subclasses of Rule"),
        ([rule(masks=len)], "'Mine' says nothing"),
        ([rule(mask=lambda v, s: 1 / 0)], "mask of the rule 'Mine' raised ZeroDivisionError"),
        ([rule(mask=lambda v, s: s["agee"] > 1)], "'Mine' raised.*Did you mean 'age'"),
        ([rule(mask=lambda v, s: v["size"] > 1)], r"'Mine'.*shape \(3,\).*\(3, 16\)"),
        ([rule(mask=lambda v, s: s["age"])], "'Mine'.*Return booleans"),
        ([rule(capacity=lambda v, s: s["age"])], "'Mine': return a pair"),
        ([rule(capacity=lambda v, s: (s["age"], 1))], "'Mine': the demand has the shape"),
        ([rule(capacity=lambda v, s: (1, None))], "'Mine': an amount is negative, infinite or"),
        ([rule(capacity=lambda v, s: (v["name"], 1))], "capacity of the rule 'Mine'"),
        ([rule(counter=lambda v, s: {"limt": 1})], "'Mine'.*Did you mean 'limit'"),
        ([rule(counter=lambda v, s: {"limit": 0})], "'Mine': limit is 0"),
        ([rule(counter=lambda v, s: {"owner": "chain"})], "'Mine': Unknown owner"),
        ([rule(counter=lambda v, s: {"domain": "zone"})], "'Mine'.*no server has"),
        ([rule(counter=lambda v, s: {"vnfs": [0, 1, 2]})], "'Mine'.*give booleans"),
        ([rule(check=lambda placement: True)], "check of the rule 'Mine': it gave True"),
        ([rule(check=lambda placement: (1 / 0 for _ in "a"))], "'Mine' raised ZeroDivisionError"),
    ],
)
def test_a_faulty_rule_is_named(rules, words):
    with pytest.raises(vp.InputError, match=words):
        solved([WEB], rules=rules)


def test_a_capacity_counts_the_copies_of_a_pool_and_apart_its_stops():
    chain = [vp.VNF("dpi", 1, 99, pool="dpi")]
    services = [
        replace(each, vnfs=chain, apart={"c": None}.get(each.name, "x")) for each in SERVICES
    ]
    instances = placed(a=["s0"], b=["s0"], c=["s0", "s1"]).instances
    placement = vp.Placement(instances, [vp.PoolCopies("dpi", "s0"), vp.PoolCopies("dpi", "s1", 3)])
    rules = [rule(capacity=lambda vnfs, servers: (1, 2))]
    found = vp.evaluate(hall(), services, placement, rules=rules).violations
    assert [(v.rule, v.server) for v in found] == [("apart", "s0"), ("apart", "s0"), ("Mine", "s1")]


def test_a_rule_must_treat_the_vnfs_of_a_pool_alike():
    pooled = [replace(each, vnfs=[vp.VNF("dpi", 1, 9, pool="dpi")]) for each in SERVICES]
    rules = [rule(capacity=lambda vnfs, servers: (vnfs["service"] == "a", 1))]
    with pytest.raises(vp.InputError, match="'Mine': it differs between the VNFs of the pool"):
        vp.evaluate(hall(), pooled, placed(a=["s0"]), rules=rules)


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"mask": lambda v, s: s["age"] > 99}, "allowed by the rule 'Mine', and there is none"),
        ({"capacity": lambda v, s: (2, 1)}, "needs 2 of Mine"),
        ({"counter": lambda v, s: {"domain": s["age"] % 2}}, "3 need a place.*2 domains"),
    ],
)
def test_a_hopeless_rule_is_refused_before_the_search(methods, words):
    with pytest.raises(vp.InfeasibleError, match=f"(?s)No placement is possible.*{words}"):
        solved([WEB], rules=[rule(**methods)])


def test_apart_is_a_column_and_needs_a_server_for_each_service(tmp_path):
    services = [replace(each, apart="tenant") for each in SERVICES]
    vp.write_services(services, tmp_path / "services.csv")
    assert vp.read_services(tmp_path / "services.csv") == services
    said = vnfpp(
        "solve", "fat-tree:2", tmp_path / "services.csv", "--out", tmp_path / "r", status=1
    )
    assert "takes 3 servers, but their VNFs fit on 2 servers" in said.stderr


def test_a_counter_whose_limit_just_suffices_is_not_refused():
    rules = [rule(counter=lambda v, s: {"domain": s["age"] * 0, "limit": 3})]
    assert {len(placement.instances) for placement in solved([WEB], rules=rules)} == {1}
