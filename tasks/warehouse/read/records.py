"""Single bookings of flight dates."""

import datetime as dt

import numpy as np

from yieldtree.tasks.domain.history import BookingRecords
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.columns import Columns
from yieldtree.tasks.warehouse.read.selection import FlightDates, select
from yieldtree.tasks.warehouse.statements import Warehouse


def booking_records(
    warehouse: Warehouse, catalogue: Catalogue, first: dt.date, last: dt.date
) -> dict[str, BookingRecords]:
    """The bookings of the history's flight dates from `first` to `last`."""
    selection = select(warehouse, catalogue, lambda each: catalogue.is_history(each, first, last))
    numbers = [chosen.schedule.number for chosen in selection.by_network]
    columns = selection.arrays("booking_records", networks=numbers)
    return {chosen.network.name: records_of(chosen, columns) for chosen in selection.by_network}


def records_of(chosen: FlightDates, columns: Columns) -> BookingRecords:
    own = chosen.share(columns)
    first, last = own.pop("first_hour"), own.pop("last_hour")
    alike = np.array([own[name] for name in ("date_id", "product", "booked_days_before")])
    hour = np.where(np.diff(alike, prepend=-1).any(axis=0), first, last)
    return BookingRecords(chosen.dates[own.pop("date_id")], **own, hour=hour)
