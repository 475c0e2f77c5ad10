"""What we share with the rest of a process: its random state, and Ctrl-C."""

import random
import subprocess
import sys

import igraph
import numpy as np
import pytest

import vnfpp_igraph as vp
from vnfpp_igraph.network.network import Network
from vnfpp_igraph.network.reading.prepare import prepare_graph
from vnfpp_igraph.report import clusters


@pytest.mark.parametrize(
    "graph", [vp.fat_tree(4), igraph.Graph.Lattice([4, 4]), igraph.Graph.Lattice([18, 18])]
)
def test_a_report_neither_draws_from_nor_sets_the_global_random_state(graph, tmp_path, monkeypatch):
    services = [vp.Service("web", 1, [vp.VNF("firewall", 60, 5)])]
    result = vp.solve(graph, services, search="paper", evaluations=4, population=4, seed=1)
    state = random.getstate()
    for name in ("seed", "setstate"):
        monkeypatch.delattr(random, name)
    monkeypatch.delattr(igraph, "set_random_number_generator")
    vp.write_report(result, tmp_path / "report.html")
    assert random.getstate() == state


def test_the_clusters_of_a_large_network_are_connected_and_repeat(monkeypatch):
    monkeypatch.setattr(clusters, "_MOST_LINKS_TO_MERGE", 100)
    network = Network.from_prepared(prepare_graph(igraph.Graph.Lattice([20, 20])))
    labels = clusters.clusters_of(network)
    members = [np.flatnonzero(labels == label).tolist() for label in set(labels)]
    assert len(members) == 20 and all(network.graph.subgraph(m).is_connected() for m in members)
    assert (clusters.clusters_of(network) == labels).all()


INTERRUPTED_IMPORT = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {error}
sys.meta_path.insert(0, Interrupter())
runpy.run_module("vnfpp_cli", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("module", "error"),
    [
        ("click", "KeyboardInterrupt"),
        ("vnfpp_igraph", "KeyboardInterrupt"),
        ("numpy", "ImportError"),
    ],
)
def test_ctrl_c_during_an_import_ends_quietly(module, error):
    code = INTERRUPTED_IMPORT.format(module=module, error=error)
    ended = subprocess.run([sys.executable, "-c", code, "inspect", "dcell:2"], capture_output=True)
    assert (ended.returncode, ended.stderr) == (130, b"Interrupted.\n")
