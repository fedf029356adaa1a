"""Networks and departures for revenue benchmarks, made without a warehouse."""

import datetime as dt

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.planning import Planner, Window, plan_window
from yieldtree.tasks.simulation.policies import HINDSIGHT
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.simulator import Simulation, compare

FIRST_DATE = np.datetime64("2026-01-01")


def make_network(uses, itinerary, fare_class, fare, dcps):
    """One compartment a leg and one point of sale; `uses` is (legs, products)."""

    def codes(values):
        return np.array([str(value) for value in values], dtype=object)

    return Network(
        name="benchmark",
        leg=codes(f"L{leg:02}" for leg in range(len(uses))),
        compartment=codes("Y" * len(uses)),
        itinerary=codes(itinerary),
        fare_class=codes(fare_class),
        pos=codes("W" * len(fare)),
        uses=sparse.csr_array(np.array(uses, dtype=float)),
        typical_fare=np.array(fare, dtype=float),
        dcps=np.array(dcps),
    )


def make_departure(network, capacity, date, denied_boarding_cost=np.inf):
    """An empty departure at DCP 0, with refundable fares that never change."""
    nothing = Requests.arriving(np.random.default_rng(0), np.zeros(0), np.zeros(0))
    date, fare = np.datetime64(date, "D"), network.typical_fare[None, :]
    return Departure(
        network=network,
        date=date.astype(dt.date),
        days_before=int(network.dcps[0]),
        capacity=np.array(capacity, dtype=float),
        denied_boarding_cost=np.full(network.compartments, float(denied_boarding_cost)),
        fares=Fares(network.dcps[:1], fare, fare),
        offered=np.ones(network.products, dtype=bool),
        booked=np.zeros(network.products),
        so_far=uncensored_history(network, np.array([date]), [nothing]),
    )


def daily_history(network, requests):
    """One uncensored departure a day, and the first date whose whole horizon lies after them."""
    dates = FIRST_DATE + np.arange(len(requests))
    return uncensored_history(network, dates, requests), dates[-1] + network.dcps[0]


class DatePlanner(Planner):
    def plan(self, departure):
        (plan,) = plan_window(Window.of(departure, self))
        return plan


def controls_of(policy, planner, departure):
    (controls,) = policy(Window.of(departure, planner))
    return controls


def simulate(departure, requests, policy, planner_on):
    """Sell one departure from empty. `planner_on` takes days before departure."""
    simulation = Simulation.of([departure], [requests])
    return simulation.sell(policy, lambda _, day: planner_on((departure.date - day).days))


def outcomes(departure, requests, policies, planner):
    """Each named policy's on one departure, and that of hindsight."""
    simulation = Simulation.of([departure], [requests])
    found = compare(simulation, [HINDSIGHT, *policies], lambda *_: planner)
    return {name: outcome for name, (outcome,) in found.items()}
