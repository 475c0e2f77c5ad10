"""The kernel cache, our use of numba's private parts, and what the caller's numba sees of it.

Importing a toy package afresh makes new dispatchers, which know only what is on disk.
"""

import errno
import importlib
import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

from vnfpp_igraph.compiler.decorators import inlined, kernel, routine
from vnfpp_igraph.compiler.fingerprints import fingerprint
from vnfpp_igraph.compiler.kernel_cache import KernelCache
from vnfpp_igraph.compiler.references import Reference

TOY = {
    "constants": """
from typing import NamedTuple
import numpy as np
STEP, FAR, UNUSED = 1, 100, 0
TABLE = np.array([1000, 2000])
ROW = np.dtype([("size", "i4"), ("other", "i4")])
class Pair(NamedTuple):
    first: int
    second: int
def message():
    return "Hello"
""",
    "parts": """
from vnfpp_igraph.compiler.decorators import inlined, routine
from . import constants
from .constants import STEP, TABLE
@routine
def stepped(x):
    return x + STEP + constants.FAR + TABLE[0]
@inlined
def doubled(x):
    return 2 * x
def chained(one, other, extra):
    @inlined
    def both(x):
        return other(one(x)) + extra
    return both
""",
    "made": """
from .parts import chained, doubled, stepped
whole = chained(stepped, doubled, 0)
""",
    "top": """
import numpy as np
from vnfpp_igraph.compiler.decorators import kernel
from .constants import ROW, Pair
from .made import whole
@kernel
def total(rows, pair):
    return whole(rows[0].size) + pair.first
def answer():
    return total(np.array([(3, 4)], ROW), Pair(10, 20))
""",
}
ANSWER = 2 * (3 + 1 + 100 + 1000) + 10


class Toy:
    def __init__(self, root):
        self.folder, self.cache = root / "toy", root / "cache"
        self.folder.mkdir()
        for name, source in {"__init__": "", **TOY}.items():
            (self.folder / f"{name}.py").write_text(source)

    def edit(self, module, old, new):
        path = self.folder / f"{module}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def run(self):
        """Return the answer, and whether it came from the cache."""
        self.forget()
        top = importlib.import_module("toy.top")
        return top.answer(), bool(top.total.stats.cache_hits)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    toy = Toy(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(toy.cache))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(toy.cache))
    monkeypatch.setattr(KernelCache, "_has_warned", False)
    yield toy
    toy.forget()
    monkeypatch.undo()
    numba.config.reload_config()


def python(code, folder=None, **variables):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        text=True,
    )


@pytest.mark.parametrize(
    ("module", "old", "new", "change"),
    [
        ("constants", "= 1, 100", "= 2, 100", 2),
        ("constants", "= 1, 100", "= 1, 101", 2),
        ("constants", "[1000,", "[1001,", 2),
        ("constants", '"size", "i4"), ("other"', '"other", "i4"), ("size"', 2),
        ("constants", "first: int\n    second: int", "second: int\n    first: int", 10),
        ("parts", "2 * x", "3 * x", 1104),
        ("made", "stepped, doubled, 0", "doubled, stepped, 0", -1101),
        ("made", "doubled, 0", "doubled, 5", 5),
    ],
)
def test_a_change_in_another_module_is_seen(toy, module, old, new, change):
    assert toy.run() == (ANSWER, False)
    toy.edit(module, old, new)
    assert toy.run() == (ANSWER + change, False)


def test_a_change_that_no_kernel_reaches_compiles_nothing(toy):
    toy.run()
    toy.edit("constants", "Hello", "Goodbye")
    toy.edit("constants", "100, 0", "100, 7")
    toy.edit("parts", "@routine", "# A comment.\n@routine")
    assert toy.run() == (ANSWER, True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"\x7fELF", b"\0ELF")[:-9] + bytes(9),
    ],
)
def test_a_damaged_file_is_replaced(toy, damage):
    toy.run()
    (path,) = toy.cache.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert [toy.run(), toy.run()] == [(ANSWER, False), (ANSWER, True)]


def test_a_file_under_another_name_is_not_run(toy):
    toy.run()
    (first,) = toy.cache.rglob("*.nbc")
    toy.edit("parts", "2 * x", "3 * x")
    answer, _ = toy.run()
    (second,) = set(toy.cache.rglob("*.nbc")) - {first}
    first.replace(second)
    assert toy.run() == (answer, False)


def test_saving_removes_the_kernels_unused_for_a_month_and_nothing_else(toy):
    toy.run()
    (used,) = toy.cache.rglob("*.nbc")
    names = [f"a-{'0' * 32}.nbc", f"a-{'0' * 32}.{'1' * 12}.tmp", f"b-{'0' * 32}.nbc", "theirs.nbc"]
    unused, abandoned, recent, foreign = (used.with_name(name) for name in names)
    for path, days in {used: 99, unused: 31, abandoned: 31, recent: 29, foreign: 99}.items():
        path.touch()
        os.utime(path, (time.time() - days * 86_400,) * 2)
    assert toy.run() == (ANSWER, True)
    toy.edit("parts", "2 * x", "3 * x")
    toy.run()
    assert [path for path in (used, unused, abandoned, recent, foreign) if not path.exists()] == [
        unused,
        abandoned,
    ]


def test_without_its_folder_the_cache_is_beside_the_source_and_as_careful(toy):
    toy.cache.write_text("in the way")
    assert [toy.run(), toy.run()] == [(ANSWER, False), (ANSWER, True)]
    toy.edit("parts", "2 * x", "3 * x")
    assert toy.run() == (ANSWER + 1104, False)


def test_a_full_disk_costs_one_warning_and_leaves_nothing(toy, monkeypatch, caplog):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert [toy.run(), toy.run()] == [(ANSWER, False)] * 2
    assert caplog.text.count("No space left") == 1 and "NUMBA_CACHE_DIR" in caplog.text
    assert not [path for path in toy.cache.rglob("*") if path.is_file()]


def test_a_factorys_products_cached_by_rival_processes_stay_apart(toy):
    (toy.folder / "twins.py").write_text("""
from vnfpp_igraph.compiler.decorators import kernel, routine
def adding(amount):
    @routine
    def never_inlined(x):
        if x < 2:
            return amount
        return never_inlined(x - 1) ^ 2 * never_inlined(x - 2)
    @kernel
    def add(x):
        return never_inlined(x)
    return add
twins = [adding(1), adding(2)]
""")
    code = "from toy.twins import twins; from toy.top import answer; print(twins[{}](0), answer())"
    rivals = [python(code.format(n), toy.folder.parent, PYTHONHASHSEED=str(n)) for n in (0, 1)]
    assert [rival.communicate()[0] for rival in rivals] == [f"1 {ANSWER}\n", f"2 {ANSWER}\n"]
    assert toy.run() == (ANSWER, True)
    twins = importlib.import_module("toy.twins").twins
    assert [twin(0) for twin in twins] == [1, 2]
    assert all(twin.stats.cache_hits for twin in twins)


def test_fingerprints_tell_apart_values_that_compare_equal_or_print_alike():
    long = np.zeros(5000)
    values = [1, 1.0, True, np.int32(1), np.uint32(1), (1,), long, long + (np.arange(5000) == 99)]
    assert len(set(map(fingerprint, values))) == len(values)


def test_a_fingerprint_has_every_global_of_a_long_function_and_no_namesake_of_an_attribute():
    namespace = {f"g{n}": n for n in range(200)}
    exec(f"def long(row): return row.size, {', '.join(namespace)}", namespace)
    before = fingerprint(namespace["long"])
    namespace["size"] = 1
    assert fingerprint(namespace["long"]) == before
    namespace["g199"] = 0
    assert fingerprint(namespace["long"]) != before


def test_a_routine_is_compiled_once_for_all_integers_and_left_for_its_caller_to_optimise(
    toy, request
):
    @routine
    def twice(x):
        return 2 * x

    @kernel
    def total(narrow):
        return twice(narrow[0]) + twice(5) + twice(len(narrow))

    assert total(np.array([3], np.int8)) == 18
    assert twice.signatures == [(numba.int64,)]
    assert not re.search("^define.*twice", total.inspect_llvm(total.signatures[0]), re.MULTILINE)
    assert "NRT_incref" not in total.inspect_llvm(total.signatures[0])


def test_an_unsigned_64_bit_argument_stays_unsigned(toy):
    @routine
    def halved(x):
        return x / 2

    @kernel
    def halves(wide, narrow):
        return halved(wide[0]), halved(narrow[0])

    assert halves(np.array([2**63], np.uint64), np.array([2**31], np.uint32)) == (2**62, 2**30)


class Inner(NamedTuple):
    is_on: bool
    grid: np.ndarray
    weight: float


class Outer(NamedTuple):
    small: np.int8
    inner: Inner
    row: np.ndarray


def test_named_tuples_are_passed_by_address_and_an_error_passes_through_its_callers(toy):
    """The cache is empty, since a kernel that is loaded compiles none of its routines."""

    @routine
    def scale(inner, by):
        if by < 0:
            raise ValueError("negative")
        inner.grid[0, 1] *= inner.weight * by * inner.is_on

    @inlined
    def scaled(outer, by):
        scale(outer.inner, by)
        return outer.inner.grid[0, 1] + outer.row[1] + outer.small

    @kernel
    def shared(outer, nothing, by):
        if nothing is not None:
            return nothing.row[0]
        return scaled(outer, by)

    grid = np.array([[1.0, 2.0]])
    outer = Outer(np.int8(-7), Inner(True, grid, 0.5), grid[0])
    assert shared(outer, None, 3) == 3 + 3 - 7
    assert scaled.signatures == [(Reference(numba.typeof(outer)), numba.int64)]
    assert scale.signatures == [(Reference(numba.typeof(outer.inner)), numba.int64)]
    with pytest.raises(ValueError, match="negative"):
        shared(outer, None, -1)


def test_indices_are_checked_on_request_whatever_is_in_the_cache(toy, monkeypatch):
    toy.edit("top", "np.array([(3, 4)], ROW)", "np.array([(3, 4)], ROW)[:0]")
    assert toy.run() == (ANSWER, False)
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    numba.config.reload_config()
    with pytest.raises(IndexError):
        toy.run()


def test_compiling_is_announced_once_and_loading_is_not(toy):
    code = """
import logging, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout)
from toy.top import Pair, ROW, np, total
for number in (1, 1.5):
    total(np.zeros(1, ROW), Pair(number, 2))
"""
    said = [python(code, toy.folder.parent).communicate()[0] for _ in range(2)]
    assert said[0].count("Compiling kernels") == 1 and said[1] == ""


def test_the_callers_own_functions_compile_as_ever(toy):
    toy.run()
    namespace = {"np": np}
    exec("def share(n, parts):\n    return np.ones(n).size / parts", namespace)
    share = numba.njit(namespace["share"])
    assert share(6, 4) == 1.5
    with pytest.raises(ZeroDivisionError):
        share(6, 0)
    assert not list(toy.cache.rglob("share*"))


SMALL_JOB = """
import json, vnfpp_igraph as vp
graph = vp.leaf_spine(4)
services = vp.random_services(graph, 0.4, seed=1)
result = vp.solve(graph, services, evaluations=12, population=4, seed=1, workers=1)
simulated = vp.simulate(graph, services, result[0], packets=100, seed=1)
figures = [*result.objectives.ravel().tolist(), simulated.latency]
"""


def test_kernels_give_the_same_figures_as_plain_python():
    plain = python(f"{SMALL_JOB}print(json.dumps(figures))", NUMBA_DISABLE_JIT="1")
    compiled = {}
    exec(SMALL_JOB, compiled)
    assert json.loads(plain.communicate()[0]) == pytest.approx(compiled["figures"])
