"""What learning from the bookings in hand earns, on simulated demand with shocks.

python -m benchmarks.conditioning [--departures N]
"""

import argparse

import numpy as np

from tests import histories
from tests.markets import daily_history, make_departure
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.outcome import outcome
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.scoreboard import markdown_table
from yieldtree.tasks.simulation.simulator import simulate

PAST_DEPARTURES, SEATS = 300, 100
MARKETS = {
    "one leg, total demand CV 0.35": histories.one_leg(departure_cv=0.35),
    "four legs, each itinerary CV 0.35": histories.two_by_two_hub(itinerary_cv=0.35),
}
OURS = ("bid_prices", "levels")


def revenues(market, departures, assignments):
    """By policy and whether it conditions, the revenue of each fresh departure."""
    rng, network = np.random.default_rng(0), market.network
    history, date = daily_history(network, [market.requests(rng) for _ in range(PAST_DEPARTURES)])
    departure = make_departure(network, [SEATS] * network.compartments, date)
    fresh, earned = [market.requests(rng) for _ in range(departures)], {}
    for conditioning in (False, True):
        settings = read_settings(None, [*assignments, f"demand.conditioning={conditioning}"])
        planner = Planner(fit_demand(network, history, settings), settings)
        for name in (*OURS, "emsr_b"):
            earned[name, conditioning] = np.array(
                [_revenue(departure, requests, POLICIES[name], planner) for requests in fresh]
            )
    return earned


def gain(ours, theirs):
    """In percent, with a paired 95% interval."""
    more = 100 * (ours - theirs) / theirs.mean()
    return f"{more.mean():+.2f}% ± {1.96 * more.std(ddof=1) / len(more) ** 0.5:.2f}"


def _revenue(departure, requests, policy, planner):
    sold = simulate(departure, requests, policy, lambda _: planner).accepted
    return outcome(departure, requests, 1.0 * sold).revenue


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--departures", type=int, default=500)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    given, rows = parser.parse_args(), []
    for title, market in MARKETS.items():
        earned = revenues(market, given.departures, given.set)
        for name in OURS:
            rivals = (name, False), ("emsr_b", False), ("emsr_b", True)
            rows.append((title, name, *(gain(earned[name, True], earned[r]) for r in rivals)))
    header = ("demand", "control", "over itself without", "over EMSR-b without", "over EMSR-b with")
    print(markdown_table(header, rows))
    print("\nGains with conditioning. Target on one leg: 2% over EMSR-b without it, 0% with it.")


if __name__ == "__main__":
    main()
