import csv
import gzip
import json
import os
from pathlib import Path

import igraph
import networkx
import numpy as np
import pytest
import topohub
from hypothesis import given
from hypothesis import strategies as st

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.formats.topologies.graphml_writing import graphml_text
from vnfpp_igraph.formats.topologies.topology import read_topology, write_topology

DIALECTS = Path(__file__).parent / "data" / "dialects"
CLEAN = (DIALECTS / "clean.graphml").read_text()
CAPACITY_KEY = '<key id="c" for="node" attr.name="capacity" attr.type="double"/>'
GML = """# a comment
Creator "someone"
graph [
  node [ id "tor" graphics [ x 1.5 y -2e1 ] ]
  node [ id "a" capacity 4 pos 1 pos 2 ]
  edge [ source "a" target "tor" ] edge [ source "b" target "tor" ] edge [ source "d" target "tor" ]
  node [ id "b" capacity 8 ]
  node [ id "d" capacity 2.5 ]
]"""
NODES = [{"id": "tor"}, *({"id": i, "capacity": c} for i, c in [("a", 4), ("b", 8), ("d", 2.5)])]
BY_ID = [{"source": end, "target": "tor"} for end in "abd"]
BY_POSITION = [{"source": end, "target": 0} for end in (1, 2, 3)]
NAMED = [{"name": node["id"], "capacity": node.get("capacity")} for node in NODES]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = json.dumps(content) if isinstance(content, dict) else content
        (tmp_path / "net").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_topology(tmp_path / "net", **options)

    return read


def counts(graph):
    servers = graph.vs["role"].count("server")
    return servers, graph.vcount() - servers, graph.ecount(), sum(graph.vs["capacity"])


@pytest.mark.parametrize("path", sorted(DIALECTS.glob("[!b]*")) + sorted(DIALECTS.glob("blank*")))
def test_each_dialect_holds_the_same_network(path):
    assert counts(read_topology(path)) == (3, 1, 3, 14.5)


@pytest.mark.parametrize(
    ("name", "node"), [("capacity-word", "b"), ("repeated-id", "a"), ("unknown-endpoint", "dd")]
)
def test_a_bad_file_is_refused_with_the_node_at_fault(name, node):
    with pytest.raises(InputError, match=f"bad-{name}.*'{node}'"):
        read_topology(DIALECTS / f"bad-{name}.graphml")


SAME_NETWORK = {
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "false declaration": CLEAN.replace("UTF-8", "UTF-16"),
    "odd type": CLEAN.replace("double", "Integer"),
    "repeated key": CLEAN.replace(CAPACITY_KEY, CAPACITY_KEY * 2),
    "key with no domain": CLEAN.replace(' for="node"', ""),
    "key named by its id": CLEAN.replace(' attr.name="capacity"', "").replace('"c"', '"capacity"'),
    "undeclared key": CLEAN.replace(CAPACITY_KEY, "").replace('"c"', '"Capacity"'),
    "late key": CLEAN.replace(CAPACITY_KEY, "").replace("</graphml>", CAPACITY_KEY + "</graphml>"),
    "key default": CLEAN.replace('"double"/>', '"double"><default>8</default></key>')
    .replace('<data key="c">8</data>', "")
    .replace('<node id="tor"/>', '<node id="tor"><data key="c">\n 0\n</data></node>'),
    "data called id": CLEAN.replace(
        '<node id="tor"/>', '<node id="tor"><data key="id">7</data></node>'
    ),
    "value in the tag": CLEAN.replace('"b"><data key="c">8</data>', '"b" capacity="8">'),
    "port data": CLEAN.replace('"tor"/>', '"tor"><port><data key="c">1</data></port></node>', 1),
    "prefix": CLEAN.replace("<node", "<g:node").replace("</node", "</g:node"),
    "doctype": CLEAN.replace("<graphml", '<!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml'),
    "second graph": CLEAN.replace("</graphml>", '<graph><node id="a"/></graph></graphml>'),
    "gml": GML.encode("utf-8-sig"),
    "gml in upper case": GML.replace("node", "Node").replace("source", "SOURCE"),
    "gml group": GML.replace("graph [", "graph [ node [ id 9 isGroup 1 ]"),
    "json links": {"nodes": NODES, "links": BY_ID},
    "json edges": {"Nodes": NODES, "Edges": BY_ID},
    "json positions": {"nodes": NODES, "links": BY_POSITION},
    "json without ids": {"nodes": NAMED, "links": BY_POSITION},
    "json by name": {"nodes": NAMED, "links": BY_ID},
    "json one level down": {"nodes": [{"data": node} for node in NODES], "links": BY_ID},
}


@pytest.mark.parametrize("form", SAME_NETWORK)
def test_other_forms_of_the_same_network(read, form):
    graph = read(SAME_NETWORK[form])
    assert graph.vs["name"] == ["tor", "a", "b", "d"]
    assert graph.vs["capacity"] == [0, 4, 8, 2.5]
    assert graph.get_edgelist() == [(0, 1), (0, 2), (0, 3)]


BAD = [
    (CLEAN.replace(">8<", ">NaN<"), "node 'b'.*'NaN'"),
    (CLEAN.replace(">8<", ">-8<"), "node 'b'.*-8"),
    (CLEAN.replace(">8<", '>8</data><data key="c">9<'), r"node 'b'.*\[8, 9\]"),
    ("\n\n" + CLEAN.replace("</graph>", "</grap>"), "line 14.*XML"),
    (CLEAN.replace(' source="b"', ""), "line 10.*no source"),
    (CLEAN.replace(CAPACITY_KEY, CAPACITY_KEY + CAPACITY_KEY.replace("capacity", "x")), "both"),
    ("<gexf/>", "'gexf' XML"),
    ("<graphml/>", "no <graph>"),
    ("<graphml><graph/></graphml>", "no nodes"),
    (GML.replace("capacity 8", "capacity NAN"), "node 'b'"),
    (GML.replace("capacity 8", "capacity"), "line 7.*GML"),
    (GML.replace('id "d"', ""), "line 8.*one id"),
    (GML[:-1], "ends before"),
    ({"nodes": [{"id": "a", "capacity": float("nan")}], "links": []}, "node 'a'"),
    ({"nodes": [{"id": "a", "capacity": {"cpu": 1}}], "links": []}, "node 'a'"),
    ({"nodes": NODES, "link": BY_ID}, "Did you mean 'links'"),
    ({"nodes": NODES, "links": [{"source": "a"}]}, "link 1"),
    ({"nodes": NODES, "links": [BY_ID[0] | {"delay": -1}]}, "link 'tor' – 'a'"),
    ("a,b\n1,2", "not GraphML"),
    (" \n", "empty"),
    (gzip.compress(CLEAN.encode())[:-9], "damaged gzip"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=f"net.*{message}"):
        read(content)


def test_yed_labels_name_the_nodes(read):
    drawing = "<data key='g'><y:ShapeNode><y:NodeLabel>Top\n of rack<y:M>x</y:M></y:NodeLabel>"
    graph = read(CLEAN.replace('"tor"/>', f'"tor">{drawing}</y:ShapeNode></data></node>', 1))
    assert (graph.vs[0]["name"], graph.vs[0]["original_id"]) == ("Top of rack", "tor")


def test_a_declared_encoding_is_followed(read):
    text = CLEAN.replace("UTF-8", "windows-1251").replace("tor", "стойка")
    assert read(text.encode("cp1251")).vs[0]["name"] == "стойка"


def test_a_hyperedge_becomes_a_junction(read):
    ends = "".join(f'<endpoint node="{name}"/>' for name in "abc")
    nodes = "".join(f'<node id="{name}"/>' for name in "abc")
    graph = read(f"<graphml><graph>{nodes}<hyperedge>{ends}</hyperedge></graph></graphml>")
    assert counts(graph) == (3, 1, 3, 300)


def test_options_replace_a_generators_defaults():
    graph = read_topology("fat-tree:4", capacity=8, switch_queue=5)
    assert counts(graph) == (16, 20, 48, 128)
    assert (set(graph.vs["queue_length"]), set(graph.vs["service_rate"])) == ({5}, {80})


def test_a_file_wins_over_a_spec_and_a_missing_one_gets_a_suggestion(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fat-tree:4").write_text(CLEAN)
    Path("network.gml").touch()
    assert read_topology("fat-tree:4").vcount() == 4
    with pytest.raises(InputError, match=r"Did you mean 'network\.gml'"):
        read_topology("netwrok.gml")


NAMES = st.text(
    st.characters(exclude_categories=["Cs", "Cc", "Cn"]) | st.sampled_from("<&\"'=\t\n\r")
)


@pytest.mark.parametrize("suffix", [".graphml", ".graphml.gz", ".gml", ".json"])
@given(
    names=st.lists(NAMES.filter(str.strip), min_size=2, max_size=2, unique=True),
    number=st.floats(1e-30, 1e30),
)
def test_round_trip(tmp_path, suffix, names, number):
    graph = igraph.Graph(2, [(0, 1)], edge_attrs={"delay": [number], "Source": ["survey"]})
    attributes = {
        "name": names,
        "role": ["server", "switch"],
        "capacity": [number, 0],
        "capacity_ram": [2.5, 0],
        "labels": ["gpu,ssd", ""],
        "queue_length": [3, 4],
        "x": [-1.5, None],
    }
    for name, values in attributes.items():
        graph.vs[name] = values
    write_topology(graph, tmp_path / f"net{suffix}")
    back = read_topology(tmp_path / f"net{suffix}")
    assert {name: back.vs[name] for name in attributes} == attributes
    assert back.es[0].attributes() == graph.es[0].attributes()


@pytest.mark.filterwarnings("error")
def test_networkx_and_igraph_read_our_graphml(tmp_path):
    graph = igraph.Graph(2, [(0, 1)], edge_attrs={"on": [True], "id": ["e"], "load": [0.5]})
    graph.vs["name"] = ["<b>R&D</b>", "=1+1"]
    graph.vs["id"] = [1, 2]
    graph.vs["load"] = [np.float32(0.5), 2]
    graph.vs["count"] = [np.int64(3), None]
    graph.vs["list"] = [[1], [2]]
    path = tmp_path / "net.graphml"
    path.write_text(graphml_text(graph))
    first = {"name": "<b>R&D</b>", "original_id": 1, "load": 0.5, "count": 3}
    assert networkx.read_graphml(path).nodes["<b>R&D</b>"] == first
    theirs = igraph.Graph.Read_GraphML(str(path))
    assert (theirs.vs["name"], theirs.es["on"]) == (graph.vs["name"], [True])


def test_networkx_reads_our_gml_and_json_and_we_read_its_files(tmp_path):
    ours = read_topology("leaf-spine:4", idle_power=1e-7)
    write_topology(ours, tmp_path / "net.gml")
    write_topology(ours, tmp_path / "net.json")
    theirs = networkx.read_gml(tmp_path / "net.gml")
    from_json = networkx.node_link_graph(
        json.loads((tmp_path / "net.json").read_text()), edges="edges"
    )
    assert networkx.utils.graphs_equal(theirs, from_json)
    theirs.nodes["s0"]["capacity"] = 4
    networkx.write_graphml(theirs, tmp_path / "net.graphml")
    theirs.nodes["s0"]["labels"] = ["gpu"]
    networkx.write_gml(theirs, tmp_path / "net.gml")
    assert counts(read_topology(tmp_path / "net.graphml")) == (8, 6, 16, 704)
    assert read_topology(tmp_path / "net.gml").vs[0]["labels"] == "gpu"


def test_what_cannot_be_written_is_refused(tmp_path):
    graph = igraph.Graph(1, vertex_attrs={"name": ["\x1b"]})
    with pytest.raises(InputError, match="control character"):
        write_topology(graph, tmp_path / "net.graphml")
    with pytest.raises(InputError, match=r"\.gml"):
        write_topology(graph, tmp_path / "net.dot")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "key",
    ["topozoo/Abilene", "sndlib/polska", "gabriel/25/0", "backbone/africa", "caida/2024-08/2847"],
)
def test_topohub_networks_load(key):
    path = Path(topohub.__file__).parent / "data" / f"{key}.json"
    data = json.loads(path.read_text(encoding="utf-8"))
    assert counts(read_topology(path))[:3] == (len(data["nodes"]), 0, len(data["edges"]))


def test_files_that_other_tools_wrote():
    if not (folder := os.environ.get("VNFPP_TOPOLOGIES")):
        pytest.skip("set VNFPP_TOPOLOGIES to a folder of topology files with an expected.tsv")
    with open(Path(folder, "expected.tsv"), encoding="utf-8") as table:
        expected = {
            row["file"]: tuple(float(row[k]) for k in ("servers", "switches", "links", "capacity"))
            for row in csv.DictReader(table, delimiter="\t")
        }
    assert expected
    assert {name: counts(read_topology(Path(folder, name))) for name in expected} == expected
