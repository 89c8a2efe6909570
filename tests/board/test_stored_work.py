"""The work that a board of release 1.1 left on disk must go on opening. Never regenerate it."""

import shutil

import pytest

from tests.files.test_format1 import STEPS, STEPS_COST, STORED


@pytest.fixture
def resumed(home, start):
    shutil.copytree(STORED / "board", home)
    return start()


def test_the_plans_can_be_undone_and_changed(resumed):
    assert resumed.status()["undo"] == "Add a breakdown"
    assert sum(resumed.ask("plan")["parts"].values()) == STEPS_COST + 4  # B is another hour late
    resumed.ask("undo")
    assert sum(resumed.ask("plan")["parts"].values()) == STEPS_COST
    hour = {"from": "2027-03-02 08:00", "to": "2027-03-02 09:00"}
    assert resumed.ask("change", what="breakdown", machine="Booth", **hour)["change"] == 4


def test_the_choices_are_offered_again(resumed):
    resumed.ask("choose", what="clear")
    resumed.drop("tomorrow.csv", (STEPS / "export.csv").read_text(encoding="utf-8"))
    assert resumed.ask("opening")["remembered"]
    resumed.ask("choose", what="recall")
    resumed.ask("choose", what="options", options={"start": "2027-03-01 08:00"})
    assert resumed.ask("opening")["ready"] == {"orders": 2, "steps": 4, "stops": 1}
