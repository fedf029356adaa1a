"""A group's floor price: what its seats would earn if kept, on every leg.

On a leg with n bookings, k seats cost V(n) - V(n + k) of the leg's dynamic programme. The date is
solved anew, since published bid prices are those of a later moment, and would read the group's own
seats as a sign of high demand.
"""

import datetime as dt
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from yieldtree.tasks.controls.derive import PricedSeats
from yieldtree.tasks.controls.seat_values import present_seat_values
from yieldtree.tasks.desk.requests import FieldError, Group, require_code
from yieldtree.tasks.domain.arrays import Ints
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.execution.jobs import planning_windows
from yieldtree.tasks.planning import Chain
from yieldtree.tasks.reporting.tables import Table, counted
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.trials.solving import Reader, fit, present_day
from yieldtree.tasks.warehouse.connection import open_warehouse


@dataclass(frozen=True)
class Displacement:
    departure_date: dt.date
    leg: str
    compartment: str
    capacity: int
    authorized: int
    booked: int
    cost: float  # of the whole group


@dataclass(frozen=True)
class Quote:
    departure_date: dt.date
    itinerary: str
    seats: int
    share: float  # who travel
    as_of: dt.date
    floor_per_seat: float  # for each who travels
    floor_total: float
    legs: list[Displacement]

    @property
    def title(self) -> str:
        return f"{counted(self.seats, 'seat')} on {self.itinerary}, {self.departure_date}"

    @property
    def basis(self) -> str:
        who = f"{self.share:.0%} of them travel and pay" if self.share < 1 else "all travel"
        return f"From the bookings of {self.as_of}, if {who}. The floor covers no cost or margin."

    @property
    def notes(self) -> list[str]:
        return [
            f"With the group, {x.leg}/{x.compartment} holds {x.booked + self.seats:,} bookings on "
            f"{counted(x.capacity, 'seat')}. It counts on cancellations and no-shows."
            for x in self.legs
            if x.booked + self.seats > x.capacity
        ]

    def tables(self) -> list[Table]:
        header = ("Date", "Leg", "Compartment", "Capacity", "Authorised", "Booked", "Displaced")
        rows = [
            (
                *(str(x.departure_date), x.leg, x.compartment),
                *(f"{count:,}" for count in (x.capacity, x.authorized, x.booked)),
                f"{x.cost:,.2f}",
            )
            for x in self.legs
        ]
        return [Table("Revenue displaced", header, rows, 3)]

    def __str__(self) -> str:
        floor = f"at least {self.floor_per_seat:,.2f} a seat, or {self.floor_total:,.2f} in all"
        head = "\n".join([f"{self.title}: {floor}.", self.basis, *self.notes])
        return f"{head}\n\n{self.tables()[0]}"


def quote(path: Path, settings: Settings, group: Group) -> Quote:
    with open_warehouse(path, wait_seconds=settings.run.lock_wait_seconds) as warehouse:
        reader = Reader.on(warehouse, settings, present_day(warehouse, group.departure))
        networks = reader.catalogue.networks
        require_code("itinerary", group.itinerary, [c for n in networks for c in n.itineraries[0]])
        network = next(each for each in networks if group.itinerary in each.itineraries[0])
        on_sale = reader.around(group.departure, [network])[network.name]
        if not (parts := _parts(network, on_sale, group)):
            raise reader.not_on_sale(group.itinerary, group.departure)
        (job,) = reader.jobs([(on_sale, list(parts))])
    legs = []
    for window in planning_windows(job, fit(job)):
        chain = Chain(window)
        for departure in window.due:
            if (part := parts.get(departure)) is not None:
                compartments = network.uses[:, [part]].nonzero()[0]
                legs += displacements(chain.draft(departure).seats, compartments, group)
    total = sum(leg.cost for leg in legs)
    per_seat = math.ceil(100 * total / (group.seats * group.share) - 1e-6) / 100
    return Quote(
        group.departure,
        group.itinerary,
        group.seats,
        group.share,
        job.as_of,
        per_seat,
        round(total, 2),
        legs,
    )


def displacements(priced: PricedSeats, compartments: Ints, group: Group) -> list[Displacement]:
    """Seats that the group gives back are taken to be free in time to be sold again."""
    departure, legs = priced.departure, priced.legs
    network, found = departure.network, []
    for r in compartments.tolist():
        booked = math.ceil((network.uses @ departure.booked)[r])
        authorized = int(priced.authorized[r])
        _require_room(departure, r, group, max(authorized - booked, 0))
        # The programme counts bookings of which only a share will show up.
        values, shows = present_seat_values(priced.cabins, legs, r)[booked:], legs.show_rate[0, r]
        bookings = group.seats * group.share / shows
        values = np.pad(values, (0, math.ceil(bookings)), mode="edge")
        cost = shows * values @ np.clip(bookings - np.arange(len(values)), 0, 1)
        seats = int(departure.capacity[r]), authorized, booked
        place = departure.date, network.leg[r], network.compartment[r]
        found.append(Displacement(*place, *seats, round(float(cost), 2)))
    return found


def _require_room(departure: Departure, r: int, group: Group, authorised_left: int) -> None:
    """Far from departure, more seats may be authorised than there are."""
    passengers, capacity = group.seats * group.share, departure.capacity[r]
    if passengers > capacity:
        lack = f"{counted(capacity, 'seat')} in all, for {counted(passengers, 'passenger')}"
    elif group.seats > authorised_left:
        lack = f"{counted(authorised_left, 'authorised seat')} left"
    else:
        return
    place = f"{departure.network.compartment_name(r)} on {departure.date}"
    raise FieldError({"seats": f"The group does not fit: {place} has {lack}."})


def _parts(network: Network, on_sale: list[Departure], group: Group) -> dict[Departure, int]:
    """On each of its days, the itinerary's cheapest product on sale in the compartment."""
    own = network.itinerary == group.itinerary
    if group.compartment:
        require_code(
            "compartment", group.compartment, network.compartment[network.uses @ own > 0].tolist()
        )
        own &= network.uses.T @ (network.compartment == group.compartment) > 0
    by_offset = {(each.date - group.departure).days: each for each in on_sale}
    for product in np.flatnonzero(own)[np.argsort(network.typical_fare[own], kind="stable")]:
        parts = np.flatnonzero(network.first_part == network.first_part[product]).tolist()
        days = [(by_offset.get(network.day_offset[part]), part) for part in parts]
        if len(found := {day: p for day, p in days if day and day.offered[p]}) == len(parts):
            return found
    return {}
