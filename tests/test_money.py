"""Prices, the cost as an objective, the bill, and growth."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import vnfpp_igraph as vp
from commands import vnfpp
from vnfpp_igraph.report.page import report_html

NODES = """name,role,capacity,site,Model,Price
a,server,8,north,R650,1000
b,server,8,north,R650,1000
c,server,16,south,R750,9000
d,server,8,south,R650,1500
sw,switch,,,,
"""
LINKS = "source,target\n" + "".join(f"{server},sw\n" for server in "abcd")
SERVICES = """service,arrival_rate,vnf,size,service_rate,price
web,60 kpps,fw,4,100 kpps,{}
web,,lb,2,200 kpps,
mail,30 kpps,fw,4,100 kpps,250
"""
INPUTS = ("links.csv", "services.csv", "--nodes", "nodes.csv")
QUICK = ("--evaluations", 120, "--population", 12, "--seed", 1)
PLACEMENT = vp.Placement(
    [vp.Instance("web", ["a", "a"]), vp.Instance("web", ["c", "b"]), vp.Instance("mail", ["c"])]
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"nodes": NODES, "links": LINKS, "services": SERVICES.format(250)}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    vp.write_placement(PLACEMENT, "placement.json", [])
    return tmp_path


def inputs():
    return vp.read_topology("links.csv", nodes="nodes.csv"), vp.read_services("services.csv")


def evaluated(*options):
    return json.loads(vnfpp("evaluate", *INPUTS, "placement.json", "--json", *options).stdout)


def test_the_cost_is_that_of_servers_copies_and_energy():
    data = evaluated("--energy-price", 0.25)
    kwh = data["energy"] * 8760 / 1000
    assert data["cost"] == pytest.approx(1000 + 1000 + 9000 + 3 * 250 + 0.25 * kwh)
    servers = [tuple(line.values()) for line in data["bill"]["servers"]]
    assert servers == [
        ("south", "R750", 1, 9000, 9000, ["c"]),
        ("north", "R650", 2, 1000, 2000, ["a", "b"]),
    ]
    copies = [(line["vnf"], line["copies"], line["cost"]) for line in data["bill"]["vnfs"]]
    assert copies == [("fw", 3, 750), ("lb", 2, 0)]
    assert data["bill"]["energy"]["kwh"] == pytest.approx(kwh)
    assert evaluated("--minimize", "cost")["cost"] == 11750


def test_of_two_spellings_of_a_servers_price_the_exact_one_counts():
    graph, services = inputs()
    graph.vs.find("c")["price"] = 4000
    assert vp.evaluate(graph, services, PLACEMENT, minimise="cost").cost == 11750 - 9000 + 4000


def test_the_prices_of_copies_alone_are_enough_to_minimise_cost():
    graph, services = inputs()
    del graph.vs["Price"]
    assert vp.evaluate(graph, services, PLACEMENT, minimise="cost").cost == 3 * 250


@pytest.mark.parametrize("price", ["-5", "tbd", '"$1,200"', "6.500"])
def test_a_price_is_read_only_with_an_option_for_money(files, price):
    (files / "services.csv").write_text(SERVICES.format(price))
    assert not {"cost", "bill"} & evaluated().keys()
    said = vnfpp("evaluate", *INPUTS, "placement.json", "--minimise", "cost", status=2).stderr
    assert "services.csv, line 2" in said and "bare number" in said


def test_columns_like_a_price_are_no_slip(files):
    header, *rows = SERVICES.format(1).replace("price", "prices,Price (k€),Price (USD)").split("\n")
    (files / "services.csv").write_text("\n".join([header, *rows]))
    assert "'k€'" in vnfpp("evaluate", *INPUTS, "placement.json").stderr


@pytest.mark.parametrize("price", ["-1", "1.500", "on request"])
def test_a_servers_bad_price_names_it(files, price):
    (files / "nodes.csv").write_text(NODES.replace("1500", price).replace("Price", "Price (EUR)"))
    evaluated()
    said = vnfpp("evaluate", *INPUTS, "placement.json", "--energy-price", 1, status=2).stderr
    assert "nodes.csv, node 'd'" in said and "at least 0" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--minimise", "cost"), "nothing has one"),
        (("--minimise", "cots"), "Did you mean 'cost'"),
        (("--energy-price", "0.2"), "no units"),
        (("--energy-price", "-1"), "at least 0"),
        (("--energy-price", "20%"), "for a kWh"),
        (("--growth", "-100%"), "above -100%"),
        (("--growth", "nan"), "above -100%"),
        (("--growth", "20"), "Write 20%"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(options, words):
    assert words in vnfpp("solve", "fat-tree:4", "--out", "run", *options, status=2).stderr


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_prices_survive_a_file(suffix):
    vnfs = [vp.VNF("a", 1, 2, price=price) for price in (1.125, 6500, "tbd", None)]
    vp.write_services(services := [vp.Service("s", 1, vnfs)], f"s.{suffix}")
    assert vp.read_services(f"s.{suffix}") == services


def test_growth_multiplies_rates_and_sources_alike():
    graph, (web, mail) = inputs()

    def services(factor):
        sources = {"a": f"{10 * factor} kpps", "d": f"{20 * factor} kpps"}
        fed = vp.Service("mail", vnfs=mail.vnfs, sources=sources)
        return [replace(web, arrival_rate=f"{60 * factor} kpps"), fed]

    for growth, factor in (("50%", 1.5), (-0.75, 0.25)):
        ours = vp.evaluate(graph, services(1), PLACEMENT, growth=growth)
        theirs = vp.evaluate(graph, services(factor), PLACEMENT)
        assert (ours.latency, ours.energy) == pytest.approx((theirs.latency, theirs.energy))


def test_a_run_keeps_its_options_until_they_are_replaced_or_switched_off(files):
    vnfpp("solve", *INPUTS, "--out", "run", *QUICK, "--growth", "20%", "--energy-price", 0.2)
    assert json.loads((files / "run" / "run.json").read_text())["format_version"] == 3

    def of_run(*options):
        return json.loads(vnfpp("evaluate", "run", "placement.json", "--json", *options).stdout)

    assert (
        of_run() == of_run("--growth", "20%") == evaluated("--growth", 0.2, "--energy-price", 0.2)
    )
    assert of_run("--growth", "0", "--energy-price", "none") == evaluated() != of_run()
    assert "cost" in json.loads(vnfpp("export", "run", "--max-cost", 1e6).stdout)


def test_cost_is_the_third_objective_from_the_search_to_the_export(files):
    money = {"minimise": "cost", "energy_price": 0.2}
    flags = ("--minimise", "cost", "--energy-price", 0.2)
    assert "The bill for a year" in vnfpp("solve", *INPUTS, "--out", "run", *QUICK, *flags).stdout
    result = vp.read_run("run")
    rows = list(csv.DictReader((files / "run" / "front.csv").read_text().splitlines()))
    assert list(rows[0])[3:] == ["energy", "servers_on", "instances", "cost"] and len(rows) > 1
    for row, placement, objectives in zip(rows, result, result.objectives, strict=True):
        scored = vp.evaluate(*inputs(), placement, **money)
        assert objectives[2] == float(row["cost"]) == pytest.approx(scored.cost)
        assert float(row["energy"]) == pytest.approx(scored.energy)
    costs = result.objectives[:, 2]
    assert (np.diff(costs) >= 0).all() and result.bounds.cost <= costs[0]
    # Two firewalls, and 10 cores at 125 each.
    assert result.bounds.cost > 0.999 * (500 + 1250 + 0.2 * 8.76 * result.bounds.energy)

    summary = json.loads(vnfpp("resume", "run", "--json").stdout)
    assert summary["extremes"]["cost"]["id"] == 0 and "bill" in summary
    assert summary["extremes"]["energy"]["energy"] == min(float(row["energy"]) for row in rows)
    vnfpp("export", "run", "--max-cost", costs[0], "-o", "cheap.json")
    assert vp.read_placement("cheap.json") == result[0]
    assert "the least is" in vnfpp("export", "run", "--max-cost", 1, status=1).stderr
    assert "Least cost" in report_html(result)


def test_a_budget_for_cost_needs_prices():
    result = vp.solve(*inputs(), evaluations=8, population=8, seed=1)
    with pytest.raises(vp.InputError, match="--minimise cost"):
        result.knee(max_cost=5)


def test_a_pools_copies_are_paid_for_in_use_or_standing_by():
    graph, services = inputs()
    web, mail = vp.Instance("web", ["a", "b"]), vp.Instance("mail", ["a"])
    copies = [("fw", "a", 2), ("lb", "b", 1), ("fw", "c", 3)]
    placement = vp.Placement([web, mail], [vp.PoolCopies(*each) for each in copies])
    problem = vp.PlacementProblem(graph, services, pool=True, minimise="cost")
    solution = problem.solution(placement)
    solution.evaluate()
    assert solution.objectives[2] == problem.evaluation(placement).cost == 11_000 + 5 * 250
    assert problem.result([solution]).bounds.cost == pytest.approx(250 + 1000)
