"""Whether what the product says of itself is true: its intervals, and its backtest's claim."""

import numpy as np

from benchmarks.proving_ground.records import leg_names
from benchmarks.proving_ground.truth import own_products
from yieldtree.tasks.domain.backtest import Check, doubts
from yieldtree.tasks.forecast.checks.quality import forecast_by_leg
from yieldtree.tasks.planning import Chain
from yieldtree.tasks.simulation import backtest
from yieldtree.tasks.simulation.policies import POLICIES
from yieldtree.tasks.simulation.simulator import Simulation


def frat5_covered(trial):
    """The share of the price-led customers whose true FRAT5 lies in the first fit's interval."""
    market, network = trial.market, trial.flown[0].network
    model = trial.planner_on(network, market.date(market.first_day).item()).source
    if model.sell_up is None:
        return {}
    spans = [
        slice(last, first) for first, last in zip(network.dcps, network.dcps[1:], strict=False)
    ]
    led = np.array([market.arrivals[days, -1].sum() for days in spans])
    true = 1 + np.array([market.arrivals[days, -1] @ market.surplus[days] for days in spans]) / (
        led + 1e-12
    )
    cheapest = network.ladders[:, 0]
    size = market.size.ravel()[own_products(market, network)[cheapest] // len(market.multiple)]
    _, low, high = model.sell_up.estimate.frat5[:, 1:]
    inside = (low < true[:, None]) & (true[:, None] < high)
    return {
        "frat5_covered": round(
            np.average(inside, weights=np.outer(led, size * network.is_first[cheapest])), 3
        )
    }


class Bands:
    """Our bid prices as a policy, which also keeps the band of each forecast that they rest on."""

    def __init__(self):
        self.forecasts = []

    def __call__(self, window):
        chain = Chain(window)
        for each in window.due:
            demand = chain.valuation(each).demand
            legs = forecast_by_leg(each, demand.fan, demand.forecast, 0 * each.booked)
            self.forecasts.append((each.date, legs))
        return [chain.bid_prices(each) for each in window.due]

    def covered(self, trial):
        """The share of them that hold the seats which a leg's customers really asked for."""
        market, customers = trial.market, trial.customers
        wanted = customers.date * market.products + customers.choices[:, 0]
        asked = np.bincount(wanted, customers.seats, market.dates * market.products)
        names = {name: n for n, name in enumerate(leg_names(market))}
        shape = -1, len(names), market.traits.compartments
        true = (asked @ market.seats_taken(market.dates)).reshape(shape).sum(axis=2)
        inside = []
        for date, legs in self.forecasts:
            own = true[trial.number(date), [names[leg] for leg in legs.leg]]
            inside += list((legs.q05.round() <= own) & (own <= legs.q95.round()))
        return {"band_covered": round(np.mean(inside), 3)}


def backtest_claim(trial, row):
    """The gain over `actual` that a backtest of the scored dates claims for our bid prices, the
    true gain over the operator, both in %, and whether the backtest trusts itself."""
    ours, checks, actual = 0.0, [], 0.0
    for flown in trial.flown:
        cases = backtest.reconstruct(flown, trial.settings)
        departures, requests = [c.departure for c in cases], [c.requests for c in cases]
        simulation = Simulation.of(departures, requests, row["run_days"])
        inventory = simulation.sell(POLICIES["bid_prices"], trial.planner_on)
        ours += sum(each.revenue for each in simulation.outcomes(inventory))
        actual += sum(case.actual.revenue for case in cases)
        checks += [
            case.checked(sold) for case, sold in zip(cases, simulation.sold(inventory), strict=True)
        ]
    about = Check.summed(checks)
    return {
        "claimed_gain": round(100 * (ours / actual - 1), 2),
        "true_gain": round(100 * (row["bid_prices"] / row["operator"] - 1), 2),
        "trusted": not any(doubts(about)),
        **{name: round(value, 4) for name, value in about.items()},
    }
