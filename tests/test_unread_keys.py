"""Columns and keys of services that are none of ours: an order is applied, and the rest told."""

import json

import pytest

import vnfpp_igraph as vp
from commands import vnfpp, vnfpp_json
from inventories import workbook, written
from real_cases import graph_of, placed

HEADER = "Service,Arrival rate,VNF,Size,Service rate,"
FEW = ("--evaluations", 8, "--population", 4, "--seed", 1, "--workers", 1)


def chains_in(path):
    return {each.name: [vnf.name for vnf in each.vnfs] for each in vp.read_services(path)}


def table(tmp_path, heading, *cells):
    rows = [f"web,1,{vnf},2,5,{cell}\n" for vnf, cell in zip("abc", cells, strict=False)]
    return written(tmp_path / "services.csv", f"{HEADER}{heading}\n{''.join(rows)}")


@pytest.mark.parametrize(
    ("heading", "cells", "chain"),
    [
        ("Order", (3, 1, 2), "bca"),
        ("Step no.", (100, 20, 9), "cba"),
        ("Position in chain", ("2nd", "1st", "3rd"), "bac"),
        ("Stage,Seq", ("prod,2", "prod,0", "prod,1"), "bca"),
        ("Order", (7, 7, 7), "abc"),
        ("Order", (1, "", 3), "abc"),
        ("Order", ("PO-9", "PO-2", "PO-5"), "abc"),
    ],
)
def test_a_column_of_numbers_orders_the_chain(tmp_path, heading, cells, chain):
    assert chains_in(table(tmp_path, heading, *cells)) == {"web": list(chain)}


@pytest.mark.parametrize(("cells", "fault"), [((2, 1, 2), "repeats"), ((2, "", 1), "is missing")])
def test_an_order_that_leaves_a_doubt_is_refused(tmp_path, cells, fault):
    with pytest.raises(vp.InputError, match=f"line 2: 'Order' .* but {fault}"):
        vp.read_services(table(tmp_path, "Order", *cells))


def test_numbered_rows_may_be_sorted_by_anything_and_keys_order_a_chain_too(tmp_path):
    rows = [["web", 1, "a", 2, 5, 2], ["vpn", 1, "a", 2, 5, 1], ["web", 1, "b", 2, 5, 1]]
    path = workbook(tmp_path / "s.xlsx", s=[f"{HEADER}Order".split(","), *rows])
    assert chains_in(path) == {"web": ["b", "a"], "vpn": ["a"]}
    vnfs = [{"name": n, "size": 1, "service_rate": 5, "step": s} for n, s in ("a2", "b1")]
    listed = json.dumps([{"name": "web", "arrival_rate": 1, "vnfs": vnfs}])
    assert chains_in(written(tmp_path / "s.json", listed)) == {"web": ["b", "a"]}


@pytest.mark.parametrize(
    ("heading", "cell", "remedy"),
    [
        ("Redundancy", "N+1", "--survive server"),
        ("Licence", "900", "Call it price"),
        ("Notes", "active/standby", "--survive server"),
        ("Availability (%)", "99.999", "--survive server"),
        ("HA", "yes", "--survive server"),
        ("Anti-affinity", "host", "spread: true"),
        ("Geo redundancy", "yes", "--survive zone"),
        ("Dedicated", "yes", "apart"),
        ("Shared", "yes", "pool"),
        ("Target utilisation", "70%", "max_load"),
        ("Qty", "3", "min_instances"),
        ("Site", "Berlin", "requires"),
        ("Status", "retired", "delete"),
        ("Enabled", "no", "delete"),
        ("Order", "last", "under order"),
        ("Encryption", "AES", "No key or option"),
        *[(*idle, None) for idle in [("HA", "no"), ("Status", "Active"), ("Redundancy", "-")]],
        *[(remark, "x", None) for remark in ("Owner", "Service type", "Cost centre", "#")],
    ],
)
def test_what_is_asked_for_in_other_words_is_told_with_what_would_do_it(
    tmp_path, heading, cell, remedy
):
    services = vp.read_services(table(tmp_path, heading, "", cell))
    found = vp.evaluate(graph_of("a-b", "a b"), services, placed(web=["a b"])).unapplied
    expected = [(heading, [cell], ["web"], True)] if remedy else []
    assert [(f.key, f.values, f.services, remedy in f.remedy) for f in found] == expected


def test_results_end_with_it_and_a_run_remembers_it(tmp_path):
    text = """
sla: gold
services:
- name: up
  arrival_rate: 1
  redundancy: N+1
  vnfs: [{name: upf, size: 16, service_rate: 20, sriov: true, vendor: any}]
"""
    path, run = written(tmp_path / "asks.yaml", text), tmp_path / "run"
    for command in (("solve", "fat-tree:4", path, "--out", run, *FEW), ("evaluate", run)):
        closing = vnfpp(*command).stdout.partition("NOT applied:\n")[2]
        assert "  redundancy: 'N+1', for 'up'. --survive server" in closing
    for command in ("resume", "evaluate"):
        found = vnfpp_json(command, run)["unapplied"]
        assert {each["key"]: each["values"] for each in found} == {
            "sla": ["gold"],
            "redundancy": ["N+1"],
            "sriov": ["true"],
        }


@pytest.mark.parametrize(("survive", "keys"), [("server", []), ("link", ["Redundancy"])])
def test_a_remedy_that_was_taken_is_not_told_again(tmp_path, survive, keys):
    services = vp.read_services(table(tmp_path, "Redundancy", "N+1"))
    scored = vp.evaluate(graph_of("a-b", "a b"), services, placed(web=["a", "b"]), survive=survive)
    assert [each.key for each in scored.unapplied] == keys


def test_a_planners_headings_are_read(tmp_path):
    header = "Service,Peak traffic (Gbps),Avg packet (bytes),Enters at,Leaves at,Latency SLA (ms),"
    text = f"{header}Function,vCPU,Throughput (Gbps)\nweb,2,900,gw1,gw2,1,fw,8,20\n"
    (web,) = vp.read_services(written(tmp_path / "services.csv", text))
    assert (web.arrival_rate, web.packet_size, web.max_latency) == (2e9, 900, 1e-3)
    assert (web.ingress, web.egress) == ("gw1", "gw2")


def test_several_slips_are_named_at_once(tmp_path):
    with pytest.raises(vp.InputError, match=r"'max_latncy'.*'max_latency'.*'ingres'.*'ingress'\?"):
        vp.read_services(table(tmp_path, "max_latncy,ingres", "1,a"))


def test_a_column_about_where_traffic_enters_is_told_of_ingress(tmp_path):
    services = vp.read_services(table(tmp_path, "Gateway", "gw1"))
    (unapplied,) = vp.solve(vp.fat_tree(4), services, evaluations=8, population=4).unapplied
    assert unapplied.remedy.startswith("ingress and egress")
