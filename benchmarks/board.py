"""The board's two speed targets, in a real browser, on made-up job shops. Needs Playwright and Chromium.

python -m benchmarks.board

A drag's time runs from the pointer's event until its price is on the page. A frame's time is all the CPU time that the
browser's processes spend on it: script, layout and painting.
"""

import os
import shutil
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

import duewise as dw
from benchmarks.chart import FRAMES, GESTURE
from benchmarks.markdown import print_table, seconds
from duewise.board.server import Board
from duewise.files.settings import Settings

MACHINES, STEPS_AN_ORDER, DRAGS = 10, 5, 15
START = datetime(2027, 3, 1, 6)
WATCH = """async () => {
  window.timeline = await import("/plan/moving.js");
  addEventListener("pointermove", (event) => (window.movedAt = event.timeStamp), true);
  const price = document.getElementById("price");
  const seen = () => price.querySelector(".amount") && window.priced?.(performance.now() - movedAt);
  new MutationObserver(seen).observe(price, { childList: true });
}"""
# Where a step is, and the far end of the second one after it on its machine.
PLACES = """(at) => {
  const { chart } = timeline, corner = document.getElementById("chart").getBoundingClientRect();
  chart.select(chart.data.steps[at], { reveal: true });
  chart.draw();
  window.latency = new Promise((resolve, reject) => setTimeout(reject, 60_000, "no price", (window.priced = resolve)));
  const [from, to] = [at, at + 2].map((each) => chart.boxOf(chart.data.steps[each]));
  return [corner.left + from.x + from.width / 2, corner.left + to.x + to.width, corner.top + from.y + from.height / 2];
}"""


def made_up_orders(steps: int, stretch: float) -> str:
    """Each order visits five of ten machines. The shop is about 70% busy, if `stretch` allows for its closed time."""
    random, lines = np.random.default_rng(steps), ["id,operation,machine,duration,due,early_cost,late_cost"]
    for order in range(steps // STEPS_AN_ORDER):
        due = START + timedelta(hours=round(stretch * (25 + 3 * order + random.normal(0, 6))))
        costs = f"{due:%Y-%m-%d %H:%M},{random.integers(1, 3)},{random.integers(2, 9)}"
        for step, machine in enumerate(np.sort(random.choice(MACHINES, STEPS_AN_ORDER, replace=False))):
            lines.append(f"WO-{1000 + order},{step + 1},M{machine + 1},{random.integers(1, 8)},{costs}")
    return "\n".join(lines)


@contextmanager
def board_of(browser: Browser, steps: int, calendar: bool) -> Iterator[tuple[Page, dw.Plan]]:
    with tempfile.TemporaryDirectory() as temporary, browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        os.environ["DUEWISE_BOARD_DIR"], orders, hours = temporary, Path(temporary, "o.csv"), Path(temporary, "h.toml")
        orders.write_text(made_up_orders(steps, 2.1 if calendar else 1), encoding="utf-8")
        hours.write_text('[week]\nmon-fri = ["06:00-22:00"]', encoding="utf-8")
        board = Board(orders, Settings(start=START, calendar=hours if calendar else None), 0)
        board.desk.time_choices()
        (thread := threading.Thread(target=board.serve)).start()
        try:
            page.goto(board.address)
            page.wait_for_selector("#cost", timeout=60_000)
            page.evaluate(WATCH)
            yield page, board.desk.present()[1].plan
        finally:
            board.shut_down()
            thread.join()


def drags(browser: Browser) -> Iterator[list[str]]:
    yield ["500 steps, medians", "`schedule`", "Drag to price", "Target"]
    for calendar in (False, True):
        with board_of(browser, 500, calendar) as (page, plan):
            library, board = [], []
            movable = [
                at for at in range(498) if plan.machine[plan.sequence[at]] == plan.machine[plan.sequence[at + 2]]
            ]
            for at in np.random.default_rng(0).choice(movable, DRAGS + 1).tolist():
                sequence = np.insert(np.delete(plan.sequence, at), at + 2, plan.sequence[at])
                began = time.perf_counter()
                dw.schedule(plan.problem, sequence)
                library.append(time.perf_counter() - began)
                left, right, y = page.evaluate(PLACES, at)
                page.mouse.move(left, y)
                page.mouse.down()
                page.mouse.move(right, y)
                board.append(page.evaluate("latency") / 1e3)
                page.keyboard.press("Escape")
                page.mouse.up()
        own, whole = statistics.median(library[1:]), statistics.median(board[1:])
        yield ["two shifts" if calendar else "always open", *map(seconds, (own, whole, 3 * own + 0.05))]


def frames(browser: Browser) -> Iterator[list[str]]:
    session, times = browser.new_browser_cdp_session(), {"machine": [], "order": []}

    def cpu_seconds() -> float:
        return sum(process["cpuTime"] for process in session.send("SystemInfo.getProcessInfo")["processInfo"])

    for steps in (500, 10_000):
        with board_of(browser, steps, calendar=False) as (page, _):
            for view, found in times.items():
                page.click(f"#by-{view}")
                page.evaluate(GESTURE, FRAMES // 3)
                before = cpu_seconds()
                page.evaluate(GESTURE, FRAMES)
                found.append((cpu_seconds() - before) / FRAMES)
    yield ["A frame of panning and zooming", "500 steps", "10,000 steps", "Ratio"]
    for view, (few, many) in times.items():
        yield [f"by {view}", seconds(few), seconds(many), f"{many / few:.2f}"]


def main() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print_table(drags(browser))
        print_table(frames(browser))


if __name__ == "__main__":
    main()
