"""Workbooks, as people make them and as we write them."""

import openpyxl
import pytest

import vnfpp_igraph as vp
from commands import DATA, vnfpp
from inventories import rewritten, workbook
from vnfpp_igraph import limits
from vnfpp_igraph.problem.problem import Problem

LINKS = [["From", "To", "Speed (Gbps)"], ["n1", "tor", 10], ["n2", "tor", 1.125]]
NODES = [["Host", "Role", "Cores"], ["n1", "server", 8], ["n2", "server", "16"], ["tor", "switch"]]
SERVICES = [["service", "arrival_rate", "vnf", "size", "service_rate"], ["web", 1, "fw", 4, 2]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def network_in(path, **options):
    return Problem.of(
        vp.read_topology(path, **options), [vp.Service("s", 1, [vp.VNF("f", 1, 2)])]
    ).network


def test_sheets_are_found_by_their_headers_among_notes(path):
    notes = [["Ask the owner", "before any change"], ["Name", "Phone"]]
    workbook(path, Readme=notes, Blatt1=SERVICES, Blatt2=NODES, Blatt3=LINKS, Empty=[])
    network = network_in(path)
    assert network.capacity.tolist() == [8, 16] and network.bandwidth.tolist() == [10e9, 1.125e9]
    assert vp.read_services(path) == [vp.Service("web", 1, [vp.VNF("fw", 4, 2)])]
    assert network_in(path, nodes=path).capacity.tolist() == [8, 16]


def test_merged_cells_percentages_and_numbers_as_text(path):
    def change(book):
        sheet = book.active
        for cells in ("A1:H1", "A2:A3", "A4:H4", "A5:A6", "B5:B6", "F5:G5", "E5:E6"):
            sheet.merge_cells(cells)
        sheet["H5"].number_format = "0.00%"
        sheet["E5"].number_format = '0.0 "Gbps"'
        sheet["F5"].number_format = "000"

    rows = [
        ["Services of hall 3"],
        ["Service", "Traffic", "VNF", "Size", "Service rate", "Ingress", "Egress", "Max loss (%)"],
        [None, "Mpps"],
        ["Gold customers"],
        ["web", 1.234, "fw", "2,5", 9.5, 7, None, 0.001],
        [None, None, "nat", " 4 "],
        ["Total", None, None, "=SUM(D5:D6)"],
    ]
    chain = [vp.VNF("fw", 2.5, "9.5 Gbps"), vp.VNF("nat", 4, "9.5 Gbps")]
    assert vp.read_services(workbook(path, change, Plan=rows)) == [
        vp.Service("web", "1.234 Mpps", chain, ingress="007", egress="007", max_loss=0.001)
    ]


def test_headings_merged_over_their_parts(path):
    def change(book):
        for cells in ("A1:B1", "C1:D1", "E1:E2", "C3:C4"):
            book["links"].merge_cells(cells)

    links = [
        ["A end", None, "Z end", None, "Speed"],
        ["Port", "Device", "Device", "Port"],
        ["eth0", "n1", "tor", "1/1", "10G"],
        ["eth0", "n2", None, "1/2", "25G"],
    ]
    network = network_in(workbook(path, change, links=links, nodes=NODES))
    assert network.names == ["n1", "n2", "tor"] and network.bandwidth.tolist() == [10e9, 25e9]


def test_a_formula_gives_its_stored_value_and_must_have_one(path):
    def with_value(stored):
        workbook(path, Hosts=[*NODES[:2], ["n2", "server", "=2*C2"], NODES[3]], Cables=LINKS)
        return rewritten(path, b"<v />", stored) if stored else path

    assert network_in(with_value(b"<v>16</v>")).capacity.tolist() == [8, 16]
    for stored in (None, b"<v>0</v>"):
        with pytest.raises(vp.InputError, match=r"sheet 'Hosts', cell C3 .*no stored value. Open"):
            vp.read_topology(with_value(stored))


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"links": [*LINKS, ["n3", "tor"]]}, r"sheet 'links', cell A4: .*'n3'.*sheet 'nodes'"),
        ({"links": [*LINKS, ["n1", "ToR"]]}, r"cell B4: .*Did you mean 'tor' \(cell A4\)"),
        ({"nodes": [*NODES, ["n1", "server", 9]]}, r"'nodes', cell C5: .*'8' on cell C2"),
        ({"nodes": [*NODES, ["n3", "server", "#REF!"]]}, r"cell C5 holds the error #REF!"),
        ({"links": [*LINKS, ["n1", "tor", 1, "x"]]}, r"row 4: 'x' is in column D"),
        ({"links": [], "One": LINKS, "Two": LINKS}, r"'One', 'Two'.*Call the one to use 'links'"),
        ({"links": []}, r"no sheet of links.*from, to"),
        ({"services": [*SERVICES, ["b", 1, "f", "big", 2]]}, r"'services', cell D3: .*'big'"),
    ],
)
def test_faults_name_the_sheet_and_the_cell(path, sheets, message):
    workbook(path, **{"links": LINKS, "nodes": NODES, "services": SERVICES} | sheets)
    with pytest.raises(vp.InputError, match=message):
        vp.read_topology(path), vp.read_services(path)


def test_what_is_no_sound_workbook_is_refused(path, monkeypatch):
    def refuses(message):
        with pytest.raises(vp.InputError, match=message):
            vp.read_services(path)

    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    refuses(r"old \.xls workbook.*save it as plain \.xlsx")
    path.write_bytes(workbook(path, s=SERVICES).read_bytes()[:-40])
    refuses("damaged workbook")
    rewritten(workbook(path, s=SERVICES), b"</sheetData>", b"")
    refuses("damaged workbook")
    rewritten(
        workbook(path, s=SERVICES), b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'
    )
    refuses("document type")
    rewritten(workbook(path, s=SERVICES), b"<sheetData>", b"<sheetData>" + b" " * 2**20)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    refuses("unpacked, is larger than the limit")


def test_what_we_write_reads_back_and_holds_no_formula(path, tmp_path):
    names = ["=1+1", "#web", " padded ", "007", "'=x", "@a", "#N/A", "1.234"]
    services = [
        vp.Service(name, 1 / 3, [vp.VNF(name, "500m", "2 Mpps", image="a/b:1")], ingress="none")
        for name in names
    ]
    placement = vp.Placement([vp.Instance(name, [name]) for name in names])
    vp.write_services(services, path)
    vp.write_placement(placement, other := tmp_path / "placement.xlsx", services)
    assert vp.read_services(path) == services and vp.read_placement(other, services) == placement
    for sheet in (openpyxl.load_workbook(each).active for each in (path, other)):
        assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [
            (n, "s") for n in names
        ]


def test_the_starter_workbook_holds_the_example_and_is_kept(path):
    vnfpp("generate", "workbook", "-o", path)
    hall = DATA / "hall"
    assert vp.read_services(path) == vp.read_services(hall / "services.csv")
    ours, theirs = (
        vp.read_topology(path),
        vp.read_topology(hall / "links.csv", nodes=hall / "nodes.csv"),
    )
    assert [v.attributes() for v in ours.vs] == [v.attributes() for v in theirs.vs]
    assert [(e.tuple, e.attributes()) for e in ours.es] == [
        (e.tuple, e.attributes()) for e in theirs.es
    ]
    for command in (["workbook"], ["services", "fat-tree:4"]):
        assert "holds a workbook" in vnfpp("generate", *command, "-o", path, status=2).stderr
    for _ in range(2):
        vnfpp("generate", "services", "fat-tree:4", "-o", path.with_name("drawn.xlsx"))


def test_a_log_of_changes_is_not_taken_for_links(path):
    workbook(path, **{"Change log": [["From", "To"], ["v1", "v2"]], "Hosts": [["Name", "Cores"]]})
    with pytest.raises(vp.InputError, match="has no sheet of links"):
        vp.read_topology(path)
