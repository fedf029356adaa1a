"""Values that are allowed, but more likely typed by mistake than meant."""

from collections.abc import Iterator

from yieldtree.tasks.desk.overrides import checked_row
from yieldtree.tasks.desk.requests import Instruction, Rule
from yieldtree.tasks.desk.services import by_leg
from yieldtree.tasks.domain.overrides import OVERFULL, WILD_FACTOR
from yieldtree.tasks.reporting.departures import Record
from yieldtree.tasks.reporting.tables import counted
from yieldtree.tasks.warehouse.connection import Warehouse

_NEARLY_EMPTY = 0.25  # of the capacity


def likely_slips(warehouse: Warehouse, request: Instruction | Rule) -> list[str]:
    """Each as a sentence. They are judged against the flights with published controls."""
    slips: list[str] = []
    for each in by_leg(warehouse, request):
        row = checked_row(warehouse, each)
        (flights,) = warehouse.records("queries/desk/overrides/flights", **row)
        slips += (*_of_seats(row, flights), *_of_reach(row, flights["top_fare"]))
    return list(dict.fromkeys(slips))


def _of_seats(row: Record, flights: Record) -> Iterator[str]:
    fewest, most = flights["fewest_seats"], flights["most_seats"]
    if fewest is None:
        return
    if (row["authorized"] or 0) > OVERFULL * fewest:
        yield (
            f"{row['authorized']:,} authorised on {counted(fewest, 'seat')} is "
            f"{row['authorized'] / fewest:,.1f} times the capacity."
        )
    elif row["compartment"] and 0 < row["authorized"] < _NEARLY_EMPTY * most:
        yield f"{row['authorized']:,} authorised leaves most of the {most:,} seats unsold."
    if (row["min_level"] or 0) > OVERFULL * most:
        yield f"A booking limit of at least {row['min_level']:,} is more than the {most:,} seats."


def _of_reach(row: Record, top_fare: float | None) -> Iterator[str]:
    if (factor := row["demand_factor"]) and not 1 / WILD_FACTOR <= factor <= WILD_FACTOR:
        yield f"A factor of {factor:g} makes the demand to come {factor:,.0%} of the forecast."
    if row["action"] == "min_fare" and top_fare is not None and row["value"] > top_fare:
        yield f"The highest fare that it covers is {top_fare:,.2f}, so it closes every class."
    closes = row["action"] == "close" or (row["action"] == "max_seats" and not row["value"])
    is_narrow = any(row[key] for key in ("leg", "itinerary", "fare_class", "pos"))
    if closes and not is_narrow and row["min_load"] is None:
        yield "It names no class, route or point of sale, so it closes every flight that it covers."
