import json
import random
import re
import shlex
from collections import Counter
from dataclasses import replace
from pathlib import Path

import igraph
import numpy as np
import pytest
from click.testing import CliRunner

import vnfpp_igraph as vp
from real_cases import graph_of
from vnfpp_cli.commands import cli
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.network.reading.prepare import prepare_graph
from vnfpp_igraph.problem.layout import layout_of
from vnfpp_igraph.report import content, outages, rack_map
from vnfpp_igraph.report.drawing import drawing_of
from vnfpp_igraph.report.encoding import size_in_page
from vnfpp_igraph.report.fingerprint import fingerprints
from vnfpp_igraph.runs.folder_lock import sole_writer

DATA = Path(__file__).parent.parent / "data"


def vnfpp(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)))


def network_of(graph):
    return Network.from_prepared(prepare_graph(graph))


def data_in(path):
    return json.loads(re.search(r'"application/json">(.*?)</script>', path.read_text("utf-8"))[1])


def states_of(point):
    return [state for character in point["states"] for state in divmod(ord(character) - 63, 8)]


@pytest.fixture(scope="module")
def ruled():
    graph = vp.read_topology(DATA / "rules/datacentre.graphml")
    services = vp.read_services(DATA / "rules/services.yaml")
    return graph, services, vp.solve(graph, services, evaluations=256, seed=1)


@pytest.mark.parametrize("run", ["my run's $HOME", "-run"])
def test_the_command_on_the_page_exports_that_placement(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    vnfpp("solve", "fat-tree:4", f"--out={run}", "--evaluations", 128, "--seed", 1)
    assert vnfpp("report", "--", run).exit_code == 0
    data = data_in(tmp_path / run / "report.html")
    command = f"{data['command']} 2 --expect {data['fingerprints'][2]} -o placement.json"
    assert vnfpp(*shlex.split(command)[1:]).exit_code == 0
    assert vp.read_placement("placement.json") == vp.read_run(run)[2]


def test_a_command_from_before_resume_refuses_to_export_another_placement(tmp_path):
    run, file = tmp_path / "run", tmp_path / "placement.json"
    vnfpp("solve", "fat-tree:4", "--out", run, "--evaluations", 16, "--population", 8, "--seed", 1)
    before = vp.read_run(run)
    vnfpp("resume", run, "--evaluations", 32)
    after = vp.read_run(run)

    def refusal(number, fingerprint):
        done = vnfpp("export", run, "--solution", number, "--expect", fingerprint, "-o", file)
        assert done.exit_code == 2 and not file.exists()
        return done.stderr

    gone = next(n for n, each in enumerate(before) if each not in list(after))
    assert "write the report again" in refusal(gone, fingerprints(before)[gone])
    for number in (0, len(after)):
        assert "Give --solution 1" in refusal(number, fingerprints(after)[1])


def test_a_fingerprint_tells_weights_and_copies_apart():
    services = [vp.Service("web", 1, [vp.VNF("dpi", 1, 9, pool="dpi")])]
    result = vp.solve(vp.leaf_spine(4), services, evaluations=4, population=4, seed=1)
    layouts = [
        layout_of(
            vp.Placement(
                [vp.Instance("web", ["s0"]), vp.Instance("web", ["s1"], weight)],
                [vp.PoolCopies("dpi", "s0"), vp.PoolCopies("dpi", "s1", copies)],
            ),
            result._network,
            result._services,
        )
        for weight, copies in ((1, 1), (2, 1), (1, 2), (1, 1))
    ]
    found = fingerprints(replace(result, _layouts=layouts))
    assert len(set(found)) == 3 and found[0] == found[3]


def test_a_folder_that_is_no_run_or_is_being_written_is_refused(tmp_path):
    run = tmp_path / "run"
    refusal = vnfpp("report", run)
    assert refusal.exit_code == 2 and "is not a run" in refusal.stderr and not run.exists()
    vnfpp("solve", "fat-tree:4", "--out", run, "--evaluations", 8, "--seed", 1)
    with sole_writer(run):
        assert "Another process" in vnfpp("report", run).stderr
    with pytest.raises(vp.InputError, match="must be a Result"):
        vp.write_report(run, tmp_path / "report.html")


def test_the_rankings_and_colours_agree_with_the_model(ruled):
    graph, services, result = ruled
    data = content.page_data(result)
    for point, placement in zip(data["points"][::7], list(result)[::7], strict=True):
        scores = vp.evaluate(graph, services, placement).services
        for table, figure in (("slowest", "latency"), ("lossiest", "loss")):
            worst = sorted(scores, key=lambda name: -getattr(scores[name], figure))
            assert [data["services"][row[0]] for row in point[table]] == worst
        nodes = vp.annotate(graph, services, placement).vs
        for table, role in (("servers", "server"), ("switches", "switch")):
            busiest = sorted(nodes.select(role=role, on=True)["busy"], reverse=True)[:8]
            named = [nodes.find(data["nodes"][row[0]])["busy"] for row in point[table]]
            assert named == busiest == pytest.approx([row[1] for row in point[table]], rel=1e-3)
        for number, state in enumerate(states_of(point)):
            node = nodes.find(data["nodes"][number])
            band = sum(node["busy"] >= edge for edge in data["bandEdges"])
            assert state == (2 + band if node["on"] else 0)


def test_a_server_that_only_relays_is_on_but_hosts_nothing():
    graph = igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"capacity": [10, 1, 10]})
    services = [vp.Service("web", 1, [vp.VNF("a", 10, 100), vp.VNF("b", 10, 100)])]
    (point, *_) = content.page_data(vp.solve(graph, services, evaluations=8, seed=1))["points"]
    assert states_of(point)[:3] == [2, 1, 2] and point["serversOn"] == 3


@pytest.mark.parametrize("most", [5, 2])
def test_margins_come_tightest_first(ruled, monkeypatch, most):
    graph, services, result = ruled
    monkeypatch.setattr(content, "MOST_MARGINS", most * len(result))
    scores = vp.evaluate(graph, services, result[0]).services
    expected = sorted(
        (-getattr(scores[service.name], figure) / limit, service.name, limit)
        for service in services
        for figure, limit in (("latency", service.max_latency), ("loss", service.max_loss))
        if limit is not None
    )
    data = content.page_data(result)
    assert data["limitCount"] == len(expected) == 5
    for row, (used, name, limit) in zip(data["points"][0]["margins"], expected[:most], strict=True):
        service, _, stated = data["limits"][row[0]]
        assert (data["services"][service], stated) == (name, limit)
        assert row[1:] == pytest.approx([-used * limit, 1 + used], rel=1e-3)


def test_a_datacentre_is_drawn_in_tiers_with_each_rack_under_its_switch():
    graph = vp.fat_tree(4).permute_vertices(np.random.default_rng(1).permutation(36).tolist())
    network = network_of(graph)
    x, y = drawing_of(network).positions.T
    assert np.unique(y, return_counts=True)[1].tolist() == [16, 8, 8, 4]
    assert len(set(zip(x.round(3), y, strict=True))) == 36
    edge = np.flatnonzero(y == np.unique(y)[1])
    for server in range(16):
        assert [edge[np.abs(x[edge] - x[server]).argmin()]] == network.graph.neighbors(server)


@pytest.mark.parametrize(
    "coordinates",
    [
        {"x": [0, None, 4, 4], "y": [0, None, 0, 2]},
        {"Longitude": ["0", "unknown", "4", "4"], "Latitude": [-0.5, 9, -0.5, 1.5]},
        {"pos": [[0, 0], None, np.array([4.0, 0.0]), (np.float64(4), 2)]},
        {"pos": ["-2,-1e0", "", "2,-1", "[2.0, 1.0]"]},
    ],
)
def test_coordinates_are_used_and_gaps_filled_from_neighbours(coordinates):
    roles = {"role": ["switch", "server", "server", "server"]}
    graph = prepare_graph(igraph.Graph([(0, 1), (1, 2), (2, 3)], vertex_attrs=roles | coordinates))
    drawing = drawing_of(Network.from_prepared(graph))
    servers_first = [[0.5, 0], [1, 0], [1, 0.5], [0, 0]]
    assert drawing.positions == pytest.approx(np.array(servers_first), abs=1e-3)
    assert "none (1)" in drawing.caption


def test_servers_without_coordinates_stand_beside_their_city_and_clear_of_its_links():
    graph = graph_of("W-E E-N N-W W-a E-b E-c N-d", "a b c d")
    cities = {"W": (0, 0), "E": (4, 0), "N": (2, 3)}
    graph.vs["pos"] = [cities.get(name) for name in graph.vs["name"]]
    network = network_of(graph)
    at = dict(zip(network.names, drawing_of(network).positions, strict=True))
    assert (at["N"] - at["W"]) / (at["E"] - at["W"])[0] == pytest.approx([0.5, 0.75])
    centre = sum(at[city] for city in cities) / 3
    for server, city in zip("abcd", "WEEN", strict=True):
        assert 0.05 < np.linalg.norm(at[server] - at[city]) < 0.15
        assert np.linalg.norm(at[server] - centre) > np.linalg.norm(at[city] - centre)


def test_the_failures_are_the_worst_and_a_sample_says_that_it_is_one(monkeypatch):
    graph = vp.fat_tree(6)
    services = vp.random_services(graph, seed=2)
    result = vp.solve(graph, services, evaluations=16, population=16, seed=1)
    ranked = vp.failures(graph, services, result.knee(), workers=1)
    expected = [f for f in ranked if not (f.kind == "link" and f.name.startswith("s"))]
    knee = result.knee_id()
    shown = content.page_data(result)["points"][knee]["failures"]
    rows = shown["rows"][1:11]
    assert [row[:2] for row in rows] == [[f.kind, f.name] for f in expected[:10]]
    assert [row[4] for row in rows] == pytest.approx([f.loss for f in expected[:10]], rel=1e-3)
    assert shown["kinds"] == "54 servers, 45 switches, 162 links" and shown["tried"] == 261
    fatal = Counter(f.kind for f in ranked if f.services_down)
    assert shown["unsurvived"] == "{server} servers, {switch} switches, {link} links".format(
        **fatal
    )

    monkeypatch.setattr(outages, "MOST_WORK", 0)
    points = content.page_data(result)["points"]
    sample = points.pop(knee)["failures"]
    assert (sample["tried"], sample["possible"], len(sample["rows"])) == (6, 261, 7)
    down = {(f.kind, f.name): len(f.services_down) for f in ranked}
    assert down[*sample["rows"][1][:2]] == len(ranked[0].services_down) > 0
    assert not any(point.get("failures") for point in points)


def test_pictures_repeat_and_leave_the_random_state_alone():
    small, large = (network_of(igraph.Graph.Lattice([side, side])) for side in (5, 20))
    pictures = []
    for seed in (1, 2):
        random.seed(seed)
        state = random.getstate()
        pictures.append((drawing_of(small).positions, rack_map.rack_map_of(large).servers))
        assert random.getstate() == state
    np.testing.assert_equal(*pictures)


@pytest.mark.parametrize(
    ("graph", "words", "sizes"),
    [
        (vp.fat_tree(12), "a rack", {6}),
        (vp.dcell(4), "one switch", {4}),
        (igraph.Graph.Lattice([20, 20]), "a cluster", set(range(5, 100))),
    ],
)
def test_a_large_network_is_mapped_in_blocks(graph, words, sizes):
    network = network_of(graph)
    racks = rack_map.rack_map_of(network)
    assert drawing_of(network) is None and words in racks.caption
    assert sorted(racks.servers[racks.starts]) == list(range(network.server_count))
    assert set(racks.block_sizes) <= sizes


def test_servers_share_squares_when_there_are_too_many(monkeypatch):
    monkeypatch.setattr(rack_map, "MOST_SQUARES", 100)
    monkeypatch.setattr(rack_map, "MOST_BLOCKS", 40)
    racks = rack_map.rack_map_of(network_of(vp.fat_tree(12)))
    assert racks.block_sizes.tolist() == [3] * 36
    assert np.diff(racks.starts, append=432).tolist() == [5, 5, 2] * 36
    assert "up to 5 servers" in racks.caption and "1 more" in racks.caption


def test_a_page_of_16000_servers_keeps_within_its_size(tmp_path, monkeypatch):
    graph = vp.fat_tree(40, link_speed="10 Gbps")
    graph.vs["name"] = [f"{name}.hall-1.datacentre.example" for name in graph.vs["name"]]
    chain = [vp.VNF("firewall", 40, "7 Gbps")] * 2
    limits = {"max_latency": "1 s", "max_loss": 0.9}
    services = [vp.Service(f"s{i}", "3 Gbps", chain, **limits) for i in range(200)]
    found = vp.solve(graph, services, evaluations=4, population=4, seed=1)
    rows = np.zeros(10, int)
    front = replace(found, objectives=found.objectives[rows], _layouts=found._layouts[:1] * 10)
    monkeypatch.setattr(outages, "MOST_WORK", 0)
    monkeypatch.setattr(content, "MOST_MARGINS", content.MOST_MARGINS // 50)
    real_limit, room_for_whole = content.MOST_BYTES, content.BYTES_FOR_WHOLE_PLACEMENTS
    monkeypatch.setattr(content, "BYTES_FOR_WHOLE_PLACEMENTS", room_for_whole // 50)
    monkeypatch.setattr(content, "MOST_BYTES", 1_400_000)
    vp.write_report(front, tmp_path / "report.html")
    size, data = (tmp_path / "report.html").stat().st_size, data_in(tmp_path / "report.html")
    assert len(states_of(data["points"][9])) == 16_000

    # The particulars give way, but for the worst services.
    assert size == pytest.approx(content.MOST_BYTES, abs=100_000) and real_limit + 100_000 < 10e6
    for point in data["points"]:
        held = point.pop("particulars")["services"]
        assert str(point["slowest"][0][0]) in held and len(held) < 200
    whole = [(point.pop("inventory", None), point.pop("bill", None)) for point in data["points"]]
    assert len(whole[0][0]["services"]) == len(found[0].instances) and whole[9] == (None, None)
    # What cannot give way fits for a full front of 500.
    assert size_in_page(data) + 49 * size_in_page(data["points"]) + room_for_whole < real_limit
