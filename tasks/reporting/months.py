"""Revenue and load by month of departure, against the year before."""

import datetime as dt
from collections import defaultdict

import numpy as np

from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.columns import group, whole_days
from yieldtree.tasks.warehouse.read.selection import select

MONTHS = 13


def monthly_results(warehouse: Warehouse, as_of: dt.date, settings: LoadSettings) -> list[Record]:
    """Of the flown dates that have whole records. Months compare by the seat, since they may hold
    different numbers of such dates."""
    catalogue = read.catalogue(warehouse, as_of, settings)
    first = (np.datetime64(as_of, "M") - (MONTHS + 11)).astype("datetime64[D]").item()
    selection = select(warehouse, catalogue, lambda each: catalogue.is_history(each, first))
    sold = warehouse.arrays("queries/reporting/report/months", as_of=as_of)
    capacities = selection.arrays("capacities")
    totals: dict[np.datetime64, np.ndarray] = defaultdict(lambda: np.zeros(3))
    for chosen in selection.by_network:
        network, own, seats = (
            chosen.network,
            group(sold, "network", chosen.schedule.number),
            chosen.share(capacities),
        )
        flies = chosen.schedule.operated[chosen.rows[seats["date_id"]], seats["compartment_number"]]
        flown_in, sold_in = (
            each.astype("datetime64[M]")
            for each in (chosen.dates[seats["date_id"]], whole_days(own["month"]))
        )
        revenue = own["revenue"] * network.share_of_journey[own["product"]]
        passengers = own["flown"] * network.seats[own["product"]]
        for month in np.unique(flown_in):
            capacity = seats["capacity"] @ (flies & (flown_in == month)).astype(float)
            totals[month] += (
                revenue[sold_in == month].sum(),
                passengers[sold_in == month].sum(),
                capacity,
            )

    def figures(month: np.datetime64) -> Record | None:
        if month not in totals or not totals[month][2]:
            return None
        revenue, passengers, seats = totals[month].tolist()
        return {"revenue": revenue, "per_seat": revenue / seats, "load_factor": passengers / seats}

    months = ((month, figures(month)) for month in sorted(totals)[-MONTHS:])
    return [{"month": m.item(), "now": now, "before": figures(m - 12)} for m, now in months if now]
