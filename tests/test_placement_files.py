import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.formats.placement import (
    placement_csv,
    placement_json,
    read_placement,
    write_placement,
)
from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.services import VNF, Service

SERVICES = [
    Service(name, 1, [VNF(vnf, 1, 1) for vnf in chain])
    for name, chain in [("web", ["fw", "nat"]), ("vpn", ["fw", "dpi", "fw"])]
]
PLACEMENT = Placement([Instance("web", ["a", "7"]), Instance("web", ["c", "c"])])
HEADER = "service,instance,vnf,server\n"
CSV = HEADER + "web,0,fw,a\nweb,0,nat,7\nweb,1,fw,c\nweb,1,nat,c\n"


@pytest.fixture
def read(tmp_path):
    def read(text, services=SERVICES):
        (tmp_path / "plan").write_text(text)
        return read_placement(tmp_path / "plan", services)

    return read


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace(HEADER, "Service name,Replica,VNF name,Host,Owner\n") + "Total,2,4,,\n",
        '// ours\n[{"service": "web", "servers": ["a", 7], "owner": "b"},\n'
        '{"service": "web", "servers": ["c", "c"]},]',
        "instances:\n\t- service: web\n\t\tservers: [a, 7]\n\t- {service: web, servers: [c, c]}",
        "Plan\n" + CSV.replace(",", " ; ").replace("server", "SERVER"),
        HEADER + "web,0,fw,a\n,,nat,7\n,1,fw,c\nweb,,nat,c\n",
        HEADER + "web,x,nat,7\nweb,y,nat,c\nweb,y,fw,c\nweb,x,fw,a\n",
        HEADER + "web,0,2,7\nweb,0,1,a\nweb,1,0,c\nweb,1,1,c\n",
        '[{"Service": "web", "servers": ["a", 7]}, {"service": "web", "servers": ["c", "c"]}]',
        "instances:\n- {service: web, servers: [a, 7]}\n- {service: web, servers: [c, c]}",
    ],
)
def test_forms_of_one_placement(read, text):
    assert read(text) == PLACEMENT


def test_without_the_chain_rows_keep_their_order(read):
    for services in (None, SERVICES[1:]):
        assert read(HEADER + "web,0,nat,a\nweb,0,fw,b", services).instances[0].servers == ("a", "b")


def test_exports(read):
    assert placement_csv(PLACEMENT, SERVICES) == CSV
    text = placement_json(PLACEMENT, {"id": np.int64(3), "latency": 0.1, "loss": 0, "energy": 2})
    assert (json.loads(text)["format_version"], json.loads(text)["id"]) == (1, 3)
    assert read(text) == PLACEMENT
    with pytest.raises(InputError, match="unknown service 'web'"):
        placement_csv(PLACEMENT, SERVICES[1:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("0,nat", "0,natt"), "line 3.*Did you mean 'nat'"),
        (CSV.replace("web,1,nat,c\n", ""), "line 4.*no row for 'nat'"),
        (CSV.replace("web,1", "web,0"), "too many rows"),
        (CSV.replace(",7", ","), "line 3: server is missing"),
        (CSV + "vpn,,fw,a", "line 6: instance is missing"),
        (HEADER + "vpn,0,dpi,a\nvpn,0,fw,b\nvpn,0,fw,c", "chain order"),
        ('{"instances": [{"service": "web", "server": ["a"]}]}', "instance 1.*mean 'servers'"),
        ('{"instances": [{"service": "web", "servers": "a"}]}', "give a list"),
        ('{"instances": [{"service": "web", "servers": [null]}]}', "a server is None"),
        ('{"format_version": 3, "instances": []}', "upgrade"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=f"plan.*{message}"):
        read(text)


LETTERS = st.characters(exclude_categories=["Cs"], exclude_characters="\0")
NAMES = st.text(LETTERS | st.sampled_from("=+-@'\" ,;#\t\r\n"), max_size=6).filter(str.strip)
NAMES |= st.sampled_from(["none", "-", "Total"])


@given(NAMES, st.lists(NAMES, min_size=3, max_size=3), st.integers(0, 2))
def test_round_trip(tmp_path, name, servers, copies):
    services = [Service(name, 1, SERVICES[1].vnfs)]
    placement = Placement([Instance(name, servers)] * copies)
    for path in (tmp_path / "plan.csv", tmp_path / "plan.json"):
        write_placement(placement, path, services)
        assert read_placement(path, services) == placement


@pytest.mark.parametrize("name", ["caf\u00e9", "cafe\u0301"])
def test_an_accent_is_the_same_whether_composed_or_not(read, name):
    services = [Service(name, 1, [VNF(name, 1, 1), VNF("nat", 1, 1)])]
    rows = HEADER + "caf\u00e9,0,cafe\u0301,a\ncafe\u0301,0,nat,b\n"
    assert read(rows, services) == Placement([Instance(name, ["a", "b"])])
    assert read(rows, None) == Placement([Instance("caf\u00e9", ["a", "b"])])
    listed = json.dumps([{"service": "cafe\u0301", "servers": ["a", "b"]}])
    assert read(listed, services) == Placement([Instance(name, ["a", "b"])])
