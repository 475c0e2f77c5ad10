"""No placement beats a lower bound, and some come so close that a bound 2% higher would fail."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement, product
from random import Random

import igraph
import networkx
import numpy as np
import pytest

import operator_cases
import vnfpp_igraph as vp
import workloads as make
from cases import random_chains, random_graph
from references import least_idle_power, quickest_on_sites
from vnfpp_igraph.model.scoring import UNSETTLED, Scorer
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.bounds import lower_bounds, trips
from vnfpp_igraph.search.bounds.drops import Drops
from vnfpp_igraph.search.bounds.energy import _Charges, _Work
from vnfpp_igraph.search.bounds.outline import outline_of
from vnfpp_igraph.verify.evaluation import Model

LOADS = {"light": 1e3, "busy": 40.0, "overloaded": 8.0}  # The nodes' typical service rate.
SEEDS = range(80)


def bounds_of(graph, services):
    bounds = lower_bounds(Problem.of(graph, services))
    assert bounds.latency_estimate >= bounds.latency and bounds.energy_estimate >= bounds.energy
    return np.array([bounds.latency, bounds.loss, bounds.energy])


def every_layout(network, services):
    """Yield each layout within the capacities, labels and instance counts."""
    capacity = np.column_stack([network.capacity, network.resources.get("ram", network.capacity)])

    def ways(number, service):
        hosts = [
            [s for s in range(len(capacity)) if all(network.labels[x][s] for x in vnf.requires)]
            for vnf in service.vnfs
        ]
        for count in range(service.min_instances, service.max_instances + 1):
            for chains in combinations_with_replacement(product(*hosts), count):
                used = np.zeros(capacity.shape)
                demand = [(vnf.size, vnf.sizes.get("ram", 0)) for vnf in service.vnfs] * count
                np.add.at(used, np.ravel(chains), demand)
                if (used <= capacity).all():
                    yield [gene for chain in chains for gene in (~number, *chain)], used

    for choice in product(*(ways(number, service) for number, service in enumerate(services))):
        if (sum(used for _, used in choice) <= capacity).all():
            yield np.array([gene for genes, _ in choice for gene in genes], np.int32)


def least_scores(graph, services):
    """The least of each objective over every placement, or None if there is no placement."""
    problem = Problem.of(graph, services)
    layouts = list(every_layout(problem.network, services))
    if not layouts:
        return None
    scores = Scorer(problem).score(layouts)
    assert not scores[:, UNSETTLED].any()
    return scores[:, :3].min(axis=0)


def small_case(random, node_rate):
    """Up to three servers, which relay or hang from switches. Half the draws have equal nodes."""
    servers, switches = random.randint(1, 3), random.randint(0, 3)
    nodes = servers + switches
    order = random.choice([random.sample(range(nodes), nodes), range(nodes)[::-1]])
    links = [(order[i], order[random.randrange(min(i, max(switches, 1)))]) for i in range(1, nodes)]
    links += [random.choices(range(nodes), k=2) for _ in range(random.choice([0, 0, 2]))]
    graph = igraph.Graph(nodes, links).simplify()
    if switches and random.random() < 0.3:  # A twin, so that routes split.
        neighbours = graph.neighbors(servers)
        graph.add_vertex()
        graph.add_edges([(nodes, neighbour) for neighbour in neighbours])
        nodes += 1
    is_even = random.random() < 0.5

    def draw(*values):
        return [random.choice(values)] * nodes if is_even else random.choices(values, k=nodes)

    graph.vs["name"] = names = [f"n{node}" for node in range(nodes)]
    graph.vs["role"] = ["server"] * servers + ["switch"] * (nodes - servers)
    graph.vs["service_rate"] = draw(node_rate / 2, node_rate, 3 * node_rate)
    graph.vs["queue_length"] = draw(1, 4, 60)
    graph.vs["idle_power"], graph.vs["active_power"] = draw(0.0, 4.0, 10.0), draw(8.0, 30.0, 90.0)
    graph.vs["capacity"] = draw(40.0, 60.0, 80.0)[:servers] + [0.0] * (nodes - servers)
    graph.vs["capacity_ram"] = draw(8.0, 16.0)[:servers] + [0.0] * (nodes - servers)
    graph.vs["labels"] = ["gpu"] + [""] * (nodes - 1)
    graph.es["delay"] = random.choices([0.0, 0.05, 1.0], k=graph.ecount())

    def service(number):
        vnfs = [
            vp.VNF(
                f"f{link}",
                random.choice([0, 20, 20, 20, 40]),
                random.uniform(4, 30),
                random.choice([1, 5, 50]),
                sizes={"ram": random.choice([0, 4, 8])},
                requires=["gpu"] * (random.random() < 0.1),
            )
            for link in range(random.randint(1, 3 - number))
        ]
        ingress, egress = (random.choice([None, random.choice(names)]) for _ in range(2))
        counts = random.choice([(1, 1), (1, 2), (2, 2)] if len(vnfs) < 3 else [(1, 1)])
        rules = dict(zip(("min_instances", "max_instances"), counts, strict=True))
        rate = random.uniform(2, 15)
        return vp.Service(f"svc{number}", rate, vnfs, ingress=ingress, egress=egress, **rules)

    return graph, [service(number) for number in range(random.randint(1, 2))]


@cache
def bounds_and_optima(load):
    cases = (small_case(Random(seed), LOADS[load]) for seed in SEEDS)
    solved = [(case, least) for case in cases if (least := least_scores(*case)) is not None]
    assert len(solved) > len(SEEDS) / 2
    return np.array([bounds_of(*case) for case, _ in solved]), np.array([x for _, x in solved])


@pytest.mark.parametrize("load", LOADS)
def test_no_placement_of_a_small_case_beats_the_bounds(load):
    bounds, optima = bounds_and_optima(load)
    assert np.argwhere(bounds > optima).tolist() == []


@pytest.mark.parametrize("load", LOADS)
def test_those_cases_would_expose_any_bound_that_was_2_percent_higher(load):
    bounds, optima = bounds_and_optima(load)
    assert (1.02 * bounds > optima).any(axis=0).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_bounds_hold_with_any_number_of_instances(seed):
    graph, services = make.tiny_case(seed)
    bounds = bounds_of(graph, services)
    assert (make.every_feasible_score(graph, services) >= bounds).all()
    assert bounds[[0, 2]].min() > 0


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_where_nodes_lose_packets_and_so_lighten_the_vnfs(seed):
    graph, services = make.tiny_case(seed)
    graph.vs["service_rate"], graph.vs["queue_length"] = (5.0, 12.0, 40.0)[seed % 3], 1 + seed % 2
    services[0] = replace(services[0], ingress="0")
    assert (make.every_feasible_score(graph, services) >= bounds_of(graph, services)).all()


def test_a_loss_after_an_overloaded_vnf_relieves_the_next_as_one_before_it_would_not():
    """A quarter of the traffic between the two servers takes a slow switch, which drops it."""
    graph = igraph.Graph([(server, switch) for server in (0, 1) for switch in range(2, 6)])
    graph.vs["name"] = list("abcdef")
    graph.vs["role"] = ["server"] * 2 + ["switch"] * 4
    graph.vs["service_rate"], graph.vs["queue_length"] = [1e4] * 5 + [0.1], [10**5] * 5 + [1]
    vnfs = [vp.VNF("gate", 60, 10, 1), vp.VNF("deep", 60, 10, 1000)]
    services = [vp.Service("web", 1000, vnfs, ingress="a", max_instances=1)]
    assert (least_scores(graph, services) >= bounds_of(graph, services)).all()


def crowded_rack(random):
    """Servers under a fast switch, whose virtual switches drop much if the busy VNFs share one."""
    graph = igraph.Graph.Star(4, center=3)
    graph.vs["name"], graph.vs["role"] = ["a", "b", "c", "top"], ["server"] * 3 + ["switch"]
    graph.vs["capacity"] = [40.0] * 3 + [0.0]
    graph.vs["service_rate"] = [random.uniform(10, 40)] * 3 + [1e4]
    graph.vs["queue_length"] = random.choice([3, 100])
    services = [
        vp.Service(
            f"svc{number}",
            random.uniform(3, 15),
            [
                vp.VNF(f"f{i}", random.choice([10, 20]), random.uniform(20, 60))
                for i in range(length)
            ],
            ingress=random.choice(["top", "top", None]),
            egress=random.choice(["top", None]),
            max_instances=most,
        )
        for number, (length, most) in enumerate([(3, 1), (1, 2)])
    ]
    return graph, services


def test_hosts_drop_no_more_than_is_allowed_for():
    """With its throughput as each VNF's charge, what is saved is what the scorer does not serve."""
    shares = []
    for seed in range(25):
        graph, services = crowded_rack(Random(seed))
        services = [
            replace(s, vnfs=[replace(vnf, service_rate=1e7) for vnf in s.vnfs], egress=None)
            for s in services
        ]
        problem, model = Problem.of(graph, services), Model.of(graph, services)
        drops = Drops(problem, outline_of(problem.fabric))
        layouts = every_layout(problem.network, services)
        losses = np.array([model.details(layout).service_loss for layout in layouts])
        assert (1 - losses >= drops.per_leg**problem.catalogue.legs - 1e-9).all()
        rates = [service.arrival_rate for service in services]
        charges = np.array([0, 0, *rates])
        allowed = drops.most_saved_at_hosts(charges, charges)
        shares.append(((losses @ rates).max() - 1e-9) / (allowed + 1e-12))
    assert 0.6 < max(shares) <= 1


@pytest.mark.parametrize("seed", range(15))
def test_the_bounds_hold_where_only_the_hosts_drop_packets(seed):
    case = crowded_rack(Random(seed))
    assert (least_scores(*case) >= bounds_of(*case)).all()


def test_the_energy_bound_allows_for_a_host_that_is_packed_so_as_to_drop_most():
    """Twenty small balancers share a server, and each feeds a worker that fills another."""
    graph = igraph.Graph.Star(22, center=21)
    graph.vs["name"] = names = [*(f"s{number}" for number in range(21)), "top"]
    graph.vs["role"], graph.vs["capacity"] = ["server"] * 21 + ["switch"], [20.0] * 21 + [0.0]
    graph.vs["service_rate"], graph.vs["queue_length"] = [20.0] * 21 + [1e4], 500
    graph.vs["idle_power"], graph.vs["active_power"] = 0.0, 1.0
    vnfs = [vp.VNF("balancer", 1, 1e4), vp.VNF("worker", 20, 4)]
    services = [vp.Service(name, 1, vnfs, ingress="top") for name in names[1:21]]
    placement = vp.Placement([vp.Instance(s.name, ["s0", s.name]) for s in services])
    found = vp.evaluate(graph, services, placement)
    assert found.feasible and found.loss > 0.5
    assert 0.7 * found.energy < bounds_of(graph, services)[2] <= found.energy

    problem, charges = Problem.of(graph, services), np.tile([0.0, 1.0], 20)
    allowed = Drops(problem, outline_of(problem.fabric)).most_saved_at_hosts(charges, charges)
    assert 0.85 * allowed < 20 * found.loss <= allowed


def test_a_charge_falls_with_its_traffic_by_nearly_its_steepest_slope_and_no_more():
    problem = Problem.of(vp.fat_tree(2), make.tiny_case(1)[1])
    charges = _Charges(problem, np.ones(1), np.ones(problem.network.server_count))
    for busy in np.array([[0.01, 0.2, 0.6, 0.99]]) * [[1], [0.5]]:
        works = [_Work(busy * np.exp(-log), np.ones(4)) for log in np.arange(0, 6, 0.01)]
        curve = np.array([charges.at(work) for work in works])
        steepest = (-np.diff(curve, axis=0) / 0.01).max(axis=0)
        assert (steepest <= charges.steepest(works[0])).all()
        assert (steepest > 0.8 * charges.steepest(works[0])).all()


def test_a_switch_stays_off_while_its_servers_hold_only_chains_that_take_no_leg():
    graph = igraph.Graph([(0, 2), (1, 2)])
    graph.vs["name"], graph.vs["role"] = ["a", "b", "top"], ["server", "server", "switch"]
    graph.vs["idle_power"] = graph.vs["active_power"] = 10.0
    local = vp.Service("local", 1, [vp.VNF("f", 100, 10)], max_instances=1)
    services = [local, replace(local, name="fed", ingress="a")]
    assert least_scores(graph, services)[2] == 20
    assert bounds_of(graph, services)[2] == pytest.approx(20)


def quickest_trip(graph, service):
    """Try every server. A directed link takes its delay, and the time of the node it leads to."""
    time = {node["name"]: 1 / node["service_rate"] for node in graph.vs}
    links = networkx.DiGraph()
    links.add_nodes_from(time)
    for link in graph.es:
        a, b = graph.vs[link.tuple]["name"]
        links.add_weighted_edges_from(
            [(a, b, link["delay"] + time[b]), (b, a, link["delay"] + time[a])]
        )
    ends = [end for end in (service.ingress, service.egress) if end]
    servers = graph.vs.select(role="server")["name"]
    reach = [(end, networkx.single_source_dijkstra_path_length(links, end)) for end in ends]
    outer = min(sum(time[end] + to[server] for end, to in reach) for server in servers)
    return outer + (len(service.vnfs) - 1) * min(map(time.get, servers))


def test_trips_are_the_quickest_and_fall_short_when_searches_are_few(monkeypatch):
    seen = Counter()
    for seed in range(60):
        random = Random(seed)
        graph = random_graph(random)
        graph.es["delay"] = random.choice([0.01, 0.3])  # Merged links would take their mean.
        names = graph.vs["name"]
        services = [
            replace(service, ingress=random.choice(names), egress=random.choice([None, *names]))
            for service in random_chains(random, graph)
        ]
        problem = Problem.of(graph, services)
        expected = np.array([quickest_trip(graph, service) for service in services])
        assert trips.least_trips(problem, outline_of(problem.fabric)) == pytest.approx(expected)
        with monkeypatch.context() as patch:
            patch.setattr(trips, "_MOST_STEPS", 100)
            patch.setattr(trips, "_LEAST_SEARCHES", 1)
            found = trips.least_trips(problem, outline_of(problem.fabric))
        assert (found <= expected + 1e-12).all()
        seen.update(np.isclose(found, expected).tolist())
    assert min(seen[True], seen[False]) >= 10


@pytest.mark.parametrize("has_chains", [False, True])
def test_on_a_backbone_the_latency_bound_is_within_15_percent_of_a_placement(has_chains):
    case = operator_cases.cities("polska")
    if has_chains:
        case = operator_cases.chains_between_cities("polska", 0.5, seed=1)
    found = vp.evaluate(*case, *quickest_on_sites(*case, [12]))
    assert 0.85 * found.latency < bounds_of(*case)[0] <= found.latency


def test_in_a_hall_the_energy_bound_is_within_20_percent_of_a_placement():
    models, kinds = [operator_cases.STANDARD], operator_cases.TELCO_VNFS
    case = operator_cases.hall(4, 12, models, kinds, 0.7, seed=1)
    found = vp.evaluate(*case, least_idle_power(*case))
    assert 0.8 * found.energy < bounds_of(*case)[2] <= found.energy
