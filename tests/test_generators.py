import subprocess
import sys
from collections import Counter
from itertools import combinations

import pytest

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.network.generators import dcell, fat_tree, from_spec, leaf_spine
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.network.reading.prepare import prepare_graph


@pytest.mark.parametrize(
    ("spec", "servers", "switches", "links", "ports"),
    [
        ("fat-tree:2", 2, 5, 6, 2),
        ("fat-tree:12", 432, 180, 1296, 12),
        ("leaf-spine:28", 392, 42, 784, 28),
        ("dcell:4", 420, 105, 840, 4),
        ("dcell:5", 930, 186, 1860, 5),
        ("dcell:3:0", 3, 1, 3, 3),
        ("dcell:3:1", 12, 4, 18, 3),
        ("DCell:2:3", 1806, 903, 4515, 2),
    ],
)
def test_sizes_names_and_defaults(spec, servers, switches, links, ports):
    graph = from_spec(spec)
    assert graph.vs["name"] == [f"s{i}" for i in range(servers)] + [
        f"w{i}" for i in range(switches)
    ]
    assert graph.vs["role"] == ["server"] * servers + ["switch"] * switches
    assert graph.vs["capacity"] == [100] * servers + [0] * switches
    assert set(graph.vs["service_rate"]) == set(graph.vs["queue_length"]) == {20 * ports}
    assert set(graph.degree(range(servers, servers + switches))) == {ports}
    assert graph.ecount() == links
    assert graph.is_simple() and graph.is_connected()


def paths_from_first_server(graph):
    """Count the other servers by their distance and their number of shortest paths."""
    paths = graph.get_all_shortest_paths(0, graph.vs.select(role="server")[1:])
    ends = Counter((path[-1], len(path) - 1) for path in paths)
    return Counter((hops, count) for (_, hops), count in ends.items())


def test_fat_tree_has_a_path_through_every_core_switch():
    assert paths_from_first_server(fat_tree(6)) == {(2, 1): 2, (4, 3): 6, (6, 9): 45}


def test_leaf_spine_has_a_path_through_every_spine():
    assert paths_from_first_server(leaf_spine(6)) == {(2, 1): 2, (4, 3): 15}


def dcell_links(n, level, first=0):
    """Return a cell's number of servers and the links between them, by the recursive definition."""
    if level == 0:
        return n, set()
    size, links = dcell_links(n, level - 1)[0], set()
    for cell in range(size + 1):
        links |= dcell_links(n, level - 1, first + cell * size)[1]
    for i, j in combinations(range(size + 1), 2):
        links.add((first + i * size + j - 1, first + j * size + i))
    return size * (size + 1), links


@pytest.mark.parametrize(("n", "level"), [(2, 1), (4, 1), (3, 2), (2, 3)])
def test_dcell_wiring(n, level):
    servers, links = dcell_links(n, level)
    links |= {(server, servers + server // n) for server in range(servers)}
    assert set(dcell(n, level).get_edgelist()) == links


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("fat-tree:5", "even K"),
        ("leaf-spine:0", "at least 2"),
        ("dcell:0", "at least 1"),
        ("fat-tree:4:2", "Cannot read"),
        ("fat-tree:four", "Cannot read"),
        ("fattree:4", "Did you mean 'fat-tree'"),
        ("fat-tree:1000", "smaller size"),
        ("dcell:4:1000000", "smaller size"),
    ],
)
def test_bad_specs_are_explained(spec, message):
    with pytest.raises(InputError, match=message):
        from_spec(spec)


@pytest.mark.parametrize("spec", ["fat-tree:100", "leaf-spine:700", "dcell:22"])
def test_a_topology_too_large_for_memory_is_refused_before_it_is_built(spec, monkeypatch):
    monkeypatch.setattr("vnfpp_igraph.memory.available_memory", lambda: 6e7)
    monkeypatch.setattr("igraph.Graph", None)
    with pytest.raises(InputError, match=r"needs about 0.[23] GB of memory, and 0.1 GB"):
        from_spec(spec)


def test_links_are_not_copied_once_memory_has_run_short(monkeypatch):
    graph = prepare_graph(fat_tree(4))
    network = Network.from_prepared(graph)
    graph.add_edge(0, 0)  # Only a graph with links to drop is copied to prepare it.
    monkeypatch.setattr("vnfpp_igraph.memory.available_memory", lambda: 0)
    for copy in (prepare_graph, Network.from_prepared, lambda _: network.graph):
        with pytest.raises(InputError, match=r"4[89] links needs about"):
            copy(graph)


@pytest.mark.skipif(sys.platform != "linux", reason="Others do not enforce these limits.")
@pytest.mark.parametrize("limit", ["-v", "-d"])
def test_the_limits_of_the_shell_count(limit):
    command = ["sh", "-c", f'ulimit {limit} 3000000; exec "$@"', "sh", sys.executable, "-m"]
    ended = subprocess.run([*command, "vnfpp_cli", "inspect", "fat-tree:260"], capture_output=True)
    assert ended.returncode == 2 and b"needs about 5.2 GB" in ended.stderr
