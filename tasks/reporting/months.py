"""Revenue and load by month of departure, against the year before."""

import datetime as dt
from collections import defaultdict

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.columns import group, whole_days
from yieldtree.tasks.warehouse.read.selection import select

MONTHS = 13
_MONTH = np.timedelta64(1, "M")


def monthly_results(warehouse: Warehouse, as_of: dt.date, settings: LoadSettings) -> list[Record]:
    """Of the flown dates that have whole records. Months compare by the seat, since they may hold
    different numbers of such dates."""
    figures = {
        month: {"revenue": revenue, "per_seat": revenue / seats, "load_factor": flown / seats}
        for month, (revenue, flown, seats) in sorted(_totals(warehouse, as_of, settings).items())
        if seats
    }
    return [
        {"month": month.item(), "now": figures[month], "before": figures.get(month - 12 * _MONTH)}
        for month in list(figures)[-MONTHS:]
    ]


def _totals(
    warehouse: Warehouse, as_of: dt.date, settings: LoadSettings
) -> dict[np.datetime64, Floats]:
    """By month, over all networks: the revenue, the seats filled and the seats flown."""
    catalogue = read.catalogue(warehouse, as_of, settings)
    first = (np.datetime64(as_of, "M") - (MONTHS + 11) * _MONTH).astype("datetime64[D]").item()
    selection = select(warehouse, catalogue, lambda each: catalogue.is_history(each, first))
    sales = warehouse.arrays("queries/reporting/report/months", as_of=as_of)
    capacities = selection.arrays("capacities")
    totals: dict[np.datetime64, Floats] = defaultdict(lambda: np.zeros(3))
    for chosen in selection.by_network:
        sold = group(sales, "network", chosen.schedule.number)
        sold_in = whole_days(sold["month"]).astype("datetime64[M]")
        revenue = sold["revenue"] * chosen.network.share_of_journey[sold["product"]]
        filled = sold["flown"] * chosen.network.seats[sold["product"]]

        seats = chosen.share(capacities)
        flown_in = chosen.dates[seats["date_id"]].astype("datetime64[M]")
        flies = chosen.schedule.operated[chosen.rows[seats["date_id"]], seats["compartment_number"]]
        for month in np.unique(flown_in):
            own, capacity = sold_in == month, seats["capacity"][flies & (flown_in == month)].sum()
            totals[month] += revenue[own].sum(), filled[own].sum(), capacity
    return totals
