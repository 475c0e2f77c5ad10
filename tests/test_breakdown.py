"""Where the time and the packets go, and the bottleneck."""

import json
import re
from collections import Counter
from dataclasses import asdict, replace
from random import Random

import pytest

import vnfpp_igraph as vp
from commands import DATA, EXAMPLE, vnfpp, vnfpp_json
from naive.breakdown import breakdown
from real_cases import graph_of, placed, random_real_case, with_pools
from timed_case import timed_case
from vnfpp_igraph.model.traffic import _QUEUES_IN_CACHE

CALM, CONGESTED = ((200.0, 500.0), (4e4, 1e5)), ((12.0, 40.0), (900.0, 4000.0))


def close_to(expected):
    return pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)


def assert_queue(found, expected):
    assert {key: getattr(found, key) for key in expected} == close_to(expected)


def assert_bottleneck(found, parts, service=None):
    """It lies in the largest part, where no single place has more."""
    by_kind = Counter()
    for place, amount in parts.items():
        by_kind[place[0].removesuffix("s")] += amount
    kind = "vnf" if found.kind == "pool" else found.kind
    assert by_kind[kind] == close_to(max(by_kind.values()))
    rivals = {place[1:]: x for place, x in parts.items() if place[0].startswith(kind)}
    names = {
        "pool": (found.name,),
        "vnf": tuple(found.name.split("/")[service is not None :]),
        "node": (found.name,),
        "link": tuple(found.name.split(" → ")),
        "propagation": (),
    }
    own = rivals[names[found.kind]]
    if "like it" in found.message:
        alike = int(found.message.split(", with ")[1].split()[0]) + 1
        assert found.share == close_to(alike * own / parts.total())
    else:
        assert [own, found.share] == close_to([max(rivals.values()), own / parts.total()])


@pytest.mark.parametrize("speeds", [CALM, CONGESTED], ids=["calm", "congested"])
def test_the_breakdown_equals_the_naive_one(speeds):
    reached = Counter()
    for seed in range(30):
        graph, services, placement, options = random_real_case(Random(seed), *speeds)
        if seed % 2 == 0:
            services, placement = with_pools(Random(seed), graph, services, placement)
        found = vp.evaluate(graph, services, placement, breakdown=True, **options)
        model = options["route_by"], options["power_model"]
        expected, shown = breakdown(graph, services, placement, *model), found.breakdown
        overall, at_vnfs = Counter(), Counter()
        for name, service in shown.services.items():
            for figure, places in expected.parts[name].items():
                parts = getattr(service, figure)
                sums = {kind: sum(x for at, x in places.items() if at[0] == kind) for kind in parts}
                assert parts == close_to(sums)
                total = getattr(found.services[name], figure)
                assert sum(parts.values()) == pytest.approx(total, rel=1e-9, abs=1e-300)
                reached.update((figure, kind) for kind in parts if parts[kind] > 1e-6)
            for instance, naive in zip(service.instances, expected.instances[name], strict=True):
                assert [instance.traffic, instance.latency, instance.loss] == close_to(
                    naive.figures
                )
                reached["standing by"] += not naive.sent
                for vnf, queue in zip(instance.vnfs, naive.vnfs, strict=True):
                    assert_queue(vnf, queue)
                    at_vnfs[vnf.server] += queue["dropped"]
            for node, source in service.sources.items():
                assert (source.latency, source.loss) == close_to(
                    expected.scored.sources[name, node]
                )
                fed = [i for i, each in enumerate(expected.instances[name]) if node in each.sent]
                assert source.instances == fed
            assert_bottleneck(
                service.bottleneck, expected.parts[name][service.bottleneck.figure], name
            )
            reached[service.bottleneck.kind == "vnf"] += 1
            reached["pool"] += service.bottleneck.kind == "pool"
            for place, amount in expected.parts[name][shown.bottleneck.figure].items():
                is_own = place[0] == "vnfs" and place[1] not in "xyz"
                overall[("vnfs", name, place[1]) if is_own else place] += amount
        pools = {key[1:]: queue for key, queue in expected.queues.items() if key[0] == "pools"}
        assert {(row.pool, row.server) for row in shown.pools} == set(pools)
        for row in shown.pools:
            assert_queue(row, pools[row.pool, row.server])
        assert_bottleneck(shown.bottleneck, overall)
        assert set(shown.nodes) == set(graph.vs["name"])
        for name, node in shown.nodes.items():
            assert_queue(node, expected.queues["nodes", name] | {"vnf_dropped": at_vnfs[name]})
        ways = {(link.sender, link.receiver): link for link in shown.links}
        assert set(expected.scored.utilisation) <= set(ways)
        for way, link in ways.items():
            assert_queue(link, expected.queues["links", *way])
            assert link.utilisation == close_to(expected.scored.utilisation[way])
            assert link.bit_rate == close_to(expected.scored.traffic[*way, "bits"])
    assert len(reached) >= 10 + (speeds == CONGESTED) and min(reached.values()) >= 3, reached


def test_services_may_come_mixed_on_a_network_where_the_scorer_leaves_them_so():
    graph = vp.leaf_spine(202)
    assert len(graph.vs.select(role="server")) > _QUEUES_IN_CACHE
    services = [vp.Service(name, 6, [vp.VNF("f", 1, mu, 2)]) for name, mu in [("a", 3), ("b", 6)]]
    rows = [("b", "s0"), ("a", "s1"), ("b", "s2"), ("a", "s3")]
    placement = vp.Placement([vp.Instance(name, [server]) for name, server in rows])
    found = vp.evaluate(graph, services, placement, breakdown=True).breakdown.services
    for name, servers, loss in [("a", ["s1", "s3"], 1 / 3), ("b", ["s0", "s2"], 1 / 7)]:
        assert [each.vnfs[0].server for each in found[name].instances] == servers
        assert [each.loss for each in found[name].instances] == close_to([loss, loss])
        assert found[name].loss == close_to({"vnfs": loss, "nodes": 0, "links": 0})


def explained(rate, vnf=None, node_rate=1e12, links=None, **rules):
    """One VNF on a server, behind a gateway."""
    graph = graph_of("gw-host", "host", **links or {})
    graph.vs["service_rate"] = [node_rate, 1e12]
    graph.vs["queue_length"] = 200
    vnf = vnf or vp.VNF("fw", 1, 1e6, 200)
    services = [vp.Service("web", rate, [vnf], ingress="gw", **rules)]
    return vp.evaluate(graph, services, placed(web=["host"]), breakdown=True).breakdown.bottleneck


@pytest.mark.parametrize(
    ("case", "place", "words"),
    [
        (
            {"rate": 20, "vnf": vp.VNF("fw", 1, 10, 200), "max_instances": 2},
            ("vnf", "web/fw", "loss"),
            "it gets a rate of 20 and can handle 10 (200%), so it drops 50%. Run 3 instances "
            "(1 now; max_instances is 2) to bring it under 80%",
        ),
        (
            {"rate": 5, "vnf": vp.VNF("fw", 1, 10, 1)},
            ("vnf", "web/fw", "loss"),
            "queue of 1 packet, so it drops 33.3%. Add an instance (1 now), raise its queue_length",
        ),
        (
            {"rate": 9, "vnf": vp.VNF("fw", 1, 10, 2000)},
            ("vnf", "web/fw", "latency"),
            "(90%), so packets queue for it. Run 2 instances",
        ),
        (
            {"rate": 20, "vnf": vp.VNF("fw", 1, 10, 200, pool=True)},
            ("pool", "web/fw", "loss"),
            "copies there (1 now)",
        ),
        ({"rate": 1}, ("vnf", "web/fw", "latency"), "Only a faster VNF"),
        ({"rate": 20, "node_rate": 5}, ("node", "gw", "loss"), "Switch 'gw' causes 100%"),
        (
            {"rate": "15 Gbps", "vnf": vp.VNF("fw", 1, "9 Mpps"), "links": {"speed": ["10 Gbps"]}},
            ("link", "gw → host", "loss"),
            "gets 15 Gbps and can handle 10 Gbps (150%), so it drops 33.3%",
        ),
        (
            {"rate": 3e5, "links": {"delay": [5.0]}},
            ("propagation", "propagation", "latency"),
            "Nearest to its limit is VNF 'fw' of service 'web', at 30%.",
        ),
    ],
)
def test_the_bottleneck_has_a_remedy(case, place, words):
    found = explained(**case)
    assert (found.kind, found.name, found.figure) == place and words in found.message


def test_a_small_loss_comes_first_only_if_it_breaks_a_limit():
    vnf = vp.VNF("fw", 1, 10, 16)
    assert [explained(5, vnf, max_loss=x).figure for x in (None, 1e-6)] == ["latency", "loss"]


def test_it_is_worked_out_only_when_asked_for_and_leaves_out_what_is_not_placed():
    graph, (web,) = timed_case()
    services = [replace(web, name="absent"), web]
    plain = vp.evaluate(graph, services, placed(web=["host"]))
    full = vp.evaluate(graph, services, placed(web=["host"]), breakdown=True)
    assert plain.breakdown is None and plain.services["web"] == full.services["web"]
    assert list(full.breakdown.services) == ["web"]
    assert full.breakdown.services["web"].sources["far"].latency == pytest.approx(4e-3, rel=1e-2)
    empty = vp.evaluate(graph, services, placed(), breakdown=True).breakdown
    assert empty.bottleneck is None and empty.services == {} and len(empty.links) == 4


def test_annotate_says_where_packets_are_dropped(tmp_path):
    graph, (web,) = timed_case()
    graph.vs["load"] = "the user's"
    services = [replace(web, vnfs=[replace(web.vnfs[0], service_rate="0.5 Mpps")])]
    shown = vp.annotate(graph, services, placed(web=["host"]))
    host = shown.vs.find("host")
    assert (host["loss"], host["dropped"], host["load"]) == (0, 0, "the user's")
    assert [host["vnf_load"], host["vnf_loss"], host["vnf_dropped"]] == close_to([2, 0.5, 5e5])
    assert shown.es["utilisation"] == shown.es["load"] == close_to([0.2, 0.4])
    assert shown.es["fuller_from"] == ["near", "far"] and "VNF 'fw'" in shown["bottleneck"]
    found = vp.evaluate(graph, services, placed(web=["host"]), breakdown=True).breakdown
    assert json.loads(shown["breakdown"]) == asdict(found)["services"]

    vp.write_topology(shown, tmp_path / "shown.graphml")
    again = vp.annotate(vp.read_topology(tmp_path / "shown.graphml"), [web], placed(web=["host"]))
    assert again.vs.find("host")["vnf_load"] == close_to(0.5)
    assert again.vs["load"] == ["the user's"] * 3 and again.vs["vnfpp_load"] == [0] * 3


def test_the_command_shows_the_worst_few_and_json_has_all():
    files = *EXAMPLE, DATA / "placement.json"
    data, text = vnfpp_json("evaluate", *files), vnfpp("evaluate", *files).stdout
    inputs = vp.read_topology(files[0]), vp.read_services(files[1]), vp.read_placement(files[2])
    found = vp.evaluate(*inputs, breakdown=True).breakdown
    assert data["breakdown"] == asdict(found)
    assert found.bottleneck.message in " ".join(text.split()) and len(text.splitlines()) < 40
    assert "VNF broadband[0]/dpi on b5 113%" in " ".join(text.split())


def anycast_case(near_cores, **rules):
    """`ran` sends 30 to VNFs that handle 20. `e1` and `e2` are nearer to it than `c1`."""
    graph = graph_of("ran-edge e1-edge e2-edge edge-core c1-core", "e1 e2 c1")
    for name, cores in zip(("e1", "e2", "c1"), (*near_cores, 64), strict=True):
        graph.vs.find(name)["capacity"] = cores
    services = [vp.Service("up", vnfs=[vp.VNF("upf", 16, 20, 500)], sources={"ran": 30}, **rules)]
    return lambda *servers: vp.evaluate(graph, services, placed(up=servers), breakdown=True)


@pytest.mark.parametrize(
    ("cores", "rules", "advice", "followed"),
    [
        ((16, 1), {}, "all the traffic of 'ran'.* Remove it, to leave 2 .* 75%", "c1 c1"),
        ((16, 16), {}, "Add an instance that starts on 'e2'.* 75%", "e1 c1 c1 e2"),
        ((32, 1), {}, "Add an instance that starts on 'e1'.* 75%", "e1 c1 c1 e1"),
        ((32, 1), {"spread": True}, "Remove it", "c1 c1"),
        ((16, 16), {"max_instances": 3}, "Remove it", "c1 c1"),
        ((16, 1), {"min_instances": 3}, "No server near enough .* Make room", None),
    ],
)
def test_advice_for_a_service_with_sources_can_be_followed(cores, rules, advice, followed):
    evaluate = anycast_case(cores, **rules)
    assert re.search(advice, evaluate("e1", "c1", "c1").breakdown.bottleneck.message)
    if followed:
        after = evaluate(*followed.split())
        assert after.loss < 1e-9 and {each.rule for each in after.violations} <= {"spread"}


def pooled_rack(copies, weights, cores=100):
    graph = graph_of("a-t b-t", "a b")
    graph.vs["capacity"] = [cores, 0, cores]
    services = [vp.Service(name, 18, [vp.VNF("dpi", 10, 10, pool="dpi")]) for name in "xy"]
    instances = [vp.Instance(s, [at], w) for s in "xy" for at, w in zip("ab", weights, strict=True)]
    rows = [vp.PoolCopies("dpi", at, count) for at, count in zip("ab", copies, strict=True)]
    return graph, services, vp.Placement(instances, rows)


@pytest.mark.parametrize(
    ("copies", "cores", "advice"),
    [
        ((2, 1), 100, "Run 4 copies there (2 now) to bring it under 80%"),
        ((2, 1), 30, "Steer traffic to 2 more on another server, as this one is too full"),
        ((2, 3), 100, "Steer some of its traffic to the copies on 'b', which are at 30"),
    ],
)
def test_a_pool_is_one_bottleneck_for_all_its_services(copies, cores, advice):
    found = vp.evaluate(*pooled_rack(copies, (3, 1), cores), breakdown=True).breakdown.bottleneck
    assert (found.kind, found.name, found.share) == ("pool", "dpi", pytest.approx(1))
    assert "On 'a' each of its 2 copies gets a rate of 13.5 and can handle 10" in found.message
    assert advice in found.message


@pytest.mark.parametrize(
    ("rate", "advice"), [(14, "Even out the weights of its 2"), (20, "3 instances of equal weight")]
)
def test_advice_heeds_the_weights_of_instances(rate, advice):
    graph, _, pooled = pooled_rack((1, 1), (9, 1))
    case = graph, [vp.Service("x", rate, [vp.VNF("f", 1, 10)])], vp.Placement(pooled.instances[:2])
    assert advice in vp.evaluate(*case, breakdown=True).breakdown.bottleneck.message


def test_an_annotated_server_has_the_copies_of_pools_and_not_their_stops():
    graph = vp.annotate(*pooled_rack((3, 1), (3, 1)))
    server, instance = graph.vs.find("a"), json.loads(graph["breakdown"])["x"]["instances"][0]
    assert (instance["weight"], instance["vnfs"][0]["pool"]) == (3, "dpi")
    assert (server["vnfs"], server["used"], server["vnf_load"]) == ("dpi x3", 30, close_to(0.9))
