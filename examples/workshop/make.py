"""Makes the workbook of three weeks in a metal workshop, as an ERP exports it. Everything in it is made up.

python examples/workshop/make.py
"""

import random
from datetime import date, datetime, timedelta
from pathlib import Path

import xlsxwriter

MONDAY = date(2027, 5, 31)
DUE_DAYS = [day for day in (MONDAY + timedelta(n) for n in range(2, 19)) if day.weekday() < 5 and day.day != 7]
COLOURS = ["white", "grey", "grey", "black"]
MACHINES = [
    ("Machine", "Group", "Speed"),
    *((name, None, 1) for name in ("Saw", "Laser", "Press")),
    ("Mill 1", "Mills", 1),
    ("Mill 2", "Mills", 1.25),
    *((name, None, 1) for name in ("Weld", "Paint", "Packing")),
]
# For each product: its usual lot, and each step's work centre, minutes of setup and minutes a piece.
PRODUCTS = {
    "Wall bracket": (100, [("Laser", 15, 1.5), ("Press", 30, 1.2), ("Paint", 0, 0.9), ("Packing", 0, 0.3)]),
    "Cabinet door": (30, [("Laser", 15, 5), ("Press", 30, 6), ("Paint", 0, 4), ("Packing", 0, 3)]),
    "Bearing block": (40, [("Saw", 10, 3), ("Mills", 45, 10), ("Packing", 0, 1.5)]),
    "Hinge arm": (60, [("Saw", 10, 2), ("Mills", 30, 5), ("Paint", 0, 1.5), ("Packing", 0, 1)]),
    "Motor mount": (20, [("Laser", 15, 6), ("Mills", 30, 15), ("Weld", 20, 9), ("Paint", 0, 6), ("Packing", 0, 4)]),
    "Machine frame": (6, [("Saw", 10, 30), ("Mills", 45, 40), ("Weld", 30, 55), ("Paint", 0, 25), ("Packing", 0, 20)]),
}
LAGS = {"Weld": 1, "Paint": 4}  # hours to cool or dry
UNBROKEN = {"Paint"}  # a batch cannot stand half sprayed over lunch or a night
WAIT_COST = 0.1  # for each hour that half-made work stands about
WAIT_COSTS = {"Weld": 0.5}  # bare seams rust until they are painted
# Going to a lighter colour needs a thorough wash.
SETUPS = [
    ("Machine", "From", "To", "Time", "Cost"),
    ("Paint", "*", "*", "20 min", 15),
    ("Paint", "grey", "white", "40 min", 30),
    ("Paint", "black", "grey", "40 min", 30),
    ("Paint", "black", "white", "60 min", 50),
]


def orders() -> list[tuple[object, ...]]:
    rng = random.Random(531)
    rows: list[tuple[object, ...]] = [
        (
            "Order",
            "Customer",
            "Product",
            "Setup group",
            "Quantity",
            "Release date",
            "Due date",
            "Early cost",
            "Late cost",
        )
    ]
    for due in sorted(rng.choice(DUE_DAYS) for _ in range(40)):
        product = rng.choice(list(PRODUCTS))
        lot, steps = PRODUCTS[product]
        colour = rng.choice(COLOURS) if any(centre == "Paint" for centre, *_ in steps) else "unpainted"
        quantity = lot * rng.choice([1, 2, 3, 3]) // 2
        steel_arrives = due - timedelta(7) if due > MONDAY + timedelta(7) and rng.random() < 0.2 else None
        costs = rng.choice([0.5, 1, 2]), rng.choice([4, 8, 15])
        customer = f"Customer {rng.choice('ABCDEF')}"
        rows.append((f"WO-{100 + len(rows)}", customer, product, colour, quantity, steel_arrives, due, *costs))
    return rows


def rules(centre: str) -> tuple[object, ...]:
    return LAGS.get(centre), WAIT_COSTS.get(centre, WAIT_COST), "no" if centre in UNBROKEN else "yes"


def routings() -> list[tuple[object, ...]]:
    header = ("Product", "Operation", "Work centre", "Setup time (min)", "Run time (min/pc)", "Lag (h)", "Wait cost")
    return [(*header, "May pause")] + [
        (product, 10 * at, centre, setup, minutes, *rules(centre))
        for product, (_, steps) in PRODUCTS.items()
        for at, (centre, setup, minutes) in enumerate(steps, 1)
    ]


def main() -> None:
    sheets = {"Orders": orders(), "Routings": routings(), "Machines": MACHINES, "Setups": SETUPS}
    with xlsxwriter.Workbook(Path(__file__).with_name("workshop.xlsx"), {"default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"title": "A made-up workshop", "created": datetime(2027, 5, 28)})
        bold = book.add_format({"bold": True})
        for name, (header, *rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write(0, 0, f"{name}, exported on 28 May 2027 (made-up data)", bold)
            sheet.write_row(2, 0, header, bold)
            for at, row in enumerate(rows, 3):
                sheet.write_row(at, 0, row)
            sheet.set_column(0, len(header) - 1, 17)
            sheet.freeze_panes(3, 1)


if __name__ == "__main__":
    main()
