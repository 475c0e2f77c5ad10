"""The recommended placement is one that a planner would take, and a run keeps it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import vnfpp_igraph as vp
from commands import vnfpp
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.search.front.choice import preferences_for, recommended

GRAPH = vp.leaf_spine(4)
REAL = vp.Service("s", "50 kpps", [vp.VNF("fw", 60, "60 kpps", 200)])
PLAIN = vp.Service("s", 1, [vp.VNF("fw", 60, 2)])


@pytest.mark.parametrize(
    ("service", "limits", "frugal", "better", "worth"),
    [
        (REAL, {}, (60e-6, 0), (11e-6, 0), 1.048),
        (REAL, {}, (20e-3, 0), (10e-3, 0), 1.91),
        (REAL, {"max_latency": "20 ms"}, (20e-3, 0), (10e-3, 0), 1.075),
        (REAL, {"max_loss": 0.01}, (20e-3, 0), (10e-3, 0), 1.175),
        (PLAIN, {}, (2, 0), (1, 0), 2),
        (PLAIN, {"max_loss": 0.01}, (2, 0), (1, 0), 1.19),
        (PLAIN, {"max_latency": 100}, (2, 0), (1, 0), 1.0025),
        (PLAIN, {"max_loss": 0.01}, (1, 1e-3), (1, 0), 1.024),
        (PLAIN, {"max_latency": 100}, (1, 0.2), (1, 0.01), 4.755),
    ],
)
def test_what_a_gain_is_worth(service, limits, frugal, better, worth):
    preferences = preferences_for(Problem.of(GRAPH, [replace(service, **limits)]))
    for price, row in ((0.999 * worth, 1), (1.001 * worth, 0)):
        assert recommended(np.array([(*frugal, 1), (*better, price)]), preferences) == row


def test_one_lax_service_does_not_speak_for_the_others():
    lax = replace(REAL, name="batch", max_latency="10 s")
    services = [lax, REAL, replace(REAL, name="t", max_latency="2 ms")]
    assert preferences_for(Problem.of(GRAPH, services)).latency_allowance == 2e-3


def test_a_run_keeps_the_rule_that_it_began_with(tmp_path):
    vp.write_services([REAL], tmp_path / "s.json")
    run, quick = tmp_path / "run", ("--evaluations", 60, "--population", 12, "--seed", 1)
    vnfpp("solve", "leaf-spine:4", tmp_path / "s.json", "--out", run, *quick)
    today = vp.read_run(run).knee_id()
    manifest = json.loads((run / "run.json").read_text())
    del manifest["recommendation"]  # as earlier releases wrote it
    (run / "run.json").write_text(json.dumps(manifest))
    earlier = vp.read_run(run).knee_id()
    assert earlier > today
    (run / "result.npz").unlink()
    vnfpp("resume", run)
    assert vp.read_run(run).knee_id() == earlier
