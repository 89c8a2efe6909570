"""The chart's modules as a server would send them: separate files, under a strict content security policy."""

import pytest

from duewise.report.chart.data import STATIC, chart_data

FILES = {
    "index.html": '<!doctype html><link rel="stylesheet" href="chart.css"><div id="host"></div>'
    '<script type="module" src="host.js"></script>',
    "host.js": """
        import { Chart } from "./chart.js";
        window.calls = [];
        const note = (name) => (event, at) => calls.push([name, at.lane, Math.round(at.time), at.step?.order ?? null]);
        const hooks = { pointerdown: (event, at) => at.step, drop: note("drop"), keydown: (event) => event.key == "0" };
        window.chart = new Chart(host, hooks);
    """,
}


@pytest.fixture
def page(browser, routed_plan):
    def answer(route):
        name = route.request.url.rpartition("/")[2]
        kind = {"html": "text/html", "js": "text/javascript", "css": "text/css"}[name.rpartition(".")[2]]
        text = FILES.get(name) or (STATIC / name).read_text(encoding="utf-8")
        route.fulfill(body=text, content_type=kind, headers={"Content-Security-Policy": "default-src 'self'"})

    errors = []
    with browser.new_page(offline=True) as page:
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
        page.route("**/*", answer)
        page.goto("http://chart.test/index.html")
        page.evaluate("data => chart.setData(data)", chart_data(routed_plan))
        yield page
    assert errors == []


def move_to(page, time, lane):
    x, box = page.evaluate("([time, lane]) => [chart.x(time), chart.laneBox(lane)]", [time, lane])
    corner = page.locator("#host").bounding_box()
    page.mouse.move(corner["x"] + x, corner["y"] + box["y"] + 5)


def test_a_hook_takes_a_drag_that_begins_on_a_step(page):
    page.evaluate("chart.zoomBy(1.1, 0)")
    before = page.evaluate("chart.x(0)")
    move_to(page, 5, 0)
    page.mouse.down()
    move_to(page, 2, 1)
    page.mouse.up()
    assert page.evaluate("[calls, chart.x(0)]") == [[["drop", 1, 2, None]], before]


def test_new_data_keeps_the_zoom_and_the_selection(page, routed_plan):
    page.focus("#host")
    for key in ("ArrowRight", "ArrowRight", "+", "0"):
        page.keyboard.press(key)
    page.evaluate("data => chart.setData(data)", chart_data(routed_plan))
    assert page.evaluate("[chart.zoom, chart.data.steps.indexOf(chart.selected)]") == [pytest.approx(2), 1]
