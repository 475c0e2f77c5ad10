"""`--survive`: the check, and the refusals before the search."""

import logging
import re
from collections import Counter
from dataclasses import replace
from random import Random

import platypus
import pytest

import naive.failures
import vnfpp_igraph as vp
from cases import servers_of
from commands import vnfpp, vnfpp_json
from real_cases import graph_of, placed, random_real_case, with_pools
from vnfpp_igraph.network.routing import paths, reweighing
from vnfpp_igraph.network.routing.ecmp import new_routes
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.verify.failures import remains, rescoring
from vnfpp_igraph.verify.failures.refusals import unsurvivable
from vnfpp_igraph.verify.failures.survival import SurvivalCheck

KINDS = ["server", "switch", "link", "zone"]
FIREWALL = vp.VNF("firewall", 30, 10, queue_length=200)
WEB = vp.Service("web", 8, [FIREWALL])


def random_case(seed):
    """Its instances are mostly on one server each, so that many failures are survived."""
    random = Random(seed)
    graph, services, _, options = random_real_case(random, (60.0, 300.0), (3e3, 4e4))
    graph.vs["zone"] = random.choices("xyz", k=graph.vcount())
    servers = servers_of(graph)
    instances = [
        vp.Instance(service.name, random.choices(near, k=len(service.vnfs)))
        for service in services
        for _ in range(random.randint(2, 4))
        for near in [random.choices(servers, k=random.choice([1, 1, 2]))]
    ]
    placement = vp.Placement(instances)
    if seed % 2:
        services, placement = with_pools(random, graph, services, placement)
    return random, graph, services, placement, options


def assert_agrees_with_deletion(seed, reached, tried=5):
    random, graph, services, placement, options = random_case(seed)
    limits = {"max_latency": random.uniform(1, 6), "max_loss": 0.3} if seed % 3 else {}
    services = [replace(s, survive=random.random() < 0.7, **limits) for s in services]
    protected = {service.name for service in services if service.survive}
    ceiling, limit = random.choice([0.7, 1.9]), random.choice([0.11, 0.43])
    problem = Problem.of(
        graph, services, survive=KINDS, max_load=ceiling, max_utilisation=limit, **options
    )
    check, layout = SurvivalCheck(problem), layout_of(placement, problem.network, problem.services)
    if seed % 4 == 0:  # so that the cache fills up in the middle of a failure
        check._rescorer._whole.scorer.routes = new_routes(problem.fabric, 1, 0)
    earlier = vp.Placement(
        [replace(i, servers=i.servers[:1] * len(i.servers)) for i in placement.instances]
    )
    check.breaches(layout_of(earlier, problem.network, problem.services))
    found = {breach.element: breach for breach in check.breaches(layout)}
    assert [breach.element for breach in check.breaches(layout, most=2)] == list(found)[:2]
    for element in random.sample(check.elements, min(tried, len(check.elements))):
        rest = naive.failures.without(graph, element.kind, element.name)
        model = options["route_by"], options["power_model"], ceiling
        expected = naive.failures.score_remains(rest, services, placement, *model)
        full = {way for way, share in expected.utilisation.items() if share > limit}
        links = {frozenset(way) for way in full & expected.protected_ways}
        violations = found[element].violations if element in found else []
        said = [v.service or frozenset(re.findall("'(.+?)'", v.message)[1:]) for v in violations]
        assert Counter(said) == Counter([*expected.harmed & protected, *links]), element
        assert all((v.failure.kind, v.failure.name) == element[:2] for v in violations)
        reached.update(
            [element.kind],
            survived=not violations,
            link_over=bool(links),
            harmed=bool(expected.harmed & protected),
            excused_cut_off=bool(expected.cut_off & protected - expected.harmed),
            excused_service=bool(expected.harmed - protected),
            excused_link=bool(full - expected.protected_ways),
        )


def test_a_failure_is_survived_as_on_the_graph_without_that_element():
    reached = Counter()
    for seed in range(20):
        assert_agrees_with_deletion(seed, reached)
    assert len(reached) == 10
    assert min(reached.values()) >= 2, reached


def test_large_networks_that_keep_no_tables_give_the_same(monkeypatch):
    def breaches():
        for seed in range(6):
            _, graph, services, placement, options = random_case(seed)
            services = [replace(service, max_latency=0.5) for service in services]
            problem = Problem.of(graph, services, survive=KINDS, **options)
            layout = layout_of(placement, problem.network, problem.services)
            yield SurvivalCheck(problem).breaches(layout)

    expected = list(breaches())
    monkeypatch.setattr(paths, "_MOST_TABULATED", 0)
    monkeypatch.setattr(reweighing, "_MOST_WEIGHTS_KEPT", 0)
    monkeypatch.setattr(remains, "_MOST_KEPT", 0)
    monkeypatch.setattr(rescoring, "_MOST_BYTES_KEPT", 0)
    assert list(breaches()) == expected and any(expected)


def planted(seed):
    """Cut the room, the counts and the limits to just what a placement needs to survive."""
    random, graph, services, placement, options = random_case(seed)
    options |= {"survive": random.sample(KINDS, random.randint(1, 2)), "max_utilisation": 10}
    graph.es["bandwidth"], by_name, used = None, {s.name: s for s in services}, Counter()
    copies = naive.failures.copies_by_stop(services, placement)
    sizes = {vnf.pool: vnf.size for service in services for vnf in service.vnfs}
    for (pool, server), count in copies.items():
        used[server] += sizes[pool] * count
    for instance in placement.instances:
        for vnf, server in zip(by_name[instance.service].vnfs, instance.servers, strict=True):
            used[server] += 0 if vnf.pool else vnf.size
    graph.vs.select(role="server")["capacity"] = [used[name] or 1 for name in servers_of(graph)]

    options.pop("delay_unit", None), options.pop("bandwidth_unit", None)
    graph.vs["service_rate"] = [rate or 300.0 for rate in graph.vs["service_rate"]]
    strict = [replace(service, max_latency=1e-6) for service in services]
    probes = vp.failures(graph, strict, placement, options["survive"], max_load=1e-6, **options)
    said = "\n".join(v.message for failure in probes for v in failure.violations).replace(",", "")

    def highest(start):
        return max(map(float, re.findall(rf"{start} (\d[\d.e+-]*)", said)), default=1) * 1.00001

    options["max_load"] = min(highest("offered") / 100, 10)
    counts, tight = Counter(instance.service for instance in placement.instances), []
    for service in services:
        latency = highest(f"{service.name!r} has a latency of")
        limits = {"max_latency": latency, "max_instances": counts[service.name]}
        tight.append(replace(service, **limits))
    broken = vp.evaluate(graph, tight, placement, **options).violations
    failing = {violation.service for violation in broken if violation.failure}
    return graph, [replace(s, survive=s.name not in failing) for s in tight], options


def test_no_problem_is_refused_that_a_planted_placement_survives():
    protected = refused_when_tighter = 0
    for seed in range(24):
        graph, services, options = planted(seed)
        assert list(unsurvivable(Problem.of(graph, services, **options))) == []
        protected += any(service.survive for service in services)
        tighter = Problem.of(graph, services, **options | {"max_load": options["max_load"] / 2})
        refused_when_tighter += any(unsurvivable(tighter))
    assert protected >= 12 and refused_when_tighter >= 3


def ring():
    """A source on a ring of switches, with a quick and a slow way to the two servers."""
    graph = graph_of("in-x x-y y-z z-in x-a x-b", "a b", delay=[0.1, 1, 1, 1, 0, 0])
    graph.vs["zone"] = ["west" if name in "ab" else "east" for name in graph.vs["name"]]
    graph.vs["labels"] = ["gpu" * (name == "a") for name in graph.vs["name"]]
    return graph


def two_zones():
    graph = vp.fat_tree(4)
    graph.vs[:16]["zone"] = ["large"] * 15 + ["small"]
    return graph


@pytest.mark.parametrize(
    ("graph", "changes", "kind", "words"),
    [
        (ring, {"vnfs": [replace(FIREWALL, requires=["gpu"])]}, "server", "If server 'a' fails"),
        (ring, {"max_instances": 1}, "server", "'web' may have 1 instance.*server 'a'"),
        (ring, {"arrival_rate": 15, "max_instances": 2}, "server", "Allow it 3 instances"),
        (two_zones, {"arrival_rate": 35}, "zone", r"'large' fails.*\('web'\) need 120.*20 more"),
        (two_zones, {"vnfs": [replace(FIREWALL, size=90)] * 9}, "server", "spares.*need 1,?620"),
        (ring, {"ingress": "in", "max_latency": 2}, "link", "link 'in - x' fails.*least 3.1 "),
    ],
)
def test_what_no_placement_survives_is_refused(graph, changes, kind, words):
    with pytest.raises(vp.InfeasibleError, match=f"(?s)No placement is possible.*{words}"):
        vp.solve(graph(), [replace(WEB, **changes)], survive=kind)
    vp.PlacementProblem(graph(), [replace(WEB, **changes, survive=False)], survive=kind)


def test_cut_off_traffic_is_left_out_and_noted(caplog):
    service, both = replace(WEB, ingress="in", max_loss=0.01), placed(web=["a", "b"])
    with caplog.at_level(logging.INFO, "vnfpp_igraph"):
        assert vp.evaluate(ring(), [service], both, survive=KINDS).feasible
    (note,) = [message for message in caplog.messages if "cut off" in message]
    assert "4 failures: 'switch in', 'switch x', 'zone west', 'zone east'" in note
    worst = vp.failures(ring(), [service], both, "zone")[0]
    assert (worst.services_down, worst.cut_off, worst.loss) == (["web"], ["web"], 1)


def test_a_source_that_reaches_a_server_but_no_instance_is_not_cut_off():
    graph, service = (
        graph_of("a-x x-y y-b", "a b"),
        replace(WEB, arrival_rate=None, sources={"x": 1, "y": 1}),
    )
    violations = vp.evaluate(graph, [service], placed(web=["a", "a"]), survive="link").violations
    said = {each.failure.name: each.message for each in violations}
    assert "no instance within reach of 'y'" in said["x - y"]
    assert vp.evaluate(graph, [service], placed(web=["a", "b"]), survive="link").feasible


@pytest.mark.parametrize("search", ["guided", "paper"])
def test_whatever_solve_returns_has_survived(search):
    graph, services = vp.leaf_spine(4), [WEB, replace(WEB, name="mail", arrival_rate=15)]
    budget = {"evaluations": 100, "population": 20, "seed": 1, "search": search}
    frugal = vp.solve(graph, services, max_load=1, **budget)[0]
    assert not vp.evaluate(graph, services, frugal, survive="server").feasible
    for placement in vp.solve(graph, services, survive="server", **budget):
        for failure in vp.failures(graph, services, placement, "server", workers=1, max_load=1):
            assert not failure.services_down and not failure.violations


def test_the_constraint_counts_the_failures_and_a_hopeless_search_names_them():
    problem = vp.PlacementProblem(ring(), [WEB], survive="server")
    solutions = [problem.solution(placed(web=chains)) for chains in (["a", "a"], ["a", "b"])]
    for solution in solutions:
        platypus.Solution.evaluate(solution)
    assert [solution.constraints[0] for solution in solutions] == [0.5, 0]
    lossy = replace(WEB, vnfs=[replace(FIREWALL, size=90, queue_length=5)], max_loss=0.05)
    with pytest.raises(
        vp.InfeasibleError, match=r"(?s)Found no.*If server 'a' fails, service 'web'"
    ):
        vp.solve(ring(), [lossy], survive="server", evaluations=40, population=10, seed=1)


def test_evaluate_passes_or_fails_and_reads_the_key_only_with_the_option(tmp_path):
    services, placement = tmp_path / "services.csv", tmp_path / "placement.json"
    vp.write_placement(placed(web=["s0"]), placement, [WEB])

    def files(*values):
        rows = [f"web,8,firewall,30,10,{value}" for value in values]
        services.write_text(
            "\n".join(["service,arrival_rate,vnf,size,service_rate,survive", *rows])
        )
        return "evaluate", "fat-tree:4", services, placement

    (violation,) = vnfpp_json(*files("yes"), "--survive", "servers", status=1)["violations"]
    assert (violation["rule"], violation["service"]) == ("survive", "web")
    assert violation["failure"] == {"kind": "server", "name": "s0"}
    assert vnfpp_json(*files("yes"))["unapplied"][0]["key"] == "survive"
    vnfpp(*files("no"), "--survive", "server")
    vnfpp(*files("N+1"))
    assert "survive is 'N+1'" in vnfpp(*files("N+1"), "--survive", "server", status=2).stderr
    assert "Did you mean 'server'" in vnfpp(*files(""), "--survive", "sever", status=2).stderr
    vp.write_placement(placed(web=["s0 s0"]), placement, [replace(WEB, vnfs=[FIREWALL] * 2)])
    vnfpp(*files("gold", "silver"))
    assert "'yes and no'" in vnfpp(*files("yes", "no"), "--survive", "server", status=2).stderr
