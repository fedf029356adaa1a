"""Single bookings of flown departures, for replaying them."""

import datetime as dt

import numpy as np

from yieldtree.tasks.domain.arrays import Bools
from yieldtree.tasks.domain.history import BookingRecords
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.read.slots import selected
from yieldtree.tasks.warehouse.statements import Warehouse


def booking_records(
    warehouse: Warehouse, catalogue: Catalogue, first: dt.date, last: dt.date
) -> dict[str, BookingRecords]:
    """The bookings of the history's departures from `first` to `last`."""

    def choose(network: Network) -> Bools:
        wanted = catalogue.schedules[network.name].between(first, last)
        return wanted & catalogue.is_history(network)

    with selected(warehouse, catalogue, choose) as selection:
        columns = selection.arrays("booking_records")
    found = {}
    for slots in selection.by_network:
        own = slots.share(columns)
        found[slots.network.name] = BookingRecords(
            date=slots.schedule.dates[slots.rows][own["slot"]],
            product=own["product"].astype(np.int64),
            booked_days_before=own["booked_days_before"].astype(np.int64),
            cancelled_days_before=own["cancelled_days_before"].astype(np.int64),
            seats=own["seats"].astype(np.int64),
            no_show=own["no_show"],
        )
    return found
