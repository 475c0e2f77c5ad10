"""Units, sources, packet sizes and traffic ratios in service files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vnfpp_igraph as vp
from vnfpp_igraph import VNF, Service
from vnfpp_igraph.formats.service_files.services import services_to_data
from vnfpp_igraph.problem.problem import Problem

WEB = Service(
    "web",
    "4 Gbps",
    [
        VNF("fw", 4, "2.5 Mpps", sizes={"ram": "8 GB"}),
        VNF("cache", 0.5, "3 Mpps", traffic_ratio=0.3),
    ],
    packet_size="500 B",
    max_latency="1.5 ms",
)
HEADER = (
    "service,arrival_rate,vnf,size,service_rate,size_ram,traffic_ratio,packet_size,max_latency\n"
)
BARE = "web,4,fw,4,2.5,8,,500,1500\n,,cache,500m,3,,0.3,,\n"
UNITS = ",Gbps,,cores,Mpps,GB,ratio,bytes,µs\n"
CELLS = "web,4 Gbps,fw,4 cores,2.5Mpps,8 GB,,500 B,1.5 ms\n,,cache,500m,3 Mpps,,30%,,\n"
FORMS = {
    "cells.csv": HEADER + CELLS,
    "row.csv": HEADER + UNITS + BARE,
    "cells come first.csv": HEADER + ",kpps,,,pps,MiB,%,kB,s\n" + CELLS,
    "brackets.csv": "Service,Rate [Gbps],VNF,Size (cores),Service rate (in Mpps),size_ram (GB),"
    "Traffic ratio (out/in),Packet size (bytes),Max latency (µs)\n" + BARE,
    "suffixes.csv": "service,traffic_gbps,vnf,size,Service rate Mpps,memory_gb,ratio,"
    "packetSizeBytes,Max latency in us\n" + BARE,
    "heading and row.csv": HEADER.replace("latency", "latency (us)") + UNITS + BARE,
    "decimal commas.csv": (HEADER + CELLS).replace(",", ";").replace(".", ","),
    "thousands.csv": HEADER + CELLS.replace("4 Gbps", '"4,000 Mbps"').replace("1.5 m", "1 500 µ"),
    "repeated.csv": HEADER
    + CELLS.replace(",,cache", ",4000 Mb/s,cache").replace(",,\n", ",,1500us"),
    "sums.csv": HEADER + CELLS + ",,,4.5,,,,,\n",
    "keys.yaml": """
- name: web
  Traffic (Gbps): 4
  packet_size: 500 B
  max_latency_ms: 1.5
  vnfs:
    - {name: fw, size: 4, service_rate_mpps: 2.5, sizes: {ram: 8 GB}}
    - {name: cache, size: 500m, service_rate: 3 Mpps, traffic_ratio: 0.3}
""",
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="list.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return vp.read_services(tmp_path / name)

    return read


@pytest.mark.parametrize("name", FORMS)
def test_a_unit_may_stand_anywhere(read, name):
    # As data, since a quantity equals the bare number.
    assert services_to_data(read(FORMS[name], name)) == services_to_data([WEB])


def test_an_operators_sheet_gives_packet_rates(read):
    services = read(
        "Service name,Traffic,Packet size (bytes),VNF,Size (cores),Service rate (Mpps),Owner\n"
        "web,4 Gbps,500,firewall,4,2,team-a\n,,,cache,500m,3,\nTotal,,,,4.5,,\n"
    )
    (web,) = Problem.of(vp.fat_tree(2), services).services
    assert web.arrival_rate == 1e6
    assert [(vnf.size, vnf.service_rate) for vnf in web.vnfs] == [(4, 2e6), (0.5, 3e6)]


def test_memory_in_bits_is_read_so_with_a_warning(read, caplog):
    (web,) = read("service,rate,vnf,size,service_rate,Size Ram \uff08Gb\uff09\nweb,1,fw,4,3,8")
    assert web.vnfs[0].sizes == {"ram": 1e9} and "write 'GB'" in caplog.text


def with_sources(cell, heading="sources"):
    return f'service,{heading},vnf,size,service_rate\nweb,"{cell}",fw,4,2 Mpps\n'


@pytest.mark.parametrize(
    ("cell", "heading"),
    [
        ("Berlin=2.5 Gbps; Frankfurt, Main=800 Mbps", "sources"),
        ("Berlin = 2,5 Gbps, Frankfurt, Main = 0,8 Gbps;", "Sources"),
        ("Berlin: 2.5Gb/s\nFrankfurt, Main: 800Mb/s", "sources"),
        ("Berlin=2.5|Frankfurt, Main=800 Mbps", "Sources (Gbps)"),
    ],
)
def test_sources_in_one_cell(read, cell, heading):
    (service,) = services_to_data(read(with_sources(cell, heading)))["services"]
    assert service["sources"] == {
        "Berlin": "2500000000 bit/s",
        "Frankfurt, Main": "800000000 bit/s",
    }


BAD = [
    (HEADER + CELLS.replace("4 Gbps", "4 ms"), "line 2.*arrival_rate is '4 ms', which is a time"),
    (HEADER + CELLS.replace("3 Mpps", "3 Mpx"), "line 3.*service_rate.*'Mpx' is no unit"),
    (HEADER + CELLS.replace("30%", "0"), "line 3.*traffic_ratio is 0.*positive"),
    (HEADER + CELLS.replace("1.5 ms", "").replace(",,\n", ",,5 W"), "line 3: max_latency is '5 W'"),
    (HEADER + UNITS.replace("µs", "days") + BARE, "max_latency on line 2 is 'days'.*'2 ms'"),
    (HEADER + UNITS.replace("ratio", "ppm") + BARE, "traffic_ratio on line 2 is 'ppm'"),
    (HEADER.replace("ncy", "ncy (GB)") + BARE, "max_latency in its heading is 'GB'.*give a time"),
    (HEADER.replace("ncy", "ncy (ms)") + UNITS + BARE, "line 2.*'µs' here, but in 'ms'"),
    (HEADER + UNITS + BARE.replace("2.5", "50k"), "line 3.*'50k'.*two scales"),
    (HEADER + UNITS + BARE.replace("1500", "-1"), "line 3.*max_latency is -1"),
    (
        "service,arrival_rate,Unit,vnf,size,service_rate\na,4,Gbps,b,1,1",
        "line 2.*column of its own",
    ),
    (HEADER.replace(",", ";") + "web;1.200 Mbps;fw;4;3", "line 2.*'1.200' is ambiguous"),
    (with_sources("Berlin; Hamburg"), "line 2: sources has 'Berlin; Hamburg'.*Berlin=2 Gbps"),
    (with_sources("a=1 Gbps b=2 Gbps"), "line 2: sources has"),
    (with_sources("a=1; a=2"), "line 2.*'a' twice"),
    (with_sources("a=1; b=0"), "line 2.*source 'b' is 0"),
    ("service;vnf;size;service_rate;sources;owner\nw;f;1;1;a=1 Gbps; b=2 Gbps", "line 2.*quotes"),
    ("service,vnf,size,service_rate,sources,arrival_rate\nw,f,1,1,a=1,1", "line 2.*both sources"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[case[1] for case in BAD])
def test_faults_name_the_cell(read, text, message):
    with pytest.raises(vp.InputError, match=f"list.csv.*{message}"):
        read(text)


def quantities(*units):
    numbers = st.floats(1e-3, 1e6) | st.sampled_from([1.234, 1500])
    return st.builds("{} {}".format, numbers, st.sampled_from(units))


RATES = quantities("", "kpps", "Gbps")
NODES = st.text("ab1 =;:,|\"'\\\n#é", min_size=1, max_size=4).filter(str.strip) | st.just("none")
VNFS = st.builds(
    VNF,
    st.just("fw"),
    quantities("", "cores"),
    RATES,
    sizes=st.fixed_dictionaries({"ram": quantities("", "Gi")}),
    traffic_ratio=st.sampled_from([1, 0.3, 1.125]),
)
COMMON = {
    "name": st.sampled_from("abc"),
    "vnfs": st.lists(VNFS, min_size=1, max_size=2),
    "packet_size": st.none() | quantities("", "B"),
    "max_latency": st.none() | quantities("", "ms"),
}
SERVICES = st.builds(Service, arrival_rate=RATES, **COMMON) | st.builds(
    Service, sources=st.dictionaries(NODES, RATES, min_size=1, max_size=3), **COMMON
)


@given(st.lists(SERVICES, min_size=1, max_size=2, unique_by=lambda service: service.name))
def test_round_trip(tmp_path, services):
    for suffix in (".csv", ".json", ".yaml"):
        vp.write_services(services, path := tmp_path / f"list{suffix}")
        assert services_to_data(vp.read_services(path)) == services_to_data(services)
