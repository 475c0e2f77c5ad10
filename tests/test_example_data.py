from pathlib import Path

import vnfpp_igraph as vp

DATA = Path(__file__).parents[1] / "data"


def test_the_example_placement_is_feasible_and_more_instances_would_help():
    graph = vp.read_topology(DATA / "datacentre.graphml")
    services = vp.read_services(DATA / "services.csv")
    placement = vp.read_placement(DATA / "placement.json")
    single = vp.evaluate(graph, services, placement)
    double = vp.evaluate(graph, services, vp.Placement([*placement.instances] * 2))
    assert graph["notes"] == []
    assert single.feasible
    assert double.latency < single.latency / 2 and double.loss < single.loss / 2


def test_the_worked_example_uses_every_rule_and_can_meet_them():
    graph = vp.read_topology(DATA / "rules" / "datacentre.graphml")
    services = vp.read_services(DATA / "rules" / "services.yaml")
    for rule in ("ingress", "egress", "max_latency", "max_loss", "max_instances", "spread"):
        assert any(getattr(service, rule) for service in services)
    assert any(service.min_instances > 1 for service in services)
    assert any(vnf.sizes and vnf.requires for service in services for vnf in service.vnfs)
    instances = {
        "web": ["b1 b1 b1", "b2 b2 b2"],
        "video": ["d1 d1 d1", "d2 d2 d2"],
        "payments": ["c1 c1 c1", "c2 c2 c2"],
        "broadband": ["d3 d3 d3", "d4 d4 d4"],
        "mail": ["c3 c3"],
    }
    placement = vp.Placement(
        [vp.Instance(name, servers.split()) for name in instances for servers in instances[name]]
    )
    assert vp.evaluate(graph, services, placement).feasible
