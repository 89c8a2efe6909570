"""The page in a real browser."""

import pytest

import duewise as dw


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
    return page.locator(".sheet tr:not([hidden]) td:nth-child(2)").all_text_contents()


def labels(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.locator("#timeline .label:not(.tick, .faint)").all_text_contents()


def ticks(page):
    """Where each tick is, by its label."""
    read = "all => Object.fromEntries(all.map(text => [text.textContent, text.getAttribute('x') - 3]))"
    return page.locator("#timeline .tick.label").evaluate_all(read)


def middle_of(page, at):
    box = page.evaluate("at => timeline.chart.boxOf(timeline.chart.data.steps[at])", at)
    corner = page.locator("#timeline").bounding_box()
    return corner["x"] + box["x"] + box["width"] / 2, corner["y"] + box["y"] + box["height"] / 2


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
    bar = page.locator("#timeline .work.late").evaluate("bar => [bar.getBBox().x, bar.getBBox().width]")
    assert bar == pytest.approx([ticks(page)["10"], ticks(page)["14"] - ticks(page)["10"]], abs=0.5)


def test_hovering_shows_the_details(opened, small_plan):
    page = opened(small_plan)
    page.mouse.move(*middle_of(page, 2))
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
    page.mouse.move(*middle_of(page, 0))
    assert shown_ids(page) == ids
    assert page.locator("#details h2").text_content() == ids[0]
    assert page.locator("img, i, table b, #details b").count() == 0


def test_zooming_reveals_labels_and_printing_shows_every_row(opened, random_plan):
    page = opened(random_plan(250))
    assert (len(labels(page)), len(shown_ids(page))) == (0, 200)
    for _ in range(5):
        page.click("#zoom-in")
    assert 3 < len(labels(page)) < 20  # only those in view
    page.click("#zoom-fit")
    assert labels(page) == []
    page.emulate_media(media="print")
    assert page.locator("tbody tr").last.is_visible()
    assert page.locator("#zoom-in").is_hidden()


def test_any_of_5000_orders_can_be_found_on_the_timeline(opened, random_plan):
    page = opened(random_plan(5_000))
    page.fill("#find", "j4321")
    assert shown_ids(page) == ["J4321"]
    page.click("tbody tr:not([hidden]) button")
    assert "J4321" in labels(page)
    assert 0 < page.locator("#timeline .outline").bounding_box()["x"] < 1300
    assert page.locator("#timeline *").count() < 200


def test_ticks_follow_the_shops_clock_and_closed_time_folds_away(opened, dated_plan):
    page = opened(dated_plan)
    page.click("#fold[aria-pressed=true]")  # this plan is mostly closed time, so it opens folded
    time_at = "x => timeline.chart.timeAt(x)"
    page.set_viewport_size({"width": 700, "height": 900})
    page.wait_for_function("timeline.querySelector('.picture').getAttribute('width') < 700")
    days = {day: page.evaluate(time_at, x) for day, x in list(ticks(page).items())[1:]}
    assert days == pytest.approx({"Sat 27": 16, "Sun 28": 40, "Mon 29": 63, "Tue 30": 87}, abs=0.05)
    width = "timeline.chart.boxOf(timeline.chart.data.steps[1]).width"
    unfolded = page.evaluate(width)
    page.click("#fold")
    assert page.evaluate(width) > 3 * unfolded
    assert page.evaluate("timeline.chart.timeAt(timeline.chart.x(40))") == pytest.approx(40)


def test_an_order_is_followed_across_the_lanes_and_has_a_row(opened, routed_plan):
    page = opened(routed_plan)
    assert page.locator("#timeline .link").count() == 0
    page.mouse.click(*middle_of(page, 1))
    assert labels(page) == ["PO-9", "PO-9"]
    assert page.locator("#timeline .link").count() == 1
    assert page.locator("tr.chosen td:nth-child(2)").all_text_contents() == ["PO-9", "PO-9"]
    page.keyboard.press("]")
    assert page.evaluate("timeline.chart.selected.operation") == "20"
    page.get_by_role("button", name="By order").click()
    assert page.locator("#timeline .name").all_text_contents() == ["PO-7", "PO-9"]
    assert labels(page) == ["Mill", "Paint", "Mill", "Paint"]


def test_printing_draws_the_whole_timeline(opened, random_plan):
    page = opened(random_plan(70))
    page.click("#zoom-in")
    assert page.locator("#timeline .name").last.text_content() != "J69"
    page.evaluate(
        "addEventListener('beforeprint', () => (window.printed = [timeline.chart.zoom, timeline.textContent]))"
    )
    page.pdf(page_ranges="1")
    zoom, text = page.evaluate("printed")
    assert (zoom, "J69" in text) == (1, True)


def test_the_page_has_a_chart_without_scripts(browser, small_plan, tmp_path):
    small_plan.write(tmp_path / "plan.html")
    with browser.new_page(java_script_enabled=False) as page:
        page.goto((tmp_path / "plan.html").as_uri())
        assert page.locator(".order.late .work").bounding_box()["width"] > 100
