"""How long the chart takes to pan and zoom, with 500 and with 10,000 made-up steps. Needs Playwright and Chromium.

python -m benchmarks.chart

A frame's time is all that the browser's processes spend on it, in CPU time: script, layout and painting.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import duewise as dw

FRAMES = 60
# Zooms from the whole plan in to a few steps and out again, and pans all the while.
GESTURE = """async (frames) => {
  const chart = timeline.chart, factor = (chart.deepestZoom / 8) ** (2 / frames);
  for (let frame = 0; frame < frames; frame++) {
    chart.zoomBy(frame < frames / 2 ? factor : 1 / factor);
    chart.panBy(40);
    await new Promise(requestAnimationFrame);
  }
}"""


def made_up_plan(steps: int, machines: int) -> dw.Plan:
    """Separate machines, two shifts a day and mixed lateness. The page is then told that five steps make an order."""
    random = np.random.default_rng(steps)
    duration = random.integers(1, 6, (machines, steps // machines))
    due = (1.7 * duration.cumsum(axis=1) + random.normal(4, 4, duration.shape)).round().ravel()
    problem = dw.Problem(
        duration=duration.ravel(),
        cost=dw.costs.DueDate(due),
        machine=np.repeat([f"M{at + 1}" for at in range(machines)], steps // machines),
        calendar=[(24 * day, 24 * day + 16) for day in range(steps // machines)],
        cost_clock="working",
    )
    return dw.schedule(problem, workers=1)


IN_ORDERS = """() => {
  const { data } = timeline.chart, steps = data.steps.toSorted((a, b) => a.start - b.start);
  steps.forEach((step, at) => (step.order = `WO-${1000 + Math.floor(at / 5)}`));
  timeline.chart.setData(data);
}"""


def main() -> None:
    print("| Machines | View | 500 steps | 10,000 steps | Ratio |\n|--:|---|--:|--:|--:|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        session, path = browser.new_browser_cdp_session(), Path(folder) / "plan.html"

        def cpu_seconds() -> float:
            return sum(process["cpuTime"] for process in session.send("SystemInfo.getProcessInfo")["processInfo"])

        for machines in (10, 50):
            times: dict[str, list[float]] = {"machines": [], "orders": []}
            for steps in (500, 10_000):
                made_up_plan(steps, machines).write(path)
                with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
                    page.goto(path.as_uri())
                    page.evaluate(IN_ORDERS)
                    page.evaluate("timeline.scrollIntoView()")
                    for view, found in times.items():
                        page.evaluate("view => timeline.chart.setView(view)", view)
                        page.evaluate(GESTURE, FRAMES // 3)
                        before = cpu_seconds()
                        page.evaluate(GESTURE, FRAMES)
                        found.append(1e3 * (cpu_seconds() - before) / FRAMES)
            for view, (few, many) in times.items():
                print(f"| {machines} | by {view[:-1]} | {few:.1f} ms | {many:.1f} ms | {many / few:.2f} |")


if __name__ == "__main__":
    main()
