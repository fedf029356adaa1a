"""`explain`, for a product or for a leg."""

import datetime as dt
from collections.abc import Iterator

from yieldtree.tasks.desk.flight import Flight
from yieldtree.tasks.desk.product import explain_product
from yieldtree.tasks.desk.reasons import TITLES
from yieldtree.tasks.desk.reference import Reference
from yieldtree.tasks.desk.requests import require_code
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.faults import FaultyInputError
from yieldtree.tasks.domain.selling import CONTROL_NAMES
from yieldtree.tasks.reporting.causes import describe_seats
from yieldtree.tasks.reporting.make_up import describe_make_up
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.connection import Warehouse
from yieldtree.tasks.warehouse.read.services import legs_of_runs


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
        try:
            reference, can_count = Reference.read(warehouse, settings), True
        except FaultyInputError:  # which does not change what is published
            reference, can_count = Reference.read(warehouse, settings, statuses={}), False
        keys = departure, itinerary, fare_class, pos
        return explain_product(warehouse, reference, *keys, can_count=can_count)
    if not leg or itinerary or pos:
        raise InputError("Name an itinerary with a fare class, or else a leg with or without one.")
    reference = Reference.read(warehouse, settings)
    flights = [
        Flight.read(warehouse, reference, code, departure + dt.timedelta(days))
        for code, days in legs_of_runs(warehouse, leg, departure, departure).items()
    ]
    require_code("fare_class", fare_class, [c.code for each in flights for c in each.classes])
    control = CONTROL_NAMES[reference.control]
    return "\n\n".join("\n".join(_lines(each, fare_class, control)) for each in flights)


def _lines(flight: Flight, only: str | None, control: str) -> Iterator[str]:
    solve = flight.solve
    yield f"{flight.leg} on {flight.date:%A} {flight.date}, with the bookings of {solve['today']}."
    yield f"Run {solve['run_id']} set its controls as of {solve['as_of']} (DCP {solve['dcp']})."
    yield f"Why it was solved: {solve['detail']}"
    yield f"What is open follows the {control}, the control in force."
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
            state = each.state
            yield f"  {each.code} is {describe_seats(state.seats)}, with {each.booked:,} booked."
            if state.products > 1:
                products = counted(state.products, "product")
                yield f"    Open: {state.open_products:,} of its {products}."
            yield f"    {state.why}"
    sections = {
        "Forecast": [describe_make_up(flight.make_up)] if flight.make_up else [],
        "In the morning queue": [f"{TITLES[each.kind]}. {each.words}" for each in flight.findings],
        "Overrides and rules, the strongest first": [str(each) for each in flight.standings],
        "Not published yet": [
            "{scope}: {effect}, {state} ({reason})".format_map(row) for row in flight.unpublished
        ],
        "Latest changes (UTC)": [
            f"{event.time:%Y-%m-%d %H:%M} {event.who}: {event.what}" for event in flight.events[:5]
        ],
    }
    for title, lines in sections.items():
        if lines:
            yield from (f"\n{title}", *(f"  {line}" for line in lines))
