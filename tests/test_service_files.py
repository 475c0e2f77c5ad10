import gzip
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vnfpp_igraph
from vnfpp_igraph.errors import InputError
from vnfpp_igraph.formats.service_files.services import (
    read_services,
    services_from_data,
    services_to_data,
    write_services,
)
from vnfpp_igraph.formats.topologies.topology import read_topology
from vnfpp_igraph.problem.services import VNF, Service

HEADER = "service,arrival_rate,vnf,size,service_rate\n"
CSV = HEADER + "café,1.5,fw,30,2.25\ncafé,1.5,nat,45,1500\ndns,2,fw,10,1e+12\n"
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")
YAML = """
services:
  - name: café
    arrival_rate: 1.5
    vnfs:
      - &fw {name: fw, size: 30, service_rate: 2.25}
      - {Name: nat, Size: 45, Service Rate: "1500", queue_length: null}
  - {name: dns, arrival_rate: 2, vnfs: [{<<: *fw, size: 10, service_rate: 1e12}]}
"""
SERVICES = [
    Service("café", 1.5, [VNF("fw", 30, 2.25), VNF("nat", 45, 1500)]),
    Service("dns", 2, [VNF("fw", 10, 1e12)]),
]
JSON = json.dumps(services_to_data(SERVICES))
TABBED_YAML = YAML.replace("  ", "\t")
ROWS = CSV.removeprefix(HEADER)


def with_columns(headings, cells):
    return f"{HEADER.strip()},{headings}\n" + ROWS.replace("\n", f",{cells}\n")


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".csv"):
        path = tmp_path / f"list{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_services(path)

    return read


SPREADSHEETS = {
    "clean": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "gzip": gzip.compress(CSV.encode()),
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1500", "1.500"),
    "spaced thousands": SEMICOLONS.replace("1500", "1\xa0500,0"),
    "three decimals": SEMICOLONS.replace("2,25", "2,250"),
    "quoted thousands": CSV.replace("1500", '"1,500"'),
    "sep line": "sep=;\n" + SEMICOLONS,
    "tabs": CSV.replace(",", "\t"),
    "headings": CSV.replace(HEADER, "Service,Arrival Rate,VNF,SIZE,serviceRate\n"),
    "order": "\n".join(",".join(line.split(",")[::-1]) for line in CSV.splitlines()),
    "title": "Our services, by size;;\n\n" + CSV,
    "empty rows and columns": CSV.replace("\n", ",,\n,,,\n\n"),
    "spaces": CSV.replace(",", " , ").replace("dns", ' "dns"'),
    "first row only": CSV.replace("café,1.5,nat", ",,nat"),
    "rate spelt twice": CSV.replace("1.5,nat", "1.50,nat"),
    "joined files": CSV.replace("dns", HEADER + "# the second file\ndns"),
    "remarks": CSV.replace("_rate\n", "_rate,Notes\n").replace("1500", '1500,"new,\nunchecked"'),
    "other columns": with_columns("Owner,Site,Service type", "team-a,1,2"),
    "people's words": "Service name,Traffic,Network function,vCPUs,Processing rate\n" + ROWS,
    "a bare name": CSV.replace("vnf", "Name"),
    "two names for a column": with_columns("Service ID,cores", "7,7"),
    "units": HEADER + ",pps,,cores,packets/s\n" + ROWS,
    "units in brackets": HEADER + "(name),[1/s],(name),-,[1/s]\n" + ROWS,
    "no units": HEADER + ",-,,-,-\n" + ROWS,
    "units in headings": CSV.replace("size", "Size (cores)").replace("_rate", " rate [1/s]"),
    "total": CSV + "Total,5,,85,\n",
    "total of formulas": CSV + "Grand total:,,3 VNFs,=SUM(D2:D4),\n",
    "total under the VNFs": CSV + ",,Sum,85,1e12\n",
    "total without a word": CSV + ",,,85,\n",
    "total with thousands": CSV + 'TOTAL,"5,000",,85,-\n',
    "subtotals": CSV.replace("dns", ",,Subtotal,75,1502.25\ndns") + "dns total,,,10,\n",
    **{
        word: with_columns("queue_length,requires,ingress,size_ram,spread", ",".join([word] * 5))
        for word in ("none", "N/A", "-", " – ")
    },
    "none as a label": with_columns("requires", "None"),
    "no limit": with_columns("max_instances", "unlimited"),
    "full-width digits": CSV.replace("2.25", "\uff12\uff0e\uff12\uff15"),
    "markdown": f"```csv\n{CSV}```\n",
    "one stray byte": CSV.encode() + b"# \xe9\n",
}


@pytest.mark.parametrize("form", SPREADSHEETS)
def test_spreadsheets_give_the_clean_files_result(read, form):
    assert read(SPREADSHEETS[form]) == SERVICES


@pytest.mark.parametrize(
    ("content", "suffix"), [(YAML, ".YML"), (YAML, ""), (JSON, ".json"), (JSON, ""), (CSV, ".txt")]
)
def test_the_format_follows_the_suffix_or_else_the_content(read, content, suffix):
    assert read(content, suffix) == SERVICES


DOCUMENTS = {
    "tabs.yaml": TABBED_YAML,
    "one tab.yaml": YAML.replace("    vnfs", "\tvnfs"),
    "no-break spaces.yaml": YAML.replace("  ", "\xa0 ").replace("name: ", "name:\xa0"),
    "none.yaml": YAML.replace("null", "n/a, requires: none").replace("dns", "dns, egress: none"),
    "other keys.yaml": "team: a" + YAML.replace("dns", "dns, owner: b").replace("Size", "Cores"),
    "comments.json": '// ours "\n' + JSON.replace("[", "[ /* [a\n */").replace("],", "], # b\n"),
    "comments": "/* ours */" + JSON,
    "trailing commas.json": JSON.replace("}", ",}").replace("]", ", // last\n]"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents_give_the_clean_files_result(read, name):
    assert read(DOCUMENTS[name], name) == SERVICES


def test_what_looks_like_a_comment_in_a_json_string_is_kept(read):
    name = 'http://a/*b*/ #c \\",]'
    assert read("// ours\n" + JSON.replace('"dns"', json.dumps(name)), ".json")[1].name == name


def test_a_topology_in_json_may_have_comments(tmp_path):
    (tmp_path / "net.json").write_text(
        '// ours\n{"nodes": [{"id": "a//"}, /* {"id": "old"}, */ {"id": "b"},],\n'
        '"links": [{"source": "a//", "target": "b"}]} // end'
    )
    assert read_topology(tmp_path / "net.json").vs["name"] == ["a//", "b"]


def test_rules_in_peoples_words(read):
    text = with_columns(
        "Memory (GB),Required labels,Ingress node,Loss limit (%),Minimum replicas",
        "8,gpu;SSD,NA,1,2",
    )
    service = read(text)[1]
    vnf = VNF("fw", 10, 1e12, sizes={"ram": "8 GB"}, requires=["gpu", "ssd"])
    assert service == Service("dns", 2, [vnf], ingress="NA", max_loss=0.01, min_instances=2)


def test_a_service_or_a_vnf_may_be_called_total(read):
    services = read(CSV + "Total,1,fw,85,3\n,,sum,4,3\n")
    assert services[2] == Service("Total", 1, [VNF("fw", 85, 3), VNF("sum", 4, 3)])


CALLED_NONE = Service("web", 1, [VNF("fw", 4, 3, requires=["none"])], ingress="n/a", egress="-")
STORED = {
    ".csv": "service,arrival_rate,vnf,size,service_rate,queue_length,requires,ingress,egress\n"
    "web,1,fw,4,3,20,none,n/a,'-\n",
    ".json": '{\n  "format_version": 1,\n  "services": [\n    {"name": "web", "arrival_rate": 1.0, '
    '"ingress": "n/a", "egress": "-", "vnfs": [{"name": "fw", "size": 4.0, "service_rate": 3.0, '
    '"queue_length": 20, "requires": ["none"]}]}\n  ]\n}\n',
    ".yaml": "format_version: 1\nservices:\n- name: web\n  arrival_rate: 1.0\n  ingress: n/a\n"
    "  egress: '-'\n  vnfs:\n  - name: fw\n    size: 4.0\n    service_rate: 3.0\n"
    "    queue_length: 20\n    requires: [none]\n",
}


@pytest.mark.parametrize("suffix", STORED)
def test_in_a_stored_file_none_is_a_name(read, tmp_path, suffix):
    assert read(STORED[suffix], suffix) == [CALLED_NONE]
    write_services([CALLED_NONE], tmp_path / f"again{suffix}")
    assert (tmp_path / f"again{suffix}").read_text() == STORED[suffix]


def test_an_apostrophe_keeps_none_as_a_name(read):
    text = HEADER.strip() + ",requires,ingress,egress\nweb,1,fw,4,3,'none,'n/a,'-"
    assert read(text) == [CALLED_NONE]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SPREADSHEETS["cp1252"], "Windows-1252"),
        (SPREADSHEETS["thousands"], "thousands"),
        (SPREADSHEETS["title"], "above the header"),
        (SPREADSHEETS["remarks"], "'Notes'"),
        (SPREADSHEETS["other columns"], "Ignored the columns 'Owner', 'Site', 'Service type'"),
        (SPREADSHEETS["people's words"], "'Service name' as service, 'Traffic' as arrival_rate"),
        (SPREADSHEETS["total"], "totals on line 5"),
        (CSV + ",,Total,7,7\n", "'Total' on line 5 as a name"),
        (HEADER.replace(",", "\t") + "web\t950\tfw\t4\t1.200", "'1.200' on line 2 as 1.2. .*1200"),
        (HEADER + "web,950,fw,4,1.200", "'1.200' on line 2 as 1.2. .*1200"),
        (CSV.replace("café", "Café", 1), "two services"),
    ],
)
def test_guesses_are_reported(read, caplog, content, words):
    read(content)
    assert re.search(words, caplog.text)


def test_rules_in_csv(read):
    text = (
        HEADER.strip() + ",Size RAM,requires,ingress,max_loss,min_instances,spread\n"
        'web,1,fw,2,3,8,"GPU, ssd",7,0.5%,2,Yes\n,,nat,2,3\n'
    )
    vnfs = [VNF("fw", 2, 3, sizes={"ram": 8}, requires=["gpu", "ssd"]), VNF("nat", 2, 3)]
    rules = {"ingress": "7", "max_loss": 0.005, "min_instances": 2, "spread": True}
    assert read(text) == [Service("web", 1, vnfs, **rules)]


def test_yaml_guesses_no_types(read):
    (service,) = read(
        "- {name: no, arrival_rate: 010, vnfs: [{name: 007, size: 1, service_rate: 1}]}", ".yaml"
    )
    assert (service.name, service.arrival_rate, service.vnfs[0].name) == ("no", 10, "007")


BAD = [
    (CSV.replace("size", "sise"), ".csv", "line 1.*Did you mean 'size'"),
    (CSV.replace("size", "vnf"), ".csv", "'vnf' appears twice"),
    (CSV.replace(",size", ""), ".csv", "lacks 'size'"),
    (CSV.replace(HEADER, ""), ".csv", "no header"),
    (HEADER, ".csv", "no services"),
    (CSV.replace("45", "-45"), ".csv", "line 3.*size is -45"),
    (CSV.replace("45", "NaN"), ".csv", "line 3.*size is 'NaN'"),
    (CSV.replace("45", ""), ".csv", "line 3: size is missing"),
    (CSV.replace("dns,2", "dns,"), ".csv", "line 4.*no arrival_rate"),
    (CSV.replace("1.5", "n/a"), ".csv", "line 2.*no arrival_rate"),
    (CSV.replace("dns", ""), ".csv", "line 4.*'2' here but '1.5' on line 2"),
    (CSV.replace("2.25", "2,25"), ".csv", "line 2.*column 6"),
    (CSV.replace("nat", '"nat'), ".csv", "line 3.*quote"),
    (CSV + "café,1.5,dpi,1,1\n", ".csv", "line 5.*began on line 2"),
    (HEADER.replace(",", ";") + "web;1,200;fw;1;1", ".csv", "line 2.*ambiguous.*1200 or 1,2\\."),
    (HEADER + 'web,"50,000",fw,4,"80,000"', ".csv", "line 2.*Write 50000 or 50\\."),
    (HEADER + 'web,"1,234",fw,4,3', ".csv", "line 2.*Write 1234 or 1,2340\\."),
    (CSV.replace("_rate\n", "_rate,max_latncy\n"), ".csv", "Did you mean 'max_latency'"),
    (CSV.replace("_rate\n", "_rate,Loss\n"), ".csv", "Did you mean 'max_loss'"),
    (CSV.replace("_rate\n", "_rate,memroy\n"), ".csv", "Did you mean 'size_ram'"),
    (CSV.replace("_rate\n", "_rate,arival_rate\n"), ".csv", "Did you mean 'arrival_rate'"),
    (CSV + "total,1,fw,4,\n", ".csv", "line 5: service_rate is missing"),
    (CSV + ",,,4,3\n", ".csv", "line 5: vnf is missing"),
    (HEADER + "web,high,fw,big,fast\n", ".csv", "line 2.*'big'"),
    (YAML.replace("size: 30", "size: 30, max_loss: 0"), ".yaml", "VNF 1.*unknown key 'max_loss'"),
    (YAML.replace("size: 30", "size: 30, memory: 8"), ".yaml", "'memory'.*go in sizes"),
    (TABBED_YAML.replace("dns,", "[dns,"), ".yaml", "line 8.*YAML"),
    ("// one\n/* two\n*/ " + JSON[:-1] + "]", ".json", "line 3, column"),
    (JSON + "/* never closed", ".json", "not valid JSON"),
    ('// "\n' + "[" * 5000, ".json", "nested"),
    (HEADER.replace(",", ";") + "web;1.200;fw;1;1", ".csv", "line 2.*ambiguous"),
    (HEADER + 'web,1.200,fw,"1,5",1', ".csv", "line 2.*ambiguous"),
    (b"PK\x03\x04", ".xlsx", "damaged workbook"),
    (YAML.replace("queue_length", "queue_lenght"), ".yaml", "'café'.*VNF 2.*'queue_length'"),
    (YAML.replace("name: dns", "name: dns, name: x"), ".yaml", "line 8.*twice"),
    (YAML.replace("name: dns", "name: dns, spread: [a]"), ".yaml", "give true"),
    (YAML.replace("name: dns", "name: café"), ".yaml", "More than one"),
    (YAML + "---" + YAML, ".yaml", "2 YAML documents"),
    ("services: !!python/object/apply:os.getcwd []", ".yaml", "remove the tag"),
    (JSON.replace("1.5", "NaN"), ".json", "service 1.*'NaN'"),
    (JSON.replace("1.5", '1.5, "arrival_rate": 2'), ".json", "twice"),
    (JSON.replace("dns", "\\ud800"), ".json", "half a character"),
    (JSON.replace('"format_version": 1', '"format_version": 3, "new": 0'), ".json", "upgrade"),
    (JSON[:-1], ".json", "line 1, column"),
]


@pytest.mark.parametrize(("content", "suffix", "message"), BAD, ids=[case[2] for case in BAD])
def test_faults_are_named(read, content, suffix, message):
    with pytest.raises(InputError, match=f"list.*{message}"):
        read(content, suffix)


LETTERS = st.characters(exclude_categories=["Cs"], exclude_characters="\0")
NAMES = st.text(LETTERS | st.sampled_from("=+-@'\" ,;#\t\r\n"), max_size=6).filter(str.strip)
NAMES |= st.sampled_from(
    ["null", "~", "no", "1.500", "<<", "service", "none", "'none", "-", "Total"]
)
WORDS = st.from_regex("[ab=]([ab_ -]?[ab])?", fullmatch=True)
WORDS |= st.sampled_from(["none", "-", "a;b", "ram (gb)"])
NUMBERS = st.floats(1e-30, 1e30) | st.sampled_from([1.234, 1500.0])
VNFS = st.builds(
    VNF,
    NAMES,
    NUMBERS,
    NUMBERS,
    st.integers(1, 10**9),
    sizes=st.dictionaries(WORDS, NUMBERS | st.just(0), max_size=2),
    requires=st.lists(WORDS, max_size=2),
)
ANY_SERVICE = st.builds(
    Service,
    NAMES,
    NUMBERS,
    st.lists(VNFS, min_size=1, max_size=3),
    ingress=st.none() | NAMES,
    egress=st.none() | NAMES,
    max_latency=st.none() | NUMBERS,
    max_loss=st.none() | st.floats(0, 1),
    min_instances=st.integers(1, 3),
    max_instances=st.none() | st.integers(0, 3),
    spread=st.booleans(),
)


@given(st.lists(ANY_SERVICE, min_size=1, max_size=3, unique_by=lambda service: service.name))
def test_round_trip(tmp_path, services):
    assert services_from_data(json.loads(json.dumps(services_to_data(services))), "") == services
    for suffix in (".csv", ".json", ".yaml"):
        write_services(services, tmp_path / f"list{suffix}")
        assert read_services(tmp_path / f"list{suffix}") == services


def test_a_formula_is_written_as_text(tmp_path):
    write_services([Service("=1+1", 1, [VNF("a;@b", 2, 3)])], tmp_path / "list.csv")
    assert (tmp_path / "list.csv").read_text().splitlines()[1] == '\'=1+1,1,"a;@b",2,3,20'


def test_a_hash_starts_a_comment_or_a_guarded_name_and_is_an_error_in_doubt(read, tmp_path):
    assert read(CSV + "# a remark, with a comma\n#,,old,8,5\n") == SERVICES
    with pytest.raises(InputError, match=r"line 5.*apostrophe"):
        read(CSV + "#old,1,nat,8,5\n")
    numbered = [Service("#1", 1, [VNF("nat", 8, 5)])]
    write_services(numbered, tmp_path / "numbered.csv")
    assert read_services(tmp_path / "numbered.csv") == numbered


NEW_RULE = """
from . import Key
from ._rule import AppliedRule

class Novel(AppliedRule):
    keys = tuple(
        Key(name, owner, kind, lambda x, _: tuple(x) if type(x) is list else x, default)
        for name, owner, kind, default in [
            ("zone", "service", "name", None),
            ("max_jitter", "service", "share", None),
            ("quotas", "service", "amounts", {}),
            ("avoids", "service", "labels", ()),
            ("movable", "vnf", "flag", True),
            ("licences", "vnf", "number", 0),
        ]
    )
"""
USE_OF_THE_NEW_RULE = """
import vnfpp_igraph as vp

vnfs = [vp.VNF("fw", 4, 3, movable=False, licences=2), vp.VNF("nat", 4, 3)]
rules = {"zone": "7", "max_jitter": 0.05, "quotas": {"ram": 9}, "avoids": ["a", "b"]}
services = [vp.Service("web", 1, vnfs, **rules)]
assert vp.read_services("typed.csv") == services
for name in ("list.csv", "list.json", "list.yaml"):
    vp.write_services(services, name)
    assert vp.read_services(name) == services
"""


def test_a_new_rules_keys_are_read_and_written(tmp_path):
    package = Path(vnfpp_igraph.__file__).parent
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / package.name / "rules" / "novel.py").write_text(NEW_RULE)
    (tmp_path / "typed.csv").write_text(
        HEADER.strip() + ",Zone,Maximum jitter,quota_ram,avoids,movable,licences\n"
        "web,1,fw,4,3,7,5%,9,a;b,no,2\n,,nat,4,3,,,,,-,n/a\n"
    )
    subprocess.run([sys.executable, "-c", USE_OF_THE_NEW_RULE], cwd=tmp_path, check=True)


def test_an_accent_composed_in_one_row_and_not_in_the_next_splits_no_chain(tmp_path):
    (path := tmp_path / "list.csv").write_text(
        HEADER + "caf\u00e9,1,fw,4,3\ncafe\u0301,1,nat,4,3\n", encoding="utf-8"
    )
    assert [(each.name, len(each.vnfs)) for each in read_services(path)] == [("caf\u00e9", 2)]
