"""Pools and weights in files of services, in placements and in stored runs."""

import io
import json
from dataclasses import replace

import pytest

import vnfpp_igraph as vp
from commands import vnfpp
from vnfpp_igraph.runs.run_arrays import load_placement, save_placement

CHAIN = [
    vp.VNF("fw", 10, 50, pool="1", max_load=0.8),
    vp.VNF("dpi", 10, 20, pool=True),
    vp.VNF("nat", 10, 50, pool=False),
    vp.VNF("lb", 10, 50, pool="none"),
]
SERVICES = [vp.Service("web", 10, CHAIN)]
WEIGHTED = vp.Placement([vp.Instance("web", ["s0"] * 4, 2.5), vp.Instance("web", ["s1"] * 4)])
POOLED = replace(
    WEIGHTED,
    pools=[vp.PoolCopies(pool, s, 2) for pool in ("1", "web/dpi", "none") for s in ("s0", "s1")],
)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json", "yaml"])
def test_services_come_back_as_they_were(tmp_path, suffix, caplog):
    vp.write_services(SERVICES, path := tmp_path / f"services.{suffix}")
    assert vp.read_services(path) == SERVICES
    assert not caplog.messages


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("placement", [WEIGHTED, POOLED], ids=["weighted", "pooled"])
def test_placements_come_back_as_they_were(tmp_path, suffix, placement, caplog):
    vp.write_placement(placement, path := tmp_path / f"placement.{suffix}", SERVICES)
    assert vp.read_placement(path, SERVICES) == vp.read_placement(path) == placement
    assert not caplog.messages


def test_only_files_that_need_it_are_marked_for_earlier_releases_to_refuse(tmp_path):
    def marks(services, placement):
        for suffix in ("json", "csv"):
            vp.write_services(services, tmp_path / f"s.{suffix}")
            vp.write_placement(placement, tmp_path / f"p.{suffix}", services)
        versions = [
            json.loads((tmp_path / f"{n}.json").read_text())["format_version"] for n in "sp"
        ]
        headers = [(tmp_path / f"{n}.csv").read_text().split()[0].split(",") for n in "sp"]
        return versions, "service_rate" in headers[0], "instance" in headers[1]

    plain = [vp.Service("web", 10, [vp.VNF("fw", 1, 50)])]
    assert marks(plain, vp.Placement([vp.Instance("web", ["s0"])])) == ([1, 1], True, True)
    assert marks(SERVICES, WEIGHTED) == ([2, 2], False, False)


@pytest.mark.parametrize("placement", [vp.Placement(WEIGHTED.instances[1:]), WEIGHTED, POOLED])
def test_a_run_keeps_its_running_placement(tmp_path, placement):
    save_placement(file := io.BytesIO(), placement)
    (path := tmp_path / "running.npz").write_bytes(file.getvalue())
    assert load_placement(path) == placement


def test_columns_that_only_resemble_the_new_ones_are_still_ignored(tmp_path):
    (path := tmp_path / "s.csv").write_text(
        "service,arrival_rate,vnf,size,service_rate,load,tool\nweb,1,fw,1,5,x,y\n"
    )
    assert vp.read_services(path) == [vp.Service("web", 1, [vp.VNF("fw", 1, 5)])]
    path.write_text("service,instance,vnf,server,height\nweb,0,fw,s0,2\n")
    assert vp.read_placement(path) == vp.Placement([vp.Instance("web", ["s0"])])


SHEET = (
    "service,arrival_rate,vnf,size,service_rate,pool,max_load\np,1,fw,1,5,fw,\nq,1,fw,{},5,fw,{}\n"
)
HEADER = "service,instance,vnf,server,weight,pool,copies\n"
PATHS = HEADER + "p,0,fw,s0\nq,0,fw,s1\n"


@pytest.mark.parametrize(
    ("services", "placement", "words"),
    [
        (SHEET.format(2, ""), PATHS, ["services.csv, line 3", "size 2", "Make them agree"]),
        (SHEET.format(1, 0), PATHS, ["services.csv, line 3", "max_load is 0"]),
        (SHEET.format(1, 80), PATHS, ["services.csv, line 3", "Write 80%"]),
        (None, PATHS + ",,,s0,,fw,1\n", ["placed", "Instance 2", "'s1'", "Give the pool a copy"]),
        (None, PATHS + ",,,s0,,fx,1\n", ["placed", "unknown pool 'fx'", "Name one of 'fw'"]),
        (None, PATHS + ",,,s0,,fw,0\n", ["placed, line 4", "copies", "whole number"]),
        (None, PATHS + ",,,s0,,fw,\n", ["placed, line 4", "copies is missing"]),
        (None, PATHS + ",,,s0,,fw,1\n" * 2, ["placed", "Entry 2", "list it once"]),
        (None, HEADER + "p,0,fw,s0,,fw,2\n", ["placed, line 2", "a row of their own"]),
        (None, HEADER + "p,0,fw,s0,-1\n", ["placed, line 2", "weight", "a positive number"]),
        (
            None,
            "instances: [{service: p, servers: [s0], weight: 0}]",
            ["placed, instance 1", "weight"],
        ),
        (
            None,
            "instances: []\npools: [{pool: fw, server: s0, copies: 1.5}]",
            ["placed, entry 1 of pools"],
        ),
    ],
)
def test_bad_input_names_its_file_and_place(tmp_path, services, placement, words):
    (tmp_path / "services.csv").write_text(services or SHEET.format(1, ""))
    (tmp_path / "placed").write_text(placement)
    files = tmp_path / "services.csv", tmp_path / "placed"
    error = vnfpp("evaluate", "fat-tree:4", *files, status=2).stderr
    assert all(word in error for word in words), error


def test_a_running_stop_with_no_copy_names_its_file(tmp_path):
    (services := tmp_path / "services.csv").write_text(SHEET.format(1, ""))
    (running := tmp_path / "placed.csv").write_text(PATHS + ",,,s0,,fw,1\n")
    arguments = "fat-tree:4", services, "--from", running, "--out", tmp_path / "run"
    assert "placed.csv: Instance 2" in vnfpp("solve", *arguments, status=2).stderr


def test_an_instances_rows_must_agree_on_its_weight(tmp_path):
    (path := tmp_path / "p.csv").write_text(HEADER + "p,0,a,s0,\np,0,b,s0,2\np,0,c,s0,3\n")
    with pytest.raises(vp.InputError, match=r"line 4: .* weight 3 here but 2 on line 3"):
        vp.read_placement(path)


def test_what_is_not_used_is_not_shown():
    assert repr(vp.Instance("p", ["s0"])) == "Instance(service='p', servers=('s0',))"
    assert repr(vp.Instance("p", ["s0"], 2.0)).endswith("weight=2)")
    assert "pool" not in repr(vp.VNF("fw", 1, 5)) and "pool='1'" in repr(CHAIN[0])


def test_a_run_with_pools_opens_again_and_is_a_running_placement(tmp_path):
    (services := tmp_path / "services.csv").write_text(SHEET.format(1, ""))
    first, second = tmp_path / "first", tmp_path / "second"
    vnfpp("solve", "fat-tree:4", services, "--out", first, "--evaluations", 40, "--seed", 1)
    running = vp.read_run(first).knee()
    assert running.pools
    vnfpp("solve", first, "--from", first, "--out", second, "--evaluations", 40, "--seed", 1)
    assert load_placement(second / "running.npz") == running
    assert json.loads((second / "run.json").read_text())["format_version"] == 3
