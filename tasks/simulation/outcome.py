"""What a departure earned, and what perfect hindsight would have earned."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.backtest import Outcome
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings.model import ModelSettings
from yieldtree.tasks.simulation.requests import NEVER, Requests


def outcome(departure: Departure, requests: Requests, accepted: Floats) -> Outcome:
    """Denied boardings are counted, and paid for, leg by leg."""
    load = _load(departure, requests, accepted)
    denied = np.maximum(load - departure.capacity, 0).round(6)
    cost = denied[denied > 0] @ departure.denied_boarding_cost[denied > 0]
    return Outcome(
        revenue=float(accepted @ takings(departure, requests) - cost),
        requests=len(requests),
        refused=float(len(requests) - accepted.sum()),
        seats=float(departure.capacity.sum()),
        boarded=float((load - denied).sum()),
        denied=float(denied.sum()),
    )


def excess_passengers(departure: Departure, requests: Requests) -> float:
    """The seats that would have been short if nobody had been refused."""
    requests = at_their_best(departure, requests)
    load = _load(departure, requests, 1.0 * departure.offered[requests.product])
    return float(np.maximum(load - departure.capacity, 0).sum())


def _load(departure: Departure, requests: Requests, accepted: Floats) -> Floats:
    network, shows = departure.network, (requests.cancel_day == NEVER) * ~requests.no_show
    return network.uses @ np.bincount(requests.product, accepted * shows, network.products)


def takings(departure: Departure, requests: Requests) -> Floats:
    """What each request leaves in the till if it is accepted."""
    paid = (departure.fares.step_on(requests.day), requests.product)
    refund = departure.fares.refund[paid] * (requests.cancel_day != NEVER)
    return departure.fares.fare[paid] - refund


def at_their_best(departure: Departure, requests: Requests) -> Requests:
    choices = requests.choices
    paid = np.column_stack([takings(departure, replace(requests, product=p)) for p in choices.T])
    best = np.where((choices >= 0) & departure.offered[choices], paid, -np.inf).argmax(axis=1)
    return replace(requests, product=choices[np.arange(len(best)), best], otherwise=None)


def hindsight(departure: Departure, requests: Requests) -> Outcome:
    """The ceiling: the relaxed best choice among requests whose fates are all known.

    Each customer is shown only the class that takes most of her money.
    """
    requests = at_their_best(departure, requests)
    seats = departure.network.uses, departure.capacity, departure.denied_boarding_cost
    accepted = best_choice(*seats, departure.offered, requests, takings(departure, requests))
    return outcome(departure, requests, accepted)


def best_choice(
    uses: Sparse,
    capacity: Floats,
    denied_boarding_cost: Floats,
    on_offer: Bools,
    requests: Requests,
    paid: Floats,
) -> Floats:
    """How much of each request to accept."""
    offered, held = on_offer[requests.product], requests.cancel_day == NEVER
    facts = np.column_stack([requests.product, paid, requests.no_show])
    kinds, kind, count = np.unique(
        facts[offered & held], axis=0, return_inverse=True, return_counts=True
    )
    accepted = (offered & ~held).astype(np.float64)  # these never take a seat
    if len(kinds):
        demand = sparse.csr_array(np.vstack([np.zeros(len(kinds)), count]))
        no_rates = np.zeros((1, len(kinds)))
        problem = Problem(
            tree=Tree(np.array([-1, 0]), np.arange(2), np.ones(2), demand),
            uses=uses[:, kinds[:, 0].astype(np.int64)],
            capacity=capacity,
            booked=np.zeros(len(kinds)),
            fare=kinds[None, :, 1],
            refund=no_rates,
            attrition=Attrition(no_rates, no_rates, no_show=kinds[:, 2]),
            denied_boarding_cost=denied_boarding_cost,
        )
        sold = solve(problem, ModelSettings(method="cvxpy")).bookings.toarray()[1]
        accepted[offered & held] = (sold / count)[kind.ravel()]
    return accepted
