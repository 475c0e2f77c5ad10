from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from cases import joined, network_of, random_chains, random_graph, randoms
from naive.selection import (
    Ledger,
    barred_servers,
    chain_sets,
    distances,
    repaired,
    row_rank,
    spanning_rows,
)
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.network.generators import fat_tree, leaf_spine
from vnfpp_igraph.network.symmetry import switch_classes
from vnfpp_igraph.paper import orders as orders_module
from vnfpp_igraph.paper.cached import new_nearby
from vnfpp_igraph.paper.decoding import CompiledDecoder
from vnfpp_igraph.paper.orders import build_orders
from vnfpp_igraph.paper.placement_led import PlacementLedDecoder
from vnfpp_igraph.paper.simple import new_afresh
from vnfpp_igraph.paper.sites import build_sites
from vnfpp_igraph.paper.spanning import (
    NO_ROOM,
    new_tables,
    rebuild_tables,
    row_above,
    update_tables,
)
from vnfpp_igraph.paper.spanning_tree import build_tree
from vnfpp_igraph.problem.layout import placement_of
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.problem.room import new_room
from vnfpp_igraph.problem.services import VNF, Service
from vnfpp_igraph.verify.evaluation import Model
from weights import METRICS, with_weights

STRATEGIES = ["simple", "cached", "cached, short orders", "spanning"]
with_and_without_rules = pytest.mark.parametrize("rules", [False, True], ids=["plain", "rules"])


def sites_of(network):
    return build_sites(network, switch_classes(network))


def decoder_for(strategy, network, services):
    catalogue = Problem(network, services).catalogue
    sites = sites_of(network)
    if strategy == "simple":
        return CompiledDecoder(catalogue, None, None, new_afresh(sites))
    if strategy == "spanning":
        return CompiledDecoder(catalogue, None, new_tables(build_tree(network)))
    orders = build_orders(sites, 2 if "short" in strategy else None)
    return CompiledDecoder(catalogue, new_nearby(sites, orders), None)


def decoded(decoder, genotypes):
    layouts, starts = decoder.decode_joined(*joined(genotypes))
    return [layouts[start:end].tolist() for start, end in pairwise(starts)]


def random_case(random, rules, longest=4):
    graph = random_graph(random)
    network = with_weights(random, network_of(graph), random.choice(METRICS))
    return network, random_chains(random, graph, rules=rules, longest=longest)


def random_origins(random, network, services):
    """Return [~service, origin] for up to more instances than fit."""
    return [
        [~random.randrange(len(services)), random.randrange(network.server_count)]
        for _ in range(random.randint(1, 2 * network.server_count + 2))
    ]


def prefixes(instances):
    return list(accumulate(instances, initial=[]))


def can_strand(ledger, vnfs, here, barred, choices):
    """Tell whether some allowed choice of servers leaves one of the VNFs with none that suits."""
    if not vnfs:
        return False
    servers = choices(ledger.suitable(vnfs[0], barred), here)
    for server in servers:
        ledger.add(vnfs[0], server)
        is_stranded = can_strand(ledger, vnfs[1:], server, barred, choices)
        ledger.add(vnfs[0], server, -1)
        if is_stranded:
            return True
    return not servers


@pytest.mark.parametrize("length", [None, 2, 5])
@given(randoms)
def test_shortlists_give_the_servers_of_the_whole_search(length, random):
    network, services = random_case(random, rules=False)
    if random.random() < 0.3:  # racks that are longer than a shortlist
        network = network_of(leaf_spine(20))
        services = [
            Service(s.name, 1.0, [VNF(v.name, random.uniform(20, 70), 5) for v in s.vnfs])
            for s in services
        ]
    catalogue, sites = Problem(network, services).catalogue, sites_of(network)
    genotypes = [np.ravel(random_origins(random, network, services)) for _ in range(3)]
    quick, whole = (
        CompiledDecoder(each, new_nearby(sites, build_orders(sites, length)), None)
        for each in (catalogue, catalogue._replace(is_plain=False))
    )
    assert catalogue.is_plain
    assert decoded(quick, genotypes) == decoded(whole, genotypes)


@with_and_without_rules
@pytest.mark.parametrize("strategy", STRATEGIES)
@given(randoms)
def test_each_strategy_keeps_its_promise(strategy, rules, random):
    """Decoding ever longer parts of a genotype shows what became of each instance."""
    network, services = random_case(random, rules, longest=3)
    origins = random_origins(random, network, services)
    layouts = decoded(decoder_for(strategy, network, services), prefixes(origins))
    _, distance = distances(network)

    def choices(servers, here):
        least = min((distance[here][server] for server in servers), default=0)
        if strategy == "spanning" and least > 0:
            return servers
        return [server for server in servers if distance[here][server] == least]

    ledger, chains = Ledger(network), defaultdict(list)
    for (tag, here), (before, after) in zip(origins, pairwise(layouts), strict=True):
        assert after[: len(before)] == before
        service = services[~tag]
        barred = barred_servers(service, chains[tag])
        if len(chains[tag]) == service.max_instances:
            assert after == before
        elif after == before:
            assert can_strand(ledger, service.vnfs, here, barred, choices)
        else:
            assert after[len(before)] == tag
            chains[tag].append(after[len(before) + 1 :])
            for vnf, server in zip(service.vnfs, chains[tag][-1], strict=True):
                assert server in choices(ledger.suitable(vnf, barred), here)
                ledger.add(vnf, server)
                here = server


@pytest.mark.parametrize("strategy", STRATEGIES)
@given(randoms)
def test_a_layout_passes_the_checker_and_decodes_to_itself(strategy, random):
    network, services = random_case(random, rules=True)
    decoder = decoder_for(strategy, network, services)
    (layout,) = decoded(decoder, prefixes(random_origins(random, network, services))[-1:])
    assert decoded(decoder, [layout]) == [layout]
    placement = placement_of(np.array(layout, np.int32), network, services)
    violations = Model(Problem(network, services)).evaluate(placement).violations
    left_to_the_search = {"unplaced", "min_instances", "max_latency", "max_loss"}
    assert {violation.rule for violation in violations} <= left_to_the_search


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_sizes_that_sum_to_the_capacity_fit_despite_rounding(strategy):
    network = network_of(igraph.Graph(1, vertex_attrs={"capacity": [0.3]}))
    chains = [[0.4], [0.1, 0.2], [1e-6]]
    services = [Service(str(c), 1, [VNF("f", size, 1) for size in c]) for c in chains]
    decoder = decoder_for(strategy, network, services)
    assert decoded(decoder, [[~0, 0, ~1, 0, ~2, 0]]) == [[~1, 0, 0]]


@given(randoms)
def test_simple_takes_the_first_server_with_room_in_the_order_of_igraphs_bfs(random):
    graph = random_graph(random)
    network, services = network_of(graph), random_chains(random, graph, rules=False, longest=1)
    sites, origins = sites_of(network), random_origins(random, network, services)
    racks = np.split(sites.racks.members, sites.racks.start[1:-1])
    ledger, expected = Ledger(network), []
    for tag, here in origins:
        (vnf,) = services[~tag].vnfs
        order = sites.graph.bfs(int(sites.racks.rack_of[here]))[0]
        met = [here, *(server for site in order if site < len(racks) for server in racks[site])]
        suitable = ledger.suitable(vnf, set())
        for server in [server for server in met if server in suitable][:1]:
            ledger.add(vnf, server)
            expected += [tag, server]
    assert decoded(decoder_for("simple", network, services), prefixes(origins)[-1:]) == [expected]


@pytest.mark.parametrize("search", ["igraph", "kernel", "short"])
@given(randoms)
def test_orders_hold_the_nearest_racks_and_any_server_stands_for_its_rack(search, random):
    network = with_weights(random, network_of(random_graph(random)), random.choice(METRICS[1:]))
    sites, (_, distance) = sites_of(network), distances(network)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(orders_module, "_MOST_LINKS_FOR_IGRAPH", 10**9 if search == "igraph" else 0)
        orders = build_orders(sites, 3 if search == "short" else None)
    racks = np.split(sites.racks.members, sites.racks.start[1:-1])
    for server, home in enumerate(sites.racks.rack_of):
        order = orders.racks[orders.start[home] : orders.start[home + 1]]
        assert order[0] == home
        assert len(set(order)) == len(order)
        assert len(order) <= 3 if search == "short" else len(order) == len(racks)
        found = [distance[server][other] for r in order for other in racks[r] if other != server]
        everyone = sorted(distance[server][other] for other in range(network.server_count))
        assert found == everyone[1 : len(found) + 1]


@given(randoms)
def test_the_spanning_tree_has_the_least_weight(random):
    network = with_weights(random, network_of(random_graph(random)), "cost")
    tree, (graph, _) = build_tree(network), distances(network)
    weights = [graph[n][p]["weight"] for n, p in enumerate(tree.parent.tolist()) if p >= 0]
    assert sum(weights) == nx.minimum_spanning_tree(graph).size("weight")
    lengths = tree.length[tree.parent >= 0]
    assert (lengths * sum(weights)).tolist() == [weight * lengths.sum() for weight in weights]


@pytest.mark.parametrize("access", [1.0, 3.0], ids=["equal delays", "a delay for each tier"])
def test_a_regular_datacentre_keeps_its_racks_and_its_shallow_tree(access):
    plain = network_of(fat_tree(8))
    delay = np.where((plain.links < plain.server_count).any(axis=1), access, 1.0)
    network = replace(plain, delay=delay, weight=delay, hops_break_ties=True)
    assert sites_of(network).site_of.tolist() == sites_of(plain).site_of.tolist()
    trees = (enumerate(build_tree(n).parent.tolist()) for n in (network, plain))
    links, plain_links = ({frozenset(link) for link in tree if min(link) >= 0} for tree in trees)
    assert links == plain_links


@pytest.mark.parametrize("strategy", STRATEGIES[:3])
def test_a_server_in_another_rack_can_be_nearer_than_one_in_the_same(strategy):
    plain = network_of(leaf_spine(4))
    weight = np.where((plain.links < 2).any(axis=1), 10.0, 1.0)
    services = [Service("web", 1, [VNF("f", 100, 1)] * 2)]
    (by_hops,) = decoded(decoder_for(strategy, plain, services), [[~0, 0]])
    (by_cost,) = decoded(decoder_for(strategy, replace(plain, weight=weight), services), [[~0, 0]])
    assert by_hops == [~0, 0, 1]
    assert by_cost[2] > 1


@kernel
def rebuild(tables, room):
    rebuild_tables(tables, room)


@kernel
def update(tables, room, server, above):
    """Change a server or, given space for them, work out the rows toward the root."""
    update_tables(tables, room, server)
    for number in range(len(above)):
        above[number, 0], above[number, 1] = row_above(tables, room, number)


def stored(free, distance):
    return None if free == NO_ROOM else (free, distance)


@given(randoms)
def test_spanning_tables_equal_a_rebuild_after_every_placement_and_release(random):
    network, services = random_case(random, rules=False)
    tree = build_tree(network)
    tree = tree._replace(length=tree.length.round())  # so that sums are exact in any order
    room, tables = new_room(Problem(network, services).catalogue), new_tables(tree)
    room.free[:, 0] = network.capacity
    parents, placed = tree.parent.tolist(), []
    assert all(network.graph.are_adjacent(n, p) for n, p in enumerate(parents) if p >= 0)
    node_at = dict(zip(tables.node_of.tolist(), range(network.server_count), strict=True))
    for number in range(len(tables.nodes) - 1, 0, -1):
        node_at[tables.nodes["parent"][number]] = parents[node_at[number]]
    rebuild(tables, room)
    for _ in range(20):
        server, size = random.randrange(network.server_count), random.choice([5, 25, 40])
        if size <= room.free[server, 0] and random.random() < 0.7:
            placed.append((server, size))
            room.free[server, 0] -= size
        elif placed:
            server, size = placed.pop(random.randrange(len(placed)))
            room.free[server, 0] += size
        above = np.zeros((len(node_at) * random.randrange(2), 2))  # Else the changes pile up.
        update(tables, room, server, above)
        expected = spanning_rows(parents, tree.length.tolist(), room.free[:, 0].tolist())
        for number, row in enumerate(above):
            node, rows = tables.nodes[number], expected[node_at[number]]
            assert stored(*row) == rows.pop(parents[node_at[number]], None)
            best, second, *_ = [*sorted(rows.values(), key=row_rank), None, None]
            assert tuple(tables.rows[number]) == (best[0], best[1] + node["length"])
            assert node["least_above"] <= row[1] or row[0] == NO_ROOM
            if node["first_child"] < node["end_child"]:
                assert stored(node["second_free"], node["second_distance"]) == second
                vias = [node_at.get(node[via]) for via in ("best_via", "second_via")]
                assert list(map(rows.get, vias)) == [best, second]


@with_and_without_rules
@given(randoms)
def test_placement_led_decoding_equals_the_naive_one(rules, random):
    network, services = random_case(random, rules, longest=3)
    vnfs = [vnf for service in services for vnf in service.vnfs]
    servers = range(network.server_count)
    genotypes = []
    for count in (random.randint(0, 5 * len(vnfs)) for _ in range(3)):
        used = random.choices(random.choice([servers, random.choices(servers, k=2)]), k=count)
        genotypes.append([(random.randrange(len(vnfs)), server) for server in sorted(used)])
    genes = [[gene for vnf, server in pairs for gene in (~vnf, server)] for pairs in genotypes]
    layouts = decoded(PlacementLedDecoder(Problem(network, services).catalogue), genes)

    for genotype, layout in zip(genotypes, layouts, strict=True):
        copies, numbers = repaired(network, vnfs, genotype), iter(range(len(vnfs)))
        instances = placement_of(np.array(layout, np.int32), network, services).instances
        for service in services:
            own = (instance for instance in instances if instance.service == service.name)
            chains = tuple(tuple(map(network.number.get, instance.servers)) for instance in own)
            assert chains in chain_sets(service, [copies[next(numbers)] for _ in service.vnfs])
