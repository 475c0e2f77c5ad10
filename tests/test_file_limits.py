import gzip

import pytest

from vnfpp_igraph import limits
from vnfpp_igraph.errors import InputError
from vnfpp_igraph.formats.service_files.services import read_services
from vnfpp_igraph.formats.topologies.topology import read_topology

HEADER = "service,arrival_rate,vnf,size,service_rate,queue_length\n"
THREE_NODES = (
    '<graphml><graph><node id="a" x="1"/><node id="b" y="1"/><node id="c" z="1"/>'
    '<edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>'
)
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))
PAST_A_LIMIT = {
    "xml nesting": (read_topology, "<graphml>" + "<a>" * 200, "nested"),
    "gml nesting": (read_topology, "graph [ " * 200, "nested"),
    "json nesting": (read_topology, "[" * 100_000, "nest"),
    "yaml nesting": (read_services, "services: " + "[" * 100_000, "nest"),
    "yaml aliases": (read_services, "services:\n" + ALIASES, "aliases"),
    "entity": (read_topology, '<!DOCTYPE a [<!ENTITY e "x">]><graphml>&e;</graphml>', "entities"),
    "outside entity": (
        read_topology,
        '<!DOCTYPE a SYSTEM "a.dtd"><graphml>&e;</graphml>',
        "entity",
    ),
    "chain": (read_services, HEADER + "a,1,f,1,1\n" * 1001, "limit is 1,000"),
    "queue": (read_services, HEADER + "a,1,f,1,1,1e10", "1,000,000,000"),
    "cell": (read_services, HEADER + "a" * 200_000, "too long"),
    "columns": (read_services, HEADER.strip() + ",size_a" * 1000, "columns"),
    "digits": (read_services, "[" + "1" * 5000 + "]", "digits"),
}


@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused(tmp_path, case):
    read, text, message = PAST_A_LIMIT[case]
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=f"/file.*{message}"):
        read(tmp_path / "file")


@pytest.mark.parametrize(
    ("limit", "needed"),
    [
        ("MAX_NODES", 3),
        ("MAX_LINKS", 2),
        ("MAX_ATTRIBUTES", 3),
        ("MAX_ATTRIBUTE_VALUES", 9),
        ("MAX_NESTING", 3),
        ("MAX_FILE_BYTES", len(THREE_NODES)),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_limit_is_exact(tmp_path, monkeypatch, limit, needed, pack):
    (tmp_path / "file").write_bytes(pack(THREE_NODES.encode()))
    monkeypatch.setattr(limits, limit, needed)
    assert read_topology(tmp_path / "file").vcount() == 3
    monkeypatch.setattr(limits, limit, needed - 1)
    with pytest.raises(InputError, match="the limit"):
        read_topology(tmp_path / "file")


def test_a_huge_tag_is_refused_but_long_text_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TAG_BYTES", 2**20)
    filler = "x" * 2**22
    (tmp_path / "file").write_text(THREE_NODES.replace("<graph>", f"<graph><desc>{filler}</desc>"))
    assert read_topology(tmp_path / "file").vcount() == 3
    (tmp_path / "file").write_text(THREE_NODES.replace("<graph>", f'<graph id="{filler}">'))
    with pytest.raises(InputError, match="a tag"):
        read_topology(tmp_path / "file")


@pytest.mark.parametrize("path", [".", "", "a\0b", None, 3, "x" * 5000])
def test_a_path_that_is_no_file_is_refused(path):
    for read in (read_topology, read_services):
        with pytest.raises(InputError):
            read(path)
