"""The manual's example of a new rule is one module, which everything then obeys."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import vnfpp_igraph

MANUAL = Path(__file__).parent.parent / "docs" / "architecture.md"
PROGRAM = """
import vnfpp_igraph as vp

graph = vp.fat_tree(4)
names = graph.vs.select(role="server")["name"]
graph.vs.select(role="server")["labels"] = ["old" if n % 4 else "new" for n in range(16)]
new = set(names[::4])
services = [vp.Service("web", 5, [vp.VNF("fw", 30, 9, avoids="old"), vp.VNF("nat", 30, 9)])]
vp.write_services(services, "services.csv")
assert vp.read_services("services.csv") == services

for search in ("guided", "paper"):
    result = vp.solve(graph, services, evaluations=60, population=20, seed=1, search=search)
    chains = [instance.servers for placement in result for instance in placement.instances]
    assert {chain[0] for chain in chains} <= new
wrong = vp.Placement([vp.Instance("web", names[1:3])])
assert [found.rule for found in vp.evaluate(graph, services, wrong).violations] == ["avoids"]
"""


def test_the_manuals_rule_is_read_obeyed_by_both_searches_and_checked(tmp_path):
    package = Path(vnfpp_igraph.__file__).parent
    shutil.copytree(package, tmp_path / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    (module,) = re.findall(r"```py\n(# rules/avoids.py.*?)```", MANUAL.read_text(), re.DOTALL)
    (tmp_path / package.name / "rules" / "avoids.py").write_text(module)
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, check=True)
