"""A trial in which our own prices make the next history."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from benchmarks.proving_ground.trial import REFIT_DAYS, Trial
from yieldtree.tasks.domain.editing import known_on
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
        """A policy runs on the day that it asks for, so that is the day of the fit."""
        period = (self.number(day) - self.market.first_day) // REFIT_DAYS
        if (network, period) not in self.planners:
            first = self.market.date(self.market.scored[0] - 1).item()
            history = known_on(self.histories[network], network, day)
            history = history.first(int(history.dates.searchsorted(np.datetime64(first), "right")))
            today, calendar = (self.calendar.last_date - day).days, self.calendar
            for row in calendar.rows[network]:
                if self.simulation.inventory and today - calendar.ahead[row] < network.dcps[0]:
                    until = max(today, calendar.ahead[row])
                    sold = self.simulation.as_it_stands(row, self.simulation.inventory, until)
                    history = _with_date(history, sold.so_far, calendar.departures[row])
            model = fit_demand(network, history, self.settings)
            self.planners[network, period] = Planner(model, self.settings)
        return self.planners[network, period]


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
        for n in ("bookings", "daily", "groups", "no_shows")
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
        priced=None,
        selling=selling,
    )
