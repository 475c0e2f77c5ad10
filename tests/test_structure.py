"""Properties of the source that keep it easy to read."""

import ast
from collections import Counter
from pathlib import Path

import grimp
import igraph

import vnfpp_cli
import vnfpp_cli.main
import vnfpp_cli.start
import vnfpp_igraph

PACKAGES = (vnfpp_igraph, vnfpp_cli)


def test_no_two_classes_share_a_name():
    paths = [path for package in PACKAGES for path in Path(package.__path__[0]).rglob("*.py")]
    names = Counter(
        node.name
        for path in paths
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef)
    )
    assert "Problem" in names and [name for name, count in names.items() if count > 1] == []


def test_imports_run_in_no_circle_even_for_type_checkers():
    imports = grimp.build_graph(*(package.__name__ for package in PACKAGES), cache_dir=None)
    graph = igraph.Graph.TupleList(
        (
            (module, imported)
            for module in imports.modules
            for imported in imports.find_modules_directly_imported_by(module)
            if imported != "vnfpp_igraph"  # It has the version, and loads the rest only on use.
        ),
        directed=True,
    )
    assert [graph.vs[part]["name"] for part in graph.components() if len(part) > 1] == []


def test_the_script_of_an_editable_install_of_the_first_release_finds_the_entry_point():
    assert vnfpp_cli.main.main is vnfpp_cli.start.main
