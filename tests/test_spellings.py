"""Labels, nodes and resources that services spell otherwise than the network does."""

import igraph
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph.problem.problem import Problem

WRITTEN = {"service_rate": 80.0, "queue_length": 80, "idle_power": 10.0, "active_power": 30.0}


def pair(**attributes):
    columns = {"name": ["a", "b"], "role": "server", "capacity": 8.0} | attributes
    graph = igraph.Graph([(0, 1)])
    for name, values in columns.items():
        graph.vs[name] = values
    return graph


def hosts(problem):
    return [n for n, fits in zip("ab", problem.tables.suitable_servers(0, 0), strict=True) if fits]


def service(**keywords):
    return [vp.Service("web", 1, [vp.VNF("fw", 4, 3, **keywords)])]


def test_a_written_topology_keeps_a_label_called_none(tmp_path):
    vp.write_topology(pair(labels=["gpu,none", "gpu"], **WRITTEN), tmp_path / "net.graphml")
    graph = vp.read_topology(tmp_path / "net.graphml")
    assert hosts(Problem.of(graph, service(requires=["none"]))) == ["a"]


def test_in_our_own_layout_none_is_nothing_unless_the_network_has_it(tmp_path, caplog):
    (tmp_path / "list.csv").write_text(
        "service,arrival_rate,vnf,size,service_rate,queue_length,requires,ingress\n"
        "web,1,fw,4,3,20,none,n/a\n"
    )
    services = vp.read_services(tmp_path / "list.csv")
    problem = Problem.of(pair(labels=["gpu", "none"]), services)
    assert hosts(problem) == ["a", "b"] and problem.services[0].ingress is None
    assert "requires 'none' as nothing" in caplog.text
    assert Problem.of(pair(name=["n/a", "b"]), services).services[0].ingress == "n/a"


@pytest.mark.parametrize("requires", [["gpu;ssd"], ["gpu", "ssd"]])
def test_a_stored_list_of_labels_matches_split_or_whole(requires):
    graph = pair(labels=["gpu", "gpu;ssd"], **WRITTEN)
    services = service(requires=requires)
    assert hosts(Problem.of(graph, services)) == ["b"]
    graph.vs["labels"] = ["", "gpu;ssd"]  # as in a run folder, which is not read afresh
    assert hosts(Problem.from_prepared(graph, services, {})) == ["b"]


@pytest.mark.parametrize(
    ("attribute", "amounts", "sizes"),
    [
        ("memory", [4, 64], {"memory": 8}),
        ("mem", [4, 64], {"mem": 8}),
        ("capacity_memory", [4, 64], {"ram": 8}),
        ("memory", ["4Gi", "64Gi"], {"memory": "8 GB"}),
        ("ram_mb", [4000, 64000], {"ram_gb": 8}),
        ("capacity_disk (GB)", [4, 64], {"disk": "8000 MB"}),
        ("capacity_flows (k)", [4, 64], {"flows": 8000}),
    ],
)
def test_a_resource_matches_under_its_other_names(attribute, amounts, sizes):
    assert hosts(Problem.of(pair(**{attribute: amounts}), service(sizes=sizes))) == ["b"]


def test_a_resource_that_the_servers_have_by_name_is_not_another():
    graph = pair(capacity_ram=[4, 64], capacity_memory=[64, 4])
    assert hosts(Problem.of(graph, service(sizes={"memory": 8}))) == ["a"]
