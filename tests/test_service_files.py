import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.formats.services import (
    read_services,
    services_from_data,
    services_to_data,
    write_services,
)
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
}


@pytest.mark.parametrize("form", SPREADSHEETS)
def test_spreadsheets_give_the_clean_files_result(read, form):
    assert read(SPREADSHEETS[form]) == SERVICES


@pytest.mark.parametrize(
    ("content", "suffix"), [(YAML, ".YML"), (YAML, ""), (JSON, ".json"), (JSON, ""), (CSV, ".txt")]
)
def test_the_format_follows_the_suffix_or_else_the_content(read, content, suffix):
    assert read(content, suffix) == SERVICES


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (SPREADSHEETS["cp1252"], "Windows-1252"),
        (SPREADSHEETS["thousands"], "thousands"),
        (SPREADSHEETS["title"], "above the header"),
        (SPREADSHEETS["remarks"], "'notes'"),
        (CSV.replace("café", "Café", 1), "two services"),
    ],
)
def test_guesses_are_reported(read, caplog, content, words):
    read(content)
    assert words in caplog.text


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
    (CSV.replace("1.5", "n/a", 1), ".csv", "line 2.*arrival_rate is 'n/a'"),
    (CSV.replace("dns", ""), ".csv", "line 4.*'2' here but '1.5' on line 2"),
    (CSV.replace("2.25", "2,25"), ".csv", "line 2.*column 6"),
    (CSV.replace("nat", '"nat'), ".csv", "line 3.*quote"),
    (CSV + "café,1.5,dpi,1,1\n", ".csv", "line 5.*began on line 2"),
    (HEADER.replace(",", ";") + "web;1,200;fw;1;1", ".csv", "line 2.*ambiguous.*1200 or 1,2000"),
    (HEADER.replace(",", ";") + "web;1.200;fw;1;1", ".csv", "line 2.*ambiguous"),
    (HEADER + 'web,1.200,fw,"1,5",1', ".csv", "line 2.*ambiguous"),
    (b"PK\x03\x04", ".xlsx", "save the sheet as CSV"),
    (YAML.replace("queue_length", "queue_lenght"), ".yaml", "'café'.*VNF 2.*'queue_length'"),
    (YAML.replace("name: dns", "name: dns, name: x"), ".yaml", "line 8.*twice"),
    (YAML.replace("name: dns", "name: dns, spread: maybe"), ".yaml", "'maybe'"),
    (YAML.replace("name: dns", "name: café"), ".yaml", "More than one"),
    (YAML.replace("    vnfs", "\tvnfs"), ".yaml", "line 5.*YAML"),
    (YAML + "---" + YAML, ".yaml", "2 YAML documents"),
    ("services: !!python/object/apply:os.getcwd []", ".yaml", "remove the tag"),
    (JSON.replace("1.5", "NaN"), ".json", "service 1.*'NaN'"),
    (JSON.replace("1.5", '1.5, "arrival_rate": 2'), ".json", "twice"),
    (JSON.replace("dns", "\\ud800"), ".json", "half a character"),
    (JSON.replace('"format_version": 1', '"format_version": 2, "new": 0'), ".json", "upgrade"),
    (JSON[:-1], ".json", "line 1, column"),
]


@pytest.mark.parametrize(("content", "suffix", "message"), BAD, ids=[case[2] for case in BAD])
def test_faults_are_named(read, content, suffix, message):
    with pytest.raises(InputError, match=f"list.*{message}"):
        read(content, suffix)


LETTERS = st.characters(exclude_categories=["Cs"], exclude_characters="\0")
NAMES = st.text(LETTERS | st.sampled_from("=+-@'\" ,;#\t\r\n"), max_size=6).filter(str.strip)
NAMES |= st.sampled_from(["null", "~", "no", "1.500", "<<", "service"])
WORDS = st.from_regex("[ab=]([ab_ -]?[ab])?", fullmatch=True)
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
