"""Tables of links as topologies, and tables of nodes beside any topology."""

import pytest

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from inventories import written
from vnfpp_igraph.problem.problem import Problem

LINKS = "From,To,Speed,Delay (µs)\nn1,tor,10G,5\nn1,tor,10G,5\nn2,tor,25G,5\n"
NODES = (
    "Hostname,Role,Cores,Memory,Rack\nn1,server,8,32 GB,A\nn2,server,16,64 GB,B\ntor,switch,-,-,A\n"
)
HOSTS = "Host,vCPUs\nn1,8\nn2,16\n"
PLAIN = [vp.Service("s", 1, [vp.VNF("f", 1, 2)])]


@pytest.fixture
def read(tmp_path):
    def read(links=LINKS, nodes=NODES, **options):
        nodes = nodes and written(tmp_path / "nodes.csv", nodes)
        return vp.read_topology(written(tmp_path / "links.csv", links), nodes=nodes, **options)

    return read


def network_of(graph):
    return Problem.of(graph, PLAIN).network


def test_a_cabling_sheet_and_its_hosts_give_a_problem_with_units(read):
    graph = read()
    problem = Problem.of(graph, PLAIN)
    network = problem.network
    assert problem.has_units and network.names == ["n1", "n2", "tor"]
    assert network.capacity.tolist() == [8, 16]
    assert network.resources["ram"].tolist() == [32e9, 64e9]
    assert network.bandwidth.tolist() == [20e9, 25e9]
    assert network.delay.tolist() == [5e-6, 5e-6]
    assert dict(zip(graph.vs["name"], graph.vs["rack"], strict=True))["n2"] == "B"


@pytest.mark.parametrize(
    "text",
    [
        "Source,Target,Bandwidth (Mbps),Latency\nn1,tor,2500,1.5 ms\nn2,tor,1000,2ms\n",
        "Hall 3\n\nA end;Port;Z end;Port;Speed [Gbps];Delay (ms)\nn1;1,2;tor;3;2,5;1,5\n"
        "n2;1;tor;4;1;2\nTotal;;;;3,5;\n",
        "Device A\tDevice B\tspeed_gbps\tdelay_us\nn1\ttor\t2.5\t1500\nn2\ttor\t1\t2000\n",
        "from,to,speed,delay\n,,Gbps,ms\nn1,tor,2.5,1.5\n# spare\nn2,tor,1,2\n",
        "Z-End Device,A-End Device,Speed,Delay\nn1,tor,2500M,1.5ms\nn2,,1G,2ms\n",
    ],
)
def test_links_as_people_write_them(read, text):
    network = network_of(read(text))
    assert sorted(network.names) == ["n1", "n2", "tor"]
    assert network.bandwidth.tolist() == [2.5e9, 1e9]
    assert network.delay.tolist() == [1.5e-3, 2e-3]


def test_a_speed_alone_gives_units_and_bare_numbers_do_not(read):
    assert Problem.of(read("from,to,speed\nn1,tor,10G\nn2,tor,1G\n"), PLAIN).has_units
    bare = "from,to,delay,cost\nn1,tor,2,7\nn2,tor,3,9\n"
    problem = Problem.of(read(bare), PLAIN, route_by="cost")
    assert not problem.has_units and problem.network.weight.tolist() == [7, 9]
    assert network_of(read(bare, delay_unit="ms")).delay.tolist() == [2e-3, 3e-3]


def test_a_list_of_servers_alone_leaves_the_rest_as_switches(read):
    for hosts, capacity in ((HOSTS, [8, 16]), ("name,site\nn1,x\nn2,y\n", [100, 100])):
        graph = read(nodes=hosts)
        assert network_of(graph).capacity.tolist() == capacity
        assert any("for switches: 'tor', first at line 2" in note for note in graph["notes"])


def test_totals_and_exact_repeats_are_not_hosts(read):
    notes = read(nodes=HOSTS + "Total,24\n")["notes"]
    assert "nodes.csv: Skipped the row of totals on line 4." in notes
    assert network_of(read(nodes=HOSTS + "n1,8.0\n")).capacity.tolist() == [8, 16]


def test_a_cable_listed_from_both_ends_gets_a_warning(read):
    notes = read(LINKS + "tor,n2,25G,5\n")["notes"]
    assert any("is on line 4, and the other way round on line 5" in note for note in notes)


@pytest.mark.parametrize(
    ("links", "nodes", "message"),
    [
        (LINKS + "n3,tor,1G,5\n", NODES, r"links.csv, line 5: .*'n3'.*nodes.csv.*Add a row"),
        (LINKS + "n3,tor,1G,5\n", HOSTS, r"links.csv, line 5: .*'n3'.*as a server does"),
        (LINKS + "N-01,tor,1G,5\n", HOSTS, r"line 5: .*Did you mean 'n1' \(line 2\)"),
        (LINKS + "wroker,tor,1G,5\n", HOSTS + "worker,4\n", r"Did you mean 'worker' \(line 4\)"),
        (
            LINKS,
            HOSTS + "n1,12\n",
            r"nodes.csv, line 4: 'n1' has vCPUs '12' here, but '8' on line 2",
        ),
        (LINKS + "n2,,1G,5\n", NODES, r"line 5: the link has no node in 'to'"),
        (LINKS + "n2,tor,fast,5\n", NODES, r"line 5: speed is 'fast'"),
        (LINKS, NODES.replace("16", "many"), r"nodes.csv, line 3: cores is 'many'"),
        (LINKS.replace("Speed", "Sped"), NODES, r"'Sped'. Did you mean 'speed'"),
        (LINKS.replace("µs", "km"), NODES, r"line 1: the unit of delay"),
        (NODES, None, r"table of nodes goes beside it"),
        (LINKS, "NAME  STATUS\nn1  Ready\n", r"no list of nodes.*kubectl get nodes -o json"),
    ],
)
def test_faults_name_their_place_and_remedy(read, links, nodes, message):
    with pytest.raises(vp.InputError, match=message):
        read(links, nodes)


def test_nodes_replace_a_topologys_own_values_under_any_name(tmp_path):
    first, second = vp.fat_tree(4).vs.select(role="server")["name"][:2]
    nodes = f"name,vcpus,idle power (W),labels\n{first},8,90,gpu\n{second},,,ssd\n"
    graph = vp.read_topology("fat-tree:4", nodes=written(tmp_path / "n.csv", nodes))
    network = network_of(graph)
    assert network.capacity[:3].tolist() == [8, 100, 100] and network.idle_power[0] == 90
    assert network.labels["ssd"].nonzero()[0].tolist() == [1]

    gml = """graph [ node [ id 0 label "a" type "server" cpus 4 mem "8 GB" labels "ssd" ]
        node [ id 1 label "b" type "server" cpus 6 mem "9 GB" ]
        node [ id 2 label "c" type "switch" ]
        edge [ source 0 target 2 ] edge [ source 1 target 2 ] ]"""
    nodes = written(tmp_path / "n.csv", "name,role,cores,memory,labels\na,server,2,1 GB,gpu\n")
    network = network_of(vp.read_topology(written(tmp_path / "g.gml", gml), nodes=nodes))
    assert network.capacity.tolist() == [2, 6] and network.resources["ram"].tolist() == [1e9, 9e9]
    assert set(network.labels) == {"gpu", "ssd"}
    with pytest.raises(vp.InputError, match=r"n.csv, line 2: .*no node 'A'. Did you mean 'a'"):
        vp.read_topology(tmp_path / "g.gml", nodes=written(nodes, "name,cores\nA,2\nb,3\n"))


def test_commands_take_nodes_and_never_overwrite_them(tmp_path):
    links, nodes = written(tmp_path / "l.csv", LINKS), written(tmp_path / "n.csv", NODES)
    shown = vnfpp_json("inspect", links, "--nodes", nodes)
    assert [shown[key] for key in ("servers", "switches", "links", "capacity")] == [2, 1, 2, 24]
    cabling = written(tmp_path / "c.csv", "Hall\nA end;Z end\nn1;tor\n")
    for path in (nodes, cabling):
        before = path.read_bytes()
        vnfpp("generate", "services", "fat-tree:4", "-o", path, status=2)
        assert path.read_bytes() == before


def test_parallel_cables_whose_speeds_add_up_are_no_cause_for_a_warning(read, caplog):
    caplog.set_level("WARNING", "vnfpp_igraph")
    assert any("Parallel" in note for note in read()["notes"])
    assert "Parallel" not in caplog.text
    read("from,to\nn1,tor\nn1,tor\nn2,tor\n")
    assert "Parallel links count as one" in caplog.text


@pytest.mark.parametrize("end", ["Note: all are OM4\n", "\nAsk the site team first\nor us\n"])
def test_notes_under_a_table_are_skipped(read, caplog, end):
    graph = read(LINKS + end, NODES + end)
    assert graph.vs["name"] == ["n1", "tor", "n2"]
    assert any(note.startswith("nodes.csv: Skipped the notes") for note in graph["notes"])
    assert caplog.text.count("Skipped the notes under the table") == 2


def test_a_last_row_with_only_a_name_is_no_note(read):
    with pytest.raises(vp.InputError, match="line 6: the link has no node in 'to'"):
        read(LINKS + "\nn3\n")


@pytest.mark.parametrize(
    "nodes", ["Host,Cores\nn1,8\nn2,\n", "Host,Role,Cores\nn1,server,8\nn2,server,\ntor,switch,\n"]
)
def test_a_server_with_no_cores_gets_no_default_beside_others(read, nodes):
    with pytest.raises(vp.InputError, match=r"nodes.csv, line 3: 'n2' has no cores"):
        read(nodes=nodes)


def test_the_capacity_option_fills_in_for_a_server(read):
    graph = read(nodes=NODES.replace("16", ""), capacity=4)
    assert network_of(graph).capacity.tolist() == [8, 4]


@pytest.mark.parametrize("nodes", [None, HOSTS])
@pytest.mark.parametrize("other", ["TÖR-01", "to\u0308r-1"])
def test_a_switch_that_is_spelt_two_ways_gets_a_warning(read, caplog, nodes, other):
    read(f"from,to\nn1,tör-1\nn2,tör-1\nn2,{other}\n", nodes)
    assert f"'tör-1' (line 2) and {other!r} (line 4) as two nodes" in caplog.text


def test_a_column_of_gpus_is_a_resource_if_it_counts_them(read):
    counted = network_of(read(nodes="Host,Cores,GPUs\nn1,8,2\nn2,8,\n"))
    assert counted.resources["gpu"].tolist() == [2, 0]
    assert not network_of(read(nodes="Host,Cores,GPU\nn1,8,A100\nn2,8,\n")).resources


@pytest.mark.parametrize(
    ("column", "first", "option", "remedy", "read_as"),
    [
        ("speed", "10G", {"bandwidth_unit": "Gbps"}, "--bandwidth-unit", ("bandwidth", 25e9)),
        ("delay", "2 ms", {"delay_unit": "us"}, "--delay-unit", ("delay", 25e-6)),
        ("delay", "2 ms", {"delay_scale": 1e-6}, "--delay-unit", ("delay", 25e-6)),
    ],
)
def test_a_bare_number_among_units_is_refused_by_its_cell(
    read, column, first, option, remedy, read_as
):
    links = f"from,to,{column}\nn1,tor,{first}\nn1,n2,0\nn2,tor,25\n"
    with pytest.raises(vp.InputError, match=f"links.csv, line 4: {column} is 25 with .*{remedy}"):
        read(links)
    attribute, value = read_as
    assert getattr(network_of(read(links, **option)), attribute)[-1] == pytest.approx(value)


def test_bare_memory_among_bytes_is_refused_by_its_cell(read):
    with pytest.raises(vp.InputError, match=r"nodes\.csv, line 3: memory is 64 with no unit"):
        read(nodes=NODES.replace("64 GB", "64"))
