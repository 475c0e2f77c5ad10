"""The placements with known scores in data/reference, read without the package's own readers."""

import csv
import json
from itertools import groupby
from pathlib import Path

import igraph

from vnfpp_igraph.problem.placement import Instance, Placement
from vnfpp_igraph.problem.services import VNF, Service

FOLDER = Path(__file__).parent / "data" / "reference"
NAMES = sorted(path.parent.name for path in FOLDER.glob("*/expected.json"))


def reference_case(name):
    """Return a case's graph, services and placement, and its expected figures."""
    folder = FOLDER / name
    graph = igraph.Graph.Read_GraphML(str(folder / "topology.graphml"))
    rows = csv.DictReader((folder / "services.csv").read_text().splitlines())
    services = [
        Service(service, float(rate), [_vnf(row) for row in chain])
        for (service, rate), chain in groupby(rows, lambda r: (r["service"], r["arrival_rate"]))
    ]
    instances = json.loads((folder / "placement.json").read_text())["instances"]
    placement = Placement([Instance(**instance) for instance in instances])
    return (graph, services, placement), json.loads((folder / "expected.json").read_text())


def _vnf(row):
    return VNF(row["vnf"], float(row["size"]), float(row["service_rate"]), int(row["queue_length"]))
