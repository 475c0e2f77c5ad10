import subprocess
import sys

import numba
import pytest

import vnfpp_igraph as vp
from vnfpp_cli import precompiling
from vnfpp_igraph.compiler.kernel_cache import KernelCache
from vnfpp_igraph.model import scoring
from vnfpp_igraph.paper import decoding
from vnfpp_igraph.search.settings import Settings


@pytest.fixture
def started(monkeypatch):
    processes, popen = [], subprocess.Popen

    def recorded(*arguments, **keywords):
        processes.append(popen(*arguments, **keywords))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", recorded)
    return processes


def test_the_second_process_starts_at_a_miss_and_ends_with_the_set_up(started):
    with pytest.raises(KeyboardInterrupt), precompiling.compiling_aside(Settings(seed=1), 2):
        assert not started
        KernelCache.on_miss()
        assert KernelCache.on_miss is None and started[0].poll() is None
        raise KeyboardInterrupt
    assert [process.returncode is None for process in started] == [False]


@pytest.mark.parametrize(
    ("workers", "name", "value"),
    [(1, "frozen", False), (2, "frozen", True), (2, "executable", "/no/python")],
)
def test_it_is_left_out_where_it_cannot_help(started, monkeypatch, workers, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    with precompiling.compiling_aside(Settings(seed=1), workers):
        KernelCache.on_miss()
    assert not started


def test_it_compiles_for_the_types_that_a_search_uses(monkeypatch):
    used = set()
    for module, name in [(scoring, "_score_layouts"), (decoding, "_decode_all")]:

        def spy(*arguments, kernel=getattr(module, name)):  # noqa: B008
            used.add(numba.typeof(arguments))
            return kernel(*arguments)

        monkeypatch.setattr(module, name, spy)
    precompiling._compile("cached")
    compiled = set(used)
    graph = vp.fat_tree(4, link_speed="10 Gbps", link_delay="1 us")
    vp.solve(graph, vp.random_services(graph, seed=1), evaluations=4, population=4, workers=1)
    assert used == compiled and len(used) == 2
