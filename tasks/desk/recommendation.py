"""The flights on which more seats are worth most, by the published solves' shadow prices."""

import datetime as dt

from yieldtree.tasks.desk.requests import Dates
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.tables import Table
from yieldtree.tasks.warehouse.connection import Warehouse

MOST = 20


def more_seats(
    warehouse: Warehouse, first: dt.date | None, last: dt.date | None, most: int = MOST
) -> list[Record]:
    Dates.of(first=first, last=last)
    dates = {"first": first or dt.date.min, "last": last or dt.date.max}
    return warehouse.records("queries/desk/more_seats", most=most, **dates)


def as_table(rows: list[Record]) -> Table:
    header = ("Date", "Leg", "Compartment", "Capacity", "Booked", "Expected load", "One more seat")
    cells = [
        (
            str(row["departure_date"]),
            row["leg"],
            row["compartment"],
            f"{row['capacity']:,}",
            f"{row['booked']:,}",
            f"{row['expected_load'] / row['capacity']:.0%}",
            f"{row['seat_value']:,.2f}",
        )
        for row in rows
    ]
    note = "As when solved. Each further seat is worth less: try the aircraft with --capacity."
    return Table("Where more seats are worth most", header, cells, 3, note)
