"""A trial in which our own prices make the next history."""

import datetime as dt
from dataclasses import replace

import numpy as np
from scipy import sparse

from benchmarks.proving_ground.trial import REFIT_DAYS, Trial
from yieldtree.tasks.domain.history import BookingRecords, Cancellations, Selling
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.simulator import Simulation


class _Watched(Simulation):
    inventory = None

    def as_it_stands(self, row, inventory, today):
        self.inventory = inventory
        return super().as_it_stands(row, inventory, today)


class ClosedLoop(Trial):
    """The model is fitted every four weeks. It learns the scored dates as our bid prices sold them,
    with the record that `demand.controls_in_force` keeps."""

    def __init__(self, *given):
        super().__init__(*given)
        self.simulation = _Watched(self.calendar, self.simulation.requests, self.run_days)

    def planner_on(self, network, day):
        day -= dt.timedelta(int((self.number(day) - self.market.first_day) % REFIT_DAYS))
        if (network, day) not in self.planners:
            first = self.market.date(self.market.scored[0] - 1).item()
            history = self.histories[network].flown_by(min(day, first))
            for row in self.calendar.rows[network]:
                if (departure := self.calendar.departures[row]).date <= day:
                    sold = self.simulation.as_it_stands(
                        row, self.simulation.inventory, self.calendar.ahead[row]
                    )
                    history = _with_date(history, sold.so_far, departure)
            self.planners[network, day] = Planner(
                fit_demand(network, history, self.settings), self.settings
            )
        return self.planners[network, day]


def _with_date(history, new, departure):
    def later(records):
        return replace(records, departure=records.departure + len(history))

    def columns(*parts):
        return map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))

    selling = history.selling
    if selling:  # the simulator records a row for each seat
        tickets = selling.tickets.only(
            np.arange(len(selling.tickets.seats)).repeat(selling.tickets.seats)
        )
        tickets = BookingRecords(
            *columns(replace(tickets, seats=tickets.seats.clip(max=1)), new.selling.tickets)
        )
        recorded_from = np.append(selling.recorded_from, new.selling.recorded_from)
        capacity = np.vstack([selling.capacity, departure.capacity])
        selling = Selling(tickets, recorded_from, capacity, (*selling.fares, selling.fares[-1]))
    tables = {
        n: sparse.vstack([getattr(history, n), getattr(new, n)], "csr")
        for n in ("bookings", "groups", "no_shows")
    }
    arrays = {
        n: np.concatenate([getattr(history, n), getattr(new, n)])
        for n in ("dates", "events", "operated", "itemised")
    }
    return replace(
        history,
        **tables | arrays,
        cancellations=Cancellations(*columns(history.cancellations, later(new.cancellations))),
        closures=history.closures.joined(later(new.closures)),
        connected=None,
        selling=selling,
    )
