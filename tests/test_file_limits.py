import gzip

import pytest

from vnfpp_igraph import limits, memory
from vnfpp_igraph.errors import InputError
from vnfpp_igraph.formats.service_files.services import read_services
from vnfpp_igraph.formats.topologies.topology import read_topology

HEADER = "service,arrival_rate,vnf,size,service_rate,queue_length\n"
THREE_NODES = (
    '<graphml><graph><node id="a" x="1"/><node id="b" y="1"/><node id="c" z="1"/>'
    '<edge source="a" target="b"/><edge source="b" target="c"/></graph></graphml>'
)
YAML = "services:\n- name: a\n  arrival_rate: 1\n  vnfs: [{name: f, size: 1, service_rate: 2}]\n"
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


@pytest.mark.parametrize(
    ("read", "text", "limit", "needed", "what"),
    [
        (read_services, HEADER + "a,1,f,1,1,5\n" * 3 + ",,,,,\n" * 9, "MAX_ROWS", 4, "rows"),
        (read_services, HEADER + "a,1,f,1,1,5\n" * 3, "MAX_VALUES", 24, "cells"),
        (read_topology, "from,to\ra,b\rb,c\r", "MAX_ROWS", 3, "rows"),
        (read_topology, THREE_NODES, "MAX_VALUES", 7, "XML elements"),
        (read_topology, "graph [ node [ id 1 ] node [ id 2 ] ]", "MAX_VALUES", 3, "blocks"),
        (read_topology, '{"nodes": [{"id": 1}], "links": [], "a": 1}', "MAX_VALUES", 3, "values"),
        (read_services, YAML, "MAX_VALUES", 6, "values"),
    ],
)
def test_every_format_is_counted_before_it_is_read(
    tmp_path, monkeypatch, read, text, limit, needed, what
):
    (tmp_path / "file").write_bytes(gzip.compress(text.encode()))
    monkeypatch.setattr(limits, limit, needed)
    read(tmp_path / "file")
    monkeypatch.setattr(limits, limit, needed - 1)
    with pytest.raises(InputError, match=f"/file has more than the limit of {needed - 1} {what}"):
        read(tmp_path / "file")


def test_a_table_that_memory_cannot_hold_is_refused_before_it_is_read(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("from,to\n" + "a,b\n" * 200_000)
    monkeypatch.setattr(memory, "available_memory", lambda: 1e8)
    with pytest.raises(InputError, match=r"400,002 cells of .*/file needs about 0\.\d GB"):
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
