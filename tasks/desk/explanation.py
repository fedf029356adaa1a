"""`explain`, for a product or for a leg."""

import datetime as dt
from collections.abc import Iterator

from yieldtree.tasks.desk.flight import Flight
from yieldtree.tasks.desk.overrides import PAST
from yieldtree.tasks.desk.reference import Reference
from yieldtree.tasks.desk.requests import require_code
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.reporting.explanation import explain_product
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import Warehouse


def explain(
    warehouse: Warehouse,
    settings: Settings,
    departure: dt.date,
    itinerary: str | None,
    fare_class: str | None,
    pos: str | None,
    leg: str | None,
) -> str:
    if itinerary and fare_class and not leg:
        return explain_product(warehouse, departure, itinerary, fare_class, pos, settings.load)
    if not leg or itinerary or pos:
        raise InputError("Name an itinerary with a fare class, or else a leg with or without one.")
    flight = Flight.read(warehouse, Reference.read(warehouse, settings), leg, departure)
    require_code("class", fare_class, [each.code for each in flight.classes])
    return "\n".join(_lines(flight, fare_class))


def _lines(flight: Flight, only: str | None) -> Iterator[str]:
    solve = flight.solve
    yield f"{flight.leg} on {flight.date:%A} {flight.date}, with the bookings of {solve['today']}."
    yield f"Run {solve['run_id']} set its controls as of {solve['as_of']} (DCP {solve['dcp']})."
    yield (
        f"Its share of the fares: {flight.booked_revenue:,.0f} booked now, and "
        f"{flight.expected_revenue:,.0f} expected to come when solved."
    )
    for cabin in flight.cabins:
        classes = [c for c in flight.classes if c.compartment == cabin["compartment"]]
        if not (shown := [each for each in classes if only in (None, each.code)]):
            continue
        price = cabin["bid_price"]
        yield (
            "\n{compartment}: {booked_now:,} booked, {authorized:,} authorised, a capacity of "
            "{capacity:,}. ".format_map(cabin)
            + ("No further seat has a bid price." if price is None else f"Bid price: {price:,.2f}.")
        )
        for each in shown:
            state = f"open for {counted(each.available, 'seat')}" if each.available else "closed"
            yield f"  {each.code} is {state}, with {each.booked:,} booked. {each.why}"
            products = counted(each.products, "product")
            yield f"    Booking limits leave {each.open_products:,} of its {products} open."
    sections = {
        "In the morning queue": [f"{reason.title}. {reason.words}" for reason in flight.reasons],
        "Overrides": [
            "{scope}: {effect}, {state}".format_map(row)
            + f" ({row['reason']})" * bool(row["reason"])
            for row in flight.overrides
            if row["state"] not in PAST
        ],
        "Latest changes (UTC)": [
            f"{event.time:%Y-%m-%d %H:%M} {event.who}: {event.what}" for event in flight.events[:5]
        ],
    }
    for title, lines in sections.items():
        if lines:
            yield from (f"\n{title}", *(f"  {line}" for line in lines))
