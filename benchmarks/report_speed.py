"""How large C8's report is, and how soon it is usable in headless Chromium without a GPU.

python benchmarks/report_speed.py [SCENARIO PLAN] [--picture docs/report.png]
"""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, FloatRect, sync_playwright

from skyroster import Plan, Scenario
from skyroster.io.paper_cases import paper_case
from skyroster_client.cli.report import make_report

RUNS = 5
PATIENCE_MS = 300_000
SETTLE_S = 3  # Chromium is busy for a while after it opens a window, whatever the page.
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def open_and_zoom_s(browser: Browser, path: Path) -> tuple[float, float]:
    """In a new profile: from asking for the page until every view is painted; then one zoom of the timeline."""
    with browser.new_context(offline=True, viewport={"width": 1400, "height": 1400}) as context:
        page = context.new_page()
        time.sleep(SETTLE_S)
        started = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_function("() => 'ready' in document.body.dataset", timeout=PATIENCE_MS)
        page.evaluate(PAINTED)
        opened = time.perf_counter()
        page.evaluate(f"document.getElementById('timeline-in').click(), {PAINTED}")
        return opened - started, time.perf_counter() - opened


def take_picture(browser: Browser, path: Path, picture: str) -> None:
    """Of the page down to the end of the timeline."""
    with browser.new_context(offline=True, viewport={"width": 1400, "height": 1400}) as context:
        page = context.new_page()
        page.goto(path.as_uri(), timeout=PATIENCE_MS)
        page.wait_for_selector("body[data-ready]", timeout=PATIENCE_MS)
        height = page.evaluate("document.getElementById('timeline-card').getBoundingClientRect().bottom + 15")
        clip: FloatRect = {"x": 0, "y": 0, "width": 1400, "height": height}
        page.screenshot(path=picture, full_page=True, clip=clip, timeout=PATIENCE_MS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE", help="a scenario and its plan (default: plan C8 for 5 s)")
    parser.add_argument("--picture", metavar="PNG", help="take the manual's picture of the page, and time nothing")
    arguments = parser.parse_args()
    files = arguments.files
    chromium = shutil.which("chromium") or parser.error("chromium is not on PATH")
    if len(files) == 2:
        scenario, plan = Scenario.load(files[0]), Plan.load(files[1])
    elif files:
        parser.error("give a scenario and its plan, or neither")
    else:
        from skyroster_coordinator import solve

        scenario = paper_case("C8", 1)
        plan = solve(scenario, time_limit_s=5)

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder) / "report.html"
        started = time.perf_counter()
        make_report(scenario, plan, str(path))
        print(f"{len(scenario.requests):,} requests, {len(plan.observations):,} looks")
        print(f"{path.stat().st_size / 1e6:.1f} MB, written in {time.perf_counter() - started:.1f} s")
        with playwright.chromium.launch(executable_path=chromium, args=OFFLINE) as browser:
            if arguments.picture:
                take_picture(browser, path, arguments.picture)
                return
            opens, zooms = zip(*(open_and_zoom_s(browser, path) for _ in range(RUNS)), strict=True)
    print(f"usable after {statistics.median(opens):.2f} s (median of {RUNS}; slowest {max(opens):.2f} s)")
    print(f"a zoom takes {statistics.median(zooms):.2f} s")


if __name__ == "__main__":
    main()
