"""What the search makes of pools, prices and failures, beside what arithmetic gives."""

from dataclasses import replace

import igraph
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph import VNF, Instance, Placement, Service
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.runner import Search
from vnfpp_igraph.search.settings import Settings

QUICK = {"evaluations": 320, "population": 32, "seed": 1, "workers": 1}
ENDS = {"ingress": "gw", "egress": "gw", "packet_size": 900, "max_loss": 1e-4}


def hall(servers=12, zones=3):
    graph = igraph.Graph.Star(servers + 1, center=servers)
    graph.vs["name"] = [*(f"s{number}" for number in range(servers)), "gw"]
    graph.vs["capacity"] = [64] * servers + [None]
    graph.vs["zone"] = [f"z{number % zones}" for number in range(servers)] + [None]
    graph.vs["idle_power"], graph.vs["active_power"] = "180 W", "550 W"
    graph.es["bandwidth"], graph.es["delay"] = "100 Gbps", "2 us"
    return graph


def vnf(name, size, gbps, **keys):
    return VNF(name, size, f"{gbps} Gbps", 4096, **keys)


def gi(gbps=30, **keys):
    chain = [vnf("firewall", 16, 40), vnf("dpi", 4, 2), vnf("nat", 12, 40)]
    return [Service("gi", f"{gbps} Gbps", chain, **ENDS, **keys)]


def tenants(count=20):
    return [Service(f"t{n}", "500 Mbps", [vnf("firewall", 16, 40)], **ENDS) for n in range(count)]


def servers_in(placement):
    return {server for instance in placement.instances for server in instance.servers}


def copies_in(placement, pool):
    return sum(each.copies for each in placement.pools if each.pool == pool)


@pytest.mark.parametrize("algorithm", ["nsga2", "ibea", "moead"])
def test_a_slow_vnf_scales_by_itself(algorithm):
    result = vp.solve(hall(), gi(), pool=True, max_load=0.8, algorithm=algorithm, **QUICK)
    frugal = result[0]
    assert len(servers_in(frugal)) == 2 and len(frugal.instances) == 2
    assert copies_in(frugal, "firewall") == 1 and 19 <= copies_in(frugal, "dpi") <= 25
    assert all(each.weight in range(1, 21) for each in frugal.instances)
    assert max(copies_in(each, "dpi") for each in result) > 19


@pytest.mark.parametrize(("pool", "servers"), [(True, 1), (False, 5)])
def test_tenants_take_the_fewest_servers(pool, servers):
    frugal = vp.solve(hall(), tenants(), pool=pool, **QUICK)[0]
    assert (len(servers_in(frugal)), len(frugal.instances)) == (servers, 20)
    assert copies_in(frugal, "firewall") == pool


def test_the_cheapest_design_heeds_the_prices_of_servers_and_copies():
    graph = hall()
    graph.vs["price"] = [9_000] * 10 + [1_000, 1_100, None]
    services = [replace(s, vnfs=[replace(v, price=50) for v in s.vnfs]) for s in gi()]
    result = vp.solve(graph, services, pool=True, max_load=0.8, minimise="cost", **QUICK)
    assert result.objectives[0, 2] == 2_100 + 21 * 50


@pytest.mark.parametrize(
    ("services", "options", "servers"),
    [
        (tenants(), {"pool": True, "survive": "server"}, 2),
        (tenants(6), {"survive": "server"}, 3),
        # Five instances of 32 cores carry it, so a sixth and seventh, two to a server.
        (gi(9), {"survive": "server"}, 4),
        # Each of three zones holds a firewall, a NAT and the 8 DPI copies for half of the traffic.
        (gi(30), {"pool": True, "survive": "zone"}, 3),
    ],
)
def test_a_design_survives_with_the_fewest_servers(services, options, servers):
    result = vp.solve(hall(), services, **options, **QUICK)
    assert len(servers_in(result[0])) == servers
    assert all(vp.evaluate(hall(), services, each, **options).feasible for each in result)


def ring():
    """Each site has a server. Once `a - b` is cut, the way from `a` to `b` is 5 ms."""
    graph = igraph.Graph.Ring(6)
    graph.vs["name"], graph.vs["capacity"] = list("abcdef"), 64
    graph.vs["idle_power"] = ["300 W", "100 W", "100 W", "100 W", "300 W", "200 W"]
    graph.vs["active_power"], graph.es["delay"], graph.es["bandwidth"] = "500 W", "1 ms", "100 Gbps"
    return graph, [Service("edge", "1 Gbps", [vnf("fw", 8, 10)], ingress="a", max_latency="3 ms")]


def test_a_failure_that_only_lengthens_a_route_is_carried_once_the_check_finds_it():
    def searched(workers, evaluations, snapshot=None):
        problem = Problem.of(*ring(), route_by="delay", survive="link")
        search = Search(problem, Settings(1, evaluations=evaluations, population=16), workers)
        if snapshot:
            search.restore(snapshot)
        search.run()
        return search

    whole, resumed = searched(1, 160), searched(2, 160, searched(2, 48).snapshot)
    assert servers_in(whole.result()[0]) == {"a"}
    assert len(whole._problem._context.carried.elements) > 0
    assert list(whole.result()) == list(resumed.result())


def test_replanning_into_pools_moves_nothing_unless_it_may():
    running = Placement([Instance(f"t{n}", [f"s{n // 4}"]) for n in range(20)])
    still, free = (
        vp.solve(hall(), tenants(), pool=True, running=running, max_moves=moves, **QUICK)
        for moves in (None, 19)
    )
    assert still.max_moves == 0 and copies_in(still[0], "firewall") == 20
    assert len(servers_in(free[0])) == 1 and free.moves[0] >= 16


def test_replanning_for_survival_starts_copies_and_keeps_a_pinned_path():
    running = vp.solve(hall(), gi(10), pool=True, **QUICK)[0]
    paths = {each.servers for each in running.instances}
    options = {"pool": True, "survive": "server"}
    result = vp.solve(hall(), gi(10, pinned=True), running=running, **options, **QUICK)
    assert result.max_moves == 0 and len(servers_in(result[0])) == 2
    assert all(paths <= {each.servers for each in placement.instances} for placement in result)


def test_after_traffic_falls_replanning_does_as_well_as_stopping_chains():
    running = vp.solve(hall(), gi(), **QUICK)[0]
    result = vp.solve(hall(), gi(), growth="-75%", running=running, max_moves=200, **QUICK)
    assert (len(running.instances), len(result[0].instances)) == (16, 4)
    assert len(servers_in(result[0])) == 2
