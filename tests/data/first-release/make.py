"""Made the files beside it, when run in this folder with commit 9b9a75a installed.

They show what users hold, so they are never made again with a later release.
"""

import hashlib
import json
import shutil
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import vnfpp_igraph as vp
from vnfpp_cli.main import cli

RULES = "datacentre.graphml services.yaml"
# A heavy load, under which no loss is negligible.
BUSY = "leaf-spine:4 busy.csv --search paper"
RUNS = {
    "guided-nsga2-finished": RULES,
    "guided-ibea-interrupted": "leaf-spine:4 busy.csv --algorithm ibea --encoding vls",
    "guided-moead-killed": f"{RULES} --algorithm moead --strategy spanning",
    "paper-nsga2-killed": f"{BUSY} --encoding vls --strategy spanning",
    "paper-ibea-finished": f"{BUSY} --algorithm ibea --encoding placement-led",
    "paper-moead-interrupted": f"{BUSY} --algorithm moead --strategy simple",
}
STUDY = (
    "leaf-spine:4 datacentre.graphml --out study --algorithm nsga2 --encoding fls "
    "--search paper,guided --instances 2 --evaluations 16 --population 8 --workers 1"
)
STOPPED_AT, TOTAL = 60, 120


class Killed(BaseException):
    pass


def vnfpp(words):
    with suppress(Killed):
        cli(words.split(), standalone_mode=False)


def digest(placement):
    listed = [[instance.service, *instance.servers] for instance in placement.instances]
    return hashlib.sha256(json.dumps(listed).encode()).hexdigest()[:12]


def front(result):
    return {"objectives": result.objectives.tolist(), "placements": list(map(digest, result))}


def make_run(name, options, package="io", more=lambda result: {}):
    """`package` holds the checkpoints in the installed release. `more` adds to what is expected."""
    found = []

    def after_generation(checkpoints, search):
        found[:] = [search]
        if search.progress.evaluations < STOPPED_AT:
            return
        if name.endswith("interrupted"):
            signal.raise_signal(signal.SIGINT)
        elif name.endswith("killed"):
            checkpoints.save(search.snapshot)
            raise Killed

    budget = STOPPED_AT if name.endswith("finished") else TOTAL
    with patch(f"vnfpp_igraph.{package}.checkpoints.Checkpoints.__call__", after_generation):
        vnfpp(f"solve {options} --out {name} --evaluations {budget} --population 8 --seed 3")
    expected = {"stored": front(result := found[0].result())} | more(result)
    if name.startswith("paper"):
        with tempfile.TemporaryDirectory() as copy:
            shutil.copytree(name, copy, dirs_exist_ok=True)
            vnfpp(f"resume {copy} --evaluations {TOTAL}")
            expected["resumed"] = front(vp.read_run(copy))
    return expected


def make_study(options):
    from vnfpp_igraph.study.runs import perform

    jobs = []

    def perform_five(job):
        if len(jobs) == 5:
            raise KeyboardInterrupt
        jobs.append(job)
        return perform(job)

    with patch("vnfpp_igraph.study.workers.perform", perform_five):
        vnfpp(f"compare {options}")


if __name__ == "__main__":
    chains = [
        [vp.VNF(f"f{n}", 15 + 7 * n + k, 4 + n, 6) for n in range(2 + k % 2)] for k in range(4)
    ]
    vp.write_services([vp.Service(f"s{k}", 6 + k, c) for k, c in enumerate(chains)], "busy.csv")
    expected = {name: make_run(name, options) for name, options in RUNS.items()}
    Path("expected.json").write_text(json.dumps(expected) + "\n")
    make_study(STUDY)
    for suffix in ("json", "csv"):
        vnfpp(f"export guided-nsga2-finished --solution 0 -o placement.{suffix}")
