"""A network: its leg compartments, its products and the DCPs that divide the booking horizon.

Shapes throughout the package use R for leg compartments, P for products and T for intervals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yieldtree.tasks.domain.arrays import Codes, Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Network:
    """Legs linked by itineraries. Leg compartments and products are sorted by their codes."""

    name: str  # its key in the warehouse
    leg: Codes  # (R,)
    compartment: Codes  # (R,)
    itinerary: Codes  # (P,)
    fare_class: Codes  # (P,)
    pos: Codes  # (P,)
    uses: Sparse  # (R, P) 1.0 where a booking takes a seat of the leg compartment
    typical_fare: Floats  # (P,) the same for every date: it weighs products in distances
    dcps: Ints  # (T + 1,) days before departure, falling to 0
    description: str = ""  # where it flies

    @property
    def label(self) -> str:
        """What people read."""
        return self.description or self.name

    @property
    def compartments(self) -> int:
        return len(self.leg)

    @property
    def products(self) -> int:
        return len(self.itinerary)

    @property
    def intervals(self) -> int:
        return len(self.dcps) - 1

    @cached_property
    def classes(self) -> tuple[Codes, Ints]:
        """The sorted fare classes, and each product's place among them."""
        return _numbered(self.fare_class)

    @cached_property
    def itineraries(self) -> tuple[Codes, Ints]:
        """The sorted itineraries, and each product's place among them."""
        return _numbered(self.itinerary)

    @cached_property
    def points_of_sale(self) -> tuple[Codes, Ints]:
        """The sorted points of sale, and each product's place among them."""
        return _numbered(self.pos)

    @cached_property
    def market(self) -> Ints:
        """(P,) a number shared by the classes of one itinerary and point of sale."""
        names, pos = self.points_of_sale
        return np.unique(self.itineraries[1] * len(names) + pos, return_inverse=True)[1]

    def last_dcp(self, days_before: int) -> int:
        """The last DCP passed at the end of that day; -1 before the first."""
        return int(np.count_nonzero(self.dcps >= days_before)) - 1

    def interval_of(self, days_before: Ints) -> Ints:
        """The interval that each day falls in; 0 up to and including the day of DCP 0."""
        return np.searchsorted(-self.dcps, -days_before)

    def product_name(self, product: int) -> str:
        return f"{self.itinerary[product]}/{self.fare_class[product]}/{self.pos[product]}"

    def compartment_name(self, compartment: int) -> str:
        return f"{self.leg[compartment]}/{self.compartment[compartment]}"


def _numbered(codes: Codes) -> tuple[Codes, Ints]:
    names = sorted(set(codes))
    place = {name: number for number, name in enumerate(names)}
    return np.array(names, dtype=object), np.array([place[code] for code in codes], dtype=np.int64)
