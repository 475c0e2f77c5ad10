"""Made the files beside it, when run in this folder with release 0.2.0 (commit b83120b) installed.

They show what users hold, so they are never made again with a later release. That release still
called itself 0.1.0 in what it stored.
"""

import json
import runpy
from pathlib import Path

FIRST = runpy.run_path(Path(__file__).resolve().parents[1] / "first-release" / "make.py")

HALL = "links.csv services.csv --nodes nodes.csv"
GROWN = "links.csv grown.csv --nodes nodes.csv --from running.csv"
BACKBONE = "backbone.csv anycast.yaml --nodes sites.csv --route-by delay --max-utilisation 0.8"
BUSY = "leaf-spine:4 busy.csv --search paper"
RUNS = {
    "guided-nsga2-finished": HALL,
    "guided-ibea-interrupted": f"{BACKBONE} --algorithm ibea --encoding vls",
    "guided-moead-killed": f"{BACKBONE} --algorithm moead --power-model paper",
    "guided-drained-finished": f"{GROWN} --drain c1 --drain b2 --max-moves 4",
    "guided-grown-killed": GROWN,
    "paper-nsga2-killed": f"{BUSY} --power-model linear --strategy spanning",
    "paper-ibea-finished": f"{BACKBONE} --search paper --algorithm ibea",
    "paper-moead-interrupted": f"{BUSY} --algorithm moead --encoding vls",
}
STUDY = (
    "leaf-spine:4 fat-tree:4 --out study --algorithm nsga2 --encoding fls --power-model linear "
    "--search paper,guided --instances 2 --evaluations 16 --population 8 --workers 1"
)


def more(result):
    expected = {"recommended": FIRST["digest"](result.knee())}
    if result.moves is not None:
        expected |= {"moves": result.moves.tolist(), "max_moves": result.max_moves}
    return expected


if __name__ == "__main__":
    expected = {
        name: FIRST["make_run"](name, options, "runs", more) for name, options in RUNS.items()
    }
    Path("expected.json").write_text(json.dumps(expected) + "\n")
    FIRST["make_study"](STUDY)
    for name in ("placement.json", "placement.csv", "manifest.yaml"):
        FIRST["vnfpp"](f"export guided-nsga2-finished -o {name}")
