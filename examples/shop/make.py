"""Makes the tables of three weeks on a paint line. The shop, its customers and all figures are made up.

python examples/shop/make.py
"""

import csv
import random
from datetime import date, datetime, time, timedelta
from pathlib import Path

import xlsxwriter

HERE = Path(__file__).parent
MONDAY = date(2027, 4, 12)
WORKING_DAYS = [day for day in (MONDAY + timedelta(n) for n in range(1, 19)) if day.weekday() < 5 and day.day != 21]
PRODUCTS = ["Door frames", "Shelf brackets", "Cabinet panels", "Bike racks", "Lamp posts", "Railings"]
COLOURS = ["white", "grey", "blue", "black"]
HEADERS = [
    *("Order", "Customer", "Product", "Family", "Duration (h)", "Due date", "Early cost", "Late cost"),
    *("Late fee", "Release date", "Deadline", "Fixed start"),
]
EXPORT_HEADERS = [
    *("Production order", "Material", "Colour", "Order quantity", "Confirmed quantity", "Basic finish date"),
    *("Status", "Priority"),
]
MINUTES_PER_PIECE = dict(zip(PRODUCTS, [1.5, 0.3, 1, 3, 6, 2], strict=True))
STATUSES = {"Released": 5, "Planned": 4, "Completed": 1, "Cancelled": 0.5}  # and how common each is
# Going to a lighter colour needs a thorough wash.
SETUPS = [
    ("from", "to", "time", "cost"),
    (None, "*", "15 min", 0),
    ("*", "*", "30 min", 20),
    ("*", "white", "45 min", 40),
    ("black", "white", "1h30", 90),
    ("black", "grey", "1h", 50),
    ("*", "maintenance", "0 min", 0),
    ("maintenance", "*", "15 min", 0),
]


def orders() -> list[list[object]]:
    rng = random.Random(2027)
    rows: list[list[object]] = []
    for day in sorted(rng.choice(WORKING_DAYS) for _ in range(60)):
        truck = rng.random() < 0.3  # must catch the 14:00 truck, or go by courier for a fee
        rows.append(
            [
                f"PO-{1001 + len(rows)}",
                f"Customer {rng.choice('ABCDEFGH')}",
                rng.choice(PRODUCTS),
                rng.choice(COLOURS),
                rng.randint(3, 16) / 4,
                datetime.combine(day, time(14)) if truck else day,
                rng.choice([0.5, 1, 1.5, 2]),
                rng.choice([4, 6, 8, 12, 20]),
                rng.choice([80, 150]) if truck else None,
                day - timedelta(3) if day > MONDAY + timedelta(3) and rng.random() < 0.15 else None,
                day + timedelta(7) if rng.random() < 0.1 else None,
                None,
            ]
        )
    stop = ["Filter change", None, "Maintenance stop", "maintenance", 3.5, *[None] * 6, datetime(2027, 4, 19, 10, 30)]
    before = sum(row[5].toordinal() < date(2027, 4, 19).toordinal() for row in rows)
    return [*rows[:before], stop, *rows[before:]]


def export() -> list[list[object]]:
    """Orders as an ERP lists them: pieces, statuses and priorities, but no hours and no costs."""
    rng = random.Random(412)
    rows: list[list[object]] = []
    for day in sorted(rng.choice(WORKING_DAYS) for _ in range(70)):
        product, status = rng.choice(PRODUCTS), rng.choices(list(STATUSES), list(STATUSES.values()))[0]
        quantity = round(rng.randint(4, 16) * 15 / MINUTES_PER_PIECE[product] / 10) * 10
        begun = status == "Released" and rng.random() < 0.2
        made = quantity if status == "Completed" else quantity // 20 * 10 * begun
        priority = rng.choices(["Urgent", "High", "Normal"], [1, 2, 7])[0]
        rows.append(
            [4001 + len(rows), product, rng.choice(COLOURS), quantity, made, f"{day:%d.%m.%Y}", status, priority]
        )
    return rows


def main() -> None:
    with xlsxwriter.Workbook(HERE / "orders.xlsx") as book:
        book.set_properties({"title": "Made-up orders", "created": datetime(2027, 4, 9)})
        bold = book.add_format({"bold": True})
        styles = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm"}
        styles = {kind: book.add_format({"num_format": style}) for kind, style in styles.items()}
        sheet = book.add_worksheet("orders")
        sheet.write(0, 0, "Paint line, 12 to 30 April 2027 (made-up data)", bold)
        sheet.write_row(2, 0, HEADERS, bold)
        for at, row in enumerate(orders(), 3):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell, styles.get(type(cell)))
        sheet.set_column(0, len(HEADERS) - 1, 16)
        sheet.freeze_panes(3, 1)
    tables = {
        "setups.csv": SETUPS,
        "export.csv": [EXPORT_HEADERS, *export()],
        "routings.csv": [("Material", "Run time (min/pc)"), *MINUTES_PER_PIECE.items()],
    }
    for name, rows in tables.items():
        with (HERE / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
