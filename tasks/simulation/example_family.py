"""The demo's low-cost route, whose five fares differ only in price."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.simulation.customers import Loyal, PriceLed, draw_customers
from yieldtree.tasks.simulation.example_history import DEPARTURE_SHOCK, Example
from yieldtree.tasks.simulation.selling import Inventory, Stock

LEG, POS, SEATS = "VIE-BCN", "WEB", 120
FARES = {"L5": 49.0, "L4": 69.0, "L3": 99.0, "L2": 139.0, "L1": 199.0}
_CUSTOMERS, _LOYAL = 190, 0.15  # at the lowest fare; the share who want their own class


def with_family_route(example: Example, seed: int) -> Example:
    """Add the route, sold under load thresholds that differ from date to date."""
    random, tables, today = np.random.default_rng([seed, 1]), example.tables, example.as_of
    days, rungs = np.arange(tables["dcps"].days_before.max()), np.arange(len(FARES))
    arrivals = _CUSTOMERS * np.exp(-days / 40) / np.exp(-days / 40).sum()
    frat5 = np.interp(days, [0, days[-1]], [2.8, 1.4])
    segments = (
        PriceLed(arrivals * (1 - _LOYAL), rungs, np.array([*FARES.values()]), frat5),
        Loyal(arrivals * _LOYAL, rungs, np.ones(len(rungs))),
    )
    stock = Stock(sparse.csr_array(np.ones((len(rungs), 1))), rungs, len(rungs))
    names, bookings, closures = list(FARES), [], []
    for date in tables["departures"].departure_date.dt.date:
        level = random.gamma(DEPARTURE_SHOCK**-2, DEPARTURE_SHOCK**2)
        requests = draw_customers(random, segments, level)
        limits = SEATS * ((rungs + 1) / len(rungs)) ** random.uniform(0.6, 1.5)
        inventory = Inventory(stock, requests, np.ones(len(rungs), bool))
        known_until = max((date - today).days, 0)
        inventory.sell(Controls(authorizations=np.ceil(limits)), days[-1], known_until)
        sold, last_day = inventory.as_sold.only(inventory.accepted), min(date, today)
        for day, rung in zip(sold.day.tolist(), sold.product.tolist(), strict=True):
            bookings.append((date, LEG, names[rung], POS, date - dt.timedelta(days=day)))
        for rung in np.flatnonzero(limits <= len(sold)).tolist():
            day = int(sold.day[math.ceil(limits[rung]) - 1])
            # On every other day the closure falls in the morning, and the day counts.
            if (first_day := date - dt.timedelta(days=day - day % 2)) <= last_day:
                closures.append((date, LEG, names[rung], first_day, last_day))
    rows: dict[str, Sequence[tuple[object, ...]]] = {
        "legs": [(LEG, "ECO", SEATS, *LEG.split("-"))],
        "itineraries": [(LEG, LEG)],
        "fare_classes": [(name, "ECO", "LIGHT") for name in names],
        "fares": [(LEG, name, POS, round(fare), 0) for name, fare in FARES.items()],
        "bookings": [(*row, None, 0) for row in bookings],
        "closures": closures,
    }
    tables = tables | {"fare_classes": tables["fare_classes"].assign(family=None)}
    for name, added in rows.items():
        table = tables[name]
        new = pd.DataFrame(added, columns=table.columns[: len(added[0])])
        dated = new.columns.intersection(table.select_dtypes("datetime").columns)
        tables[name] = pd.concat(
            [table, new.astype(table.dtypes[dated].to_dict())], ignore_index=True
        )
    return Example(today, tables, example.requests)
