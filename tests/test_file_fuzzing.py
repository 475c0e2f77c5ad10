"""Whatever a file holds, a reader returns a result or raises a VnfppError."""

import gzip
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vnfpp_igraph.errors import VnfppError
from vnfpp_igraph.formats.placement import read_placement
from vnfpp_igraph.formats.service_files.services import read_services
from vnfpp_igraph.formats.topologies.topology import read_topology
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.problem.services import VNF, Service

SERVICES = [Service("web", 1, [VNF("fw", 1, 1), VNF("nat", 1, 1)])]
READERS = {
    "net": lambda path: Network.from_prepared(read_topology(path)),
    "services": read_services,
    "plan": lambda path: read_placement(path, SERVICES),
}
RULES = '"ingress": "a", "max_loss": 0.1, "min_instances": 1, "spread": true'
VNF_DATA = '{"name": "fw", "size": 1, "service_rate": 2, "sizes": {"ram": 1}, "requires": ["gpu"]}'
SAMPLES = {
    "net.graphml": '<?xml version="1.0" encoding="latin1"?><graphml>'
    '<key id="c" for="node" attr.name="capacity" attr.type="int"><default>1</default></key><graph>'
    '<node id="a"><data key="c">2</data><data key="g"><NodeLabel>A</NodeLabel></data></node>'
    '<node id="g"><graph><node id="b" labels="gpu" queue_length="3"/></graph></node>'
    '<edge source="a" target="b"><data key="delay">1</data></edge>'
    '<hyperedge><endpoint node="a"/></hyperedge></graph></graphml>',
    "net.gml": 'graph [ directed 1 node [ id 1 label "a&amp;" role "host" cpu 2 capacity_ram 1 ] '
    'node [ id 2 labels "x" hyperedge 1 ] edge [ source 1 target 2 delay 0.5 ] ]',
    "net.json": '{"nodes": [{"id": "a", "name": "x", "role": "host", "cpu": 1, "labels": ["x"]},'
    '{"id": 2, "capacity_ram": 1, "queue_length": 1}], '
    '"links": [{"source": "a", "target": 2, "delay": 1}]}',
    "services.csv": "service;arrival_rate;vnf;size;service_rate;size_ram;requires;max_loss;spread\n"
    'web;1,5;fw;1.000;2;3;"a,b";1%;yes\n;;nat;1;1\n',
    "services.json": f'{{"format_version": 1, "services": [{{"name": "web", "arrival_rate": 1, '
    f'{RULES}, "vnfs": [{VNF_DATA}]}}]}}',
    "services.yaml": f"services:\n- name: web\n  arrival_rate: 1\n  <<: {{{RULES}}}\n"
    f"  vnfs:\n  - &v {VNF_DATA}\n  - *v\n",
    "plan.csv": "service,instance,vnf,server\nweb,0,nat,a\n,,fw,b\n",
    "plan.json": '{"id": 1, "instances": [{"service": "web", "servers": ["a", 2]}]}',
}
ODD_VALUES = [
    *("", '""', "null", "true", "-1", "0", "1e999", "NaN", "9" * 400, "[]", "{}", "[[1]]", "²"),
    *('{"a": 1}', "[ a 1 ]", '"\\u0000"', "&#0;", "&#xD800;", "*v", "!!set", "? ", "\r", "\x85"),
]


def attempt(folder, name, data):
    (folder / name).write_bytes(data)
    with suppress(VnfppError):
        return READERS[name.partition(".")[0]](folder / name)


def tokens(name):
    return re.findall(r'(?s)"[^"]*"|[\w.]+|.', SAMPLES[name])


@pytest.mark.parametrize("name", SAMPLES)
def test_each_word_replaced_by_each_odd_value(tmp_path, name):
    assert attempt(tmp_path, name, SAMPLES[name].encode())
    parts = tokens(name)
    for index, part in enumerate(parts):
        for value in ODD_VALUES if re.search(r"\w", part) else [""]:
            attempt(tmp_path, name, "".join([*parts[:index], value, *parts[index + 1 :]]).encode())


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=150)
@given(data=st.data())
def test_random_damage(tmp_path, name, data):
    parts = [part.encode() for part in tokens(name)]
    fillers = st.sampled_from(parts + [value.encode() for value in ODD_VALUES]) | st.binary(
        max_size=4
    )
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(parts)))
        parts[start : start + data.draw(st.integers(0, 3))] = [data.draw(fillers)]
    pack = data.draw(
        st.sampled_from([bytes, bytes, gzip.compress, lambda b: gzip.compress(b)[:-5]])
    )
    attempt(tmp_path, name, pack(b"".join(parts)))
