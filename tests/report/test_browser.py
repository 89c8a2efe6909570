"""The page in a real browser."""

import shutil

import pytest

import duewise as dw

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a plan's page, and afterwards insists that it raised no error and fetched nothing else."""
    page, errors, requests = browser.new_page(viewport={"width": 1300, "height": 900}, offline=True), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(plan):
        plan.write(tmp_path / "plan.html")
        page.goto((tmp_path / "plan.html").as_uri())
        return page

    yield open_page
    page.close()
    assert errors == []
    assert requests == [(tmp_path / "plan.html").as_uri()]


def shown_ids(page):
    return page.locator("tbody tr:not([hidden]) td:nth-child(2)").all_text_contents()


def test_the_widest_table_fits_a_laptop(opened, tmp_path):
    orders, setups = tmp_path / "orders.csv", dw.Setups([("*", "*", 0.75)])
    orders.write_text(
        "id,family,duration,due,fixed_start\nPO-1001,white,2:45,2027-03-09,\nPO-1002,black,3:15,2027-02-20,\n"
        "Filter change,maintenance,3:30,,2027-03-02 10:30\nPO-1003,black,3:10,2027-03-04,\n"
    )
    page = opened(dw.schedule(dw.read(orders, setups=setups, start="2027-03-01 06:07")))
    assert page.evaluate("document.documentElement.scrollWidth") <= 1300


def test_bars_lie_on_the_axis(opened, small_plan):
    page = opened(small_plan)
    ticks = page.locator(".ruler[display=inline] text").evaluate_all(
        "all => Object.fromEntries(all.map(t => [t.textContent, t.getBBox().x + t.getBBox().width / 2]))"
    )
    bar = page.locator(".order.late .work").last.evaluate("bar => [bar.getBBox().x, bar.getBBox().width]")
    assert bar == pytest.approx([ticks["10"], ticks["14"] - ticks["10"]], abs=1.5)


def test_hovering_shows_the_details(opened, small_plan):
    page = opened(small_plan)
    page.locator(".order.late .work").last.hover(position={"x": 3, "y": 3})
    assert page.locator("#details h2").text_content() == "C"
    assert "Ends 2 late behind A and B" in page.locator("#details").text_content()
    assert page.locator("#details .curve").is_visible()
    page.locator("h1").hover()
    assert page.locator("#details").is_hidden()


def test_the_table_sorts_by_value(opened, small_plan):
    page = opened(small_plan)
    page.get_by_role("button", name="Cost").click()
    assert shown_ids(page) == ["B", "D", "A", "C"]
    page.get_by_role("button", name="Cost").click()
    assert shown_ids(page) == ["C", "A", "B", "D"]


def test_ids_stay_text(opened):
    ids = ["<b>x</b>", "</script><script>throw 1</script>", '"><img src=x>', "{{ 1 + 1 }}"]
    page = opened(dw.schedule(dw.Problem(duration=[1] * 4, cost=dw.costs.DueDate(2), ids=ids, machine="<i>")))
    page.locator(".order .work").first.hover()
    assert shown_ids(page) == ids
    assert page.locator("#details h2").text_content() == ids[0]
    assert page.locator("img, i, table b, #details b").count() == 0


def test_zooming_reveals_labels_and_printing_shows_every_row(opened, random_plan):
    page = opened(random_plan(250))
    labels = page.locator(".order text[display=inline]")
    assert (labels.count(), len(shown_ids(page))) == (0, 200)
    for _ in range(5):
        page.click("#zoom-in")
    assert labels.count() > 200
    page.click("#zoom-fit")
    assert labels.count() == 0
    page.emulate_media(media="print")
    assert page.locator("tbody tr").last.is_visible()
    assert page.locator("#zoom-in").is_hidden()


def test_any_of_5000_orders_can_be_found_on_the_timeline(opened, random_plan):
    page = opened(random_plan(5_000))
    page.fill("#find", "j4321")
    assert shown_ids(page) == ["J4321"]
    page.click("tbody tr:not([hidden]) button")
    label = page.locator(".order.chosen text")
    assert label.text_content() == "J4321"
    assert 0 < page.locator(".order.chosen .work").bounding_box()["x"] < 1300
