"""A flown departure, ready to be sold again: its customers, and what they really paid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, ratio
from yieldtree.tasks.domain.backtest import Check, FlownNetwork, Outcome
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import BookingRecords
from yieldtree.tasks.forecast.model import DemandModel
from yieldtree.tasks.forecast.observed.sellouts import Sellouts
from yieldtree.tasks.simulation.outcome import outcome, takings
from yieldtree.tasks.simulation.reconstruction import (
    closed_days,
    on_offer,
    with_choices,
    with_unrecorded,
)
from yieldtree.tasks.simulation.requests import NEVER, Requests


@dataclass(frozen=True, eq=False)
class Case:
    departure: Departure
    requests: Requests
    estimated: int  # of the requests, those that are not single records
    sold_out: bool  # by inference, without a closure on record
    actual: Outcome
    check: Check
    doubt: Floats | None  # (T + 1, P) relative change in sales if FRAT5 were lower by its error

    def checked(self, sold: Requests) -> Check:
        """The check, with the sensitivity to FRAT5 of the revenue that a control has `sold`."""
        if self.doubt is None:
            return self.check
        doubt = self.doubt[self.departure.network.interval_of(sold.day), sold.product]
        return replace(self.check, doubt=float(takings(self.departure, sold) @ doubt))


def cases_of(flown: FlownNetwork, model: DemandModel) -> Iterator[Case]:
    """A case for each departure to replay. `model` is fitted to the whole history."""
    network, history, sell_up = flown.network, flown.history, model.sell_up
    closures = model.sellouts.added_to(history).closures
    sold_out = Sellouts.of(network, history).spells(history).departure
    rows = history.dates.searchsorted([np.datetime64(each.date) for each in flown.departures])
    inferred = sell_up.closed_by_day(history, rows) if sell_up else None
    misfit = network.name * any(alert.kind == "model_misfit" for alert in model.alerts)
    for departure, row in zip(flown.departures, rows.tolist(), strict=True):
        rng = np.random.default_rng([model.settings.seed, departure.date.toordinal()])
        records = flown.recorded.between(history.dates[row], history.dates[row])
        closed = 1.0 * closed_days(network, closures, row)
        if inferred:
            closed = inferred(row, closed)
        buyers, requests = _customers(rng, departure, records, closed, flown, model, row)
        paid = float(takings(departure, buyers).sum()) + _paid_beyond_the_fares(departure, records)
        # A recorded booking outside the families was sold, whatever the record of closures says.
        replayed = takings(departure, buyers) @ ~_in_family(departure, buyers.product)
        if sell_up:
            in_family = requests.only(_in_family(departure, requests.product))
            replayed += takings(departure, _at_recorded_prices(rng, in_family, closed)).sum()
        estimated = len(requests) - int(records.seats.sum())
        # Where every customer is on record, a poor model costs us revenue, but flatters nothing.
        rests_on_model = bool(sell_up or estimated or closed[:, departure.offered].any())
        yield Case(
            departure=departure,
            requests=requests,
            estimated=estimated,
            sold_out=row in sold_out,
            actual=_actual(departure, buyers, paid, len(requests)),
            check=Check(paid, float(replayed), 0.0, misfit * rests_on_model),
            doubt=sell_up.doubt if sell_up else None,
        )


def _customers(
    rng: np.random.Generator,
    departure: Departure,
    records: BookingRecords,
    closed: Floats,
    flown: FlownNetwork,
    model: DemandModel,
    row: int,
) -> tuple[Requests, Requests]:
    """The buyers, each with the class bought; and all customers, each with a list of choices."""
    network, rates = departure.network, model.forecast(departure).attrition
    fates = records.cancelled_days_before, records.no_show, records.seats
    recorded = Requests.arriving(rng, records.booked_days_before, records.product, *fates)
    sold, refused = (
        each[[row]].toarray().ravel() for each in (flown.history.bookings, model.refused)
    )
    buyers = with_unrecorded(rng, network, recorded, sold, on_offer(network, closed), rates)
    others = with_unrecorded(rng, network, recorded.only(np.zeros(0, int)), refused, closed, rates)
    if model.sell_up is None:
        return buyers, buyers.joined(rng, others) if len(others) else buyers
    chain = closed, model.sell_up.at(departure.fares).sell_up
    lists = with_choices(rng, network, buyers, *chain, are_ceilings=False)
    return buyers, lists.joined(rng, with_choices(rng, network, others, *chain, are_ceilings=True))


def _in_family(departure: Departure, product: Ints) -> Bools:
    return np.isin(product, departure.network.ladders)


def _at_recorded_prices(rng: np.random.Generator, requests: Requests, closed: Floats) -> Requests:
    """Those who buy, each at a random moment of her day."""
    choices, day = requests.choices, np.minimum(requests.day, len(closed) - 1)
    is_open = (rng.random((len(day), 1)) >= closed[day[:, None], choices]) & (choices >= 0)
    bought = choices[np.arange(len(day)), is_open.argmax(axis=1)]
    return replace(requests, product=bought, otherwise=None).only(
        np.flatnonzero(is_open.any(axis=1))
    )


def _paid_beyond_the_fares(departure: Departure, records: BookingRecords) -> float:
    """What the recorded prices add to the listed fares. Refunds take the same share of both."""
    fares, records = departure.fares, records.only(np.isfinite(records.paid))
    fare, refund = (
        each[fares.step_on(records.booked_days_before), records.product]
        for each in (fares.fare, fares.refund)
    )
    kept = 1 - (records.cancelled_days_before != NEVER) * ratio(refund, fare)
    share = departure.network.share_of_journey[records.product]
    return float(((records.paid - fare) * kept * share) @ records.seats)


def _actual(departure: Departure, buyers: Requests, paid: float, requests: int) -> Outcome:
    """The recorded outcome. Passengers above capacity are charged as denied, if a cost is set."""
    cost = np.nan_to_num(departure.denied_boarding_cost, posinf=0.0)
    sold = outcome(replace(departure, denied_boarding_cost=cost), buyers, np.ones(len(buyers)))
    revenue = sold.revenue + paid - float(takings(departure, buyers).sum())
    return replace(sold, revenue=revenue, requests=requests, refused=float(requests - len(buyers)))
