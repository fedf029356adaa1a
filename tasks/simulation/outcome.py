"""What a departure earned, and what perfect hindsight would have earned."""

from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.backtest import Outcome
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.matrices import entry_rows, take_rows
from yieldtree.tasks.model.randomised_lp import solve_paths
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
    requests = at_highest_fare(departure, requests)
    load = _load(departure, requests, 1.0 * departure.offered[requests.product])
    return float(np.maximum(load - departure.capacity, 0).sum())


def _load(departure: Departure, requests: Requests, accepted: Floats) -> Floats:
    network, shows = departure.network, (requests.cancel_day == NEVER) * ~requests.no_show
    return network.uses @ np.bincount(requests.product, accepted * shows, network.products)


def takings(departure: Departure, requests: Requests) -> Floats:
    """Each request's fare less its refund. A date gets its seats' share of a multi-day journey."""
    paid = (departure.fares.step_on(requests.day), requests.product)
    refund = departure.fares.refund[paid] * (requests.cancel_day != NEVER)
    share = departure.network.share_of_journey[requests.product]
    return (departure.fares.fare[paid] - refund) * share


def at_highest_fare(departure: Departure, requests: Requests) -> Requests:
    """Each request for the offered product on its list that earns most."""
    choices = requests.choices
    paid = np.column_stack([takings(departure, replace(requests, product=p)) for p in choices.T])
    best = np.where((choices >= 0) & departure.offered[choices], paid, -np.inf).argmax(axis=1)
    return replace(requests, product=choices[np.arange(len(best)), best], otherwise=None)


def hindsight_acceptance(
    seats: Sparse,
    capacity: Floats,
    denied_boarding_cost: Floats,
    on_offer: Bools,
    requests: Requests,
    paid: Floats,
) -> Floats:
    """The share of each request that the hindsight LP accepts. `seats` is (P, R)."""
    offered, held = on_offer[requests.product], requests.cancel_day == NEVER
    facts = np.column_stack([requests.product, paid, requests.no_show])
    kinds, kind, count = np.unique(
        facts[offered & held], axis=0, return_inverse=True, return_counts=True
    )
    accepted = (offered & ~held).astype(np.float64)  # these never take a seat
    if len(kinds):
        cost = np.where(capacity > 0, denied_boarding_cost, np.inf)
        taken = take_rows(seats, kinds[:, 0].astype(np.int64))
        taken.data *= 1 - kinds[entry_rows(taken), 2] * np.isfinite(cost)[taken.indices]
        taken.eliminate_zeros()  # a no-show frees her seat only where it may be overbooked
        best = solve_paths(taken, capacity, cost, kinds[:, 1], 1.0 * count[None], ModelSettings())
        accepted[offered & held] = (best.sold[0] / count)[kind.ravel()]
    return accepted
