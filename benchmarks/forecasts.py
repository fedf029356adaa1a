"""Forecasts of the rooms still to be booked at a real hotel, against an eight-week pickup.

python -m benchmarks.forecasts DATA [--first DATE] [--last DATE]

Both are made at the end of each week, from the same records. The hotel's bookings are sales, so
both forecast sales: sold-out nights are not unconstrained. Such nights are also left out in turn.
"""

import argparse
import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.recorded import read_recorded
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.editing import known_on
from yieldtree.tasks.forecast.checks.quality import forecast_by_leg
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import as_it_stands, uncensored_history
from yieldtree.tasks.simulation.requests import NEVER
from yieldtree.tasks.simulation.selling import Inventory

LEADS = (7, 28, 84)  # each with the three days on either side, so that every night is forecast
PICKUP_WEEKS = 8
FULL = 0.95  # of the most rooms that were ever taken


def forecasts(recorded, first, last, settings):
    """A row for each night and lead: the rooms that came, and each method's forecast of them."""
    network, dates, requests = recorded.network, recorded.dates, recorded.requests
    whole = uncensored_history(network, dates, requests)
    taken = np.array([np.sum(each.cancel_day == NEVER) for each in requests])
    first, last, rows = np.datetime64(first), np.datetime64(last), []
    for day in np.arange(first - max(LEADS) - 3, last, 7):
        known = known_on(whole, network, day.item())
        planner, ahead = Planner(fit_demand(network, known, settings), settings), dates - day
        for about in LEADS:
            near = (np.abs(ahead.astype(int) - about) <= 3) & (dates >= first) & (dates <= last)
            for night in np.flatnonzero(near):
                lead = int(ahead[night].astype(int))
                like = np.flatnonzero(
                    (dates <= day) & ((dates[night] - dates).astype(int) % 7 == 0)
                )
                came = [np.sum(requests[n].day < lead) for n in (*like[-PICKUP_WEEKS:], night)]
                rows.append(
                    {
                        "lead": about,
                        "date": dates[night],
                        "full": taken[night] >= FULL * taken.max(),
                    }
                    | {"came": came[-1], "pickup": np.mean(came[:-1])}
                    | _ours(recorded.departures[night], requests[night], lead, planner)
                )
    return pd.DataFrame(rows)


def _ours(empty, requests, lead, planner):
    inventory = Inventory.of(empty.network, requests, empty.offered)
    inventory.sell(Controls(), max(requests.day.max(initial=0), lead), lead)
    departure = as_it_stands(empty, inventory, lead)
    forecast = planner.forecast(departure)
    legs = forecast_by_leg(departure, planner.fan(departure), forecast, forecast.mean.sum(axis=0))
    attrition, so_far = forecast.attrition, legs.mean[0] - forecast.mean.sum()
    shows = departure.booked @ (attrition.survival[0] * (1 - attrition.no_show))
    shown = (requests.day >= lead) & (requests.cancel_day == NEVER) & ~requests.no_show
    to_come = {"ours": legs.mean[0], "q05": legs.q05[0], "q95": legs.q95[0]}
    return {name: rooms - so_far for name, rooms in to_come.items()} | {
        "shows": shows - shown.sum()
    }


def report(table):
    print("| nights | days out | yieldtree | pickup | our bias | in the 90% band | show-ups |")
    print("|---|---|---|---|---|---|---|")
    for name, nights in {"all": table, "with rooms to sell": table[~table.full]}.items():
        for lead, rows in nights.groupby("lead"):
            error = rows[["ours", "pickup"]].sub(rows.came, axis=0)
            size, band = error.abs().mean(), rows.came.between(rows.q05, rows.q95).mean()
            print(
                f"| {name} ({len(rows)}) | {lead} | {size.ours:.1f} | {size.pickup:.1f} | "
                f"{error.ours.mean():+.1f} | {band:.0%} | {rows.shows.abs().mean():.1f} |"
            )
    print("\nMean absolute errors in rooms a night. Show-ups are those of the bookings in hand.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--first", type=dt.date.fromisoformat, default=dt.date(2016, 12, 1))
    parser.add_argument("--last", type=dt.date.fromisoformat, default=dt.date(2017, 8, 31))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    recorded = read_recorded(given.data / "hotel-nights", given.last)
    settings = read_settings(None, ["demand.sellouts=false", *given.set])
    report(forecasts(recorded, given.first, given.last, settings))


if __name__ == "__main__":
    main()
