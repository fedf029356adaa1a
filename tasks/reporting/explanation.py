"""Why one product on one flight date is open or closed, in plain words."""

import datetime as dt
import difflib
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NoReturn

from yieldtree.tasks.domain.controls import NOT_FOR_SALE
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.selling import Control, Offer, Seat
from yieldtree.tasks.reporting.bookings import InHand, present_bookings
from yieldtree.tasks.reporting.regimes import RegimeStory, regime_stories
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse.connection import Warehouse


@dataclass(frozen=True, kw_only=True)
class _Leg(Seat):
    """A leg compartment of the product, on the first selling day."""

    solve_id: int | None  # None if its date has no controls
    seat_date: dt.date
    day_offset: int
    leg: str
    compartment: str
    capacity: int
    demand: float  # seats still to be requested, by all products
    dearer_demand: float  # of those, at a higher fare than this product's
    story: RegimeStory | None

    @property
    def name(self) -> str:
        name = f"{self.leg}/{self.compartment}" if self.compartment else self.leg
        return f"{name} on {self.seat_date}" if self.day_offset else name


@dataclass(frozen=True)
class _Override:
    scope: str
    demand_factor: float | None
    min_level: int | None
    max_level: int | None
    authorized: int | None
    is_on_class: bool  # rather than on a compartment
    reason: str


@dataclass(frozen=True)
class _Product:
    solve_id: int
    run_id: int
    departure_date: dt.date
    as_of: dt.date
    dcp: int
    holds_until: dt.date
    itinerary: str
    fare_class: str
    pos: str
    offered: bool
    booked: int
    protection_level: int
    fare: float
    adjusted_fare: float
    demand_to_come: float
    sell_up: float | None  # the share of its buyers who would buy a dearer class, were it closed
    sell_up_class: str | None
    price_test: int | None

    @property
    def name(self) -> str:
        return f"{self.itinerary}/{self.fare_class}/{self.pos}"

    def offer(self, legs: list[_Leg]) -> Offer:
        return Offer(self.offered, self.booked, self.protection_level, self.adjusted_fare, legs)


def explain_product(
    warehouse: Warehouse,
    departure: dt.date,
    itinerary: str,
    fare_class: str,
    pos: str | None,
    settings: LoadSettings | None = None,
) -> str:
    """Explain the published controls; for each point of sale in turn if `pos` is None."""
    keys = {"itinerary": itinerary, "fare_class": fare_class, "pos": pos}
    longest = warehouse.value("queries/warehouse/read/longest_offset")
    rows = warehouse.records(
        "queries/reporting/explain/products", departure=departure, longest=longest, **keys
    )
    if not rows:
        _refuse(warehouse, departure, keys)
    now: dict[dt.date, InHand | None] = {}
    texts = []
    for row in rows:
        product, legs = _Product(**row), []
        for leg in warehouse.records("queries/reporting/explain/legs", **row):
            date, solve_id = leg["seat_date"], leg["solve_id"]
            stories = regime_stories(warehouse, solve_id) if solve_id else {}
            legs.append(_Leg(**leg, story=stories.get((leg["leg"], leg["compartment"]))))
            if date not in now:
                now[date] = _present(warehouse, date, solve_id, settings or LoadSettings())
        overrides = warehouse.records(
            "queries/reporting/explain/overrides", product=product.name, **row
        )
        lines = _lines(product, legs, [_Override(**override) for override in overrides], now)
        texts.append("\n".join(lines))
    return "\n\n\n".join(texts)


def _present(
    warehouse: Warehouse, departure: dt.date, solve_id: int, settings: LoadSettings
) -> InHand | None:
    solves = warehouse.records("queries/reporting/report/shown", departure=departure, leg=None)
    own = [solve for solve in solves if solve["solve_id"] == solve_id]
    with suppress(InputError):  # faulty inputs do not change what is published
        for _, now in present_bookings(warehouse, own, settings):
            return now
    return None


def _refuse(warehouse: Warehouse, departure: dt.date, keys: dict[str, str | None]) -> NoReturn:
    ((first, last, is_published),) = warehouse.rows(
        "queries/reporting/explain/dates", departure=departure
    )
    if first is None:
        raise InputError("Nothing is published yet. Run `yieldtree optimize` first.")
    if not is_published:
        raise InputError(
            f"No controls are published for {departure}. "
            f"The published flight dates lie between {first} and {last}."
        )
    (codes,) = warehouse.records("queries/reporting/explain/codes", departure=departure, **keys)
    column = next(column for column in codes if keys[column] not in codes[column])
    nearest = difflib.get_close_matches(str(keys[column]), codes[column], n=8, cutoff=0)
    where = "" if column == "itinerary" else f" of {keys['itinerary']}"
    raise InputError(
        f"No product{where} on {departure} has the {column} {keys[column]!r}. "
        f"The nearest: {', '.join(nearest)}."
    )


def _lines(
    product: _Product,
    legs: list[_Leg],
    overrides: list[_Override],
    now: dict[dt.date, InHand | None],
) -> Iterator[str]:
    seats, date = product.offer(legs).seats_left("levels"), product.departure_date
    yield f"{product.name} on {date:%A} {date} is {_state(seats)}."
    yield _cause(product, legs, overrides, seats > 0)
    yield (
        f"Run {product.run_id} set this from the bookings of {product.as_of} (DCP {product.dcp}). "
        f"It holds through {product.holds_until}."
    )
    yield from _section("Bookings in hand", _in_hand(product, legs, now))
    if product.offered:
        yield from _section("Fare", _fare(product, overrides))
        yield from _section("Displacement cost: what the next seat would earn if kept", _cost(legs))
        yield from _section("Demand to come", _demand(product, legs))
    yield from _section("Controls on the first selling day", _controls(product, legs))
    yield from _section("Overrides", _overrides(overrides))


def _state(seats: int) -> str:
    return f"open for {_seats(seats)} more" if seats > 0 else "closed"


def _in_hand(
    product: _Product, legs: list[_Leg], by_date: dict[dt.date, InHand | None]
) -> Iterator[str]:
    if (now := by_date[legs[0].seat_date]) is None:
        yield "Today's cannot be read from the inputs, so all counts here are those of the solve."
        return
    today = replace(product, booked=now.product(product.itinerary, product.fare_class, product.pos))
    legs_today = [
        replace(x, booked=own.compartment(x.leg, x.compartment))
        if (own := by_date[x.seat_date])
        else x
        for x in legs
    ]
    names = ["This product", *(leg.name for leg in legs)]
    before = [product.booked, *(leg.booked for leg in legs)]
    after = [today.booked, *(leg.booked for leg in legs_today)]
    for name, then, booked in zip(names, before, after, strict=True):
        yield f"{name}: {then} when solved ({product.as_of}), {booked} now ({now.day})."
    if before != after:
        state = _state(today.offer(legs_today).seats_left("levels"))
        yield f"Under the booking limits it is now {state}. All else here is as when solved."


def _section(title: str, lines: Iterator[str]) -> Iterator[str]:
    yield f"\n{title}"
    yield from (f"  {line}" for line in lines)


def _cause(product: _Product, legs: list[_Leg], overrides: list[_Override], is_open: bool) -> str:
    least, most = _bound(overrides, "min_level"), _bound(overrides, "max_level")
    full = [leg.name for leg in legs if leg.booked >= leg.authorized]
    if waiting := [leg.name for leg in legs if leg.solve_id is None]:
        return f"It is not offered: {waiting[0]} does not fly, or is not on sale yet."
    if not product.offered:
        return "It is not offered on this date: it has no fare, or one of its legs does not fly."
    if most is not None and product.protection_level == max(most, product.booked):
        return f"An override caps its booking limit at {most}, and it has {product.booked} booked."
    if full:
        return f"No authorised seat is left on {' and '.join(full)}."
    limited = [each for each in overrides if each.is_on_class and each.authorized is not None]
    if limited and not is_open and product.adjusted_fare == NOT_FOR_SALE:
        return f"An override authorises {limited[-1].authorized} for {limited[-1].scope}."
    if least is not None and least > product.booked and is_open:
        anyway = ", and the plan gives it more anyway" * (product.protection_level > least)
        return f"An override asks for a booking limit of at least {least}{anyway}."
    cost = product.offer(legs).displacement_cost
    if product.price_test:
        way = "higher" if product.price_test > 0 else "lower"
        return f"Its family is priced one class {way} than is best, as a test (demand.price_tests)."
    if product.sell_up_class and not is_open and product.adjusted_fare < cost <= product.fare:
        buyers = buy_down(product.sell_up, product.sell_up_class)
        return f"{product.fare_class} is closed although seats are free: {buyers}."
    return _economics(product, cost, is_open)


def buy_down(sell_up: float | None, dearer_class: str) -> str:
    tenths = round(10 * (sell_up or 0))
    share = f"{min(tenths, 9)} in 10" if tenths else "a few"
    return f"{share} of its buyers would pay for {dearer_class}"


def _economics(product: _Product, cost: float, is_open: bool) -> str:
    """Booking limits hold for a whole interval, so near the margin bid prices can disagree."""
    worth = f"It is worth {product.adjusted_fare:,.2f} a seat"
    if math.isinf(cost):
        return f"{worth}, but the bid prices put no further seat of one of its legs on sale."
    if product.adjusted_fare >= cost:
        covers = f"{worth}, which covers the {cost:,.2f} that it would displace"
        if is_open:
            return f"{covers}."
        return f"{covers} today. But its booking limit allows for others' sales up to the next DCP."
    short = f"{worth}, less than the {cost:,.2f} that it would displace"
    if is_open:
        return f"{short} today. But its booking limit rests on the seat's value at the next DCP."
    return f"{short}."


def _bound(overrides: list[_Override], column: str) -> int | None:
    """The most specific value of a column."""
    values = [getattr(override, column) for override in overrides]
    return next((value for value in reversed(values) if value is not None), None)


def _fare(product: _Product, overrides: list[_Override]) -> Iterator[str]:
    yield f"The fare is {product.fare:,.2f}."
    adjusted = f"The adjusted fare is {product.adjusted_fare:,.2f}"
    is_lifted = (_bound(overrides, "min_level") or 0) > product.booked
    if product.sell_up_class and not is_lifted and product.adjusted_fare != NOT_FOR_SALE:
        buyers = buy_down(product.sell_up, product.sell_up_class)
        yield f"Were it closed, {buyers} or another dearer class."
        yield f"{adjusted}: what opening it adds for each seat that it fills, after that loss."
    elif product.adjusted_fare < 0:
        yield f"{adjusted}, which closes it under any bid price."
    elif is_lifted:
        yield f"{adjusted}: a min_level lifts it where it would not cover the bid prices."
    else:
        yield (
            f"{adjusted}: the fare less the expected refund, divided by the chance that the "
            "booking takes a seat at departure."
        )
        if round(product.adjusted_fare, 2) > round(product.fare, 2):
            yield "It exceeds the fare, as some bookings free their seat without a full refund."


def _cost(legs: list[_Leg]) -> Iterator[str]:
    for leg in legs:
        yield (
            f"{leg.name}: {_price(leg.bid_price)}, with {leg.booked} booked, "
            f"{leg.authorized} authorised and a capacity of {leg.capacity}."
        )
    if len(legs) > 1:
        yield f"Together: {_price(sum(leg.bid_price for leg in legs))}."


def _demand(product: _Product, legs: list[_Leg]) -> Iterator[str]:
    whose = ", from those who would pay no more" if product.sell_up_class else ""
    seats = f"{product.demand_to_come:,.1f} seats"
    yield f"This product: {seats} expected{whose}, before cancellations."
    for leg in legs:
        yield (
            f"{leg.name}: {leg.demand:,.1f} in all, {leg.dearer_demand:,.1f} of them at higher "
            f"fares, for {_seats(max(leg.authorized - leg.booked, 0))} left."
        )
        if leg.story:
            yield f"  {leg.story.sentence}"


def _controls(product: _Product, legs: list[_Leg]) -> Iterator[str]:
    def state(control: Control) -> str:
        return "open" if offer.seats_left(control) else "closed"

    offer = product.offer(legs)
    yield (
        f"Levels: {state('levels')}. {product.booked} booked against a booking limit "
        f"(protection level) of {product.protection_level}."
    )
    yield (
        f"Bid prices: {state('bid_prices')}. Adjusted fare: {product.adjusted_fare:,.2f}. "
        f"Displacement cost: {_price(offer.displacement_cost)}."
    )
    limits = "; ".join(f"{x.booked} booked against {x.class_authorized} on {x.name}" for x in legs)
    yield f"Authorizations: {state('authorizations')}. {limits}."


def _overrides(overrides: list[_Override]) -> Iterator[str]:
    for override in overrides:
        values = ", ".join(
            f"{column} {value:g}"
            for column in ("demand_factor", "min_level", "max_level", "authorized")
            if (value := getattr(override, column)) is not None
        )
        yield f"{override.scope}: {values}" + (f" ({override.reason})." if override.reason else ".")
    if len(overrides) > 1:
        yield "Where these overlap, the later one wins."
    elif not overrides:
        yield "None when it was solved."


def _seats(count: int) -> str:
    return f"{count:,} seat{'s' * (count != 1)}"


def _price(price: float) -> str:
    return f"{price:,.2f}" if math.isfinite(price) else "no seat for sale"
