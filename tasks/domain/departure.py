"""One network on one date, as it stands at the end of the as-of day."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.overrides import Override


@dataclass(frozen=True, eq=False)
class Departure:
    """Everything but demand that the controls of one departure depend on."""

    network: Network
    date: dt.date
    days_before: int  # of the as-of day: from 1 to the days of DCP 0
    capacity: Floats  # (R,) seats; 0 where the leg does not fly on this date
    denied_boarding_cost: Floats  # (R,) infinite where the leg may not be overbooked
    fares: Fares
    offered: Bools  # (P,) has a fare on this date, all its legs fly, and none has flown yet
    booked: Floats  # (P,) net bookings in hand
    so_far: History  # one row: this departure's own event, bookings and closures
    overrides: tuple[Override, ...] = ()  # and rules, in order of precedence: the strongest last

    @property
    def as_of(self) -> dt.date:
        return self.date - dt.timedelta(days=self.days_before)

    @cached_property
    def dcp(self) -> int:
        """The root: the last DCP passed."""
        return self.network.last_dcp(self.days_before)

    @cached_property
    def horizon(self) -> Ints:
        """(stages + 1,) days before departure: the as-of day, then each DCP to come."""
        return np.concatenate([[self.days_before], self.network.dcps[self.dcp + 1 :]])

    @property
    def stages(self) -> int:
        return self.network.intervals - self.dcp

    @property
    def has_begun(self) -> Bools:
        """(P,) the itinerary's own date has come: its bookings stand, and no more are made."""
        return self.network.day_offset >= self.days_before

    @property
    def fare_step(self) -> int:
        """The step of `fares` in force on the first selling day."""
        return int(self.fares.step_on(np.array([self.days_before - 1]))[0])


def demand_factor(departure: Departure) -> Floats:
    """(P,) the analyst's factor on each product's demand to come."""
    factor = np.ones(departure.network.products)
    for override in departure.overrides:
        if override.demand_factor is not None:
            factor[override.products] = override.demand_factor
    return factor


def seats_below_load(departure: Departure, rule: Override, booked: Floats) -> Floats:
    """(R,) bookings left until the rule's `min_load`; infinite on legs that it does not watch."""
    network = departure.network
    seats = np.ceil((rule.min_load or 0) * departure.capacity - 1e-9) - network.uses @ booked
    is_watched = (network.leg == rule.leg) & rule.is_leg_date if rule.leg else True
    return np.where(is_watched, np.maximum(seats, 0), np.inf)
