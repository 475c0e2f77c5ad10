"""The size of the report on large networks, and the CPU time to write it and to use it.

Each front is a short search's, repeated to the 500 points that a long one would keep.
"""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from random import Random

import click
import numpy as np
from playwright.sync_api import sync_playwright

import operator_cases
import vnfpp_igraph as vp
from workloads import print_header, print_row

POINTS, SERVICES, STEPS = 500, 4_000, 10
CHAIN = ("firewall", "nat", "ids", "cache")


def fabric() -> vp.Result:
    random = Random(1)

    def service(number: int) -> vp.Service:
        rates = (f"{random.uniform(6, 14):.1f} Gbps" for _ in CHAIN)
        vnfs = [
            vp.VNF(n, random.randint(20, 60), r, 256) for n, r in zip(CHAIN, rates, strict=True)
        ]
        rate = f"{random.uniform(1, 9):.1f} Gbps"
        return vp.Service(f"tenant-{number}", rate, vnfs, packet_size=800, max_latency="5 ms")

    graph = vp.fat_tree(40, link_speed="25 Gbps", link_delay="2 us")
    return vp.solve(graph, map(service, range(SERVICES)), evaluations=8, population=8, seed=1)


def backbone() -> vp.Result:
    graph = operator_cases.random_backbone(1_000, 1)
    graph.vs["pos"] = graph.layout_kamada_kawai(maxiter=5_000).coords
    case = operator_cases.sourced_chains(graph, 100, 10, 1)
    return vp.solve(*case, route_by="delay", evaluations=8, population=8, seed=1)


def full_front(found: vp.Result) -> vp.Result:
    rows = np.arange(POINTS) % len(found)
    layouts = [found._layouts[row] for row in rows]
    return replace(found, objectives=found.objectives[rows], _layouts=layouts)


def time_in_browser(path: Path) -> tuple[float, float]:
    """Return the seconds of the page's thread to open it, and to step to another placement."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def seconds() -> float:
            page.evaluate("new Promise(requestAnimationFrame)")
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        page.goto(path.as_uri())
        times = [seconds()]
        for _ in range(STEPS):
            page.keyboard.press("ArrowRight")
            times.append(seconds())
        return times[0], (times[-1] - times[0]) / STEPS


@click.command(help=__doc__)
def main() -> None:
    cases = {
        "4,000 services on `fat-tree:40` (16,000 servers), with link speeds": fabric,
        "100 services with 10 sources each on a backbone of 1,000 nodes, by delay": backbone,
    }
    times = "To write (s)", "To open (s)", "To show another placement (s)"
    print_header("Problem", "Size (MB)", *times)
    for title, solved in cases.items():
        result = full_front(solved())
        with tempfile.TemporaryDirectory() as folder:
            path, start = Path(folder, "report.html"), time.process_time()
            vp.write_report(result, path)
            writing, size = time.process_time() - start, path.stat().st_size / 1e6
            opening, step = time_in_browser(path)
        print_row(title, f"{size:.1f}", f"{writing:.1f}", f"{opening:.1f}", f"{step:.2f}")


if __name__ == "__main__":
    main()
