"""Re-planning: moves counted with plain code, and planted cases whose fewest moves are known."""

import logging
from collections import Counter
from dataclasses import replace
from random import Random

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from cases import random_chains, random_graph, random_placement, servers_of
from vnfpp_igraph import VNF, Instance, Placement, Service
from vnfpp_igraph.problem.layout import copies_in, layout_of
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.guided import operators
from vnfpp_igraph.search.guided.child import Child
from vnfpp_igraph.search.guided.parameters import Parameters
from vnfpp_igraph.search.guided.variation import Order, vary
from vnfpp_igraph.search.runner import Search
from vnfpp_igraph.search.settings import Settings
from vnfpp_igraph.verify.evaluation import Model


def solve(graph, services, running, **options):
    defaults = {"evaluations": 24, "population": 8, "seed": 1, "workers": 1}
    return vp.solve(graph, services, running=running, **defaults | options)


def vnfs_in(placement):
    return Counter(
        (instance.service, len(instance.servers), position, server)
        for instance in placement.instances
        for position, server in enumerate(instance.servers)
    )


def moved(graph, services, old, new, drain=()):
    """The service of each move."""
    chains = {(service.name, len(service.vnfs)) for service in services}
    servers = set(servers_of(graph)) - set(drain)
    lacking = (vnfs_in(old) - vnfs_in(new)).elements()
    return [name for name, length, _, at in lacking if (name, length) in chains and at in servers]


def hall(servers, capacity=64, zones=3):
    graph = igraph.Graph.Star(servers + 1, center=servers)
    graph.vs["name"] = [*(f"s{number}" for number in range(servers)), "switch"]
    graph.vs["role"] = ["server"] * servers + ["switch"]
    graph.vs["capacity"] = [capacity] * servers + [0]
    graph.vs["zone"] = [f"z{number % zones}" for number in range(servers)] + [None]
    graph.vs["service_rate"], graph.vs["queue_length"] = 1e5, 100
    return graph


def service(name, *sizes, **rules):
    return Service(name, 3, [VNF(f"f{i}", size, 10) for i, size in enumerate(sizes)], **rules)


def placed(**instances):
    return Placement(
        [
            Instance(name, chain.split())
            for name, text in instances.items()
            for chain in text.split(",")
        ]
    )


def outdated_case(random):
    """The running placement heeds no rule, and has a service and a server that are gone."""
    graph = random_graph(random, (600.0, 900.0))
    graph.vs.select(role="server")["capacity"] = 100.0
    services = [
        replace(each, max_latency=None) for each in random_chains(random, graph, rules=True)
    ]
    running = random_placement(random, graph, [*services[1:], service("old", 5)])
    instances = [
        Instance(each.service, [s if random.random() < 0.9 else "sold" for s in each.servers])
        for each in running.instances
    ]
    services = [replace(each, pinned=random.random() < 0.25) for each in services]
    drain = random.sample(servers_of(graph), random.randint(0, 1))
    return graph, services, Placement(instances), drain


def test_every_placement_obeys_the_budget_the_pins_and_the_drain():
    seen = Counter()
    for random in map(Random, range(40)):
        graph, services, running, drain = outdated_case(random)
        budget = random.choice([None, None, 2, 5, 100])
        try:
            result = solve(graph, services, running, drain=drain, max_moves=budget)
        except (vp.InfeasibleError, vp.InputError) as error:
            assert "checker refused" not in str(error)
            continue
        pinned = {each.name for each in services if each.pinned}
        assert budget in (None, result.max_moves)
        for placement, count, figures in zip(result, result.moves, result.objectives, strict=True):
            moves = moved(graph, services, running, placement, drain)
            assert len(moves) == count <= result.max_moves and not pinned.intersection(moves)
            assert not {key[3] for key in vnfs_in(placement)}.intersection(drain)
            scored = vp.evaluate(graph, services, placement)
            assert scored.feasible
            assert (scored.latency, scored.loss, scored.energy) == pytest.approx(tuple(figures))
        seen.update(drain=len(drain), pins=len(pinned), forced=not budget and result.max_moves > 0)
    assert min(seen.values()) >= 3, seen


@pytest.mark.parametrize("most_opened", [24_000, 20])
def test_the_state_counts_moves_as_plain_code_does(most_opened):
    small = Parameters(most_opened=most_opened, section=10, effort=3000)
    graph = vp.fat_tree(4)
    services = vp.random_services(graph, 0.4, seed=2)
    running = vp.solve(graph, services, search="paper", evaluations=8, population=8, seed=1).knee()
    problem = Problem.of(graph, services).replanned(running, 6, [])
    context = Search(problem, Settings(seed=1), workers=1, parameters=small)._problem._context
    layout, counts = context.budget.start, set()
    for seed, operator in enumerate([*operators.shares_for(context, small.shares)] * 3):
        layout = vary(context, layout, Order(operator, "hasty"), seed)
        assert problem.replanning.running.moves(layout) <= 6
        child = Child(context, layout, np.random.default_rng(seed))
        last = operators.exchange(child)
        state = context.workspace().state
        # The state is left at the last solution tried, which differs from the best in open slots.
        slots = state.slots[: state.counts[0]["slots"]]
        slots, running = slots[slots["vnf"] >= 0], problem.replanning.running
        copies = Counter(zip(*copies_in(last, problem.pools)[:2], strict=True))
        copies -= Counter(slots[["vnf", "kept"]].tolist())
        copies += Counter(slots[["vnf", "server"]].tolist())
        before = Counter(zip(*copies_in(running.layout, problem.pools)[:2], strict=True))
        assert state.totals[0]["moves"] == (before - copies).total()
        counts.add(state.totals[0]["moves"])
    assert max(counts) > 2


def test_the_checker_knows_the_budget_the_pins_and_the_drain():
    services = [service("a", 5, 5, pinned=True), service("b", 5)]
    problem = Problem.of(hall(4), services).replanned(placed(a="s0 s1", b="s2"), 1, ["s3"])

    def broken(**instances):
        layout = layout_of(placed(**instances), problem.network, services)
        return sorted(violation.rule for violation in Model(problem).violations(layout))

    assert broken(a="s0 s2,s2 s1", b="s0") == []
    assert broken(a="s1 s0", b="s3") == ["drain", "max_moves", "pinned", "pinned"]


@pytest.mark.parametrize(("servers", "new"), [(20, 10), (280, 25)])
def test_fragmented_room_is_gathered_in_the_fewest_moves(servers, new):
    """No new VNF fits anywhere, and one move makes room for no more than one."""
    sizes = {f"v{n}-{size}": (size, f"s{n}") for n in range(servers) for size in (28, 8, 20)}
    services = [service(name, size) for name, (size, _) in sizes.items()]
    services += [service(f"new{number}", 16) for number in range(new)]
    running = placed(**{name: server for name, (_, server) in sizes.items()})
    result = solve(hall(servers), services, running, evaluations=4)
    assert result.max_moves == len(moved(hall(servers), services, running, result.knee())) == new
    with pytest.raises(vp.InfeasibleError, match=f"fewest found are {new}. Raise --max-moves"):
        solve(hall(servers), services, running, max_moves=new - 1)


@pytest.mark.parametrize(
    ("services", "running", "fewest"),
    [
        (
            [service("a", 30), service("b", 40), service("c", 5)],
            {"a": "s0", "b": "s0", "c": "s0"},
            1,
        ),
        ([service("a", 50), service("new", 50)], {"a": "s0,s1,s2"}, 1),
        ([service("a", 5, 5, max_instances=1)], {"a": "s0 sold,sold s1"}, 0),
        ([service("a", 5, 5, spread=True)], {"a": "s0 s1,s2 s0"}, 0),
        ([service("a", 5, 5, spread="zone", min_instances=3)], {"a": "s0 s1,s0 s2"}, 1),
        ([service("a", 5, 5, 5, max_latency=0.43, max_instances=1)], {"a": "s0 s1 s0"}, 0),
    ],
    ids=["overfull", "a spare instance", "two halves", "chained anew", "a zone to give up", "fine"],
)
def test_small_cases_take_the_fewest_moves(services, running, fewest):
    assert solve(hall(3), services, placed(**running)).max_moves == fewest


def test_a_latency_limit_moves_only_what_it_must():
    graph = hall(8)
    graph.es["delay"] = 1.0
    services = [service(f"a{n}", 5, 5, 5, max_instances=1, max_latency=9) for n in range(6)]
    running = placed(**{f"a{n}": f"s{n} s{n + 1} s{n}" for n in range(6)})
    services[2:4] = [replace(each, max_latency=1) for each in services[2:4]]
    result = solve(graph, services, running)
    assert [v.service for v in result.running.violations] == ["a2", "a3"]
    assert sorted(moved(graph, services, running, result.knee())) == ["a2", "a3"]


@pytest.fixture(scope="module")
def busy_hall():
    graph, random = hall(24), Random(3)
    services = [service(f"c{n}", *random.choices([4, 8, 12, 16], k=3)) for n in range(36)]
    return graph, services, vp.solve(graph, services, evaluations=8, population=8, seed=1)[0]


def test_a_drain_moves_nothing_else(busy_hall):
    graph, services, running = busy_hall
    drain = sorted({key[3] for key in vnfs_in(running)})[:3]
    result = solve(graph, services, running, drain=drain)
    assert result.max_moves == 0
    assert sorted(violation.server for violation in result.running.violations) == drain
    assert all(moved(graph, services, running, each, drain) == [] for each in result)


def test_a_higher_rate_moves_nothing_even_if_it_needs_another_instance(busy_hall):
    graph, services, running = busy_hall
    limit = 1.01 * vp.evaluate(graph, services, running).services["c0"].latency
    grown = [replace(services[0], arrival_rate=3.3, max_latency=limit), *services[1:]]
    result = solve(graph, grown, running)
    assert [violation.rule for violation in result.running.violations] == ["max_latency"]
    assert all(moved(graph, grown, running, each) == [] for each in result)


def test_a_tenth_of_the_vnfs_empties_the_servers_that_it_can():
    """Twenty servers with one VNF each, and ten with two: four moves switch off four."""
    services = [service(f"v{number}", 8, max_instances=1) for number in range(40)]
    running = placed(**{f"v{n}": f"s{n % 30}" for n in range(40)})
    result = solve(hall(30), services, running, max_moves=4, evaluations=48)
    assert len({key[3] for key in vnfs_in(result[0])}) == 26


def test_a_large_layout_gets_less_work_and_the_same_guarantees(busy_hall):
    graph, services, running = busy_hall
    drain, services = [running.instances[0].servers[0]], [*services, service("new", 40)]
    problem, settings = (
        Problem.of(graph, services).replanned(running, 5, drain),
        Settings(1, evaluations=24, population=8),
    )
    searches = [
        Search(problem, settings, n, parameters=Parameters(most_opened=20, section=30))
        for n in (1, 2)
    ]
    for search in searches:
        search.run()
    one, two = (search.result() for search in searches)
    assert list(one) == list(two)
    assert [len(moved(graph, services, running, each, drain)) for each in one] == list(one.moves)
    assert 0 < max(one.moves) <= 5


def test_what_has_changed_is_said(caplog):
    services = [service("a", 5, 5, pinned=True), service("longer", 5, 5), service("new", 5)]
    with caplog.at_level(logging.INFO, "vnfpp_igraph"):
        result = solve(hall(3), services, placed(a="s1 sold", longer="s0", old="s2"))
    for words in (
        "new: 'new'",
        "gone: 'old'",
        "length: 'longer'",
        "gone: 'sold'",
        "elsewhere: 'a'",
    ):
        assert words in caplog.text
    assert result.max_moves == 0 and all(("a", 2, 0, "s1") in vnfs_in(each) for each in result)
    assert "breaks 3 rules" in repr(result)
    assert solve(hall(3), [service("new", 5)], Placement([])).max_moves == 0


@pytest.mark.parametrize(
    ("services", "drain", "words"),
    [
        ([service("a", 40, 40, pinned=True)], [], "16 more than it has. Unpin"),
        ([service("a", 40, 40)], ["zone=z1", "s2"], "not drained, 16 more than the 64"),
        ([service("a", 25, 25, min_instances=4)], [], "need 200 of capacity, 8 more than the 192"),
        ([service("a", 4, 4)], ["s0", "s1", "s2"], "Drain fewer"),
        ([service("a", 4, 4, spread="zone", min_instances=3)], ["s1"], "3 instances"),
        ([replace(service("a", 4, 4, spread="zone", max_loss=0.01), arrival_rate=24)], ["s1"], "2"),
    ],
)
def test_the_impossible_is_refused_with_its_shortfall(services, drain, words):
    with pytest.raises(vp.InfeasibleError, match=f"(?s)No placement is possible.*{words}"):
        solve(hall(3), services, placed(a="s0 s0"), drain=drain)


def test_each_copy_of_a_pinned_vnf_takes_its_room():
    with pytest.raises(vp.InfeasibleError, match=r"need 80 of capacity on server 's0'.*Unpin"):
        solve(hall(3), [service("a", 40, pinned=True)], placed(a="s0,s0"))


def test_a_running_vnf_on_what_is_now_a_switch_has_lost_its_server():
    change = vp.plan(hall(3), [service("a", 4, 4)], placed(a="s0 switch"), placed(a="s0 s1"))
    assert (change.moves, [(s.action, s.server) for s in change.steps]) == (0, [("start", "s1")])


@pytest.mark.parametrize("search", ["guided", "paper"])
def test_a_drain_needs_no_running_placement(search):
    result = solve(hall(6), [service("a", 30, 30)], None, drain=["zone=z0", "s1"], search=search)
    assert {key[3] for each in result for key in vnfs_in(each)} <= {"s2", "s4", "s5"}
    assert result.moves is result.max_moves is result.running is None
