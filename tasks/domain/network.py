"""A network: its leg compartments, its products and the DCPs that divide the booking horizon.

Shapes throughout the package use R for leg compartments, P for products and T for intervals.
An itinerary that takes seats on several days has a product for each of them, its *parts*. A date
then holds every part that takes its seats, whichever day the itinerary began.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Codes, Floats, Ints, Sparse
from yieldtree.tasks.domain.matrices import entry_rows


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
    families: Codes | None = None  # (P,) "" for independent demand; None if that is all there is
    day_offsets: Ints | None = None  # (P,) days since the itinerary's date; None if all are 0
    markets: Codes | None = None  # (P,) "" where no other itinerary has the same ends; None if all
    departs: Floats | None = None  # (P,) with `markets`: minutes of the day, or NaN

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
        """(P,) a number shared by the classes of one itinerary, point of sale and day offset."""
        names, pos = self.points_of_sale
        market = (self.itineraries[1] * len(names) + pos) * (self.longest_offset + 1)
        return np.unique(market + self.day_offset, return_inverse=True)[1]

    @cached_property
    def day_offset(self) -> Ints:
        """(P,) days from the itinerary's date to the day on which the part takes its seats."""
        return np.zeros(self.products, np.int64) if self.day_offsets is None else self.day_offsets

    @cached_property
    def longest_offset(self) -> int:
        return int(self.day_offset.max(initial=0))

    @cached_property
    def first_part(self) -> Ints:
        """(P,) the part of the same itinerary, class and point of sale with the least offset."""
        codes = np.array([self.itineraries[1], self.classes[1], self.points_of_sale[1]])
        is_new = np.diff(codes, prepend=-1).any(axis=0) | (self.day_offset == 0)
        return np.flatnonzero(is_new)[np.cumsum(is_new) - 1]

    @cached_property
    def is_first(self) -> Bools:
        """(P,) whether it is its own `first_part`: count a booking there, and only there."""
        return self.first_part == np.arange(self.products)

    @cached_property
    def seats(self) -> Floats:
        """(P,) the seats that a booking takes on one date."""
        return self.uses.sum(axis=0)

    @cached_property
    def seats_in_all(self) -> Floats:
        """(P,) the seats that a booking takes on all the days of its itinerary."""
        return np.bincount(self.first_part, self.seats, self.products)[self.first_part]

    @cached_property
    def share_of_journey(self) -> Floats:
        """(P,) `seats` over `seats_in_all`."""
        return self.seats / self.seats_in_all

    @cached_property
    def by_product(self) -> Sparse:
        """(P, R) `uses`, transposed."""
        return self.uses.T.tocsr()

    @cached_property
    def has_other_days(self) -> Bools:
        """(P,) whether its itinerary also takes seats on another date."""
        return np.bincount(self.first_part, minlength=self.products)[self.first_part] > 1

    @cached_property
    def family(self) -> Codes:
        """(P,) the fare family; "" for independent demand."""
        return np.full(self.products, "", dtype=object) if self.families is None else self.families

    @cached_property
    def seating(self) -> Ints:
        """(P,) a number shared by the products that take the very same seats."""
        # A sum of irrational weights is a hash of the product's set of compartments.
        marks = self.uses.T @ np.log(np.arange(self.compartments) + np.pi)
        return np.unique(marks, return_inverse=True)[1]

    @cached_property
    def nests(self) -> tuple[Ints, Ints]:
        """The products in runs of one market and seating, and where each run starts."""
        nest = self.market * (self.seating.max(initial=0) + 1) + self.seating
        order = np.argsort(nest, kind="stable")
        return order, np.flatnonzero(np.diff(nest[order], prepend=-1, append=-1))

    @cached_property
    def class_of_use(self) -> Ints:
        """For each entry of `uses`, its place in an (R, classes) table."""
        names, fare_class = self.classes
        return entry_rows(self.uses) * len(names) + fare_class[self.uses.indices]

    @cached_property
    def by_class(self) -> Sparse:
        """(R * classes, P) `uses`, with a row for each class of each leg compartment."""
        shape = self.compartments * len(self.classes[0]), self.products
        return sparse.csr_array((self.uses.data, (self.class_of_use, self.uses.indices)), shape)

    @cached_property
    def ladders(self) -> Ints:
        """(L, K) the products of each market and family, the cheapest first; then -1."""
        return fare_ladders(self, self.family)

    def last_dcp(self, days_before: int) -> int:
        """The last DCP passed at the end of that day; -1 before the first."""
        return int(np.count_nonzero(self.dcps >= days_before)) - 1

    def interval_of(self, days_before: Ints) -> Ints:
        """The interval that each day falls in; 0 up to and including the day of DCP 0."""
        return np.searchsorted(-self.dcps, -days_before)

    def product_name(self, product: int) -> str:
        return f"{self.itinerary[product]}/{self.fare_class[product]}/{self.pos[product]}"

    def flies(self, operated: Bools) -> Bools:
        """(D, P) all the product's legs of that date fly, given the (D, R) compartments that do."""
        return ~(sparse.csr_array(~operated).astype(float) @ self.uses > 0).toarray()

    def compartment_name(self, compartment: int) -> str:
        return f"{self.leg[compartment]}/{self.compartment[compartment]}"


def fare_ladders(network: Network, family: Codes) -> Ints:
    """A ladder has two classes or more, with a fare and on the same seats."""
    product = np.flatnonzero((family != "") & (network.typical_fare > 0))
    keys = network.market[product], network.seating[product], _numbered(family[product])[1]
    order = np.lexsort((network.typical_fare[product], *keys[::-1]))
    _, ladder, rungs = np.unique(
        np.column_stack(keys)[order], axis=0, return_inverse=True, return_counts=True
    )
    ladders, ladder = np.full((len(rungs), rungs.max(initial=0)), -1), ladder.ravel()
    ladders[ladder, np.arange(len(ladder)) - (np.cumsum(rungs) - rungs)[ladder]] = product[order]
    return ladders[rungs > 1]


def _numbered(codes: Codes) -> tuple[Codes, Ints]:
    names = sorted(set(codes))
    place = {name: number for number, name in enumerate(names)}
    return np.array(names, dtype=object), np.array([place[code] for code in codes], dtype=np.int64)
