import warnings
from pathlib import Path

import pytest

import duewise as dw
from duewise.files.orders.reader import OrderReader
from duewise.files.settings import Settings
from duewise.replanning.draft import Draft, Rules

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def draft_of(tmp_path):
    """The draft of a table, or of a file, in its rows' order."""

    def make(table, **options):
        if isinstance(table, str):
            (tmp_path / "orders.csv").write_text(table)
        settings = Settings.of(options)
        problem = OrderReader(tmp_path / "orders.csv" if isinstance(table, str) else table, settings).problem()
        return Draft.of(dw.schedule(problem), Rules.of(problem, settings))

    return make


@pytest.fixture
def workshop(draft_of):
    folder = EXAMPLES / "workshop"
    return draft_of(folder / "workshop.xlsx", calendar=folder / "calendar.toml", start="2027-05-31 07:30")


@pytest.fixture
def paint_line(draft_of):
    folder = EXAMPLES / "shop"
    files = {"calendar": folder / "calendar.toml", "setups": folder / "setups.csv"}
    return draft_of(folder / "orders.xlsx", start="2027-04-12 06:00", min_run="30min", **files)


@pytest.fixture
def checked(tmp_path):
    """Insists that a draft's workbook keeps every rule and has its cost, and gives the draft back."""

    def check(draft):
        draft.plan.write(tmp_path / "plan.xlsx")
        settings = draft.rules.settings
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            verdict = dw.check(dw.read(tmp_path / "plan.xlsx", calendar=settings.calendar, setups=settings.setups))
        assert verdict.violations == ()
        assert verdict.cost == pytest.approx(draft.plan.cost, rel=1e-9, abs=1e-6)
        return draft

    return check
