"""The guide's last step, on the made-up paint line."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl

SHOP = Path(__file__).parents[2] / "examples" / "shop"
RULES = ["--setups", str(SHOP / "setups.csv"), "--calendar", str(SHOP / "calendar.toml")]
NOW = datetime(2027, 4, 15, 14, 40)


def test_an_edited_workbook_is_planned_again_from_the_present(duewise):
    duewise("schedule", str(SHOP / "orders.xlsx"), *RULES, "--start", "2027-04-12 06:00", "-o", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    sheet = book["Plan"]
    column = {cell.value: cell.column for cell in sheet[1]}
    begun = sum(row[column["start"] - 1].value < NOW for row in sheet.iter_rows(min_row=2))
    sheet.delete_rows(2, begun - 1)
    running, start = (sheet.cell(2, column[name]).value for name in ("id", "start"))
    sheet.cell(2, column["fixed_start"]).value = start
    for row in (
        {"id": "Rush", "duration": "90 min", "due": "16/04/2027 10:00", "late_cost": "50,5", "family": "white"},
        {"id": "Repair", "duration": 1, "fixed_start": datetime(2027, 4, 22, 8)},
    ):
        sheet.append({column[name]: cell for name, cell in row.items()})
    book.save("plan.xlsx")

    search = ["--iterations", "20", "--workers", "1"]
    result = duewise("optimize", "plan.xlsx", *RULES, *search, "--start", str(NOW), "-o", "new.xlsx", "--json")
    plan = json.loads(result.stdout)
    starts = {order["id"]: datetime.fromisoformat(order["start"]).replace(tzinfo=None) for order in plan["orders"]}
    assert starts.pop(running) == start
    assert min(starts.values()) >= NOW
    assert starts["Repair"] == datetime(2027, 4, 22, 8)
    verdict = json.loads(duewise("check", "new.xlsx", *RULES, "--json").stdout)
    assert not verdict["violations"]
    assert abs(verdict["cost"] - plan["cost"]) < 1e-6
