"""The classes of a leg compartment today, and why each is open or closed."""

from dataclasses import dataclass

from yieldtree.tasks.desk.overrides import effect
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.explanation import buy_down
from yieldtree.tasks.reporting.tables import counted


@dataclass(frozen=True)
class FareClass:
    code: str
    compartment: str
    booked: int
    authorization: int
    available: int  # under that
    fares: tuple[float, float] | None  # the lowest and highest of its products on sale
    demand: float  # to come, when solved
    products: int  # on sale
    open_products: int  # of those, under the booking limits
    why: str


def fare_classes(cabin: Record, products: list[Record], overrides: list[Record]) -> list[FareClass]:
    """The dearest first. `overrides` are those that the solve applied."""
    by_class: dict[str, list[Record]] = {code: [] for code in cabin["fare_classes"]}
    for product in products:
        by_class.get(product["fare_class"], []).append(product)
    limits = dict(zip(cabin["fare_classes"], cabin["authorizations"], strict=True))
    found: list[FareClass] = []
    for code, own in sorted(by_class.items(), key=lambda item: -_mean_share(item[1])):
        offered = [product for product in own if product["offered"]]
        fares = [product["fare"] for product in offered]
        available = max(limits[code] - cabin["booked_now"], 0) if offered else 0
        dearer = sum(each.demand for each in found)
        why = _overridden(cabin, code, offered, overrides) or _why(
            cabin, limits[code], offered, dearer
        )
        found.append(
            FareClass(
                code,
                cabin["compartment"],
                sum(product["booked_now"] for product in own),
                limits[code],
                available,
                (min(fares), max(fares)) if fares else None,
                sum(product["demand_to_come"] for product in own),
                len(offered),
                sum(product["available"] > 0 for product in offered),
                why,
            )
        )
    return found


def _mean_share(products: list[Record]) -> float:
    """Unweighted, so that a class's mix of itineraries does not change its rank."""
    return sum(p["fare"] * p["share"] for p in products) / max(len(products), 1)


def _overridden(cabin: Record, code: str, offered: list[Record], overrides: list[Record]) -> str:
    """The most specific override that sets the class's limit on the leg."""
    names = {product["name"] for product in offered}
    for row in reversed(overrides):
        if row["authorized"] is not None:
            applies = (row["leg"], row["fare_class"]) == (cabin["leg"], code)
        else:
            is_bound = row["min_level"] is not None or row["max_level"] is not None
            applies = is_bound and bool(names) and names <= set(row["products"])
        if applies:
            author = f" by {row['author']}" if row["author"] else ""
            reason = f" ({row['reason']})" if row["reason"] else ""
            return f"Override{author}: {effect(row)}{reason}."
    return ""


def _why(cabin: Record, limit: int, offered: list[Record], dearer_demand: float) -> str:
    booked, left = cabin["booked_now"], cabin["authorized"] - cabin["booked_now"]
    if not offered:
        return "No product of this class is on sale."
    if left <= 0:
        return f"All {counted(cabin['authorized'], 'authorised seat')} are booked."
    if limit >= cabin["authorized"]:
        return "It may have every seat that is left."
    if limit > booked:
        kept = counted(cabin["authorized"] - limit, "seat")
        return f"It closes at {limit:,} bookings, which keeps {kept} for dearer classes."
    if limit > cabin["booked"]:
        return f"Bookings have reached its limit of {limit:,} since the solve."
    largest = max(offered, key=lambda product: product["demand_to_come"])
    cost = largest["cost"]
    if (
        largest["sell_up_class"]
        and cost is not None
        and largest["adjusted_fare"] < cost <= largest["fare"]
    ):
        return f"Seats are free, but {buy_down(largest['sell_up'], largest['sell_up_class'])}."
    return (
        f"Dearer classes expect {counted(dearer_demand, 'request')}, and keep the "
        f"{counted(left, 'seat')} left."
    )
