"""Why one product on one flight date is open or closed, in plain words."""

import datetime as dt
import difflib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

from yieldtree.tasks.desk.counts import as_counts, held_seats
from yieldtree.tasks.desk.reference import Reference
from yieldtree.tasks.domain.controls import NOT_FOR_SALE
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.selling import CONTROL_NAMES, Control
from yieldtree.tasks.reporting.causes import (
    availability,
    buy_down,
    describe_seats,
    describe_verdict,
    recapture,
)
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.make_up import describe_make_up, make_up
from yieldtree.tasks.reporting.offers import Product, read_products
from yieldtree.tasks.reporting.regimes import regime_stories
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.warehouse.connection import Warehouse


def explain_product(
    warehouse: Warehouse,
    reference: Reference,
    departure: dt.date,
    itinerary: str,
    fare_class: str,
    pos: str | None,
    *,
    can_count: bool = True,
) -> str:
    """At today's bookings; for each point of sale in turn if `pos` is None."""
    keys = {"itinerary": itinerary, "fare_class": fare_class, "pos": pos}
    texts = []
    for solve in warehouse.records("queries/reporting/explain/solve", departure=departure, **keys):
        counts = as_counts(held_seats(warehouse, reference, solve)) if can_count else None
        if not can_count:
            solve["today"] = solve["seen_on"]
        selling_day = solve["today"] + dt.timedelta(days=1)
        for product in read_products(
            warehouse, departure, selling_day, counts, itinerary=itinerary
        ):
            if product.fare_class == fare_class and pos in (None, product.pos):
                flown = _in_order_flown(product, reference)
                texts.append("\n".join(_lines(warehouse, flown, solve, reference.control)))
    if not texts:
        _refuse(warehouse, departure, keys)
    if not can_count:
        texts.append("The inputs have faults, so the bookings are those that the last run counted.")
    return "\n\n\n".join(texts)


def _in_order_flown(product: Product, reference: Reference) -> Product:
    place = {leg: n for n, leg in enumerate(reference.legs_of.get(product.itinerary, ()))}
    seats = sorted(product.seats, key=lambda seat: place.get((seat.leg, seat.day_offset), 0))
    return replace(product, seats=seats)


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
    warehouse: Warehouse, product: Product, solve: Record, control: Control
) -> Iterator[str]:
    _, seats, why = availability(product, control)
    date = product.departure_date
    state = f"{describe_seats(seats)} more" if seats else describe_seats(seats)
    yield f"{product.name} on {date:%A} {date} is {state}."
    yield why
    yield (
        f"That is by the {CONTROL_NAMES[control]}, the control in force, at the bookings of "
        f"{solve['today']}. Run {solve['run_id']} set them as of {solve['as_of']} "
        f"(DCP {solve['dcp']}), to hold through {solve['holds_until']}."
    )
    sections = {"Bookings in hand": _in_hand(product, solve)}
    if product.offered:
        sections |= {
            "Fare": _fare(product),
            "Displacement cost: what the next seat would earn if kept": _cost(product),
            "Demand to come, when solved": _demand(warehouse, product),
            "Forecast": _forecast(warehouse, product, solve),
        }
    sections |= {
        "Each control on the next selling day": _controls(product, control),
        "Overrides and rules": _overrides(product),
    }
    for title, lines in sections.items():
        yield from (f"\n{title}", *(f"  {line}" for line in lines))


def _in_hand(product: Product, solve: Record) -> Iterator[str]:
    counts = [("This product", product.booked_when_solved, product.booked)]
    counts += [(seat.name, seat.booked_when_solved, seat.booked) for seat in product.seats]
    for name, then, now in counts:
        yield f"{name}: {then} when solved ({solve['as_of']}), {now} now ({solve['today']})."


def _fare(product: Product) -> Iterator[str]:
    yield f"The fare is {product.fare:,.2f}."
    adjusted = f"The adjusted fare is {product.adjusted_fare:,.2f}"
    if product.recapture_by:
        yield f"Were it closed, {recapture(product)}."
        yield f"So a sale takes {product.recapture_cost:,.2f} from our other departures."
        adjusted += ", net of that"
    if any(each.verdict == "opens" for each in product.applied):
        yield f"{adjusted}: it is lifted where it would not cover the bid prices."
    elif product.sell_up_class and product.adjusted_fare != NOT_FOR_SALE:
        yield f"Were it closed, {buy_down(product)} or another dearer class."
        yield f"{adjusted}: what opening it adds for each seat that it fills, after that loss."
    elif product.adjusted_fare < 0:
        yield f"{adjusted}, which closes it under any bid price."
    else:
        yield (
            f"{adjusted}: the fare less the expected refund, divided by the chance that the "
            "booking takes a seat at departure."
        )
        if round(product.adjusted_fare, 2) > round(product.fare, 2):
            yield "It exceeds the fare, as some bookings free their seat without a full refund."


def _cost(product: Product) -> Iterator[str]:
    for seat in product.seats:
        yield (
            f"{seat.name}: {_price(seat.bid_price)}, with {seat.booked} booked, "
            f"{seat.authorized} authorised and a capacity of {seat.capacity}."
        )
    if len(product.seats) > 1:
        yield f"Together: {_price(product.displacement_cost)}."


def _demand(warehouse: Warehouse, product: Product) -> Iterator[str]:
    whose = ", from those who would pay no more" if product.sell_up_class else ""
    seats = f"{product.demand_to_come:,.1f} seats"
    yield f"This product: {seats} expected{whose}, before cancellations."
    for seat in product.seats:
        if seat.solve_id is None:
            continue
        ((demand, dearer),) = warehouse.rows(
            "queries/reporting/explain/demand", fare=product.fare, **vars(seat)
        )
        left = counted(max(seat.authorized - seat.booked_when_solved, 0), "seat")
        yield (
            f"{seat.name}: {demand:,.1f} in all, {dearer:,.1f} of them at higher fares, "
            f"for {left} left."
        )
        if story := regime_stories(warehouse, seat.solve_id).get((seat.leg, seat.compartment)):
            yield f"  {story.sentence}"


def _forecast(warehouse: Warehouse, product: Product, solve: Record) -> Iterator[str]:
    yield f"Why it was solved: {solve['detail']}"
    for seat in product.seats:
        if seat.solve_id and (steps := make_up(warehouse, seat.solve_id).get(seat.leg)):
            yield f"{seat.leg} on {seat.seat_date}: {describe_make_up(steps)}"
    for (message,) in warehouse.rows("queries/reporting/explain/shifts", network=solve["network"]):
        yield f"Pace shift. {message}"


def _controls(product: Product, in_force: Control) -> Iterator[str]:
    limits = (f"{x.booked} booked against {x.class_authorized} on {x.name}" for x in product.seats)
    figures: dict[Control, str] = {
        "levels": (
            f"{product.booked} booked against a booking limit (protection level) of "
            f"{product.booking_limit}"
        ),
        "bid_prices": (
            f"Adjusted fare: {product.adjusted_fare:,.2f}. "
            f"Displacement cost: {_price(product.displacement_cost)}"
        ),
        "authorizations": "; ".join(limits),
    }
    for control, text in figures.items():
        name = control.replace("_", " ").capitalize()
        state = "open" if product.seats_left(control) else "closed"
        yield f"{name}: {state}{' (in force)' if control == in_force else ''}. {text}."


def _overrides(product: Product) -> Iterator[str]:
    lines = []
    for each in product.applied:
        number = f"{each.override_id}. " if each.override_id else ""
        value = "" if each.value is None else f" {each.value:,.10g}"
        note = ": ".join(filter(None, [each.author, each.reason]))
        line = f"{number}{each.scope}: {each.action}{value}{f' ({note})' if note else ''}"
        lines.append(f"{line} {describe_verdict(each)}." if each.verdict else f"{line}.")
    yield from dict.fromkeys(lines or ["None when it was solved."])


def _price(price: float) -> str:
    return f"{price:,.2f}" if math.isfinite(price) else "no seat for sale"
