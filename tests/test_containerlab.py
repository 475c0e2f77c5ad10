"""Containerlab's files as topologies."""

import pytest

import vnfpp_igraph as vp
from inventories import written

LAB = """\
name: lab
topology:
  defaults: {kind: linux, cpu: 2}
  kinds:
    linux: {memory: 1Gb, labels: {zone: a}}
    nokia_srlinux: {memory: 4GB}
  groups:
    big: {cpu: 16, memory: 8gib}
    routers: {image: example/custom}
  nodes:
    leaf: {kind: nokia_srlinux}
    edge: {image: "quay.io/frrouting/frr:9"}
    pe: {group: routers}
    h1:
    h2: {group: big, labels: {zone: b, nic: fast}}
    h3: {group: big, cpu: 1.5}
  links:
    - endpoints: ["leaf:e1-1", "edge:eth1"]
    - endpoints: [pe:eth1, edge:eth2]
    - endpoints: [h1:eth1, leaf:e1-2]
    - type: veth
      endpoints: [{node: h2, interface: eth1}, {node: leaf, interface: e1-3}]
    - endpoints: [h3:eth1, pe:eth2]
    - endpoints: [leaf:e1-9, "host:out"]
    - {type: vxlan, endpoint: {node: leaf, interface: e1-8}}
"""


def test_hosts_inherit_their_sizes_and_routers_only_forward(tmp_path):
    path = written(tmp_path / "lab.clab.yml", LAB)
    graph = vp.read_topology(path)
    servers = graph.vs.select(role="server")
    assert servers["name"] == ["h1", "h2", "h3"] and graph.ecount() == 5
    assert servers["capacity"] == [2, 16, 1.5]
    assert servers["capacity_ram"] == [1e9, 8 * 2**30, 8 * 2**30]
    assert servers["zone"] == ["a", "b", "a"] and "nic=fast" in servers[1]["labels"]
    assert any("2 links with an end that is no node" in note for note in graph["notes"])
    graph = vp.read_topology(path, nodes=written(tmp_path / "n.csv", "name,cores\nh1,64\n"))
    assert graph.vs.select(role="server")["capacity"] == [64, 16, 1.5]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("h3:eth1", "h33:eth1", "link 5: it ends at 'h33'.*Did you mean 'h3'"),
        ("[pe:eth1, edge:eth2]", "[pe:eth1]", "link 2: endpoints is"),
        ("cpu: 1.5", "cpu: many", "node 'h3': cpu is 'many'"),
        ("{group: routers}", "[routers]", "node 'pe': it is"),
        ("    h1:", "{{- range $i := seq 1 4 }}", "is a template"),
    ],
)
def test_faults_name_the_place(tmp_path, old, new, message):
    with pytest.raises(vp.InputError, match=message):
        vp.read_topology(written(tmp_path / "lab.clab.yml", LAB.replace(old, new)))
