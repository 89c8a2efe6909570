"""Opening, searching and keeping, through the server."""

import io
import threading
import zipfile

import polars as pl
import pytest

import duewise as dw
from duewise.board.examples import EXAMPLES
from duewise.board.wording import message_of
from duewise.replanning.live_search import LiveSearch

THREE = "id,duration,due,early_cost,late_cost\nA,2,2,1,10\nB,3,5,1,10\nC,4,9,1,10\n"
EXPORT = "Order,Hours,Due,Status\nA,2,03/04/2027,Open\nB,3,04/04/2027,Closed\nC,4,05/04/2027,Open\n"


@pytest.fixture
def planned(client):
    client.drop("orders.csv", THREE)
    client.ask("keep-sequence")
    return client


def cost(client):
    return client.status()["plan"]["cost"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_can_be_planned_at_once(client, name):
    client.ask("choose", what="example", name=name)
    assert client.ask("opening")["ready"]["orders"] >= 4


def test_questions_are_asked_in_plain_words(client):
    client.drop("export.csv", EXPORT)
    (question,) = client.ask("opening")["questions"]
    assert question["blocking"]
    assert "--" not in question["text"]
    assert [answer["label"][:9] for answer in question["answers"]] == ["Day first", "Month fir"]
    client.ask("choose", what="answer", options=question["answers"][0]["options"])
    client.ask("choose", what="statuses", without=["Closed"])
    view = client.ask("opening")
    assert view["ready"]["orders"] == 2
    assert [(each["text"], each["kept"]) for each in view["statuses"]] == [("Open", True), ("Closed", False)]
    assert [row["kept"] for row in view["rows"]] == [True, False, True]


def test_the_question_on_repeated_ids_stands_without_the_commands_advice(client):
    client.drop("orders.csv", "id,Component,duration,due\nA,screw,1,5\nA,nut,1,5\n")
    text = client.ask("opening")["questions"][0]["text"]
    assert text.startswith("Row 3, column 'id'")
    assert "Otherwise" not in text


def test_a_cell_that_the_decimal_mark_settles_is_not_to_be_mended(client):
    client.drop("orders.csv", "id;duration;due\nA;1,250;5\n")
    view = client.ask("opening")
    assert [question["topic"] for question in view["questions"]] == ["decimal"]
    assert [cell["asked"] for cell in view["bad"]] == [True]
    assert view["errors"] == []


def test_options_are_renamed_in_a_note_but_not_in_the_users_own_text(client):
    client.drop("orders.csv", "id,duration,due,x--unit\nA,2,2027-04-05,a\n")
    notes = " ".join(client.ask("opening")["notes"])
    assert "Give “Plan start” for another time" in notes
    assert "'x--unit'" in notes


def test_a_bad_cell_far_down_is_shown_in_its_row(client):
    client.drop("orders.csv", "id,duration,due\n" + "".join(f"O{n},1,5\n" for n in range(90)) + "X,long,5\n")
    view = client.ask("opening")
    assert [(cell["row"], cell["column"]) for cell in view["bad"]] == [(92, "duration")]
    assert (view["rows"][-1]["cells"], view["ready"]) == (["X", "long", "5"], None)


def mend(client, what, **fields):
    return client.ask("choose", what=what, table=client.ask("opening")["table"], **fields)


def test_corrections_outlive_the_server_and_leave_the_file_alone(start, tmp_path):
    (file := tmp_path / "orders.csv").write_text(text := "id,duration,due\nA,long,2\nB,3,\nC,4,6\n")
    first = start(file)
    mend(first, "cell", row=2, header="duration", text="2")
    mend(first, "rows", rows=[3], kept=False)
    first.close()
    second = start(file)
    view = second.ask("opening")
    assert [(row["cells"][1], row["kept"]) for row in view["rows"]] == [("2", True), ("3", False), ("4", True)]
    second.ask("keep-sequence")
    assert (second.ask("plan")["names"], cost(second), file.read_text()) == (["A", "C"], 0, text)
    mend(second, "cell", row=2, header="duration")
    mend(second, "rows", rows=[3], kept=True)
    assert [cell["row"] for cell in second.ask("opening")["bad"]] == [2, 3]


def test_corrections_never_reach_another_table(client):
    client.drop("monday.csv", THREE)
    mend(client, "rows", rows=[2], kept=False)
    monday = client.ask("opening")["table"]
    client.ask("keep-sequence")
    client.drop("tuesday.csv", THREE)
    client.ask("choose", what="recall")
    assert "another tab" in client.ask("choose", what="rows", table=monday, rows=[3], kept=False)["error"]
    assert client.ask("opening")["ready"]["orders"] == 3
    mend(client, "rows", rows=[2], kept=False)
    client.ask("choose", what="options", options={"sheet": "Other"})
    assert client.ask("opening")["leftOut"] == []


@pytest.mark.parametrize("wrong", [{"row": 9}, {"row": "2"}, {"header": "none"}, {"text": 5}, {"text": "9" * 1001}])
def test_a_correction_must_be_text_for_a_cell_that_exists(client, wrong):
    client.drop("orders.csv", THREE)
    assert mend(client, "cell", **{"row": 2, "header": "due", "text": "3"} | wrong)["error"]
    assert client.ask("opening")["typed"] == {}


def test_a_total_has_no_status_to_choose(client):
    client.drop("export.csv", EXPORT + "Total,9,,\n")
    assert [each["text"] for each in client.ask("opening")["statuses"]] == ["Open", "Closed"]


def test_a_fault_in_the_weekly_grid_names_its_day_and_no_file(client):
    client.drop("orders.csv", "id,duration,due\nA,2,2027-04-05\n")
    client.ask("choose", what="hours", hours={"sat": "8 till noon"})
    (error,) = client.ask("opening")["errors"]
    assert error.startswith("Working hours, Sat: '8 till noon' is not a shift.")
    assert "[]" not in error
    client.ask("choose", what="hours", hours={"sat": "08:00-12:00", "holidays": "Atlantis"})
    (error,) = client.ask("opening")["errors"]
    assert error.startswith("Working hours, Holidays: 'Atlantis' is not known.")
    assert "[days]" not in error


def test_a_breakdown_is_not_counted_when_its_plan_is_opened_again(planned):
    assert planned.ask("change", what="breakdown", machine="", to="6", **{"from": "3"})["stops"] == [
        ["Breakdown 1", "breakdown"]
    ]
    planned.drop("plan.csv", planned.send("/api/export/plan.csv").body.decode())
    assert planned.ask("opening")["ready"] == {"orders": 3, "steps": 3, "stops": 1}


def test_a_bad_cell_of_another_table_is_not_marked_in_the_orders(client):
    client.drop("orders.csv", "id,time,due\nA,2,2\n")
    client.drop("setups.csv", "from,to,time\n*,*,long\n")
    view = client.ask("opening")
    assert view["bad"] == []
    assert view["errors"][0].startswith("setups.csv, row 2, column 'time'")


def test_a_column_can_be_given_another_role(client):
    client.drop("orders.csv", "id,duration,due,Other\nA,2,2,7\n")
    client.ask("choose", what="role", header="Other", role="due")
    assert [column["role"] for column in client.ask("opening")["columns"]] == ["id", "duration", "", "due"]


def test_dropped_files_find_their_places(client):
    client.drop("a.csv", "from,to,time\n*,*,1\n")
    client.drop("b.toml", '[week]\nmon = ["08:00-17:00"]\n')
    client.drop("c.csv", "product,unit_time\nP,2\n")
    client.drop("d.csv", "machine,speed\nM1,2\n")
    client.drop("e.csv", THREE)
    kinds = {"setups": "a.csv", "calendar": "b.toml", "routings": "c.csv", "machines": "d.csv", "orders": "e.csv"}
    assert client.ask("opening")["files"] == kinds
    client.drop("f.csv", "from,to,time\n*,*,2\n", batch="1")
    client.drop("g.csv", EXPORT, batch="1")
    assert client.ask("opening")["files"] == {"setups": "f.csv", "orders": "g.csv"}


def test_choices_are_offered_again_for_the_same_headers(client, start, tmp_path):
    client.drop("monday.csv", EXPORT)
    client.ask("choose", what="options", options={"date_order": "dmy", "start": "2027-04-01"})
    client.ask("choose", what="hours", hours={"mon": "08:00-12:00, 13:00-17:00"})
    client.ask("keep-sequence")
    other = start()
    other.drop("tuesday.csv", EXPORT + "D,1,06/04/2027,Open\n")
    assert other.ask("opening")["remembered"]
    other.ask("choose", what="recall")
    view = other.ask("opening")
    assert (view["options"], view["hours"]["mon"]) == ({"date_order": "dmy"}, "08:00-12:00, 13:00-17:00")
    zipfile.ZipFile(io.BytesIO(other.send("/api/export/settings.zip").body)).extractall(tmp_path)
    (tmp_path / "export.csv").write_text(EXPORT.replace("Closed", "Open"))
    with pytest.warns(UserWarning, match="Status"):
        problem = dw.read(tmp_path / "export.csv", settings=tmp_path / "settings.toml", start="2027-04-05 07:00")
    assert dw.schedule(problem).end.tolist() == [3, 7, 170]
    other.drop("other.csv", THREE)
    assert not other.ask("opening")["remembered"]


def test_a_price_changes_nothing_and_is_what_the_move_costs(planned):
    move = {"step": "C", "machine": "", "place": 1}
    price = planned.ask("price", **move)
    assert (price["change"], price["late"], cost(planned)) == (43, [["B", 4]], 0)
    planned.ask("change", what="move", **move)
    assert cost(planned) == 43
    planned.ask("undo")
    assert cost(planned) == 0
    planned.ask("redo")
    assert cost(planned) == 43


def test_a_change_from_a_tab_that_is_behind_is_refused(planned):
    old = planned.status()["plan"]["key"]
    planned.ask("change", what="move", step="C", machine="", place=1)
    assert "another tab" in planned.ask("change", what="move", step="A", machine="", place=2, plan=old)["error"]
    assert cost(planned) == 43


def test_a_new_server_has_the_plan_its_history_and_the_saved_one(planned, start):
    planned.ask("save")
    planned.ask("change", what="move", step="C", machine="", place=1)
    planned.close()
    again = start()
    assert again.ask("plan")["names"] == ["A", "C", "B"]
    assert again.ask("compare")["change"] == 43
    again.ask("undo")
    assert again.ask("plan")["names"] == ["A", "B", "C"]


def test_the_workshop_paints_each_batch_without_a_break(client):
    client.ask("choose", what="example", name="workshop")
    client.ask("keep-sequence")
    plan = pl.read_csv(client.send("/api/export/plan.csv").body, try_parse_dates=True, infer_schema_length=None)
    painted = plan.filter(machine="Paint")
    assert len(painted) > 20
    assert ((painted["end"] - painted["start"]).dt.total_minutes() / 60).to_list() == painted["duration"].to_list()


def test_damaged_work_is_set_aside(planned, start, home):
    planned.close()
    (state,) = home.glob("*/state.json")
    state.write_text('{"format": 1, "history": {"entries": [{}]}}')
    assert start().status()["plan"] is None
    assert len(list(home.glob("*/unreadable-*/files/*/plan.parquet"))) == 1


def test_a_file_is_taken_up_where_it_was_left_until_it_changes(start, tmp_path):
    (file := tmp_path / "orders.csv").write_text(THREE)
    first = start(file)
    assert first.finished()["plan"]["bound"] == 0
    first.ask("change", what="duration", step="B", duration="4")
    first.close()
    second = start(file)
    assert (second.finished()["plan"]["cost"], file.read_text()) == (20, THREE)
    second.close()
    file.write_text(THREE.replace("A,2,2", "A,2,1"))
    third = start(file)
    assert third.finished()["plan"]["cost"] == 10
    third.ask("undo")
    assert cost(third) == 20


def test_choices_about_a_file_are_kept_and_hold_up_its_next_plan(start, tmp_path):
    (file := tmp_path / "orders.csv").write_text("id,duration,due\nA,2,03/04/2027\n")
    first = start(file, start="2027-04-01")
    first.ask("choose", what="options", options={"date_order": "dmy"})
    first.ask("choose", what="hours", hours={"fri": "08:00-17:00"})
    first.close()
    second = start(file, start="2027-04-01")
    assert second.ask("keep-sequence") == {}
    second.close()
    file.write_text("id,duration,due\nA,2,23/04/2027\n")
    third = start(file, start="2027-04-01")
    assert (third.status()["search"], third.status()["opening"], third.ask("opening")["remembered"]) == (
        None,
        True,
        True,
    )


def test_too_many_steps_are_refused(client):
    client.drop("orders.csv", "duration,due\n" + "1,5\n" * 20_001)
    assert "20,000 steps at most" in client.ask("start", seconds=1)["error"]


def test_the_page_is_answered_while_a_search_runs(planned, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(LiveSearch, "run", lambda _: release.wait() and None)
    monkeypatch.setattr(LiveSearch, "stop", lambda _: release.set())
    planned.ask("optimize", seconds=600)
    assert planned.status()["search"]["seconds"] == 600
    assert planned.ask("plan")["names"] == ["A", "B", "C"]
    assert "still running" in planned.ask("change", what="pin", step="A")["error"]
    planned.ask("stop")
    assert planned.finished()["failure"] is None


def test_a_search_that_finds_no_plan_says_why(client):
    client.drop("orders.csv", "id,duration,due,deadline\nA,2,2,2\nB,2,2,2\n")
    client.ask("start", seconds=5)
    status = client.finished()
    assert status["plan"] is None
    assert "No sequence can work" in status["failure"]


def test_an_answer_about_a_new_order_can_be_put_in_the_plan(planned):
    order = {"id": "D", "like": "A", "durations": ["1"], "urgency": 1}
    earliest, wanted = planned.ask("ask", due="5", **order)["answers"]
    assert (wanted["change"], dict(wanted["late"])) == (20, {"C": 1, "D": 1})
    assert (earliest["end"], earliest["proved"], earliest["change"]) == (10, True, 0)
    planned.ask("change", what="accept", id="D", kind="wanted")
    assert cost(planned) == 20
    assert "out of date" in planned.ask("change", what="accept", id="D", kind="kept")["error"]


def test_the_exports_of_a_workbook_with_its_own_setups_check_the_same(client, tmp_path):
    client.ask("choose", what="example", name="workshop")
    client.ask("keep-sequence")
    client.ask("change", what="now", now="2027-06-01 10:00")
    zipfile.ZipFile(io.BytesIO(client.send("/api/export/plan.zip").body)).extractall(tmp_path)
    for name in ("plan.xlsx", "plan.csv"):
        verdict = dw.check(dw.read(tmp_path / name, settings=tmp_path / "settings.toml"))
        assert verdict.feasible
        assert verdict.cost == pytest.approx(cost(client), rel=1e-9)


def test_the_aside_on_a_steps_limits_is_shown_only_beside_such_limits():
    steps = {"ids": ["A", "A", "B"], "operation": [1, 2, None], "machine": ["saw", "mill", "mill"], "duration": 2}
    cost, shown = dw.costs.DueDate(9), []
    for limits in ({"fixed_start": [None, 4, 5]}, {"deadline": [None, 4, 3], "release": [None, None, 1]}):
        with pytest.raises(dw.InfeasibleError, match=r"\(Here") as raised:
            dw.optimize(dw.Problem(**steps, **limits, cost=cost), iterations=1)
        shown.append("(Here" in message_of(raised.value))
    assert shown == [False, True]
