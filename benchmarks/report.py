"""The size of the report on 16,000 servers, and the CPU time to write it and to use it.

The front is a short search's, repeated to the 500 points that a long one would keep.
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

import vnfpp_igraph as vp

POINTS, SERVICES, STEPS = 500, 4_000, 10
CHAIN = ("firewall", "nat", "ids", "cache")


def full_front() -> vp.Result:
    random = Random(1)

    def service(number: int) -> vp.Service:
        rates = (f"{random.uniform(6, 14):.1f} Gbps" for _ in CHAIN)
        vnfs = [
            vp.VNF(n, random.randint(20, 60), r, 256) for n, r in zip(CHAIN, rates, strict=True)
        ]
        rate = f"{random.uniform(1, 9):.1f} Gbps"
        return vp.Service(f"tenant-{number}", rate, vnfs, packet_size=800, max_latency="5 ms")

    graph = vp.fat_tree(40, link_speed="25 Gbps", link_delay="2 us")
    found = vp.solve(graph, map(service, range(SERVICES)), evaluations=8, population=8, seed=1)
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
    result = full_front()
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "report.html"), time.process_time()
        vp.write_report(result, path)
        writing, size = time.process_time() - start, path.stat().st_size / 1e6
        opening, step = time_in_browser(path)
    print("| Size (MB) | To write (s) | To open (s) | To show another placement (s) |")
    print(f"|--:|--:|--:|--:|\n| {size:.1f} | {writing:.0f} | {opening:.1f} | {step:.2f} |")


if __name__ == "__main__":
    main()
