"""Forecasts of final demand on the hotel's last six months, against two usual methods.

python -m benchmarks.forecasts DATA
"""

import argparse
import datetime as dt
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.recorded import read_recorded
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.checks.quality import forecast_by_leg
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import as_it_stands, uncensored_history
from yieldtree.tasks.simulation.requests import NEVER
from yieldtree.tasks.simulation.selling import Inventory

LEADS = (84, 28, 7)
PICKUP_WEEKS = (4, 8, 13, 26, 52)  # the best window in hindsight is reported
REFIT_DAYS = 7


def forecasts(recorded, first, last, settings):
    """A row for each night and lead: outcomes, and each method's forecast of them."""
    network, dates, requests = recorded.network, recorded.dates, recorded.requests

    @cache
    def planner(flown):
        history = uncensored_history(network, dates[:flown], requests[:flown])
        return Planner(fit_demand(network, history, settings), settings)

    def seats(lead):
        """Gross and net seats of each night, as they stood that many days before."""
        sold = [each.day >= lead for each in requests]
        held = [s & (each.cancel_day < lead) for s, each in zip(sold, requests, strict=True)]
        return {"gross": np.array([*map(np.sum, sold)]), "net": np.array([*map(np.sum, held)])}

    rows, final = [], seats(0)
    for lead in LEADS:
        so_far = seats(lead)
        for night in np.flatnonzero((dates >= first) & (dates <= last)):
            flown = np.count_nonzero(dates <= dates[night] - lead)
            known = planner(flown - flown % REFIT_DAYS)
            ours = _ours(recorded, night, lead, known)
            same_weekday = np.flatnonzero((dates[night] - dates[:flown]).astype(int) % 7 == 0)
            for kind, outcome in final.items():
                pickup = (outcome - so_far[kind])[same_weekday]
                rows.append(
                    {"lead": lead, "kind": kind, "outcome": outcome[night], **ours[kind]}
                    | {"year": outcome[np.searchsorted(dates, dates[night] - 364)]}
                    | {w: so_far[kind][night] + pickup[-w:].mean() for w in PICKUP_WEEKS}
                )
            # Recorded sales stop at the ceiling, so cut every method's net forecast there too.
            ceiling = known.source.sellouts.ceiling.min(initial=np.inf)
            cut = {method: min(rows[-1][method], ceiling) for method in ("ours", *PICKUP_WEEKS)}
            rows.append(rows[-1] | cut | {"kind": "net, cut at the ceiling"})
    return pd.DataFrame(rows)


def _ours(recorded, night, lead, planner):
    empty, requests = recorded.departures[night], recorded.requests[night]
    inventory = Inventory.of(empty.network, requests, empty.offered)
    inventory.sell(Controls(), max(requests.day.max(initial=0), lead), lead)
    departure = as_it_stands(empty, inventory, lead)
    forecast = planner.forecast(departure)
    legs = forecast_by_leg(departure, planner.fan(departure), forecast, forecast.mean.sum(axis=0))
    attrition = forecast.attrition
    net = departure.booked @ attrition.survival[0] + np.vdot(forecast.mean, attrition.survival_new)
    gross = {"ours": legs.mean[0], "q05": legs.q05[0], "q95": legs.q95[0]}
    shows = departure.booked @ (attrition.survival[0] * (1 - attrition.no_show))
    shown = (requests.day >= lead) & (requests.cancel_day == NEVER) & ~requests.no_show
    return {"gross": gross, "net": {"ours": net, "show_error": shows - shown.sum()}}


def report(table):
    print("| final demand | days out | yieldtree | additive pickup | a year before | bias | band |")
    print("|---|---|---|---|---|---|---|")
    for (kind, lead), rows in table.groupby(["kind", "lead"], sort=False):
        error = rows[["ours", "year", *PICKUP_WEEKS]].sub(rows.outcome, axis=0)
        size, root = error.abs().mean(), (error**2).mean() ** 0.5
        methods = ("ours", size[list(PICKUP_WEEKS)].idxmin(), "year")
        cells = " | ".join(f"{size[method]:.1f} ({root[method]:.1f})" for method in methods)
        band = f"{rows.outcome.between(rows.q05, rows.q95).mean():.1%}" if kind == "gross" else ""
        print(f"| {kind} | {lead} | {cells} | {error.ours.mean():+.1f} | {band} |")
    print("\nMean absolute error (root mean square error) in rooms a night.")
    print("\n| days out | show-ups of the bookings in hand: error | bias |\n|---|---|---|")
    for lead, error in table.groupby("lead", sort=False).show_error:
        print(f"| {lead} | {error.abs().mean():.1f} | {error.mean():+.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--first", type=dt.date.fromisoformat, default=dt.date(2017, 3, 1))
    parser.add_argument("--last", type=dt.date.fromisoformat, default=dt.date(2017, 8, 31))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    recorded = read_recorded(given.data / "hotel-nights", given.last)
    table = forecasts(recorded, given.first, given.last, read_settings(None, given.set))
    report(table.sort_values("kind", kind="stable"))


if __name__ == "__main__":
    main()
