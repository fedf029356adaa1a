"""Unconstraining, on simulated histories and on the hotel's bookings censored by limits.

python -m benchmarks.unconstraining [DATA]
"""

import argparse
import datetime as dt
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.recorded import read_recorded
from tests.histories import (
    PAPER_WEEK,
    by_class,
    daily,
    limited_history,
    one_leg,
    two_by_two_hub,
    weekday,
)
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.records import recorded_history, uncensored_history
from yieldtree.tasks.simulation.requests import NEVER
from yieldtree.tasks.simulation.scoreboard import markdown_table
from yieldtree.tasks.simulation.selling import Inventory

SEEDS, DEPARTURES = range(8), 728
LEG = one_leg(departure_cv=0.35, cancel=0.15)
CASES = {  # the market, the seats on each leg, and whether limits are checked only by night
    "one leg": (LEG, 88, True),
    "four legs": (two_by_two_hub(departure_cv=0.15, itinerary_cv=0.3), 100, True),
    "one leg, closing at any hour": (LEG, 88, False),
}
PLANTED = np.array([0, 0, 0, 0, 1, 2, 3])
HOTEL_ROOMS, HOTEL_CLOSES_AT = 170, np.array([1.0, 1.0, 0.95, 0.9, 0.8, 0.7])
HOTEL_QUANTILE = 0.75  # of a product's final net bookings, at which it closes
HEADER = ("history", "lost", "method", "mean: error", "worst", "spread: error", "worst")


def censored_normal(sold, closed, rounds=200):
    """Textbook EM for one class: the mean and spread of a normal that is cut where it closed."""
    mean, spread = sold.mean(), sold.std() + 1e-9
    for _ in range(rounds):
        z = (sold - mean) / spread
        hazard = np.exp(stats.norm.logpdf(z) - stats.norm.logsf(z))
        first = np.where(closed, mean + spread * hazard, sold)
        variance = np.where(closed, spread**2 * (1 + z * hazard - hazard**2), 0)
        mean, spread = first.mean(), np.sqrt(first.var() + variance.mean()) + 1e-9
    return mean, spread


def errors(network, history, requests, group):
    """The share lost, and by method (2, groups x classes) relative errors of mean and spread."""
    truth = by_class(network, uncensored_history(network, history.dates, requests).bookings)
    sold = by_class(network, history.bookings)
    ours = by_class(network, fit_demand(network, history, Settings()).demand)
    closed = np.zeros(sold.shape, dtype=bool)
    spell, product = history.closures.scopes[history.closures.scope].nonzero()
    closed[history.closures.departure[spell], network.classes[1][product]] = True
    cells = [(group == g, k) for g in np.unique(group) for k in range(sold.shape[1])]

    def moments(seats):
        return np.array([(seats[cell].mean(), seats[cell].std()) for cell in cells])

    estimates = {
        "no correction": moments(sold),
        "censored normal": np.array([censored_normal(sold[c], closed[c]) for c in cells]),
        "yieldtree": moments(ours),
    }
    found = {name: (estimate / moments(truth) - 1).T for name, estimate in estimates.items()}
    return 1 - sold.sum() / truth.sum(), found


def simulated(market, capacity, nightly, seed):
    rng, dates = np.random.default_rng(seed), daily(DEPARTURES)
    requests = [market.requests(rng, PAPER_WEEK[day]) for day in weekday(dates)]
    history = limited_history(market.network, dates, requests, capacity, nightly=nightly)
    return errors(market.network, history, requests, PLANTED[weekday(dates)])


def hotel(folder):
    """Censored by nested limits on the rooms sold, and by a limit on each product."""
    recorded = read_recorded(folder / "hotel-nights", dt.date(2017, 8, 31))
    network, dates, requests = recorded.network, recorded.dates, recorded.requests
    held = [np.bincount(r.product, r.cancel_day == NEVER, network.products) for r in requests]
    rule = Controls(protection_level=np.quantile(held, HOTEL_QUANTILE, axis=0).astype(int) + 1)
    inventories = [
        Inventory.of(network, each, np.ones(network.products, bool)) for each in requests
    ]
    for inventory in inventories:
        inventory.sell(Controls(), int(inventory.requests.day.max()), int(network.dcps[0]))
        inventory.sell(rule, int(network.dcps[0]) - 1, 0)
    nested = limited_history(network, dates, requests, HOTEL_ROOMS, HOTEL_CLOSES_AT)
    censored = {
        "hotel, limits by product": recorded_history(network, dates, inventories),
        "hotel, nested limits": nested,
    }
    return {
        name: [errors(network, h, requests, 0 * weekday(dates))] for name, h in censored.items()
    }


def rows(name, runs):
    """Absolute errors over classes and day groups: their mean, and the worst in a typical run."""
    lost = np.mean([run[0] for run in runs])
    for method in runs[0][1]:
        size = np.abs([run[1][method] for run in runs])
        figures = np.column_stack([size.mean(axis=(0, 2)), np.median(size.max(axis=2), axis=0)])
        yield name, f"{lost:.0%}", method, *(f"{figure:.1%}" for figure in figures.flat)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    folder = parser.parse_args().data
    runs = {name: [simulated(*case, seed) for seed in SEEDS] for name, case in CASES.items()}
    if folder:
        runs |= hotel(folder)
    print(markdown_table(HEADER, [row for name in runs for row in rows(name, runs[name])]))
    print("\nTarget on simulated history: the mean within 3% and the spread within 15%.")


if __name__ == "__main__":
    main()
