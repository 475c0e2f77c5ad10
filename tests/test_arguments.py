"""A run folder or a workbook stands for the files that it holds."""

import pytest

from commands import DATA, vnfpp, vnfpp_json

QUICKLY = ("--population", 8, "--evaluations", 8, "--seed", 1)


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hall")
    book, run, placement = folder / "hall.xlsx", folder / "run", folder / "placement.csv"
    vnfpp("generate", "workbook", "-o", book)
    vnfpp("solve", book, *QUICKLY, "--out", run)
    vnfpp("export", run, "-o", placement)
    return book, run, placement


@pytest.mark.parametrize(
    "command",
    [
        ("evaluate",),
        ("simulate", "--packets", 2000, "--seed", 1),
        ("failures", "--of", "zone", "--workers", 1),
    ],
    ids=lambda command: command[0],
)
def test_short_forms_give_what_the_three_files_do(hall, command):
    book, run, placement = hall
    expected = vnfpp_json(*command, book, book, placement)
    for files in [(run,), (book, placement), (book, run, run)]:
        assert vnfpp_json(*command, *files) == expected


def test_a_run_is_drained_and_planned_without_its_files(hall, tmp_path):
    book, run, placement = hall
    server = placement.read_text().split()[1].split(",")[3]
    said = vnfpp(
        "solve", run, "--from", run, "--drain", server, *QUICKLY, "--out", tmp_path / "new"
    )
    assert "Took its services" in said.stderr
    assert "besides the VNFs that leave drained servers" in said.stdout
    plan = vnfpp("plan", run, run, tmp_path / "new").stdout
    assert plan == vnfpp("plan", book, book, placement, tmp_path / "new").stdout
    assert "besides the VNFs that leave drained servers" in plan


def test_a_runs_services_keep_the_unit_of_their_bare_limits(tmp_path):
    services = tmp_path / "services.csv"
    services.write_text(
        "service,arrival_rate,vnf,size,service_rate,max_latency\na,1 Mpps,f,4,3 Mpps,2"
    )
    run = tmp_path / "run"
    found = vnfpp_json(
        "solve", "fat-tree:4", services, "--delay-unit", "ms", *QUICKLY, "--out", run
    )
    assert vnfpp_json("evaluate", run)["latency"] == pytest.approx(found["knee"]["latency"])


def test_too_few_or_too_many_files_are_refused(hall):
    book, run, placement = hall
    for arguments in [
        ("evaluate", book),
        ("evaluate", "fat-tree:4", DATA / "services.csv"),
        ("evaluate", book, book, placement, placement),
        ("plan", run, run),
    ]:
        assert "Give TOPOLOGY SERVICES" in vnfpp(*arguments, status=2).stderr


def test_a_mistyped_run_or_workbook_is_named(hall):
    _, _, placement = hall
    for arguments in [("desing",), ("hal.xlsx", placement)]:
        assert f"{arguments[0]}: no such file" in vnfpp("evaluate", *arguments, status=2).stderr
