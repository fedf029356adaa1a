"""Why a product or a class is open or closed, in a sentence. Every page asks here."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

from yieldtree.tasks.domain.controls import NOT_FOR_SALE
from yieldtree.tasks.domain.instructions import RuleAction, describe_action
from yieldtree.tasks.domain.selling import Control
from yieldtree.tasks.reporting.offers import Applied, Product
from yieldtree.tasks.reporting.tables import counted


class Availability(NamedTuple):
    product: Product
    seats: int  # on sale under the control in force
    why: str


class ClassState(NamedTuple):
    """A class on one leg. Its products may differ, as each also weighs its other legs."""

    seats: int  # the most that any of them can sell
    products: int  # on offer
    open_products: int
    why: str


def availability(product: Product, control: Control) -> Availability:
    seats = product.seats_left(control)
    why = _not_for_sale(product) or _by_override(product, seats) or _full(product)
    return Availability(product, seats, why or _by_control(product, control, seats > 0))


def cheapest_open(products: Iterable[Availability]) -> Availability | None:
    return min((x for x in products if x.seats), key=lambda x: x.product.fare, default=None)


def class_state(products: Sequence[Availability]) -> ClassState:
    offered = [each for each in products if each.product.offered]
    if not offered:
        return ClassState(0, 0, 0, "No product of this class is on sale.")
    best = max(offered, key=lambda each: (each.seats, each.product.demand_to_come))
    closed = [each for each in offered if not each.seats]
    told = [best]
    if best.seats and closed:
        told.append(max(closed, key=lambda each: each.product.demand_to_come))
    why = best.why
    if len({each.why for each in offered}) > 1:
        why = " ".join(f"{x.product.name} is {describe_seats(x.seats)}. {x.why}" for x in told)
    return ClassState(best.seats, len(offered), len(offered) - len(closed), why)


def describe_seats(seats: int) -> str:
    return f"open for {counted(seats, 'seat')}" if seats else "closed"


def describe_verdict(applied: Applied) -> str:
    """What it does to one product."""
    if applied.verdict != "overruled":
        return {
            "closes": "closes it",
            "limits": "limits it",
            "opens": "keeps it open",
            "waits": "does not apply today",
        }.get(applied.verdict or "", "holds")
    return f"is overruled by {stronger(applied)}"


def stronger(applied: Applied) -> str:
    number = applied.stronger_id
    return f"number {number}" if number else f"the file's row for {applied.stronger_scope}"


def buy_down(product: Product) -> str:
    return f"{_in_ten(product.sell_up)} of its buyers would pay for {product.sell_up_class}"


def recapture(product: Product) -> str:
    share = _in_ten(product.recapture_share)
    return f"{share} of its buyers would take {product.recapture_by}, which has room"


def _in_ten(share: float | None) -> str:
    tenths = round(10 * (share or 0))
    return f"{min(tenths, 9)} in 10" if tenths else "a few"


def _not_for_sale(product: Product) -> str:
    if waiting := [seat.name for seat in product.seats if seat.solve_id is None]:
        return f"It is not offered: {waiting[0]} does not fly, or is not on sale yet."
    if not product.offered:
        return "It is not offered: it has no fare, one of its legs does not fly, or it has begun."
    return ""


def _by_override(product: Product, seats: int) -> str:
    """Only an override that really decides it under the control in force."""
    by_verdict = {each.verdict: each for each in product.applied}  # the strongest of each
    if seats:
        deciding = by_verdict.get("opens")
        if seats == product.left_by_rules:
            deciding = by_verdict.get("limits")
    else:
        deciding = by_verdict.get("closes")
        if not product.left_by_rules:  # reached since the solve
            deciding = deciding or by_verdict.get("limits")
    if deciding is None:
        return ""
    author = f" by {deciding.author}" if deciding.author else ""
    reason = f" ({deciding.reason})" if deciding.reason else ""
    if deciding.action == "max_level":
        return (
            f"An override{author} caps its booking limit at {deciding.value:,.0f}, and it has "
            f"{product.booked:,} booked{reason}."
        )
    effect = describe_action(deciding.action, deciding.value)
    if deciding.action in get_args(RuleAction):
        return f"Rule{author} for {deciding.scope}: {effect}{reason}."
    return f"Override{author}: {effect}{reason}."


def _full(product: Product) -> str:
    full = [seat.name for seat in product.seats if seat.booked >= seat.authorized]
    return f"No authorised seat is left on {' and '.join(full)}." if full else ""


def _by_control(product: Product, control: Control, is_open: bool) -> str:
    cost = product.displacement_cost
    if product.price_test:
        way = "higher" if product.price_test > 0 else "lower"
        return f"Its family is priced one class {way} than is best, as a test (demand.price_tests)."
    alone = product.adjusted_fare + (product.recapture_cost or 0)
    if product.recapture_by and not is_open and product.adjusted_fare < cost <= alone:
        return f"{product.fare_class} is closed: {recapture(product)}."
    if product.sell_up_class and not is_open and product.adjusted_fare < cost <= product.fare:
        return f"{product.fare_class} is closed although seats are free: {buy_down(product)}."
    if control == "authorizations":
        return _by_authorization(product)
    if control == "levels":
        limit = product.booking_limit
        return f"It has {product.booked:,} booked against a booking limit of {limit:,}."
    if product.adjusted_fare == NOT_FOR_SALE:
        return "Its adjusted fare is -1, which closes it under any bid price."
    worth = f"It is worth {product.adjusted_fare:,.2f} a seat"
    if math.isinf(cost):
        return f"{worth}, but the bid prices put no further seat of one of its legs on sale."
    verdict = "which covers" if is_open else "less than"
    return f"{worth}, {verdict} the {cost:,.2f} that it would displace."


def _by_authorization(product: Product) -> str:
    seat = min(product.seats, key=lambda each: each.class_authorized - each.booked)
    state = f"{seat.name} has {seat.booked:,} booked against the class's {seat.class_authorized:,}"
    if kept := seat.authorized - max(seat.class_authorized, seat.booked):
        return f"{state}, which keeps {counted(kept, 'seat')} for other classes."
    return f"{state}, so it may have every seat that is left."
