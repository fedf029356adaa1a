"""How often planted groups of weekdays are recovered exactly from a year of censored history.

python -m benchmarks.clusters
"""

import numpy as np

from tests.histories import PAPER_WEEK, daily, limited_history, one_leg, weekday
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.scoreboard import markdown_table

SEEDS, SEATS, SPREADS = range(20), 100, (0.15, 0.25, 0.35)
WEEKS = {
    "all alike": np.ones(7),
    "Mon-Thu 1, Fri 1.35, Sat 0.6, Sun 0.85": PAPER_WEEK,
    "Mon and Fri 1.3, Tue-Thu 1, weekend 0.7": np.array([1.3, 1, 1, 1, 1.3, 0.7, 0.7]),
}


def recovered(week, spread, seed):
    market, rng, dates = one_leg(departure_cv=spread), np.random.default_rng(seed), daily(364)
    requests = [market.requests(rng, level) for level in week[weekday(dates)]]
    history = limited_history(market.network, dates, requests, SEATS)
    found = fit_demand(market.network, history, Settings()).weekday_clusters
    return np.array_equal(found[:, None] == found, week[:, None] == week)


def main():
    rows = [
        (name, *(str(sum(recovered(week, cv, seed) for seed in SEEDS)) for cv in SPREADS))
        for name, week in WEEKS.items()
    ]
    print(markdown_table(("planted levels", *(f"CV {cv}" for cv in SPREADS)), rows))
    print(f"\nHistories out of {len(SEEDS)}, by the variation of demand between departures.")


if __name__ == "__main__":
    main()
