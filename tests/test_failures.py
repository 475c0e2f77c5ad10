"""`vnfpp failures` and `vp.failures`."""

import asyncio
import json
import math
import re
import threading
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

import naive.failures
import vnfpp_igraph as vp
from cases import servers_of
from commands import vnfpp, vnfpp_json
from real_cases import graph_of, placed, random_real_case, with_pools
from vnfpp_igraph import workers
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.verify.failures import review

REFERENCE = Path(__file__).parent / "data" / "operator-reference"
CASES = sorted(path.parent for path in REFERENCE.parent.glob("*-reference/*/expected.json"))
EVERYTHING = ["server", "switch", "link", "zone"]
FIREWALL = vp.VNF("firewall", 1, 50)


def files_of(case):
    return [case / f"{name}.json" for name in ("network", "services", "placement")]


def assert_as_deleted(failure, graph, services, placement, options):
    rest = naive.failures.without(graph, failure.kind, failure.name)
    model = options.get("route_by", "hops"), options.get("power_model", "paper")
    expected = naive.failures.score_remains(
        rest, services, placement, *model, options.get("max_load")
    )
    figures = pytest.approx([expected.latency, expected.loss], rel=1e-6, abs=1e-9, nan_ok=True)
    assert [failure.latency, failure.loss] == figures
    assert failure.services_down == expected.down
    assert set(failure.cut_off) == expected.cut_off
    limit = options.get("max_utilisation", 1)
    over = [way for way, share in expected.utilisation.items() if share > limit]
    said = [
        tuple(re.findall("'(.+?)'", v.message)) if v.rule == "bandwidth" else (v.rule, v.service)
        for v in failure.violations
    ]
    assert Counter(said) == Counter(over + expected.broken)
    return expected


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_reference_rows(case):
    expected = json.loads((case / "expected.json").read_text())
    kinds = [f"--of={kind}" for kind in EVERYTHING]
    options = expected.get("options", ["--route-by=cost"])
    found = vnfpp_json("failures", *files_of(case), *options, *kinds[: 3 + ("options" in expected)])
    assert found["units"]["latency"] == "s"
    rows = {(row["kind"], row["name"]): row for row in found["failures"]}
    for wanted in expected["failures"]:
        row = rows[wanted["kind"], wanted["name"]]
        assert set(row) == {*wanted, "violations", "cut_off"}
        assert row["services_down"] == wanted["services_down"]
        for figure in ("latency", "loss"):
            assert row[figure] == pytest.approx(wanted[figure], rel=1e-5, abs=1e-9)
    ranks = [(len(r["services_down"]), r["loss"], r["latency"] or 0) for r in found["failures"]]
    assert ranks == sorted(ranks, reverse=True)


def test_a_failure_scores_as_the_graph_without_that_element():
    reached = Counter()
    for seed in range(16):
        random = Random(seed)
        graph, services, placement, options = random_real_case(random, (30.0, 200.0), (2e3, 4e4))
        graph.vs["zone"] = random.choices("xyz", k=graph.vcount())
        services = [replace(s, max_latency=random.uniform(0.2, 3), max_loss=0.2) for s in services]
        if seed % 2:  # With no gateway and one server each, these outlive being cut off.
            local = [vp.Instance("local", [server]) for server in servers_of(graph)[::2]]
            services.append(vp.Service("local", 5, [FIREWALL], packet_size=10))
            placement = vp.Placement([*placement.instances, *local])
        if seed % 4 == 2:
            services, placement = with_pools(random, graph, services, placement)
            options["max_load"] = 0.23
        options["max_utilisation"] = 0.31
        found = vp.failures(graph, services, placement, EVERYTHING, workers=1, **options)
        pairs = {frozenset(link) for link in graph.get_edgelist() if len(set(link)) == 2}
        assert len(found) == graph.vcount() + len(pairs) + len(set(graph.vs["zone"]))
        for failure in random.sample(found, min(len(found), 5)):
            expected = assert_as_deleted(failure, graph, services, placement, options)
            reached.update({violation.rule for violation in failure.violations})
            reached.update(
                [failure.kind],
                cut_off=bool(expected.cut_off),
                down=bool(expected.down),
                all_down=math.isnan(expected.latency),
                stranded=expected.stranded,
                spans_parts=expected.spans_parts,
            )
    assert len(reached) == 13
    assert min(reached.values()) >= 2, reached


def test_alike_failures_are_scored_once_and_name_their_own_links(monkeypatch):
    links = [f"{leaf}-{spine}" for leaf in "pq" for spine in "xyz"]
    graph = graph_of(" ".join(["a-p b-q c-q", *links]), "a b c", bandwidth=[1e6] * 3 + [280] * 6)
    graph.vs["queue_length"] = 20
    graph.vs["idle_power"] = graph.vs["active_power"] = 1.0
    case = graph, [vp.Service("web", 9, [FIREWALL] * 2, packet_size=10)], placed(web=["a b"])
    rerouted, reroute = [], Network.with_links
    monkeypatch.setattr(Network, "with_links", lambda *a: rerouted.append(a) or reroute(*a))
    found = vp.failures(*case, workers=1)
    assert len(rerouted) == 3  # a spine, and a link from each leaf
    assert sum(len(failure.violations) == 4 for failure in found) == 3 + 6
    for failure in found:
        assert_as_deleted(failure, *case, {})


def test_switches_that_carry_the_same_load_need_not_fail_alike():
    """Between a and b lie a ring of eight switches and two rings of four."""
    pairs = [*((n, n) for n in range(8)), (0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 4)]
    links = [f"u{one}-v{other}" for one, other in [*pairs, (6, 7), (7, 6)]]
    links += [link for n in range(8) for link in (f"a-u{n}", f"v{n}-b")]
    graph = graph_of(" ".join(links), "a b")
    graph.vs["service_rate"] = [99 if name in "ab" else 5 for name in graph.vs["name"]]
    graph.vs["queue_length"], graph.vs["idle_power"], graph.vs["active_power"] = 3, 1.0, 1.0
    case = graph, [vp.Service("web", 30, [FIREWALL] * 2)], placed(web=["a b"])
    found = {failure.name: failure for failure in vp.failures(*case, of="switch", workers=1)}
    assert found["v0"].loss != pytest.approx(found["v4"].loss, rel=1e-5)
    for name in ("v0", "v3", "v4", "v7", "u1", "u6"):
        assert_as_deleted(found[name], *case, {})


def test_any_workers_give_the_same_rows(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(review, "_LEAST_PER_JOB", 20)
    command = ("failures", *files_of(REFERENCE / "full-links"), "--route-by=delay")
    alone = vnfpp_json(*command, "--workers=1")
    assert vnfpp_json(*command, "--workers=2") == alone
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    network, services, placement = command[1:4]
    inputs = vp.read_topology(network), vp.read_services(services), vp.read_placement(placement)

    async def as_in_a_notebook(address):
        return vp.failures(*inputs, scheduler=address, route_by="delay")

    with distributed.LocalCluster(n_workers=1, processes=False, **where) as cluster:
        assert vnfpp_json(*command, "--scheduler", cluster.scheduler_address) == alone
        on_cluster = asyncio.run(as_in_a_notebook(cluster.scheduler_address))
    rows = [(row["name"], row["loss"]) for row in alone["failures"]]
    for found in (on_cluster, vp.failures(*inputs, workers=3, route_by="delay")):
        assert [(failure.name, failure.loss) for failure in found] == rows


def test_ctrl_c_stops_the_threads_in_the_middle_of_a_job(monkeypatch):
    network, services, placement = files_of(REFERENCE / "full-links")
    inputs = vp.read_topology(network), vp.read_services(services), vp.read_placement(placement)
    score, scored, has_begun = review.Rescorer.scene, [], threading.Event()

    def scene(rescorer, damage):
        if threading.current_thread() is not threading.main_thread():
            scored.append(damage)
            has_begun.set()
            workers._IS_OVER.get().wait(30)
        return score(rescorer, damage)

    def interrupted_wait(*_):
        has_begun.wait(30)
        raise KeyboardInterrupt

    monkeypatch.setattr(review.Rescorer, "scene", scene)
    monkeypatch.setattr(review, "_LEAST_PER_JOB", 20)
    monkeypatch.setattr(workers, "wait", interrupted_wait)
    with pytest.raises(KeyboardInterrupt):
        vp.failures(*inputs, workers=1)
    assert len(scored) == 1


@pytest.fixture
def files(tmp_path):
    chain = [vp.VNF("firewall", 1, "2 kpps", queue_length=200)] * 2
    services = [vp.Service(name, "1 kpps", chain) for name in "ab"]
    services[1] = replace(services[1], max_latency="1.5 ms")
    paths = tmp_path / "services.json", tmp_path / "placement.json"
    vp.write_services(services, paths[0])
    vp.write_placement(placed(a=["s0 s1"], b=["s2 s2", "s4 s4"]), paths[1], services)
    return "fat-tree:4", *paths


def test_the_terminal_names_the_single_points_of_failure(files):
    said = vnfpp("failures", *files).stdout
    assert said.startswith("Of 84 failures, 5 take a service down, and 2 others break a limit.\n")
    assert "Failed 20 switches, 16 servers, 48 links" in said
    assert re.search(r"\(none\) +0 +< 1e-9 +1.6667 ms +0", said)
    named = re.findall(r"  (.+) takes down 'a'\n", said)
    assert sorted(named) == ["link s0 - w0", "link s1 - w0", "server s0", "server s1", "switch w0"]
    assert "server s2: Service 'b' has a latency of 2 ms" in said
    assert "rack w0 takes down 'a'" in vnfpp("failures", *files, "--of", "rack").stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--of", "zone"], "no server has"),
        (["--of", "swich"], "Did you mean 'switch'"),
        (["--of", " "], "give server, switch, link"),
        (["--workers", "0"], "workers is 0"),
    ],
)
def test_bad_options_are_refused(files, options, words):
    assert words in vnfpp("failures", *files, *options, status=2).stderr
