"""The sheets and exports that people keep: which rows are links and nodes, and what they hold."""

import pytest
from openpyxl.styles import Font

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from inventories import workbook, written
from vnfpp_igraph.problem.problem import Problem

NODES = "Name,Role,Cores\ns1,server,8\ns2,server,8\nleaf,switch,\n"
LINKS = "From,To,Speed\ns1,leaf,10G\ns2,leaf,10G\n"
PORTS = "Device A,Port A,Device B,Port B,Speed\ns1,eth0,leaf,Eth1,10G\ns2,eth0,leaf,Eth2,10G\n"
PLAIN = {"leaf-s1": 10, "leaf-s2": 10}


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level("WARNING", "vnfpp_igraph")

    def read(links=LINKS, nodes=NODES, **options):
        """Lines may be parted by ` / `."""
        links, nodes = (text and text.replace(" / ", "\n") for text in (links, nodes))
        nodes = nodes and written(tmp_path / "nodes.csv", nodes)
        graph = vp.read_topology(written(tmp_path / "links.csv", links), nodes=nodes, **options)
        return Problem.of(graph, [vp.Service("s", 1, [vp.VNF("f", 1, 2)])]).network

    return read


def gbps(network):
    ends = ("-".join(sorted(network.names[end] for end in link)) for link in network.links)
    return dict(zip(ends, (network.bandwidth / 1e9).tolist(), strict=True))


def cores(network):
    return dict(zip(network.names, network.capacity.tolist(), strict=False))


@pytest.mark.parametrize(
    ("heading", "good", "bad", "word"),
    [
        ("Status", "Connected", "Planned", "planned"),
        ("status__name", "Active", "Decommissioning", "decommissioning"),
        ("Oper state", "up", "admin down", "down"),
        ("Link Status", "up/up", "up/down", "up-down"),
        ("State", "In service", "Not connected", "not-connected"),
        ("Status", "", "OFFLINE", "offline"),
        ("Enabled", "TRUE", "FALSE", "inactive"),
        ("in Maintenance Mode", "False", "True", "inactive"),
    ],
)
def test_rows_out_of_use_are_left_out_unless_asked_for(read, caplog, heading, good, bad, word):
    links = f"From,To,Speed,{heading} / s1,leaf,10G,{good} / s1,leaf,40G,{bad} / s2,leaf,10G,{good}"
    assert gbps(read(links)) == PLAIN
    assert "Left out 1 row (line 3)" in caplog.text and f"--keep-rows {word}." in caplog.text
    assert gbps(read(links, keep_rows=[word]))["leaf-s1"] == 50
    nodes = f"Name,Role,Cores,{heading} / s1,server,8,{good} / s2,server,64,{bad} / leaf,switch"
    assert cores(read(nodes=nodes)) == {"s1": 8} and "('s2' on line 3)" in caplog.text
    assert cores(read(nodes=nodes, keep_rows="all")) == {"s1": 8, "s2": 64}


def test_a_design_in_which_nothing_is_in_use_yet_keeps_what_is_planned(read, caplog):
    rows = "s1,leaf,10G,Planned / s2,leaf,10G,Staged / s2,leaf,1G,Removed"
    assert gbps(read(f"From,To,Speed,Status / {rows}")) == PLAIN
    assert "Kept the rows that count as planned" in caplog.text
    assert gbps(read(f"From,To,Speed,Status / {rows}" + " / s1,leaf,1G,Removed" * 2)) == PLAIN


def test_a_list_takes_its_nodes_that_are_out_of_use_from_any_topology(tmp_path):
    gml = """graph [ node [ id 0 label "s2" ] node [ id 1 label "s1" ] node [ id 2 label "leaf" ]
        edge [ source 0 target 2 ] edge [ source 1 target 2 ] ]"""
    nodes = written(tmp_path / "n.csv", "Name,Cores,Status\ns1,8,Active\ns2,64,Failed\n")
    graph = vp.read_topology(written(tmp_path / "g.gml", gml), nodes=nodes)
    assert graph.vs["name"] == ["s1", "leaf"] and graph.vs["original_id"] == ["1", "2"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Status", "wobbly"),
        ("Status", "Active, to be decommissioned"),
        ("Purpose", "data + mgmt"),
        ("Decommissioned", "2031-03-01"),
        ("Purpose", "storage"),
        ("Notes", "do not use"),
        ("Warranty status", "retired"),
    ],
)
def test_a_row_in_doubt_is_kept_with_a_warning(read, caplog, heading, cell):
    assert gbps(read(f'From,To,Speed,{heading} / s1,leaf,10G / s2,leaf,10G,"{cell}"')) == PLAIN
    assert f"Check 1 row (line 3): {heading!r} is {cell!r}" in caplog.text


@pytest.mark.parametrize(
    "links",
    [
        *(
            PORTS + f"s1,{p},leaf,Eth9,1G"
            for p in ("iDRAC", "iLO 5", "BMC", "OOB", "mgmt0", "PSU1")
        ),
        PORTS + "s1,eno3,oob-sw1,1,1G / s2,eno3,oob-sw1,2,auto",
        "From,To,Speed,Network / s1,leaf,10G,prod / s2,leaf,10G / s1,leaf,1G,Out-of-band",
        "From,To,Speed,Cable type / s1,leaf,10G,DAC / s2,leaf,10G,DAC / s1,s2,230V,Power cord",
        "From,To,Speed,Mgmt / s1,leaf,10G,no / s2,leaf,10G / s1,leaf,1G,yes / s2-ilo,leaf,1G",
        # The same cable again.
        "Cable ID,From,To,Speed / C1,s1,leaf,10G / C1,s1,leaf,10G / C2,s2,leaf,10G",
        "From,To,Speed,Type / s1,leaf,10G / s1,leaf,10G,LAG / s2,leaf,10G",
        PORTS + "s1,eth0,leaf,Eth1,10G",
        PORTS + "leaf,Ethernet1,s1,eth0,10G / leaf,Ethernet2,s2,,10G",
        LINKS + "leaf,s1,10G / leaf,s2,10G",
        "Device,Port,Neighbor,Speed / s1,e0,leaf,10G / leaf,1,s1,10G / leaf,2,s2,10G",
        # Spare ports.
        PORTS + ",,leaf,Eth3,10G / spare,,leaf,Eth4,10G / leaf,Eth5,,,auto",
        "Host,Switch,Port,Speed / s1,leaf,1,10G / ,leaf,2,10G / s2,leaf,3,10G",
        "From,To,Speed,Qty / s1,leaf,10G,1 / s2,leaf,10G / s2,leaf,10G,0",
    ],
)
def test_rows_that_are_no_further_link_for_traffic(read, caplog, links):
    assert gbps(read(links)) == PLAIN
    assert "Left out" in caplog.text


@pytest.mark.parametrize(
    ("links", "speed"),
    [
        (PORTS + "s1,eth1,leaf,Eth3,10G", 20),
        (PORTS + "leaf,Eth3,s1,eth1,10G / ,Eth4,s1,eth2,10G", 30),
        ("From,Port,To,Speed / s1,SFP28,leaf,25G / s1,SFP28,leaf,25G / s2,SFP+,leaf,10G", 50),
        ("From,Port,To,Speed / s1,bond0,leaf,25G / s1,bond0,leaf,25G / s2,bond0,leaf,10G", 50),
        (PORTS + "s1,eth1,leaf,Eth3,10G / s1,bond0,leaf,Po1,20G", 20),
        ("From,Port,To,Speed,LAG / s1,a,leaf,25G,up / s1,up,leaf,25G / s2,a,leaf,10G", 25),
        ("From,To,Speed,# links / s1,leaf,100G,4.0E+00 / s2,leaf,10G,1", 400),
        ("From,To,Speed,Qty / s1,leaf,2x100G,2 / s2,leaf,10G,1", 200),
        ("From,To,Speed (Gbps) / s1,leaf,2 × 25 / s2,leaf,10", 50),
        ("From,To,Speed / s1,leaf,100G x2 / s2,leaf,10GBASE-SR", 200),
        ("From,To,Speed / s1,leaf,1000BASE-T / s2,leaf,SFP+ (10GE)", 1),
        ("From,To,Media / s1,leaf,100G-LR4 / s2,leaf,10G DAC", 100),
    ],
)
def test_speeds_add_up_over_the_cables_that_there_are(read, links, speed):
    assert gbps(read(links)) == {"leaf-s1": speed, "leaf-s2": 10}


def test_a_bundle_that_is_not_the_sum_of_the_rows_beside_it_is_kept_with_a_warning(read, caplog):
    assert gbps(read(PORTS + "s1,bond0,leaf,Po1,50G"))["leaf-s1"] == 60
    assert "(line 4): it is a bundle, beside rows that may be its members" in caplog.text


def test_a_port_with_two_cables_and_a_link_with_no_speed_get_warnings(read, caplog):
    read(PORTS.replace("Eth2,10G", "Eth1,"))
    assert "(line 3): 'leaf et1' has another cable on line 2" in caplog.text
    assert "No bandwidth, and so no queue, on 1 link, such as link 'leaf' – 's2'" in caplog.text


@pytest.mark.parametrize("nodes", [NODES, None])
@pytest.mark.parametrize(
    "links",
    [
        "Local Device,Local Intf,Neighbor,Neighbor Port,Speed / leaf,1,s1,a,10G / leaf,2,s2,a,10G",
        "Switch,Interface,Neighbour,Speed / leaf,Eth1,s1,10G / leaf,Eth2,s2,10G",
        "Host,NIC,Switch,Port,Speed / s1,eth0,leaf,1,10G / s2,eth0,leaf,2,10G",
        "From,To,Speed / s1:eth0,leaf:Eth1/1,10G / s2:eth0,leaf:Eth1/2,10G",
        "From,To,Speed / s1 (ens1f0),leaf xe-0/0/1,10G / s2 [eno1],leaf Gi1/0/2,10G",
    ],
)
def test_other_ways_to_name_the_ends(read, links, nodes):
    assert gbps(read(links, nodes)) == PLAIN


def test_names_that_only_look_like_a_device_and_its_port_stay_whole(read):
    names = read("From,To / dc1:a,dc1:b / dc1:b,New York / pop:1,dc1:a", None).names
    assert names == ["dc1:a", "dc1:b", "New York", "pop:1"]


def test_a_host_and_its_switch_in_each_row_need_no_other_table(read):
    links = "Host,Cores,Switch,Port,Speed / s1,8,leaf,1,10G / s1,8,leaf,2,10G / s2,4,leaf,3,10G"
    network = read(links + " / ,,leaf,4,10G / leaf,,spine,1,40G", None)
    assert cores(network) == {"s1": 8, "s2": 4} and gbps(network)["leaf-s1"] == 20


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("ID,Termination A,Termination B / 1,eth0,Ethernet1", "ports and no devices.*Device A"),
        ("termination_a_type,termination_a_id,termination_b_id / x,1,2", "Interface Connections"),
        ("From,Over there,Speed / s1,leaf,1G", "has no column for 'to', the device"),
        ("Von;Nach / s1;leaf", "has no column for 'from', 'to'"),
        ("From,To,Qty / s1,leaf,some", "line 2: Qty is 'some'"),
        ("From,To,Qty / s1,leaf,9999", "up to 256"),
        ("DEMANDS_TABLE / source,dest,traffic / s1,s2,5", "holds 1 table: 'DEMANDS_TABLE'"),
        (LINKS + " / Hall 2 / Source,Target / s1,s2", r"2 tables: .* 'Hall 2' \(line 6\)"),
    ],
)
def test_tables_that_are_refused(read, links, message):
    with pytest.raises(vp.InputError, match=message):
        read(links)


@pytest.mark.parametrize("order", [1, -1])
def test_of_stacked_tables_the_one_of_links_is_read(read, caplog, order):
    tables = [
        "INTERFACES_TABLE / node_object_name,remote_node_object_name,name,cost,capacity / "
        "s1,leaf,up,4,10 / leaf,s1,down1,4,10 / s2,leaf,up,4,10 / leaf,s2,down2,4,10",
        "NODES_TABLE / name,lon,lat / s1,50,0",
        "DEMANDS_TABLE / source,dest,traffic,name / s1,s2,80,one",
        "RSVP_LSP_TABLE / source,dest,name / s1,s2,lsp",
    ]
    text = "\n\n".join(tables[::order]).replace(",", "\t")
    assert gbps(read(text, bandwidth_unit="Gbps")) == PLAIN
    assert "Read only the table 'INTERFACES_TABLE'" in caplog.text


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("CPU", "2 x 32 cores", 64),
        ("Cores", "2×24", 48),
        ("Processors", "2x Xeon Gold 6338 (32C/64T)", 64),
        ("CPU", "Dual EPYC 7543 32-Core Processor", 64),
        ("# CPU,Cores per CPU,# Cores", "2,32,64", 64),
        ("Sockets,Cores per socket", "2,16", 32),
        ("Capacity (TB),Cores", "4,16", 16),
        ("Capacity (TB),vCPUs", "4,16", 16),
        ("cf_cores,tenant__name", "12,NoObject", 12),
    ],
)
def test_cores_as_inventories_state_them(read, headings, cells, expected):
    network = read(nodes=f"Host,{headings} / s1,{cells} / s2,{cells}")
    assert cores(network) == {"s1": expected, "s2": expected}


@pytest.mark.parametrize("model", ["2 x Xeon 6338", "Core i7 920", "2 x 6338"])
def test_a_processors_model_is_no_count_of_cores(read, caplog, model):
    assert cores(read(nodes=f"Host,CPU / s1,{model} / s2,{model}"))["s1"] == 100
    assert "gives the servers' cores. Add one" in caplog.text


def test_memory_power_and_roles_as_inventories_state_them(read):
    rows = "s1,GPU node,8,16 x 32 GB,90,450 / s2,Proxmox,8,64 GB,90,300 / s3,server,8 / leaf,leaf"
    network = read(LINKS + "s3,leaf,1G", f"Name,Role,Cores,RAM,Idle (W),Max (W) / {rows}")
    assert network.resources["ram"].tolist() == [512e9, 64e9, 0]
    assert network.active_power[:2].tolist() == [450, 300]
    assert read(nodes="Host,# Cores,# Memory / s1,8,1024 / s2,8,512").resources["ram"][0] == 2**30


def test_a_sheet_of_hosts_that_names_their_switches_is_not_the_sheet_of_links(tmp_path):
    hosts = [["Host", "Cores", "Switch"], ["s1", 8, "leaf"], ["s2", 4, "leaf"]]
    links = [["From", "To"], ["s1", "leaf"], ["s2", "leaf"], ["s1", "s2"]]
    graph = vp.read_topology(workbook(tmp_path / "b.xlsx", One=hosts, Two=links))
    assert graph.ecount() == 3 and sum(graph.vs["capacity"]) == 12


def test_cables_through_panels_and_circuits_join_their_ends(read, caplog):
    links = """
        side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,bw,delay
        s1,dcim.interface,eth0,x,dcim.frontport,Front 1,25G,1us
        y,dcim.rearport,01,x,dcim.rearport,Rear 1,10G,2us
        leaf,dcim.interface,Et1,y,dcim.frontport,01,,4us
        leaf,dcim.interface,Et2,y,dcim.frontport,02,,
        ,circuits.circuittermination,W-7: Termination A,s2,dcim.interface,eth0,10G,
        leaf,dcim.interface,Et3,,circuits.circuittermination,W-7: Termination Z,,1ms"""
    network = read(links)
    assert gbps(network) == PLAIN and network.delay == pytest.approx([7e-6, 1e-3])
    assert "(line 6): no cable leads on from 'y 02' to a device" in caplog.text
    caplog.clear()
    assert gbps(read(links, keep_rows="all")) == PLAIN and "no cable leads on" in caplog.text


def test_unnamed_panels_of_one_model_stay_apart(read):
    nodes = "Name,Role,Cores,Manufacturer,Type / s1,server,8 / s2,server,8 / leaf,switch"
    nodes += " / ,Patch Panel,,Acme,LC" * 2 + " / ,PDU,,Acme,Strip"
    links = "Device A,Termination A,Device B,Termination B,Speed / s1,a,Acme Strip (7),1"
    for n in (1, 2):
        links += f" / s{n},eth0,Acme LC ({n}),1,10G / Acme LC ({n}),1,leaf,Et{n},10G"
    assert gbps(read(links, nodes)) == PLAIN


def test_a_struck_out_node_takes_its_links_with_it(tmp_path):
    def strike(book):
        book["nodes"]["B3"].font = book["nodes"]["A3"].font = Font(strike=True)

    nodes = [["Cores", "Name"], [8, "s1"], [64, "s2"]]
    links = [["From", "To"], ["s1", "leaf"], ["s2", "leaf"]]
    graph = vp.read_topology(workbook(tmp_path / "b.xlsx", strike, links=links, nodes=nodes))
    assert graph.vs["name"] == ["s1", "leaf"]


def netbox_hall(folder):
    """As NetBox's All Data exports it, which does not tell the types of a cable's ends."""
    devices = [
        *(f"srv{n},Active,{'AABB'[n - 1]},Server,Dell,R650,{n},,16" for n in range(1, 5)),
        "srv5,Offline,B,Server,Dell,R650,5,,128",
        "leaf-a,Active,A,ToR Switch,Arista,7050,6,T-6,",
        "leaf-b,Active,B,ToR Switch,Arista,7050,7,,",
        "spine,Active,C,Core Switch,Arista,7280,8,,",
        "strip,Active,A,PDU,APC,AP8853,9,,",
        "og,Active,A,Console Server,Opengear,CM7116,10,,",
        "cat,Active,A,Management Switch,Cisco,C9200,11,,",
        "B-top,Active,B,Patch Panel,Acme,LC24,12,,",
        ",Active,C,Patch Panel,Acme,LC24,13,,",
    ]
    cables = [
        *(f"eth0,Et{n},Connected,DAC,srv{n},leaf-a (T-6)" for n in (1, 2)),
        "eth0,Et5,Connected,DAC,srv5,leaf-b",
        '"eth0,eth0",Et3,Connected,DAC,"srv3,srv4",leaf-b',
        "Et49,Et1,Connected,SMF,leaf-a (T-6),spine",
        "Et50,Et50,Planned,SMF,leaf-a (T-6),leaf-b",
        "Et49,Port 1,Connected,SMF,leaf-b,B-top",
        "Port 1,Port 1,Connected,SMF,B-top,Acme LC24 (13)",
        "Port 1,Et2,Connected,SMF,Acme LC24 (13),spine",
        "IP-1: Termination A,Et9,Connected,SMF,,spine",
        *(f"A,{n},Connected,,srv{n},strip" for n in range(1, 5)),
        *(f"eno1,Gi{n},Connected,CAT6,srv{n},cat" for n in range(1, 5)),
        "Feed A,Input,Connected,Power,,strip",
        "RS232,1,Connected,CAT6,leaf-b,og",
        "RS232,2,Connected,CAT6,spine,og",
    ]
    header = "ID,Label,Termination A,Termination B,Status,Type,Device A,Device B,Site A,Site B"
    rows = [f"{n},,{cable},Hall,Hall" for n, cable in enumerate(cables)]
    names = "Name,Status,Rack,Role,Manufacturer,Type,ID,Asset tag,Cores"
    return (
        written(folder / "netbox_cables.csv", "\r\n".join([header, *rows])),
        written(folder / "netbox_devices.csv", "\r\n".join([names, *devices])),
    )


def test_a_hall_from_netboxs_two_exports_has_its_servers_links_and_failures(tmp_path):
    cables, devices = netbox_hall(tmp_path)
    graph = vp.read_topology(cables, nodes=devices)
    assert {"-".join(sorted(graph.vs[link.tuple]["name"])) for link in graph.es} == {
        *("leaf-a-srv1", "leaf-a-srv2", "leaf-b-srv3", "leaf-b-srv4"),
        *("leaf-a-spine", "leaf-b-spine"),
    }
    assert graph.vs.select(role="server")["name"] == ["srv1", "srv2", "srv3", "srv4"]

    services = "service,arrival_rate,ingress,min_instances,spread,vnf,size,service_rate\n"
    services = written(tmp_path / "s.csv", services + "web,1 Gbps,spine,2,rack,fw,8,5 Gbps\n")
    run = tmp_path / "run"
    options = ("--nodes", devices, "--link-speed", "25G", "--evaluations", 100, "--seed", 1)
    vnfpp("solve", cables, services, *options, "--out", run)
    failures = vnfpp_json("failures", run, "--workers", 1)["failures"]
    assert len(failures) == 4 + 3 + 6
    assert [each["name"] for each in failures if each["services_down"]] == ["spine"]


def test_what_may_be_wrong_is_told_last_and_the_defaults_are_left_to_inspect(tmp_path):
    cables, devices = netbox_hall(tmp_path)
    arguments = (cables, "--nodes", devices, "--link-speed", "25G")
    told = vnfpp("routes", *arguments, "--node", "spine").stderr.splitlines()
    assert told[0].startswith("Note: vnfpp inspect lists the defaults")
    headings = [line for line in told[1:] if not line.startswith("  ")]
    assert headings == [f"Warning: {devices}:", f"Warning: {cables}:"]
    shown = vnfpp("inspect", *arguments)
    notes, warnings = shown.stdout.split("Warnings:")
    assert "Assumed bandwidth" in notes and "Left out" not in notes and not shown.stderr
    assert len(warnings.split("\n  ")) - 1 == len(told) - 3
    assert len(vnfpp_json("inspect", *arguments)["warnings"]) == len(told) - 3
