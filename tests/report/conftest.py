import shutil

import numpy as np
import pytest

import duewise as dw


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def small_plan():
    """B ends on time, A is pushed 3 early (cost 3), C ends 2 late (cost 14), and D waits."""
    cost = dw.costs.DueDate(due=[10, 10, 12, 30], early=[1, 8, 2, 1], late=[5, 5, 7, 1])
    return dw.schedule(dw.Problem(duration=[4, 3, 4, 2], cost=cost, ids=["A", "B", "C", "D"]))


@pytest.fixture
def random_plan():
    def make(size, **more):
        random = np.random.default_rng(size)
        duration = random.integers(1, 10, size)
        due = np.round(1.3 * np.cumsum(duration) + random.normal(8, 8, size))
        cost = dw.costs.DueDate(due, random.integers(1, 4, size), random.integers(2, 9, size))
        return dw.schedule(dw.Problem(duration=duration, cost=cost, ids=[f"J{at}" for at in range(size)], **more))

    return make


@pytest.fixture
def dated_plan(tmp_path):
    """A starts on Friday and pauses over the weekend in which Berlin's clocks go forward."""
    orders, calendar = tmp_path / "orders.csv", tmp_path / "calendar.toml"
    orders.write_text("id,duration,due,early_cost,late_cost\nA,10,2027-03-26,1,2\nB,3,2027-03-30 12:00,1,2\n")
    days = "\n".join(f'{day} = ["08:00-16:00"]' for day in ("mon", "tue", "wed", "thu", "fri"))
    calendar.write_text(f'timezone = "Europe/Berlin"\n[week]\n{days}\n')
    return dw.schedule(dw.read(orders, calendar=calendar, start="2027-03-26 08:00"))


@pytest.fixture
def routed():
    """Two orders that are milled and then painted. PO-7 is dearer when late, so PO-9 waits for it at the mill."""
    return dw.Problem(
        ids=["PO-7", "PO-7", "PO-9", "PO-9"],
        operation=[10, 20, 10, 20],
        machine=["Mill", "Paint", "Mill", "Paint"],
        duration=[4, 1, 3, 2],
        cost=dw.costs.DueDate(due=[5, 5, 7, 7], early=1, late=[9, 9, 2, 2]),
    )


@pytest.fixture
def routed_plan(routed):
    return dw.schedule(routed)
