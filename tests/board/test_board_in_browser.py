"""The board in a real browser, as a planner uses it."""

import json
import subprocess
import sys
import threading
import zipfile

import pytest

from duewise.replanning.live_search import LiveSearch

expect = pytest.importorskip("playwright.sync_api").expect

# Made up: a title, semicolons, decimal commas, dates that could be either way round, and a header that says nothing.
MESSY = """Open production orders;;;;;
Order no;Customer;Hours;Zusage;Status;Priority
P-1;<img src=x onerror=alert(1)>;6,5;02/03/2027;Released;High
P-2;North;4;02/03/2027;Released;Normal
P-3;South;7,25;03/03/2027;Cancelled;Normal
P-4;South;5;03/03/2027;Planned;Urgent
P-5;North;8;01/03/2027;Released;Normal
P-6;=1+1;3,5;05/03/2027;Planned;Normal
P-7;East;6;04/03/2027;Planned;High
"""
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
MIDDLE = """async (name) => {
  const { chart } = await import("/plan/moving.js");
  const box = chart.boxOf(chart.data.steps.find((step) => step.name === name));
  const corner = document.getElementById("chart").getBoundingClientRect();
  return [corner.left + box.x + box.width / 2, corner.top + box.y + box.height / 2];
}"""


@pytest.fixture
def command():
    """Runs `duewise board`, and gives its process and address."""
    running = []

    def run(*options):
        words = [sys.executable, "-m", "duewise", "board", "--no-browser", *options]
        running.append(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
        return running[-1], running[-1].stdout.readline().strip()

    yield run
    for process in running:
        process.kill()
        process.communicate()


def settle(page):
    expect(page.locator("body.busy")).to_have_count(0)


def press(page, name):
    page.get_by_role("button", name=name).click()
    settle(page)


def shown_cost(page):
    settle(page)
    return float(page.locator("#cost").get_attribute("title"))


def hold_over(page, step, other):
    page.mouse.move(*page.evaluate(MIDDLE, step))
    page.mouse.down()
    x, y = page.evaluate(MIDDLE, other)
    page.mouse.move(x + 5, y, steps=3)


def test_from_a_messy_export_to_a_checked_plan(page, command, tmp_path):
    process, address = command("--port", "0")
    page.goto(address)
    expect(page.get_by_text("Drop your orders here")).to_be_visible()
    page.evaluate(DROP, ["export.csv", MESSY])
    expect(page.locator("#start")).to_be_disabled()
    press(page, "Read “Zusage” as Due")
    press(page, "Day first")
    page.get_by_label("Cancelled").uncheck()
    settle(page)
    page.get_by_label("Weigh lateness").check()
    settle(page)
    press(page, "Fill in 8 to 5")
    expect(page.get_by_label("Shortest run")).to_have_value("30min")
    page.get_by_label("Plan start").fill("2027-03-01 08:00")
    press(page, "Plan 6 orders")
    expect(page.get_by_text("no plan costs less")).to_be_visible()
    expect(page.locator("#optimize")).to_be_visible()
    expect(page.locator("#orders")).to_contain_text("<img src=x onerror=alert(1)>")
    best = shown_cost(page)

    hold_over(page, "P-1", "P-6")
    expect(page.locator("#price")).to_contain_text("P-1 after P-6")
    expect(page.locator("#price")).to_contain_text("Becomes late: P-1")
    price = float(page.locator("#price .amount b").text_content().replace(",", ""))
    assert shown_cost(page) == best
    page.mouse.up()
    dragged = shown_cost(page)
    assert dragged - best == pytest.approx(price, abs=0.5)
    press(page, "Undo")
    assert shown_cost(page) == best
    press(page, "Redo")
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page.locator("#figures")).to_contain_text("1 pin")
    press(page, "Optimise")
    expect(page.get_by_text("no plan costs less")).to_be_visible()
    expect(page.locator("#optimize")).to_be_visible()
    pinned = shown_cost(page)
    assert best < pinned <= dragged

    process.kill()
    expect(page.locator("#offline")).to_contain_text("Your work is kept")
    second = page.context.new_page()
    second.goto(command("--port", address.split(":")[2].partition("/")[0])[1])
    expect(second.locator("#figures")).to_contain_text("1 pin")
    expect(page.locator("#offline")).to_be_hidden()
    second.reload()
    assert shown_cost(second) == pinned

    press(second, "Export")
    with second.expect_download(timeout=600_000) as download:
        second.get_by_role("button", name="Everything").click()
    zipfile.ZipFile(download.value.path()).extractall(tmp_path / "out")
    assert "<img src=x" not in (tmp_path / "out" / "plan.html").read_text(encoding="utf-8")
    for name in ("plan.xlsx", "plan.csv"):
        words = [sys.executable, "-m", "duewise", "check", name, "--settings", "settings.toml", "--json"]
        checked = json.loads(subprocess.run(words, cwd=tmp_path / "out", capture_output=True, check=True).stdout)
        assert checked["cost"] == pytest.approx(pinned, rel=1e-9)


def test_everything_by_keyboard(page, client):
    client.drop("orders.csv", "id,operation,machine,duration,due,deadline\nA,1,M1,4,4,4\nB,1,M1|M2,4,4,\n")
    client.ask("keep-sequence")
    page.goto(client.board.address)
    assert shown_cost(page) == 4

    def keys(*names):
        for name in names:
            page.keyboard.press(name)
            settle(page)

    keys("g", "ArrowRight", "ArrowRight", "Shift+ArrowLeft")
    expect(page.locator("#price")).to_contain_text("Cannot work")
    keys("Enter")
    expect(page.locator("#toast")).to_contain_text("Nothing was changed")
    keys("Shift+ArrowDown")
    expect(page.locator("#price")).to_contain_text("No longer late: B")
    keys("Enter")
    assert shown_cost(page) == 0
    keys("e", "Control+a", "3", "Enter")
    assert shown_cost(page) == 1
    keys("Escape", "Control+z")
    assert shown_cost(page) == 0
    keys("b", "Tab", "Enter")
    assert shown_cost(page) == 4  # the breakdown takes M2 from 0 to 4
    keys("g", "n", "Control+a", "1", "Enter")
    expect(page.locator("#figures")).to_contain_text("1 pin, 1 breakdown")
    keys("r", "Enter")
    expect(page.locator(".answer .date")).to_have_text("8")
    keys("Enter")
    expect(page.locator("#orders")).to_contain_text("New 1")


def test_bad_cells_are_mended_in_place_by_keyboard(page, client):
    client.drop("orders.csv", "id,duration,due\nA,long,2\nB,3,soon\nC,-1,9\nD,1,6\n")
    page.goto(client.board.address)
    expect(page.get_by_role("alert").filter(visible=True)).to_contain_text("3 cells cannot be read")
    page.get_by_label("duration in row 2", exact=True).fill("2")
    page.keyboard.press("Enter")
    expect(page.get_by_label("due in row 3", exact=True)).to_be_focused()
    page.keyboard.type("5")
    page.keyboard.press("Enter")
    expect(page.get_by_label("duration in row 4", exact=True)).to_be_focused()
    press(page, "Leave out row 4")
    page.reload()
    expect(page.get_by_label("due in row 3", exact=True)).to_have_value("5")
    expect(page.get_by_role("button", name="Put back row 4")).to_be_visible()
    press(page, "Keep the rows' sequence")
    expect(page.locator("#orders td b")).to_have_text(["A", "B", "D"])
    assert shown_cost(page) == 0


def test_a_breakdown_reads_as_one(page, client):
    client.drop("orders.csv", "id,duration,due\nA,2,2\nB,2,8\n")
    client.ask("keep-sequence")
    client.ask("save")
    page.goto(client.board.address)
    press(page, "Breakdown")
    page.get_by_label("From").fill("2")
    page.get_by_label("Until").fill("5")
    press(page, "Add breakdown")
    expect(page.locator("#step")).to_contain_text("machine down")
    expect(page.locator("#figures")).to_contain_text("0 pins, 1 breakdown")
    expect(page.locator("#orders td b")).to_have_text(["A", "B"])
    expect(page.locator("#order-count")).to_have_text("2")
    press(page, "Compare")
    expect(page.locator("#compare")).to_contain_text("1 breakdown added")
    page.locator("[data-tab=step]").click()
    press(page, "Remove this breakdown")
    expect(page.locator("#chart .stop")).to_have_count(0)


def test_the_plan_before_does_not_pass_for_the_first_of_new_orders(page, client, monkeypatch):
    client.drop("monday.csv", "id,duration,due\nA,2,2\n")
    client.ask("keep-sequence")
    page.goto(client.board.address)
    expect(page.locator("#orders td b")).to_have_text("A")
    release = threading.Event()
    monkeypatch.setattr(LiveSearch, "run", lambda _: release.wait() and None)
    monkeypatch.setattr(LiveSearch, "stop", lambda _: release.set())
    client.drop("tuesday.csv", "id,duration,due\nB,2,2\n")
    client.ask("start", seconds=600)
    expect(page.locator("#waiting")).to_be_visible()
    expect(page.locator("#workspace")).to_be_hidden()
    press(page, "Stop")
    expect(page.locator("#orders td b")).to_be_visible()
    expect(page.locator("#file-name")).to_have_text("monday.csv")


def test_orders_that_have_no_plan_stay_open_with_the_reason(page, client):
    client.drop("monday.csv", "id,duration,due\nA,2,2\n")
    client.ask("keep-sequence")
    client.drop("tuesday.csv", "id,duration,due,deadline\nA,2,2,2\nB,2,2,2\n")
    page.goto(client.board.address)
    press(page, "Plan 2 orders")
    expect(page.locator("#opening").get_by_text("No sequence can work")).to_be_visible()


def test_a_rush_order_of_a_product(page, client):
    client.drop("orders.csv", "id,product,quantity,due\nA,Pin,20,2\n")
    client.drop("routings.csv", "product,unit_time\nPin,0.1\n<b>Axle,0.5\n")
    client.ask("keep-sequence")
    page.goto(client.board.address)
    press(page, "Rush order")
    page.get_by_label("Product").select_option("<b>Axle")
    page.get_by_label("Quantity").fill("7")
    expect(page.locator(".durations dd")).to_have_text("3.5")
    page.get_by_label("Wanted by").fill("5")
    press(page, "Add now")
    expect(page.locator("#orders")).to_contain_text("New 1")
    assert shown_cost(page) == 0.5


def test_a_drag_shows_before_the_server_answers(page, client):
    client.drop("orders.csv", "id,duration,due\nA,2,2\nB,2,4\nC,2,6\n")
    client.ask("keep-sequence")
    page.goto(client.board.address)
    expect(page.locator("#orders")).to_contain_text("C")
    held = []
    for action in ("price", "change"):
        page.route(f"**/api/{action}", lambda route: held.append(route))
    hold_over(page, "A", "C")
    expect(page.locator("#price")).to_contain_text("2 places later")
    with page.expect_request("**/api/change"):
        page.mouse.up()
    expect(page.locator(".overlay .ghost")).to_have_count(1)
    while not any(route.request.url.endswith("change") for route in held):
        page.wait_for_timeout(10)
    for route in held:
        route.continue_()
    expect(page.locator(".overlay .ghost")).to_have_count(0)
    assert shown_cost(page) > 0
