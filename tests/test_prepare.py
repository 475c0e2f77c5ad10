import logging
import math

import igraph
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.network.generators import dcell, fat_tree
from vnfpp_igraph.network.reading.options import TopologyOptions
from vnfpp_igraph.network.reading.prepare import prepare_graph

SERVER, SWITCH = "server", "switch"


def path(**attributes):
    return igraph.Graph(3, [(0, 1), (1, 2)], vertex_attrs=attributes)


def content(graph):
    return (
        graph.is_directed(),
        graph.get_edgelist(),
        [{name: rows[name] for name in rows.attributes()} for rows in (graph.vs, graph.es)],
    )


def noted(graph, words):
    return any(words in note for note in graph["notes"])


def test_a_bare_graph_gets_every_default_and_a_note_on_each():
    graph = prepare_graph(path())
    assert graph.vs[1].attributes() == {
        "name": "1",
        "role": SERVER,
        "capacity": 100.0,
        "service_rate": 40.0,
        "queue_length": 40,
        "idle_power": 10.0,
        "active_power": 30.0,
        "assumed": "service_rate=40; queue_length=40; idle_power=10; active_power=30",
    }
    assert type(graph.vs[1]["queue_length"]) is int
    for words in ("capacity 100", "service_rate 40", "queue_length 40", "idle_power 10", "delay"):
        assert noted(graph, words)


def test_options_fill_only_what_is_not_stated():
    graph = path(
        role=["host", "switch", "host"], capacity=[8, None, math.nan], idle_power=[1, "", 3]
    )
    options = TopologyOptions(
        capacity=5, switch_rate=7, switch_queue=9, idle_power=2, active_power=4
    )
    graph = prepare_graph(graph, options)
    assert graph.vs["capacity"] == [8, 0, 5]
    assert graph.vs["idle_power"] == [1, 2, 3]
    assert [graph.vs[0][k] for k in ("service_rate", "queue_length", "active_power")] == [7, 9, 4]


@pytest.mark.parametrize(
    ("attributes", "roles", "capacity"),
    [
        ({"ROLE": [" Host", "SWITCH", "Server"]}, [SERVER, SWITCH, SERVER], [100, 0, 100]),
        ({"role": ["a"] * 3, "typ": ["host", None, "x"]}, [SERVER, SWITCH, SWITCH], [100, 0, 0]),
        ({"type": ["pop"] * 3, "CPUcap": [0, "2.5", None]}, [SWITCH, SERVER, SWITCH], [0, 2.5, 0]),
        ({"role": [SERVER, SWITCH, SERVER], "cap": [0, 5, 6]}, [SERVER, SWITCH, SERVER], [0, 0, 6]),
        (
            {"capacity": [None] * 3, "hyperedge": [0, 1, None]},
            [SERVER, SWITCH, SERVER],
            [100, 0, 100],
        ),
        (
            {"capacity": [1, None, None], "Capacity": [None, 2, 0]},
            [SERVER, SERVER, SWITCH],
            [1, 2, 0],
        ),
        ({"capacity": np.array([1.0, 0, 2])}, [SERVER, SWITCH, SERVER], [1, 0, 2]),
    ],
)
def test_roles_and_capacities(attributes, roles, capacity):
    graph = prepare_graph(path(**attributes))
    assert (graph.vs["role"], graph.vs["capacity"]) == (roles, capacity)


def test_named_attributes_win():
    graph = path(role=[SERVER] * 3, kind=["host", "x", "x"], capacity=[1] * 3, cores=[4, 5, 6])
    graph = prepare_graph(graph, TopologyOptions(role_attr="Kind", capacity_attr="cores"))
    assert graph.vs["capacity"] == [4, 0, 0]


@pytest.mark.parametrize(
    ("attributes", "names"),
    [
        ({"Name": list("abc"), "label": list("xyz")}, "abc"),
        ({"name": list("aab"), "label": list("xyz")}, "xyz"),
        ({"name": ["a", None, ""], "label": ["x", "y", None]}, "ay2"),
        ({"label": list("xxz"), "id": [7.0, 8.0, 9.0]}, "789"),
        ({"name": ["1", None, "c"]}, "012"),
        ({"_nx_name": [5, 3, 4]}, "534"),
    ],
)
def test_names(attributes, names):
    assert prepare_graph(path(**attributes)).vs["name"] == list(names)


def test_links_are_made_simple_and_keep_their_least_delay():
    graph = igraph.Graph(3, [(0, 1), (1, 0), (1, 1), (1, 2), (0, 1)], directed=True)
    graph.es["Delay"] = [3, 2, 9, None, None]
    graph = prepare_graph(graph, TopologyOptions(delay_scale=10))
    assert (graph.get_edgelist(), graph.es["delay"]) == ([(0, 1), (1, 2)], [20, 0])
    assert all(noted(graph, words) for words in ("direction", "self-loop", "Parallel", "delay 0"))


def test_a_delay_under_another_name_is_used_only_when_asked_for():
    graph = path()
    graph.es["LinkDelay"] = [1, 2]
    assert "delay" not in prepare_graph(graph).es.attributes()
    assert noted(prepare_graph(graph), "'LinkDelay'")
    assert prepare_graph(graph, TopologyOptions(delay_attr="linkdelay")).es["delay"] == [1, 2]


def test_the_part_with_most_capacity_is_used_and_sets_the_default_rate():
    graph = igraph.Graph(6, [(0, 1), (0, 2), (0, 3), (4, 5)])
    graph.vs["capacity"] = [1, 1, 1, 1, 0, 5]
    graph = prepare_graph(graph)
    assert (graph.vs["name"], graph.vs["service_rate"]) == (["4", "5"], [20, 20])
    assert noted(graph, "dropped 4 nodes")


def test_resources_and_labels_are_canonical_and_other_attributes_stay():
    graph = path(
        Capacity_RAM=["8", None, 2],
        capacity_unit=["cores"] * 3,
        Labels=[" SSD, gpu,", None, ["A"]],
        x=[0.5, 1, None],
    )
    graph = prepare_graph(graph)
    assert [name for name in graph.vs.attributes() if "capacity_" in name.lower()] == [
        "capacity_ram"
    ]
    assert graph.vs["capacity_ram"] == [8, 0, 2]
    assert graph.vs["labels"] == ["gpu,ssd", "", "a"]
    assert graph.vs["x"] == [0.5, 1, None]


def test_guesses_are_logged_as_warnings_and_defaults_as_information(caplog):
    with caplog.at_level(logging.INFO, "vnfpp_igraph"):
        prepare_graph(path(role=[SERVER, "sever", SERVER], capacty=[1, 2, 3]))
    warnings = " ".join(r.message for r in caplog.records if r.levelno == logging.WARNING)
    assert "Did you mean 'capacity'?" in warnings and "'sever'" in warnings
    assert "Assumed" in caplog.text and "Assumed" not in warnings


@pytest.mark.parametrize(
    ("attributes", "options", "message"),
    [
        ({"capacity": [1, -1, 1]}, {}, "node '1'.*at least 0"),
        ({"capacity": [1, None, "nan"]}, {}, "node '2'.*'nan'"),
        ({"capacity": [1, 1, 10**400]}, {}, "node '2'"),
        ({"capacity": [True, 1, 1]}, {}, "node '0'"),
        ({"capacity": [0, 0, 0]}, {}, "no server"),
        ({"service_rate": [1, 0, 1]}, {}, "positive"),
        ({"idle_power": [1, math.inf, 1]}, {}, "node '1'"),
        ({"queue_length": [1, 2.5, 1]}, {}, "whole number"),
        ({"capacity_ram": [1, "64 GB", 1]}, {}, "1 with no unit"),
        ({"cores": [1, 1, 1]}, {"capacity_attr": "core"}, "Did you mean 'cores'"),
        ({"kind": ["a", "b", "a"]}, {"role_attr": "kind"}, "no server"),
        ({}, {"delay_attr": "km"}, "no link states"),
        ({}, {"switch_rate": 0}, "--switch-rate"),
        ({}, {"switch_queue": 1.5}, "--switch-queue"),
        ({}, {"delay_scale": math.nan}, "--delay-scale"),
        ({}, {"role_attr": 3}, "--role-attr"),
    ],
)
def test_bad_input_is_refused(attributes, options, message):
    with pytest.raises(InputError, match=message):
        prepare_graph(path(**attributes), TopologyOptions(**options))


@pytest.mark.parametrize("graph", ["fat-tree:4", igraph.Graph()])
def test_what_is_no_network_is_refused(graph):
    with pytest.raises(InputError):
        prepare_graph(graph)


@pytest.mark.parametrize("graph", [fat_tree(4), dcell(2)])
def test_a_generated_graph_is_already_prepared(graph):
    prepared = prepare_graph(graph)
    assert (content(prepared), prepared["notes"]) == (content(graph), [])


@st.composite
def untidy_graphs(draw):
    count = draw(st.integers(1, 7))
    node = st.integers(0, count - 1)
    graph = igraph.Graph(count, draw(st.lists(st.tuples(node, node))), directed=draw(st.booleans()))
    amounts = [None, 1, 2.5, "70"]
    choices = dict.fromkeys(["CPU", "capacity", "Idle Power", "capacity_RAM"], amounts)
    choices |= dict.fromkeys(["Name", "label", "labels"], (None, "a", "B", 3))
    choices["type"] = [None, "host", "router"]
    choices |= dict.fromkeys(["cores", "vcpus", "mem", "ram_gb", "capacitygpu"], (*amounts, "big"))
    choices |= dict.fromkeys(["kind", "role"], (None, "worker", "tor", "core", "pop"))
    choices |= dict.fromkeys(["tags", "flags"], (None, "['a', 'b']", "[a;", "b]", ["C"], 3))
    choices["Internal"] = [None, 0, 1]
    for name in sorted(draw(st.sets(st.sampled_from(sorted(choices))))):
        graph.vs[name] = [draw(st.sampled_from(choices[name])) for _ in graph.vs]
    if draw(st.booleans()):
        graph.es["delay"] = [draw(st.sampled_from(amounts)) for _ in graph.es]
    return graph


@given(untidy_graphs())
def test_preparing_spares_the_original_and_a_second_time_changes_nothing(graph):
    before = content(graph)
    try:
        once = prepare_graph(graph)
    except InputError as error:
        assume("'big'" not in str(error))
        raise
    twice = prepare_graph(once)
    assert content(graph) == before and graph.attributes() == []
    assert once.is_simple() and once.is_connected() and not once.is_directed()
    assert len(set(once.vs["name"])) == once.vcount()
    assert (content(twice), twice["notes"]) == (content(once), once["notes"])
