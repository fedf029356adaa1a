"""Single bookings of flown dates, for replaying them."""

import datetime as dt

import numpy as np

from yieldtree.tasks.domain.history import BookingRecords
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.selection import select
from yieldtree.tasks.warehouse.statements import Warehouse


def booking_records(
    warehouse: Warehouse, catalogue: Catalogue, first: dt.date, last: dt.date
) -> dict[str, BookingRecords]:
    """The bookings of the history's flight dates from `first` to `last`."""
    selection = select(warehouse, catalogue, lambda each: catalogue.is_history(each, first, last))
    columns = selection.arrays("booking_records")
    found = {}
    for chosen in selection.by_network:
        own = chosen.share(columns)
        found[chosen.network.name] = BookingRecords(
            date=chosen.dates[own["date_id"]],
            product=own["product"].astype(np.int64),
            booked_days_before=own["booked_days_before"].astype(np.int64),
            cancelled_days_before=own["cancelled_days_before"].astype(np.int64),
            seats=own["seats"].astype(np.int64),
            no_show=own["no_show"],
        )
    return found
