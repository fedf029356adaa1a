"""What the report says is on sale on a flight date, and why."""

import datetime as dt
from collections import defaultdict

from yieldtree.tasks.domain.selling import Control
from yieldtree.tasks.reporting.causes import availability, class_state
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.offers import Counts, product_key, read_products
from yieldtree.tasks.reporting.verdicts import standings
from yieldtree.tasks.warehouse.connection import Warehouse


def add_availability(
    warehouse: Warehouse, solve: Record, detail: Record, counts: Counts | None, control: Control
) -> None:
    """To the compartments and markets of the solve's `detail`, with its overrides and rules."""
    date, selling_day = solve["departure_date"], solve["counted_on"] + dt.timedelta(days=1)
    products = read_products(warehouse, date, selling_day, counts, network=solve["network"])
    sales = {product.key: availability(product, control) for product in products}
    by_class, prices = defaultdict(list), {}
    for sale in sales.values():
        for seat in (seat for seat in sale.product.seats if seat.seat_date == date):
            by_class[seat.leg, sale.product.fare_class].append(sale)
            prices[seat.leg, seat.compartment] = seat.bid_price
    for row in detail["compartments"]:
        states = (class_state(by_class[row["leg"], code]) for code in row["fare_classes"])
        row["on_sale"] = [state.seats for state in states]
        row["bid_price"] = prices.get((row["leg"], row["compartment"]))
    for market in detail["markets"]:
        for row in market["classes"]:
            product, seats, why = sales[product_key(market | row)]
            row |= {"booked_now": product.booked, "cost": product.displacement_cost}
            row |= {"seats": seats, "why": why}
    detail["overrides"] = [each._asdict() for each in standings(products)]
