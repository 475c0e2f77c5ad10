"""How a problem settles the units, defaults and links of its topology."""

import logging
import math

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph import VNF, InputError, Service
from vnfpp_igraph.network.reading.options import TopologyOptions
from vnfpp_igraph.network.reading.prepare import prepare_graph
from vnfpp_igraph.problem.problem import Problem

PLAIN = [Service("web", 5, [VNF("fw", 1, 10)])]
REAL = [Service("web", "4 Gbps", [VNF("fw", 1, "2 Mpps")], packet_size="500 B")]
FORMATS = ["graphml", "gml", "json"]


def line(links=None, nodes=None, edges=((0, 1), (1, 2)), directed=False):
    nodes = {"name": ["a", "b", "c"], "role": ["server", "switch", "server"], **(nodes or {})}
    return igraph.Graph(3, edges, directed, vertex_attrs=nodes, edge_attrs=links or {})


def network_of(graph, services=REAL, **options):
    return Problem.of(graph, services, **options).network


def through_file(graph, path, **options):
    vp.write_topology(graph, path)
    return vp.read_topology(path, **options)


@pytest.mark.parametrize(
    ("links", "options"),
    [
        ({"delay": ["2 ms", "500us"]}, {}),
        ({"delay_ms": [2, 0.5]}, {}),
        ({"Delay (µs)": [2000, 500]}, {}),
        ({"latency": ["2 ms", "0.5 ms"]}, {}),
        ({"delay": ["2 ms", None], "delay_us": [7, 500]}, {}),
        ({"delay": [2, 0.5]}, {"delay_unit": "ms"}),
        ({"delay": [2, "500 us"]}, {"delay_unit": "ms"}),
        ({"delay": [2, 0.5]}, {"delay_scale": 0.001}),
        ({"delay": [2, "500 us"]}, {"delay_scale": 0.001}),
        ({"rtt": [4, 1]}, {"delay_attr": "rtt", "delay_scale": 0.5, "delay_unit": "ms"}),
        ({"span_us": [2000, 500]}, {"delay_attr": "span_us"}),
        ({"delay_ms": [2, 0.5]}, {"delay_attr": "delay_ms", "delay_scale": 0.001}),
        ({"delay": ["2 ms", None]}, {"link_delay": "0.5 ms"}),
    ],
)
@pytest.mark.parametrize("suffix", FORMATS)
def test_delays_come_to_seconds_once(links, options, suffix, tmp_path):
    graph = prepare_graph(line(links), TopologyOptions(**options))
    for each in (graph, through_file(graph, tmp_path / f"net.{suffix}")):
        assert network_of(each).delay.tolist() == [0.002, 0.0005]
    if "delay_scale" not in options:  # It is then for bare latency limits only.
        assert network_of(graph, delay_unit="ns").delay.tolist() == [0.002, 0.0005]


@pytest.mark.parametrize(
    ("links", "options"),
    [
        ({"bandwidth": ["10 Gbps", "100M"]}, {}),
        ({"Speed [Gbps]": [10, 0.1]}, {}),
        ({"speed": ["10G", None], "bandwidth_mbps": [None, 100]}, {}),
        ({"LinkSpeed": ["10", "100"], "LinkSpeedRaw": [1e10, 1e8]}, {}),
        ({"bandwidth": [10_000, "100 Mb/s"]}, {"bandwidth_unit": "Mbps"}),
        ({"cap": [10, 0.1]}, {"bandwidth_attr": "cap", "bandwidth_unit": "Gbps"}),
        ({"cap_gbps": [10, 0.1], "bandwidth": [1, 1]}, {"bandwidth_attr": "cap_gbps"}),
    ],
)
@pytest.mark.parametrize("suffix", FORMATS)
def test_bandwidths_come_to_bits_per_second_once(links, options, suffix, tmp_path):
    graph = prepare_graph(line(links), TopologyOptions(**options))
    read = through_file(graph, tmp_path / f"net.{suffix}")
    for network in (
        network_of(line(links), **options),
        network_of(read),
        network_of(graph, **options),
    ):
        assert network.bandwidth.tolist() == [1e10, 1e8]


def test_attributes_that_were_ignored_give_no_units(caplog):
    graph = line({"bandwidth": ["10 Gbps", "fast"], "Delay (ms)": [1, 2], "queue_length": [0, 0]})
    problem = Problem.of(graph, PLAIN)
    assert not problem.has_units and problem.options.power_model == "paper"
    assert not problem.network.delay.any() and not problem.network.has_bandwidths
    assert "Did not use 'bandwidth'" in caplog.text and "Did not use 'Delay (ms)'" in caplog.text
    asked = prepare_graph(graph, TopologyOptions(delay_attr="Delay (ms)", delay_scale=3))
    assert network_of(asked, PLAIN).delay.tolist() == [3, 6]


def test_a_packet_size_makes_bare_bandwidths_count_without_units():
    services = [*PLAIN, Service("voice", 1, PLAIN[0].vnfs, packet_size=200)]
    problem = Problem.of(line({"bandwidth": [8000, None], "queue_length": [7, None]}), services)
    assert not problem.has_units and problem.network.bandwidth.tolist() == [8000, math.inf]
    assert problem.network.link_queue_length.tolist() == [7, 1000]
    assert [service.packet_size for service in problem.services] == [1000, 200]


@pytest.mark.parametrize(
    ("links", "options", "words"),
    [
        ({"delay": [0, 2]}, {}, "link 'b' – 'c': 'delay' is 2 with no unit.*--delay-unit ms"),
        ({"delay": ["1 ms", 2]}, {}, "'delay' is 2 with no unit"),
        ({"delay": ["1 ms", "2 furlongs"]}, {}, "link 'b' – 'c'.*'furlongs' is no unit"),
        ({"Delay (km)": [1, 2]}, {}, r"'Delay \(km\)' has an unknown unit"),
        ({"bandwidth": [10, 10]}, {}, "--bandwidth-unit Mbps"),
        ({"bandwidth": ["1G", "5 ms"]}, {}, "link 'b' – 'c'.*which is a time"),
        ({"bandwidth": ["1G", "-1G"]}, {}, "link 'b' – 'c'"),
        ({"Speed (ms)": [1, 2]}, {}, "wrong kind"),
        ({"cost": [1, 0]}, {"route_by": "cost"}, "link 'b' – 'c': 'cost' is 0; give a positive"),
        ({"cost": [1, -2]}, {"route_by": "cost"}, "'cost' is -2"),
        ({"cost": [1, None]}, {"route_by": "cost"}, "link 'b' – 'c': it has no 'cost'"),
        ({"cost": [1, 1]}, {"route_by": "cots"}, "Did you mean 'cost'"),
        ({}, {"delay_unit": "Mbps"}, "--delay-unit is 'Mbps', which is a bit rate"),
        ({}, {"max_utilisation": 87}, "--max-utilisation is 87"),
        ({}, {"max_utilisation": "0%"}, "--max-utilisation"),
        ({}, {"power_model": "liner"}, "Did you mean 'linear'"),
        ({}, {"delay_from_distance": True}, "finds no coordinates"),
    ],
)
def test_bad_links_and_options(links, options, words):
    with pytest.raises(InputError, match=words):
        Problem.of(line(links), REAL, **options)


def test_rates_become_packets_and_limits_seconds(caplog):
    chain = [VNF("fw", 1, "10 Gbps"), VNF("nat", 1, 3e6)]
    sources = {"a": "2 Gbps", "b": "100 kpps"}
    services = [Service("cdn", vnfs=chain, sources=sources, max_latency=5)]
    with pytest.raises(InputError, match=r"max_latency is 5 with no unit.*--delay-unit ms"):
        Problem.of(line(), services)
    (service,) = Problem.of(line(), services, delay_unit="ms").services
    assert service.sources == {"a": 250_000, "b": 100_000} and service.arrival_rate == 350_000
    assert [vnf.service_rate for vnf in service.vnfs] == [1.25e6, 3e6]
    assert service.max_latency == 0.005
    assert "packet_size of 1,000 bytes" in caplog.text and "packets per second" in caplog.text
    with pytest.raises(InputError, match="the source 'x' is not a node"):
        Problem.of(line(), [Service("cdn", vnfs=chain, sources={"x": 1})])


@pytest.mark.parametrize("suffix", FORMATS)
def test_assumed_values_give_way_to_real_hardware(suffix, tmp_path):
    graph = vp.fat_tree(4)
    graph.vs[0]["service_rate"], graph.vs[1]["idle_power"] = "9 Mpps", 500
    graph = through_file(graph, tmp_path / f"net.{suffix}")
    problem = Problem.of(graph, REAL)
    network = problem.network
    assert problem.options.power_model == "linear"
    assert network.service_rate[0] == 9e6 and np.isinf(network.service_rate[1:]).all()
    assert network.idle_power[[0, 1, -1]].tolist() == [150, 500, 200]
    assert network.active_power[[0, 1, -1]].tolist() == [400, 500, 250]
    assert set(network.queue_length) == {1000}


def test_stated_values_stay_even_if_they_equal_the_defaults():
    graph = line(nodes={"idle_power": [10, None, None], "Active power (kW)": [0.3, None, None]})
    network = network_of(prepare_graph(graph, TopologyOptions(switch_rate=40)))
    assert network.idle_power.tolist() == [10, 150, 200]
    assert network.active_power.tolist() == [300, 400, 250]
    assert network.service_rate.tolist() == [40] * 3
    assert network_of(vp.fat_tree(4), PLAIN).service_rate[0] == 80


@pytest.mark.parametrize(
    "nodes",
    [
        {"capacity_ram": ["64 GB", None, "32G"]},
        {"memory": ["64 GB", "-", "32000 MB"]},
        {"RAM (GB)": [64, None, 32]},
        {"ram_gb": [64, None, None], "ram_mb": [None, None, 32000]},
    ],
)
@pytest.mark.parametrize("suffix", FORMATS)
def test_memory_in_bytes(nodes, suffix, tmp_path):
    graph = line(nodes={"cores": ["8 cores", None, "500m"], **nodes})
    services = [Service("web", 1, [VNF("fw", "250m", 9, sizes={"ram": "16Gi"})])]
    problem = Problem.of(through_file(graph, tmp_path / f"net.{suffix}"), services)
    assert problem.network.resources["ram"].tolist() == [64e9, 32e9] and not problem.has_units
    assert problem.network.capacity.tolist() == [8, 0.5]


def test_bytes_never_meet_bare_amounts():
    def asking(amount, rate=9):
        return [Service("web", 1, [VNF("fw", 1, rate, sizes={"ram": amount})])]

    in_name = line(nodes={"ram_gb": [64, None, 32]})
    assert network_of(in_name, asking(8)).resources["ram"].tolist() == [64, 32]
    for graph, services, words in [
        (in_name, asking(8, "1 Mpps"), "is in bytes"),
        (line(nodes={"ram": ["64 GB", None, "1Gi"]}), asking(8), "is in bytes"),
        (line(nodes={"ram": [64, None, 32]}), asking("8Gi"), "has no unit"),
        (line(nodes={"capacity_ram": ["64 GB", None, 32]}), asking("8Gi"), "is 32 with no unit"),
    ]:
        with pytest.raises(InputError, match=words):
            Problem.of(graph, services)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("route_by", "expected"),
    [("hops", (75e9, 1e-6, 5)), ("delay", (35e9, 1e-6, 9)), ("cost", (65e9, 1e-6, 5))],
)
def test_a_bundle_is_the_parallel_links_of_least_weight(route_by, expected, suffix, tmp_path):
    links = {
        "Delay (µs)": [3, 1, 1, 1, 0],
        "speed": ["40G", "10G", "25G", None, None],
        "cost": [1, 2, 1, 2, 1],
        "queue_length": [5, 9, None, None, None],
    }
    graph = line(links, edges=[(0, 1), (1, 0), (0, 1), (0, 1), (1, 2)])
    for each in (graph, through_file(prepare_graph(graph), tmp_path / f"net.{suffix}")):
        network = network_of(each, route_by=route_by)
        assert len(network.links) == 2 and network.bandwidth[1] == math.inf
        assert (network.bandwidth[0], network.delay[0], network.link_queue_length[0]) == expected


def test_a_change_to_a_bundles_edge_holds_for_its_members():
    graph = prepare_graph(line({"delay": [1, 2, 3]}, edges=[(0, 1), (0, 1), (1, 2)]))
    graph.es["delay"], graph.es["bandwidth"] = "5 ms", "10G"
    network = network_of(graph, route_by="delay")
    assert network.delay.tolist() == [0.005] * 2 and network.bandwidth.tolist() == [2e10, 1e10]


def test_the_way_back_is_no_second_link():
    graph = line({"speed": ["1G"] * 4}, edges=[(0, 1), (1, 0), (1, 2), (1, 2)], directed=True)
    assert network_of(graph).bandwidth.tolist() == [1e9, 2e9]


def test_delays_from_distance(caplog):
    caplog.set_level(logging.INFO)
    quarter = 6371 * math.pi / 2 * 5e-6
    places = {"Latitude": [0, 0, 90], "Longitude": [-45, 45, 7]}
    delay = network_of(line(nodes=places), PLAIN, delay_from_distance=True).delay
    assert delay == pytest.approx([quarter, quarter])
    prepared = prepare_graph(line({"delay": ["0 ms", None]}, places))
    assert network_of(prepared, delay_from_distance=True).delay == pytest.approx([0, quarter])
    partly = line(nodes={"lat": [0, 0, None], "lon": [0, 90, None]})
    assert network_of(partly, delay_from_distance=True).delay == pytest.approx([quarter, 0])
    assert "no coordinates for 1 node" in caplog.text
    with pytest.raises(InputError, match="node 'b': 'y' holds 350, which is no latitude"):
        network_of(line(nodes={"x": [0, 1, 2], "y": [0, 350, 0]}), delay_from_distance=True)
    for drawn in ({"x": [0, 1, 2], "y": [0, 3, 0]}, {"pos": [[0.1, 0.9]] * 3}):
        with pytest.raises(InputError, match="places in a drawing"):
            network_of(line(nodes=drawn), delay_from_distance=True)


@pytest.mark.parametrize(
    ("make", "spec"),
    [(vp.fat_tree, "fat-tree:2"), (vp.leaf_spine, "leaf-spine:2"), (vp.dcell, "dcell:2")],
)
def test_generators_take_a_speed_and_a_delay(make, spec):
    given = {"link_speed": "25G", "link_delay": "2 µs"}
    for graph in (make(2, **given), vp.read_topology(spec, **given)):
        problem = Problem.of(graph, vp.random_services(graph, seed=1))
        assert set(problem.network.bandwidth) == {25e9} and set(problem.network.delay) == {2e-6}
        assert 0.001 < problem.services[0].arrival_rate * 8000 / 25e9 < 0.2


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="Did you mean 'max_utilisation'"):
        vp.solve(line(), PLAIN, max_utilization=0.5)


def test_a_callers_graph_gets_no_note_that_its_services_units_make_untrue(caplog):
    with caplog.at_level(logging.INFO, "vnfpp_igraph"):
        assert network_of(line({"delay_ms": [2, 1]})).delay.tolist() == [2e-3, 1e-3]
    assert "Did not use" not in caplog.text and "idle_power 10 " not in caplog.text


def test_a_bundle_with_one_stated_bandwidth_is_not_said_to_have_no_queue(caplog):
    graph = line({"bandwidth": ["1G", None, "2G"]}, edges=((0, 1), (0, 1), (1, 2)))
    with caplog.at_level(logging.INFO, "vnfpp_igraph"):
        assert network_of(graph).bandwidth.tolist() == [1e9, 2e9]
    assert "No bandwidth" not in caplog.text


def test_a_keyword_of_the_reader_is_sent_there():
    with pytest.raises(TypeError, match=r"'link_speed'\. Give it to read_topology"):
        network_of(line(), link_speed="10G")
