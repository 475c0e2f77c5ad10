"""People see units with prefixes, and JSON names its base units."""

import json

import pytest

import vnfpp_igraph as vp
from commands import DATA, EXAMPLE, vnfpp, vnfpp_json
from timed_case import timed_case
from vnfpp_igraph.units.readable import readable

UNITS = {"latency": "s", "energy": "W"}


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.00125, "s", "1.25 ms"),
        (0.00099996, "s", "1 ms"),
        (5e-5, "s", "50 µs"),
        (1e-11, "s", "0.01 ns"),
        (0, "s", "0 s"),
        (4232.09, "W", "4.232 kW"),
        (2.5e10, "bit/s", "25 Gbps"),
        (1e6, "packets/s", "1 Mpps"),
        (2**34, "B", "16 GiB"),
        (64e9, "B", "64 GB"),
        (12345.6, None, "1.235e+04"),
    ],
)
def test_a_figure_gets_the_prefix_that_suits_it(value, unit, text):
    assert readable(value, unit, 4) == text


@pytest.fixture
def files(tmp_path):
    def files(**changes):
        graph, services = timed_case(**changes)
        paths = [tmp_path / name for name in ("net.json", "list.csv", "placement.json")]
        vp.write_topology(graph, paths[0])
        vp.write_services(services, paths[1])
        vp.write_placement(vp.Placement([vp.Instance("web", ["host"])]), paths[2], services)
        return paths

    return files


def test_commands_show_units_and_json_names_them(files, tmp_path):
    paths, run = files(), tmp_path / "run"
    shown = vnfpp("evaluate", *paths).stdout
    assert (
        "latency 2.50" in shown and " ms, loss < 1e-9, energy 1.2 kW, fullest link 40.0%" in shown
    )
    scored = vnfpp_json("evaluate", *paths)
    assert scored["units"] == UNITS and scored["latency"] == pytest.approx(2.5e-3, rel=1e-2)
    assert vnfpp("simulate", *paths, "--packets", 2000, "--seed", 1).stdout.count(" ms") == 6
    summary = vnfpp("solve", *paths[:2], "--evaluations", 20, "--population", 10, "--out", run)
    assert summary.stdout.count("1.2 kW") >= 4
    assert vnfpp_json("resume", run)["units"] == UNITS
    refusal = vnfpp("export", run, "--max-energy", "900W", status=1).stderr
    assert "within 900 W; the least is 1.2 kW" in refusal
    vnfpp("export", run, "--max-latency", "5ms", "-o", paths[2])
    assert json.loads(paths[2].read_text())["units"] == UNITS
    vnfpp("evaluate", *paths)
    described = vnfpp("inspect", paths[0]).stdout
    assert all(text in described for text in ("16 GiB", "no queue", "10 Gbps", "4 ms"))
    assert vnfpp_json("inspect", paths[0])["units"]["bandwidth"] == "bit/s"


def test_json_gains_nothing_without_units():
    assert "units" not in vnfpp_json("evaluate", *EXAMPLE, DATA / "placement.json")


def test_broken_rules_and_refusals_give_units(files, tmp_path):
    paths = files(max_latency="1.5 ms", ram="20Gi")
    shown = vnfpp("evaluate", *paths, status=1).stdout
    assert "holds 20 GiB, 4 GiB over its capacity_ram of 16 GiB" in shown
    assert "ms over its limit of 1.5 ms" in shown
    refusal = vnfpp("solve", *paths[:2], "--out", tmp_path / "run", status=1).stderr
    assert "needs 20 GiB of capacity_ram, 4 GiB more than the largest has (16 GiB)" in refusal
    refusal = vnfpp("solve", *files(max_latency="100 ns")[:2], "--out", tmp_path / "run", status=1)
    assert "max_latency is 100 ns, but its chain's own service time is 500 ns" in refusal.stderr


def test_the_plot_labels_its_ticks_in_units():
    from matplotlib.figure import Figure

    result = vp.solve(*timed_case(), evaluations=20, population=10, seed=1)
    ax = vp.plot_front(result, Figure().subplots())
    assert ax.xaxis.get_major_formatter()(1200, 0) == "1.2 kW"
    assert ax.yaxis.get_major_formatter()(0.0025, 0) == "2.5 ms"
