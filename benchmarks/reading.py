"""Times the readers of inventories, and the writer of manifests, at two sizes."""

import json
import logging
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import yaml

import vnfpp_igraph as vp
from vnfpp_igraph.formats.kubernetes.manifest import manifest_text
from vnfpp_igraph.formats.tables.csv_text import table_text
from vnfpp_igraph.formats.tables.workbook_writing import workbook_bytes
from vnfpp_igraph.network.notes import Notes
from workloads import print_header, print_row

SERVERS_PER_RACK = 40
READINGS = {
    "Links and nodes, CSV": ("links.csv", "nodes.csv"),
    "Links and nodes, workbook": ("hall.xlsx", None),
    "Kubernetes nodes, JSON": ("nodes.json", None),
    "Kubernetes nodes, YAML": ("nodes.yaml", None),
}


def kubernetes_node(name: str, zone: int) -> dict:
    labels = {"kubernetes.io/hostname": name, "topology.kubernetes.io/zone": f"zone-{zone}"}
    return {
        "kind": "Node",
        "metadata": {"name": name, "labels": labels},
        "status": {"allocatable": {"cpu": "31850m", "memory": "131072000Ki", "pods": "110"}},
    }


def write_files(folder: Path, count: int) -> None:
    servers = [f"server-{number}" for number in range(count)]
    leaves = [f"leaf-{number // SERVERS_PER_RACK}" for number in range(count)]
    links = [["From", "To", "Speed", "Delay (µs)"]]
    links += ([server, leaf, "25G", 2] for server, leaf in zip(servers, leaves, strict=True))
    links += ([leaf, "spine", "100G", 5] for leaf in dict.fromkeys(leaves))
    nodes = [["Hostname", "Cores", "Memory"], *([server, 32, "128 GB"] for server in servers)]
    items = [kubernetes_node(server, number % 3) for number, server in enumerate(servers)]
    cluster = {"apiVersion": "v1", "kind": "List", "items": items}
    for name, rows in (("links.csv", links), ("nodes.csv", nodes)):
        (folder / name).write_text(table_text(rows[0], rows[1:]), encoding="utf-8")
    (folder / "hall.xlsx").write_bytes(workbook_bytes({"links": links, "nodes": nodes}))
    (folder / "nodes.json").write_text(json.dumps(cluster))
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    (folder / "nodes.yaml").write_text(yaml.dump(cluster, Dumper=dumper))


def time_reading(topology: Path, nodes: Path | None) -> tuple[float, int]:
    return measured(lambda: vp.read_topology(topology, nodes=nodes))


def time_manifest(cluster: Path) -> tuple[float, int]:
    """There is one VNF on each server."""
    logging.disable(logging.WARNING)
    graph = vp.read_topology(cluster)
    vnfs = [vp.VNF("firewall", 4, "1 Mpps", sizes={"ram": "8Gi"}, image="firewall:1")]
    services = [vp.Service(name, "1 Gbps", vnfs) for name in graph.vs(role="server")["name"]]
    placement = vp.Placement([vp.Instance(service.name, [service.name]) for service in services])
    return measured(lambda: manifest_text(placement, services, graph, Notes("")))


def measured(job: Callable[[], object]) -> tuple[float, int]:
    logging.disable(logging.WARNING)
    started = time.process_time()
    job()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - started, peak // (2**20 if sys.platform == "darwin" else 2**10)


@click.command()
@click.argument("sizes", nargs=-1, type=int)
def main(sizes: tuple[int, ...]) -> None:
    """SIZES are numbers of servers; by default 5,000 and 50,000."""
    print_header("", "Servers", "CPU (s)", "Peak MB")
    for count in sizes or (5_000, 50_000):
        # A process for each job, so that the peak is its own.
        with TemporaryDirectory() as name, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            folder = Path(name)
            pool.submit(write_files, folder, count).result()
            for title, (topology, nodes) in READINGS.items():
                timing = pool.submit(time_reading, folder / topology, nodes and folder / nodes)
                print_row(title, count, *timing.result())
            timing = pool.submit(time_manifest, folder / "nodes.json")
            print_row("Manifest", count, *timing.result())


if __name__ == "__main__":
    main()
