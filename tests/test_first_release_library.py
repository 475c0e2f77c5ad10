"""A program written against commit 9b9a75a, with every public name and argument. Only add to it."""

import random

import igraph
import platypus
import pytest
from matplotlib.figure import Figure

import vnfpp_igraph as vp

FIREWALL = vp.VNF(
    name="firewall", size=8, service_rate=20, queue_length=30, sizes={"ram": 4}, requires=["ssd"]
)
SERVICES = [
    vp.Service(
        name="web",
        arrival_rate=12,
        vnfs=[FIREWALL, vp.VNF("cache", 6, 10, 20)],
        ingress="tor",
        egress="tor",
        max_latency=50,
        max_loss=0.5,
        min_instances=2,
        max_instances=3,
        spread=True,
    ),
    vp.Service("vpn", 8, [vp.VNF("ipsec", 10, 6)]),
]


@pytest.fixture(scope="module")
def graph():
    graph = igraph.Graph.Star(5)
    graph.vs["name"] = ["tor", "a", "b", "c", "d"]
    graph.vs["capacity"] = [0, 16, 16, 32, 32]
    graph.vs["capacity_ram"] = [0, 8, 8, 8, 8]
    graph.vs["labels"] = ["", "ssd", "ssd", "ssd", "gpu"]
    return graph


@pytest.fixture(scope="module")
def result(graph):
    return vp.solve(
        graph=graph,
        services=SERVICES,
        evaluations=40,
        seed=1,
        algorithm="ibea",
        encoding="vls",
        strategy="spanning",
        search="guided",
        population=8,
        time_limit=600,
        stall=1000,
        workers=1,
    )


def test_networks(tmp_path):
    made = [vp.fat_tree(k=4), vp.leaf_spine(k=4), vp.dcell(n=2, level=1), vp.dcell(2)]
    assert [graph.vs["role"].count("server") for graph in made] == [16, 8, 6, 42]
    graph = igraph.Graph.Star(3)
    graph.vs["kind"], graph.vs["slots"] = ["switch", "server", "server"], [0, 7, None]
    graph.es["km"] = [2, 3]
    graph.write_graphml(str(tmp_path / "net.graphml"))
    read = vp.read_topology(
        source=tmp_path / "net.graphml",
        role_attr="kind",
        capacity_attr="slots",
        delay_attr="km",
        delay_scale=0.5,
        capacity=9,
        switch_rate=50,
        switch_queue=40,
        idle_power=1,
        active_power=2,
    )
    assert (read.vs["capacity"], read.es["delay"]) == ([0, 7, 9], [1, 1.5])
    keys = ("role", "service_rate", "queue_length", "idle_power", "active_power")
    assert [read.vs[0][key] for key in keys] == ["switch", 50, 40, 1, 2]
    assert isinstance(read["notes"], list)
    vp.write_topology(graph=read, path=tmp_path / "again.json")
    assert vp.read_topology(tmp_path / "again.json").vs["capacity"] == [0, 7, 9]


@pytest.mark.parametrize("suffix", ["csv", "json", "yaml"])
def test_services(tmp_path, suffix):
    drawn = vp.random_services(graph=vp.fat_tree(4), load=0.6, seed=1)
    assert drawn == vp.random_services(vp.fat_tree(4), seed=1)
    vp.write_services(services=SERVICES + drawn, path=tmp_path / f"services.{suffix}")
    web, vpn, *rest = vp.read_services(path=tmp_path / f"services.{suffix}")
    assert rest == drawn
    assert (web.name, web.arrival_rate, web.ingress, web.egress) == ("web", 12, "tor", "tor")
    assert (web.max_latency, web.max_loss, web.spread) == (50, 0.5, True)
    assert (web.min_instances, web.max_instances, vpn.min_instances) == (2, 3, 1)
    vnf = web.vnfs[0]
    assert (vnf.name, vnf.size, vnf.service_rate, vnf.queue_length) == ("firewall", 8, 20, 30)
    assert (vnf.sizes["ram"], list(vnf.requires), vpn.vnfs[0].queue_length) == (4, ["ssd"], 20)


def test_the_result(result):
    assert isinstance(result, vp.Result) and (result.evaluations, result.seed) == (40, 1)
    assert result.setup_seconds > 0 and result.search_seconds > 0
    assert result.objectives.shape == (len(result), 3) and list(result)[-1] == result[-1]
    assert sorted(result.objectives[:, 2]) == list(result.objectives[:, 2])
    bounds = result.bounds
    assert (result.objectives >= (bounds.latency, bounds.loss, bounds.energy)).all()
    assert bounds.latency_estimate > 0 and bounds.energy_estimate > 0
    latency, loss, energy = result.objectives[0]
    assert result.knee_id(max_latency=latency, max_loss=loss, max_energy=energy) == 0
    assert result.knee(max_latency=latency, max_loss=loss, max_energy=energy) == result[0]
    assert result.knee() == result[result.knee_id()]


def test_placements(graph, result, tmp_path):
    vp.write_placement(placement=result[0], path=tmp_path / "placed.csv", services=SERVICES)
    placement = vp.read_placement(path=tmp_path / "placed.csv", services=SERVICES)
    assert placement == result[0] and isinstance(placement.instances[0], vp.Instance)
    scored = vp.evaluate(graph=graph, services=SERVICES, placement=placement)
    assert isinstance(scored, vp.Evaluation) and scored.feasible and not scored.violations
    assert [scored.latency, scored.loss, scored.energy] == pytest.approx(result.objectives[0])
    web = scored.services["web"]
    assert web.instances >= 2 and web.latency <= 50 and web.loss <= 0.5

    instance = vp.Instance(service="web", servers=["d", "d"])
    assert (instance.service, list(instance.servers)) == ("web", ["d", "d"])
    broken = vp.evaluate(graph, SERVICES, vp.Placement(instances=[instance])).violations
    assert {each.rule for each in broken} == {"requires", "min_instances", "unplaced"}
    (unmet,) = [each for each in broken if each.rule == "requires"]
    assert (unmet.service, unmet.server) == ("web", "d") and "ssd" in unmet.message
    assert unmet.vnf == "firewall"


def test_simulation(graph, result):
    seen = vp.simulate(graph=graph, services=SERVICES, placement=result[0], packets=2000, seed=4)
    assert isinstance(seen, vp.Simulation) and (seen.packets, seen.seed) == (2000, 4)
    assert seen.latency_interval[0] < seen.latency < seen.latency_interval[1]
    assert seen.loss_interval[0] <= seen.loss < seen.loss_interval[1]
    assert seen.services["vpn"].latency > 0


def test_showing(graph, result, tmp_path):
    shown = vp.annotate(graph=graph, services=SERVICES, placement=result[0])
    assert [shown[key] for key in ("latency", "loss", "energy")] == pytest.approx(
        result.objectives[0]
    )
    assert {"vnfs", "used", "on", "traffic", "loss", "busy", "power"} <= {*shown.vs.attributes()}
    ax = Figure().subplots()
    assert vp.plot_front(result=result, ax=ax) is ax and ax.collections
    vp.write_report(result=result, path=tmp_path / "report.html")
    assert "firewall" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("kind", [vp.NSGAII, vp.IBEA, vp.MOEAD])
def test_platypus(graph, kind):
    random.seed(1)
    problem = vp.PlacementProblem(
        graph=graph,
        services=SERVICES,
        encoding="fls",
        strategy="cached",
        search="guided",
        penalised=False,
    )
    assert isinstance(problem, platypus.Problem)
    assert (problem.nvars, problem.nobjs, problem.nconstrs) == (1, 3, 1)
    algorithm = kind(
        problem=problem, population_size=12, generator=problem.generator, variator=problem.variator
    )
    steps = []
    algorithm.run(condition=30, callback=steps.append)
    assert algorithm.nfe == 30 and steps and isinstance(algorithm, getattr(platypus, kind.__name__))
    best = next(solution for solution in algorithm.result if solution.feasible)
    scored = vp.evaluate(graph, SERVICES, problem.placement(solution=best))
    assert scored.energy == pytest.approx(best.objectives[2])
    fresh = problem.generator.generate(problem)
    problem.evaluate(solution=fresh)
    assert fresh.objectives[2] > 0
    box = vp.Hypervolume(minimum=[0, 0, 0], maximum=[2 * x + 1 for x in best.objectives])
    assert 1 / 8 < box.calculate(set=[best]) <= box(algorithm.result) < 1
    assert 0 <= vp.Hypervolume(reference_set=algorithm.result)([best]) <= 1


def test_errors(graph, tmp_path):
    assert issubclass(vp.InputError, vp.VnfppError) and issubclass(vp.InputError, ValueError)
    assert issubclass(vp.InfeasibleError, vp.VnfppError) and isinstance(vp.__version__, str)
    with pytest.raises(vp.InputError):
        vp.read_run(path=tmp_path)
    with pytest.raises(vp.InfeasibleError):
        vp.solve(graph, [vp.Service("huge", 1, [vp.VNF("f", 33, 5)])], evaluations=8)
