"""The meaning of each status in `bookings`, however the table was filled."""

import datetime as dt

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.faults import Cell, Fault, FaultyInputError
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.statements import Warehouse
from yieldtree.tasks.warehouse.statuses import UNKNOWN_STATUS, Meaning, meaning_of


def read_statuses(warehouse: Warehouse, settings: LoadSettings) -> dict[str, Meaning]:
    """The meaning of each status in use. An unknown one is an error."""
    used = warehouse.rows("queries/warehouse/read/statuses")
    meanings = {status: meaning_of(status, settings) for status, *_ in used}
    faults = [
        Fault(
            UNKNOWN_STATUS,
            (Cell(f"table bookings in the warehouse, rowid {row}", status),),
            "status",
            rows,
        )
        for status, row, rows in used
        if meanings[status] is None
    ]
    if faults:
        raise FaultyInputError.of(faults, "Nothing was changed.")
    return {status: meaning for status, meaning in meanings.items() if meaning}


def define_reservations(warehouse: Warehouse, statuses: dict[str, Meaning]) -> None:
    """Define the view `reservations`: the bookings, with their statuses applied."""
    warehouse.define(
        "reservations",
        statuses=list(statuses),
        meanings=list(statuses.values()),
    )


def status_alerts(warehouse: Warehouse, as_of: dt.date) -> list[tuple[int, Alert]]:
    """By the network's number, the bookings whose status leaves something to be assumed."""
    treatments = {
        "cancelled": (
            "cancelled_without_date",
            "have a cancelled status but no cancelled_on; they count as cancelled on the day of "
            "booking, so the rates of later cancellations may be too low",
        ),
        "ignored": (
            "ignored_status",
            "hold no seat, as on a waitlist; they are left out",
        ),
    }
    alerts = []
    for network, meaning, rows, status in warehouse.rows(
        "queries/warehouse/read/status_counts", as_of=as_of
    ):
        kind, treatment = treatments[meaning]
        alerts.append((network, Alert(kind, f"{rows:,} booking(s), as {status!r}, {treatment}.")))
    return alerts
