from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import vnfpp_igraph as vp

pyplot.switch_backend("agg")


@pytest.fixture(scope="module")
def result():
    graph = vp.fat_tree(4)
    return vp.solve(graph, vp.random_services(graph, seed=1), evaluations=200, seed=1)


def test_energy_is_plotted_against_latency_and_coloured_by_loss(result):
    ax = vp.plot_front(result)
    pyplot.close(ax.figure)
    (points,) = ax.collections
    assert np.array_equal(points.get_offsets(), result.objectives[:, [2, 0]])
    assert np.array_equal(points.get_array(), result.objectives[:, 1])
    assert "Energy" in ax.get_xlabel() and "latency" in ax.get_ylabel()
    assert "loss" in points.colorbar.ax.get_ylabel()


def test_the_knee_and_the_extremes_are_marked_on_the_given_axes(result):
    ax = Figure().subplots()
    assert vp.plot_front(result, ax) is ax
    titles = ("least latency", "least loss", "least energy", "recommended")
    rows = [*result.objectives.argmin(axis=0), result.knee_id()]
    assert {line.get_label(): line.get_xydata().tolist() for line in ax.lines} == {
        f"{title} (id {row})": [result.objectives[row, [2, 0]].tolist()]
        for title, row in zip(titles, rows, strict=True)
    }
    assert len(ax.get_legend().get_texts()) == 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("losses", [[0.0], [0.2], [0.1, 1e-30, 0.0]])
def test_every_point_is_visible_whatever_its_loss(result, losses):
    objectives = np.array([[1 + i, loss, 1 + i] for i, loss in enumerate(losses)])
    ax = vp.plot_front(replace(result, objectives=objectives), Figure().subplots())
    ax.figure.draw_without_rendering()
    assert ax.collections[0].get_facecolors()[:, 3].tolist() == [1] * len(losses)


@pytest.mark.parametrize("most", [1e-12, 3e-9, 1e-5])
def test_negligible_losses_share_one_colour_and_one_label(result, most):
    objectives = np.array([[3, most, 1], [2, 1e-10, 2], [1, 1e-300, 3]])
    ax = vp.plot_front(replace(result, objectives=objectives), Figure().subplots())
    ax.figure.draw_without_rendering()
    first, second, third = ax.collections[0].get_facecolors().tolist()
    assert second == third and (first == second) == (most < 1e-9)
    assert ax.collections[0].colorbar.ax.get_yticklabels()[0].get_text() == "< 1e-9"


def test_only_a_result_is_plotted(result):
    with pytest.raises(vp.InputError, match="must be a Result"):
        vp.plot_front(result.objectives)


def test_a_front_of_pools_is_plotted_by_its_cost():
    services = [vp.Service("web", 12, [vp.VNF("dpi", 40, 10, pool="dpi", price=1e6)])]
    result = vp.solve(vp.leaf_spine(4), services, minimise="cost", evaluations=16, seed=1)
    ax = vp.plot_front(result, Figure().subplots())
    assert np.array_equal(ax.collections[0].get_offsets(), result.objectives[:, [2, 0]])
    assert "Cost" in ax.get_xlabel() and ax.xaxis.get_major_formatter()(2e6) == "2,000,000"
