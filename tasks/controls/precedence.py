"""Which of a departure's overrides and rules hold on a selling day, and the bounds that they set.

`Departure.overrides` has them in one order, the strongest last. For each product:

1. A value replaces weaker values of the same action. A class's authorization also replaces the
   weaker rules that close the class.
2. What restricts adds up: the tightest bound holds.
3. Between what restricts and what opens, the stronger wins.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.departure import Departure, seats_below_load
from yieldtree.tasks.domain.overrides import Override, Ruling, Verdict

NONE = -1  # as an index into `Departure.overrides`: no override


@dataclass(frozen=True, eq=False)
class Claim:
    """One action of one override, on some of its products."""

    place: int  # of the override in `Departure.overrides`
    override: Override
    action: str
    value: float | None
    products: Ints
    least: float = 0.0  # lower bound on each product's booking limit
    most: Floats | None = None  # (P,) upper bound on each product's net bookings
    shared: Floats | None = None  # (R,) further seats that they may take together
    awaits_load: bool = False  # the rule will close the products once its `min_load` is reached

    def ruling(self, verdict: Verdict, own: Bools | slice = slice(None)) -> Ruling:
        return Ruling(self.place, self.action, self.value, verdict, self.products[own])


@dataclass(frozen=True, eq=False)
class Bounds:
    """Lower and upper bounds on each product's booking limit. All arrays are (P,)."""

    booked: Floats
    lower: Floats  # 0 where there is none
    upper: Floats  # infinite where there is none
    lower_from: Ints  # the place of the override that set it
    upper_from: Ints
    claims: list[Claim]  # those that no other has replaced, the weakest first
    set_aside: list[Ruling]  # of the claims that were replaced, or do not apply on this day

    @classmethod
    def on(
        cls, departure: Departure, days_before: int | None = None, booked: Floats | None = None
    ) -> Self:
        """By default on the first selling day, at the bookings in hand."""
        day = departure.days_before - 1 if days_before is None else days_before
        booked = np.ceil(departure.booked) if booked is None else booked
        claims, set_aside = _not_replaced(departure, day, booked)
        size = len(booked)
        lower, upper = np.zeros(size), np.full(size, np.inf)
        lower_from, upper_from = np.full(size, NONE), np.full(size, NONE)
        for claim in claims:
            own = claim.products
            if claim.most is not None:
                for bound, source in ((upper, upper_from), (lower, lower_from)):
                    moved = own[claim.most[own] <= bound[own]]
                    bound[moved], source[moved] = claim.most[moved], claim.place
            elif claim.least:
                for bound, source in ((upper, upper_from), (lower, lower_from)):
                    moved = own[claim.least > bound[own]]
                    bound[moved], source[moved] = claim.least, claim.place
        bounds = cls(booked, lower, upper, lower_from, upper_from, claims, set_aside)
        for claim in [each for each in claims if each.action == "open"]:
            bounds._open_dearer_classes(departure, day, claim)
        return bounds

    @property
    def allowed(self) -> Floats:
        """Further seats that may be sold."""
        return np.maximum(self.upper - self.booked, 0)

    @property
    def wanted(self) -> Floats:
        """Further seats that must be on sale."""
        return np.maximum(self.lower - self.booked, 0)

    def keeps(self, claim: Claim) -> Bools:
        """For each of the claim's products, whether it holds against stronger overrides."""
        own = claim.products
        if claim.most is not None:
            return self.upper[own] <= np.maximum(claim.most[own], self.booked[own])
        if claim.action == "open":  # a cap that leaves seats does not overrule it
            return self.wanted[own] > 0
        return self.lower[own] >= claim.least

    def rulings(self) -> list[Ruling]:
        found = [*self.set_aside, *(each for claim in self.claims for each in self._of(claim))]
        return sorted((each for each in found if len(each.products)), key=lambda each: each.place)

    def _of(self, claim: Claim) -> Iterator[Ruling]:
        own, kept = claim.products, self.keeps(claim)
        by = self.upper_from if claim.most is not None else self.lower_from
        yield replace(claim.ruling("overruled", ~kept), overruled_by=by[own[~kept]])
        if claim.most is None:
            opens = kept & (claim.least > self.booked[own])
            yield from (claim.ruling("opens", opens), claim.ruling("holds", kept & ~opens))
            return
        is_closed = claim.most[own] <= self.booked[own]
        is_free = np.isinf(claim.most[own])
        verdicts: dict[Verdict, Bools] = {
            "closes": is_closed,
            "limits": ~is_closed & ~is_free,
            "holds": is_free,
        }
        for verdict, some in verdicts.items():
            ruling = claim.ruling(verdict, kept & some)
            if claim.awaits_load:
                ruling = replace(ruling, closes_at_load=verdict == "limits")
            elif claim.override.action and verdict != "holds":
                ruling = replace(ruling, most_booked=claim.most[ruling.products])
            yield ruling

    def _open_dearer_classes(self, departure: Departure, day: int, claim: Claim) -> None:
        """A class that a rule forces open also opens the dearer classes on the same seats."""
        network, fare = departure.network, _fares_on(departure, day)
        nest = network.market * (network.seating.max() + 1) + network.seating
        opened = claim.products[self.keeps(claim) & departure.offered[claim.products]]
        nest = np.unique(nest, return_inverse=True)[1]
        cheapest = np.full(nest.max() + 1, np.inf)
        np.minimum.at(cheapest, nest[opened], fare[opened])
        dearer = np.flatnonzero((fare > cheapest[nest]) & (self.allowed > self.wanted))
        self.lower[dearer], self.lower_from[dearer] = self.upper[dearer], claim.place
        self.claims.append(replace(claim, products=dearer))


def _not_replaced(
    departure: Departure, day: int, booked: Floats
) -> tuple[list[Claim], list[Ruling]]:
    """Step 1 of the module's rules: the claims that stand, and rulings on those set aside."""
    # By slot, the place and the value of the strongest claim on each product.
    places: dict[object, Ints] = defaultdict(lambda: np.full(len(booked), NONE))
    values: dict[object, Floats] = defaultdict(lambda: np.full(len(booked), np.nan))
    claims, set_aside = [], []
    for place, override in reversed(list(enumerate(departure.overrides))):
        own, waiting = _claims(departure, place, override, day, booked)
        set_aside += waiting
        for claim in own:
            products, action, slot = claim.products, claim.action, _slot(claim)
            other = values[slot][products]
            # A tighter cap on some of the products leaves the cap on all of them standing.
            differs = other > (claim.value or 0) if action == "max_seats" else other != claim.value
            by = np.where(differs, places[slot][products], NONE)
            if action in ("close", "min_fare"):
                by = np.maximum(by, places["reopened"][products])
            is_own = by == NONE
            set_aside.append(replace(claim.ruling("overruled", ~is_own), overruled_by=by[~is_own]))
            claims.append(replace(claim, products=products[is_own]))
            if claim.value is not None and not claim.awaits_load:
                first = products[places[slot][products] == NONE]
                places[slot][first], values[slot][first] = place, claim.value
            if action == "authorized" and claim.value:
                places["reopened"][products[is_own]] = place
    return claims[::-1], set_aside


def _slot(claim: Claim) -> object:
    """A key shared by the claims that can replace each other."""
    override = claim.override
    if claim.action == "authorized":
        return claim.action, override.leg, override.is_leg_date
    if claim.action == "max_seats":
        return claim.action, override.is_leg_date or not override.leg
    return claim.action


def _claims(
    departure: Departure, place: int, override: Override, day: int, booked: Floats
) -> tuple[list[Claim], list[Ruling]]:
    """The override's claims on that day, and "waits" rulings where its conditions are not met."""
    claims = [Claim(place, override, *each, override.products) for each in override.actions]
    if is_crossed(override):
        claims = [claim for claim in claims if claim.action == "demand_factor"]
    if not override.covers_day(day):
        return [], [claim.ruling("waits") for claim in claims]
    if override.min_load is None:
        return [_with_bound(departure, claim, day, booked) for claim in claims], []

    (claim,) = claims
    seats = seats_below_load(departure, override, booked)
    room = least_on_legs(departure, seats)
    is_reached = room[claim.products] <= 0
    whole = _with_bound(departure, claim, day, booked)
    reached, rest = (replace(whole, products=claim.products[x]) for x in (is_reached, ~is_reached))
    if claim.action not in ("close", "min_fare") or whole.most is None:
        return [reached], [rest.ruling("waits")]
    most = np.where(whole.most == 0, booked + room, np.inf)
    return [reached, replace(rest, most=most, shared=seats, awaits_load=True)], []


def _with_bound(departure: Departure, claim: Claim, day: int, booked: Floats) -> Claim:
    """The claim with its action translated into `least`, `most` and `shared`."""
    network, override, value = departure.network, claim.override, claim.value or 0
    on_leg = (network.leg == override.leg) & override.is_leg_date
    match claim.action:
        case "open":
            return replace(claim, least=np.inf)
        case "min_level":
            return replace(claim, least=value)
        case "close" | "max_level":
            return replace(claim, most=np.broadcast_to(value, booked.shape))
        case "min_fare":
            return replace(claim, most=np.where(_fares_on(departure, day) < value, 0, np.inf))
        case "authorized" | "max_seats" if not value:
            return replace(claim, most=np.zeros(len(booked)))
        case "authorized":  # on an itinerary's other days, the leg's bookings are unknown
            seats = np.where(on_leg, value - network.uses @ booked, np.inf)
        case "max_seats":
            held = network.uses[:, claim.products] @ booked[claim.products]
            leg = np.unique(network.leg, return_inverse=True)[1]
            seats = value - np.bincount(leg, held)[leg]
            seats[~on_leg & bool(override.leg)] = np.inf
        case "capacity":
            sits = network.uses.T @ (on_leg & (network.compartment == override.compartment)) > 0
            return replace(claim, products=claim.products[sits[claim.products]])
        case _:
            return claim
    seats = np.maximum(seats, 0)
    return replace(claim, most=booked + least_on_legs(departure, seats), shared=seats)


def is_crossed(override: Override) -> bool:
    """A minimum above the maximum of the same row: neither applies."""
    return override.max_level is not None and (override.min_level or 0) > override.max_level


def least_on_legs(departure: Departure, values: Floats | Ints) -> Floats:
    """(P,) the least of an (R,) array over each product's leg compartments."""
    seats = departure.network.by_product
    least: Floats = np.minimum.reduceat(values[seats.indices].astype(float), seats.indptr[:-1])
    return least


def _fares_on(departure: Departure, day: int) -> Floats:
    fare: Floats = departure.fares.fare[departure.fares.step_on(np.array([day]))[0]]
    return fare
