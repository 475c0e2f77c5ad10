"""Workbooks, as people make them and as we write them."""

import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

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


def test_a_number_shown_in_thousands_does_not_take_the_unit_that_it_shows(path):
    def change(book):
        book["links"]["C2"].number_format = '0.0, "Gbps"'

    links = [["From", "To", "Speed (Mbps)"], ["n1", "tor", 2500], ["n2", "tor", 100]]
    network = network_in(workbook(path, change, links=links, nodes=NODES))
    assert network.bandwidth.tolist() == [2.5e9, 1e8]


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
        with pytest.raises(
            vp.InputError, match=r"sheet 'Hosts', cell C3 .*no stored .*recalculate"
        ):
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


def striking(**cells):
    def change(book):
        for title, ranges in cells.items():
            for cell in (c for each in ranges.split() for row in book[title][each] for c in row):
                cell.font = Font(strike=True)

    return change


def test_struck_out_rows_are_left_out_and_hidden_ones_read_with_a_warning(path, caplog):
    def change(book):
        striking(links="A4:C4 C2:C2", nodes="A5:A5", services="C3:E3")(book)
        book["links"].row_dimensions[3].hidden = True
        book["nodes"].column_dimensions["C"].hidden = True
        book["nodes"]["C2"] = CellRichText(TextBlock(InlineFont(strike=True), "64"), " 8")

    links = [
        [*LINKS[0], "Remark"],
        *LINKS[1:],
        ["n2", "tor", 100, "pulled in May"],
        ["n3", "tor", 1],
    ]
    services = [*SERVICES, [None, None, "old", 2, 5], [None, None, "nat", 1, 3]]
    workbook(path, change, links=links, nodes=[*NODES, ["n3", "server", 64]], services=services)
    network = network_in(path)
    assert network.capacity.tolist() == [8, 16] and network.bandwidth.tolist() == [10e9, 1.125e9]
    assert [vnf.name for vnf in vp.read_services(path)[0].vnfs] == ["fw", "nat"]
    warned = "\n".join(each.getMessage() for each in caplog.records if each.levelname == "WARNING")
    for expected in (
        "'links': Left out 1 struck-out row: 4.",
        "'links': Read 1 cell as if not struck out: C2.",
        "'links': Read 1 hidden row: 3.",
        "'nodes': Left out 1 struck-out row: 5.",
        "'nodes': Left out struck-out words in 1 row: 2.",
        "'nodes': Read 1 hidden column: C.",
        "'services': Left out 1 struck-out row: 3.",
    ):
        assert expected in warned


def test_a_chain_whose_first_row_is_struck_out_does_not_join_the_chain_above(path):
    rows = [*SERVICES, ["vpn", 2, "old", 1, 5], [None, None, "nat", 1, 3]]
    _, vpn = vp.read_services(workbook(path, striking(s="C3:E3"), s=rows))
    assert vpn == vp.Service("vpn", 2, [vp.VNF("nat", 1, 3)])
    with pytest.raises(vp.InputError, match="cell A4 continues the struck-out row 3"):
        vp.read_services(workbook(path, striking(s="A3:E3"), s=rows))


def test_a_merged_cell_outlives_its_struck_out_first_row(path):
    def change(book):
        book["links"].merge_cells("C2:C4")
        striking(links="A2:B2")(book)

    links = [LINKS[0], ["n1", "tor", 25], ["n1", "tor"], ["n2", "tor"]]
    network = network_in(workbook(path, change, links=links, nodes=NODES))
    assert network.bandwidth.tolist() == [25e9, 25e9]


def test_shared_texts_have_escapes_runs_and_readings(path):
    texts = [
        "<t>Speed_x000D_\n(Gbps)</t>",
        "<r><t>n</t></r><r><rPr><b/></rPr><t>_xD83D__xDE00_</t></r><rPh><t>x</t></rPh>",
        "<t>_x005F_x0041_</t>",
    ]
    workbook(path, links=[["From", "To", "@0"], ["@1", "@2", 10]])
    for number in range(3):
        inline = f't="inlineStr"><is><t>@{number}</t></is>'
        rewritten(path, inline.encode(), f't="s"><v>{number}</v>'.encode())
    related = b'<Relationship Type="a/sharedStrings" Target="texts.xml" Id="t"/></Relationships>'
    rewritten(path, b"</Relationships>", related, "xl/_rels/workbook.xml.rels")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/texts.xml", f"<sst><si>{'</si><si>'.join(texts)}</si></sst>")
    network = network_in(path)
    assert sorted(network.names) == ["_x0041_", "n\U0001f600"]
    assert network.bandwidth.tolist() == [10e9]


def test_a_strict_workbook_is_read(path):
    workbook(path, links=LINKS)
    usual, strict = b"schemas.openxmlformats.org/", b"purl.oclc.org/ooxml/"
    for part in ("workbook.xml", "styles.xml", "worksheets/sheet1.xml"):
        rewritten(path, usual + b"spreadsheetml/2006", strict + b"spreadsheetml", f"xl/{part}")
    for part in ("workbook.xml", "_rels/workbook.xml.rels"):
        rewritten(path, usual + b"officeDocument/2006", strict + b"officeDocument", f"xl/{part}")
    assert network_in(path).bandwidth.tolist() == [10e9, 1.125e9]


def test_an_error_in_an_unused_column_is_only_warned_of(path, caplog):
    further = [["Owner", "Cost", "Bought", "Leased"], ["#REF!", "#N/A", date(2024, 5, 1), True]]
    nodes = [row + more for row, more in zip(NODES, [*further, [], []], strict=True)]
    first = vp.read_topology(workbook(path, links=LINKS, nodes=nodes)).vs.find("n1")
    assert (first["capacity"], first["Bought"], first["Leased"]) == (8, "2024-05-01", "true")
    assert "Read 2 cells with no value as empty: cell D2 holds the error #REF!" in caplog.text


def test_far_cells_count_only_if_they_hold_something(path, monkeypatch):
    def far_cells(value):
        def change(book):
            for number in range(1, 100):
                book["s"].cell(number, 2**14, value).font = Font(bold=True)

        return workbook(path, change, s=SERVICES)

    monkeypatch.setattr(limits, "MAX_VALUES", 20_000)
    assert len(vp.read_services(far_cells(None))) == 1
    with pytest.raises(vp.InputError, match="sheet 's' has more than the limit of 20,000 cells"):
        vp.read_services(far_cells("x"))


def test_a_flood_of_styles_is_refused(path):
    flood = b"<xf/>" * limits.MAX_STYLE_ELEMENTS + b"</cellXfs>"
    rewritten(workbook(path, s=SERVICES), b"</cellXfs>", flood, "xl/styles.xml")
    with pytest.raises(vp.InputError, match=r"styles\.xml.* the limit of 1,000,000 XML elements"):
        vp.read_services(path)
