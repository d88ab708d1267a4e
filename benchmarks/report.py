"""How long a report takes to write and to open. Run: python -m benchmarks.report [SOLVES]

It needs Playwright and Chromium. Times are in seconds, and medians over openings in new profiles.

write     processor time of `result.report`
open      from the request for the file until the scatter plot and the curves are painted
busy      processor time of the page's thread in that span, which other programs disturb less
parallel  the further time for the parallel coordinates, which are drawn on coming into view
"""

import math
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from tabulate import tabulate

import emopt

OPENINGS = 5
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
# Without a graphics card, Chromium has WebGL only with the first of these.
BROWSERS = {"software WebGL": "--enable-unsafe-swiftshader", "no WebGL": "--disable-3d-apis"}


def resonator(x):
    f = np.linspace(1e9, 3e9, 201)
    detuning = (20 + 80 * x[1]) * (f / (1.5e9 + 1e9 * x[0]) - 1)
    s21 = x[2] / (1 + 1j * detuning)
    return {"f": f, "s11": 1 - s21, "s21": s21, "size": x @ x}


def runs(solves):
    keywords = {"max_evals": solves, "rng": 0}
    yield "wheel motor", emopt.problems.get("wheel-motor").solve("mica", **keywords)
    objectives = ["max(db(s11[1.95e9 <= f <= 2.05e9]))", "size"]
    keywords |= {"minimize": objectives, "constraints": "db(s21[f >= 2.8e9]) <= -20"}
    yield (
        "front, 2 curves of 201 points",
        emopt.pareto(resonator, [(0.1, 1)] * 8, "pso", **keywords),
    )


def opening(browser, path):
    page = browser.new_page()
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    start = time.perf_counter()
    page.goto(path.as_uri())
    page.wait_for_selector("#explorer[aria-busy=false]")
    page.evaluate("document.getElementById('scatter').scrollIntoView(false)")
    page.evaluate(PAINTED)
    opened = time.perf_counter()
    metrics = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
    parallel = math.nan
    if page.is_visible("#parallel"):
        page.locator("#parallel").scroll_into_view_if_needed()
        page.wait_for_selector("#parallel[aria-busy=false]")
        page.evaluate(PAINTED)
        parallel = time.perf_counter() - opened
    page.close()
    return opened - start, metrics["TaskDuration"], parallel


def main(solves):
    rows, program = [], shutil.which("chromium")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        for name, result in runs(solves):
            start = time.process_time()
            result.report(path)
            written = [name, result.nfev, path.stat().st_size / 1e6, time.process_time() - start]
            for label, flag in BROWSERS.items():
                with playwright.chromium.launch(executable_path=program, args=[flag]) as browser:
                    times = [opening(browser, path) for _ in range(OPENINGS)]
                rows.append([*written, label, *np.median(times, axis=0), psutil.getloadavg()[0]])
    header = ["run", "solves", "MB", "write", "browser", "open", "busy", "parallel", "load"]
    print(tabulate(rows, header, floatfmt=".1f"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)
