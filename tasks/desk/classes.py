"""The classes of a leg compartment today."""

from dataclasses import dataclass

from yieldtree.tasks.reporting.causes import ClassState, class_state
from yieldtree.tasks.reporting.departures import Record


@dataclass(frozen=True)
class FareClass:
    code: str
    compartment: str
    booked: int
    authorization: int
    fares: tuple[float, float] | None  # the lowest and highest of its products on sale
    demand: float  # to come, when solved
    state: ClassState


def fare_classes(cabin: Record, products: list[Record]) -> list[FareClass]:
    """The dearest first."""
    by_class: dict[str, list[Record]] = {code: [] for code in cabin["fare_classes"]}
    for product in products:
        by_class.get(product["fare_class"], []).append(product)
    limits = dict(zip(cabin["fare_classes"], cabin["authorizations"], strict=True))
    found = []
    for code, own in sorted(by_class.items(), key=lambda item: -_mean_share(item[1])):
        fares = [product["fare"] for product in own if product["offered"]]
        found.append(
            FareClass(
                code,
                cabin["compartment"],
                sum(product["booked_now"] for product in own),
                limits[code],
                (min(fares), max(fares)) if fares else None,
                sum(product["demand_to_come"] for product in own),
                class_state([product["sale"] for product in own if product["sale"]]),
            )
        )
    return found


def _mean_share(products: list[Record]) -> float:
    """Unweighted, so that a class's mix of itineraries does not change its rank."""
    return sum(p["fare"] * p["share"] for p in products) / max(len(products), 1)
