"""`headroom`, and how `solve` ends for a planner."""

import math
from collections import Counter
from dataclasses import replace

import pytest

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from real_cases import graph_of, placed
from test_survive import random_case
from vnfpp_igraph.problem.pool_advice import pool_advice
from vnfpp_igraph.problem.problem import Problem


def scaled(service, factor):
    if service.sources:
        sources = {name: rate * factor for name, rate in service.sources.items()}
        return replace(service, arrival_rate=None, sources=sources)
    return replace(service, arrival_rate=service.arrival_rate * factor)


def limited_case(seed):
    """Its limits lie near its figures, and most of its services can survive."""
    random, graph, services, placement, options = random_case(seed)
    graph.vs.select(role="server")["capacity"] = 1e4
    scores = vp.evaluate(graph, services, placement, **options).services
    services = [
        replace(
            service,
            max_latency=random.choice([None, scores[service.name].latency * random.uniform(1, 3)]),
            packet_size=service.packet_size if seed % 3 == 0 else 10,
            max_loss=random.choice([None, 0.3]),
            survive=random.random() < 0.6,
        )
        for service in services
    ]
    options |= {"max_utilisation": random.choice([0.1, 1]), "max_load": random.choice([0.7, None])}
    survive = random.choice([[], ["server"], ["link", "switch"]])
    return graph, services, placement, options | {"survive": survive}


def test_the_rules_hold_at_each_factor_and_break_just_past_it():
    reached = Counter()
    for seed in range(24):
        graph, services, placement, options = limited_case(seed)
        found = vp.headroom(graph, services, placement, **options)
        options["max_load"] = options["max_load"] or 1

        def broken(factor, name=None):
            grown = [scaled(s, factor) if name in (None, s.name) else s for s in services]  # noqa: B023
            return vp.evaluate(graph, grown, placement, **options).violations  # noqa: B023

        for name, factor in [
            (None, found.factor),
            *((n, s.factor) for n, s in found.services.items()),
        ]:
            if math.isnan(factor):
                assert broken(1e-6, name)
            else:
                assert not broken(factor, name) and broken(factor * 1.001, name)
            reached[bool(name), "none" if math.isnan(factor) else factor > 1] += 1
        expected = broken(found.factor * 1.001 if found.factor > 0 else 1e-6)
        assert Counter((v.rule, v.service, v.failure) for v in found.violations) == Counter(
            (v.rule, v.service, v.failure) for v in expected
        )
        reached[found.violations[0].rule] += found.factor > 0
    assert len(+reached) >= 11, reached


def rack(*services):
    graph = graph_of("a-t b-t c-t", "a b c")
    graph.vs["capacity"] = [100, 0, 100, 100]
    return graph, list(services)


WEB, DNS = (vp.Service(n, rate, [vp.VNF("f", 30, 10)]) for n, rate in (("web", 8), ("dns", 1)))
SPREAD = placed(web=["a", "b"], dns=["b", "c"])


def test_factors_by_hand():
    found = vp.headroom(*rack(WEB, DNS), SPREAD)
    assert (found.factor, found.services["dns"].factor) == (2.5, 20)
    found = vp.headroom(*rack(WEB, DNS), SPREAD, survive="server", growth="100%")
    assert found.factor == 0.625 == pytest.approx(found.services["web"].factor, rel=1e-3)
    assert math.isnan(found.services["dns"].factor)
    assert sorted(failure.name for failure in found.tightest_failures) == ["a", "b"]


def test_no_factor_mends_a_missing_instance_or_a_single_point_of_failure():
    for placement, rule in (
        (placed(web=["a", "b"]), "unplaced"),
        (placed(web=["a", "b"], dns=["c"]), "survive"),
    ):
        found = vp.headroom(*rack(WEB, DNS), placement, survive="server")
        assert math.isnan(found.factor) and found.violations[0].rule == rule


def test_an_empty_placement_has_no_headroom():
    found = vp.headroom(*rack(WEB), vp.Placement([]), survive="server")
    assert math.isnan(found.services["web"].factor) and found.violations[0].rule == "unplaced"


def written(folder, graph, services):
    files = [folder / "rack.graphml", folder / "services.json"]
    vp.write_topology(graph, files[0])
    vp.write_services(services, files[1])
    return files


def test_the_command(tmp_path):
    files = [*written(tmp_path, *rack(WEB, DNS)), tmp_path / "placement.csv"]
    vp.write_placement(SPREAD, files[2], [WEB, DNS])
    said = vnfpp("headroom", *files, "--survive=server").stdout
    assert "all traffic may grow by 25.0% (a factor of 1.25)" in said and "If server" in said
    found = vnfpp_json("headroom", *files, "--growth=400%")
    assert (found["factor"], found["services"]["dns"]) == (0.5, {"factor": None})
    assert {violation["rule"] for violation in found["violations"]} == {"max_load"}


def test_solve_ends_with_the_verdict_and_the_headroom_if_an_option_calls_for_them(tmp_path):
    files, run = written(tmp_path, *rack(WEB, DNS)), tmp_path / "run"
    solve = "solve", *files, "--out", run, "--overwrite", "--evaluations=60", "--population=20"
    assert "Headroom" not in vnfpp(*solve).stdout
    said = vnfpp(*solve, "--survive=server").stdout
    assert "survives all 3 single failures" in said and "set the size: server '" in said
    found, alone = vnfpp_json("resume", run), vnfpp_json("headroom", run)
    assert found["headroom"]["factor"] == alone["factor"] >= 1
    assert found["survival"]["survived"] == found["survival"]["failures"] == 3


def test_solve_tells_of_pools_even_where_it_finds_nothing(tmp_path):
    tenants = [replace(DNS, name=f"tenant{number}") for number in range(12)]
    said = vnfpp("solve", *written(tmp_path, *rack(*tenants)), "--out", tmp_path / "run", status=1)
    assert "--pool" in said.stderr
    assert "60 (about 1 server), in place of 360 (about 4 servers)" in said.stderr


@pytest.mark.parametrize(
    ("other", "advice"),
    [({}, "--pool lets"), ({"size": 31}, "`pool: true`"), ({"pool": False}, None)],
)
def test_the_advice_on_pools_can_be_followed(other, advice):
    chain = [vp.VNF("f", 30, 100), vp.VNF("slow", 5, 2)]
    services = [replace(WEB, vnfs=chain), replace(DNS, vnfs=[replace(chain[0], **other)])]
    said = pool_advice(Problem.of(*rack(*services)), services)
    assert advice in said if advice else said is None
    assert pool_advice(Problem.of(*rack(WEB, DNS)), [WEB, DNS]) is None


def rooms(tmp_path):
    """Two services share a pool, and the gateway stands in room A."""
    files = {
        "links.csv": "from,to,speed\n" + "".join(f"gw,{server},100G\n" for server in "abc"),
        "services.csv": "service,arrival_rate,ingress,vnf,pool,size,service_rate\n"
        + "".join(f"{name},2 Gbps,gw,fw,fw,8,5 Gbps\n" for name in ("web", "vpn")),
        "nodes.csv": "name,role,cores,room\ngw,switch,,A\n"
        + "".join(f"{server},server,8,{server.upper()}\n" for server in "abc"),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "links.csv", tmp_path / "services.csv", "--nodes", tmp_path / "nodes.csv"


FEW = ("--evaluations", 32, "--population", 8, "--seed", 1, "--workers", 1)


@pytest.mark.parametrize("kind", ["room", "server"])
def test_the_verdict_names_the_failures_that_cut_traffic_off(tmp_path, kind):
    said = vnfpp("solve", *rooms(tmp_path), "--survive", kind, "--out", tmp_path / "run", *FEW)
    assert "Verdict: it survives all 3" in said.stdout
    assert ("in 1 of them: room 'A' (2 services)" in said.stdout) == (kind == "room")


def test_a_fault_that_the_services_of_a_pool_share_is_said_once(tmp_path):
    running = tmp_path / "running.yaml"
    instances = [f"{{service: {name}, servers: [{s}]}}" for name in ("web", "vpn") for s in "ab"]
    pools = [f"{{pool: fw, server: {server}, copies: 1}}" for server in "ab"]
    running.write_text(f"instances: [{', '.join(instances)}]\npools: [{', '.join(pools)}]\n")
    asked = (*rooms(tmp_path), "--survive", "server", "--growth", "50%")
    for said in (
        vnfpp("evaluate", *asked, running, status=1),
        vnfpp("solve", *asked, "--from", running, "--out", tmp_path / "run", *FEW),
    ):
        assert said.stdout.count("If server 'a' fails, the pool 'fw' is offered 120%") == 1
