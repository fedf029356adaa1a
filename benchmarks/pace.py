"""The forecast over the truth, after the pace of simulated bookings has changed.

python -m benchmarks.pace [--seeds 0:8] [--set KEY=VALUE]
"""

import argparse

import numpy as np

from benchmarks.proving_ground.__main__ import seed_range
from tests.histories import one_leg, two_by_two_hub
from tests.paces import Paced, sales, step
from yieldtree.tasks.settings import read_settings

LEADS = (14, 45)
MARKETS = {  # with their flown dates and the capacity that limits their sales
    "leg, 130 requests, a year": (one_leg(130), 365, None),
    "the same, on 100 seats": (one_leg(130), 365, 100),
    "leg, 40 requests, half a year": (one_leg(40), 182, None),
    "hub, on 100 seats, a year": (two_by_two_hub(itinerary_cv=0.2), 365, 100),
}
PACES = {
    "no change": step(1.0),
    "3 weeks after a step to 1.5": step(1.5),
    "3 weeks after a step to 0.6": step(0.6),
    "just after a monthly sale": sales(3.0),
}


def cell(market, pace, seeds, settings):
    ratios, alerts = [], 0
    for seed in seeds:
        paced = Paced(market[0], pace, *market[1:], seed)
        model = paced.fitted(settings)
        ratios.append([paced.forecast_over_truth(model, lead) for lead in LEADS])
        alerts += any(alert.kind == "pace_shift" for alert in model.alerts)
    means = ", ".join(f"{mean:.2f}" for mean in np.mean(ratios, axis=0))
    return f"{means} ({alerts})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default=range(8))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given = parser.parse_args()
    settings = read_settings(None, given.set)
    print(f"| market | {' | '.join(PACES)} |\n|{'---|' * (len(PACES) + 1)}")
    for name, market in MARKETS.items():
        cells = (cell(market, pace, given.seeds, settings) for pace in PACES.values())
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"\nAt {LEADS[0]} and {LEADS[1]} days out, and in brackets the seeds with `pace_shift`.")


if __name__ == "__main__":
    main()
